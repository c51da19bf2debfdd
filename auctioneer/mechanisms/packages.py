"""The ascending auction with personal package prices (Mishra and Parkes 2007)."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.packages import PackageAsker
from auctioneer.clearing.packages import allocate, judge, weights_of
from auctioneer.mechanisms.base import Auction, PackageRound, Settlement, Trace
from auctioneer.mechanisms.uce import UniversalAuction
from auctioneer.rules.menu import PackageMenu
from auctioneer.terms import Terms
from protocol.bids import Bundle, size
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.messages import PackageQuote, decoder


class PackageAuction(Auction):
    """Each round serves the first economy that has not cleared. Its unsatisfied bidders' best packages rise a tick."""

    declared = replace(
        UniversalAuction.declared,
        asks=[PackageAsker],
        reads=("quotes", "ties", "disclosure"),
        start_is="refused",
        refuses=dict.fromkeys(("shared", "substitutes"), "it prices packages"),
        rule="garp",
        quicker="primal-dual",
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._asker = asker = PackageAsker(terms, self.heard)
        self._markups, self._demand, self._price = asker.markups, asker.demand, asker.price
        self._raised: list[int] = []
        self._serving = 0

    def menu(self, bidder: int) -> PackageMenu:
        return self._asker.menus[bidder]

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        changed = {bidder: self._demand[bidder] for bidder in self._raised}
        return [self._asker.quote(n, round, changed.get(n, ()), bool(self._serving)) for n in self._markups]

    def _recorded_satisfied(self, round: int) -> dict[int, bool]:
        """In a replay, the next round's quotes show whose prices did not rise."""
        satisfied = {}
        for bidder in self._markups:
            with suppress(KeyError, IndexError, MalformedError):
                quote = decoder(PackageQuote)(self.hints.queries[round + 1, bidder])
                satisfied[bidder] = all(price == self._price(bidder, bundle) for bundle, price in quote.prices)
        return satisfied

    def advance(self, stream: int, round: int) -> None:
        demand = {n: {bundle: own.get(bundle, 0) for bundle in self._demand[n]} for n, own in self._markups.items()}
        favoured, recorded = self.tie_rule.order(demand), self._recorded_satisfied(round)
        verdict = main = judge(self.market.supply, demand, favoured, recorded)
        revenues = {}
        self._serving = 0
        # Without a bidder that wins nothing, the main allocation still stands.
        for winner in [bidder for bidder, bundle in main.bundles.items() if bundle]:
            if not verdict.unsatisfied:
                self._serving = winner
                others = {n: own for n, own in demand.items() if n != winner}
                verdict = judge(self.market.supply, others, favoured, recorded)
                revenues[winner] = verdict.revenue
        self._raised = verdict.unsatisfied
        if self.trace is not None:
            prices = {n: {bundle: self._price(n, bundle) for bundle in wishes} for n, wishes in demand.items()}
            self.trace.append(PackageRound(round, self._serving if self._raised else None, prices, self._raised))
        for bidder in self._raised:
            self._markups[bidder] |= {bundle: markup + 1 for bundle, markup in demand[bidder].items()}
        if not self._raised:
            bundles, tied = allocate(self.market.supply, weights_of(demand), main.bundles, self.tie_rule)
            paid = {bidder: self._price(bidder, bundle) for bidder, bundle in bundles.items()}
            # Theorem 1: a winner's discount is what the seller's revenue would fall by without it.
            payments = {n: price - main.revenue + revenues.get(n, main.revenue) for n, price in paid.items()}
            self.end(Settlement(bundles, payments, paid, tied=tied))

    def main_demand(self, stream: int) -> Iterable[Piece]:
        """Of a bidder's best packages, the smallest counts, and of those the one with the goods listed first."""
        return [Piece.of(min(self._demand[n], key=_counts_first)) for n in self._markups]

    def exclude(self, bidder: int) -> None:
        del self._markups[bidder]

    def holdouts(self) -> dict[int, int]:
        return {
            n: min(self._price(n, bundle) for bundle in self._demand[n]) - 1 for n in self._raised if n in self._markups
        }


def _counts_first(bundle: Bundle) -> tuple[int, list[tuple[int, int]]]:
    return size(bundle), [(good, -units) for good, units in bundle]
