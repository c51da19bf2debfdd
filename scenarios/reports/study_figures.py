"""The figures of a comparison and a stress test."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scenarios.experiments.comparison import Comparison
from scenarios.experiments.matrix import StressTest
from scenarios.reports.style import COLOURS, footnote, label, number, panels
from scenarios.tables.layout import percent, seconds, share_digits

_HEAT = {
    "caught": "Deviator caught",
    "blocked": "Honest bidder flagged",
    "honest_loss": "Honest bidder loses money",
    "endless": "Limit on rounds reached",
    "void": "VCG guarantee void",
    "excluded": "A bidder is excluded",
    "dead_end": "No bid is allowed",
}


def costs(comparison: Comparison) -> Figure:
    rows = comparison.rows()
    measures: list[tuple[str, str, Any]] = [
        *((name, name.capitalize(), number) for name in ("rounds", "queries")),
        ("answers", "Lines answered", number),
        ("bytes", "Bytes", number),
        ("seconds", "Time", seconds) if any(row["seconds"] for row in rows) else ("messages", "Messages", number),
        ("revealed", "Values known to the auctioneer", percent),
    ]
    figure, grid = panels(len(measures), 3, 2.6, 0.5 + 0.24 * len(rows), sharey=True)
    colours = [COLOURS[0] if name == "uce" else COLOURS[4] for name in comparison.results]
    for axes, (name, title, text) in zip(grid, measures, strict=True):
        values = [row[name] for row in rows]
        bars = axes.barh(range(len(rows)), values, 0.7, color=colours)
        axes.bar_label(bars, list(map(text, values)), padding=3, fontsize=8)
        axes.set_title(title, fontsize=9, loc="left")
        axes.set(xlim=(0, 1.35 * max(values) or 1), xticks=[])
        axes.spines["bottom"].set_visible(False)
    grid[0].set_yticks(range(len(rows)), list(comparison.results))
    grid[0].invert_yaxis()
    footnote(figure, comparison.caveats())
    return figure


def heat_map(test: StressTest) -> Figure:
    groups = test.groups()
    mechanisms = list(groups)
    strategies, rules = (
        list(dict.fromkeys(getattr(cell, name) for cell in test.cells)) for name in ("strategy", "rule")
    )
    size = 0.7 + 0.33 * len(rules), 1.1 + 0.24 * len(strategies)
    means = {name: [getattr(getattr(cell, name), "mean", 0) for cell in test.cells] for name in _HEAT}
    # A measure that is 0 throughout is left to the tables, and exclusions as frequent as the catches get no panel.
    same = any(means["caught"]) and means["excluded"] == means["caught"]
    measures = [name for name in _HEAT if any(means[name]) and not (same and name == "excluded")] or ["caught"]
    figure, grid = panels(len(mechanisms) * len(measures), len(measures), max(2.4, size[0]), size[1], sharey=True)
    for k, axes in enumerate(grid):
        mechanism, measure = mechanisms[k // len(measures)], measures[k % len(measures)]
        shares = np.full((len(strategies), len(rules)), np.nan)
        for cell in (cell for cell in groups[mechanism] if getattr(cell, measure)):
            row, column, share = strategies.index(cell.strategy), rules.index(cell.rule), getattr(cell, measure).mean
            shares[row, column] = 100 * share
            ink = "black" if share > 0.55 else "white"
            axes.text(column, row, share_digits(share, 0), ha="center", va="center", fontsize=7, color=ink)
        axes.imshow(shares, cmap="cividis", vmin=0, vmax=100, aspect="auto")
        axes.set_xticks(
            range(len(rules)), [label(rule) for rule in rules], rotation=45, ha="right", rotation_mode="anchor"
        )
        axes.set_yticks(range(len(strategies)), [label(strategy) for strategy in strategies])
        axes.set_title(f"{_HEAT[measure]}\nunder {mechanism}", fontsize=9)
    scope = f"Percent of {test.scope}." + " The tables give the intervals." * any(not cell.exact for cell in test.cells)
    footnote(
        figure,
        [
            scope + " Some bidder was excluded just as often as a deviator was caught." * same,
            test.told,
            *test.caveats(),
        ],
    )
    return figure
