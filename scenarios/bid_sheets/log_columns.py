"""Which column of a clock auction's log holds what."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from protocol.errors import InputError
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.candidates import known, unknown, with_numbers
from scenarios.bid_sheets.options import LogOptions
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, ask_column, ask_header
from scenarios.bid_sheets.roles import given
from scenarios.sheets.rows import Row
from scenarios.sheets.sheet import Sheet

ROUND = ("round", "round number", "round no", "clock round")
BIDDER = (*headings.BIDDER, *headings.OTHER_BIDDER, "frn")

# The first of each that a log has. Where none is there, `_OTHER` counts if there is only one.
_PLAIN = {"price": ("price",), "quantity": ("quantity", "qty", "demand")}
_OTHER = {
    "price": ("posted price", "clock price", "round price", "round clock price", "bid price", "unit price"),
    "quantity": (
        "processed demand",
        "units",
        "blocks",
        "quantity offered",
        "quantity demanded",
        *headings.OTHER_QUANTITY,
    ),
}
# A good is named by one column of the first kind, and one of the second if that tells rows apart.
_GOOD = ("good", "product", "product name", "item", "market number", "market", "market name", "license", "licence")
_CATEGORY = ("category", "channel block")
# Where a log has no quantity, these name the item that a row is for.
_ITEM = ("block", "lot")
_POINTS = ("bidding units", "eligibility points", "activity points", "bid points", "points")
_HIGH_BID = ("high bid", "highest bid", "standing bid", "standing high bid", "provisionally winning bid")

_WORDS = "price|quantity|qty|demand"
_BY_GOOD = re.compile(rf"(?P<word>{_WORDS})[ .:-]+(?P<good>.+)|(?P<named>.+?)[ .:-]+(?P<last>{_WORDS})")
_JOINED = re.compile(rf"(?P<word>{_WORDS})(?P<good>.+)|(?P<named>.+?)(?P<last>{_WORDS})")
_NO_GOOD = re.compile(
    r"(.* )?(aggregate|excess|processed)( .*)?|"
    r"((total|point|posted|clock|opening|start|end|of|round|next|previous|bid|unit|flag|detail|reserve|final|"
    r"offered|demanded) ?)+"
)


class LogLayout(NamedTuple):
    """`goods` holds each good's (price, quantity) columns. Its one key is empty if the columns `named_by` say which.

    `others` are the columns that are left out.
    """

    round: int
    bidder: int
    named_by: list[int]
    goods: dict[str, tuple[int, int | None]]
    points: int | None
    standing: bool
    others: list[int]

    def good(self, sheet: Sheet, row: Row) -> str:
        return "-".join(sheet.label(row, column) for column in self.named_by) or "units"

    def numeric(self) -> list[int]:
        return [self.round, *given(self.points, *(column for pair in self.goods.values() for column in pair))]


def layout_of(sheet: Sheet, options: LogOptions, used: Iterable[int], asked: Asked) -> LogLayout:
    ask_header(sheet, "header")
    named = options.columns
    round, bidder = _first(sheet, named.round, ROUND), _first(sheet, named.bidder, BIDDER)
    goods = {} if named.price or named.quantity or options.quantity else _by_good(sheet)
    price = _only(sheet, "price", named.price, bool(goods))
    quantity = None if options.quantity else _only(sheet, "quantity", named.quantity, bool(goods))
    named_by = [sheet.column(name) for name in named.good]
    if price is not None and "good" not in named.model_fields_set:
        kinds = _GOOD + _ITEM * (quantity is None), _CATEGORY
        named_by = given(*(_first(sheet, None, names) for names in kinds))
    points = _first(sheet, named.points, () if goods else _POINTS)
    taken = {round, bidder, price, quantity, points, *named_by, *used, *(k for pair in goods.values() for k in pair)}
    others = [column for column in range(len(sheet.titles)) if column not in taken and sheet.has_cells(column)]
    free = sorted({*others, *asked.guessed})
    numeric = with_numbers(sheet, free)

    def ask(role: str, candidates: list[int], rest: str = "") -> Question:
        return ask_column(sheet, f"columns.{role}", unknown([], role), candidates, [], rest)

    if round is None:
        raise ask("round", numeric)
    if bidder is None:
        raise ask("bidder", sorted(free, key=numeric.__contains__))
    if price is None and (quantity is not None or not goods):
        raise ask("price", numeric, ", or give each good a price and a quantity")
    standing = price is not None and sheet.header[price] in _HIGH_BID if options.standing is None else options.standing
    if price is not None:
        if quantity is None and not options.quantity and numeric:
            rest = ", or if each row is for one unit, set quantity=1 in its place"
            raise ask("quantity", numeric, rest).tried_as({"quantity": 1})
        if quantity is None and not options.quantity and not standing:
            text = "No column is left for the quantity. With quantity=1, each row bids for one unit."
            raise Question(sheet, text, {"quantity": 1})
        unsure = (asked.is_describing or quantity is None) and "good" not in named.model_fields_set
        if unsure and not named_by and (varied := [k for k in free if sheet.held(k)[1:]]):
            raise ask("good", sorted(varied, key=numeric.__contains__), ", or set columns.good=[] if there is one good")
        if quantity is None and options.standing is None and not standing:
            text = (
                "The rows may be bids on single items. Set standing=true if a high bid stands until it is outbid, or "
                "standing=false if a bidder states all its demand in each round."
            )
            raise Question(sheet, text, {"standing": Placeholder("TRUE_OR_FALSE", True)})
        goods[""] = price, quantity
    return LogLayout(round, bidder, named_by, goods, points, standing, others)


def _first(sheet: Sheet, name: str | None, names: Sequence[str]) -> int | None:
    if name:
        return sheet.column(name)
    found = known(sheet, range(len(sheet.header)), names)
    if found[1:]:
        raise sheet.named_twice(found[1])
    return found[0] if found else None


def _only(sheet: Sheet, role: str, name: str | None, has_goods: bool) -> int | None:
    if name:
        return sheet.column(name)
    for names in (_PLAIN[role], *([] if has_goods else [_OTHER[role], _HIGH_BID * (role == "price")])):
        if found := [column for column, own in enumerate(sheet.header) if own in names]:
            if found[1:]:
                raise ask_column(sheet, f"columns.{role}", f"{sheet.titled(found)} say the same.", found, [])
            return found[0]
    return None


def _by_good(sheet: Sheet) -> dict[str, tuple[int, int | None]]:
    """Columns such as `price north` and `north quantity`."""
    prices: dict[str, int] = {}
    quantities: dict[str, int] = {}
    for column, name in enumerate(sheet.header):
        found = _BY_GOOD.fullmatch(name) or _JOINED.fullmatch(name)
        if found and not _NO_GOOD.fullmatch(good := found["good"] or found["named"]):
            kind = prices if (found["word"] or found["last"]) == "price" else quantities
            if kind.setdefault(good, column) != column:
                raise InputError(f"{sheet.name}: {name!r} and {sheet.header[kind[good]]!r} say the same. Remove one.")
    for good in sorted(prices.keys() ^ quantities.keys()):
        lacking = f"{'quantity' if good in prices else 'price'} {good}"
        cure = "Give each good a price and a quantity. If a row holds one good, name its columns"
        text = f"{sheet.name}: there is no column {lacking!r}. {cure}: --set columns.price=HEADING. It has:"
        raise InputError("\n  ".join([text, *sheet.samples()]))
    return {good: (column, quantities[good]) for good, column in prices.items()}
