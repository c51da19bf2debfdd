"""Rows that sum up or repeat other rows, and would sway the auction if read as bids."""

import re
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate, pairwise

from protocol.errors import InputError
from scenarios.bid_sheets.roles import Roles
from scenarios.inputs.text import assume
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import Row, shown
from scenarios.sheets.sheet import Sheet, fold

_TOTALS = ("total", "totals", "sum", "grand total")
_AVERAGES = ("average", "mean", "weighted average")
_SUM = re.compile(
    r"(?:grand )?(?:tota+l[es]?|sum(?:me|ma|a)?|gesamt\w*|all|overall)(?: (?:bid|bidder|offer|quantity|volume)s?)?"
)
_SUBTOTAL = "this seems to sum up other rows. Delete such rows, or rename the bidder if it is one."


def _labels(roles: Roles, row: Row) -> set[str]:
    """Where no column names the bidders, any may hold the word."""
    return set(map(fold, row.cells if roles.bidder is None else [row.cells[roles.bidder]]))


def is_total_row(roles: Roles, row: Row) -> bool:
    return not _labels(roles, row).isdisjoint(_TOTALS)


def without_totals(sheet: Sheet, roles: Roles, numbers: Numbers, rows: list[Row]) -> list[Row]:
    for column in roles.others(sheet) if roles.bidder is None else [roles.bidder]:
        _refuse_subtotals(sheet, column, rows)
    if _labels(roles, rows[-1]).intersection(_AVERAGES):
        assume(f"{sheet.name}, row {rows[-1].number} was read as a bid. Remove it if it is an average.")
    _warn_of_copies(sheet, rows)
    rows = _without_last_total(sheet, roles, numbers, rows)
    if roles.quantity is None or not rows[2:]:
        return rows
    quantities = [quantity or 0 for quantity in numbers.column(rows, roles.quantity, "quantity")]
    if roles.bidder is not None:
        _refuse_group_sums(sheet, roles.bidder, rows, quantities)
    _refuse_inner_total(sheet, roles, rows, quantities)
    return _without_sum(sheet, roles, rows, quantities)


def _warn_of_copies(sheet: Sheet, rows: list[Row]) -> None:
    """A few rows tell whether the table was pasted or scraped twice."""
    tried = rows[:: 1 + len(rows) // 5]
    copies = ([row.number for row in rows if row.cells == own.cells] for own in tried)
    if len(rows) >= 4 and (first := next(copies))[1:] and all(numbers[1:] for numbers in copies):
        assume(f"{sheet.name}: rows seem to stand twice, as {first[0]} and {first[1]} do. Each was read as a bid.")


def _refuse_subtotals(sheet: Sheet, column: int, rows: list[Row]) -> None:
    """A spreadsheet heads the subtotal of North's rows `North Total`."""
    held = [cell for cell in sheet.held(column, rows) if isinstance(cell, str)]
    totals = {cell: shown(cell).casefold() for cell in held if "total" in cell.casefold()}
    names = {shown(cell).casefold() for cell in sheet.held(column, rows)} if totals else set()
    for cell, name in totals.items():
        if re.search(r"\bsub[ -]?total\b", name) or (name.endswith(" total") and name.removesuffix(" total") in names):
            raise sheet.fault(next(row for row in rows if row.cells[column] == cell), column, _SUBTOTAL)


def _without_last_total(sheet: Sheet, roles: Roles, numbers: Numbers, rows: list[Row]) -> list[Row]:
    """A firm can be called Total, so a last row of that name is a bid unless its quantity is the sum, or no number."""
    *above, last = rows
    if not above or not is_total_row(roles, last):
        return rows
    read = numbers.quantity if roles.quantity_columns else numbers.amount
    column = (roles.quantity_columns or roles.value_columns)[0]
    total = sum(read(row, column) or 0 for row in above)
    with suppress(InputError):
        if read(last, column) not in (None, total):
            assume(f"{sheet.name}, row {last.number} is not the sum, so it was read as a bid. Remove it if it is none.")
            return rows
    assume(f"{sheet.name}, row {last.number} was taken for a total and left out. If it is a bidder, move it up.")
    return above


def _without_sum(sheet: Sheet, roles: Roles, rows: list[Row], quantities: list[int | Decimal]) -> list[Row]:
    """A first or last row whose quantity is the sum of the others. By chance that is common among few small numbers."""
    total = sum(quantities)
    for k in (k for k in (len(rows) - 1, 0) if total and 2 * quantities[k] == total):
        place, labels = f"{sheet.name}, row {rows[k].number}", _labels(roles, rows[k])
        if any(_SUM.fullmatch(label) for label in labels):
            assume(f"{place} was taken for a total and left out. If it is a bidder, move it among the others.")
            return rows[:k] + rows[k + 1 :]
        if rows[3:] and total > 2 * len(rows):
            cure = "If it is a total, leave it out with bids.rows."
            assume(f"{place} was read as a bid, though its quantity is the sum of the others. {cure}")
    return rows


def _refuse_inner_total(sheet: Sheet, roles: Roles, rows: list[Row], quantities: list[int | Decimal]) -> None:
    """Further rows may follow a total, and they may be bids or more of the summary."""
    for k, above in enumerate(accumulate(quantities[:-2]), 1):
        if k > 1 and above and quantities[k] == above and any(map(_SUM.fullmatch, _labels(roles, rows[k]))):
            span = f"--set 'bids.rows=[{rows[0].number},{rows[k - 1].number}]'"
            cure = f"To read only those: {span}. If it is a bidder, move it up."
            raise InputError(f"{sheet.name}, row {rows[k].number} seems to sum up the rows above it. {cure}")


def _refuse_group_sums(sheet: Sheet, column: int, rows: list[Row], quantities: list[int | Decimal]) -> None:
    """Subtotals in any language: each adds the same word to the name above it, and sums that bidder's quantities."""
    found: dict[str, list[Row]] = {}
    run: int | Decimal = 0
    for (above, row), (earlier, quantity) in zip(pairwise(rows[:1000]), pairwise(quantities), strict=False):
        name, label, run = shown(above.cells[column]), shown(row.cells[column]), run + earlier
        if label != name:
            if run == quantity and name and (word := re.fullmatch(rf"{re.escape(name)} (\D{{4,}})", label)):
                found.setdefault(word[1], []).append(row)
            run = 0
    for own in (own for own in found.values() if own[1:]):
        raise sheet.fault(own[0], column, _SUBTOTAL)
