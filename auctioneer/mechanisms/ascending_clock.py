"""The ascending clock auction in the manner of the FCC's.

In each round a good's price may go from its *posted* price up to a *clock* price some percent higher. Bidders say where
on the way their demand changes. `process` grants those changes as far as it can, and posts the new prices. The auction
ends when no good is in excess demand, and bidders pay the posted prices for what they hold.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import floor

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.ranges import RangeAsker
from auctioneer.clearing.demand_changes import Holder, process
from auctioneer.mechanisms.base import Auction, Settlement, Trace
from auctioneer.mechanisms.declaration import NO_ITEM_PRICES, Declaration
from auctioneer.mechanisms.plain_prices import Linear
from auctioneer.mechanisms.rising_prices import judged, raised
from auctioneer.rules.base import Observation
from auctioneer.rules.points import Ledger
from auctioneer.terms import Terms
from protocol.bids import Bundle, cost_of, excess_demand
from protocol.demand import Piece, Price
from protocol.messages import RangeQuote


class AscendingClock(Auction):
    declared = Declaration(
        "clock",
        "The FCC's ascending clock: demand may fall only while there is excess, and winners pay the last prices.",
        asks=[RangeAsker],
        payments=Linear.declared.payments._replace(kind="other"),
        reads=("increment", "rise", "ties", "disclosure"),
        start_is="a limit",
        refuses=NO_ITEM_PRICES,
        not_compared={"shared": "it cannot run a product-mix, and with one good it is much like linear"},
        needs_own_supplies=True,
        consistency="garp",
        rule="points",
        refused_rules={"hybrid": "grants no demand beyond the eligibility, as hybrid would"},
        counts_points=True,
        whole_bids=True,
        truth_can_lose=True,
        most_rounds=10_000,
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._posted = self._clock = terms.start
        self._held: dict[int, Bundle] = dict.fromkeys(terms.bidders, ())
        self._ledgers = {bidder: Ledger(self._menu, terms.rule) for bidder in terms.bidders}
        self._asker = RangeAsker(terms, self.heard, self._ledgers)
        self._tied: dict[int, set[int]] = {}
        self._widest = 1

    @property
    def widest_range(self) -> int:
        return self._widest

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        return [
            self._asker.quote(bidder, RangeQuote(round=round, posted=self._posted, clock=self._clock, held=held))
            for bidder, held in self._held.items()
        ]

    def advance(self, stream: int, round: int) -> None:
        market, terms = self.market, self.terms
        holders = {}
        for bidder in self.tie_rule.order(self._held):
            ledger = self._ledgers[bidder]
            limit = ledger.account.eligibility
            points = None if limit is None else floor(limit / Fraction(market.lot))
            holders[bidder] = Holder(
                self._held[bidder], self._asker.changes[bidder], ledger.weights, points, terms.allowance(bidder)
            )
        held, posted = process(market.supply, self._posted, self._clock, holders)
        self._note_ties(held, posted)
        self._held, self._posted = dict(sorted(held.items())), posted
        for bidder, bundle in self._held.items():
            self._ledgers[bidder].record(
                Observation(round, None, self._posted, 0, Piece.of(bundle), self._asker.last[bidder][0])
            )
        excess = excess_demand(market.supply, self._held.values())
        if self.trace is not None:
            self.trace.append(judged(round, self._posted, self._held, excess))
        self.open = max(excess) > 0
        if self.open:
            self._clock = tuple(
                unit + terms.increment if terms.grows_after is None else raised(terms, self._posted, good)
                for good, unit in enumerate(self._posted)
            )
            self._widest = max(self._widest, *map(int.__sub__, self._clock, self._posted))

    def main_demand(self, stream: int) -> Iterable[Piece]:
        """What the bidders were left holding, which a cut that was not granted keeps above what they asked for."""
        return map(Piece.of, self._held.values())

    def _note_ties(self, held: Mapping[int, Bundle], posted: Price) -> None:
        """Bidders that cut a good at its new posted price are tied, if the excess did not cover all their cuts."""
        for good in (good for good, price in enumerate(posted) if price != self._posted[good]):
            kept = {
                bidder: dict(bundle).get(good, 0) - change.quantity
                for bidder, bundle in held.items()
                for change in self._asker.changes[bidder]
                if change[:2] == (good, posted[good]) and change.quantity < dict(self._held[bidder]).get(good, 0)
            }
            self._tied[good] = set(kept) if len(kept) > 1 and max(kept.values()) > 0 else set()

    def exclude(self, bidder: int) -> None:
        del self._held[bidder]

    def settle(self) -> Settlement:
        payments = {n: cost_of(bundle, self._posted) + self.market.premium(bundle) for n, bundle in self._held.items()}
        tied = sorted(self._held.keys() & set().union(*self._tied.values()))
        return Settlement(self._held, payments, payments, clearing=self._posted, tied=tied)
