"""What a reader must know of a sweep's runs before trusting its means. All of it follows from the rows."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from protocol.disclosure import Disclosure
from protocol.ticks import exact_sum
from scenarios.experiments.comparison import REPEATS, notes_told, unguaranteed
from scenarios.experiments.defaults import Defaults, as_cell, contrast, differing, from_cell, span
from scenarios.experiments.policies import policies_told
from scenarios.experiments.sweep_file import FORMAT, Row
from scenarios.experiments.ties import ties_told
from scenarios.inputs.dotted_keys import key_parts
from scenarios.inputs.text import listing
from scenarios.runs.mechanism_notes import is_mechanism_note
from scenarios.runs.tables import COARSE, MOST_WARNINGS, NOBODY_BIDS_SO
from scenarios.tables.layout import counted

_AS_BID = "Truthful bids are paid as bid. Nobody would bid so."


class Trouble(NamedTuple):
    heading: str
    told: str
    happened: Callable[[Row], object]


TROUBLES = {
    "failed": Trouble("Failed", "The run failed", lambda row: row["status"] == "error"),
    "unfinished": Trouble("Unfinished", "The auction did not clear", lambda row: row["status"] == "no_convergence"),
    "with_exclusion": Trouble("Exclusions", "A bidder was excluded", lambda row: row.get("excluded")),
    "void": Trouble("Void", "The VCG guarantee is void", lambda row: row.get("guarantee") == "void"),
    "with_honest_loss": Trouble("Honest losses", "A truthful bidder lost money", lambda row: row.get("honest_losses")),
}
_COARSE_TICK = Trouble("", f"The tick {COARSE}", lambda row: COARSE in (row.get("warnings") or ""))


def key_title(key: str) -> str:
    """`generator.max_value` reads as "Max value", and `bidders.A.strategy.factor` as "Factor of A"."""
    *tables, last = key_parts(key)
    name = last.replace("_", " ")
    owner = f" of {tables[1]}" if tables[:1] in (["bidders"], ["goods"]) and tables[1:2] not in ([], ["*"]) else ""
    return name[:1].upper() + name[1:] + owner


def point_name(row: Row, keys: Sequence[str]) -> str:
    """A mechanism's name speaks for itself."""
    titles = {key: key_title(key) for key in keys if key != "auction.mechanism"}
    return " with ".join(
        f"{titles[key][:1].lower()}{titles[key][1:]} {row[key]}" if key in titles else str(row[key]) for key in keys
    )


def _alike(runs: Sequence[Row], keys: Sequence[str]) -> list[list[Row]]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in runs:
        groups.setdefault(tuple(str(row[key]) for key in keys), []).append(row)
    return list(groups.values())


def troubles(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """A sentence for each kind, with the points at which it is commonest."""
    told, points = [], {point_name(own[0], keys): own for own in _alike(runs, keys)}
    for _, text, happened in (*TROUBLES.values(), _COARSE_TICK):
        counts = +Counter({name: sum(bool(happened(row)) for row in own) for name, own in points.items()})
        places = [f"{count:,} of {len(points[name]):,} under {name}" for name, count in counts.most_common()]
        if counts:
            where = f": {listing(places, most=3)}" * (len(points) > 1)
            told.append(f"{text} in {counts.total():,} of {counted(len(runs), 'run')}{where}.")
    return told


def contrasts(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """The defaults that differ between runs with one seed, each by the one varied key that decides it, if any does."""
    cells = {cell: from_cell(cell) for cell in {row.get("defaults") for row in runs}}
    known = [row for row in runs if row.get("defaults")]

    def taken(rows: Sequence[Row]) -> list[Defaults]:
        return [cells[cell] for cell in dict.fromkeys(row["defaults"] for row in rows)]

    def differences(within: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(name for own in _alike(known, ["seed", *within]) for name in differing(taken(own))))

    left = {key: differences([key]) for key in keys}
    found = []
    for name in differences([]):
        deciding = [key for key in keys if name not in left[key]][:1] or keys
        found.append(contrast(name, {point_name(own[0], deciding): taken(own) for own in _alike(known, deciding)}))
    return found


def shared_defaults(runs: Sequence[Row]) -> str | None:
    """Those of one point, as a cell. One that differs from seed to seed is given by its range."""
    taken = [from_cell(cell) for cell in dict.fromkeys(row.get("defaults") for row in runs)]
    return as_cell({key: span(taken, key) for key in dict.fromkeys(key for own in taken for key in own)})


def _warnings(row: Row) -> dict[str, None]:
    return dict.fromkeys(json.loads(row.get("warnings") or "[]"))


def has_both_sides(runs: Sequence[Row]) -> bool:
    return len({row.get("side") for row in runs}) > 1


def about_ties(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    if "auction.mechanism" not in keys:
        return []
    others = ["replication", *(key for key in keys if key != "auction.mechanism")]
    return ties_told([{str(row["auction.mechanism"]): row for row in market} for market in _alike(runs, others)])


def _mechanism(row: Row, keys: Sequence[str]) -> str:
    """With its payment rule, where that was varied."""
    return f"{row['mechanism']}" + (f" with payment {row['auction.payment']}" if "auction.payment" in keys else "")


def about_mechanisms(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """The runs' warnings that bear on any figure of their mechanism."""
    noted: dict[str, list[str]] = {}
    for row in runs:
        texts = [text for text in _warnings(row) if text == NOBODY_BIDS_SO or is_mechanism_note(text)]
        noted.setdefault(_mechanism(row, keys), []).extend(_AS_BID if own == NOBODY_BIDS_SO else own for own in texts)
    return notes_told(noted)


def reading_notes(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """For tables and figures. These are no faults, so they are not warned of."""
    repeats = [REPEATS] * any(row["repeats"] for row in runs)
    return _about_guarantees(runs, keys) + repeats + _about_disclosure(runs, keys)


def _about_disclosure(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """Strategies side by side make a claim about incentives, which needs its disclosure even if that is none."""
    policy: Disclosure = runs[0].get("disclosure", "none") if runs else "none"
    is_due = policy != "none" or any(part.startswith("strateg") for key in keys for part in key_parts(key))
    if not is_due or "auction.disclosure" in keys:
        return []
    return [policies_told([policy], side=runs[0].get("side", "sell"))]


def _about_guarantees(runs: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """Where payments of two kinds stand side by side, or a guarantee that holds did not give the truthful outcome."""
    cleared = [row for row in runs if row["status"] == "cleared"]
    names = [_mechanism(row, keys) for row in cleared]
    lacking = [name for name, row in zip(names, cleared, strict=True) if row["guarantee"] == "none"]
    untrue = sum(
        row["guarantee"] == "holds" and bool(row["payoff_gap"]) and not (row["excluded"] or _COARSE_TICK.happened(row))
        for row in cleared
    )
    gap = (
        f"In {counted(untrue, 'run')} the VCG guarantee holds for the bids as made, but payoffs are not those of "
        "truthful VCG. That may come from the bidders' strategies."
    )
    return unguaranteed(lacking if len(set(names)) > 1 else []) + [gap] * bool(untrue)


def rings(runs: Sequence[Row]) -> list[tuple[str, ...]]:
    cells = dict.fromkeys(row.get("rings") for row in runs)
    return list(dict.fromkeys(tuple(ring) for cell in cells for ring in json.loads(cell or "[]")))


def about_teams(runs: Sequence[Row]) -> list[str]:
    """Where a bidder's own columns do not say how it fared."""
    told = [
        f"Where {listing(ring)} are a ring, only the sum of their payoffs counts. uce deviate gives a ring's gain."
        for ring in rings(runs)[:MOST_WARNINGS]
    ]
    short = sum(_lacks_payments(row) for row in runs if row["format"] < FORMAT)
    older = (
        f"In {counted(short, 'run')} of an earlier release the bidders' payments miss part of the total. "
        "Such rows leave out a shill's false names: run them again with --overwrite."
    )
    return told + [older] * bool(short)


def _lacks_payments(row: Row) -> bool:
    paid = [cell for column, cell in row.items() if column.startswith("payment.") and cell is not None]
    return bool(paid) and exact_sum(paid) != row["revenue"]


def run_warnings(runs: Sequence[Row]) -> list[str]:
    """The commonest errors and warnings of single runs."""
    errors = Counter(row["error"] for row in runs if row["status"] == "error")
    several = len({row["mechanism"] for row in runs} - {None}) > 1
    warnings = Counter(
        f" under {row['mechanism']}" * several + f": {text}"
        for row in runs
        for text in _warnings(row)
        if not is_mechanism_note(text)
    )
    told = [f"{counted(count, 'run')} failed: {error}" for error, count in errors.items()]
    told += [f"in {counted(count, 'run')}{text}" for text, count in warnings.most_common(MOST_WARNINGS)]
    more = len(warnings) - MOST_WARNINGS
    return told + [f"the rows hold {counted(more, 'other warning')}, in the column warnings."] * (more > 0)
