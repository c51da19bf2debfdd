"""The auction of Lahaie and Lubin (2026), section 4.2: one price path that ends at the Vickrey payments.

Theory of operation
-------------------
A bidder's Vickrey payment is what its presence costs the others. To learn it, the auction clears n + 1 *economies*:
economy 0 holds every bidder, and economy j holds all but bidder j. Prices that clear them all at once are a universal
competitive equilibrium (UCE).

Economy j has a unit price p_j, and an offset a_ij for each of its bidders i. They give bidder i a *line*, which prices
a bundle of k units at

    line_ij(k) = p_j k + a_ij

All prices begin at the start price, and all offsets at 0. The seller has K units and a reserve r. Each round takes
three steps, and the auction ends with the fourth.

1. `quote`. Bidder i faces the lowest of its lines, their *envelope*: rho_i(k) = min over j != i of line_ij(k).
   It answers each line with a *piece*, the bundles that it demands at that unit price. Their sizes run from lo to hi.
2. `judge`. Economy j is over-demanded if sum_i lo_ij > K, and under-demanded if sum_i hi_ij < K while p_j > r.
   Otherwise it has cleared.
3. `pivot`. The price of an economy that has not cleared moves a tick. Each of its lines turns about a demanded bundle,
   whose price so stays as it was: a_ij -= lo_ij as p_j rises, and a_ij += hi_ij as p_j falls.
4. `pay`. Once all have cleared, the main economy's pieces give the allocation, and the lines give the payments.

It works because a pivot leaves a truthful bidder's best utility unchanged, so that utility is the same on all its
lines. Its demand set under the envelope, the paper's D_i, is then the union of its pieces. And each move lowers the
objective of the universal dual (Theorem 4 and Lemma 5), which ends at its optimum.

The paper writes p^-j and alpha_i^-j. Its Algorithm 1 both judges and pivots by the smallest and largest size in the
whole of D_i, where we take each line's own piece. That can stop too early: `scenarios/examples/algorithm1.py` runs it.
It also raises the offsets of the lines that stay where we lower that of the line that moves, which no bidder can tell.

A good's *premium*, the paper's delta, is a fixed addition to its unit price. The lines are net of premiums.
Where goods have their own supplies, p_j and k are vectors, and the same four steps apply. Package markets
need other prices: there `uce` names the auction in `packages.py`.
"""

from collections.abc import Mapping, Sequence

from auctioneer.asking.base import OpenQuery
from auctioneer.clearing import substitutes
from auctioneer.mechanisms.base import JudgedGroup, Trace
from auctioneer.mechanisms.declaration import NO_ITEM_PRICES, Declaration, Payments
from auctioneer.mechanisms.price_paths.asker import PathAsker
from auctioneer.mechanisms.price_paths.auction import PathAuction
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price, dot
from protocol.market import Market

UP, DOWN = (1,), (-1,)


class UniversalAuction(PathAuction):
    declared = Declaration(
        "uce",
        "One price path that clears every economy at once (Lahaie and Lubin 2026).",
        asks=[PathAsker],
        payments=Payments(
            "vcg",
            "The price is the bundle's final price. The discount is what the seller's best revenue at the final "
            "prices, net of its costs, would fall by without the bidder (Theorem 1).",
            "The price is the bundle's final price. The bonus is what the buyer's best saving on the reserves, at the "
            "final prices, would fall by without the bidder (Theorem 1).",
            by_totals=True,
        ),
        reads=("increment", "ceiling", "schedule", "quotes", "ties", "disclosure"),
        refuses=NO_ITEM_PRICES,
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace, steps_for(terms.market))

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        """Step 1. One query for each bidder, with a line for each distinct price among its economies."""
        prices, asker = self.economy_sets[stream].prices_to_quote(round), self.asker
        return [
            asker.ask(n, *asker.quotes.quote(n, round, [quoted for quoted in prices if n in quoted.offsets]))
            for n in self.bidders
        ]

    def final_price(self, bidder: int, bundle: Bundle, main: JudgedGroup, final: Sequence[JudgedGroup]) -> int:
        """rho_i(k) - rho_i(0): the envelope, shifted so that the empty bundle is free. It is shown, not charged."""
        own = [(group.price, group.offsets[bidder]) for group in final if bidder in group.offsets]
        envelope = min(self.market.charge(bundle, price) + offset for price, offset in own)
        return envelope - min(offset for _, offset in own) + self.market.premium(bundle)


class Steps:
    """Steps 2 to 4. The auctions that quote plain unit prices take them too."""

    def __init__(self, market: Market) -> None:
        self.market = market

    def judge(
        self, price: Price, pieces: Mapping[int, Piece], economies: Sequence[int]
    ) -> dict[Price | None, list[int]]:
        """Step 2. Sort economies that stand at one price by the way it must move, or None if they have cleared.

        `pieces` holds each bidder's demand there. Economy j is judged without bidder j's.
        """
        market = self.market
        (supply,) = market.supply
        lo = {bidder: piece.lo for bidder, piece in pieces.items()}
        hi = {bidder: piece.hi for bidder, piece in pieces.items()}
        total_lo, total_hi = sum(lo.values()), sum(hi.values())
        moves: dict[Price | None, list[int]] = {}
        for economy in economies:
            move: Price | None = None
            if total_lo - lo.get(economy, 0) > supply:
                move = UP
            elif total_hi - hi.get(economy, 0) < supply and price > market.reserve:
                move = DOWN
            moves.setdefault(move, []).append(economy)
        return moves

    def pivot(self, offset: int, piece: Piece, move: Price, ticks: int = 1) -> int:
        """Step 3, for one line: its new offset, a - ticks * min(move . k), once the price has moved so many ticks.

        The minimum is over the demanded bundles k. The line turns about the one that the move hurts least.
        `EconomyGroup.moved` adds the move to the price, and calls this for each bidder.
        """
        return offset - ticks * piece.lo if move == UP else offset + ticks * piece.hi

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]:
        """Step 4, Theorem 1. Bidder i pays the seller's best revenue without it, less the revenue from the others:

            (K p_i + sum_{l != i} a_li)  -  (sum_{l != i} line_l0(k_l) + r * unsold)  +  the premiums on k_i

        `final` holds the last lines of every economy, and `main` those of economy 0.
        """
        market = self.market
        charged = {bidder: market.charge(won, main.price) + main.offsets[bidder] for bidder, won in bundles.items()}
        unsold_value = dot(market.supply, market.reserve) - sum(
            market.charge(won, market.reserve) for won in bundles.values()
        )
        revenue_with_all = sum(charged.values()) + unsold_value
        payments = {}
        for group in final:
            revenue = dot(market.supply, group.price) + sum(group.offsets.values())
            for bidder in (economy for economy in group.economies if economy != 0):
                revenue_without = revenue - group.offsets.get(bidder, 0)
                from_others = revenue_with_all - charged[bidder]
                payments[bidder] = revenue_without - from_others + market.premium(bundles[bidder])
        return payments


class SubstitutesSteps(Steps):
    """Where each good has its own price, a move raises or lowers a set of them."""

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._demand = substitutes.TotalDemand()

    def judge(
        self, price: Price, pieces: Mapping[int, Piece], economies: Sequence[int]
    ) -> dict[Price | None, list[int]]:
        return substitutes.steepest_moves(self.market, price, pieces, economies, self._demand)

    def pivot(self, offset: int, piece: Piece, move: Price, ticks: int = 1) -> int:
        return offset - ticks * piece.least(move)


def steps_for(market: Market) -> Steps:
    return Steps(market) if market.shares_supply else SubstitutesSteps(market)
