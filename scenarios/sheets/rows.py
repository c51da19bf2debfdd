"""Rows of cells, and where among them a table starts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from decimal import Decimal
from typing import Any, NamedTuple

from protocol.errors import InputError
from protocol.progress import report_progress
from scenarios.inputs.limits import MAX_COLUMNS, MAX_ROWS

# A spreadsheet's numbers need no parsing, so they stay apart from text.
Cell = str | Decimal
IsHeader = Callable[[Sequence[Cell]], bool]

HEADER_WITHIN = 50
REPORT_ROWS = 10_000

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_FIGURE = re.compile(r"\W{0,3}\d[\d.,' ]*(?:[eE][+-]?\d+)?\W{0,3}")


class Percent(Decimal):
    """A number that a spreadsheet shows as a percentage: 4.1 for 4.1%."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """A file's rows. `page` names the sheet if a workbook has several, and `hidden` holds its hidden columns."""

    rows: list[Row]
    delimiter: str | None = None
    page: str | None = None
    other_pages: Sequence[str] = ()
    hidden: Set[int] = frozenset()
    header_first: bool = False


def tidy(rows: Iterable[tuple[int, list[Any]]], name: str) -> Iterator[Row]:
    """Without empty rows, and without empty cells after the last."""
    for number, cells in rows:
        while cells and not cells[-1] and is_empty(cells[-1]):
            cells.pop()
        if len(cells) > MAX_COLUMNS or (cells and number > MAX_ROWS):
            raise InputError(
                f"{name}, row {number}: the limit is {MAX_ROWS:,} rows of {MAX_COLUMNS:,} cells. Split it."
            )
        if not number % REPORT_ROWS:
            report_progress(f"Reading {name}: row {number:,}")
        if cells:
            yield Row(number, cells)


def is_empty(cell: Cell) -> bool:
    """Comparing a decimal with text is slow."""
    return not cell and isinstance(cell, str)


def visible(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text)


def trimmed(cell: str) -> str:
    """An accent can be stored in two ways, which would make two names of one."""
    return visible(unicodedata.normalize("NFC", cell)).strip()


def shown(cell: Cell) -> str:
    """The cell as one line of text."""
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:f}"


def letters(column: int) -> str:
    """As a spreadsheet names the column at this position from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def is_figure(cell: Cell) -> bool:
    """Whether the cell looks like a number, whichever number that is."""
    return isinstance(cell, Decimal) or bool(_FIGURE.fullmatch(cell[:100].strip()))


def table_size(rows: Sequence[Row]) -> tuple[int, int]:
    """How many rows have several cells, and how many cells most of those have."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return widths.total(), max(widths, key=lambda width: (widths[width], width), default=0)


def table_start(rows: Sequence[Row], is_header: IsHeader | None) -> tuple[int, bool]:
    """The position of the table's first row, and whether that is its header.

    It is the row with the headings sought, or else the first that is as wide as the table, unless that holds numbers.
    """
    top = rows[:HEADER_WITHIN]
    count, width = table_size(top)
    # Above a table of several columns, one cell is a title.
    top_of_table = [k for k, row in enumerate(top) if row.cells[1:] or not count]
    for k in top_of_table:
        if is_header and is_header(top[k].cells):
            return k, True
    start = next((k for k in top_of_table if len(top[k].cells) >= width), 0)
    if is_header and top and 3 * sum(map(is_figure, top[start].cells)) < len(top[start].cells):
        return start, True
    # A first bid may be shorter than the others.
    return next((k for k in top_of_table if k >= start or any(map(is_figure, top[k].cells))), 0), False
