"""What surrounds the four steps of `uce.py`: keeping the economies, excluding bidders and settling."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence

from auctioneer.clearing import allocate
from auctioneer.mechanisms.base import Auction, JudgedGroup, Settlement, Trace
from auctioneer.mechanisms.price_paths.asker import PathAsker
from auctioneer.mechanisms.price_paths.economies import EconomySet
from auctioneer.mechanisms.price_paths.economy_groups import PriceRule
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price


class PathAuction(Auction):
    """Moves the unit prices of some economies, by the `steps` given, until each clears."""

    def __init__(self, terms: Terms, trace: Trace | None, steps: PriceRule) -> None:
        super().__init__(terms, trace)
        self.bidders = list(terms.bidders)
        self.steps = steps
        self.asker = PathAsker(terms, self.heard, steps)
        self.economy_sets = [EconomySet(terms, steps, own, self.start(), trace) for own in self.economies_by_stream()]
        self.streams = range(len(self.economy_sets))

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]:
        return self.steps.pay(bundles, main, final)

    @abstractmethod
    def final_price(self, bidder: int, bundle: Bundle, main: JudgedGroup, final: Sequence[JudgedGroup]) -> int: ...

    def economies_by_stream(self) -> Iterable[Iterable[int]]:
        """Economies in one stream of rounds wait for each other. Those in different ones do not."""
        return [range(len(self.terms.names) + 1)]

    def start(self) -> Price:
        return self.market.reserve if self.declared.start_is == "unused" else self.terms.start

    def is_open(self, stream: int) -> bool:
        return self.economy_sets[stream].is_open

    @property
    def widest_range(self) -> int:
        return max(economies.widest for economies in self.economy_sets)

    def advance(self, stream: int, round: int) -> None:
        one_at_a_time = self.terms.schedule == "one" and "schedule" in self.declared.reads
        self.economy_sets[stream].advance(round, one_at_a_time)

    def main_demand(self, stream: int) -> Iterable[Piece] | None:
        pieces = self.economy_sets[stream].main_pieces
        return None if pieces is None else pieces.values()

    def exclude(self, bidder: int) -> None:
        self.bidders.remove(bidder)
        for economies in self.economy_sets:
            economies.exclude(bidder)

    def holdouts(self) -> dict[int, int]:
        found: dict[int, int] = {}
        for last in (
            group.before_move for economies in self.economy_sets for group in economies.groups if group.before_move
        ):
            for bidder, piece in last.pieces.items():
                for price in self._insisted(piece, last.price):
                    found[bidder] = max(price, found.get(bidder, 0))
        return found

    def _insisted(self, piece: Piece, price: Price) -> Iterator[int]:
        """For each block whose goods the piece wants more of than there is, the price of the cheapest."""
        market = self.market
        for block in piece:
            sources = {market.sources[good] for good in block.goods}
            wanted = piece.least([source in sources for source in market.sources])
            if wanted > sum(market.supply[source] for source in sources):
                yield min(price[market.sources[good]] + market.premiums[good] for good in block.goods)

    def settle(self) -> Settlement:
        final = [
            group.judged(0, group.economies, None) for economies in self.economy_sets for group in economies.groups
        ]
        main = next(line for line in final if line.economies[0] == 0)
        bundles, tied = allocate(self.market, main.price, main.pieces, self.tie_rule)
        prices = {bidder: self.final_price(bidder, bundle, main, final) for bidder, bundle in bundles.items()}
        return Settlement(bundles, self.pay(bundles, main, final), prices, final, clearing=main.price, tied=tied)
