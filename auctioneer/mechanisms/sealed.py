"""Auctions that are settled from bids."""

from collections.abc import Mapping
from dataclasses import replace

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.sealed_bids import BidAsker
from auctioneer.clearing import allocate, packages
from auctioneer.clearing.packages import ByPackage
from auctioneer.clearing.ties import Allocation
from auctioneer.core import core_payoffs
from auctioneer.mechanisms.base import Auction, Settlement, Trace
from auctioneer.mechanisms.declaration import Declaration, Payments
from auctioneer.solvers import Solution, solve
from auctioneer.terms import Terms
from protocol.bids import Bundle, Offer
from protocol.demand import Block, Piece
from protocol.errors import InternalError
from protocol.messages import BidRequest


class BidAuction(Auction):
    """Ends with a bid for everything that may be won. The best bids win, and `auction.payment` says what they pay."""

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._offers = dict.fromkeys(terms.bidders, Offer())
        # Packages that their bidders keep where nothing is lost by it, even at the reserve.
        self._standing: dict[int, Bundle] = {}

    def exclude(self, bidder: int) -> None:
        del self._offers[bidder]

    def settle(self) -> Settlement:
        solution = solve(self.market, self._offers)
        choose = self._allocate_packages if self.market.has_packages else self._allocate_units
        (bundles, tied), bids = choose(solution)
        if sum(bids.values()) - sum(map(self.market.cost, bundles.values())) != solution.welfare:
            raise InternalError("the tie rule chose an allocation that is not a best one")
        solution = solution._replace(bundles=bundles, values=bids)
        solved = self._offers, solution
        return Settlement(bundles, self.pay(solution), solved=solved, clearing=solution.prices, tied=tied)

    def pay(self, solution: Solution) -> dict[int, int]:
        """Under VCG a winner keeps what it adds to the total of all bids. Without packages, that is in the core."""
        if "bid" in (self.terms.payment, self.declared.payments.kind):
            return solution.values
        by_core = self.terms.payment == "core" and self.market.has_packages
        payoffs = core_payoffs(self.market, self._offers, solution) if by_core else solution.payoffs
        return {bidder: bid - payoffs[bidder] for bidder, bid in solution.values.items()}

    def _allocate_units(self, solution: Solution) -> tuple[Allocation, dict[int, int]]:
        """The efficient allocations are those that clearing prices support, so the tie rules of `uce` apply."""
        market, price = self.market, solution.prices
        full = list(map(int.__add__, market.by_good(price), market.premiums))
        pieces, utilities = {}, dict.fromkeys(self._offers, 0)
        for bidder, offer in self._offers.items():
            blocks = []
            for quantity, values in offer.bids:
                good, value = values[0]
                goods: tuple[int, ...] = (good,)
                gain = value - full[good]
                if len(values) > 1:
                    gain = max([value - full[good] for good, value in values])
                    goods = tuple([good for good, value in values if value - full[good] == gain])
                if gain >= 0:
                    blocks.append(Block(quantity, goods, not gain))
                    utilities[bidder] += quantity * gain
            pieces[bidder] = Piece(blocks)
        allocation = allocate(market, price, pieces, self.tie_rule)
        charges = {n: sum(units * full[good] for good, units in won) for n, won in allocation.bundles.items()}
        return allocation, {bidder: utilities[bidder] + charge for bidder, charge in charges.items()}

    def _allocate_packages(self, solution: Solution) -> tuple[Allocation, dict[int, int]]:
        cost = self.market.cost
        gains = {
            bidder: {bundle: value - cost(bundle) for bundle, value in sorted(offer.packages) if value > cost(bundle)}
            for bidder, offer in self._offers.items()
        }
        weights: Mapping[int, ByPackage] = gains
        found = solution.bundles
        if self._standing:
            weights = packages.favouring(gains, self._standing)
            found = packages.best(self.market.supply, weights)
        allocation = packages.allocate(self.market.supply, weights, found, self.tie_rule)
        return allocation, {n: gains[n].get(won, 0) + cost(won) for n, won in allocation.bundles.items()}


class SealedAuction(BidAuction):
    declared = Declaration(
        "sealed",
        "Bidders send their whole valuation once, and the auctioneer solves all n + 1 economies.",
        asks=[BidAsker],
        payments=Payments(
            "vcg",
            "The price is the bidder's own bid. The discount is what the bidder adds to the best total of all bids, "
            "net of the seller's costs.",
            "The price is the bidder's own bid. The bonus is what it adds to the best saving on the reserves.",
            by_totals=True,
        ),
        reads=("payment", "ties"),
        start_is="unused",
    )

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        asker, request = BidAsker(self.terms, self.heard, self._offers), BidRequest(round=round)
        return [asker.ask(bidder, request) for bidder in self._offers]

    def advance(self, stream: int, round: int) -> None:
        self.open = False


class PayAsBid(SealedAuction):
    declared = replace(
        SealedAuction.declared,
        name="pay-as-bid",
        summary="Sealed bids, of which the best win. Each winner pays what it bid, which is not the Vickrey payment.",
        payments=Payments(
            "bid",
            "Each winner pays its own bid. There is no discount.",
            "Each winner is paid its own bid. There is no bonus.",
        ),
        reads=("ties",),
    )
