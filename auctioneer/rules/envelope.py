"""The default rule: every bundle a bidder ever reported is still demanded under all the lines it was quoted."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence

from auctioneer.rules.base import NamedBundle, Observation, Rule, TieAnswer
from protocol.demand import Piece


class EnvelopeRule(Rule):
    """Every bundle ever reported stays demanded, so the outcome is VCG for some valuation on the tick grid."""

    hears_ties = True

    def prepare(self) -> None:
        self._check: Rule | None = None

    def review(self, observations: Sequence[Observation]) -> str | None:
        if self._check is None and observations:
            check: type[Rule] = OnePrice if self.market.kind == "shared" else StillNamed
            if self.market.kind == "substitutes" or isinstance(observations[0], NamedBundle | TieAnswer):
                # Imported late, to keep numpy out of one-good runs.
                from auctioneer.rules.envelope_vectors import ManyPrices, SomeBundles

                check = ManyPrices if type(observations[0]) is Observation else SomeBundles
            self._check = check(self.menu, {})
        return self._check.review(observations) if self._check else None

    def would_admit(self, new: Observation) -> bool:
        # A rule that has just started afresh must still refuse a jump from where the line stood.
        return self._check.would_admit(new) if self._check else not EnvelopeRule(self.menu, {}).review([new])

    def memory(self) -> Hashable | None:
        return self._check.memory() if self._check else ()


class OnePrice(Rule):
    """With one price the rule is hi(p + 1) = lo(p). Only the ends of flat stretches of demand are kept."""

    def prepare(self) -> None:
        self._prices: list[int] = []
        self._sizes: list[tuple[int, int]] = []
        self._flat_ends: list[Piece | None] = [None, None]

    def review(self, observations: Sequence[Observation]) -> str | None:
        prices, sizes, history = self._prices, self._sizes, self.history
        for new in observations:
            piece, price = new.piece, new.price[0]
            # By far the most common case: a flat stretch at either end grows.
            end = -1 if prices and price > prices[-1] else 0 if prices and price < prices[0] else None
            if end is not None and self._flat_ends[end] == piece:
                prices[end], history[end] = price, new
                continue
            size = piece.lo, piece.hi
            k = bisect_left(prices, price)
            flat = size[0] == size[1]
            if flat and end is not None and len(prices) > 1 and sizes[end] == size == sizes[1 if end == 0 else -2]:
                prices[end], history[end] = price, new
                self._flat_ends[end] = piece
            elif k < len(prices) and prices[k] == price:
                if sizes[k] != size:
                    return f"It gave two answers at one price: {self.tell(history[k])}; {self.tell(new)}."
            elif not (0 < k < len(prices) and sizes[k - 1] == size == sizes[k] and flat):
                if witness := (k > 0 and self._gap(history[k - 1], new)) or (
                    k < len(prices) and self._gap(new, history[k])
                ):
                    return witness
                prices.insert(k, price)
                sizes.insert(k, size)
                history.insert(k, new)
                self._flat_ends = [None, None]
        return None

    def would_admit(self, new: Observation) -> bool:
        prices, sizes, price, lo, hi = self._prices, self._sizes, new.price[0], new.piece.lo, new.piece.hi
        k = bisect_left(prices, price)
        if k < len(prices) and prices[k] == price:
            return sizes[k] == (lo, hi)
        from_below = k == 0 or _follows(sizes[k - 1][0], hi, price - prices[k - 1])
        return from_below and (k == len(prices) or _follows(lo, sizes[k][1], prices[k] - price))

    def memory(self) -> Hashable:
        return tuple(zip(self._prices, self._sizes, strict=True))

    def _gap(self, low: Observation, high: Observation) -> str | None:
        lo, hi = low.piece.lo, high.piece.hi
        if _follows(lo, hi, high.price[0] - low.price[0]):
            return None
        told = "; ".join(self.tell(seen) for seen in sorted((low, high), key=lambda seen: seen.round))
        by_side = self.market.by_side
        if hi > lo:
            more, size = by_side("wanted more at the higher", "offered more at the lower"), self.market.size_text
            tied = low.piece.hi > lo or high.piece.lo < hi
            choices = f", going by its choices of {size(hi)} there and {size(lo)} at the other"
            return f"It {more} price{choices * tied}: {told}."
        fall = self.market.size_text(lo - hi)
        return f"Its {by_side('demand', 'supply')} fell by {fall} between two ticks, with no tie across that: {told}."


def _follows(lo: int, hi: int, ticks: int) -> bool:
    """Whether a bidder that wanted at least `lo` units can want at most `hi` so many ticks higher."""
    return hi == lo or (hi < lo and ticks > 1)


class StillNamed(Rule):
    """All of a bidder's best packages rise together, so none of them can stop being best."""

    def check(self, new: Observation) -> str | None:
        if self.history and not _options(self.history[-1].piece) <= _options(new.piece):
            return f"It dropped a choice that was still as good: {self.tell(self.history[-1])}; {self.tell(new)}."
        return None

    def record(self, new: Observation) -> None:
        self.history = [new]


def _options(piece: Piece) -> set[int | None]:
    return {option for block in piece for option in block.goods} | (set() if piece.lo else {None})
