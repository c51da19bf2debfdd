"""A table with its headings, and the places in it as a user would name them."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from pydantic import Field

from protocol.errors import InputError, suggest
from protocol.frozen import UserTable
from scenarios.inputs.text import listing
from scenarios.sheets.rows import Cell, Row, is_empty, is_figure, letters, shown

T = TypeVar("T")

SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")

_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:[0-9]{3}|=.* \(never calculated\)")


class SheetOptions(UserTable):
    """Settles what a file leaves open."""

    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="Such as utf-8 or cp1250.")
    sheet: str | None = Field(None, description="Which sheet of a workbook.", coerce_numbers_to_str=True)
    header: bool = Field(True, description="Without a row of headings, the columns go by number, from 1.")
    rows: tuple[int, int] | None = Field(None, description="The first and last row to read, as the file numbers them.")
    spare: Literal["refuse", "skip"] = Field("refuse", description="What becomes of cells past the last heading.")


@dataclass(frozen=True)
class Sheet:
    """`titles` are the headings as written, or else the columns' numbers. `header` holds the same folded.

    `remarks` are rows of one cell, and `overlong` rows with cells past the last heading. `page` names the sheet if a
    workbook has several. `flag` shows how the user sets an option, such as `--set bids.{}=`.
    """

    name: str
    header_row: Row | None
    titles: list[str]
    header: list[str]
    delimiter: str | None
    page: str | None
    other_pages: Sequence[str]
    hidden: Set[int]
    options: SheetOptions
    flag: str
    rows: list[Row] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)
    overlong: list[Row] = field(default_factory=list)
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        """For work on all rows, which would otherwise be repeated for each auction in the sheet."""
        if key not in self._known:
            self._known[key] = work()
        found: T = self._known[key]
        return found

    def place(self, row: Row, column: int) -> str:
        return f"row {row.number}, column {self.title(column)} (cell {letters(column)}{row.number})"

    def title(self, column: int) -> str:
        title, number = self.titles[column], f"number {column + 1}"
        if not (self.header_row and title):
            return number
        return repr(title) + f" ({number})" * (self.titles.count(title) > 1)

    def titled(self, columns: Iterable[int], last: str = "and") -> str:
        return listing(list(map(self.title, columns)), last)

    def fault(self, row: Row, column: int, text: str) -> InputError:
        return InputError(f"{self.name}, {self.place(row, column)}: {text}")

    def named_twice(self, column: int) -> InputError:
        cure = f"Rename or remove one, or give the column's number, {column + 1}, in place of its name."
        return self.fault(self.header_row or self.rows[0], column, f"two columns have this name. {cure}")

    def label(self, row: Row, column: int) -> str:
        """A cell that names something."""
        text = shown(row.cells[column])
        if not text:
            raise self.fault(row, column, "the cell is empty. Fill it in on every row.")
        if text[0] in "#=E" and _ERROR.fullmatch(text):
            raise self.fault(row, column, f"{text!r} is a spreadsheet's error, and no name. Write the name.")
        return text

    def column(self, name: str) -> int:
        """By its heading as written, or else in any letter case, or else without its unit, or else by its number."""
        for wanted, names in (
            (name, self.titles),
            (_plain(name), map(_plain, self.titles)),
            (_plain(name), self.header),
        ):
            if found := [column for column, title in enumerate(names) if title == wanted and wanted]:
                if found[1:]:
                    raise self.named_twice(found[1])
                return found[0]
        if re.fullmatch("[1-9][0-9]{0,3}", name) and (column := int(name) - 1) < len(self.titles):
            if self.header_row and is_figure(self.titles[column]):
                cure = f"If this row is no header, say so: {self.flag.format('header')}false"
                raise self.fault(self.header_row, column, f"a number stands where a heading should. {cure}")
            return column
        numbers = f"Without a header, give its number, from 1 to {len(self.titles)}."
        cure = suggest(name, filter(None, self.titles)) if self.header_row else numbers
        raise InputError(f"{self.name} has no column {name!r}. {cure}")

    def key(self, column: int) -> str:
        """What a setting can call the column."""
        title = self.titles[column]
        return title if title and self.titles.count(title) == 1 else str(column + 1)

    def held(self, column: int, rows: Sequence[Row] | None = None) -> list[Cell]:
        """The cells that differ and are not empty, in the order of these rows or of all."""
        if rows is None or rows is self.rows:
            return self.once(("held", column), lambda: self.held(column, self.rows[:]))
        found = dict.fromkeys([row.cells[column] for row in rows])
        return [cell for cell in found if not is_empty(cell)]

    def has_cells(self, column: int) -> bool:
        return self.once(("has cells", column), lambda: not all(is_empty(row.cells[column]) for row in self.rows))

    def samples(self, most: int = 100) -> list[str]:
        """A line for each column, with the first cells in it that differ."""
        width = min(30, max(map(len, self.titles[:most])))
        lines = []
        for column, title in enumerate(self.titles[:most]):
            held = self.held(column)
            cells = [shown(cell)[:24] for cell in held[: 3 if held[4:] else 4]]
            more = f" | ... ({len(held):,} in all)" * (len(held) > len(cells))
            lines.append(f"{title[:60] or f'(number {column + 1})':{width}}  {' | '.join(cells) or '(empty)'}{more}")
        return lines + [f"... and {len(self.titles) - most:,} more"] * (len(self.titles) > most)


def _plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split()).rstrip(":*")


def without_unit(name: Cell) -> str:
    return re.sub(r"(?<=\S)\s*[(\[][^()\[\]]{0,20}[)\]]$", "", str(name).strip()[:1000])


def fold(name: Cell) -> str:
    """A heading without its letter case, its spacing, or a unit in brackets."""
    return _plain(without_unit(name))
