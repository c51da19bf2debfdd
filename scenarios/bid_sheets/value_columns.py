"""Which column holds the value, or which hold the values of goods."""

import re
from collections.abc import Sequence
from contextlib import suppress

from protocol.errors import InputError, suggest
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.candidates import among, ask_several, free_columns, is_text, unknown, with_numbers
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.questions import Question, ask_column, with_samples
from scenarios.bid_sheets.roles import Roles
from scenarios.inputs.text import assume, listing, noting
from scenarios.sheets.numbers import Numbers
from scenarios.sheets.rows import shown
from scenarios.sheets.sheet import Sheet, fold


def find_values(sheet: Sheet, roles: Roles, options: BidsFile, facts: ScenarioFacts) -> dict[str, int]:
    free, declared = roles.others(sheet), facts.declared
    numeric = with_numbers(sheet, free_columns(sheet, roles, facts.asked))
    candidates = among(sheet, free, headings.may_be_value)
    values = [k for k in candidates if k in numeric] or among(sheet, candidates * (not numeric), headings.is_value)
    one_column = roles.by_package or roles.good is not None
    spoken_of = set(map(fold, [*declared, *facts.mentioned]))
    listed = [column for column in free if sheet.header[column] in spoken_of and not one_column]
    by_good = not one_column and (len(declared) > 1 or len(listed) > 1)
    if facts.asked.is_describing and values:
        values += [k for k in among(sheet, numeric, headings.mentions_value) if k not in values and sheet.held(k)[1:]]
    if len(values) == 1 and _counts_rows(sheet, values[0]):
        values += [column for column in numeric if column not in values and sheet.held(column)[1:]]
    if len(values) == 1 and not by_good and _is_the_value(sheet, values[0], free, facts.side == "buy" or one_column):
        return {"": values[0]}
    unlisted = among(sheet, sorted(set(free) - set(listed)), lambda title: not headings.is_bookkeeping(title))
    rest = [column for column in unlisted if not is_text(sheet, column)]
    goods = among(sheet, rest, headings.may_be_good)
    if by_good and declared:
        return _goods(sheet, listed, goods, declared)
    # In a sheet whose other columns had to be named, a column of numbers could be anything.
    if (listed or goods) and goods == rest and (by_good or not values) and not (goods and not options.is_plain):
        if not listed and _differ_in_scale(sheet, goods):
            if any(all(re.fullmatch(r"(19|20)\d\d", shown(cell)) for cell in sheet.held(k)) for k in goods):
                raise _value_question(sheet, one_column, values, numeric, options.is_plain)
            cure = "If one is no good, name the value with bids.columns.value."
            assume(
                f"{sheet.name}: {sheet.titled(goods)} were read as goods, though their numbers lie far apart. {cure}"
            )
        return _goods(sheet, listed, goods, declared)
    raise _value_question(sheet, one_column, values, numeric, options.is_plain)


def _counts_rows(sheet: Sheet, column: int) -> bool:
    return len(sheet.rows) > 2 and all(shown(row.cells[column]) == str(k) for k, row in enumerate(sheet.rows, 1))


def _differ_in_scale(sheet: Sheet, columns: list[int]) -> bool:
    """As a price and a year do, where goods that compete for one bid would not."""
    ranges = []
    with noting(quiet=True), suppress(InputError):
        numbers = Numbers(sheet, columns)
        for column in columns:
            if found := [abs(own) for row in sheet.rows[:100] if (own := numbers.amount(row, column))]:
                ranges.append((min(found), max(found)))
    return bool(ranges) and max(low for low, _ in ranges) > 20 * min(high for _, high in ranges)


def _goods(sheet: Sheet, listed: list[int], unlisted: list[int], declared: Sequence[str]) -> dict[str, int]:
    """A good is named by its heading in lower case, or as the scenario spells it."""
    spelling = {fold(good): good for good in declared}
    for name in sorted(spelling.keys() - {sheet.header[column] for column in listed}):
        cure = suggest(name, [sheet.header[column] for column in unlisted])
        raise InputError(f"{sheet.name} has no column for the good {spelling[name]!r}. {cure}")
    if declared and unlisted:
        cure = "Add it to [goods], or to bids.ignore."
        raise InputError(f"{sheet.name}: column {sheet.title(unlisted[0])} is not among the scenario's goods. {cure}")
    goods: dict[str, int] = {}
    for column in sorted(listed + unlisted):
        if goods.setdefault(spelling.get(sheet.header[column], sheet.header[column]), column) != column:
            raise sheet.named_twice(column)
    return goods


def _is_the_value(sheet: Sheet, column: int, free: list[int], buys: bool) -> bool:
    """Whether the only column that could be the value is it, and not a remark beside the columns of goods."""
    title = sheet.titles[column]
    if headings.is_value(title) and (buys or not headings.is_cost(title)):
        return True
    goods = with_numbers(sheet, among(sheet, set(free) - {column}, headings.may_be_good))
    return len(goods) < (2 if headings.is_value(title) else 1)


def _value_question(sheet: Sheet, one_column: bool, values: list[int], numeric: list[int], plain: bool) -> Question:
    """In a `plain` sheet, the other columns did not have to be named."""
    text = unknown(values, "value")
    # A closing price or a reserve is the same for everyone, and bids differ.
    numeric = sorted(numeric, key=lambda column: not sheet.held(column)[1:])
    likely = sorted(filter(values.__contains__, numeric), key=lambda k: not headings.is_value(sheet.titles[k]))
    likely = likely or among(sheet, numeric, headings.hints_value) or among(sheet, numeric, headings.is_total)
    goods = among(sheet, sorted(numeric), headings.may_be_good) if plain and not likely else []
    goods = values if headings.hints_goods([sheet.titles[column] for column in values]) else goods
    if goods and not one_column:
        text += f" It could be {listing(with_samples(sheet, numeric), 'or')}."
        return ask_several(sheet, "goods", f"{text} If each good has a column of values", goods)
    rest = ", or a column for each good with bids.columns.goods" * (not one_column)
    return ask_column(sheet, "bids.columns.value", text, numeric, likely, rest)
