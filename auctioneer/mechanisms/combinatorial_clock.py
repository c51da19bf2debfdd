"""The combinatorial clock auction.

Round 1 asks each bidder for one package at the reserves, and round 2 at the start prices if those are higher. Then the
goods in excess demand rise, until there are none. A supplementary round takes sealed bids within the price caps.
Every clock bid still stands, and the winners are chosen from all the bids.
"""

from collections.abc import Sequence
from math import floor
from typing import ClassVar

from auctioneer.holding import LineBid, Refused
from auctioneer.mechanisms.base import Lowered, Query, Trace
from auctioneer.mechanisms.rising_prices import excess_demand, judged, raised
from auctioneer.mechanisms.sealed import BidAuction
from auctioneer.mechanisms.well_formed import check_goods, checked_offer
from auctioneer.rules.base import Observation
from auctioneer.rules.points import Ledger
from auctioneer.terms import Terms
from protocol.bids import Bundle, Offer, PackageBid, cost_of
from protocol.demand import Piece, dot
from protocol.errors import MalformedError
from protocol.market import Kind
from protocol.messages import BundleBid, ItemQuote, Reply, SupplementaryRequest
from protocol.price_caps import ClockChoice, PriceCaps
from protocol.ticks import plain

PRICE_CAP = "price-cap"
_NO_PACKAGES = "its bidders name packages"


class CombinatorialClock(BidAuction):
    summary = "The combinatorial clock auction: one package a round at rising item prices, then capped sealed bids."
    refuses: ClassVar[dict[Kind, str]] = {"shared": _NO_PACKAGES, "substitutes": _NO_PACKAGES}
    own_settings = ("rise", "supplementary_bids")
    vickrey = False
    names_bundles = True
    counts_points = True

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._price = self.market.reserve
        self._ledgers = {bidder: Ledger(self._menu, terms.rule) for bidder in terms.bidders}
        self._last: dict[int, Observation] = {}
        self._bids: dict[int, dict[Bundle, int]] = {bidder: {} for bidder in terms.bidders}
        self._clock_is_running = True
        self._unsold: int | None = None

    @classmethod
    def consistency_rule(cls, kind: Kind) -> str:
        return "garp"

    def quote(self, stream: int, round: int) -> list[Query]:
        if self._clock_is_running:
            return [Query(bidder, stream, ItemQuote(round=round, prices=self._price)) for bidder in self._offers]
        return [Query(bidder, stream, self._request(bidder, round)) for bidder in self._offers]

    def _request(self, bidder: int, round: int) -> SupplementaryRequest:
        ledger, bids, last = self._ledgers[bidder], self._bids[bidder], self._last[bidder]
        rounds = [(before, seen) for before, seen, _ in ledger.account.falls]
        if not rounds or rounds[-1][1].round < last.round:
            rounds.append((ledger.account.eligibility, last))
        choices = tuple(
            ClockChoice(None if limit is None else floor(limit), seen.price, seen.piece.bundle, bids[seen.piece.bundle])
            for limit, seen in rounds
        )
        return SupplementaryRequest(
            round=round,
            bundles=tuple(filter(None, bids)),
            most=self.terms.supplementary_bids,
            caps=PriceCaps(tuple(ledger.weights), choices),
            unsold=self._unsold,
        )

    def read(self, query: Query, reply: Reply) -> tuple[list[Observation], Observation | dict[Bundle, int]]:
        if isinstance(request := query.message, SupplementaryRequest):
            packages = checked_offer(reply, self.market).packages
            if len(bids := dict(packages)) < len(packages):
                raise MalformedError("bid for each package once")
            if len(bids.keys() - request.bundles) > request.most:
                raise MalformedError(f"bid for at most {request.most} packages beside those of the clock rounds")
            return [], bids
        if not isinstance(reply, BundleBid):
            raise MalformedError(f"an item quote calls for a bundle bid, not {reply.type}")
        check_goods(reply.bundle, len(self.market.goods))
        seen = Observation(reply.round, None, self._price, 0, Piece.of(reply.bundle), self._last.get(query.bidder))
        return [seen], seen

    def refused(self, query: Query, reply: Reply) -> Refused:
        (seen,), _ = self.read(query, reply)

        def reading(held: Sequence[LineBid]) -> Observation:
            return seen._replace(piece=held[0].piece)

        return Refused([LineBid(seen.piece)], lambda _, bid: [reading([bid])], reading, one_bundle=True)

    def accept(self, query: Query, reading: Observation | dict[Bundle, int]) -> Lowered | None:
        bidder, bids = query.bidder, self._bids[query.bidder]
        self.answers += 1
        if isinstance(reading, Observation):
            self._ledgers[bidder].record(reading)
            self._last[bidder] = reading._replace(before=None)
            self._standing[bidder] = bundle = reading.piece.bundle
            bids[bundle] = cost_of(bundle, self._price)
            return None
        assert isinstance(query.message, SupplementaryRequest)
        capped = query.message.caps.apply(reading)
        self.disclosed[bidder].state([(1, tuple(reading.items()))])
        bids |= {bundle: max(amount, bids.get(bundle, amount)) for bundle, amount in capped.items()}
        if over := [bundle for bundle, amount in reading.items() if bundle not in bids or bids[bundle] < amount]:
            return Lowered(PRICE_CAP, self._over_text(over, reading, bids))
        return None

    def _over_text(self, over: Sequence[Bundle], asked: dict[Bundle, int], kept: dict[Bundle, int]) -> str:
        market, first = self.market, over[0]
        end = "dropped, as it was never eligible for that"
        if first in kept:
            end = f"held to its cap of {plain(market.total_amount(kept[first], first))}"
        bid = f"Its supplementary bid of {plain(market.total_amount(asked[first], first))}"
        others = f" So were {len(over) - 1} more, each by its own cap." * (len(over) > 1)
        return f"{bid} for {market.bundle_text(first)} was {end}.{others}"

    def advance(self, stream: int, round: int) -> None:
        if not self._clock_is_running or not self._offers:
            for bidder in self._offers:
                bids = self._bids[bidder].items()
                self._offers[bidder] = Offer(packages=tuple(PackageBid(*bid) for bid in bids if bid[0]))
            self._open = False
            return
        market, price = self.market, self._price
        excess = excess_demand(market.supply, self._standing.values())
        if self.trace is not None:
            self.trace.append(judged(round, price, self._standing, excess))
        if max(excess) <= 0:
            self._unsold = dot(excess, market.reserve) - dot(excess, price)
        if max(excess) <= 0 or round == self.terms.clock_rounds:
            self._clock_is_running = False
        elif round == 1 and self.terms.start != price:
            self._price = self.terms.start
        else:
            self._price = tuple(raised(self.terms, price, k) if excess[k] > 0 else price[k] for k in range(len(price)))

    def exclude(self, bidder: int) -> None:
        super().exclude(bidder)
        self._standing.pop(bidder, None)
