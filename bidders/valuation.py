"""A bidder's values, and its true demand at given prices."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache

from bidders.ranking import BundlePrices, Ranking, ranked
from protocol.allowance import Allowance
from protocol.bids import Bid, Bundle, Offer, PackageBid, PackageOracle, size
from protocol.bundles import Values, all_bundles
from protocol.demand import Piece, Price
from protocol.errors import InputError
from protocol.market import Market
from protocol.package_table import PackageTable

# The most that are listed one by one, in a message or to find the best.
MAX_BUNDLES = 100_000


class Valuation:
    """Bids in ticks, which add up.

    A package bidder is read as having one bid for one unit, whose goods are its own `packages`.
    Its prices hold one number per package. So a strategy needs no second form for packages.

    Where an oracle holds the packages, only `bids`, `packages`, `bundles` and what rests on those have it list them.
    """

    def __init__(self, market: Market, offer: Offer) -> None:
        self.market = market
        self.offer = offer
        self._oracle = offer.packages if offer.packages and isinstance(offer.packages, PackageOracle) else None
        self._last: tuple[int, int, Piece] = (-1, -1, Piece())

    @cached_property
    def packages(self) -> tuple[Bundle, ...]:
        return tuple(package.bundle for package in self.offer.packages)

    @cached_property
    def bids(self) -> tuple[Bid, ...]:
        if not self.offer.packages:
            return self.offer.bids
        own = self.offer.packages
        values = own.values.tolist() if isinstance(own, PackageTable) else (package.value for package in own)
        return (Bid(1, tuple(enumerate(values))),)

    @cached_property
    def bundles(self) -> Values:
        """Every bundle that it has a use for, with its value."""
        if (found := all_bundles(self.offer, MAX_BUNDLES)) is None:
            raise InputError(f"a bidder has over {MAX_BUNDLES:,} bundles, too many to list. Use another mechanism.")
        return found

    def value(self, bundle: Bundle) -> int | None:
        """Of a package. In a plain sale, that of the best package within it, since the rest can be thrown away."""
        if self._oracle:
            return self._oracle.best_within(bundle).value
        if bundle in self.bundles and self.market.origin:
            return self.bundles[bundle]
        held = dict(bundle)
        within = (value for own, value in self.bundles.items() if all(held.get(good, 0) >= k for good, k in own))
        return None if self.market.origin else max(within)

    def rank(self, line: BundlePrices) -> Ranking:
        """Its best bundle at these prices, and those near it."""
        if not self._oracle or line.by_good is None:
            return ranked(self.bundles.items(), line)
        enough = line.most + len(line.named) + 1
        return ranked([((), 0), *self._oracle.near(line.by_good, max(0, line.depth), enough)], line)

    @property
    def goods(self) -> int:
        """How many goods a piece can name."""
        return len(self.offer.packages) if self.market.has_packages else len(self.market.goods)

    @property
    def units(self) -> int:
        """The most units it has a use for."""
        return 1 if self.offer.packages else sum(bid.quantity for bid in self.bids)

    @property
    def highest(self) -> int:
        if self._oracle:
            return self.value(tuple(enumerate(self.market.supply))) or 0
        return max((value for bid in self.bids for _, value in bid.values), default=0)

    def levels(self, amount: Decimal) -> list[int]:
        """One amount as a value in ticks, for each good that a piece can name."""
        market = self.market
        if market.has_packages:
            return [market.total_ticks(amount, package) for package in self.packages]
        return [market.price_ticks(amount, source) for source in market.sources]

    def demand(self, price: Price) -> Piece:
        """All the best bundles at a unit price."""
        if not self.market.shares_supply:
            return _best_blocks(self.bids, price)
        limits, ladders = self._ladders
        firm, wanted = bisect_left(limits, -price[0]), bisect_right(limits, -price[0])
        last = self._last
        if last[0] != firm or last[1] != wanted:
            blocks = []
            for goods, (ranks, totals) in ladders.items():
                least, most = totals[bisect_left(ranks, firm)], totals[bisect_left(ranks, wanted)]
                blocks += [(least, goods, False), (most - least, goods, True)]
            last = self._last = firm, wanted, _piece(tuple([block for block in blocks if block[0]]))
        return last[2]

    @cached_property
    def _ladders(self) -> tuple[list[int], dict[tuple[int, ...], tuple[list[int], list[int]]]]:
        """With one supply a bid's best goods never change, so demand is found by bisection.

        First the bids' net values, negated and sorted. Then, by best goods, the bids' ranks and running quantities.
        """
        rungs = []
        for quantity, values in self.bids:
            net = {good: value - self.market.premiums[good] for good, value in values}
            best = max(net.values())
            rungs.append((-best, quantity, tuple(good for good in net if net[good] == best)))
        rungs.sort()
        ladders: dict[tuple[int, ...], tuple[list[int], list[int]]] = {}
        for rank, (_, quantity, goods) in enumerate(rungs):
            ranks, totals = ladders.setdefault(goods, ([], [0]))
            ranks.append(rank)
            totals.append(totals[-1] + quantity)
        return [rung[0] for rung in rungs], ladders

    def ranked(self) -> list[Bid]:
        """The bids, best first."""
        premiums = self.market.premiums if self.market.shares_supply else [0] * self.goods
        return sorted(self.bids, key=lambda bid: -max(value - premiums[good] for good, value in bid.values))

    def with_bids(self, bids: Iterable[Bid]) -> "Valuation":
        """Other bids for the same goods. In a plain sale, values of 0 or less are dropped."""
        is_wanted = self.market.is_wanted
        wanted = [Bid(quantity, tuple(pair for pair in values if is_wanted(pair[1]))) for quantity, values in bids]
        kept = tuple(bid for bid in wanted if bid.values and bid.quantity > 0)
        if not self.market.has_packages:
            return Valuation(self.market, Offer(bids=kept))
        if kept and isinstance(table := self.offer.packages, PackageTable):
            places, values = zip(*(pair for bid in kept for pair in bid.values), strict=True)
            return Valuation(self.market, Offer(packages=table[list(places)].with_values(values)))
        packages = tuple(PackageBid(self.packages[k], value) for bid in kept for k, value in bid.values)
        return Valuation(self.market, Offer(packages=packages))

    @property
    def largest(self) -> int:
        """The size of the largest bundle it has a use for."""
        return self._oracle.largest if self._oracle else max(map(size, self.packages), default=self.units)

    def truncated(self, units: int) -> "Valuation":
        """Only its best so many units, or its packages of at most that size."""
        if self._oracle:
            return Valuation(self.market, Offer(packages=self._oracle.truncated(units)))
        if self.packages:
            kept = tuple(package for package in self.offer.packages if size(package.bundle) <= units)
            return Valuation(self.market, Offer(packages=kept))
        return self.with_bids(split(self.ranked(), units)[0])

    def capped(self, cap: int | None) -> "Valuation":
        return self if cap is None or cap >= self.largest else self.truncated(cap)

    def within(self, allowance: Allowance) -> "Valuation":
        """Without what it may not win."""
        return self.capped(allowance.cap)

    def revalued(self, change: Callable[[int], int]) -> "Valuation":
        """Every value replaced by `change(value)`, in ticks."""
        if self._oracle:
            return Valuation(self.market, Offer(packages=self._oracle.revalued(lambda own: int(change(own))) or ()))
        return self.with_bids(
            Bid(quantity, tuple((good, int(change(value))) for good, value in values)) for quantity, values in self.bids
        )


def split(bids: list[Bid], units: int) -> tuple[list[Bid], list[Bid]]:
    """The first so many units, and the rest."""
    first, rest = [], []
    for quantity, values in bids:
        taken = min(quantity, units)
        units -= taken
        first.append(Bid(taken, values))
        rest.append(Bid(quantity - taken, values))
    return first, rest


def _best_blocks(bids: Sequence[Bid], price: Price) -> Piece:
    """Each bid goes to the goods that leave it the most, unless all leave it a loss."""
    blocks = []
    for quantity, values in bids:
        best = 0
        goods: tuple[int, ...] = ()
        for good, value in values:
            if value - price[good] >= best:
                gain = value - price[good]
                best, goods = gain, (good,) if gain > best else (*goods, good)
        if goods:
            blocks.append((quantity, goods, not best))
    return _piece(tuple(blocks))


# Most prices bring an answer that has been given before.
_piece = lru_cache(maxsize=4096)(Piece.merged)
