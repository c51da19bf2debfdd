"""Which column of a sheet of bids holds what. Where the headings do not say, the user is asked."""

import re
from collections.abc import Mapping, Sequence

from protocol.errors import InputError
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.candidates import among, ask_several, free_columns, is_text, known, unknown, with_numbers
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, ask_column, ask_header
from scenarios.bid_sheets.roles import Roles
from scenarios.bid_sheets.value_columns import find_values
from scenarios.inputs.limits import MAX_GOODS
from scenarios.sheets.reading import Needed
from scenarios.sheets.rows import shown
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
        free = free_columns(sheet, roles, facts.asked)
        likely = among(sheet, free, headings.names_goods)
        raise ask_column(sheet, "bids.columns.good", "Each row of a package names a good.", free, likely)
    if not (named.quantity or named.packages or named.steps):
        roles.quantity = _quantity(sheet, roles, options, facts.asked)
    if not roles.value_columns:
        roles.values = find_values(sheet, roles, options, facts)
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


def _bidder(sheet: Sheet, roles: Roles) -> int:
    # Rows may be picked by their bidder.
    free = sorted([*roles.others(sheet), *roles.where])
    found = known(sheet, free, headings.BIDDER, headings.OTHER_BIDDER)
    if len(found) == 1:
        return found[0]
    free = free_columns(sheet, roles, Asked())
    numeric = with_numbers(sheet, free)
    plain = known(sheet, numeric, headings.QUANTITY, headings.OTHER_QUANTITY)
    plain += among(sheet, numeric, headings.is_value)
    free = [k for k in free if k not in plain]
    if not free and not found:
        text = "No column is left for the bidder. With bids.anonymous=true, each row is a bidder of its own."
        if sheet.remarks:
            text += " If the rows of one cell name the bidders, put those names in a column instead."
        raise Question(sheet, text, {"bids.anonymous": Placeholder("TRUE", True) if sheet.remarks else True})
    free.sort(key=lambda column: (not sheet.held(column)[1:], column in numeric))
    rest = ", or if the bids have no names, set bids.anonymous=true in its place"
    likely = found or among(sheet, free, headings.hints_bidder)
    raise ask_column(sheet, "bids.columns.bidder", unknown(found, "bidder"), found or free, likely, rest)


def _quantity(sheet: Sheet, roles: Roles, options: BidsFile, asked: Asked) -> int | None:
    # A column of words under `units` holds units of measure.
    free = [k for k in roles.others(sheet) if sheet.header[k] != "units" or not is_text(sheet, k)]
    found = known(sheet, free, headings.QUANTITY, headings.OTHER_QUANTITY)
    if options.quantity:
        if found:
            text = f"bids.quantity stands in for a missing column, and there is {sheet.titled(found)}."
            ignore = Placeholder("COLUMN", [*options.ignore, *map(sheet.key, found)])
            cure = "Leave out the setting, or add the column to bids.ignore."
            raise Question(sheet, f"{text} {cure}", {"bids.ignore": ignore})
        return None
    free = sorted({*free, *asked.guessed})
    if not {"goods", "supply", "good", "value", "package"} & options.columns.model_fields_set:
        _ask_steps(sheet, free)
    if len(found) == 1:
        found += _rivals(sheet, roles, found[0], free, asked)
    if len(found) == 1:
        return found[0]
    free = with_numbers(sheet, free_columns(sheet, roles, asked))
    values = [*roles.values.values(), *among(sheet, free, headings.may_be_value)]
    free = [column for column in free if [column] != values]
    if roles.package is not None and not free:
        return None
    text = unknown(found, "quantity")
    if not free:
        text = "No column is left for the quantity. With bids.quantity=1, each row bids for one unit."
        raise Question(sheet, text, {"bids.quantity": 1})
    likely = found or among(sheet, free, headings.hints_quantity)
    own = [column for column in free if column not in asked.guessed]
    if not likely and not {"goods", "supply", "good"} & options.columns.model_fields_set and _are_units(sheet, own):
        raise ask_several(sheet, "packages", f"{text} If each row is a package, with its units of each good", own)
    rest = ", or if each row bids for one unit, set bids.quantity=1 in its place"
    if roles.package is None:
        rest += ". If the rows are the goods of packages, see bids.columns.package"
    # An amount may be one of money.
    sure = not among(sheet, likely, headings.hints_value)
    question = ask_column(sheet, "bids.columns.quantity", text, found or free, likely, rest, sure)
    raise question if likely else question.tried_as({"bids.quantity": 1})


def _ask_steps(sheet: Sheet, free: list[int]) -> None:
    """Such as `MW 1`, `Price 1`, `MW 2`, `Price 2`: two series of headings, equally long."""
    series: dict[str, list[int]] = {}
    for column in among(sheet, free, bool):
        series.setdefault(headings.stem(sheet.titles[column]), []).append(column)
    names = [name for name, own in series.items() if own[1:] and with_numbers(sheet, own[:1])]
    values = list(filter(headings.mentions_value, names))
    sizes = sorted((name for name in names if name not in values), key=lambda name: not headings.hints_quantity(name))
    for size, value in ((size, value) for value in values for size in sizes if len(series[size]) == len(series[value])):
        columns = [column for step in zip(series[size], series[value], strict=True) for column in step]
        text = "Quantities and prices stand in several columns. If these are not the sides of an order book, but the "
        text += "steps of one bid for one good"
        raise ask_several(sheet, "steps", text, columns)


def _rivals(sheet: Sheet, roles: Roles, column: int, free: list[int], asked: Asked) -> list[int]:
    """Other quantities that deserve a question, such as `Ask Qty` beside `Bid Qty` and `Ask Price`."""
    others = among(sheet, [k for k in free if k not in (column, *roles.value_columns)], headings.hints_quantity)
    if asked.is_describing:
        return with_numbers(sheet, others)
    if sheet.header[column] in headings.QUANTITY:
        return []
    if not among(sheet, free, lambda title: headings.may_be_value(title) and headings.is_cost(title)):
        own = {word for k in roles.value_columns for word in headings.words(sheet.header[k])}
        own -= set(headings.words(sheet.header[column]))
        others = [k for k in others if own.intersection(headings.words(sheet.header[k]))]
    return with_numbers(sheet, others)


def _are_units(sheet: Sheet, columns: list[int]) -> bool:
    """Several goods with small counts, some of them none."""
    cells = {shown(row.cells[column]) for row in sheet.rows[:1000] for column in columns}
    return (
        1 < len(columns) == len(among(sheet, columns, headings.may_be_good))
        and all(re.fullmatch("[0-9]{0,2}", cell) for cell in cells)
        and bool(cells & {"", "0"})
    )
