"""The result of a comparison."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from protocol.frozen import Frozen
from scenarios.experiments.defaults import as_cell, between_mechanisms
from scenarios.experiments.policies import policies_told
from scenarios.experiments.ties import ties_told
from scenarios.inputs.text import listing
from scenarios.runs.mechanism_notes import is_mechanism_note
from scenarios.runs.result import Result, warnings_cell
from scenarios.runs.result_fields import HONEST, honest_losers
from scenarios.runs.tables import (
    COARSE,
    MOST_ROWS,
    MOST_WARNINGS,
    NOBODY_BIDS_SO,
    SAVING,
    has_costs,
    headings,
    more_rows,
    tie_text,
)
from scenarios.tables.layout import Table, amount, counted, listed, percent, seconds
from scenarios.tables.showing import Shown

_MEASURES: Sequence[tuple[str, Callable[[Result], str]]] = (
    ("Rounds", lambda result: amount(result.rounds) + "+" * (result.status != "cleared")),
    ("Queries", lambda result: amount(result.communication.queries)),
    ("Lines answered", lambda result: amount(result.communication.answers)),
    ("Side answers", lambda result: amount(result.communication.side_answers)),
    ("Messages", lambda result: amount(result.communication.messages)),
    ("Numbers", lambda result: amount(result.communication.numbers)),
    ("Bytes", lambda result: amount(result.communication.bytes)),
    ("Time", lambda result: seconds(result.timing.total_seconds)),
    ("Values known", lambda result: percent(result.revealed)),
    ("Most of one bidder", lambda result: "-" if result.most_revealed is None else percent(result.most_revealed)),
    ("Welfare", lambda result: amount(result.welfare)),
    ("Efficiency", lambda result: percent(result.benchmark.efficiency)),
    ("Revenue", lambda result: amount(result.revenue) + "*" * (NOBODY_BIDS_SO in result.warnings)),
    ("Gap to VCG", lambda result: amount(result.benchmark.payoff_gap)),
)

_TIMES = {
    "simulated": "Times are simulated.",
    "real": "Times are real and from one run each, of which the first also warms up the actors.",
}
REPEATS = (
    "Counts of messages, numbers and bytes leave out the repeats: any copies that faults caused, and any replies that "
    "came after their sender was excluded. The CSV has their number."
)


class Comparison(Shown, Frozen):
    """A result for each mechanism with the defaults that it took, and the reason for each that was left out.

    The `unsuited` are not for this kind of market. The `refused` are, but could not run this scenario.
    """

    format: Literal[1] = 1
    results: dict[str, Result]
    refused: dict[str, str]
    source: str | None = None
    defaults: dict[str, dict[str, str]] = {}
    unsuited: dict[str, str] = {}
    by_chance: bool = False

    def rows(self) -> list[dict[str, Any]]:
        return [
            result.summary()
            | {"defaults": as_cell(self.defaults.get(name, {})), "warnings": warnings_cell(result.warnings)}
            for name, result in self.results.items()
        ]

    def cautions(self) -> list[str]:
        """What holds for every mechanism is said once."""
        warnings = {name: dict.fromkeys(result.warnings) for name, result in self.results.items()}
        named = [
            warning if all(warning in own for own in warnings.values()) else f"{name}: {warning}"
            for name in warnings
            for warning in warnings[name]
            if not is_mechanism_note(warning) and COARSE not in warning
        ]
        return list(dict.fromkeys(named))

    def caveats(self) -> list[str]:
        found = {name: troubles_of(result) for name, result in self.results.items()}
        summaries = {name: result.summary() for name, result in self.results.items()}
        notes = {name: list(filter(is_mechanism_note, run.warnings)) for name, run in self.results.items()}
        read = notes_told(notes)
        coarse = {name: [text for text in run.warnings if COARSE in text] for name, run in self.results.items()}
        read += warnings_told(coarse)
        bidders = [row for run in list(self.results.values())[:1] for row in run.bidders]
        if strategic := [f"{row.name} ({row.strategy})" for row in bidders if row.strategy not in HONEST]:
            read.append(f"A gap to VCG may come from the strategies of {listed(strategic, 3)}.")
        if told := [run for run in self.results.values() if run.disclosure != "none"]:
            read.append(policies_told([told[0].disclosure], told[0].band, told[0].side))
        read += [
            "Chance plays a part here, and these figures are for one seed. uce sweep gives means."
        ] * self.by_chance
        read += [REPEATS] * any(own["repeats"] for own in summaries.values())
        return [*troubles_told(found), *ties_told([summaries]), *read, *between_mechanisms([self.defaults])]

    def tables(self) -> list[Table]:
        runs = list(self.results.values())
        timed = any(result.timing.total_seconds for result in runs)
        names = dict(zip(headings("sell"), headings(runs[0].side), strict=True))
        rows = [(names.get(name, name), *map(measure, runs)) for name, measure in _MEASURES if timed or name != "Time"]
        if any(result.payment not in (None, "vcg") for result in runs):
            rows.append(("auction.payment", *(result.payment or "-" for result in runs)))
        if any(result.core for result in runs):
            rows.append(("In the core", *(("yes" if run.core.holds else "no") if run.core else "-" for run in runs)))
        bidders = runs[0].bidders
        payments = [
            (row.name, *(amount(result.bidders[k].payment) for result in runs))
            for k, row in enumerate(bidders[:MOST_ROWS])
        ]
        return [
            Table("Mechanisms", ("", *self.results), rows, notes=self._notes(timed)),
            Table("Payments", ("Bidder", *self.results), payments, notes=more_rows(len(bidders))),
        ]

    def _notes(self, timed: bool) -> list[str]:
        results, runs = self.results, list(self.results.values())
        return [
            *self.caveats(),
            *["* marks a sum with truthful bids that are paid as bid. Nobody would bid so."]
            * any(NOBODY_BIDS_SO in result.warnings for result in runs),
            *unguaranteed(name for name, run in results.items() if (run.status, run.guarantee) == ("cleared", "none")),
            "A line is one set of prices that a bidder is asked about. Side answers only set others' payments.",
            "Values known: the share of marginal values within any cap that the auctioneer can pin down, of all "
            "bidders or of one. For packages, primal-dual and cca, it is the share of bundles.",
            "Gap to VCG: the largest difference from a truthful VCG payoff.",
            *(["Welfare is net of reserves and premiums. Revenue includes them."] * any(map(has_costs, runs))),
            *([f"Saving: {SAVING}. Spending: what the winners are paid."] * (runs[0].side == "buy")),
            *([_TIMES[runs[0].timing.clock]] * timed),
            *(["+ marks a run that never cleared."] * any(result.status != "cleared" for result in runs)),
            *(f"Tie under {name}: {tie_text(run.tie)}." for name, run in list(results.items())[:1] if run.tie),
            *filter(None, [runs[0].reading]),
            *left_out(self.refused | self.unsuited),
        ]


def troubles_of(result: Result) -> tuple[str, ...]:
    excluded = [row.name for row in result.bidders if row.excluded]
    losers = [row.name for row in honest_losers(result.bidders)]
    possible = (
        ("the auction did not clear", result.status != "cleared"),
        (f"{listed(excluded, 3)} {'were' if excluded[1:] else 'was'} excluded", excluded),
        ("the VCG guarantee is void", result.guarantee == "void"),
        (f"truthful {listed(losers, 3)} lost money", losers),
    )
    return tuple(text for text, happened in possible if happened)


def troubles_told(by_mechanism: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"Under {listing(names)}, {text}." for text, names in _by_text(by_mechanism).items()]


def notes_told(by_mechanism: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"{listing(names)}: {text}" for text, names in _by_text(by_mechanism).items()]


def warnings_told(by_mechanism: Mapping[str, Sequence[str]]) -> list[str]:
    """The first few. One that does not hold for every mechanism names those for which it does."""
    told = [
        f"{listing(names)}: " * (is_mechanism_note(text) or len(names) < len(by_mechanism)) + text
        for text, names in _by_text(by_mechanism).items()
    ]
    more = len(told) - MOST_WARNINGS
    return told[:MOST_WARNINGS] + [f"Single runs gave {counted(more, 'other warning')}."] * (more > 0)


def _by_text(by_mechanism: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Mechanisms of which the same is said share a sentence."""
    names: dict[str, list[str]] = {}
    for name, texts in by_mechanism.items():
        for text in dict.fromkeys(texts):
            names.setdefault(text, []).append(name)
    return names


def unguaranteed(mechanisms: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys(mechanisms))
    what = "there is no VCG guarantee, so real bidders might gain by other bids than these, and pay other amounts"
    return [f"Under {listing(names)} {what}."] if names else []


def left_out(refused: Mapping[str, str]) -> list[str]:
    reasons = _by_text({name: [reason] for name, reason in refused.items()})
    return [
        f"{listing(names)} were left out: {re.sub('^it ', 'each ', text)}"
        if names[1:]
        else f"{names[0]} was left out: {text}"
        for text, names in reasons.items()
    ]
