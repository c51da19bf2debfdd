"""Figures and self-contained pages, for any kind of result."""

import json
from base64 import b64encode
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup
from matplotlib.figure import Figure

from protocol.errors import InputError
from protocol.market import units_text
from scenarios.experiments.comparison import Comparison
from scenarios.experiments.matrix import StressTest
from scenarios.experiments.plans.result import Plans
from scenarios.experiments.reproduce import Reproduction
from scenarios.experiments.sweep_result import Sweep
from scenarios.files.writing import write
from scenarios.learning.equilibrium import Equilibria, Equilibrium
from scenarios.reports import study_figures
from scenarios.reports.bid_figures import bid_functions
from scenarios.reports.findings import finding
from scenarios.reports.history import History, history_of
from scenarios.reports.opening import read_result
from scenarios.reports.paper_figures import paper_figures
from scenarios.reports.payments import payments_table
from scenarios.reports.plan_figures import by_policy
from scenarios.reports.run_figures import run_figures
from scenarios.reports.slider import slider_data
from scenarios.reports.style import COLOURS, for_phones, rendered
from scenarios.reports.sweep_figures import Drawing, flat_measures, sweep_figures
from scenarios.runs.arguments import several
from scenarios.runs.result import Result
from scenarios.runs.tables import result_tables
from scenarios.runs.trace_tables import values_table
from scenarios.tables.layout import Table, amount
from scenarios.tables.markup import templates
from scenarios.tables.showing import Shown

Source = Shown | str | PathLike[str]

_MOST_ROWS = 1000
_TITLES: dict[type, str] = {
    Comparison: "Mechanisms compared",
    StressTest: "Stress test",
    Sweep: "Sweep",
    Equilibrium: "Equilibrium bidding",
    Equilibria: "Equilibrium bidding",
    Plans: "Best plans",
    Reproduction: "The paper's examples",
}
_CAPTIONS = {
    "demand": "Demand and supply",
    "prices": "Prices by round",
    "gaps": "How the gaps close",
    "payments": "How each payment arises",
    "timeline": "Waiting for replies",
    "costs": "Cost by mechanism",
    "heat-map": "Rules against strategies",
    "curves": "Means with 95% intervals",
    "differences": "Differences on the same seeds",
    "bids": "Bids against the truth",
    "policies": "By mechanism, and by what bidders are told",
    "figure-1": "Figure 1",
    "figure-2": "Figure 2",
    "supply-curve": "The supply curve behind Table 3",
}


class Section(NamedTuple):
    """An `image` comes twice: for a wide screen, and for a phone."""

    title: str
    image: Sequence[str] = ()
    tables: Sequence[Table] = ()
    note: str = ""
    slider: Markup | None = None


def opened(source: Source) -> Shown:
    return source if isinstance(source, Shown) else read_result(Path(source))


def figures(
    source: Source, *, measures: Sequence[str] = (), across: str | None = None, log: str | None = None
) -> dict[str, Figure]:
    """matplotlib figures by name, for a run, a comparison, a stress test, a sweep, bids, plans or the reproduction.

    A run needs `trace=True`. A path names a stored run's folder, a sweep's CSV, or saved `--json` output.
    For a sweep, `measures` are the columns to draw, `across` is a varied key, and `log` is "x", "y" or "xy".
    """
    shown = opened(source)
    if (measures or across or log) and not isinstance(shown, Sweep):
        raise InputError("measures, across and log choose the figure of a sweep. Leave them out here.")
    match shown:
        case Result():
            return run_figures(history_of(shown))
        case Comparison():
            return {"costs": study_figures.costs(shown)}
        case StressTest():
            return {"heat-map": study_figures.heat_map(shown)}
        case Sweep():
            return sweep_figures(shown, Drawing(several(measures), across, log))
        case Equilibrium():
            return {"bids": bid_functions([shown])}
        case Equilibria():
            return {"bids": bid_functions(list(shown.equilibria.values()))}
        case Plans():
            return {"policies": by_policy(shown)}
        case Reproduction():
            return paper_figures()
    raise InputError("this kind of result has no figures. Its rows() give the numbers.")


def report(
    source: Source,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    measures: Sequence[str] = (),
    across: str | None = None,
    log: str | None = None,
) -> None:
    """Write one HTML page that opens offline. It takes the same sources and choices as `figures`."""
    shown, drawing = opened(source), Drawing(several(measures), across, log)
    history = history_of(shown) if isinstance(shown, Result) and not any(drawing) else None
    draw = partial(run_figures, history, for_page=True) if history else partial(figures, shown, **drawing._asdict())
    wide = draw()
    with for_phones():
        narrow = draw()
    images = {name: [b64encode(rendered(own[name], "svg")).decode() for own in (wide, narrow)] for name in wide}
    if history:
        scenario, market = history.setup.scenario, history.market
        supplies = zip(market.supply_names, map(market.units, market.supply), strict=True)
        named = [units_text(amount(units), good) for good, units in supplies]
        traded = named[0] if len(named) == 1 else f"{len(named):,} goods"
        title = f"{scenario.title}: {market.by_side('sale', 'procurement')} of {traded} by {history.result.mechanism}"
        lead, sections = scenario.description[:2000], _run_sections(history, images)
    else:
        first = next(iter(shown.equilibria.values())) if isinstance(shown, Equilibria) else shown
        title, lead = ": ".join(filter(None, [getattr(first, "source", None), _TITLES[type(shown)]])), ""
        flat = " ".join(filter(None, flat_measures(shown, drawing).values())) if isinstance(shown, Sweep) else ""
        sections = [Section(_CAPTIONS[name], own, note=flat * (name == "curves")) for name, own in images.items()]
        sections.append(Section("The numbers", tables=shown.tables()))
    page = templates("scenarios.reports").get_template("page.html")
    warnings = list(dict.fromkeys([*shown.caveats(), *shown.cautions()]))
    warnings[20:] = [f"{len(warnings) - 20:,} more warnings are in the JSON result."] * (len(warnings) > 20)
    opening = {"title": title, "finding": finding(shown, drawing), "lead": lead, "warnings": warnings}
    write(Path(path), page.render(sections=sections, **opening), overwrite)


def is_ours(path: Path) -> bool:
    return path.is_file() and b'<meta name="generator" content="uce-auction">' in path.read_bytes()[:1000]


def _run_sections(history: History, images: dict[str, list[str]]) -> list[Section]:
    tables = result_tables(history.result, _MOST_ROWS)
    violations = [table._replace(title="") for table in tables if table.title == "Violations"]
    count = len(history.result.bidders)
    some = f"The figure shows a selection of the {count:,} bidders: those who broke a rule, then the largest payments."
    sections = [Section("Outcome", tables=[table for table in tables if table.title != "Violations"])]
    if violations:
        sections.append(Section("Violations", tables=violations))
    sections.append(Section("The bidders", tables=[values_table(history.setup.scenario)]))
    if "demand" in images:
        sections.append(Section(_CAPTIONS["demand"], images["demand"]))
    for name in images.keys() & {"prices", "gaps"}:
        data = slider_data(history)
        sections.append(Section(_CAPTIONS[name], images[name]))
        too_large = "" if data else "This market is too large to show round by round."
        sections.append(
            Section("Round by round", note=too_large, slider=_script(data | {"colours": COLOURS}) if data else None)
        )
    if "payments" in images:
        table = payments_table(history)
        table = table._replace(rows=table.rows[:_MOST_ROWS])
        sections.append(Section(_CAPTIONS["payments"], images["payments"], [table], some * (count > 20)))
    if "timeline" in images:
        sections.append(Section(_CAPTIONS["timeline"], images["timeline"], note=some * (count > 24)))
    return sections


def _script(data: Any) -> Markup:
    """JSON that cannot close its script element, whatever the names in it."""
    return Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
