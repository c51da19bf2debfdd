"""Decides what to ask next for one economy. Whatever it asks, the outcome is exact: it only sets the cost."""

from auctioneer.asking.bundles import NO_LIST, Request
from auctioneer.mechanisms.primal_dual.economy import Economy
from auctioneer.mechanisms.primal_dual.moves import predicted_fall, propose
from protocol.demand import Price


class Search:
    """First the prices move while that helps, and then the lists deepen. The step starts at one tick."""

    def __init__(self, economy: Economy, floored: bool, step: int) -> None:
        self.economy = economy
        self.step = step
        self.moving = True
        self._floored = floored
        self._from: Price = ()
        self._distance = self._promised = 0

    def restart(self, economy: Economy) -> None:
        """Go on with fewer bidders."""
        for price in self.economy.bounds:
            economy.add(price)
        self.economy, self.moving = economy, True

    def next_request(self) -> Request | None:
        """None once the economy is settled."""
        economy, price = self.economy, self.economy.best_price
        if self.moving:
            proposal = propose(economy.options(price), price, self.step, self._floored)
            if proposal is not None and proposal not in economy.bounds:
                return Request(economy.number, proposal, NO_LIST)
            self.moving = False
        if economy.certificate():
            return None
        # Lists start well short of the gap, since it shrinks as they grow.
        needed = economy.depth_needed(price)
        depth = max(1, 2 * economy.depth_reached(price) + 1, (self.step if needed is None else needed) // 8)
        return Request(economy.number, price, depth if needed is None else min(needed, depth))

    def expect(self, request: Request) -> None:
        """Called as the request goes out, to note what it promises."""
        self._from = self.economy.best_price if self.economy.bounds else request.price
        change = list(map(int.__sub__, request.price, self._from))
        self._distance = max(map(abs, change))
        self._promised = predicted_fall(self.economy.options(self._from), change) if self._distance else 0

    def learn(self, request: Request) -> None:
        """The step doubles when a move to the edge of its box brought half of what was promised."""
        economy = self.economy
        bound = economy.add(request.price)
        fall = economy.bounds.get(self._from, bound) - bound
        if self._distance >= self.step:
            self.step = self._distance * (2 if 2 * fall >= self._promised else 1)
