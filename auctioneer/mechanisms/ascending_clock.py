"""The ascending clock auction in the manner of the FCC's.

In each round a good's price may go from its *posted* price up to a *clock* price some percent higher. Bidders say where
on the way their demand changes. `process` grants those changes as far as it can, and posts the new prices. The auction
ends when no good is in excess demand, and bidders pay the posted prices for what they hold.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from math import floor
from typing import ClassVar

from auctioneer.clearing.demand_changes import Holder, process
from auctioneer.holding import LineBid, Refused
from auctioneer.mechanisms.base import Auction, Query, Settlement, Trace
from auctioneer.mechanisms.clock.auction import NO_ITEM_PRICES
from auctioneer.mechanisms.rising_prices import excess_demand, judged, raised
from auctioneer.rules.base import Observation
from auctioneer.rules.points import Ledger, UnprocessedBid
from auctioneer.terms import Terms
from protocol.bids import Bundle, cost_of
from protocol.demand import Piece, Price
from protocol.demand_changes import towards
from protocol.errors import MalformedError
from protocol.market import Kind
from protocol.messages import DemandChange, DemandChanges, RangeQuote, Reply


class AscendingClock(Auction):
    summary = "The FCC's ascending clock: demand may fall only while there is excess, and winners pay the last prices."
    refuses: ClassVar[dict[Kind, str]] = {"packages": NO_ITEM_PRICES}
    not_compared: ClassVar[dict[Kind, str]] = {
        "shared": "it needs a supply for each good, and with one good it is much like linear"
    }
    own_settings = ("rise",)
    start_is = "a limit"
    vickrey = False
    counts_points = True
    truth_can_lose = True

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._posted = self._clock = terms.start
        self._held: dict[int, Bundle] = dict.fromkeys(terms.bidders, ())
        self._ledgers = {bidder: Ledger(self._menu, terms.rule) for bidder in terms.bidders}
        self._changes: dict[int, Sequence[DemandChange]] = {}
        self._last: dict[int, Observation] = {}
        self._tied: dict[int, set[int]] = {}
        self._widest = 1
        self._open = True

    @classmethod
    def consistency_rule(cls, kind: Kind) -> str:
        return "garp"

    @classmethod
    def default_rule(cls, kind: Kind) -> str:
        return "points"

    @property
    def widest_range(self) -> int:
        return self._widest

    def is_open(self, stream: int) -> bool:
        return self._open

    def quote(self, stream: int, round: int) -> list[Query]:
        return [
            Query(bidder, stream, RangeQuote(round=round, posted=self._posted, clock=self._clock, held=held))
            for bidder, held in self._held.items()
        ]

    def read(self, query: Query, reply: Reply) -> tuple[list[Observation], tuple[Observation, Sequence[DemandChange]]]:
        if not isinstance(reply, DemandChanges):
            raise MalformedError(f"a range quote calls for demand changes, not {reply.type}")
        wanted = Counter(dict(self._held[query.bidder]))
        if any(first[:2] >= second[:2] for first, second in pairwise(reply.changes)):
            raise MalformedError("list the changes in order of good and price, one at each")
        for good, group in groupby(reply.changes, key=lambda change: change.good):
            changes = list(group)
            if (
                good >= len(self._clock)
                or not self._posted[good] <= changes[0][1] <= changes[-1][1] <= self._clock[good]
            ):
                raise MalformedError("a change must name a good, and a price from its posted to its clock price")
            quantities = [wanted[good], *(change.quantity for change in changes)]
            if quantities not in (sorted(set(quantities)), sorted(set(quantities), reverse=True)):
                raise MalformedError("the changes for one good must all lower its demand, or all raise it")
            wanted[good] = quantities[-1]
        seen = self._observed(query.bidder, reply.round, Piece.of(sorted(wanted.items())))
        return [seen], (seen, reply.changes)

    def _observed(self, bidder: int, round: int, piece: Piece) -> Observation:
        """A rule sees what the bidder asks for at the clock prices."""
        seen = UnprocessedBid(round, None, self._clock, 0, piece, self._last.get(bidder))
        seen.account = self._ledgers[bidder].account
        return seen

    def lines_asked(self, query: Query) -> list[list[Observation]]:
        return [[self._observed(query.bidder, query.message.round, Piece())]]

    def reply_of(self, query: Query, pieces: Sequence[Piece]) -> Reply:
        changes = towards(self._held[query.bidder], (), pieces[0].bundle, self._clock)
        return DemandChanges(round=query.message.round, retry=query.message.retry, changes=changes)

    def refused(self, query: Query, reply: Reply) -> Refused:
        _, (seen, changes) = self.read(query, reply)

        def observe(_: int, bid: LineBid) -> list[Observation]:
            return [self._observed(query.bidder, seen.round, bid.piece)]

        def reading(held: Sequence[LineBid]) -> tuple[Observation, Sequence[DemandChange]]:
            (bid,) = held
            return observe(0, bid)[0], towards(self._held[query.bidder], changes, bid.piece.bundle, self._clock)

        return Refused([LineBid(seen.piece)], observe, reading, one_bundle=True)

    def accept(self, query: Query, reading: tuple[Observation, Sequence[DemandChange]]) -> None:
        seen, self._changes[query.bidder] = reading
        self._last[query.bidder] = seen._replace(before=None)
        self.answers += 1
        self._note_values(query.bidder)

    def _note_values(self, bidder: int) -> None:
        """A cut within the round gives a value away, unless it may be half of a switch."""
        held, cuts = dict(self._held[bidder]), []
        for good, price, quantity in self._changes[bidder]:
            cuts.append((held.get(good, 0) - quantity, good, price))
            held[good] = quantity
        if all(units > 0 for units, _, _ in cuts):
            premiums = self.market.premiums
            self.disclosed[bidder].state(
                (units, ((good, price + premiums[good]),)) for units, good, price in cuts if price > self._posted[good]
            )

    def advance(self, stream: int, round: int) -> None:
        market, terms = self.market, self.terms
        holders = {}
        for bidder in self.tie_rule.order(self._held):
            ledger = self._ledgers[bidder]
            limit = ledger.account.eligibility
            points = None if limit is None else floor(limit / Fraction(market.lot))
            holders[bidder] = Holder(
                self._held[bidder], self._changes[bidder], ledger.weights, points, terms.caps.get(bidder)
            )
        held, posted = process(market.supply, self._posted, self._clock, holders)
        self._note_ties(held, posted)
        self._held, self._posted = dict(sorted(held.items())), posted
        for bidder, bundle in self._held.items():
            self._ledgers[bidder].record(
                Observation(round, None, self._posted, 0, Piece.of(bundle), self._last[bidder])
            )
        excess = excess_demand(market.supply, self._held.values())
        if self.trace is not None:
            self.trace.append(judged(round, self._posted, self._held, excess))
        self._open = max(excess) > 0
        if self._open:
            self._clock = tuple(
                unit + terms.increment if terms.grows_after is None else raised(terms, self._posted, good)
                for good, unit in enumerate(self._posted)
            )
            self._widest = max(self._widest, *map(int.__sub__, self._clock, self._posted))

    def _note_ties(self, held: Mapping[int, Bundle], posted: Price) -> None:
        """Bidders that cut a good at its new posted price are tied, if the excess did not cover all their cuts."""
        for good in (good for good, price in enumerate(posted) if price != self._posted[good]):
            kept = {
                bidder: dict(bundle).get(good, 0) - change.quantity
                for bidder, bundle in held.items()
                for change in self._changes[bidder]
                if change[:2] == (good, posted[good]) and change.quantity < dict(self._held[bidder]).get(good, 0)
            }
            self._tied[good] = set(kept) if len(kept) > 1 and max(kept.values()) > 0 else set()

    def exclude(self, bidder: int) -> None:
        del self._held[bidder]

    def settle(self) -> Settlement:
        payments = {n: cost_of(bundle, self._posted) + self.market.premium(bundle) for n, bundle in self._held.items()}
        tied = sorted(self._held.keys() & set().union(*self._tied.values()))
        return Settlement(self._held, payments, payments, clearing=self._posted, tied=tied)
