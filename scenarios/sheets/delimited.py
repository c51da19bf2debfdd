"""Rows from text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice, pairwise

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_ROWS
from scenarios.sheets.rows import HEADER_WITHIN, Grid, IsHeader, Row, is_figure, table_size, tidy, visible

DELIMITERS = ",;\t|"

_COMMENT = re.compile(r"\s*[#%](?![0-9])")


def text_rows(text: str, name: str, is_header: IsHeader | None) -> Grid:
    """The delimiter is whichever one makes the header appear, or else the largest table."""
    if text.rstrip().count("\n") >= MAX_ROWS:
        raise InputError(f"{name} is over the limit of {MAX_ROWS:,} rows. Split it.")
    text, tops = visible(text), {}
    for delimiter in DELIMITERS:
        tops[delimiter] = _top(text, name, delimiter)
        if is_header and any(row.cells[1:] and is_header(row.cells) for row in tops[delimiter]):
            break
    else:
        # Commas come last, since they also stand inside numbers.
        delimiter = max(reversed(DELIMITERS), key=lambda delimiter: table_size(tops[delimiter]))
        if _is_spaced(_top(text, name, " "), tops[delimiter], delimiter):
            delimiter = " "
    return Grid(_rows(text, name, delimiter), delimiter)


def _is_spaced(spaced: list[Row], other: list[Row], delimiter: str) -> bool:
    """Names hold spaces too, so spaces count only where no other delimiter makes an even table.

    Commas that all stand between digits may be decimal ones, and make no table by themselves.
    """

    def evenness(rows: list[Row]) -> int:
        _, width = table_size(rows)
        return sum(len(row.cells) == width for row in rows)

    in_numbers = delimiter == "," and all(
        str(left)[-1:].isdigit() and str(right)[:1].isdigit() for row in other for left, right in pairwise(row.cells)
    )
    if in_numbers or delimiter == "\t":
        return evenness(spaced) > evenness(other) or (in_numbers and table_size(spaced) >= table_size(other))
    return 2 * table_size(other)[0] < evenness(spaced)


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """Between spaces, the words of a comment would pass for cells."""
    lines = io.StringIO(text)
    if delimiter != " ":
        return lines
    return ("\n" if _COMMENT.match(line) else line.replace("\t", " ").strip(" ") for line in lines)


def _top(text: str, name: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True)
    # What is too wide under one delimiter may fit under the next.
    with suppress(csv.Error, InputError):
        rows.extend(islice(tidy(enumerate(([*map(str.strip, cells)] for cells in reader), 1), name), HEADER_WITHIN))
    return rows


@lru_cache(maxsize=1)
def _rows(text: str, name: str, delimiter: str) -> list[Row]:
    return list(tidy(_records(text, name, delimiter), name))


def _records(text: str, name: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the line on which it starts."""
    # The empty line at the end makes a quote that is still open there span two lines.
    lines = [*_lines(text, delimiter), "\n"]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                _check_quotes(lines[start : reader.line_num], cells, delimiter)
            yield start + 1, [*map(str.strip, cells)]
            start = reader.line_num
    except csv.Error:
        cure = 'Remove it, or write the cell in quotes with its own quotes doubled, as in "5"" pipe".'
        raise InputError(
            f"{name}, row {start + 1}: a quote opens here and takes in the rows up to {reader.line_num}. {cure}"
        ) from None


def _check_quotes(lines: list[str], cells: list[str], delimiter: str) -> None:
    """A cell may hold line breaks, if its quotes close properly and its lines are not rows in their own right."""
    list(csv.reader((line.rstrip(" \n") for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True))
    figures = {column for column, cell in enumerate(cells) if is_figure(cell)}

    def is_row(line: str) -> bool:
        parts = line.split(delimiter)
        return len(parts) >= (2 if len(cells) == 2 else 3) and any(
            is_figure(part) for column, part in enumerate(parts) if column in figures or not figures
        )

    if sum(map(is_row, lines)) > bool(figures):
        raise csv.Error
