"""What each column of a sheet of bids is read as, and the line that tells the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from protocol.ticks import plain
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.questions import with_samples
from scenarios.inputs.text import listing
from scenarios.sheets.rows import Row
from scenarios.sheets.sheet import Sheet

FEW_VALUES = 8

_MOST_NAMED = 30
_RUNNING: dict[object, str] = {
    True: " as running totals",
    "bidder": " as each bidder's running totals",
    "market": " as the market's running totals",
}


@dataclass
class Roles:
    """Positions of columns. The one column of `values` has the empty name, unless each good has its own.

    `steps` holds pairs of a quantity and a value, and then `values` is empty.
    """

    bidder: int | None = None
    quantity: int | None = None
    values: dict[str, int] = field(default_factory=dict)
    packages: dict[str, int] = field(default_factory=dict)
    steps: list[tuple[int, int]] = field(default_factory=list)
    package: int | None = None
    good: int | None = None
    supply: int | None = None
    reserve: int | None = None
    negative: dict[int, str] = field(default_factory=dict)
    where: dict[int, str] = field(default_factory=dict)
    ignored: list[int] = field(default_factory=list)

    @property
    def by_package(self) -> bool:
        return bool(self.packages) or self.package is not None

    @property
    def value_columns(self) -> list[int]:
        return [*self.values.values(), *(value for _, value in self.steps)]

    @property
    def quantity_columns(self) -> list[int]:
        return [*given(self.quantity), *(quantity for quantity, _ in self.steps)]

    def numeric(self) -> list[int]:
        return [*self.quantity_columns, *self.value_columns, *self.packages.values(), *given(self.supply, self.reserve)]

    def read(self) -> list[int]:
        return [*given(self.bidder, self.package, self.good), *self.numeric(), *self.negative]

    def others(self, sheet: Sheet) -> list[int]:
        taken = {*self.read(), *self.where, *self.ignored}
        return [column for column in range(len(sheet.header)) if column not in taken]

    def bidder_of(self, row: Row) -> object:
        """What tells the row's bidder from the others."""
        column = self.package if self.bidder is None else self.bidder
        return row.number if column is None else row.cells[column]


def given(*columns: int | None) -> list[int]:
    return [column for column in columns if column is not None]


def described(sheet: Sheet, roles: Roles, options: BidsFile, rows: Sequence[Row], side: str | None) -> str:
    """The line on how these rows were read."""
    count = f"{len(rows):,} of {len(sheet.rows):,}" if len(rows) < len(sheet.rows) else f"{len(rows):,}"
    count += " row" + "s" * (len(sheet.rows) > 1) + f" of sheet {sheet.page!r}" * bool(sheet.page)
    count += " from row {} to {}".format(*options.rows) if options.rows else ""
    if roles.where:
        names = {k: sheet.titles[k] if sheet.header_row else f"column {k + 1}" for k in roles.where}
        count += " with " + " and ".join(f"{names[k]} = {value}" for k, value in roles.where.items())
    each = "package" if roles.package is not None else "row"
    parts = [f"a bidder for each {each}" if roles.bidder is None else f"bidder {sheet.title(roles.bidder)}"]
    parts += _columns(sheet, package=roles.package, good=roles.good)
    parts += _bid_parts(sheet, roles, options)
    parts += [f"negative where {sheet.title(column)} is {value}" for column, value in roles.negative.items()]
    parts += _columns(sheet, supply=roles.supply, reserve=roles.reserve)
    left = with_values(sheet, few_valued(sheet, [*roles.others(sheet), *roles.ignored], rows), rows)
    return for_side(f"{count}: {', '.join(parts)};{f' left out {left};' * bool(left)}", side)


def _columns(sheet: Sheet, **roles: int | None) -> list[str]:
    return [f"{role} {sheet.title(column)}" for role, column in roles.items() if column is not None]


def _bid_parts(sheet: Sheet, roles: Roles, options: BidsFile) -> list[str]:
    if roles.packages:
        units = f"units {sheet.titled(roles.packages.values())}"
    elif roles.quantity_columns:
        units = f"quantity {sheet.titled(roles.quantity_columns)}" + _RUNNING.get(options.cumulative, "")
    else:
        units = f"quantity {plain(Decimal(options.quantity or 1))} each"
    values = f"{'value' if roles.steps or '' in roles.values else 'goods'} {sheet.titled(roles.value_columns)}"
    if roles.by_package:
        per = "each unit" if options.per == "unit" else "the whole package"
        return [units, f"{values} for {per}", "at most one package for a bidder"]
    per = "the whole bid, which may be filled in part" if options.per == "bid" else "each unit"
    return [units, f"{values} for {per}"]


def few_valued(sheet: Sheet, columns: Sequence[int], rows: Sequence[Row]) -> list[int]:
    """Such a column often marks the side, the auction or the status. Those that differ between rows come first."""
    counts = {column: len(sheet.held(column, rows)) for column in columns}
    # A cell of its own on each row marks nothing, unless there are hardly any rows.
    most = min(FEW_VALUES, max(3, len(rows) - 1))
    return sorted((column for column in columns if 0 < counts[column] <= most), key=lambda k: counts[k] == 1)


def with_values(sheet: Sheet, columns: Sequence[int], rows: Sequence[Row], also: Sequence[int] = ()) -> str:
    """These columns with all that they hold, and those in `also` by name alone."""
    named = [*with_samples(sheet, columns, rows, FEW_VALUES), *map(sheet.title, also)]
    return listing(named, most=_MOST_NAMED) if named else ""


def for_side(reading: str, side: str | None) -> str:
    """The line on how a sheet was read, whose last part says who wins on this side."""
    return f"{reading.rpartition(';')[0] or reading}; the {'lowest' if side == 'buy' else 'highest'} wins"
