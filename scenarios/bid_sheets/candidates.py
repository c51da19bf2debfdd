"""The columns that could have a role, by their headings and their cells."""

import re
import shlex
from collections.abc import Callable, Iterable, Sequence

from scenarios.bid_sheets import headings
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, set_option
from scenarios.bid_sheets.roles import Roles
from scenarios.sheets.numbers import is_number
from scenarios.sheets.rows import Cell
from scenarios.sheets.sheet import Sheet


def among(sheet: Sheet, columns: Iterable[int], test: Callable[[str], bool]) -> list[int]:
    return [column for column in columns if sheet.header_row and sheet.titles[column] and test(sheet.titles[column])]


def known(sheet: Sheet, free: Sequence[int], first: Sequence[str], second: Sequence[str] = ()) -> list[int]:
    """The columns with the first of the usual headings that the sheet has, or else those with any of the others."""
    for names in (*([name] for name in first), second):
        if found := [column for column in free if sheet.header[column] in names]:
            return found
    return []


def with_numbers(sheet: Sheet, columns: Iterable[int]) -> list[int]:
    """One number is enough, so that a mistyped cell is an error and does not hide its column."""

    def any_in(cells: Iterable[Cell]) -> bool:
        return any(is_number(cell) or str(cell).startswith("=") for cell in cells)

    return [k for k in columns if any_in([sheet.rows[0].cells[k]]) or any_in(sheet.held(k))]


def is_text(sheet: Sheet, column: int) -> bool:
    """Words only. One number among them makes it a good, so that a mistyped value is an error and not dropped."""
    cells = sheet.held(column)
    return any(re.search(r"[^\W\d]{2}", str(cell)) for cell in cells) and not any(
        re.match(r"\W{0,3}\d|=", str(cell)) or is_number(cell) for cell in cells
    )


def free_columns(sheet: Sheet, roles: Roles, asked: Asked) -> list[int]:
    """A column that only a trial has taken is still a candidate for other roles."""
    free = sorted({*roles.others(sheet), *asked.guessed})
    return [column for column in free if sheet.has_cells(column) and not headings.names_auctions(sheet.titles[column])]


def unknown(found: Sequence[int], role: str) -> str:
    return f"Several headings speak of the {role}." if found[1:] else f"No heading says which column is the {role}."


def ask_several(sheet: Sheet, role: str, text: str, columns: Sequence[int]) -> Question:
    """For a role that takes a list of columns. The columns of `steps` go in pairs."""
    key, names = f"bids.columns.{role}", [sheet.key(column) for column in columns]
    listed = [names[k : k + 2] for k in range(0, len(names), 2)] if role == "steps" else names
    other = "value" if role == "goods" else "quantity"
    text = f"{text}: {shlex.join(set_option(key, listed))}. Otherwise set bids.columns.{other} in its place."
    return Question(
        sheet, text, {key: Placeholder(f"{role.upper().removesuffix('S')}_COLUMNS", listed)}, guessed=columns
    )
