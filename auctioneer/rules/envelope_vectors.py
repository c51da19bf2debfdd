"""The envelope rule where each good has its own price."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter, mul, sub

import numpy as np

from auctioneer.clearing.flows import contains
from auctioneer.rules.arrays import Column, Pieces, Prices, scalar, table_of
from auctioneer.rules.base import NamedBundle, Observation, Rule, TieAnswer
from protocol.demand import Piece, Price
from protocol.ticks import plain

# Up to so many pairs of a claim and a line take less time than a call to numpy.
_FEW = 20


class ManyPrices(Rule):
    """c(s, t) >= offset_s - offset_t for every pair, and each move keeps a demanded bundle.

    A piece and its line make a claim about the values of its bundles. Most observations repeat an
    earlier claim, so new lines are compared with the distinct claims, and only new claims with all lines.
    """

    def prepare(self) -> None:
        self._spread: Callable[[Price], Price] = partial(mul, len(self.market.goods) // len(self.market.supply))
        self._lines, self._line_offsets = Prices(), Column()
        self._claims, self._claim_offsets = Pieces(), Column()
        self._claimed: dict[object, Observation] = {}
        self._claimants: list[Observation] = []
        self._quoted: set[tuple[Price, int]] = set()
        # For each piece: what picks its own goods' prices, and its claim at each of those prices and offsets.
        self._known: dict[Piece, tuple[Callable[[Price], object], dict[object, Observation]]] = {}

    def review(self, observations: Sequence[Observation]) -> str | None:
        """A whole report is compared at once, since a call to numpy costs more than the sums that it does."""
        lines, claims, changed, last = [], [], [], None
        for new in observations:
            _, _, price, offset, piece, before = new
            if (price, offset) not in self._quoted:
                self._quoted.add((price, offset))
                lines.append(new)
            if piece is not last:
                last, (own, known) = piece, self._known.get(piece) or self._first_seen(piece)
            if (claim := known.get(key := (own(price), offset))) is None:
                claim = known[key] = self._claimed.setdefault(_claim(new, self._spread(price)), new)
                claims += [new] * (claim is new)
            # A move that leaves the claim as it was is no jump.
            if before and (known.get((own(before.price), before.offset)) is not claim or before.piece != piece):
                changed.append(new)
        jumps = map(self._jump_text, filter(self._jumps, changed))
        for claim in claims:
            if line := self._last_undercutting(claim):
                return self._undercut(claim, line)
            self._claimants.append(claim)
        undercut = self._first_undercut(lines, keep=True)
        self.history += lines
        return self._undercut(*undercut) if undercut else next(jumps, None)

    def _first_seen(self, piece: Piece) -> tuple[Callable[[Price], object], dict[object, Observation]]:
        sources = {self.market.sources[good] for block in piece for good in block.goods}
        return self._known.setdefault(piece, (itemgetter(*sources) if piece else len, {}))

    def would_admit(self, new: Observation) -> bool:
        return not (self._jumps(new) or self._last_undercutting(new) or self._first_undercut([new], keep=False))

    def _saving(self, claim: Observation, line: Observation) -> int:
        """By how much a bundle of the claim is cheaper on that line than on its own."""
        rise = list(map(sub, self._spread(line.price), self._spread(claim.price)))
        return claim.offset - line.offset - claim.piece.least(rise)

    def _last_undercutting(self, claim: Observation) -> Observation | None:
        """Of the lines so far."""
        if len(self.history) <= _FEW:
            return next((line for line in reversed(self.history) if self._saving(claim, line) > 0), None)
        if fresh := self.history[self._lines.count :]:
            self._lines.add_all(*table_of([self._spread(line.price) for line in fresh]))
        if fresh := self.history[len(self._line_offsets.values) :]:
            self._line_offsets.extend([line.offset for line in fresh])
        costs = self._lines.costs_of(self._spread(claim.price), claim.piece)
        (found,) = (costs < scalar(claim.offset) - self._line_offsets.values).nonzero()
        return self.history[found[-1]] if len(found) else None

    def _first_undercut(self, lines: list[Observation], keep: bool) -> tuple[Observation, Observation] | None:
        """The first of these lines that undercuts a claim so far, after the last such claim."""
        claims = self._claimants
        if len(claims) * len(lines) > _FEW:
            for claim in claims[len(self._claim_offsets.values) :]:
                self._claims.add(self._spread(claim.price), claim.piece)
                self._claim_offsets.extend([claim.offset])
            table = table_of([self._spread(line.price) for line in lines])
            if keep and self._lines.count == len(self.history):
                self._lines.add_all(*table)
            least = np.maximum.reduce(self._claim_offsets.values - self._claims.costs_at_each(*table), axis=1)
            lines = [line for line, offset in zip(lines, least.tolist(), strict=True) if line.offset < offset]
        return next(
            ((claim, line) for line in lines for claim in reversed(claims) if self._saving(claim, line) > 0), None
        )

    def _jumps(self, new: Observation) -> bool:
        """Of the bundles demanded now, the one that the move hurt most must be the one that the line pivoted on."""
        before = new.before
        if before is None:
            return False
        now, then, gap = self._spread(new.price), self._spread(before.price), 0
        for piece, pick in ((new.piece, max), (before.piece, min)):
            gap = -gap
            for quantity, goods, optional in piece:
                rise = now[goods[0]] - then[goods[0]] if len(goods) == 1 else pick([now[k] - then[k] for k in goods])
                gap += quantity * (pick(rise, 0) if optional else rise)
        return bool(gap)

    def _jump_text(self, new: Observation) -> str:
        assert new.before is not None
        what = self.market.by_side("demand", "supply")
        return f"Its {what} jumped with no tie on the way: {self.tell(new.before)}; {self.tell(new)}."

    def _undercut(self, claim: Observation, line: Observation) -> str:
        market = self.market
        own, other = (plain(market.money(market.sign * seen.offset)) for seen in (claim, line))
        saving = plain(market.money(self._saving(claim, line)))
        better = market.by_side(f"it asked for is {saving} cheaper", f"it offered earns {saving} more")
        return (
            f"A bundle {better} on another line: {self.tell(claim)}, with offset {own}. "
            f"Yet {self.tell(line)}, with offset {other}."
        )


class SomeBundles(ManyPrices):
    """For a bidder that leaves out ties. Its answers to queries about them must hold all that it names there."""

    def prepare(self) -> None:
        super().prepare()
        self._whole: dict[Price, Observation] = {}
        self._named: dict[Price, dict[Piece, Observation]] = {}

    def review(self, observations: Sequence[Observation]) -> str | None:
        goods = len(self.market.goods)
        for new in observations:
            named = self._named.setdefault(new.price, {})
            if isinstance(new, NamedBundle):
                named.setdefault(new.piece, new)
            elif (earlier := self._whole.setdefault(new.price, new)).piece != new.piece:
                return f"It gave two answers about its ties at one price: {self.tell(earlier)}; {self.tell(new)}."
            whole = self._whole.get(new.price)
            for part in named.values():
                if whole and not contains(whole.piece, part.piece, goods):
                    return f"Its ties leave out a bundle that it named: {self.tell(part)}; yet {self.tell(whole)}."
        return super().review(observations)

    def would_admit(self, new: Observation) -> bool:
        """For a named bundle."""
        whole = self._whole.get(new.price)
        return (not whole or contains(whole.piece, new.piece, len(self.market.goods))) and super().would_admit(new)

    def _jumps(self, new: Observation) -> bool:
        return isinstance(new, TieAnswer) and super()._jumps(new)


def _claim(seen: Observation, price: Sequence[int]) -> object:
    """The piece, with what its line charges for one of its bundles and for each swap within it."""
    level = seen.offset
    swaps = []
    for quantity, goods, optional in seen.piece:
        base = 0 if optional else price[goods[0]]
        level += quantity * base
        swaps += [price[good] - base for good in goods]
    return seen.piece, level, tuple(swaps)
