"""Rules that compare each observation with the whole history: the law of demand and revealed preference."""

from collections import deque
from collections.abc import Hashable, Sequence
from operator import ge, le
from typing import Any

import numpy as np

from auctioneer.rules.arrays import Array, Column, Pieces, Prices, exact, scalar
from auctioneer.rules.base import Observation, Rule
from auctioneer.rules.menu import cheapest
from protocol.demand import Piece, Price
from protocol.frozen import check_names
from protocol.market import Kind
from protocol.ticks import Count, plain


class Pairwise(Rule):
    """An observation that repeats an earlier one tells nothing new."""

    def prepare(self) -> None:
        self._known: set[tuple[Price, Piece]] = set()

    def review(self, observations: Sequence[Observation]) -> str | None:
        fresh = {(seen.price, seen.piece): seen for seen in observations if (seen.price, seen.piece) not in self._known}
        self._known.update(fresh)
        return super().review(list(fresh.values()))

    def memory(self) -> Hashable:
        return frozenset(self._known)


class Monotone(Pairwise):
    """Total quantity never rises as prices rise, nor falls as they fall. A unit counts as its good's weight."""

    weights: dict[str, Count] = {}

    @classmethod
    def check_settings(cls, settings: Any, kind: Kind, goods: Sequence[str]) -> None:
        check_names(settings.weights, goods, "weights")

    def prepare(self) -> None:
        super().prepare()
        self._by_good = [self.weights.get(good, 1) for good in self.market.goods]
        # For each least and greatest size: the lowest and highest price of each option at which it was bid.
        self._spans: dict[tuple[int, int], tuple[Sequence[int], Sequence[int]]] = {}
        self._prices, self._los, self._his = Prices(), Column(), Column()

    def _sizes(self, piece: Piece) -> tuple[int, int]:
        units = self.menu.weigh(self._by_good)
        return piece.least(units), piece.most(units)

    def check(self, new: Observation) -> str | None:
        lo, hi = self._sizes(new.piece)
        spread = self.menu.spread(new.price) or [0]
        if not any(
            ((least < lo or most < hi) and all(map(le, lows, spread)))
            or ((least > lo or most > hi) and all(map(ge, highs, spread)))
            for (least, most), (lows, highs) in self._spans.items()
        ):
            return None
        for seen in self.history[len(self._los.values) :]:
            self._prices.add(self.menu.spread(seen.price))
            for column, size in zip((self._los, self._his), self._sizes(seen.piece), strict=True):
                column.extend([size])
        table, price = self._prices.table(len(spread)), np.concatenate([scalar(unit) for unit in spread])
        los, his = self._los.values, self._his.values
        total, harder, easier = ("supply", "fell", "rose") if self.market.side == "buy" else ("demand", "rose", "fell")
        for broken, change, price_change in (
            ((table <= price).all(axis=1) & ((los < scalar(lo)) | (his < scalar(hi))), "rose", easier),
            ((table >= price).all(axis=1) & ((los > scalar(lo)) | (his > scalar(hi))), "fell", harder),
        ):
            if broken.any():
                earlier = self.history[np.flatnonzero(broken)[-1]]
                both = f"{self.tell(earlier)}; {self.tell(new)}"
                # Both ends of a tie are held to the rule.
                least, most = self._sizes(earlier.piece)
                by_least = lo > least if change == "rose" else lo < least
                end = ("least " if by_least else "greatest ") * (lo < hi or least < most)
                total += " in points" * bool(self.weights)
                return f"Its {end}total {total} {change} although no price {price_change}: {both}."
        return None

    def record(self, new: Observation) -> None:
        super().record(new)
        lo, hi = self._sizes(new.piece)
        spread = self.menu.spread(new.price)
        lows, highs = self._spans.get((lo, hi), (spread, spread))
        self._spans[lo, hi] = list(map(min, lows, spread)), list(map(max, highs, spread))


class Warp(Pairwise):
    """No two observations contradict each other: the weak axiom of revealed preference."""

    def prepare(self) -> None:
        super().prepare()
        self._prices, self._pieces = Prices(), Pieces()

    def check(self, new: Observation) -> str | None:
        price = self.menu.spread(new.price)
        broken = np.flatnonzero(self._pieces.costs_at(price) + self._prices.costs_of(price, new.piece) < 0)
        return self._cycle_text([self.history[broken[-1]], new]) if len(broken) else None

    def record(self, new: Observation) -> None:
        super().record(new)
        self._prices.add(self.menu.spread(new.price))
        self._pieces.add(self.menu.spread(new.price), new.piece)

    def _cycle_text(self, cycle: list[Observation]) -> str:
        saving, chosen = 0, []
        for seen, following in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            rise = [b - a for a, b in zip(self.menu.spread(seen.price), self.menu.spread(following.price), strict=True)]
            saving -= seen.piece.least(rise)
            chosen.append(cheapest(seen.piece, rise))
        bundles = [set(piece.bundle) for piece in chosen]
        differing = sorted({good for good, _ in set.union(*bundles) - set.intersection(*bundles)})
        told = "; ".join(
            self.tell(seen, differing)
            + f", one choice being {self.menu.piece_text(one)}" * (not seen.piece.is_one_bundle)
            for seen, one in zip(cycle, chosen, strict=True)
        )
        swaps = "making each of the two choices at the other's prices"
        if len(cycle) > 2:
            pairs = (f"choice {k} at the prices of choice {k % len(cycle) + 1}" for k in range(1, len(cycle) + 1))
            swaps = f"making {', '.join(pairs)}"
        amount, by_side = plain(self.market.money(saving)), self.market.by_side
        return (
            f"No {by_side('valuation explains', 'costs explain')} these choices: {told}. "
            f"It could have {by_side(f'paid {amount} less', f'earned {amount} more')} for the same bundles, by {swaps}."
        )


class Garp(Warp):
    """Some quasi-linear valuation explains the whole history (Ausubel and Baranov 2020).

    That holds when there are levels u with u_s <= u_t + c(s, t) for all s and t. A new observation
    seldom disturbs them, so they are repaired as needed and no table of c is kept.
    """

    def prepare(self) -> None:
        super().prepare()
        self._levels: Array = np.zeros(0, dtype=np.int64)

    def check(self, new: Observation) -> str | None:
        price = self.menu.spread(new.price)
        outward = self._prices.costs_of(price, new.piece)
        levels = exact(self._levels, 4 * int(np.abs(self._levels).max(initial=0)))
        level = int((levels + outward).min()) if len(levels) else 0
        me = len(levels)
        following: dict[int, int] = {}
        queue = deque([me])
        while queue:
            t = queue.popleft()
            reached = level if t == me else int(levels[t])
            if t != me and reached + int(outward[t]) < level:
                cycle = [t]
                while following[cycle[-1]] != me:
                    cycle.append(following[cycle[-1]])
                return self._cycle_text([*(self.history[s] for s in cycle), new])
            inward = self._pieces.costs_at(price if t == me else self.menu.spread(self.history[t].price))
            limits = exact(inward, abs(reached)) + reached
            for s in np.flatnonzero(limits < levels).tolist():
                following[s] = t
                if s not in queue:
                    queue.append(s)
            levels = np.minimum(levels, limits)
        self._next_levels = np.append(levels, scalar(level))
        return None

    def record(self, new: Observation) -> None:
        super().record(new)
        self._levels = self._next_levels
