"""The data behind the page's round slider."""

import json
from collections.abc import Callable, Sequence
from typing import Any

from auctioneer.mechanisms.base import JudgedGroup, PackageRound
from auctioneer.rules.menu import Menu
from protocol.bids import Bundle
from protocol.demand import Piece
from protocol.ticks import plain
from scenarios.reports.history import History
from scenarios.runs.balance import MOST_ECONOMIES, totals
from scenarios.runs.tables import told_text
from scenarios.runs.tracing import by_name
from scenarios.tables.layout import listed

# What the slider may take of a page's 5 MB.
BUDGET = 3_000_000
MOST_BIDDERS = 240
MOST_GOODS = 40


def slider_data(history: History) -> dict[str, Any] | None:
    """If every round would not fit, evenly spaced ones are kept, and always the first and last."""
    frames: Sequence[Any] = history.package_rounds or _search_frames(history) or list(history.frames())
    if not frames:
        return None
    bidders = history.notable(MOST_BIDDERS)
    terms, exact = history.setup.terms, history.setup.true_market
    common = {
        "kind": _kind(history),
        "sign": exact.sign,
        "lot": float(exact.lot),
        "offset_unit": float(terms.market.money(exact.sign)),
        "rounds": history.result.rounds,
        "goods": exact.supply_names[:MOST_GOODS],
        "supply": [float(exact.units(lots)) for lots in exact.supply[:MOST_GOODS]],
        "more_goods": max(len(exact.supply) - MOST_GOODS, 0),
        "more_bidders": len(terms.names) - len(bidders),
        "bidders": [
            {"name": terms.name(n), "strategy": history.result.bidders[n - 1].strategy} | _values(history, n)
            for n in bidders
        ],
    }
    encode: Callable[..., dict[str, Any]] = _line_frames if history.judged_lines else _package_frames
    cells = len(bidders) * (len(history.judged_lines) or len(frames))
    stride = max(1, 4 * cells // BUDGET)
    while True:
        kept = [*frames[:-1:stride], frames[-1]]
        data = common | encode(history, bidders, kept) | _told(history, [frame[0] for frame in kept])
        size = len(json.dumps(data, separators=(",", ":")))
        if size <= BUDGET or stride >= len(frames):
            return data if size <= BUDGET else None
        stride = max(stride + 1, stride * size // BUDGET)


def _told(history: History, rounds: Sequence[int]) -> dict[str, Any]:
    """A sentence for each frame. The paths of `parallel` may have been told different things."""
    result, market = history.result, history.market
    if result.disclosure == "none":
        return {}
    texts: dict[int, dict[str, None]] = {}
    for (round, _), told in history.record.outcome.told.items():
        texts.setdefault(round, {})[told_text(by_name(market, told)) if told else "nothing"] = None
    total = market.by_side("total demand", "total supply")
    by_frame = (listed(list(texts.get(round, ["nothing"])), 4) for round in rounds)
    return {"told": [f"Each bidder was told of the last round's {total}: {text}." for text in by_frame]}


def _kind(history: History) -> str:
    if history.judged_lines:
        return "shared" if history.market.shares_supply else "goods"
    return "search" if history.search_rounds else "packages"


def _search_frames(history: History) -> list[PackageRound]:
    """The bundles named on the main economy's line."""
    rows = [row for row in history.search_rounds if row.economy == 0]
    return [PackageRound(row.round, 0, {n: dict([best]) for n, best in row.demand.items()}, ()) for row in rows]


def _values(history: History, bidder: int) -> dict[str, Any]:
    exact = history.setup.true_market
    listed_bidders = history.setup.scenario.bidders
    values = {"values": listed_bidders[bidder - 1].text()[:300] if bidder <= len(listed_bidders) else "none of its own"}
    if not exact.shares_supply or not history.judged_lines:
        return values
    corners = history.corners(bidder)
    return {**values, "corners": [*corners[: -1 : 1 + len(corners) // 100], corners[-1]]}


def _line_frames(history: History, bidders: list[int], frames: Sequence[Any]) -> dict[str, Any]:
    """A frame lists (line, label) pairs. A line has its prices, and an offset and a piece for each bidder."""
    terms = history.setup.terms
    market, menu = terms.market, Menu(terms.market)
    lines: dict[int, tuple[int, JudgedGroup]] = {}
    labels: dict[tuple[int, ...], int] = {}
    pieces: dict[Piece, int] = {}
    places = {bidder: k for k, bidder in enumerate(bidders)}
    encoded = [
        [
            round,
            [
                (lines.setdefault(id(row), (len(lines), row))[0], labels.setdefault(tuple(economies), len(labels)))
                for row, economies in frame
            ],
        ]
        for round, frame in frames
    ]
    return {
        "frames": encoded,
        "lines": [
            {
                "slope": float(market.price_amount(row.price[0])),
                "prices": [plain(market.price_amount(unit, k)) for k, unit in enumerate(row.price[:MOST_GOODS])],
                "move": row.move and [market.sign * step for step in row.move[:MOST_GOODS]],
                "totals": totals(market, row, list(row.economies[:MOST_ECONOMIES])),
                "offsets": [row.offsets.get(n) for n in bidders],
                "pieces": [pieces.setdefault(row.pieces[n], len(pieces)) if n in row.pieces else None for n in bidders],
            }
            for _, row in lines.values()
        ],
        "labels": [
            {
                "text": _economies_text(economies, terms.names),
                "first": economies[0],
                # Each with the place of the bidder that it lacks.
                "economies": [(j, terms.name(j) if j else None, places.get(j)) for j in economies[:MOST_ECONOMIES]],
                # A lone marginal economy has no line for the bidder it leaves out.
                "lacks": places.get(economies[0]) if len(economies) == 1 else None,
            }
            for economies in labels
        ],
        "pieces": [
            (piece.lo, piece.hi, menu.piece_text(piece), piece if len(market.supply) > 1 else ()) for piece in pieces
        ],
    }


def _economies_text(economies: Sequence[int], names: Sequence[str]) -> str:
    if len(economies) > len(names):
        return "all economies"
    absent = [names[j - 1] for j in economies if j]
    return "; ".join(["main"] * (0 in economies) + [f"without {listed(absent, 4)}"] * bool(absent))


def _package_frames(history: History, bidders: list[int], frames: Sequence[PackageRound]) -> dict[str, Any]:
    """A frame has the economy it serves, and for each bidder whether its prices rise and its demanded packages."""
    terms = history.setup.terms
    market = terms.market
    packages: dict[Bundle, int] = {}

    def demand(row: PackageRound, bidder: int) -> Any:
        prices = row.demand.get(bidder, {})
        named = [
            (packages.setdefault(bundle, len(packages)), plain(market.total_amount(price, bundle)))
            for bundle, price in prices.items()
        ]
        return int(bidder in row.raised), named

    def serving(economy: int | None) -> str:
        if history.search_rounds:
            return "The main economy's prices."
        if economy is None:
            return "Every economy has cleared."
        return f"The {f'economy without {terms.name(economy)}' if economy else 'main economy'} has not cleared."

    encoded = [(row.round, serving(row.economy), [demand(row, n) for n in bidders]) for row in frames]
    return {"frames": encoded, "packages": [market.bundle_text(bundle) for bundle in packages]}
