"""The eligibility points that a log gives each good, such as the FCC's bidding units."""

from collections.abc import Sequence

from protocol.errors import InputError
from scenarios.bid_sheets.log_columns import LogLayout
from scenarios.bid_sheets.roles import given
from scenarios.inputs.text import assume
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import Row, shown
from scenarios.sheets.sheet import Sheet


def read_points(
    sheet: Sheet, layout: LogLayout, numbers: Numbers, rows: Sequence[Row], is_named: bool
) -> dict[str, int]:
    """A column that differs between the rows of one good holds something else, such as a row's total."""
    points: dict[str, int] = {}
    try:
        for row, column in ((row, column) for column in given(layout.points) for row in rows):
            good, count = layout.good(sheet, row), numbers.count(row, column)
            if "" not in layout.goods or count is None or points.setdefault(good, count) != count:
                cure = "Give a unit of each good the same points on all its rows, or set the rule's weights."
                raise sheet.fault(row, column, f"these are not the points of one good. {cure}")
        if points and not is_named:
            _check_for_one_unit(sheet, layout, numbers, rows)
    except InputError as error:
        if is_named:
            raise
        assume(f"{error} The column was left out, so each unit counts one point.")
        return {}
    return points


def _check_for_one_unit(sheet: Sheet, layout: LogLayout, numbers: Numbers, rows: Sequence[Row]) -> None:
    """While no good's quantity changes, the points of a whole row are the same on all its rows too."""
    column, (_, quantities) = layout.points or 0, layout.goods[""]
    if quantities is not None and sheet.header[column] != "bidding units":
        seen = {(layout.good(sheet, row), numbers.count(row, quantities)) for row in rows}
        if len(seen) == len(dict(seen)) and any(quantity != 1 for _, quantity in seen):
            cure = "If they are a unit's, name the column with --set columns.points."
            raise sheet.fault(rows[0], column, f"these may be the points of the whole row. {cure}")


def hint_at_points(sheet: Sheet, layout: LogLayout, rows: Sequence[Row]) -> None:
    def is_by_good(column: int) -> bool:
        held = sheet.held(column, rows)
        if not held[1:] or not all(shown(cell).isdecimal() for cell in held):
            return False
        pairs = {(tuple(row.cells[k] for k in layout.named_by), row.cells[column]) for row in rows}
        return len(pairs) == len(dict(pairs))

    if "" not in layout.goods:
        if columns := [k for k in layout.others if "points" in sheet.header[k] or "bidding units" in sheet.header[k]]:
            cure = "Give them to the rule, as in --rule '{kind=\"points\", weights={a=10, b=5}}'."
            what = f"the points under {sheet.titled(columns)} were not read, so a unit of every good counts one"
            assume(f"{sheet.name}: {what}, unless the rule has weights. {cure}")
    elif columns := list(filter(is_by_good, layout.others)):
        cure = f"If {sheet.titled(columns, 'or')} holds a unit's points, name it with --set columns.points."
        assume(f"{sheet.name}: a unit of every good counts one point, unless the rule has weights. {cure}")
