"""A bidder's history as arrays, to compare one observation with all others at once.

For observations s and t, c(s, t) is the minimum of (p_t - p_s) . x over the bundles x of piece s.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocol.demand import Piece, Price

Array = NDArray[Any]

# Sums and differences of numbers below this size cannot wrap in 64 bits.
_SAFE = 2**60


def exact(values: Array, bound: int) -> Array:
    """The values in a type that can hold results up to `bound`."""
    return values if bound < _SAFE else values.astype(object, copy=False)


def scalar(number: int) -> Array:
    """Left to itself, numpy would hold 2**63 unsigned, and turn a difference with it into a float."""
    return np.array([number], dtype=np.int64 if abs(number) < _SAFE else object)


@lru_cache(maxsize=1024)
def _row(price: Price) -> tuple[Array, int]:
    """After a 0 for nothing, and with its largest entry. Every bidder is quoted the same prices."""
    largest = max(map(abs, price), default=0)
    return np.array((0, *price), dtype=np.int64 if largest < _SAFE else object), largest


def table_of(prices: Iterable[Price]) -> tuple[Array, int]:
    """A row for each, and the largest entry."""
    rows, largest = zip(*map(_row, prices), strict=True)
    return np.array(rows), max(largest)


class Column:
    """An array of integers that grows at the end, and leaves 64 bits behind when it must."""

    def __init__(self) -> None:
        self._cells: Array = np.zeros(16, dtype=np.int64)
        self.values = self._cells[:0]
        self.largest = 0

    def extend(self, values: Sequence[int] | Array, largest: int | None = None) -> None:
        start, end = len(self.values), len(self.values) + len(values)
        cells, largest = self._cells, max(map(abs, values)) if largest is None else largest
        if largest > self.largest:
            self.largest, cells = largest, exact(cells, largest)
        if end > len(cells):
            cells = np.concatenate([cells, np.zeros(end, dtype=cells.dtype)])
        cells[start:end] = values
        self._cells, self.values = cells, cells[:end]


class Prices:
    """The price of each option in each observation."""

    def __init__(self) -> None:
        self._cells = Column()
        self._width = 1

    @property
    def count(self) -> int:
        return len(self._cells.values) // self._width

    def add(self, price: Sequence[int]) -> None:
        self._widen(len(price))
        self._cells.extend([*price, *[0] * (self._width - len(price))])

    def add_all(self, table: Array, largest: int) -> None:
        self._widen(table.shape[1] - 1)
        self._cells.extend(table[:, 1:].ravel(), largest)

    def table(self, width: int) -> Array:
        self._widen(width)
        return self._cells.values.reshape(-1, self._width)

    def _widen(self, width: int) -> None:
        """A package named just now had no markup before."""
        if width > self._width:
            rows, self._cells = self._cells.values.reshape(-1, self._width).tolist(), Column()
            for row in rows:
                self._cells.extend(row + [0] * (width - self._width))
            self._width = width

    def costs_of(self, price: Sequence[int], piece: Piece) -> Array:
        """c(s, t) for the given s and every stored t."""
        bound = (self._cells.largest + max(price, default=0) + 1) * (piece.hi + 1)
        table = exact(self.table(len(price)), bound)
        costs: Array = np.zeros(len(table), dtype=table.dtype)
        for quantity, goods, optional in piece:
            rise = table[:, goods[0]] - price[goods[0]]
            for good in goods[1:]:
                rise = np.minimum(rise, table[:, good] - price[good])
            costs += quantity * (np.minimum(rise, 0) if optional else rise)
        return costs


class Pieces:
    """The blocks of each observation, flattened. Option 0 is nothing, which is always free."""

    def __init__(self) -> None:
        self._options, self._prices = Column(), Column()
        self._block_starts, self._quantities = Column(), Column()
        self._piece_starts = Column()
        self._largest = 0

    def add(self, price: Sequence[int], piece: Piece) -> None:
        self._piece_starts.extend([len(self._quantities.values)])
        self._largest = max(self._largest, piece.hi)
        options: list[int] = []
        starts = []
        for _, goods, optional in piece or [(0, (), True)]:
            starts.append(len(self._options.values) + len(options))
            options += [good + 1 for good in goods] + [0] * optional
        self._block_starts.extend(starts)
        self._quantities.extend([block.quantity for block in piece] or [0])
        self._options.extend(options)
        self._prices.extend([price[option - 1] if option else 0 for option in options])

    def costs_at(self, price: Sequence[int]) -> Array:
        """c(s, t) for every stored s and the given t."""
        if not len(self._piece_starts.values):
            return np.zeros(0, dtype=np.int64)
        costs: Array = self.costs_at_each(*table_of([tuple(price)]))[0]
        return costs

    def costs_at_each(self, table: Array, largest: int) -> Array:
        """c(s, t) with a row for each given t, and a column for every stored s."""
        now = exact(table, (self._prices.largest + largest + 1) * (self._largest + 1))
        rises = now.take(self._options.values, axis=1) - self._prices.values
        least = np.minimum.reduceat(rises, self._block_starts.values, axis=1)
        costs: Array = np.add.reduceat(least * self._quantities.values, self._piece_starts.values, axis=1)
        return costs
