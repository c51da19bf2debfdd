"""The combinatorial clock auction.

Round 1 asks each bidder for one package at the reserves, and round 2 at the start prices if those are higher. Then the
goods in excess demand rise, until there are none. A supplementary round takes sealed bids within the price caps.
Every clock bid still stands, and the winners are chosen from all the bids.
"""

from collections.abc import Iterable
from math import floor

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.sealed_bids import SupplementaryAsker
from auctioneer.asking.unit_prices import ItemAsker
from auctioneer.mechanisms.base import Trace
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.mechanisms.rising_prices import judged, raised
from auctioneer.mechanisms.sealed import BidAuction, SealedAuction
from auctioneer.rules.points import Ledger
from auctioneer.terms import Terms
from protocol.bids import Offer, PackageBid, cost_of, excess_demand
from protocol.demand import Piece, dot
from protocol.price_caps import ClockChoice, PriceCaps


class CombinatorialClock(BidAuction):
    declared = Declaration(
        "cca",
        "The combinatorial clock auction: one package a round at rising item prices, then capped sealed bids.",
        asks=[ItemAsker, SupplementaryAsker],
        payments=SealedAuction.declared.payments._replace(kind="other"),
        reads=("payment", "rise", "clock_rounds", "supplementary_bids", "ties", "disclosure"),
        refuses=dict.fromkeys(("shared", "substitutes"), "its bidders name packages"),
        consistency="garp",
        counts_points=True,
        whole_bids=True,
        most_rounds=10_000,
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._price = self.market.reserve
        self._ledgers = {bidder: Ledger(self._menu, terms.rule) for bidder in terms.bidders}
        self._items, self._supplements = ItemAsker(terms, self.heard), SupplementaryAsker(terms, self.heard)
        self._clock_is_running = True
        self._unsold: int | None = None

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        if self._clock_is_running:
            return [self._items.quote(bidder, round, self._price) for bidder in self._offers]
        return [self._supplements.request(bidder, round, self._caps(bidder), self._unsold) for bidder in self._offers]

    def _caps(self, bidder: int) -> PriceCaps:
        ledger, bids, (last,) = self._ledgers[bidder], self._supplements.bids[bidder], self._items.last[bidder]
        rounds = [(before, seen) for before, seen, _ in ledger.account.falls]
        if not rounds or rounds[-1][1].round < last.round:
            rounds.append((ledger.account.eligibility, last))
        choices = tuple(
            ClockChoice(None if limit is None else floor(limit), seen.price, seen.piece.bundle, bids[seen.piece.bundle])
            for limit, seen in rounds
        )
        return PriceCaps(tuple(ledger.weights), choices)

    def advance(self, stream: int, round: int) -> None:
        if not self._clock_is_running or not self._offers:
            for bidder in self._offers:
                bids = self._supplements.bids[bidder].items()
                self._offers[bidder] = Offer(packages=tuple(PackageBid(*bid) for bid in bids if bid[0]))
            self.open = False
            return
        market, price = self.market, self._price
        for bidder in self._offers:
            (seen,) = self._items.last[bidder]
            self._ledgers[bidder].record(seen)
            self._standing[bidder] = bundle = seen.piece.bundle
            self._supplements.bids[bidder][bundle] = cost_of(bundle, price)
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

    def main_demand(self, stream: int) -> Iterable[Piece]:
        return map(Piece.of, self._standing.values())

    def exclude(self, bidder: int) -> None:
        super().exclude(bidder)
        self._standing.pop(bidder, None)
