"""The figure of exact plans."""

from typing import Any

from matplotlib.figure import Figure

from scenarios.experiments.estimates import ROUGH
from scenarios.experiments.plans.result import Plans
from scenarios.reports.style import COLOURS, MARKERS, footnote, label, legend, panels

_MEASURES = ("revenue", "efficiency", "gain")


def by_policy(plans: Plans) -> Figure:
    """A panel for each measure. Where markets were drawn, a second row has the differences, which vary far less."""
    mechanisms = list(dict.fromkeys(own.mechanism for own in plans.outcomes))
    policies = list(dict.fromkeys(own.disclosure for own in plans.outcomes))
    rows = 1 + (plans.markets > 1 and len(policies) > 1)
    figure, grid = panels(3 * rows, 3, max(2.9, 0.75 * len(mechanisms)), 2.4)
    for k, axes in enumerate(grid):
        paired, measure = k >= 3, _MEASURES[k % 3]
        scale = 100 if measure == "efficiency" else 1
        for own in plans.outcomes:
            if found := own.differences.get(measure) if paired else getattr(own, measure):
                place = policies.index(own.disclosure)
                across = mechanisms.index(own.mechanism) + 0.18 * (place - (len(policies) - 1) / 2)
                low, centre, high = (scale * (end or 0) for end in (found.low, found.mean, found.high))
                name = f"told {own.disclosure}" + f" of {plans.band}" * (own.disclosure == "band")
                look: dict[str, Any] = {
                    "color": COLOURS[place],
                    "marker": MARKERS[place],
                    "markersize": 4,
                    "capsize": 2,
                }
                axes.errorbar([across], [centre], [[centre - low], [high - centre]], linestyle="", label=name, **look)
                if found.rough:
                    axes.annotate("*", (across, high), ha="center", va="bottom", fontsize=8)
        if paired or measure != "efficiency":
            axes.axhline(0, color="#888888", linewidth=0.6)
        title = "Gain from deviating" if measure == "gain" else plans.title(measure)
        axes.set_title(title + f", less that with {policies[0]}" * paired, fontsize=9, loc="left")
        axes.set_xticks(range(len(mechanisms)), [label(name, 12) for name in mechanisms])
        axes.set_xlim(-0.5, len(mechanisms) - 0.5)
    legend(figure)
    rough = any(
        own.rough
        for one in plans.outcomes
        for own in (one.revenue, one.efficiency, one.gain, *one.differences.values())
    )
    footnote(figure, [*plans.basis(), *[ROUGH] * rough, *plans.caveats()])
    return figure
