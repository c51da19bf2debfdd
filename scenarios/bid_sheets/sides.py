"""Signs that a sheet may hold a procurement. Run as a sale, it goes to the dearest bid and nothing looks wrong."""

from contextlib import suppress
from itertools import pairwise

from protocol.errors import InputError
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.picking import are_offers
from scenarios.bid_sheets.questions import Asked, Placeholder, Question
from scenarios.bid_sheets.roles import Roles, given
from scenarios.inputs.text import assume, noting
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import Row
from scenarios.sheets.sheet import Sheet

_SAMPLE = 10_000


def ask_side(sheet: Sheet, roles: Roles, rows: list[Row], asked: Asked) -> None:
    """For a scenario that does not set `side`."""
    values = [column for column in roles.value_columns if column not in asked.guessed]
    is_worth = values and all(headings.is_worth(sheet.titles[column]) for column in values)
    if costs := [column for column in values if headings.is_cost(sheet.titles[column])]:
        why = f"The values are headed {sheet.titled(costs)}"
    elif firms := [k for k in given(roles.bidder) if k not in asked.guessed and headings.is_supplier(sheet.titles[k])]:
        why = f"The bidders are headed {sheet.titled(firms)}"
    elif marks := [column for column in (*roles.others(sheet), *roles.where) if are_offers(rows, column)]:
        why = f"Column {sheet.title(marks[0])} marks the rows as offers to sell"
    elif limits := [column for column in range(len(sheet.titles)) if values and _is_ceiling(sheet, roles, column)]:
        why = f"Most bids are below {sheet.titled(limits)}"
    elif tenders := [column for column in roles.where if headings.names_tenders(sheet.titles[column])]:
        why = f"Column {sheet.title(tenders[0])} names tenders, which may sell or buy"
    elif asked.of_sides or (asked.is_describing and not is_worth):
        raise side_question(sheet)
    else:
        return
    raise side_question(sheet, why)


def side_question(sheet: Sheet, why: str | None = None, by_cells: bool = False) -> Question:
    """`why` is the sign of a procurement, if there is one."""
    cure = "Set side=buy if the lowest wins, or side=sell if the highest does."
    settings = {"side": Placeholder("SIDE", "buy" if why else "sell")}
    why = why or "The sheet does not say whether the bidders buy or supply"
    return Question(sheet, f"{why}, and side is not set. {cure}", settings, by_cells=by_cells)


def warn_of_order_book(sheet: Sheet, roles: Roles, numbers: Numbers, rows: list[Row]) -> None:
    """Bids fall down the rows and the asks beside them rise, as the two steps of one bid seldom do."""
    ways = set()
    for _, column in roles.steps if len(roles.steps) == 2 else ():
        values = [value for row in rows if (value := numbers.amount(row, column)) is not None]
        ways.add(frozenset(low.compare(high) for low, high in pairwise(values) if values[2:]))
    if ways == {frozenset([1]), frozenset([-1])}:
        what = f"{sheet.titled(roles.value_columns)} run opposite ways, as the sides of an order book do"
        assume(f"{sheet.name}: {what}. If they are, name the quantity and value of one side in place of the steps.")


def _is_ceiling(sheet: Sheet, roles: Roles, column: int) -> bool:
    """Judged by the whole sheet, since the bids of one tender may all miss its ceiling."""
    value = roles.values.get("")
    if value is None or value == column or column in roles.ignored:
        return False
    if column != roles.reserve and not headings.hints_ceiling(sheet.titles[column]):
        return False
    lead = 0
    with noting(quiet=True):
        numbers = Numbers(sheet, [value, column])
        for row in sheet.rows[:: 1 + len(sheet.rows) // _SAMPLE]:
            with suppress(InputError):
                bid, limit = numbers.amount(row, value), numbers.amount(row, column)
                if bid is not None and limit is not None:
                    lead += (bid < limit) - (bid > limit)
    return lead > 0
