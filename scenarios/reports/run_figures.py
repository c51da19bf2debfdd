"""The figures of one run."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from auctioneer.mechanisms.base import JudgedGroup
from scenarios.reports.history import History
from scenarios.reports.payments import bundle_prices
from scenarios.reports.style import COLOURS, GREY, label, legend, number, panels, stroke, whole_steps

# Past so many economies, colours could not be told apart.
_NAMED = 6
_MOST_GOODS = 18
_MOST_BARS = 20
_MOST_TIMELINES = 24


def run_figures(history: History, for_page: bool = False) -> dict[str, Figure]:
    """A page has a slider in place of the envelopes, and a timeline only where the waits differ."""
    drawn = {}
    if history.judged_lines or history.package_rounds:
        drawn["prices"] = _prices(history) if history.judged_lines else _package_prices(history)
    if history.search_rounds:
        drawn["gaps"] = _gaps(history)
    if history.market.shares_supply:
        drawn["demand"] = _demand_curve(history)
    if history.judged_lines and history.market.shares_supply and not for_page:
        drawn["envelopes"] = envelopes(history, [history.judged_lines[-1].round])
    if any(any(row.bundle.values()) for row in history.result.bidders):
        drawn["payments"] = _payments(history)
    if not for_page or history.has_uneven_waits:
        drawn["timeline"] = _timeline(history)
    return drawn


def _economy(history: History, economy: int) -> dict[str, Any]:
    """How an economy's line is drawn and named."""
    terms = history.setup.terms
    if economy == 0:
        return stroke(0) | {"label": "main economy", "zorder": 3, "linewidth": 1.6}
    if len(terms.names) > _NAMED:
        return {"color": COLOURS[1], "label": "without one bidder", "linewidth": 0.8, "zorder": 2}
    return stroke(economy) | {"label": f"without {label(terms.name(economy))}", "zorder": 4, "linewidth": 1.3}


def _prices(history: History) -> Figure:
    market = history.setup.terms.market
    paths: dict[int, list[JudgedGroup]] = {}
    for row in history.judged_lines:
        for economy in row.economies:
            paths.setdefault(economy, []).append(row)
    many = len(paths) > _NAMED + 1
    # Among many economies, those that moved alike are drawn once.
    distinct = {(economy > 0, tuple(map(id, rows))) if many else economy: economy for economy, rows in paths.items()}
    goods = market.supply_names[:_MOST_GOODS]
    figure, grid = panels(len(goods), 3, *((6.4, 3) if len(goods) == 1 else (2.6, 1.5)), sharex=True)
    for source, axes in enumerate(grid):
        for economy in sorted(distinct.values())[:40]:
            rounds = [row.round for row in paths[economy]]
            prices = [float(market.price_amount(row.price[source], source)) for row in paths[economy]]
            cleared = paths[economy][-1].move is None
            stays = ([history.result.rounds], prices[-1:]) if cleared else ([], [])
            (line,) = axes.plot(rounds + stays[0], prices + stays[1], **_economy(history, economy))
            if cleared:
                axes.plot(rounds[-1], prices[-1], "o", color=line.get_color(), markersize=5, zorder=5)
        whole_steps(axes)
        axes.set_title(label(goods[source]) * (len(goods) > 1), fontsize=9)
    figure.supxlabel("Round (a dot: the economy clears)", fontsize=9)
    some = f", for the first {len(goods)} goods" * (len(goods) < len(market.supply))
    figure.supylabel(f"Unit price{some}", fontsize=9)
    legend(figure)
    return figure


def _demand_curve(history: History) -> Figure:
    """All the bidders' units in order of their true values, net of premiums."""
    market, steps = history.market, []
    for bidder in history.setup.truth:
        for (before, below), (size, worth) in pairwise(history.corners(bidder)):
            steps += [((worth - below) / (size - before), size - before)] * (size > before)
    steps.sort(reverse=market.side == "sell")
    figure, (axes,) = panels(1, 1, 6.4, 3)
    supply, by_side = float(market.units(market.supply[0])), market.by_side
    if steps:
        values, sizes = np.array(steps).T
        name = by_side("demand, at true values", "supply, at true costs")
        axes.stairs(
            values,
            np.cumsum([0, *sizes]),
            baseline=None,
            label=name,
            linewidth=1.8,
            rasterized=len(steps) > 5000,
            **stroke(0),
        )
    axes.axvline(supply, label=by_side("supply", "quantity sought"), **stroke(1))
    for price in history.result.clearing_prices.values():
        axes.axhline(float(price), label=f"clearing price, {number(float(price))}", **stroke(2))
    premiums = by_side(", net of premiums", ", with premiums") * any(market.premiums)
    axes.set(xlabel="Units", ylabel=f"Unit price{premiums}")
    axes.set_xlim(left=0)
    if market.lot == 1:
        whole_steps(axes)
    legend(figure)
    return figure


def _package_prices(history: History) -> Figure:
    market = history.market
    figure, (axes,) = panels(1, 1, 6.4, 3)
    for k, bidder in enumerate(history.notable(_NAMED + 1)):
        rows = [row for row in history.package_rounds if bidder in row.demand]
        highest = [max(float(market.total_amount(p, won)) for won, p in row.demand[bidder].items()) for row in rows]
        name = f"bidder {label(history.setup.terms.name(bidder))}"
        axes.plot([row.round for row in rows], highest, drawstyle="steps-post", label=name, **stroke(k))
    axes.set(xlabel="Round", ylabel=f"Dearest package {market.by_side('demanded', 'offered')}")
    whole_steps(axes)
    legend(figure)
    return figure


def _gaps(history: History) -> Figure:
    market = history.market
    figure, (axes,) = panels(1, 1, 6.4, 3)
    for economy in sorted({row.economy for row in history.search_rounds})[:40]:
        rows = [row for row in history.search_rounds if row.economy == economy and row.gap is not None]
        gaps = [float(market.money(row.gap or 0)) for row in rows]
        axes.plot([row.round for row in rows], gaps, marker=".", **_economy(history, economy))
    axes.set(xlabel="Round", ylabel="Gap between the bounds on welfare", xlim=(0.5, history.result.rounds + 0.5))
    axes.set_ylim(bottom=0)
    whole_steps(axes)
    legend(figure)
    return figure


def envelopes(history: History, rounds: Sequence[int], as_in_paper: bool = False) -> Figure:
    """A panel per round and bidder. Values are lowered by the best payoff, or `as_in_paper` the lines are lifted."""
    bidders = history.notable(_NAMED)
    frames = {round: frame for round, frame in history.frames() if round in rounds}
    columns = len(bidders) if len(rounds) > 1 else 3
    figure, grid = panels(len(rounds) * len(bidders), columns, 2.4, 1.8, sharey="col" if len(rounds) > 1 else False)
    for k, axes in enumerate(grid):
        round, bidder = rounds[k // len(bidders)], bidders[k % len(bidders)]
        _envelope(axes, history, bidder, frames[round], as_in_paper)
        axes.set_title(f"Bidder {label(history.setup.terms.name(bidder), 14)}, round {round}", fontsize=9)
    figure.supxlabel("Units", fontsize=9)
    what, premiums = ("Cost", ", with premiums") if history.market.side == "buy" else ("Value", ", net of premiums")
    figure.supylabel(f"{what} and price" + premiums * any(history.market.premiums), fontsize=9)
    legend(figure)
    return figure


def _envelope(
    axes: Axes, history: History, bidder: int, frame: list[tuple[JudgedGroup, list[int]]], as_in_paper: bool
) -> None:
    own = [
        (row, others)
        for row, economies in frame
        if bidder in row.offsets and (others := [j for j in economies if j != bidder])
    ]
    market, by_side = history.market, history.market.by_side
    sizes, values = np.array(history.corners(bidder)).T
    if market.lot == 1:
        whole_steps(axes)
    if not own:
        return
    slopes, offsets = np.array([history.line(row, bidder) for row, _ in own]).T
    demanded = np.array([(row.pieces[bidder].lo, row.pieces[bidder].hi) for row, _ in own], dtype=float)
    demanded *= float(market.lot)

    def envelope(units: Any) -> Any:
        """A buyer faces the lowest of its lines, and a supplier the highest."""
        return market.sign * (market.sign * (np.outer(slopes, units) + offsets[:, None])).min(axis=0)

    payoff = market.sign * (market.sign * (values - envelope(sizes))).max()
    offsets, values = (offsets + payoff, values) if as_in_paper else (offsets, values - payoff)
    name = by_side("value", "cost") + by_side(", less best payoff", ", plus best payoff") * (not as_in_paper)
    axes.plot(sizes, values, color="black", linestyle=(0, (4, 3)), linewidth=1, label=name, zorder=6)
    across = np.linspace(0, max(sizes[-1], demanded.max()) or 1, 241)
    faced = envelope(across)
    axes.plot(across, faced, color=GREY, linewidth=6, solid_capstyle="butt", label="envelope", zorder=1)
    dots: dict[str, Any] = {
        "color": "black",
        "markersize": 4,
        "label": by_side("demanded", "offered"),
        "zorder": 7,
        "clip_on": False,
    }
    for slope, offset, ends, (_, economies) in zip(slopes, offsets, demanded, own, strict=True):
        for economy in economies if len(history.setup.seats) <= _NAMED else economies[:1]:
            axes.plot(across[[0, -1]], slope * across[[0, -1]] + offset, **_economy(history, economy))
        axes.plot(ends, slope * ends + offset, "o", **dots)
    bottom, top = min(0, faced.min(), values.min()), max(faced.max(), values.max(), float(market.tick))
    axes.update_datalim([(0, 0)])
    if axes.get_shared_y_axes().get_siblings(axes) == [axes]:
        axes.set_ylim(bottom - 0.04 * (top - bottom), top + 0.15 * (top - bottom))


def _payments(history: History) -> Figure:
    prices, rows = bundle_prices(history), history.result.bidders
    winners = [n for n in history.notable(_MOST_BARS) if any(rows[n - 1].bundle.values()) or rows[n - 1].payment]
    figure, (axes,) = panels(1, 1, 6.4, 0.8 + 0.28 * len(winners))
    places = range(len(winners))
    by_side = history.market.by_side
    # A buyer pays its price less a discount. A supplier is paid its price and a bonus.
    ends = [(float(rows[n - 1].payment), float(prices[n]))[:: history.market.sign] for n in winners]
    bases, extras = [base for base, _ in ends], [top - base for base, top in ends]
    axes.barh(places, bases, 0.65, color=COLOURS[0], label=by_side("payment", "price"))
    if any(extras):
        hatched: dict[str, Any] = {"color": COLOURS[1], "hatch": "///", "edgecolor": "white", "linewidth": 0}
        axes.barh(places, extras, 0.65, bases, label=by_side("discount", "bonus"), **hatched)
    values = [float(rows[n - 1].value) for n in winners]
    axes.plot(values, places, "kD", markersize=5, label=by_side("true value", "true cost"))
    axes.set_yticks(places, [label(rows[n - 1].name) for n in winners])
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    if min([0, *bases, *values]) == 0:
        axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(FuncFormatter(number))
    legend(figure)
    return figure


def _timeline(history: History) -> Figure:
    """A bar from each query to its reply. Where no time passed, a mark per round, stacked by path."""
    terms, record = history.setup.terms, history.record
    rows = {bidder: k for k, bidder in enumerate(history.notable(_MOST_TIMELINES))}
    timed = record.total_seconds > 0
    paths = max([1, *(path + 1 for _, _, path, _, _ in record.timeline)])
    figure, (axes,) = panels(1, 1, 6.4, 0.9 + (0.22 if paths == 1 else 0.4) * len(rows))
    bars: tuple[list[object], list[object]] = [], []
    for bidder, round, path, sent, heard in record.timeline:
        if bidder in rows:
            height = rows[bidder] + 0.8 * ((path + 0.5) / paths - 0.5)
            bars[round % 2].append(
                [(sent if timed else round - 0.45, height), (heard if timed else round + 0.45, height)]
            )
    for parity, name in ((1, "odd rounds"), (0, "even rounds")):
        colour, width = COLOURS[4 - 4 * parity], 8 if paths == 1 else max(0.3, 16 / paths)
        segments = np.array(bars[parity], dtype=float).reshape(-1, 2, 2)
        collection = LineCollection(list(segments), colors=colour, linewidths=width, label=f"query to reply, {name}")
        collection.set_rasterized(len(segments) > 1000)
        axes.add_collection(collection)
    ends = {(bidder, round): heard for bidder, round, _, _, heard in record.timeline}
    events = [(breach.bidder, breach.round) for breach in record.outcome.breaches] + [
        (n, r) for n, r, _ in record.faults
    ]
    if marks := [(ends.get((n, r), ends.get((n, r - 1), 0)) if timed else r, rows[n]) for n, r in events if n in rows]:
        axes.plot(
            *zip(*marks, strict=True),
            "X",
            color=COLOURS[5],
            markeredgecolor="white",
            markersize=9,
            label="violation or fault",
        )
    axes.autoscale_view()
    axes.set_yticks(range(len(rows)), [label(terms.name(bidder)) for bidder in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlabel(f"Seconds ({history.result.timing.clock})" if timed else "Round", fontsize=9)
    if not timed:
        whole_steps(axes)
    legend(figure)
    return figure
