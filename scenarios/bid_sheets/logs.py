"""Bid logs of auctions in rounds: what each bidder demanded of each good in each round, and at what price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any

from protocol.errors import InputError
from protocol.ticks import MAX_PLACES, places, plain
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.log_columns import BIDDER, ROUND, LogLayout, layout_of
from scenarios.bid_sheets.log_points import hint_at_points, read_points
from scenarios.bid_sheets.names import warn_of_twins
from scenarios.bid_sheets.options import LogOptions
from scenarios.bid_sheets.picking import distinct, matching
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, column_key, settled, which
from scenarios.bid_sheets.roles import few_valued, given, with_values
from scenarios.bid_sheets.standing_bids import Histories, with_standing
from scenarios.inputs.dotted_keys import apply
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import assume, listing
from scenarios.sheets.numbers import Numbers, is_blank
from scenarios.sheets.reading import check_read, read_sheet
from scenarios.sheets.rows import Row, is_empty, shown
from scenarios.sheets.sheet import Sheet, fold


@dataclass(frozen=True)
class BidLog:
    """`bids` holds the rows by bidder and round. `prices` holds each round's prices if all bidders faced the same.

    `points` holds those of a unit of each good, if the log has them. Where high bids stand, `complete` names the
    bidders whose activity the log shows for sure. In a clock auction's log it is None.
    """

    goods: tuple[str, ...]
    bids: Histories
    prices: dict[int, dict[str, Decimal]] | None
    points: dict[str, int]
    complete: frozenset[str] | None
    reading: str


def read_log(data: bytes, name: str, settings: Mapping[str, Any]) -> BidLog:
    """A row for each round and bidder, with columns for each good, or a row for each good as well."""
    return settled(lambda trials, asked: _read(data, name, apply(settings, trials.items()), asked))[0]


def _read(data: bytes, name: str, settings: Mapping[str, Any], asked: Asked) -> BidLog:
    with explained("audit"):
        options = LogOptions.model_validate(settings)
    named = options.columns
    needed = tuple((fold(own),) if own else usual for own, usual in ((named.round, ROUND), (named.bidder, BIDDER)))
    sheet = read_sheet(data, name, needed, options, "--set {}=")
    where = {sheet.column(own): wanted for own, wanted in options.where.items()}
    layout, rows = layout_of(sheet, options, where, asked), matching(sheet, where)
    _ask_auction(sheet, layout, rows)
    check_read(sheet, rows, [layout.bidder, *layout.named_by, *layout.numeric(), *where], layout.numeric())
    named_by = [k for k in layout.named_by[1:] if distinct(sheet, rows, k)[1:] or named.good]
    dropped = [k for k in layout.named_by[1:] if k not in named_by]
    layout = layout._replace(named_by=layout.named_by[:1] + named_by, others=sorted(layout.others + dropped))
    # Such a log lists the steps of each demand within a round. The last holds up to the clock price.
    in_steps = "price point" in sheet.header
    if (in_steps or layout.standing) and options.side == "buy":
        what = "steps within a round" if in_steps else "standing bids"
        raise InputError(f"{sheet.name}: {what} are read for rising prices only. Audit each round's results.")
    rows = _with_bids(sheet, layout, rows) if layout.standing else rows
    prices = [price for price, _ in layout.goods.values()]
    numbers = Numbers(sheet, prices, [k for k in layout.numeric() if k not in {*prices, layout.points}])
    bids = _bids(sheet, layout, numbers, rows, options.quantity or 1, in_steps)
    _check_switches(sheet, layout, rows)
    points = read_points(sheet, layout, numbers, rows, bool(named.points))
    if layout.points is not None and not points:
        layout = layout._replace(points=None, others=sorted([*layout.others, layout.points]))
    if layout.points is None:
        hint_at_points(sheet, layout, rows)
    reading, complete = _reading(sheet, layout, rows, options.quantity or 1, in_steps), None
    if layout.standing:
        bids, complete, note = with_standing(bids)
        reading += f" {note}"
    if not bids:
        raise InputError(f"{sheet.name}: none of the rows read holds a bid. Pick others.")
    goods = tuple(dict.fromkeys(good for history in bids.values() for bid in history.values() for good in bid))
    common = _common_prices(sheet, bids, in_steps)
    if options.side is None and common:
        _ask_side(sheet, bids, common)
    for bidder, history in bids.items() if common is None else ():
        for round, bid in history.items():
            for good in (good for good in goods if good not in bid):
                what = f"{bidder} has no price for {good} in round {round}, and bidders' prices differ"
                cure = "Add a row for it. If the rows are bids that stand until outbid: --set standing=true"
                raise InputError(f"{sheet.name}: {what}. {cure}")
    return BidLog(goods, bids, common, {good: points[good] for good in goods if points}, complete, reading)


def _ask_auction(sheet: Sheet, layout: LogLayout, rows: Sequence[Row]) -> None:
    for column, title in enumerate(sheet.titles):
        is_auction = column != layout.round and headings.names_auctions(title) and "round" not in fold(title)
        if is_auction and (held := distinct(sheet, rows, column))[1:]:
            text = f"Column {title!r} names several auctions: {listing(held, most=5)}. Pick one."
            raise Question(sheet, text, {column_key(sheet, "where", column): which(sheet, column, held[0])})


def _ask_side(sheet: Sheet, bids: Histories, prices: Mapping[int, Mapping[str, Decimal]]) -> None:
    """Judged as buyers, honest suppliers would break every rule."""
    moves = {
        now[good].compare(price)
        for then, now in pairwise(prices.values())
        for good, price in then.items()
        if good in now
    }
    first, last = (
        sum(quantity for history in bids.values() for _, quantity in history.get(round, {}).values())
        for round in (min(prices), max(prices))
    )
    if -1 in moves and 1 not in moves and last < first:
        text = (
            "The prices only fall, and so does the total quantity. Set side=buy if the quantities are offers to "
            "supply, or side=sell if they are demands."
        )
        raise Question(sheet, text, {"side": Placeholder("SIDE", "sell")}, by_cells=True)


def _with_bids(sheet: Sheet, layout: LogLayout, rows: list[Row]) -> list[Row]:
    """A list of high bids also has rows for the goods that no one has bid on yet."""
    unbid = {row.number for row in rows if is_blank(shown(row.cells[layout.bidder]))}
    if unbid:
        assume(f"{sheet.name}: rows that name no bidder were left out: {listing(list(map(str, sorted(unbid))))}.")
    return [row for row in rows if row.number not in unbid]


def _bids(
    sheet: Sheet, layout: LogLayout, numbers: Numbers, rows: Sequence[Row], each: int, in_steps: bool
) -> Histories:
    """`each` is the quantity of a row, where no column holds it."""
    bids: Histories = {}
    blank, first_rows = [], dict[str, int]()
    for row in rows:
        bidder, round = sheet.label(row, layout.bidder), numbers.count(row, layout.round)
        if round is None:
            raise sheet.fault(row, layout.round, "the round is missing. Fill it in on every row.")
        first_rows.setdefault(bidder, row.number)
        bid = bids.setdefault(bidder, {}).setdefault(round, {})
        for good, (prices, quantities) in layout.goods.items():
            good = good or layout.good(sheet, row)
            price = _price(sheet, numbers, row, prices)
            line = price, each if quantities is None else numbers.count(row, quantities) or 0
            blank += [str(row.number)] * (quantities is not None and is_empty(row.cells[quantities]))
            if good in bid and (not in_steps or bid[good][0] == price):
                cure = (
                    "If the rounds start again in another auction or stage, pick one: --set where.HEADING=VALUE. If "
                    "the rows are for different goods: --set columns.good=HEADING. Otherwise keep one of the rows."
                )
                raise sheet.fault(row, layout.round, f"{bidder} already has a bid in round {round}. {cure}")
            bid[good] = max(line, bid.get(good, line))
    if blank:
        assume(f"{sheet.name}: an empty quantity was read as no demand, in rows {listing([*dict.fromkeys(blank)])}.")
    warn_of_twins(sheet, first_rows)
    return bids


def _check_switches(sheet: Sheet, layout: LogLayout, rows: Sequence[Row]) -> None:
    """A switch moves demand to another category. Without a row for that one, its new demand is not known."""
    if "switch to category" not in sheet.header or "category" not in sheet.header:
        return
    target, category = sheet.header.index("switch to category"), sheet.header.index("category")
    columns = [layout.round, layout.bidder, *(column for column in layout.named_by if column != category)]
    present = {tuple(row.cells[column] for column in (*columns, category)) for row in rows}
    for row in rows:
        if row.cells[target] != "" and tuple(row.cells[column] for column in (*columns, target)) not in present:
            what = f"no row says how much is then wanted of {shown(row.cells[target])!r}"
            raise sheet.fault(row, target, f"{what}. Add one, or audit the file of results.")


def _common_prices(sheet: Sheet, bids: Histories, in_steps: bool) -> dict[int, dict[str, Decimal]] | None:
    prices: dict[int, dict[str, Decimal]] = {}
    for history in bids.values():
        for round, bid in history.items():
            known = prices.setdefault(round, {})
            for good, (price, _) in bid.items():
                if known.setdefault(good, price) != price and not in_steps:
                    differ = (
                        f"in round {round}, {good} is at {plain(known[good])} on one row and {plain(price)} on another"
                    )
                    assume(f"{sheet.name}: {differ}. Each bidder was judged by the prices on its own rows.")
                    return None
                known[good] = max(known[good], price)
    return dict(sorted(prices.items()))


def _reading(sheet: Sheet, layout: LogLayout, rows: Sequence[Row], each: int, in_steps: bool) -> str:
    count = f"Read {len(rows):,} rows" + f" of sheet {sheet.page!r}" * bool(sheet.page)
    # These are read by their headings, wherever they stand.
    others = [k for k in layout.others if sheet.header[k] not in ("price point", "switch to category")]
    few = few_valued(sheet, others, rows)
    left = f" Left out: {with_values(sheet, few, rows, [k for k in others if k not in few])}." * bool(others)
    if "" not in layout.goods:
        return f"{count}, with a price and a quantity for each good.{left}"
    price, quantity = layout.goods[""]
    if quantity is not None and "processed" in sheet.header[quantity]:
        assume(f"{sheet.name}: processed demand is what was granted. A bidder may have asked for something else.")
    parts = [f"bidder {sheet.title(layout.bidder)}"]
    parts += [f"good {sheet.titled(layout.named_by)}"] if layout.named_by else []
    parts += [
        f"price {sheet.title(price)}",
        f"quantity {f'{each} each' if quantity is None else sheet.title(quantity)}",
    ]
    parts += [f"a unit's points {sheet.title(column)}, unless the rule has weights" for column in given(layout.points)]
    missing = " A missing row means no demand." * (not layout.standing)
    steps = " Each demand is that after its last step, at the round's highest price." * in_steps
    return f"{count}: {', '.join(parts)}.{left}{missing}{steps}"


def _price(sheet: Sheet, numbers: Numbers, row: Row, column: int) -> Decimal:
    price = numbers.amount(row, column)
    if price is None:
        raise sheet.fault(row, column, "the price is missing. Fill it in, even where nothing was demanded.")
    if price < 0:
        raise sheet.fault(row, column, "the price is negative. Write 0 or more.")
    if places(price) > MAX_PLACES:
        raise sheet.fault(row, column, f"the price is past the limit of {MAX_PLACES} decimal places. Round it.")
    return price
