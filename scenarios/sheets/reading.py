"""Finds the table in a text file, a workbook or a DataFrame, as people save them."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_CELLS
from scenarios.inputs.text import assume, decode, listing, noting
from scenarios.sheets.delimited import text_rows
from scenarios.sheets.frames import frame_rows, is_frame
from scenarios.sheets.numbers import is_number
from scenarios.sheets.rows import Cell, Grid, IsHeader, Row, is_empty, shown, table_size, table_start
from scenarios.sheets.sheet import Sheet, SheetOptions, fold
from scenarios.sheets.workbooks import is_workbook, workbook_rows

# The header is the first row with one name from each entry.
Needed = tuple[tuple[str, ...], ...]


def read_sheet(data: bytes, name: str, needed: Needed, options: SheetOptions, flag: str) -> Sheet:
    """The table under the header sought. Where no row is that header, the likeliest table, for the caller to judge."""
    own = SheetOptions.model_construct(**{key: getattr(options, key) for key in SheetOptions.model_fields})
    sheet, assumed = _parsed(data, name, needed, own, flag)
    for text in assumed:
        assume(text)
    return sheet


# One file is often read many times over, for other rows of it.
@lru_cache(maxsize=1)
def _parsed(data: bytes, name: str, needed: Needed, options: SheetOptions, flag: str) -> tuple[Sheet, list[str]]:
    def is_header(cells: Sequence[Cell]) -> bool:
        names = set(map(fold, cells))
        return bool(needed) and all(names.intersection(choices) for choices in needed)

    with noting(quiet=True) as assumed:
        sought = is_header if options.header else None
        grid = _grid(data, name, sought, options, flag)
        header, rows = _header_and_rows(grid, name, sought, options.rows)
        if not rows:
            cure = f"Check {flag.format('rows').removesuffix('=')}." if options.rows else "Add some under a header."
            raise InputError(f"{name} has {'a header and ' * bool(header)}no rows. {cure}")
        titles = _titles(header, rows, grid.delimiter)
        if len(rows) * len(titles) > MAX_CELLS:
            raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells, empty ones included. Split it.")
        folded = list(map(fold, titles))
        sheet = Sheet(
            name, header, titles, folded, grid.delimiter, grid.page, grid.other_pages, grid.hidden, options, flag
        )
        sheet.rows.extend(_body(sheet, rows))
        if lone := [f"{number} ({shown(cells[-1])[:40]!r})" for number, cells in sheet.remarks]:
            assume(f"{name}: rows that hold only one cell were left out: {listing(lone)}.")
    if not sheet.rows:
        raise InputError(f"{name} has {'a header and ' * bool(header)}no rows of several cells. Add some.")
    return sheet, assumed


def _grid(data: bytes, name: str, is_header: IsHeader | None, options: SheetOptions, flag: str) -> Grid:
    if is_frame(data):
        return frame_rows(data, name)
    if is_workbook(data):
        return workbook_rows(data, name, is_header, options.sheet, flag)
    text = decode(data, name, options.encoding, f"give the encoding: {flag.format('encoding')}cp1250")
    return text_rows(text, name, is_header)


def _header_and_rows(
    grid: Grid, name: str, is_header: IsHeader | None, span: tuple[int, int] | None
) -> tuple[Row | None, list[Row]]:
    """A span of rows may hold a table with a header of its own, or a part of the first table."""
    start, headed = (0, True) if grid.header_first else table_start(grid.rows, is_header)
    header = grid.rows[start] if headed and is_header and grid.rows else None
    rows = grid.rows[start + headed :]
    if span:
        rows = [row for row in (rows if is_header or headed else grid.rows) if span[0] <= row.number <= span[1]]
        if is_header and rows and is_header(rows[0].cells):
            header, *rows = rows
    elif not headed and (above := [str(row.number) for row in grid.rows[:start] if str(row.cells[0])[:1] != "#"]):
        assume(f"{name}: the rows above the table were left out: {listing(above)}.")
    return header, rows


def _titles(header: Row | None, rows: list[Row], delimiter: str | None) -> list[str]:
    """In a workbook no stray separator can have pushed cells past the header, so those are columns too."""
    if header and delimiter:
        return list(map(shown, header.cells))
    width = max(1, table_size(rows)[1]) if delimiter == " " else max(len(row.cells) for row in rows)
    if header:
        return [*map(shown, header.cells), *[""] * (width - len(header.cells))]
    return [str(number) for number in range(1, width + 1)]


def _body(sheet: Sheet, rows: list[Row]) -> Iterator[Row]:
    """Without lone remarks, or the header where it is repeated. Short rows are filled up."""
    width, spaced = len(sheet.header), sheet.delimiter == " "
    header = list(map(fold, sheet.header_row.cells)) if sheet.header_row else []
    # Folding is slow, so it is spared for rows that cannot be the header.
    word = header[-1].partition(" ")[0] if header else ""
    repeats = []
    for row in rows:
        number, cells = row
        if width > 1 and (len(cells) == 1 or (not cells[0] and all(map(is_empty, cells[:-1])))):
            if not str(cells[-1]).startswith("#"):
                sheet.remarks.append(row)
        elif len(cells) == len(header) and word in str(cells[-1]).casefold() and list(map(fold, cells)) == header:
            repeats.append(str(number))
        elif len(cells) == width:
            yield row
        elif spaced:
            what = f"row {number} has {len(cells)} cells between its spaces, and the table has {width} columns"
            raise InputError(f"{sheet.name}, {what}. Put quotes around a name that holds a space, and fill any gap.")
        elif len(cells) > width:
            sheet.overlong.append(row)
            yield row
        else:
            yield Row(number, [*cells, *[""] * (width - len(cells))])
    if repeats:
        assume(f"{sheet.name}: the rows were read as one table, though these repeat the header: {listing(repeats)}.")


def check_read(sheet: Sheet, rows: Sequence[Row], columns: Collection[int], numeric: Collection[int]) -> None:
    """Once it is known which columns are read, and which of them as numbers.

    A stray separator pushes a row's last cell out. So a remark after a last column of numbers is safe to leave out.
    """
    if hidden := sorted(sheet.hidden & set(columns)):
        cure = "Delete any that should not count."
        assume(f"{sheet.name}: hidden columns were read like the others: {sheet.titled(hidden)}. {cure}")
    width = len(sheet.header)
    for number, cells in sheet.overlong if sheet.options.spare == "refuse" else ():
        if width - 1 not in numeric or not is_number(cells[width - 1]) or any(map(_may_be_number, cells[width:])):
            raise _too_long(sheet, f"row {number} has {len(cells)} cells, and the header has {width}")
    if sheet.delimiter and not sheet.header_row and width - 1 not in columns and sheet.options.spare == "refuse":
        longest = [row for row in sheet.rows if not is_empty(row.cells[-1])]
        for row in (row for row in longest if 2 * len(longest) <= len(sheet.rows) and is_number(row.cells[-1])):
            raise _too_long(sheet, f"row {row.number} has {width} cells, and most rows have fewer")
    if spare := [str(row.number) for row in rows if len(row.cells) > width]:
        assume(f"{sheet.name}: cells past the last heading were left out, in rows {listing(spare)}.")


def _too_long(sheet: Sheet, what: str) -> InputError:
    cure = "If a cell holds the separator, put it in quotes. To leave out the cells at the end"
    return InputError(f"{sheet.name}, {what}. {cure}: {sheet.flag.format('spare')}skip")


def _may_be_number(cell: Cell) -> bool:
    return str(cell)[:1].isdigit() or is_number(cell)
