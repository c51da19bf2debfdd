"""The rows of one auction, from a sheet that may hold several."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from protocol.errors import InputError, suggest
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.questions import Question, column_key, which
from scenarios.bid_sheets.roles import Roles
from scenarios.bid_sheets.totals import is_total_row
from scenarios.inputs.text import assume, listing
from scenarios.sheets.rows import Cell, Row, shown
from scenarios.sheets.sheet import Sheet

TWO_SIDES = "bids to buy and offers to sell"

_BIDS = {"buy", "buyer", "buying", "purchase", "bid", "demand"}
_OFFERS = {"sell", "seller", "selling", "ask", "offer", "supply"}
_CURRENCY = re.compile("[A-Z]{3}(?:/.*)?")
_FLOAT = re.compile(r"^(-?[0-9]+)[.,]00?$")


def key_of(cell: Cell) -> str:
    """Letter case does not tell cells apart, nor does the .0 that a table of floats adds."""
    text = shown(cell)
    return (_FLOAT.sub(r"\1", text) if text.endswith("0") else text).casefold()


def distinct(sheet: Sheet, rows: Sequence[Row], column: int) -> list[str]:
    """What the column holds, in the order of the rows."""
    found: dict[str, str] = {}
    for cell in sheet.held(column, rows):
        found.setdefault(key_of(cell), shown(cell))
    return list(found.values())


def are_offers(rows: Sequence[Row], column: int) -> bool:
    """Whether the column marks every row as an offer to sell. The last may be a total."""
    return all(key_of(row.cells[column]) in _OFFERS for row in rows[:-1] or rows)


def _has_both_sides(sheet: Sheet, rows: Sequence[Row], column: int) -> bool:
    """Alone, a sale or a letter may mean anything. Beside its opposite, it is a side."""
    if key_of(rows[0].cells[column]) not in _BIDS | _OFFERS | {"sale", "b", "s"}:
        return False
    held = set(map(key_of, sheet.held(column, rows)))
    return held == {"b", "s"} or bool(held & _BIDS and held & {*_OFFERS, "sale"})


def _has_currencies(sheet: Sheet, rows: Sequence[Row], column: int) -> bool:
    """Several codes of three capitals, such as AMD or EUR/MWh, with a well-known one somewhere in the column."""
    first = rows[0].cells[column]
    if first != "" and not _CURRENCY.fullmatch(str(first)):
        return False
    codes = {str(cell)[:3] for cell in sheet.held(column, rows) if _CURRENCY.fullmatch(str(cell))}
    return len(codes) > 1 and any(str(cell)[:3] in ("USD", "EUR", "GBP", "CHF", "JPY") for cell in sheet.held(column))


def _by_key(sheet: Sheet, rows: Sequence[Row], column: int) -> dict[str, list[Row]]:
    def grouped() -> dict[str, list[Row]]:
        keys, found = {cell: key_of(cell) for cell in sheet.held(column, rows)}, dict[str, list[Row]]()
        for row in rows:
            found.setdefault(keys.get(row.cells[column], ""), []).append(row)
        return found

    return sheet.once(("by key", column), grouped) if rows is sheet.rows else grouped()


def matching(sheet: Sheet, where: Mapping[int, str]) -> list[Row]:
    """There must be a row."""
    rows = sheet.rows
    for column, wanted in where.items():
        if not (found := _by_key(sheet, rows, column).get(key_of(wanted))):
            held = distinct(sheet, rows, column)
            cure = f"It has {listing(list(map(repr, held)))}." if held else suggest(wanted, held)
            others = " that the other conditions pick" * (rows is not sheet.rows)
            raise InputError(f"{sheet.name}: no row{others} has {wanted!r} under {sheet.title(column)}. {cure}")
        rows = found
    return rows


def picked(sheet: Sheet, roles: Roles) -> list[Row]:
    """The rows that `bids.where` asks for, which must be those of one auction."""
    for column, wanted in roles.where.items():
        if wanted:
            _check_filled(sheet, roles, column)
    rows = matching(sheet, roles.where)
    _check_remarks(sheet, rows)
    others = roles.others(sheet)
    for column in sorted(others, key=lambda column: not headings.names_auctions(sheet.titles[column])):
        if what := _several(sheet, roles, rows, column):
            raise ask_which(sheet, rows, column, what.format(len(distinct(sheet, rows, column))))
    return rows


def ask_which(
    sheet: Sheet, rows: Sequence[Row], column: int, what: str, by_cells: bool = False, ignore: int | None = None
) -> Question:
    """`what` says how the column splits the rows. To pool them, the user leaves it out, or else `ignore`."""
    held, pooled = distinct(sheet, rows, column), sheet.key(column if ignore is None else ignore)
    text = (
        f"Column {sheet.title(column)} {what}: {listing([cell[:60] for cell in held], most=5)}. Pick one with "
        f"bids.where, or if the rows belong together, add {pooled!r} to the list bids.ignore in its place."
    )
    settings = {column_key(sheet, "bids.where", column): which(sheet, column, held[0])}
    return Question(sheet, text, settings, by_cells=by_cells, of_sides=TWO_SIDES in what)


def _check_filled(sheet: Sheet, roles: Roles, column: int) -> None:
    """People name an auction on its first row only, and the rows under it would be lost."""
    title = sheet.titles[column]
    empty = [row for row in _by_key(sheet, sheet.rows, column).get("", ()) if not is_total_row(roles, row)]
    if empty and (headings.names_auctions(title) or headings.names_goods(title) or _may_split(title)):
        own = {row.number for row in _by_key(sheet, sheet.rows, column).get(key_of(roles.where[column]), ())}
        gaps = {row.number for row in empty}
        for row in (row for above, row in pairwise(sheet.rows) if above.number in own and row.number in gaps):
            raise sheet.fault(row, column, "the cell is empty, so the row is in no auction. Fill it in on every row.")
    if empty:
        numbers = listing([str(row.number) for row in empty])
        assume(f"{sheet.name}: rows with nothing under {sheet.title(column)} were left out: {numbers}.")


def _may_split(title: str) -> bool:
    return headings.names_days(title) or headings.names_lots(title) or headings.names_parts(title)


def _check_remarks(sheet: Sheet, rows: list[Row]) -> None:
    for number, cells in sheet.remarks:
        if rows[0].number < number < rows[-1].number and headings.starts_auction(text := shown(cells[-1])):
            cure = "Name each row's auction in a column, and pick one with bids.where. If there is one, delete the row."
            raise InputError(f"{sheet.name}, row {number}: {text[:40]!r} seems to start another auction. {cure}")


def _several(sheet: Sheet, roles: Roles, rows: list[Row], column: int) -> str | None:
    """How the column splits these rows, if it may split them into auctions."""
    title = sheet.titles[column]
    if headings.names_auctions(title):
        return "names {:,} auctions or rounds" if distinct(sheet, rows, column)[1:] else None
    if headings.names_goods(title) and not roles.by_package and roles.good is None and set(roles.values) <= {""}:
        goods = "names {:,} goods, which bids.columns.good would put in one auction"
        return goods if distinct(sheet, rows, column)[1:] else None
    if headings.names_currencies(title):
        return "names {:,} currencies" if distinct(sheet, rows, column)[1:] else None
    if _has_currencies(sheet, rows, column):
        return "names {:,} currencies"
    if _has_both_sides(sheet, rows, column):
        return f"marks both {TWO_SIDES}"
    if not _may_split(title):
        return None
    groups: dict[str, set[object]] = {}
    for row in rows:
        groups.setdefault(key_of(row.cells[column]), set()).add(roles.bidder_of(row))
    groups.pop("", None)
    contests = sum(len(bidders) > 1 for bidders in groups.values())
    recurs = sum(map(len, groups.values())) > len(set().union(*groups.values()))
    if len(groups) < 2 or not contests:
        return None
    if headings.names_lots(title) or (contests > 1 and headings.names_days(title)):
        return "may name {:,} auctions"
    # A column that only describes bidders has each of them under one value.
    return "may name {:,} auctions" if recurs and (contests > 1 or len(groups) == 2) else None
