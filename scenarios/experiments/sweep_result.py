"""The result of a sweep: its runs, their means, and paired differences."""

import json
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from protocol.frozen import Frozen
from scenarios.experiments import sweep_caveats
from scenarios.experiments.ceilings import SHARES, ceiling, floor
from scenarios.experiments.defaults import told
from scenarios.experiments.estimates import RARE, ROUGH, Estimate, flat, mean, rough_ones, unseen
from scenarios.experiments.far_reserve import FAR_RESERVE, jump
from scenarios.experiments.sweep_caveats import TROUBLES, Trouble, key_title
from scenarios.experiments.sweep_file import FORMAT, LEADING, TEXT, Row
from scenarios.runs.tables import MOST_ROWS
from scenarios.tables.layout import Table, counted
from scenarios.tables.showing import Shown

_SHOWN = ("rounds", "queries", "answers", "bytes", "welfare", "revenue", "efficiency")
_BUYING = {"welfare": "saving", "revenue": "spending", "revenue_gap": "spending_gap"}
_TITLES = {
    "answers": "Lines answered",
    "revealed": "Values known",
    "most_revealed": "Most known of one bidder",
    "seconds": "Simulated seconds",
    "payoff_gap": "Gap to VCG payoffs",
}
_PER = {"payoff": "Payoff of ", "payment": "Payment of ", "sold": "Units of "}

# A row of a table: its count, its runs singly or in pairs, and its figures.
Line = tuple[str, Sequence[Sequence[Row]], Sequence[Estimate | None]]


class Sweep(Shown, Frozen):
    """`keys` are the varied ones. A run that failed has the status `error`, and the reason in `error`."""

    format: Literal[1] = 1
    keys: tuple[str, ...]
    runs: tuple[Row, ...]
    source: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self.runs]

    def points(self) -> list[list[Row]]:
        """The runs of each point of the grid."""
        points: dict[int, list[Row]] = {}
        for row in self.runs:
            points.setdefault(row["point"], []).append(row)
        return list(points.values())

    @cached_property
    def measures(self) -> list[str]:
        others = {*LEADING, *TEXT, *self.keys}
        return [name for row in self.runs[:1] for name in row if name not in others and not name.startswith("supply.")]

    @cached_property
    def numeric_keys(self) -> list[str]:
        return [key for key in self.keys if all(isinstance(row[key], int | Decimal) for row in self.runs)]

    def payoffs(self) -> list[str]:
        """The payoff columns of the first bidders whose own keys were varied. A ring's member has none of its own."""
        pooled = {f"payoff.{name}" for ring in sweep_caveats.rings(self.runs) for name in ring}
        columns = [column for column in self.measures if column.startswith("payoff.") and column not in pooled]
        varied = [key.replace('"', "").replace("bidders.", "payoff.", 1) for key in self.keys]
        chosen = [column for column in columns if any(key.startswith(f"{column}.") for key in varied)]
        # A bidder whose name is varied has no payoff under its old one.
        return [column for column in chosen if all(row[column] is not None for row in _cleared(self.runs))][:3]

    def title(self, column: str) -> str:
        """A procurement's revenue is what the buyer spends, and its welfare what is saved against the reserve."""
        kind, _, name = column.partition(".")
        sides = {row.get("side", "sell") for row in self.runs}
        names = [column] * (sides != {"buy"}) + [_BUYING.get(column, column)] * ("buy" in sides)
        plain = " or ".join(dict.fromkeys(names)).replace("_", " ").capitalize()
        return (_PER[kind] + name if name else _TITLES.get(column, plain)) + " %" * (column in SHARES)

    @property
    def compared(self) -> str | None:
        """The key whose values are set against its first: the mechanism, or else the first that is no number."""
        named = [key for key in self.keys if key not in self.numeric_keys]
        return "auction.mechanism" if "auction.mechanism" in named else next(iter(named), None)

    def pairs(self) -> list[tuple[list[Row], list[Row]]]:
        """Each point with the one that differs only in having the first value of the compared key."""
        first: dict[tuple[str, ...], list[Row]] = {}
        others = [key for key in self.keys if key != self.compared]
        found = [(runs, first.setdefault(tuple(str(runs[0][key]) for key in others), runs)) for runs in self.points()]
        return [(runs, base) for runs, base in found if runs is not base]

    def means(self) -> list[dict[str, Any]]:
        """A row for each point, with each measure's mean and 95% interval, and its paired difference if it has one."""
        bases = {runs[0]["point"]: base for runs, base in self.pairs()}
        rows = []
        for runs in self.points():
            row = {key: runs[0][key] for key in self.keys} | {"runs": len(runs), "cleared": len(_cleared(runs))}
            found = {name: estimate(runs, name) for name in self.measures}
            row |= flat(found)
            if base := bases.get(runs[0]["point"]):
                differences = {f"{name}_difference": difference(runs, base, name) for name in self.measures}
                row |= {"against": base[0][self.compared or ""]} | flat(differences)
                found |= differences
            row |= {name: sum(bool(happened(own)) for own in runs) for name, (*_, happened) in TROUBLES.items()}
            rows.append(row | {"defaults": sweep_caveats.shared_defaults(runs), "rough": rough_ones(found)})
        return rows

    def csv_rows(self) -> list[dict[str, Any]]:
        return self.means()

    @cached_property
    def _caveats(self) -> list[str]:
        notes = sweep_caveats.troubles(self.runs, self.keys)
        partly = 0 < len(_cleared(self.runs)) < len(self.runs)
        notes += ["Means leave out the runs that did not clear, so they may be biased."] * partly
        *_, far = _bounds(_cleared(self.runs), "revenue")
        notes += [FAR_RESERVE] * bool(far)
        notes += sweep_caveats.about_ties(self.runs, self.keys) + sweep_caveats.about_mechanisms(self.runs, self.keys)
        notes += sweep_caveats.about_teams(self.runs)
        both = sweep_caveats.has_both_sides(self.runs)
        notes += ["Revenue is earned in a sale and spent in a procurement: do not set one against the other."] * both
        fewest, most = (pick(map(len, self.points()), default=0) for pick in (min, max))
        notes += [f"The points have {fewest:,} to {most:,} runs, so the sweep is not finished."] * (fewest < most)
        return notes + told(sweep_caveats.contrasts(self.runs, self.keys))

    def caveats(self) -> list[str]:
        return list(self._caveats)

    def cautions(self) -> list[str]:
        points, older = self.points(), sum(row["format"] < FORMAT for row in self.runs)
        repeated = len(points[0]) > 1 and all(
            len({tuple(row[name] for name in self.measures) for row in runs}) == 1 for runs in points
        )
        return [
            *self.caveats(),
            *["Every seed gave the same figures. Unless a [generator] draws them, these are no means over markets."]
            * (repeated and bool(_cleared(self.runs))),
            *[f"An earlier release made {counted(older, 'run')}, and stored no defaults or warnings."] * bool(older),
            *sweep_caveats.run_warnings(self.runs),
        ]

    def tables(self) -> list[Table]:
        points, shown = self.points(), (*self.payoffs(), *_SHOWN)
        seeds, pairs = len(points[0]), self.pairs()
        lines: list[Line] = [
            (f"{len(_cleared(runs))} of {len(runs)}", [[row] for row in runs], [estimate(runs, own) for own in shown])
            for runs in points[:MOST_ROWS]
        ]
        notes = [
            "Means over the runs that cleared" + ", with 95% intervals for the luck of the seeds" * (seeds > 1) + "."
        ]
        notes += [RARE] * (seeds > 1) + ["The CSV holds the other points."] * (len(points) > MOST_ROWS)
        notes += sweep_caveats.reading_notes(self.runs, self.keys)
        tables = [self._table(f"Sweep of {counted(len(self.runs), 'run')}", "Cleared", shown, lines, notes)]
        if seeds > 1 and pairs:
            lines = [
                (
                    str(len(_paired(_cleared(runs), _cleared(base)))),
                    _paired(runs, base) or [(runs[0],)],
                    [difference(runs, base, own) for own in shown],
                )
                for runs, base in pairs[:MOST_ROWS]
            ]
            title = f"Differences from {pairs[0][1][0][self.compared or '']}"
            notes = ["Each run less the one with the same seed, where both cleared."]
            notes += ["The columns after Pairs count what happened in either run of a seed."] * bool(self._troubles)
            tables.append(self._table(title, "Pairs", shown, lines, notes))
        return tables

    @cached_property
    def _troubles(self) -> list[Trouble]:
        """Those that some run met, each of which gets a column."""
        return [own for own in TROUBLES.values() if any(map(own.happened, self.runs))]

    def _table(self, title: str, count: str, shown: Sequence[str], lines: Sequence[Line], notes: list[str]) -> Table:
        rows = [
            (
                *(str(cases[0][0][key]) for key in self.keys),
                number,
                *(f"{sum(any(map(own.happened, case)) for case in cases):,}" for own in self._troubles),
                *(own.text(name in SHARES) if own else "-" for own, name in zip(estimates, shown, strict=True)),
            )
            for number, cases, estimates in lines
        ]
        header = (*map(key_title, self.keys), count, *(own.heading for own in self._troubles), *map(self.title, shown))
        figures = [own for *_, estimates in lines for own in estimates if own]
        notes = [*notes, *unseen(figures), *[ROUGH] * any(own.rough for own in figures), *self.caveats()]
        return Table(title, header, rows, range(len(self.keys)), notes)


def _cleared(runs: Sequence[Row]) -> list[Row]:
    return [row for row in runs if row["status"] == "cleared"]


def _paired(runs: Sequence[Row], base: Sequence[Row]) -> list[tuple[Row, ...]]:
    others = {row["replication"]: row for row in base}
    return [(row, others[row["replication"]]) for row in runs if row["replication"] in others]


def _bounds(cleared: Sequence[Row], measure: str) -> tuple[float, float, float]:
    """Rows of format 1 hold no ceilings, but share those of any newer row of their point."""
    tables = [json.loads(str(cell)) for cell in {row.get("ceilings") for row in cleared} - {None} or {"{}"}]
    least, most = min(floor(own, measure) for own in tables), max(ceiling(own, measure) for own in tables)
    return least, most, max(jump(own, measure) for own in tables)


def estimate(runs: Sequence[Row], measure: str) -> Estimate | None:
    cleared = _cleared(runs)
    return mean([float(row[measure]) for row in cleared if row.get(measure) is not None], *_bounds(cleared, measure))


def difference(runs: Sequence[Row], base: Sequence[Row], measure: str) -> Estimate | None:
    cleared = _cleared(runs), _cleared(base)
    pairs = [(own.get(measure), other.get(measure)) for own, other in _paired(*cleared)]
    (least, most, far), (base_least, base_most, base_far) = (_bounds(rows, measure) for rows in cleared)
    gaps = [float(own - other) for own, other in pairs if own is not None and other is not None]
    return mean(gaps, least - base_most, most - base_least, max(far, base_far))
