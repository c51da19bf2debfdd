"""A bid function as a table. It is read the same way when it is learnt, measured and played."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

NO_BID = -1


@cache
def knots(steps: int, units: int) -> Array:
    """The table's rows: each never-rising list of so many whole numbers from 0 to `steps`, in rising order."""
    return np.array(sorted(row[::-1] for row in combinations_with_replacement(range(steps + 1), units)))


def _falling_order(rows: Array) -> Array:
    """Equal entries keep their order. numpy takes long to sort many short rows."""
    if rows.shape[1] > 2:
        return np.argsort(-rows, axis=1, kind="stable")
    return np.arange(rows.shape[1]) ^ (rows[:, :1] < rows[:, -1:])


class BidTable:
    """For each row of `knots`, the bids at the values that lie so many steps from `low` towards `high`.

    Values and bids are ticks beyond the reserve. Between rows they are interpolated on triangles, which keeps a
    bidder's bids in order and a straight line straight. Beyond the table's ends they are in proportion.
    """

    def __init__(self, low: float, high: float, steps: int, rows: Array | Sequence[Sequence[float]]) -> None:
        self.low, self.high, self.steps = low, high, steps
        self.rows = np.asarray(rows, dtype=float)
        self.units = self.rows.shape[1]
        self._strides = (steps + 1) ** np.arange(self.units)[::-1]
        self._cube = np.zeros(((steps + 1) ** self.units, self.units))
        self._cube[knots(steps, self.units) @ self._strides] = self.rows

    def smooth(self, values: Array) -> Array:
        """For each row of never-rising values, the bids before rounding."""
        values = np.maximum(values, 0)
        inside = np.clip(values, self.low, self.high)
        place = (inside - self.low) * (self.steps / (self.high - self.low))
        corner = np.minimum(place.astype(np.int64), self.steps - 1)
        # The triangle is walked from its lowest corner, along the axes in order of how far the point lies on them.
        order = _falling_order(place - corner)
        shares = np.take_along_axis(place - corner, order, axis=1)
        index = corner @ self._strides
        bids: Array = self._cube.take(index, axis=0)
        last = bids
        for axis in range(self.units):
            index = index + self._strides.take(order[:, axis])
            reached = self._cube.take(index, axis=0)
            bids, last = bids + shares[:, axis, None] * (reached - last), reached
        bids *= np.divide(values, inside, out=np.ones(values.shape), where=inside > 0)
        for unit in range(1, self.units):
            np.minimum(bids[:, unit], bids[:, unit - 1], out=bids[:, unit])
        return bids

    def bids(self, values: Array) -> Array:
        """In whole ticks. A unit worth less than the reserve gets `NO_BID`."""
        return np.where(values < 0, NO_BID, np.rint(self.smooth(values)).astype(np.int64))
