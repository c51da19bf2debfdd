"""The bids that fictitious play tries: even steps where the bids are, and ever wider ones beyond."""

from collections.abc import Sequence
from math import ceil, floor, log2
from typing import NamedTuple

import numpy as np

from bidders.bid_table import Array, BidTable
from scenarios.learning.games import Effort, Game, Role


class Window(NamedTuple):
    """A range of bids for one good."""

    low: float
    high: float

    def suits(self, bids: "Window") -> bool:
        """Whether it holds these bids, and they fill a good part of it."""
        width = self.high - self.low
        inside = self.low - width / 64 <= bids.low and bids.high <= self.high + width / 64
        return inside and bids.high - bids.low > width / 2


def window_of(game: Game, tables: Sequence[BidTable]) -> Window:
    """Around all but the bids at the reserve, which every grid has. A winner who pays less may bid any value."""
    low, high = game.roles[0].span
    bids = np.concatenate([table.rows.ravel() / role.size for role, table in zip(game.roles, tables, strict=True)])
    bids = np.append(bids[bids > game.lowest], [low, high] * (game.rule != "bid"))
    return Window(bids.min(), bids.max()) if len(bids) and np.ptp(bids) else Window(low, high)


def levels_in(window: Window, game: Game, role: Role, effort: Effort) -> Array:
    """No bid, the lowest, and the grid. Its step is the values' span over a power of two, so the truth lies on it."""
    low, high = role.span
    start, stop = role.size * window.low, role.size * window.high
    step = (high - low) / effort.bids * 2.0 ** ceil(log2((stop - start) / (high - low) / 1.25))
    margin = effort.bids // 8
    first, last = floor((start - low) / step) - margin, ceil((stop - low) / step) + margin
    beyond = np.rint(1.3 ** np.arange(log2(high / step + 1) / log2(1.3)))
    grid = low + step * np.concatenate([first - beyond, np.arange(first, last + 1), last + beyond])
    if game.rule != "bid" and step > (high - low) / effort.table:
        grid = np.append(grid, role.table_values(effort.table))
    grid = np.unique(grid[(grid > 0) & (grid <= high + step / 1024)])
    return np.concatenate([[0, min(game.lowest, grid[0] / 4)], grid])
