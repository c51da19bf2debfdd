"""Strategies that play on the course of the auction."""

from collections.abc import Sequence

from bidders.strategy import Answer, Line, QuoteView, Strategy
from protocol.demand import Block, Piece, Price
from protocol.ticks import Count


class Parking(Strategy):
    """Hides its demand on the good it wants least, and switches to the truth after round `until`.

    That is the good for which its values add up to least. Where goods carry equal points, keeping its quantity keeps
    its eligibility: the "snake in the grass" of spectrum auctions (Milgrom 2004).
    """

    markets = ("substitutes",)
    until: Count = 5

    def prepare(self) -> None:
        worth = [0] * self.valuation.goods
        for quantity, values in self.valuation.bids:
            for good, value in values:
                worth[good] += quantity * value
        self._lot = worth.index(min(worth))

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        wanted = self.valuation.demand(price)
        if quote.round > self.until or not wanted:
            return wanted
        return Piece([Block(wanted.hi, (self._lot,))])


class Lazy(Strategy):
    """Demands nothing on side paths, which only set other bidders' payments (Mishra and Parkes 2007).

    Where there is one path, it is truthful.
    """

    needs_rounds = False

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        return Piece() if quote.path else self.reported.demand(price)


class Neglect(Strategy):
    """Is `lazy` without needing a label: it demands nothing on any line but the dearest, as a rule the main one."""

    markets = ("shared", "substitutes")
    needs_rounds = False

    def answer(self, line: Line, quote: QuoteView) -> Answer:
        on_main = not quote.path and sum(line.price) == max(sum(other.price) for other in quote.lines)
        return super().answer(line, quote) if on_main else Answer(Piece())


class Raiser(Strategy):
    """Bids truthfully until a falling main price has stopped, and below that claims to want the whole supply.

    Its own bundle and payment are fixed by then, so it raises its rivals' payments at no risk, with consistent bids.
    It takes a second line, or a side path that runs ahead, as the sign. That misleads it under the schedule `one`,
    and where the network puts the paths of `parallel` out of step.
    """

    markets = ("shared",)

    def prepare(self) -> None:
        self._lowest: int | None = None
        self._main_round = 0
        # The lowest price that it had answered when it saw the main one stop.
        self._honest_from: int | None = None

    def report(self, quote: QuoteView) -> Sequence[Answer]:
        self._main_round = self._main_round if quote.path else quote.round
        if self._honest_from is None and (len(quote.lines) > 1 or self._main_round < quote.round - 1):
            self._honest_from = self._lowest
        for line in quote.asked:
            end = line.price[0] + (min(0, line.reach.direction[0]) * line.reach.ticks if line.reach else 0)
            self._lowest = end if self._lowest is None else min(self._lowest, end)
        return super().report(quote)

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        if self._honest_from is None or price[0] >= self._honest_from:
            return self.reported.demand(price)
        held, (supply,) = self._held(self._honest_from), self.market.supply
        more = self.seat.allowance.room((), 0, supply) - held.hi
        return Piece.merged([*held, *[(more, (0,), price[0] == self._honest_from - 1)] * (more > 0)])

    def _held(self, price: int) -> Piece:
        """All that it would take at this price, which it must go on wanting below it."""
        return Piece.merged((quantity, goods, False) for quantity, goods, _ in self.reported.demand((price,)))
