"""The result of a stress test."""

from collections.abc import Sequence
from typing import Any, Literal

from protocol.disclosure import Disclosure
from protocol.frozen import Frozen
from protocol.market import Side
from protocol.ticks import Size
from scenarios.experiments.estimates import RARE, ROUGH, Estimate, flat, rough_ones, unseen
from scenarios.experiments.policies import policies_told
from scenarios.inputs.text import listing
from scenarios.tables.layout import Table, counted
from scenarios.tables.showing import Shown

# Each measure's heading, and whether it is a share.
MEASURES = {
    "caught": ("Caught %", True),
    "caught_round": ("In round", False),
    "blocked": ("Blocked %", True),
    "endless": ("Endless %", True),
    "dead_end": ("Dead end %", True),
    "gain": ("Gain", False),
    "harm": ("Harm", False),
    "honest_loss": ("Honest loss %", True),
    "lost_efficiency": ("Lost efficiency %", True),
    "lost_revenue": ("Lost revenue", False),
    "excluded": ("Excluded %", True),
    "void": ("Void %", True),
}
_TABLES = {
    "what the rules do": ("caught", "caught_round", "blocked", "dead_end"),
    "how the auction ends": ("excluded", "void", "endless"),
    "what it costs": ("gain", "harm", "honest_loss", "lost_efficiency", "lost_revenue"),
}


class Cell(Frozen):
    """`gain` is against bidding truthfully under the same rule. Losses are against truthful bids under no rule.

    An `exact` cell has run all the `cases` that there are, so each of its intervals is a point.
    """

    mechanism: str
    strategy: str
    rule: str
    caught: Estimate
    caught_round: Estimate | None
    blocked: Estimate
    endless: Estimate
    gain: Estimate | None
    harm: Estimate | None
    honest_loss: Estimate
    lost_efficiency: Estimate | None
    lost_revenue: Estimate | None
    dead_end: Estimate | None = None
    policy: str | None = None
    excluded: Estimate | None = None
    void: Estimate | None = None
    cases: int | None = None
    exact: bool = False
    disclosure: Disclosure = "none"

    def estimates(self) -> dict[str, Estimate | None]:
        return {name: getattr(self, name) for name in MEASURES}


class StressTest(Shown, Frozen):
    """`markets` is the most cases in a cell. `bidders` is their number, if the market is a fixed one."""

    format: Literal[1] = 1
    markets: int
    policy: str
    cells: tuple[Cell, ...]
    skipped: tuple[str, ...]
    side: Side = "sell"
    source: str | None = None
    bidders: int | None = None
    defaults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    band: Size | None = None

    def groups(self) -> dict[str, list[Cell]]:
        """The cells by mechanism, and by policy and disclosure if several were compared."""
        policies, told = (len({getattr(cell, key) for cell in self.cells}) > 1 for key in ("policy", "disclosure"))
        groups: dict[str, list[Cell]] = {}
        for cell in self.cells:
            name = cell.mechanism + f" with {cell.policy}" * policies + f", told {cell.disclosure}" * told
            groups.setdefault(name, []).append(cell)
        return groups

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"mechanism": cell.mechanism, "strategy": cell.strategy, "rule": cell.rule}
            | {"markets": cell.cases or self.markets, "policy": cell.policy or self.policy}
            | flat(cell.estimates())
            | {"exact": cell.exact, "rough": rough_ones(cell.estimates()), "disclosure": cell.disclosure}
            | {"band": self.band if cell.disclosure == "band" else None}
            for cell in self.cells
        ]

    def cautions(self) -> list[str]:
        return list(self.warnings)

    def caveats(self) -> list[str]:
        return [*self.defaults, *self.warnings]

    @property
    def scope(self) -> str:
        """What the figures are taken over."""
        return "the cases run on one market" if self.bidders else counted(self.markets, "market")

    @property
    def told(self) -> str:
        return policies_told([cell.disclosure for cell in self.cells], self.band, self.side)

    def _basis(self) -> list[str]:
        sampled = list(dict.fromkeys(cell.strategy for cell in self.cells if not cell.exact))
        if not self.bidders or self.bidders > self.markets:
            over = f"{self.markets:,} deviators in one market" if self.bidders else self.scope
            return [f"Means over {over}, with 95% intervals for the luck of that draw."]
        turns = f"Each of the {self.bidders:,} bidders of this one market deviates in turn."
        if not sampled:
            return [f"{turns} The figures are exact, and say nothing of other markets."]
        again = (
            f"Chance plays a part for {listing(sampled)}, so there each deviates {self.markets // self.bidders} times"
        )
        others = " The other figures are exact." * any(cell.exact for cell in self.cells)
        return [f"{turns} {again}.{others}", "The 95% intervals cover that chance, and not other markets."]

    def tables(self) -> list[Table]:
        tables = [
            _table(f"{group}: {title}", cells, measures)
            for group, cells in self.groups().items()
            for title, measures in _TABLES.items()
        ]
        loss = "paid more than its value. Lost revenue: net of reserves and premiums."
        if self.side == "buy":
            loss = "was paid less than its cost. Lost revenue: what the buyer saves less, against the reserve."
        notes = [
            *self._basis(),
            *[RARE] * any(not cell.exact for cell in self.cells),
            *unseen(own for cell in self.cells for own in cell.estimates().values()),
            *[ROUGH] * any(rough_ones(cell.estimates()) for cell in self.cells),
            f"On a violation: {self.policy}. Rules with the same figures share a row.",
            self.told,
            "Blocked: the rule flagged an honest bidder. Void: the VCG guarantee, by inconsistent bids.",
            "Endless: it reached the limit on rounds. Nothing is then traded, and the costs count that.",
            "Dead end: a bidder came to a point at which the rule allowed no bid at all.",
            "Gain: over bidding truthfully. Harm: to the rivals together. Honest loss: one " + loss,
            *self.caveats(),
            *self.skipped,
        ]
        return [*tables[:-1], tables[-1]._replace(notes=notes)]


def _table(title: str, cells: list[Cell], measures: Sequence[str]) -> Table:
    alike: dict[tuple[str, ...], list[str]] = {}
    for cell in cells:
        figures = (own.text(MEASURES[name][1]) if (own := getattr(cell, name)) else "-" for name in measures)
        alike.setdefault((cell.strategy, *figures), []).append(cell.rule)
    every = len({cell.rule for cell in cells})
    rows = [
        (strategy, "all" if len(rules) == every > 1 else ", ".join(rules), *figures)
        for (strategy, *figures), rules in alike.items()
    ]
    return Table(title, ("Strategy", "Rule", *(MEASURES[name][0] for name in measures)), rows, (0, 1))
