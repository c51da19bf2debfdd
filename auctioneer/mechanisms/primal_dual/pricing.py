"""How a vector of prices, one for each coordinate of the embedding, prices bundles and rewards the seller."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from math import lcm

from auctioneer.embeddings import Embedding
from protocol.bids import Bundle
from protocol.demand import Price
from protocol.errors import InputError
from protocol.market import Market

MAX_LISTED_BUNDLES = 1_000
MAX_ALLOCATIONS = 10_000

# The weights that are not zero, by coordinate.
Features = Mapping[int, int]


def weighted(features: Features, price: Sequence[int]) -> int:
    return sum([weight * price[coordinate] for coordinate, weight in features.items()])


class Pricing(ABC):
    """All amounts are markups over the seller's costs."""

    dimension: int
    # Whether prices stay at or above 0.
    floored: bool

    @abstractmethod
    def features(self, bidder: int, bundle: Bundle) -> Features: ...

    @abstractmethod
    def sales(self, members: Collection[int]) -> Sequence[Features]:
        """The features of the allocations among these bidders, enough to find the seller's best revenue."""

    @abstractmethod
    def line(self, bidder: int, price: Price) -> Price:
        """What the bidder is told of the prices."""


class ItemPrices(Pricing):
    """The linear embedding. At prices of 0 or more the seller does best to sell all, so nothing is listed."""

    floored = True

    def __init__(self, market: Market) -> None:
        self._market = market
        self.dimension = len(market.supply)

    def features(self, bidder: int, bundle: Bundle) -> Features:
        return dict(self._market.supplies_used(bundle))

    def sales(self, members: Collection[int]) -> Sequence[Features]:
        return [dict(enumerate(self._market.supply))]

    def line(self, bidder: int, price: Price) -> Price:
        return tuple(self._market.by_good(price))


class ListedPrices(Pricing):
    """Any other embedding. `table` holds the features of the bundles that each bidder listed, in its order."""

    floored = False

    def __init__(self, market: Market, table: Mapping[int, Mapping[Bundle, Features]]) -> None:
        self.table = table
        self.dimension = 1 + max((k for own in table.values() for row in own.values() for k in row), default=0)
        self._allocations = allocations(market, table)
        self._sales: dict[frozenset[int], list[Features]] = {}

    def features(self, bidder: int, bundle: Bundle) -> Features:
        return self.table[bidder][bundle] if bundle else {}

    def sales(self, members: Collection[int]) -> Sequence[Features]:
        if (present := frozenset(members)) not in self._sales:
            distinct: dict[object, Features] = {}
            for winners in self._allocations:
                if present.issuperset(winners):
                    sold: dict[int, int] = {}
                    for bidder, bundle in winners.items():
                        for coordinate, weight in self.table[bidder][bundle].items():
                            sold[coordinate] = sold.get(coordinate, 0) + weight
                    distinct[frozenset(sold.items())] = sold
            self._sales[present] = list(distinct.values())
        return self._sales[present]

    def line(self, bidder: int, price: Price) -> Price:
        return tuple([weighted(features, price) for features in self.table[bidder].values()])


def tabulated(embedding: Embedding, lists: Mapping[int, Sequence[Bundle]]) -> dict[int, dict[Bundle, Features]]:
    """Fractional weights are scaled to whole ones, so that every bundle costs whole ticks."""
    vectors = {bidder: {bundle: embedding(bidder, bundle) for bundle in own} for bidder, own in lists.items()}
    rows = [vector for own in vectors.values() for vector in own.values()]
    scale = lcm(*(weight.denominator for vector in rows for weight in vector.values()))
    number = {name: k for k, name in enumerate({name: None for vector in rows for name in vector})}
    return {
        bidder: {bundle: {number[name]: int(w * scale) for name, w in vector.items()} for bundle, vector in own.items()}
        for bidder, own in vectors.items()
    }


def allocations(market: Market, lists: Mapping[int, Collection[Bundle]]) -> list[dict[int, Bundle]]:
    """Every feasible allocation, as the winners' bundles."""
    cure = "Use auction.embedding = linear, which lists nothing, or a smaller market."
    if sum(map(len, lists.values())) > MAX_LISTED_BUNDLES:
        raise InputError(f"this embedding lists the bidders' bundles, and the limit is {MAX_LISTED_BUNDLES:,}. {cure}")
    found: list[dict[int, Bundle]] = [{}]
    for bidder, own in lists.items():
        for winners in list(found):
            found += [winners | {bidder: bundle} for bundle in own if market.can_supply([*winners.values(), bundle])]
            if len(found) > MAX_ALLOCATIONS:
                raise InputError(f"this embedding lists every allocation, and the limit is {MAX_ALLOCATIONS:,}. {cure}")
    return found
