"""Quantities that include those of the better bids before them, as curves of supply and demand do."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from protocol.ticks import EXACT
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.questions import Placeholder, Question
from scenarios.bid_sheets.roles import Roles, given
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import Row
from scenarios.sheets.sheet import Sheet


def ask_cumulative(sheet: Sheet, roles: Roles, numbers: Numbers, rows: Sequence[Row]) -> None:
    """For a scenario that does not set `bids.cumulative`."""
    columns = roles.quantity_columns
    if named := [column for column in columns if headings.is_cumulative(sheet.titles[column])]:
        why = f"The quantities are headed {sheet.titled(named)}"
    elif roles.steps and _only_rise(numbers, rows, columns):
        why = "The quantities never fall from one step to the next"
    else:
        return
    why += ", so they may be running totals."
    if not roles.steps and _has_rivals(sheet, roles, rows):
        raise _ask_whose(sheet, why)
    text = f"{why} Set bids.cumulative=true if each includes the steps before it, or false if each adds to them."
    raise Question(sheet, text, {"bids.cumulative": Placeholder("TRUE_OR_FALSE", False)}, by_cells=not named)


def _has_rivals(sheet: Sheet, roles: Roles, rows: Sequence[Row]) -> bool:
    return roles.bidder is not None and len(sheet.held(roles.bidder, rows)) > 1


def _ask_whose(sheet: Sheet, why: str) -> Question:
    text = (
        f"{why} Set bids.cumulative=bidder if each includes that bidder's better bids, market if it includes "
        "everyone's, or false if it includes none."
    )
    return Question(sheet, text, {"bids.cumulative": Placeholder("BIDDER_MARKET_OR_FALSE", False)})


def _only_rise(numbers: Numbers, rows: Sequence[Row], columns: Sequence[int]) -> bool:
    rises = False
    for row in rows:
        for first, second in pairwise(filter(None, (numbers.quantity(row, column) for column in columns))):
            if second < first:
                return False
            rises = rises or second > first
    return rises


def added_by_row(
    sheet: Sheet, roles: Roles, numbers: Numbers, rows: Sequence[Row], column: int, whose: bool | str
) -> dict[int, Decimal]:
    """What each row adds to its curve, by the row's number. `whose` is the setting `bids.cumulative`."""
    if whose is True and _has_rivals(sheet, roles, rows):
        raise _ask_whose(sheet, "The running totals are those of several bidders.")
    curves: dict[tuple[str, ...], list[tuple[int | Decimal, Row]]] = {}
    for row in rows:
        if total := numbers.quantity(row, column):
            key = tuple(sheet.label(row, k) for k in given(None if whose == "market" else roles.bidder, roles.good))
            curves.setdefault(key, []).append((total, row))
    added = {}
    for curve in curves.values():
        curve.sort(key=lambda point: point[0])
        for (before, _), (total, row) in pairwise([(0, curve[0][1]), *curve]):
            if total == before:
                cure = "Keep one of the rows, or set bids.cumulative=false."
                raise sheet.fault(row, column, f"another row of this curve has the same running total. {cure}")
            added[row.number] = EXACT.subtract(total, before)
    return added
