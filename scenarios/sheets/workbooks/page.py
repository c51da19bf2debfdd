"""One sheet of a workbook, as a spreadsheet shows it. Each format's reader fills one in."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_CELLS, MAX_COLUMNS, MAX_MERGED_CELLS, MAX_ROWS
from scenarios.inputs.text import assume, listing
from scenarios.sheets.rows import Cell, Percent, Row, letters, trimmed

# In a number format, quoted and escaped characters are only shown: such a % does not multiply by 100.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')

# Top, left, bottom and right, each counted from 1 and included.
Span = tuple[int, int, int, int]


@dataclass
class Page:
    """Hidden rows go by their numbers from 1, and hidden columns by their positions from 0."""

    rows: list[Row] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


class Book(Protocol):
    # Whether each sheet is visible, by its title.
    titles: dict[str, bool]

    def page(self, title: str) -> Page: ...


class Cells(dict[Any, Cell]):
    """The cell for each stored value. Most values recur, and are converted once."""

    def __missing__(self, value: Any) -> Cell:
        cell: Cell = Decimal(f"{value:.15g}") if isinstance(value, float) else trimmed(str(value))
        # True equals 1, and must not stand in for it.
        if not isinstance(value, bool):
            self[value] = cell
        return cell


def is_percent_format(code: str) -> bool:
    return "%" in _LITERALS.sub("", code)


def in_percent(cell: Cell) -> Cell:
    return Percent(f"{cell.scaleb(2):f}") if isinstance(cell, Decimal) else cell


def never_calculated(formula: str) -> str:
    """Read as empty or 0, such a formula would go unnoticed. As text, it is refused where it matters."""
    return f"={formula[:15]} (never calculated)"


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        cure = "Split it, or clear any stray cells far from the table."
        raise InputError(
            f"{name} reaches row {rows:,} and column {letters(columns - 1)}, and the limit is {limit}. {cure}"
        )


def with_merged(page: Page, name: str) -> list[Row]:
    """A merged cell holds for each row that has cells of its own, and a number also for each column."""
    if not page.merged:
        return page.rows
    rows = [Row(number, cells.copy()) for number, cells in page.rows]
    by_number = dict(rows)
    room, repeated = MAX_MERGED_CELLS, []
    for top, left, bottom, right in page.merged:
        shown = by_number.get(top, [])[left - 1 : left]
        if not shown or shown == [""]:
            continue
        # Text across columns is a title or a remark.
        filled = shown * (min(right, MAX_COLUMNS) - left + 1 if isinstance(shown[0], Decimal) else 1)
        numbers = range(top, min(bottom, rows[-1].number) + 1)
        room -= len(numbers) * len(filled)
        if room < 0:
            raise InputError(f"{name} is over the limit of {MAX_MERGED_CELLS:,} merged cells. Unmerge them.")
        covered = [by_number[number] for number in numbers if number in by_number]
        for cells in covered:
            cells += [""] * (left - 1 - len(cells))
            cells[left - 1 : left - 1 + len(filled)] = filled
        if isinstance(shown[0], Decimal) and len(covered) * len(filled) > 1:
            repeated.append(f"{letters(left - 1)}{top}:{letters(right - 1)}{bottom}")
    if repeated:
        assume(f"{name}: a merged number was read in full for each cell that it covers: {listing(repeated)}.")
    return rows
