"""The Bayesian games that can be learnt. Amounts are ticks beyond the reserve, so buying is the same as selling.

Bidders with one prior share a *role*, and a bid function. In each game a bidder's expected payoff is a sum over its
units, of `value * chance(bid) - cost(bid)`. `curves` gives those two functions from the shares of the others' bids.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidders.bid_table import Array, BidTable, knots
from scenarios.learning import outcomes
from scenarios.learning.outcomes import Outcomes, Rule


class Effort(NamedTuple):
    """The steps of a bid function's table, those of the bids tried, and the turns of play."""

    table: int
    bids: int
    turns: int

    @property
    def halved(self) -> "Effort":
        return Effort(*(own // 2 for own in self))


class Role(NamedTuple):
    """A value is `base + grain * k`, where k is a uniform draw up to `grains`, rounded, and at least 1.

    A supplier's grain is negative. Of so many `draws` the best `units` count.
    """

    name: str
    seats: Sequence[int]
    base: int
    grain: int
    grains: int
    draws: int = 1
    units: int = 1
    # The goods in one unit.
    size: int = 1

    @property
    def span(self) -> tuple[int, int]:
        """The values at which a bid can gain."""
        low, high = sorted((self.base, self.base + self.grain * self.grains))
        return max(low, 0), high

    def values(self, shares: Array) -> Array:
        """From uniform numbers, `draws` to a row."""
        return self._best(self.base + self.grain * np.maximum(np.rint(shares * self.grains), 1).astype(np.int64))

    def unrounded(self, shares: Array) -> Array:
        return self._best(self.base + self.grain * self.grains * shares)

    def table_values(self, steps: int) -> Array:
        """Those of each row of a table."""
        low, high = self.span
        values: Array = low + (high - low) * knots(steps, self.units) / steps
        return values

    def _best(self, drawn: Array) -> Array:
        return np.sort(drawn, axis=-1)[..., ::-1][..., : self.units]


class Curves(NamedTuple):
    """By unit and level of bid. Level 0 is no bid."""

    chance: Array
    cost: Array


@dataclass(frozen=True)
class Game(ABC):
    """`lowest` is the least that counts as a bid: 0, or one tick."""

    roles: Sequence[Role]
    rule: Rule
    lowest: int

    @property
    def bidders(self) -> int:
        return sum(len(role.seats) for role in self.roles)

    @property
    @abstractmethod
    def effort(self) -> Effort: ...

    def table(self, role: Role, steps: int, bids: Array) -> BidTable:
        """Where bids are shaded, one at the value 0 rounds to no bid, but those just above it must not."""
        if self.rule == "bid" or (self.rule, role.name) == ("core", "local"):
            bids = np.where(role.table_values(steps) > 0, bids, 0.499 * self.lowest)
        return BidTable(*role.span, steps, bids)

    @abstractmethod
    def outcomes(self, bids: Array, favour: Array) -> Outcomes: ...

    @abstractmethod
    def curves(self, levels: Sequence[Array], shares: Sequence[Array]) -> list[Curves]:
        """For each role. `shares` holds each role's chance of each level, by unit. A bidder wins half of its ties."""


@dataclass(frozen=True)
class OneGood(Game):
    supply: int

    @property
    def effort(self) -> Effort:
        units = self.roles[0].units
        if self.rule == "bid":
            return [Effort(64, 512, 2), Effort(32, 96, 100), Effort(24, 96, 100)][units - 1]
        if self.rule == "uniform" and units > 1:
            return Effort(32, 256, 2000) if units == 2 else Effort(32, 192, 1500)
        # No bid sets its own price, so the best bids do not depend on the others', and a few turns find them.
        return Effort([64, 32, 16][units - 1], 256, 32)

    def outcomes(self, bids: Array, favour: Array) -> Outcomes:
        return outcomes.one_good(bids, self.supply, self.rule, favour)

    def chances(self, under: Array) -> Array:
        """Of winning each unit at each level, from the chance that a rival's bid for each unit lies `under` it.

        The k-th bid wins if at most `supply - k` rival bids beat it.
        """
        units, count = under.shape
        # The chance that exactly j of a rival's bids beat a level.
        exactly = np.maximum(np.diff(under, axis=0, prepend=0, append=1), 0)
        most = min(self.supply, self.bidders * units)
        total = np.zeros((most + units, count))
        total[0] = 1
        for _ in range(self.bidders - 1):
            before, total = total[:most], np.zeros_like(total)
            for j, chance in enumerate(exactly):
                total[j : j + most] += chance * before
        return np.vstack([total[:most].cumsum(axis=0)[::-1], np.zeros((units, count))])[:units]

    def curves(self, levels: Sequence[Array], shares: Sequence[Array]) -> list[Curves]:
        (bids,), (share,) = levels, shares
        units, chance = len(share), self.chances(share.cumsum(axis=1) - share / 2)
        chance[:, 0] = 0
        if self.rule == "bid":
            return [Curves(chance, chance * bids)]
        # Both payments are integrals of the chance over the bid. These sums are exact if every bid is on a level.
        under = np.zeros_like(chance)
        under[:, 1:] = ((chance[:, 1:] + chance[:, :-1]) / 2 * np.diff(bids)).cumsum(axis=1)
        cost = chance * bids - under
        if self.rule == "uniform":
            # A bid that loses or wins also lifts the price of the bidder's other units.
            cost[1:] += np.arange(1, units)[:, None] * (under[:-1] - under[1:])
        return [Curves(chance, cost)]


@dataclass(frozen=True)
class LocalGlobal(Game):
    @property
    def effort(self) -> Effort:
        return Effort(64, 128, 32 if self.rule == "vcg" else 1000)

    def outcomes(self, bids: Array, favour: Array) -> Outcomes:
        return outcomes.local_global(bids, self.rule, favour)

    def curves(self, levels: Sequence[Array], shares: Sequence[Array]) -> list[Curves]:
        near, wide, order, (by_sum, by_local, by_global) = _layout(*(own.tobytes() for own in levels))
        (local,), (rival,) = shares
        # For each pair of local bids: the chance that the global bid loses, and its mean if it does.
        beaten, mean = by_sum.below(rival, 0.5)
        chance = beaten @ local
        if self.rule == "bid":
            cost = chance * near
        else:
            # By VCG it pays what the global bid exceeds the other local one by.
            alone, alone_mean = by_local.below(rival, 0)
            vickrey = mean - alone_mean - (beaten - np.minimum(alone, beaten)) * near
            vickrey = np.where(beaten > alone, vickrey, 0)
            cost = (vickrey if self.rule == "vcg" else (mean + vickrey - vickrey.T) / 2) @ local
        wins, paid = by_global.below(np.outer(local, local).ravel()[order], 0.5)
        found = [np.array([chance, cost]), np.array([wins, wins * wide if self.rule == "bid" else paid])]
        for own in found:
            own[:, 0] = 0
        return [Curves(own[:1], own[1:]) for own in found]


class _Limits:
    """Where some limits fall among rising bids."""

    def __init__(self, bids: Array, limits: Array) -> None:
        slack = bids[-1] * 1e-13
        self._bids = bids
        self._under = np.searchsorted(bids, limits - slack)
        self._upto = np.searchsorted(bids, limits + slack, side="right")

    def below(self, shares: Array, ties: float) -> tuple[Array, Array]:
        """The chance that a bid lies below each limit, and the bid's mean with 0 in its place if it does not."""
        totals = np.zeros((2, len(shares) + 1))
        totals[:, 1:] = np.cumsum([shares, shares * self._bids], axis=1)
        chance, mean = (1 - ties) * totals.take(self._under, axis=1) + ties * totals.take(self._upto, axis=1)
        return chance, mean


@lru_cache(maxsize=1)
def _layout(*levels: bytes) -> tuple[Array, Array, NDArray[np.intp], list[_Limits]]:
    """What follows from the local and global levels alone, and so is the same in every turn."""
    # Between even levels a tie is half won. A lowest bid far under their step would win it all, so it counts as 0.
    near, wide = (np.where(own < own[2] / 3, 0, own) for own in map(np.frombuffer, levels))
    sums = near[:, None] + near
    order = np.argsort(sums, axis=None)
    return near, wide, order, [_Limits(wide, sums), _Limits(wide, near), _Limits(sums.ravel()[order], wide)]
