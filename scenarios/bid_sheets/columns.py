"""Which column of a sheet of bids holds what. Where the headings do not say, the user is asked."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from protocol.errors import InputError, suggest
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, ask_column, ask_header, setting, with_samples
from scenarios.bid_sheets.roles import Roles
from scenarios.inputs.limits import MAX_GOODS
from scenarios.inputs.text import listing, noting
from scenarios.sheets.numbers import Numbers, is_number
from scenarios.sheets.reading import Needed
from scenarios.sheets.rows import Cell, shown
from scenarios.sheets.sheet import Sheet, fold


def needed(options: BidsFile) -> Needed:
    """The headings by which the header is known."""
    named, found = options.columns, list[tuple[str, ...]]()
    if not (named.bidder or options.anonymous):
        found.append(headings.BIDDER + headings.OTHER_BIDDER)
    if not (named.quantity or named.packages or named.steps or named.package or options.quantity):
        found.append(headings.QUANTITY + headings.OTHER_QUANTITY)
    steps = (name for step in named.steps[:1] for name in step)
    names = (named.bidder, named.quantity, named.value, named.package, *named.goods[:1], *named.packages[:1], *steps)
    return (*found, *((fold(name),) for name in names if name))


def find_roles(sheet: Sheet, options: BidsFile, facts: ScenarioFacts) -> Roles:
    ask_header(sheet, "bids.header")
    named, roles = options.columns, _named_roles(sheet, options, facts.declared)
    if not (named.bidder or options.anonymous):
        roles.bidder = _bidder(sheet, roles)
    if named.package and not named.good:
        free = _free(sheet, roles, facts.asked)
        likely = _among(sheet, free, headings.names_goods)
        raise ask_column(sheet, "bids.columns.good", "Each row of a package names a good.", free, likely)
    if not (named.quantity or named.packages or named.steps):
        roles.quantity = _quantity(sheet, roles, options, facts.asked)
    if not roles.value_columns:
        roles.values = _values(sheet, roles, options, facts)
    if len(roles.values) > MAX_GOODS:
        raise InputError(f"{sheet.name} is over the limit of {MAX_GOODS:,} goods. Split it.")
    return roles


def _named_roles(sheet: Sheet, options: BidsFile, declared: Sequence[str]) -> Roles:
    named, spelling = options.columns, {fold(good): good for good in declared}

    def column(name: str | None) -> int | None:
        return sheet.column(name) if name else None

    def by_good(names: Sequence[str]) -> dict[str, int]:
        goods = {name if name in declared else spelling.get(fold(name), name): sheet.column(name) for name in names}
        if len(goods) < len(names):
            raise InputError(f"{sheet.name}: bids.columns names a good twice. Name each once.")
        return goods

    def by_column(cells: Mapping[str, str], key: str) -> dict[int, str]:
        found = {sheet.column(name): value for name, value in cells.items()}
        if len(found) < len(cells):
            raise InputError(f"{sheet.name}: bids.{key} spells one column in two ways. Use one spelling.")
        return found

    roles = Roles(
        bidder=column(named.bidder),
        quantity=column(named.quantity),
        values={"": sheet.column(named.value)} if named.value else by_good(named.goods),
        packages=by_good(named.packages),
        steps=[(sheet.column(quantity), sheet.column(value)) for quantity, value in named.steps],
        package=column(named.package),
        good=column(named.good),
        supply=column(named.supply),
        reserve=column(named.reserve),
        negative=by_column(options.negative, "negative"),
        where=by_column(options.where, "where"),
        ignored=list(map(sheet.column, options.ignore)),
    )
    if len(set(read := roles.read())) < len(read):
        twice = sheet.titled({column for column in read if read.count(column) > 1})
        raise InputError(f"{sheet.name}: bids.columns names {twice} twice. Give each column one use.")
    return roles


def _among(sheet: Sheet, columns: Iterable[int], test: Callable[[str], bool]) -> list[int]:
    return [column for column in columns if sheet.header_row and sheet.titles[column] and test(sheet.titles[column])]


def with_numbers(sheet: Sheet, columns: Iterable[int]) -> list[int]:
    """One number is enough, so that a mistyped cell is an error and does not hide its column."""

    def any_in(cells: Iterable[Cell]) -> bool:
        return any(is_number(cell) or str(cell).startswith("=") for cell in cells)

    return [k for k in columns if any_in([sheet.rows[0].cells[k]]) or any_in(sheet.held(k))]


def _free(sheet: Sheet, roles: Roles, asked: Asked) -> list[int]:
    """A column that only a trial has taken is still a candidate for other roles."""
    free = sorted({*roles.others(sheet), *asked.guessed})
    return [column for column in free if sheet.has_cells(column) and not headings.names_auctions(sheet.titles[column])]


def _known(sheet: Sheet, free: list[int], first: Sequence[str], second: Sequence[str]) -> list[int]:
    """The columns with the first of the usual headings that the sheet has, or else those with any of the others."""
    for names in (*([name] for name in first), second):
        if found := [column for column in free if sheet.header[column] in names]:
            return found
    return []


def _unknown(found: Sequence[int], role: str) -> str:
    return f"Several headings speak of the {role}." if found[1:] else f"No heading says which column is the {role}."


def _bidder(sheet: Sheet, roles: Roles) -> int:
    # Rows may be picked by their bidder.
    free = sorted([*roles.others(sheet), *roles.where])
    found = _known(sheet, free, headings.BIDDER, headings.OTHER_BIDDER)
    if len(found) == 1:
        return found[0]
    free = _free(sheet, roles, Asked())
    numeric = with_numbers(sheet, free)
    plain = _known(sheet, numeric, headings.QUANTITY, headings.OTHER_QUANTITY) + _among(
        sheet, numeric, headings.is_value
    )
    free = [k for k in free if k not in plain]
    if not free and not found:
        text = "No column is left for the bidder. With bids.anonymous=true, each row is a bidder of its own."
        raise Question(sheet, text, {"bids.anonymous": True})
    free.sort(key=lambda column: (not sheet.held(column)[1:], column in numeric))
    rest = ", or if the bids have no names, set bids.anonymous=true in its place"
    likely = found or _among(sheet, free, headings.hints_bidder)
    raise ask_column(sheet, "bids.columns.bidder", _unknown(found, "bidder"), found or free, likely, rest)


def _quantity(sheet: Sheet, roles: Roles, options: BidsFile, asked: Asked) -> int | None:
    # A column of words under `units` holds units of measure.
    free = [k for k in roles.others(sheet) if sheet.header[k] != "units" or not _is_text(sheet, k)]
    found = _known(sheet, free, headings.QUANTITY, headings.OTHER_QUANTITY)
    if options.quantity:
        if found:
            text = f"bids.quantity stands in for a missing column, and there is {sheet.titled(found)}."
            ignore = Placeholder("COLUMN", [*options.ignore, *map(sheet.key, found)])
            cure = "Leave out the setting, or add the column to bids.ignore."
            raise Question(sheet, f"{text} {cure}", {"bids.ignore": ignore})
        return None
    if len(found) == 1:
        return found[0]
    free = with_numbers(sheet, _free(sheet, roles, asked))
    values = [*roles.values.values(), *_among(sheet, free, headings.may_be_value)]
    free = [column for column in free if [column] != values]
    if roles.package is not None and not free:
        return None
    text = _unknown(found, "quantity")
    if not free:
        text = "No column is left for the quantity. With bids.quantity=1, each row bids for one unit."
        raise Question(sheet, text, {"bids.quantity": 1})
    if not found and not {"goods", "supply", "good", "value"} & options.columns.model_fields_set:
        _ask_steps(sheet, text)
    likely = found or _among(sheet, free, headings.hints_quantity)
    own = [column for column in free if column not in asked.guessed]
    if not likely and not {"goods", "supply", "good"} & options.columns.model_fields_set and _are_units(sheet, own):
        raise _ask_several(sheet, "packages", f"{text} If each row is a package, with its units of each good", own)
    rest = ", or if each row bids for one unit, set bids.quantity=1 in its place"
    if roles.package is None:
        rest += ". If the rows are the goods of packages, see bids.columns.package"
    # An amount may be one of money.
    sure = not _among(sheet, likely, headings.hints_value)
    question = ask_column(sheet, "bids.columns.quantity", text, found or free, likely, rest, sure)
    if not likely:
        question.trial, question.guessed = {"bids.quantity": 1}, []
    raise question


def _ask_several(sheet: Sheet, role: str, text: str, columns: Sequence[int]) -> Question:
    """For a role that takes a list of columns. The columns of `steps` go in pairs."""
    key, names = f"bids.columns.{role}", [sheet.key(column) for column in columns]
    listed = [names[k : k + 2] for k in range(0, len(names), 2)] if role == "steps" else names
    other = "value" if role == "goods" else "quantity"
    text = f"{text}: {setting(key, listed)}. Otherwise set bids.columns.{other} in its place."
    return Question(
        sheet, text, {key: Placeholder(f"{role.upper().removesuffix('S')}_COLUMNS", listed)}, guessed=columns
    )


def _ask_steps(sheet: Sheet, text: str) -> None:
    """Such as `MW 1`, `Price 1`, `MW 2`, `Price 2`: two series of headings with the same numbers."""
    series: dict[str, dict[str, int]] = {}
    for column, title in enumerate(sheet.titles):
        if found := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", title):
            series.setdefault(f"{found[1]} {found[3]}", {})[found[2]] = column
    values = [own for name, own in series.items() if own and headings.mentions_value(name)]
    names = sorted(series, key=lambda name: not headings.hints_quantity(name))
    sizes = [
        own for own in map(series.__getitem__, names) if own not in values and with_numbers(sheet, own.values())[1:]
    ]
    for prices, quantities in ((a, b) for a in values for b in sizes if a.keys() == b.keys()):
        columns = [column for step in prices for column in (quantities[step], prices[step])]
        raise _ask_several(sheet, "steps", f"{text} If each row holds steps of a quantity and a price", columns)


def _are_units(sheet: Sheet, columns: list[int]) -> bool:
    """Several goods with small counts, some of them none."""
    cells = {shown(row.cells[column]) for row in sheet.rows[:1000] for column in columns}
    return (
        1 < len(columns) == len(_among(sheet, columns, headings.may_be_good))
        and all(re.fullmatch("[0-9]{0,2}", cell) for cell in cells)
        and bool(cells & {"", "0"})
    )


def _values(sheet: Sheet, roles: Roles, options: BidsFile, facts: ScenarioFacts) -> dict[str, int]:
    free, declared = roles.others(sheet), facts.declared
    numeric = with_numbers(sheet, _free(sheet, roles, facts.asked))
    candidates = _among(sheet, free, headings.may_be_value)
    values = [k for k in candidates if k in numeric] or _among(sheet, candidates * (not numeric), headings.is_value)
    one_column = roles.by_package or roles.good is not None
    spoken_of = set(map(fold, [*declared, *facts.mentioned]))
    listed = [column for column in free if sheet.header[column] in spoken_of and not one_column]
    by_good = not one_column and (len(declared) > 1 or len(listed) > 1)
    if facts.asked.is_describing and values:
        values += [k for k in _among(sheet, numeric, headings.mentions_value) if k not in values and sheet.held(k)[1:]]
    if len(values) == 1 and _counts_rows(sheet, values[0]):
        values += [column for column in numeric if column not in values and sheet.held(column)[1:]]
    if len(values) == 1 and not by_good and _is_the_value(sheet, values[0], free, facts.side == "buy" or one_column):
        return {"": values[0]}
    unlisted = _among(sheet, sorted(set(free) - set(listed)), lambda title: not headings.is_bookkeeping(title))
    rest = [column for column in unlisted if not _is_text(sheet, column)]
    goods = _among(sheet, rest, headings.may_be_good)
    if by_good and declared:
        return _goods(sheet, listed, goods, declared)
    # In a sheet whose other columns had to be named, a column of numbers could be anything.
    if (listed or goods) and goods == rest and (by_good or not values) and not (goods and not options.is_plain):
        if not listed and _differ_in_scale(sheet, goods):
            raise _value_question(sheet, one_column, values, numeric, options.is_plain)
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
    goods = with_numbers(sheet, _among(sheet, set(free) - {column}, headings.may_be_good))
    return len(goods) < (2 if headings.is_value(title) else 1)


def _value_question(sheet: Sheet, one_column: bool, values: list[int], numeric: list[int], plain: bool) -> Question:
    """In a `plain` sheet, the other columns did not have to be named."""
    text = _unknown(values, "value")
    # A closing price or a reserve is the same for everyone, and bids differ.
    numeric = sorted(numeric, key=lambda column: not sheet.held(column)[1:])
    likely = sorted(filter(values.__contains__, numeric), key=lambda k: not headings.is_value(sheet.titles[k]))
    likely = likely or _among(sheet, numeric, headings.hints_value) or _among(sheet, numeric, headings.is_total)
    goods = _among(sheet, sorted(numeric), headings.may_be_good) if plain and not likely else []
    goods = values if headings.hints_goods([sheet.titles[column] for column in values]) else goods
    if goods and not one_column:
        text += f" It could be {listing(with_samples(sheet, numeric), 'or')}."
        return _ask_several(sheet, "goods", f"{text} If each good has a column of values", goods)
    rest = ", or a column for each good with bids.columns.goods" * (not one_column)
    return ask_column(sheet, "bids.columns.value", text, numeric, likely, rest)


def _is_text(sheet: Sheet, column: int) -> bool:
    """Words only. One number among them makes it a good, so that a mistyped value is an error and not dropped."""
    cells = sheet.held(column)
    return any(re.search(r"[^\W\d]{2}", str(cell)) for cell in cells) and not any(
        re.match(r"\W{0,3}\d|=", str(cell)) or is_number(cell) for cell in cells
    )
