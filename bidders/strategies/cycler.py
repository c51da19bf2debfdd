"""A bidder whose choices are consistent in pairs but go round in a circle."""

from itertools import permutations

from bidders.strategy import Answer, Line, QuoteView, Strategy
from protocol.demand import Block, Piece


class Cycler(Strategy):
    """Prefers A to B, B to C and C to A, which `warp` admits and `garp` does not (Ausubel and Baranov 2020).

    It asks for one unit of one good, or for nothing. Of the choices that contradict no earlier one, it takes
    one that closes a circle if it can, and else one it has not tried. Once it has its circle it takes the
    best by its values. Prices may never offer a circle, and after one they may leave it no safe choice.
    """

    markets = ("substitutes", "packages")

    def prepare(self) -> None:
        # Option 0 is nothing. Choosing a at prices p shows that b is worth at most p_b - p_a more than a.
        self._options = range(self.valuation.goods + 1)
        self._bounds: dict[int, list[int]] = {}
        self._circled = False
        best = dict(sorted(pair for bid in self.valuation.bids for pair in bid.values))
        self._values = [best.get(option - 1, 0) for option in self._options]

    def answer(self, line: Line, quote: QuoteView) -> Answer:
        price, bounds = (0, *line.price), self._bounds

        def slack(a: int) -> int:
            """How far the choice of a is from contradicting an earlier one."""
            return min((price[b] - price[a] + bounds[b][a] for b in bounds if b != a), default=0)

        def closes(a: int) -> bool:
            others = permutations(bounds.keys() - {a}, 2)
            return any(price[b] - price[a] + bounds[b][c] + bounds[c][a] < 0 for b, c in others)

        safe = [a for a in self._options if slack(a) >= 0] or [max(self._options, key=slack)]
        exploring = [] if self._circled else safe
        circling = [a for a in exploring if closes(a)]
        untried = [a for a in exploring if a and a not in bounds and price[a] < self.valuation.highest]
        best = max(self._values[a] - price[a] for a in safe)
        chosen = (circling or untried)[:1] or [a for a in safe if self._values[a] - price[a] == best]
        self._circled |= bool(circling)
        for a in chosen:
            seen = [other - price[a] for other in price]
            bounds[a] = list(map(min, seen, bounds.get(a, seen)))
        goods = tuple(a - 1 for a in chosen if a)
        return Answer(Piece([Block(1, goods, 0 in chosen)] if goods else []))
