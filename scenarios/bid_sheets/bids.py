"""Bidders' tables from the rows of a sheet."""

from dataclasses import dataclass
from typing import Any

from protocol.errors import InputError
from protocol.progress import report_progress
from scenarios.bid_sheets.columns import find_roles
from scenarios.bid_sheets.entries import Entries
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.left_out import ask_of_left_out
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.picking import picked
from scenarios.bid_sheets.roles import Roles, described, given
from scenarios.bid_sheets.sides import ask_side, warn_of_order_book
from scenarios.bid_sheets.totals import without_totals
from scenarios.bid_sheets.whole_bids import ask_per, check_per_unit, warn_of_units
from scenarios.inputs.limits import MAX_BIDDERS
from scenarios.inputs.text import assume
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.reading import check_read
from scenarios.sheets.rows import Row, shown
from scenarios.sheets.sheet import Sheet


@dataclass(frozen=True)
class Bids:
    """`keys` are the scenario's supply and reserve, where columns hold them. `reading` says how it was read."""

    bidders: dict[str, dict[str, list[dict[str, Any]]]]
    goods: list[str]
    keys: dict[str, Any]
    reading: str
    roles: Roles


def read_bids(sheet: Sheet, options: BidsFile, facts: ScenarioFacts) -> Bids:
    roles = find_roles(sheet, options, facts)
    rows = picked(sheet, roles)
    # These come before any cell is read, so that a faulty cell cannot keep them out of a proposed command.
    if facts.side is None:
        ask_side(sheet, roles, rows, facts.asked)
    if options.per is None:
        ask_per(sheet, roles, options, facts.asked)
    report_progress(f"Reading {len(rows):,} bids")
    if len(rows) > MAX_BIDDERS and len(set(map(roles.bidder_of, rows))) > MAX_BIDDERS:
        raise InputError(f"{sheet.name} is over the limit of {MAX_BIDDERS:,} bidders. Pick rows with bids.where.")
    check_read(sheet, rows, [*roles.read(), *roles.where], roles.numeric())
    amounts = sorted([*roles.value_columns, *given(roles.reserve)])
    quantities = sorted([*roles.quantity_columns, *given(roles.supply)])
    numbers = Numbers(sheet, amounts, list(roles.packages.values()), quantities)
    rows = without_totals(sheet, roles, numbers, rows)
    keys = _constants(sheet, roles, numbers, rows, facts)
    entries = Entries(sheet, roles, numbers, options, facts)
    entries.read(rows)
    ask_of_left_out(sheet, roles, options, entries, facts.side)
    warn_of_units(sheet, roles)
    warn_of_order_book(sheet, roles, numbers, entries.kept)
    if options.per is None and not roles.by_package:
        check_per_unit(sheet, roles, entries, facts._replace(reserve=keys.get("reserve", facts.reserve)))
    if unused := [column for column in roles.others(sheet) if sheet.has_cells(column)]:
        which = "column {} was" if len(unused) == 1 else "columns {} were"
        assume(f"{sheet.name}: {which.format(sheet.titled(unused))} left out.")
    form = "packages" if roles.by_package else "bids"
    goods = [good for good in roles.packages or entries.goods or roles.values if good]
    bidders = {name: {form: listed} for name, listed in entries.bidders.items()}
    return Bids(bidders, goods, keys, described(sheet, roles, options, entries.kept, facts.side), roles)


def _constants(sheet: Sheet, roles: Roles, numbers: Numbers, rows: list[Row], facts: ScenarioFacts) -> dict[str, Any]:
    found = {}
    for key, column, read, is_set in (
        ("supply", roles.supply, numbers.quantity, facts.has_supply),
        ("reserve", roles.reserve, numbers.amount, facts.has_reserve),
    ):
        if column is None:
            continue
        if is_set:
            raise InputError(f"{sheet.name}: both {key} and bids.columns.{key} are set. Leave one out.")
        held = [(number, row) for row in rows if (number := read(row, column)) is not None]
        if not held:
            raise sheet.fault(rows[0], column, f"the {key} is missing. Fill it in.")
        found[key], first = held[0]
        for number, row in held:
            if number != found[key]:
                differs = f"the {key} differs from the {shown(first.cells[column])} of row {first.number}"
                raise sheet.fault(row, column, f"{differs}. Pick the rows of one auction with bids.where.")
    return found
