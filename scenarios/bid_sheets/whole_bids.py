"""Signs that a sheet's values are for whole bids, where they would be read as for each unit."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import chain
from math import log

from protocol.ticks import plain
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.entries import Entries, Entry
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.picking import key_of
from scenarios.bid_sheets.questions import Asked, Placeholder, Question
from scenarios.bid_sheets.roles import Roles
from scenarios.inputs.text import assume
from scenarios.sheets.sheet import Sheet

_CHOICE = "Set bids.per=unit if a value is for each unit, or bids.per=bid if it is for the whole quantity."
_SETTINGS = {"bids.per": Placeholder("UNIT_OR_BID", "unit")}
_SAMPLE = 500

# A value and its quantity.
_Bid = tuple[Decimal, int | Decimal]


def ask_per(sheet: Sheet, roles: Roles, options: BidsFile, asked: Asked) -> None:
    """For a scenario that does not set `bids.per`. The default holds unless a heading or the user leaves a doubt."""
    columns = roles.value_columns
    if roles.by_package:
        title = sheet.titles[columns[0]]
        if headings.says_per_unit(title) and "package" not in headings.words(title):
            raise per_question(sheet, columns)
        return
    is_total = not options.columns.value and any(headings.is_total(sheet.titles[column]) for column in columns)
    if not (asked.is_describing or is_total):
        return
    sizes = {key_of(cell) for k in roles.quantity_columns for cell in sheet.held(k)[:3]} or {str(options.quantity)}
    if sizes == {"1"} and not asked.is_guessing:
        return
    if set(columns) & set(asked.guessed):
        raise per_question(sheet)
    if not all(headings.hints_per_unit(sheet.titles[column]) for column in columns):
        raise per_question(sheet, columns)


def per_question(sheet: Sheet, columns: Sequence[int] = ()) -> Question:
    values = f"The values under {sheet.titled(columns)}" if columns else "The values"
    return Question(sheet, f"{values} may be for each unit or for the whole bid. {_CHOICE}", _SETTINGS)


def check_per_unit(sheet: Sheet, roles: Roles, entries: Entries, facts: ScenarioFacts) -> None:
    """Once the values have been read as for each unit, by default."""
    listed = list(chain.from_iterable(entries.bidders.values()))
    if all(entry["quantity"] == 1 for entry in listed):
        return
    titles, values = [sheet.titles[column] for column in roles.value_columns], sheet.titled(roles.value_columns)
    reserve = facts.reserve
    if facts.side == "buy" and reserve is not None and all(cost > reserve for cost, _ in map(_bid, listed)):
        missed = f"no bid under {values} is within the reserve of {plain(reserve)}"
        if not any(map(headings.says_per_unit, titles)) and _fit_as_wholes([*map(_bid, listed)], reserve):
            text = f"Read as the cost of each unit, {missed}. Read as the cost of the whole bid, some are. {_CHOICE}"
            raise Question(sheet, text, _SETTINGS, by_cells=True)
        assume(f"{sheet.name}: read as the cost of each unit, {missed}. {_CHOICE}")
    elif any(headings.is_total(title) or headings.words(title)[-1:] == ("amount",) for title in titles):
        assume(f"{sheet.name}: {values} was read as the value of one unit, not of the whole row. {_CHOICE}")
    elif _grow_with_quantity([*map(_bid, listed[:: 1 + len(listed) // _SAMPLE])]):
        assume(f"{sheet.name}: {values} grows in step with the quantity, yet was read as for each unit. {_CHOICE}")


def warn_of_units(sheet: Sheet, roles: Roles) -> None:
    for column in roles.value_columns[:1]:
        if per := headings.unit_clash(" ".join(sheet.titles[k] for k in roles.quantity_columns), sheet.titles[column]):
            what = f"{sheet.title(column)} is per {per}, and was multiplied by the quantity as it stands"
            assume(f"{sheet.name}: {what}. Scale the sums of money in the result.")


def _bid(entry: Entry) -> _Bid:
    return entry["value"] if "value" in entry else min(entry["values"].values()), entry["quantity"]


def _fit_as_wholes(bids: list[_Bid], reserve: Decimal) -> bool:
    """Whether the lowest cost misses the reserve by far, and divided by its quantity it meets it."""
    lowest, divided = min(bids)[0], min(cost / quantity for cost, quantity in bids)
    return 0 < divided <= reserve and lowest > 2 * reserve


def _grow_with_quantity(bids: list[_Bid]) -> bool:
    """Whether the values differ far less once they are divided by their quantities."""
    logs = [(log(value), log(quantity)) for value, quantity in bids if value > Decimal("1e-12")]
    if len({quantity for _, quantity in logs}) < 4:
        return False
    return _spread([value for value, _ in logs]) > 3 * _spread([value - quantity for value, quantity in logs])


def _spread(numbers: list[float]) -> float:
    mean = sum(numbers) / len(numbers)
    return sum((number - mean) ** 2 for number in numbers)
