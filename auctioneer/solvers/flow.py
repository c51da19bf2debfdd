"""Goods with their own supplies: one minimum-cost flow, then a repair of it without each winner.

Units flow from goods to bids. A flow is best exactly when there are prices p for the goods and utilities u for the
bids, all at least 0, with u_b + p_g >= gain_bg. That must be an equality where b holds g, u_b must be 0 where b has
room left, and p_g must be 0 where g is not sold out. Every step here keeps to those conditions, in Python's integers.
"""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from copy import copy
from heapq import heappop, heappush

from auctioneer.or_tools import load_or_tools
from auctioneer.solvers.solution import Solution
from protocol.bids import Bid, Offer
from protocol.errors import InternalError
from protocol.market import Market

# With fewer arcs, loading and calling OR-Tools takes longer than placing the units here.
LIBRARY_FROM = 200
_LIBRARY_LIMIT = 2**60


def solve_by_flow(market: Market, offers: Mapping[int, Offer]) -> Solution:
    bids: list[Bid] = []
    own: dict[int, range] = {}
    for bidder, offer in offers.items():
        own[bidder] = range(len(bids), len(bids) + len(offer.bids))
        bids += offer.bids
    flow = Flow(bids, market.reserve)
    flow.fill(market.supply)
    flow.lower_prices(market.supply)
    bundles, values, payoffs = {}, {}, {}
    welfare = 0
    for bidder, numbers in own.items():
        won: Counter[int] = Counter()
        for number in numbers:
            won.update(flow.held[number])
        gain = flow.gain(numbers)
        welfare += gain
        bundles[bidder] = tuple(sorted(won.items()))
        values[bidder] = gain + market.cost(bundles[bidder])
        payoffs[bidder] = gain - flow.resold(numbers, won) if won else 0
    return Solution(welfare, bundles, values, payoffs, tuple(map(int.__add__, flow.prices, market.reserve)))


class Flow:
    """`held[b]` holds bid b's units by good. It is replaced and never changed, so that copies can share it."""

    def __init__(self, bids: Sequence[Bid], costs: Sequence[int]) -> None:
        self._gains = [{good: value - costs[good] for good, value in bid.values if value > costs[good]} for bid in bids]
        self._room = [bid.quantity for bid in bids]
        self._utilities = [0] * len(bids)
        self._takers: dict[int, list[tuple[int, int, int]]] = {}
        self.held: list[dict[int, int]] = [{}] * len(bids)
        self.prices = [0] * len(costs)

    def gain(self, bids: range) -> int:
        return sum(units * self._gains[bid][good] for bid in bids for good, units in self.held[bid].items())

    def fill(self, supply: Sequence[int]) -> None:
        """Find a best flow from an empty one."""
        if sum(map(len, self._gains)) >= LIBRARY_FROM and self._fill_by_library(supply):
            return
        self._rank_takers()
        for good, takers in self._takers.items():
            self.prices[good] = takers[0][2]
        for good, units in enumerate(supply):
            self._place(good, units)

    def _fill_by_library(self, supply: Sequence[int]) -> bool:
        """False if the numbers could overflow its 64 bits."""
        load_or_tools()
        import numpy as np
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        goods, bids = len(supply), len(self._gains)
        gains = [gain for own in self._gains for gain in own.values()]
        total, sink = sum(supply), goods + bids
        if max(gains, default=0) * max(total, (sink + 2) ** 2) >= _LIBRARY_LIMIT:
            return False
        if (total + sum(self._room)) * (sink + 2) >= _LIBRARY_LIMIT:
            return False
        tails = np.array([good for own in self._gains for good in own], dtype=np.int32)
        heads = np.repeat(np.arange(bids, dtype=np.int32), [len(own) for own in self._gains])
        room = np.array(self._room, dtype=np.int64)
        solver = SimpleMinCostFlow()
        add = solver.add_arcs_with_capacity_and_unit_cost
        arcs = add(tails, heads + goods, room[heads], -np.array(gains, dtype=np.int64))
        add(np.arange(sink), np.full(sink, sink), np.concatenate([supply, room]), np.zeros(sink, dtype=np.int64))
        solver.set_nodes_supplies(np.array([*range(goods), sink]), np.array([*supply, -total]))
        if solver.solve() != solver.OPTIMAL:
            return False
        flows = solver.flows(arcs)
        used = np.flatnonzero(flows)
        for good, bid, units in zip(tails[used].tolist(), heads[used].tolist(), flows[used].tolist(), strict=True):
            self._move(bid, good, units)
        return True

    def lower_prices(self, supply: Sequence[int]) -> None:
        """The lowest prices that support the flow. That there are any proves it best, whoever found it."""
        gains, prices = self._gains, [0] * len(supply)
        holders: list[list[int]] = [[] for _ in supply]
        unsold = list(supply)
        for bid, held in enumerate(self.held):
            for good, units in held.items():
                holders[good].append(bid)
                unsold[good] -= units
        utilities = [
            0 if self._room[bid] else min(gains[bid][good] for good in held) for bid, held in enumerate(self.held)
        ]
        queue, queued = deque(range(len(gains))), [True] * len(gains)
        while queue:
            bid = queue.popleft()
            queued[bid], utility = False, utilities[bid]
            for good, gain in gains[bid].items():
                if gain - utility > prices[good]:
                    prices[good] = gain - utility
                    for holder in holders[good]:
                        if (left := gains[holder][good] - prices[good]) < utilities[holder]:
                            utilities[holder] = left
                            queue.extend([holder] * (not queued[holder]))
                            queued[holder] = True
                    if unsold[good] or any(utilities[holder] < 0 for holder in holders[good]):
                        raise InternalError("no prices support the flow that was taken for the best")
        self.prices, self._utilities = prices, utilities
        self._rank_takers()

    def resold(self, bids: range, units: Mapping[int, int]) -> int:
        """The gain from placing these bids' units among the other bids. This flow stays as it is."""
        rest = copy(self)
        rest.held, rest.prices = list(self.held), list(self.prices)
        rest._room, rest._utilities = list(self._room), list(self._utilities)
        for bid in bids:
            # With a utility above all its gains, no path is ever short enough to pass through it.
            rest._utilities[bid] = 2 * max(self._gains[bid].values(), default=0) + max(self.prices) + 1
        return sum(rest._place(good, count) for good, count in units.items())

    def _rank_takers(self) -> None:
        """For each good, (utility - gain, bid, gain) in rising order. Utilities only rise from here on."""
        self._takers = {}
        for bid, (own, utility) in enumerate(zip(self._gains, self._utilities, strict=True)):
            for good, gain in own.items():
                self._takers.setdefault(good, []).append((utility - gain, bid, gain))
        for takers in self._takers.values():
            takers.sort()

    def _place(self, good: int, units: int) -> int:
        """Sell spare units along the best paths, or leave them unsold. Returns the gain."""
        total = 0
        while units:
            path = self._best_path(good)
            if not self.prices[good]:
                break
            moved = min([units, *(self.held[bid][gives] if gives >= 0 else self._room[bid] for bid, _, gives in path)])
            for bid, takes, gives in path:
                self._move(bid, takes, moved)
                if gives >= 0:
                    self._move(bid, gives, -moved)
            units -= moved
            total += moved * self.prices[good]
        return total

    def _best_path(self, start: int) -> list[tuple[int, int, int]]:
        """Dijkstra's search for the least fall in prices at which one more unit of a good finds a place.

        Each step is (bid, the good it takes, the good it gives up or -1). Prices and utilities are then moved by it.
        """
        prices, utilities, room, held = self.prices, self._utilities, self._room, self.held
        least, last = prices[start], (start, -1)
        falls = {start: 0}
        steps: dict[int, tuple[int, int]] = {}
        reached: dict[int, int] = {}
        heap = [(0, start)]
        while heap and heap[0][0] < least:
            fall, good = heappop(heap)
            if fall > falls[good]:
                continue
            level = fall + prices[good]
            if level < least:
                least, last = level, (good, -1)
            for bound, bid, gain in self._takers.get(good, ()):
                if level + bound >= least:
                    break
                there = level + utilities[bid] - gain
                if there >= least or there >= reached.get(bid, least):
                    continue
                if room[bid]:
                    least, last = there, (good, bid)
                    continue
                reached[bid] = there
                for other in held[bid]:
                    if there < falls.get(other, least):
                        falls[other], steps[other] = there, (bid, good)
                        heappush(heap, (there, other))
        for good, fall in falls.items():
            prices[good] -= max(0, least - fall)
        for bid, fall in reached.items():
            utilities[bid] += max(0, least - fall)
        good, taker = last
        path = [(taker, good, -1)] * (taker >= 0)
        while good != start:
            bid, earlier = steps[good]
            path.append((bid, earlier, good))
            good = earlier
        return path

    def _move(self, bid: int, good: int, units: int) -> None:
        held = self.held[bid] | {good: self.held[bid].get(good, 0) + units}
        if not held[good]:
            del held[good]
        self.held[bid] = held
        self._room[bid] -= units
