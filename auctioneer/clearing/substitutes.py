"""Judges economies whose goods each have their own supply and price. This goes beyond the paper.

With x ranging over the bundles of bidder i's piece, a move of one tick lowers the dual objective by

    sum_i min x(S) - supply(S)    if it raises the set S of goods,
    supply(S) - sum_i max x(S)    if it lowers a set S of goods that are above their reserves.

One minimum cut finds the smallest best set each way. The larger gain wins, and with no gain the economy has cleared.
"""

from collections.abc import Iterable, Mapping, Sequence

from auctioneer.clearing.flows import best_closure
from protocol.demand import Block, Piece, Price
from protocol.market import Market

# Units asked for, by the set of goods that would do.
Wants = dict[tuple[int, ...], int]


class TotalDemand:
    """The firm units and all units of some bidders' pieces. From one price to the next, few of those change."""

    def __init__(self) -> None:
        self.firm: Wants = {}
        self.possible: Wants = {}
        self._pieces: dict[int, Piece] = {}

    def become(self, pieces: Mapping[int, Piece]) -> None:
        old, self._pieces = self._pieces, dict(pieces)
        for bidder, piece in pieces.items():
            if (before := old.pop(bidder, ())) != piece:
                self._add(before, -1)
                self._add(piece, 1)
        for before in old.values():
            self._add(before, -1)

    def count(self, bidder: int, sign: int) -> None:
        """Take a bidder's piece out of the totals, or put it back."""
        self._add(self._pieces.get(bidder, ()), sign)

    def _add(self, blocks: Iterable[Block], sign: int) -> None:
        for quantity, goods, optional in blocks:
            for wants in (self.possible,) if optional else (self.possible, self.firm):
                if units := wants.pop(goods, 0) + sign * quantity:
                    wants[goods] = units


def steepest_moves(
    market: Market, price: Price, pieces: Mapping[int, Piece], economies: Sequence[int], demand: TotalDemand
) -> dict[Price | None, list[int]]:
    """Sort economies at one price by the move that helps them most, or None if none helps."""
    found: dict[Price | None, list[int]] = {}
    demand.become(pieces)
    for economy in economies:
        demand.count(economy, -1)
        rise, raised = _over_demanded(market, demand.firm)
        fall, lowered = _under_demanded(market, demand.possible, price, rise)
        demand.count(economy, 1)
        sign, goods = (1, raised) if rise >= fall else (-1, lowered)
        move = tuple([sign * (good in goods) for good in range(len(price))]) if goods else None
        found.setdefault(move, []).append(economy)
    return found


def _over_demanded(market: Market, firm: Wants) -> tuple[int, set[int]]:
    """The smallest set of goods whose demand, with nowhere else to go, most exceeds its supply."""
    spare = [supply - firm.get((good,), 0) for good, supply in enumerate(market.supply)]
    short = {good for good, units in enumerate(spare) if units < 0}
    shortfall = -sum([spare[good] for good in short])
    # A good that is short on its own is in the set. Only ties among goods need the cut.
    tied = [goods for goods in firm if len(goods) > 1]
    if not tied:
        return shortfall, short
    gain, _, paid = best_closure([firm[goods] for goods in tied], [max(units, 0) for units in spare], tied)
    return gain + shortfall, short.union(paid)


def _under_demanded(market: Market, possible: Wants, price: Price, rival: int) -> tuple[int, set[int]]:
    """The smallest set of goods above their reserves whose supply most exceeds all the demand it could get.

    It is empty where no set could gain more than the `rival` move.
    """
    reserve = market.reserve
    spare = {
        good: units
        for good, supply in enumerate(market.supply)
        if price[good] > reserve[good] and (units := supply - possible.get((good,), 0)) > 0
    }
    if sum(spare.values()) <= rival:
        return 0, set()
    needs: dict[int, list[int]] = {good: [] for good in spare}
    costs: list[int] = []
    for goods, units in possible.items():
        if len(goods) > 1 and not spare.keys().isdisjoint(goods):
            for good in needs.keys() & goods:
                needs[good].append(len(costs))
            costs.append(units)
    gain, taken, _ = best_closure(list(spare.values()), costs, list(needs.values()))
    candidates = list(spare)
    return gain, {candidates[k] for k in taken}
