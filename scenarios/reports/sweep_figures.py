"""The figures of a sweep: means with their intervals, and paired differences."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from protocol.errors import InputError, suggest
from scenarios.experiments.ceilings import SHARES
from scenarios.experiments.estimates import Estimate
from scenarios.experiments.sweep_caveats import key_title, reading_notes
from scenarios.experiments.sweep_file import Row
from scenarios.experiments.sweep_result import Sweep, difference, estimate
from scenarios.reports.style import MARKERS, footnote, label, legend, number, panels, stroke, whole_steps
from scenarios.tables.layout import plus_minus, share_digits

_USUAL = ("revenue", "efficiency", "rounds", "queries", "answers", "bytes", "seconds", "revealed")
_MOST_PANELS = 6
_MOST_SERIES = 12
_LOGS = ("x", "y", "xy")

# A point's first run, and its estimate of a measure.
Point = tuple[Row, Callable[[str], Estimate | None]]


class Drawing(NamedTuple):
    """The user's choices: the columns to draw, the key across, and which axes are logarithmic."""

    measures: Sequence[str] = ()
    across: str | None = None
    log: str | None = None

    def check(self, keys: Sequence[str], measures: Sequence[str]) -> None:
        for what, given, known in (
            *(("measure", name, measures) for name in self.measures),
            ("across", self.across, keys),
            ("log", self.log, _LOGS),
        ):
            if given and given not in known:
                raise InputError(f"--{what}: this sweep has no {given!r}. {suggest(given, known)}")


def sweep_figures(sweep: Sweep, drawing: Drawing) -> dict[str, Figure]:
    drawing.check(sweep.keys, sweep.measures)
    points: list[Point] = [(runs[0], partial(estimate, runs)) for runs in sweep.points()]
    wanted, flat = drawing.measures or (*sweep.payoffs(), *_USUAL), flat_measures(sweep, drawing)
    measures = [name for name in wanted if name not in flat][: len(drawing.measures) or _MOST_PANELS] or wanted[:1]
    drawn = {"curves": _curves(sweep, points, measures, drawing)}
    pairs: list[Point] = [(runs[0], partial(difference, runs, base)) for runs, base in sweep.pairs()]
    differing = [name for name in measures if any((own := of(name)) and (own.mean or own.low) for _, of in pairs)]
    if differing and len(sweep.points()[0]) > 1:
        plain = drawing._replace(log="x" if drawing.log in ("x", "xy") else None)
        drawn["differences"] = _curves(sweep, pairs, differing, plain, str(sweep.runs[0][sweep.compared or ""]))
    return drawn


def flat_measures(sweep: Sweep, drawing: Drawing) -> dict[str, str]:
    """Those that are the same in every run that cleared, each with a sentence that says so."""
    found = {}
    for name in drawing.measures or (*sweep.payoffs(), *_USUAL):
        values = {row[name] for row in sweep.runs if row["status"] == "cleared"} - {None}
        if len(values) <= 1:
            value = float(values.pop()) if values else None
            text = f"{share_digits(value or 0)}%" if name in SHARES else plus_minus(value or 0, 0)
            said = value is not None and name != "seconds"
            found[name] = f"{sweep.title(name).removesuffix(' %')}: {text} in every run that cleared." * said
    return found


def _curves(sweep: Sweep, points: Sequence[Point], measures: Sequence[str], drawing: Drawing, base: str = "") -> Figure:
    """A series for each setting of the keys that are not across."""
    across = drawing.across or (*sweep.numeric_keys, *sweep.keys, "point")[0]
    numeric, log = across in sweep.numeric_keys, drawing.log or ""
    categories = list(dict.fromkeys(str(row[across]) for row, _ in points))
    if "x" in log and (not numeric or min(row[across] for row, _ in points) <= 0):
        raise InputError(f"--log: not all values of {across} are numbers above 0. Use --log y.")
    looks = list(dict.fromkeys(_series(sweep, runs[0], across) for runs in sweep.points()))[:_MOST_SERIES]
    notes = {f"At most {_MOST_SERIES} series are drawn."} if len(looks) == _MOST_SERIES else set()
    figure, grid = panels(len(measures), 3, *((4.6, 3.2) if len(measures) == 1 else (2.9, 2.3)))
    rough: list[str] = []
    for axes, measure in zip(grid, measures, strict=True):
        found = [(row, _series(sweep, row, across), own) for row, of in points if (own := of(measure))]
        if any(own.low != own.high for *_, own in found):
            notes.add("Bands and bars are 95% intervals over the seeds.")
        rough += [sweep.title(measure)] * any(own.rough for *_, own in found)
        if len(sweep.points()[0]) > 1 and any(own.low is None for *_, own in found):
            notes.add("Some of these means rest on one run, and so have no interval.")
        for k, name in enumerate(looks):
            rows = [
                (row[across] if numeric else categories.index(str(row[across])), own.mean, own.low, own.high)
                for row, series, own in found
                if series == name
            ]
            if rows:
                table = np.array(sorted(rows, key=lambda row: row[0]), dtype=float)
                table[:, 1:] *= 100 if measure in SHARES else 1
                if "y" in log and measure not in SHARES and table[:, 1].min() > 0 and (table[:, 2] <= 0).any():
                    # A logarithmic axis cannot show such an interval.
                    table[table[:, 2] <= 0, 2:] = np.nan
                    notes.add("Intervals that reach 0 are not drawn.")
                _draw(axes, table, k, len(looks), label(f" {name}", 40).rstrip(), numeric)
        title = label(sweep.title(measure), 30)
        axes.set_ylabel(f"{title}, less {label(base)}'s" if base else title, fontsize=9)
        axes.set_xlabel(label(key_title(across), 40), fontsize=9)
        if not numeric:
            axes.set_xticks(range(len(categories)), [label(name) for name in categories], rotation=30, ha="right")
            axes.set_xlim(-0.5, len(categories) - 0.5)
        elif all(isinstance(row[across], int) for row, _ in points):
            whole_steps(axes)
        if base:
            axes.axhline(0, color="black", linewidth=0.6)
        elif measure in SHARES:
            axes.set_ylim(top=min(100, axes.get_ylim()[1]))
        lowest = min((own.mean for *_, own in found), default=1)
        _scale(axes, "x" in log, "y" in log and measure not in SHARES and lowest > 0)
        if "x" in log and len(categories) <= 7:
            axes.set_xticks(list(map(float, categories)))
            axes.set_xticks([], minor=True)
    if rough:
        notes.add(f"A few unusual runs may decide some means, whose intervals may be too narrow: {', '.join(rough)}.")
    footnote(figure, [*sorted(notes), *reading_notes(sweep.runs, sweep.keys), *sweep.caveats()])
    legend(figure, 3)
    return figure


def _series(sweep: Sweep, row: Row, across: str) -> str:
    others = [key for key in sweep.keys if key != across]
    return ", ".join(f"{key_title(key).lower()} " * (key in sweep.numeric_keys) + str(row[key]) for key in others)


def _draw(axes: Axes, table: Any, k: int, count: int, name: str, numeric: bool) -> None:
    """Each series has thinner lines and smaller marks than the last, so those that coincide all show."""
    (places, means, lows, highs), left = table.T, (count - 1 - k) / max(count - 1, 1)
    look: dict[str, Any] = stroke(k) | {"label": name, "clip_on": False, "markerfacecolor": "none"}
    look |= {"marker": MARKERS[k % len(MARKERS)] * (len(places) <= 30 or not numeric), "markersize": 4}
    if numeric:
        look.update(linewidth=1.1 + 1.6 * left, markersize=3.5 + 4 * left)
        axes.plot(places, means, **look)
        axes.fill_between(places, lows, highs, color=look["color"], alpha=0.2, linewidth=0)
    else:
        look.update(linestyle="none", capsize=2)
        spread = np.nan_to_num([means - lows, highs - means]).clip(0)
        axes.errorbar(places + 0.5 * ((k + 0.5) / count - 0.5), means, spread, **look)


def _scale(axes: Axes, log_x: bool, log_y: bool) -> None:
    for axis, set_scale, wanted in ((axes.xaxis, axes.set_xscale, log_x), (axes.yaxis, axes.set_yscale, log_y)):
        if wanted:
            set_scale("log")
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_major_formatter(FuncFormatter(number))
            axis.set_minor_formatter(NullFormatter())
