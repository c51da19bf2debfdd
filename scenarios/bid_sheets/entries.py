"""Each bidder's bids or packages, from the rows of a sheet in any of its layouts."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from itertools import pairwise
from typing import Any

from protocol.errors import InputError
from protocol.ticks import EXACT, MAX_PLACES, places, plain
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.names import warn_of_twins
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.picking import matching
from scenarios.bid_sheets.questions import Placeholder, Question
from scenarios.bid_sheets.roles import Roles
from scenarios.bid_sheets.running_totals import added_by_row, ask_cumulative
from scenarios.inputs.limits import MAX_GOODS
from scenarios.inputs.text import assume, listing
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import Cell, Row, is_figure, shown
from scenarios.sheets.sheet import Sheet

Entry = dict[str, Any]

# Far finer than any tick.
_DIVIDING = Context(prec=40, rounding=ROUND_HALF_EVEN)


class Entries:
    """`kept` are the rows that went into `bidders`. `goods` are those that a column of goods names."""

    def __init__(self, sheet: Sheet, roles: Roles, numbers: Numbers, options: BidsFile, facts: ScenarioFacts) -> None:
        self.bidders: dict[str, list[Entry]] = {}
        self.kept: list[Row] = []
        self.goods: dict[str, int] = {}
        self._sheet, self._roles, self._numbers, self._options, self._facts = sheet, roles, numbers, options, facts
        self._may_be_negative = facts.side == "buy" or facts.has_reserve or roles.reserve is not None
        self._added: dict[int, Decimal] = {}
        self._too_fine: tuple[Row, int, Decimal] | None = None
        self._negative = {
            k: set(sheet.held(k, matching(sheet, {k: wanted}))) or {""} for k, wanted in roles.negative.items()
        }

    def read(self, rows: Sequence[Row]) -> None:
        sheet, roles, first_rows, skipped = self._sheet, self._roles, dict[str, int](), list[Row]()
        if self._options.cumulative is None and not roles.by_package:
            ask_cumulative(sheet, roles, self._numbers, rows)
        if self._options.cumulative and roles.quantity is not None:
            self._added = added_by_row(sheet, roles, self._numbers, rows, roles.quantity, self._options.cumulative)
        # With no name on it, a row that lacks one of its two cells looks like a remark.
        for row in sheet.remarks if roles.bidder is None and len(sheet.titles) == 2 else ():
            if is_figure(row.cells[-1]) and row.number < rows[-1].number:
                self._blank(row, 2 - len(row.cells), "the cell is empty")
        bidders, names, column = self.bidders, dict[Cell, str](), roles.bidder
        for own, entries in self._grouped(rows):
            if entries is None:
                skipped += own
                continue
            row = own[0]
            if column is None or (name := names.get(row.cells[column])) is None:
                name = self._bidder(row)
                if column is not None:
                    names[row.cells[column]] = name
            if name in bidders:
                bidders[name] += entries
            else:
                bidders[name], first_rows[name] = entries, row.number
            self.kept += own
        numbers = [str(row.number) for row in skipped]
        if not self.bidders:
            raise InputError(f"{sheet.name}: none of the rows read holds a bid: {listing(numbers)}. Pick others.")
        if self._too_fine and any(self.bidders.values()):
            raise self._tick_question(*self._too_fine)
        if skipped:
            assume(f"{sheet.name}: rows with no value or no units were left out: {listing(numbers)}.")
        if roles.bidder is not None:
            warn_of_twins(sheet, first_rows)
        warn_of_twins(sheet, self.goods, "goods")
        may_revise = self._options.quantity and not roles.by_package
        if may_revise and (again := [name for name, entries in self.bidders.items() if entries[1:]]):
            assume(f"{sheet.name}: a bidder's rows add up, and do not replace each other: {listing(again)}.")

    def value(self, row: Row, column: int) -> Decimal | None:
        """As the row states it, with its sign."""
        value = self._numbers.amount(row, column)
        if value and self._negative and any(row.cells[k] in cells for k, cells in self._negative.items()):
            if value < 0:
                raise self._sheet.fault(
                    row, column, "this has a sign of its own. Remove it, or leave out bids.negative."
                )
            return value.copy_negate()
        return value

    def _grouped(self, rows: Sequence[Row]) -> Iterator[tuple[Sequence[Row], list[Entry] | None]]:
        """The rows of each bid with its entries, or with None if it is left out."""
        roles = self._roles
        if (complete := self._complete_bids(rows)) is not None:
            return zip(zip(rows), complete, strict=True)
        if roles.package is None:
            read = self._package if roles.packages else self._steps if roles.steps else self._bid
            return (((row,), read(row)) for row in rows)
        packages: dict[tuple[str, str], list[Row]] = {}
        for row in rows:
            packages.setdefault((self._bidder(row), self._sheet.label(row, roles.package)), []).append(row)
        return ((own, self._package_of_rows(own)) for own in packages.values())

    def _complete_bids(self, rows: Sequence[Row]) -> list[list[Entry]] | None:
        """The usual layout, read a column at a time, which is much faster. None if any row needs a closer look."""
        roles, options = self._roles, self._options
        is_adjusted = roles.negative or options.per == "bid" or options.cumulative
        if "" not in roles.values or roles.by_package or roles.good is not None or is_adjusted:
            return None
        column = roles.quantity
        quantities = (
            [options.quantity] * len(rows) if column is None else self._numbers.column(rows, column, "quantity")
        )
        values = self._numbers.column(rows, roles.values[""], "amount")
        unusual = (self._numbers.any_negative and not self._may_be_negative) or self._numbers.most_places > MAX_PLACES
        if unusual or not all(quantities) or any(value is None for value in values):
            return None
        return [[{"quantity": quantity, "value": value}] for quantity, value in zip(quantities, values, strict=True)]

    def _bidder(self, row: Row) -> str:
        roles = self._roles
        if roles.bidder is not None:
            return self._sheet.label(row, roles.bidder)
        return f"row {row.number}" if roles.package is None else f"package {self._sheet.label(row, roles.package)}"

    def _good(self, row: Row) -> str:
        if self._roles.good is None:
            return ""
        good = self._sheet.label(row, self._roles.good)
        self.goods.setdefault(good, row.number)
        if len(self.goods) > MAX_GOODS:
            raise InputError(f"{self._sheet.name} is over the limit of {MAX_GOODS:,} goods. Split it.")
        return good

    def _bid(self, row: Row) -> list[Entry] | None:
        roles, column = self._roles, self._roles.quantity
        quantity = self._options.quantity if column is None else self._numbers.quantity(row, column)
        quantity, values = self._added.get(row.number, quantity), {}
        for good, own in roles.values.items():
            if (value := self.value(row, own)) is not None:
                values[good or self._good(row)] = self._unit_value(value, quantity, row, own)
        if not values:
            return self._blank(row, roles.value_columns[0], "the bid has no value")
        if column is not None and quantity is None:
            return self._blank(row, column, "the quantity is missing")
        if not quantity:
            return []
        return [
            {"quantity": quantity, "value": values[""]} if "" in values else {"quantity": quantity, "values": values}
        ]

    def _steps(self, row: Row) -> list[Entry] | None:
        entries, before, stated = [], Decimal(0), False
        for quantities, values in self._roles.steps:
            quantity, value = self._numbers.quantity(row, quantities), self.value(row, values)
            stated = stated or (quantity is not None and value is not None)
            if quantity and value is None:
                return self._blank(row, values, "the step has a quantity and no value")
            if value and quantity is None:
                return self._blank(row, quantities, "the step has a value and no quantity")
            if not quantity or value is None:
                continue
            added = EXACT.subtract(quantity, before) if self._options.cumulative else quantity
            if added < 0:
                cure = "Correct it, or set bids.cumulative=false."
                raise self._sheet.fault(row, quantities, f"a running total cannot fall from {plain(before)}. {cure}")
            before, good = Decimal(quantity), self._good(row)
            if added:
                value = self._unit_value(value, added, row, values)
                entries.append({"quantity": added} | ({"values": {good: value}} if good else {"value": value}))
        return entries if stated else self._blank(row, self._roles.steps[0][1], "the row has no step")

    def _package(self, row: Row) -> list[Entry] | None:
        columns, column = self._roles.packages, self._roles.values[""]
        units = {good: count for good, own in columns.items() if (count := self._numbers.count(row, own))}
        value = self.value(row, column)
        if value is None:
            return self._blank(row, column, "the bid has no value")
        if not units:
            return (
                self._blank(row, next(iter(columns.values())), "the package has a value and no units") if value else []
            )
        value = EXACT.multiply(value, sum(units.values())) if self._options.per == "unit" else value
        return [{"goods": units, "value": self._checked(value, row, column)}]

    def _package_of_rows(self, rows: list[Row]) -> list[Entry] | None:
        roles, column, units = self._roles, self._roles.values[""], dict[str, int]()
        for row in rows:
            count = self._options.quantity or 1 if roles.quantity is None else self._numbers.count(row, roles.quantity)
            if count is None:
                return self._blank(row, roles.quantity or 0, "the quantity is missing")
            if (good := self._good(row)) in units:
                cure = "Keep one of the rows, or pick the rows of one auction with bids.where."
                raise self._sheet.fault(row, roles.good or 0, f"the package already holds {good!r}. {cure}")
            units[good] = int(count)
        values = [(row, self.value(row, column)) for row in rows]
        stated = [(row, value) for row, value in values if value is not None]
        by_unit = self._options.per == "unit"
        if not stated or (by_unit and len(stated) < len(rows)):
            return self._blank(next(row for row, value in values if value is None), column, "the bid has no value")
        first, total = stated[0]
        if by_unit:
            total = Decimal(0)
            for (_, value), count in zip(stated, units.values(), strict=True):
                total = EXACT.fma(value, count, total)
        for row, value in stated * (not by_unit):
            if value != total:
                differs = f"the package's value differs from the {shown(first.cells[column])} of row {first.number}"
                cure = "Make them equal. If each row states the value of one unit of its good, set bids.per=unit."
                raise self._sheet.fault(row, column, f"{differs}. {cure}")
        wanted = {good: count for good, count in units.items() if count}
        return [{"goods": wanted, "value": self._checked(total, first, column)}] if wanted else []

    def _unit_value(self, value: Decimal, quantity: int | Decimal | None, row: Row, column: int) -> Decimal:
        return self._checked(
            _DIVIDING.divide(value, quantity) if quantity and self._options.per == "bid" else value, row, column
        )

    def _checked(self, value: Decimal, row: Row, column: int) -> Decimal:
        facts = self._facts
        if not self._may_be_negative and value < 0:
            cure = "If the lowest wins, set side=buy. In a sale, set reserve to the lowest price that you accept."
            settings = {"reserve": Placeholder("PRICE", 0)} if facts.side else {"side": Placeholder("SIDE", "buy")}
            raise self._question(row, column, f"{plain(value)[:40]} is negative. {cure}", settings)
        if not facts.has_tick and not self._too_fine and places(value) > MAX_PLACES:
            self._too_fine = row, column, value
        return value

    def _tick_question(self, row: Row, column: int, value: Decimal) -> Question:
        """The tick proposed keeps all values apart. Where it splits whole bids, it keeps each within a cent."""
        entries = [entry for own in self.bidders.values() for entry in own]
        values = sorted({own for entry in entries for own in entry.get("values", {"": entry.get("value")}).values()})
        gaps = (_DIVIDING.subtract(high, low).adjusted() for low, high in pairwise(values))
        digits = [-2, value.adjusted() - 2, *(gap for gap in gaps if gap >= -MAX_PLACES)]
        what = f"{value:f}"[:30]
        if self._options.per == "bid" and not self._roles.by_package:
            digits.append(-3 - Decimal(max(entry["quantity"] for entry in entries)).adjusted())
            what += " for a unit"
        text = f"{what} has over {MAX_PLACES} decimal places. Say how to round with auction.tick."
        return self._question(row, column, text, {"auction.tick": Decimal(1).scaleb(max(-MAX_PLACES, min(digits)))})

    def _blank(self, row: Row, column: int, what: str) -> list[Entry] | None:
        """None, if such a row may be left out."""
        if self._options.blanks != "skip":
            text = f"{what}. Fill it in, or leave out such rows with bids.blanks=skip."
            raise self._question(row, column, text, {"bids.blanks": "skip"})
        return None

    def _question(self, row: Row, column: int, text: str, settings: dict[str, Any]) -> Question:
        return Question(self._sheet, f"In {self._sheet.place(row, column)}, {text}", settings, by_cells=True)
