"""Ausubel's (2004) clinching auction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from auctioneer.asking.base import Heard, OpenQuery
from auctioneer.mechanisms.base import JudgedGroup, Trace
from auctioneer.mechanisms.declaration import NO_ITEM_PRICES, Payments
from auctioneer.mechanisms.plain_prices import Linear
from auctioneer.mechanisms.price_paths.asker import PathAsker, Reading
from auctioneer.mechanisms.price_paths.economy_groups import PriceRule
from auctioneer.terms import Terms
from protocol.bids import Bundle


class CurveAsker(PathAsker):
    def __init__(self, terms: Terms, heard: Heard, rule: PriceRule) -> None:
        super().__init__(terms, heard, rule)
        # For each bidder, the (price, smallest demand) points at which that demand changed.
        self.curves: dict[int, list[tuple[int, int]]] = {bidder: [] for bidder in terms.bidders}

    def accept(self, query: OpenQuery, reading: Reading) -> None:
        super().accept(query, reading)
        curve = self.curves[query.bidder]
        for quoted, piece, changes in reading.known:
            rising = changes if changes and quoted.reach and quoted.reach[0] == (1,) else []
            for step, demanded in [(0, piece), *rising]:
                price = quoted.price[0] + step
                while curve and curve[-1][0] >= price:
                    curve.pop()
                if not curve or curve[-1][1] != demanded.lo:
                    curve.append((price, demanded.lo))


class Clinching(Linear):
    """A bidder clinches a unit at the price where its rivals' demand first leaves one over.

    Clinches are worked out at the close from the recorded demand, so an excluded bidder leaves no mark on them.
    """

    declared = replace(
        Linear.declared,
        name="clinching",
        summary="An ascending clock. A unit costs the price at which rivals first leave it over (Ausubel 2004).",
        payments=Payments(
            "vcg",
            "The price is the closing price. The discount is the saving on units that were clinched earlier.",
            "The price is the closing price. The bonus is the extra on units that were clinched earlier.",
        ),
        start_is="unused",
        refuses={
            "substitutes": "it counts the units that rivals leave over, and rivals who can switch goods may come back",
            **NO_ITEM_PRICES,
        },
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self.asker = asker = CurveAsker(terms, self.heard, self.steps)
        self._curves = asker.curves

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]:
        """The closing price for every unit, less a tick for each tick by which a unit was clinched earlier."""
        payments = super().pay(bundles, main, final)
        close = main.price[0]
        events = sorted(
            (price, bidder, lo) for bidder in bundles for price, lo in self._curves[bidder] if price < close
        )
        peak = {bidder: max(lo for _, lo in self._curves[bidder]) for bidder in bundles}
        largest_first = sorted(bundles, key=peak.__getitem__, reverse=True)
        demand = dict.fromkeys(bundles, 0)
        clinched = dict.fromkeys(bundles, 0)
        excess = -self.market.supply[0]
        reached = 0
        for price, changed in groupby(events, key=itemgetter(0)):
            for _, bidder, lo in changed:
                excess += lo - demand[bidder]
                demand[bidder] = lo
            while reached < len(largest_first) and peak[largest_first[reached]] > excess:
                reached += 1
            for bidder in largest_first[:reached]:
                left_over = max(0, demand[bidder] - max(excess, 0))
                payments[bidder] -= (left_over - clinched[bidder]) * (close - price)
                clinched[bidder] = left_over
        return payments
