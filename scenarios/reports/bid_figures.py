"""Learnt bid functions against the truth."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from scenarios.learning.equilibrium import Equilibrium, differing_defaults, restrictions
from scenarios.reports.style import GREY, footnote, label, legend, panels, stroke

_ORDINALS = ("First", "Second", "Third")


def bid_functions(found: Sequence[Equilibrium]) -> Figure:
    """A panel for each role and unit. The band holds that unit's bids, whatever the other units are worth."""
    functions = found[0].functions
    shown = [(role, unit) for role, own in functions.items() for unit in range(len(own.bids[0]))]
    figure, grid = panels(len(shown), 3, *((4.4, 3.4) if len(shown) == 1 else (2.9, 2.6)))
    buying, random = found[0].side == "buy", np.random.default_rng(0)
    for axes, (role, unit) in zip(grid, shown, strict=True):
        own, units = functions[role], len(functions[role].bids[0])
        reserve = found[0].reserve(role)
        margins = np.linspace(own.low, own.high, 129)[:, None, None]
        shares = np.sort(random.random((200, units)))[:, ::-1]
        better, worse = margins + shares * (own.high - margins), own.low + shares * (margins - own.low)
        others = np.concatenate([better[..., :unit], margins + 0 * shares[:, :1], worse[..., unit + 1 :]], axis=2)
        values = reserve + (-others if buying else others)
        across = values[:, 0, unit]
        axes.plot(across, across, color=GREY, linewidth=5, label="the truth", solid_capstyle="butt")
        for k, equilibrium in enumerate(found):
            bids = equilibrium.bids(values.reshape(-1, units), role)[:, unit].reshape(len(across), -1)
            name = label(equilibrium.mechanism) + f" ({equilibrium.doubt})" * bool(equilibrium.doubt)
            (line,) = axes.plot(across, np.median(bids, axis=1), label=name, **stroke(k))
            axes.fill_between(
                across, bids.min(axis=1), bids.max(axis=1), color=line.get_color(), alpha=0.15, linewidth=0
            )
        title = f"{_ORDINALS[unit]} unit" if units > 1 else f"{role.capitalize()} bidder" * (role != "bidder")
        axes.set_title(title, fontsize=9, loc="left")
        axes.set(xlabel="Cost" if buying else "Value", ylabel="Bid")
    legend(figure, 2 if len(shown) == 1 else 4)
    band = ["A band spans the bids for this unit as the other units' values vary. It is no interval."] * (units > 1)
    footnote(figure, [*band, *differing_defaults(found), *restrictions(found)])
    return figure
