"""A grid of runs, with a flat row for each."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from hashlib import sha256
from itertools import islice, product
from math import prod
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from protocol.errors import InputError, InternalError, WorkerLostError
from scenarios.bid_sheets.questions import UnclearSheetError
from scenarios.bid_sheets.source import BidSource, is_bids_key
from scenarios.experiments.ceilings import ceilings_of
from scenarios.experiments.defaults import as_cell, defaults_of, supplies
from scenarios.experiments.far_reserve import reserve_jump
from scenarios.experiments.seeds import replication_seeds
from scenarios.experiments.sweep_file import FORMAT, LEADING, Row, append_row, read_sweep, sweep_path
from scenarios.experiments.sweep_result import Sweep
from scenarios.files.writing import csv_cell, csv_text, write
from scenarios.inputs.dotted_keys import without_numpy
from scenarios.inputs.limits import MAX_SWEEP_RUNS
from scenarios.inputs.text import assume, noting
from scenarios.model import Scenario
from scenarios.runs.arguments import code_named_in, expect_scenario, several
from scenarios.runs.result import SUMMARY, Result, warnings_cell
from scenarios.runs.running import run
from scenarios.runs.tables import MOST_WARNINGS
from scenarios.runtimes import Runtime, borrowed

# With more bidders or goods than this, their own columns would swamp the file.
_MOST_NAMED = 20
# Past so many points, the rest are found invalid only as they run.
_MOST_CHECKED = 500


class Job(NamedTuple):
    scenario: Scenario
    changes: dict[str, Any]
    row: Row


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]] | None = None,
    runtime: str | Runtime = "ray",
    *,
    seeds: int = 1,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary`, `seeds` times each. Each run is inline within its task.

    Replication k has the same seed at every point, so points differ by their settings and not by luck.
    With `out`, rows are saved as they come, and the same call later runs only what is missing or failed.
    It may have more seeds, or more values.
    """
    expect_scenario(scenario)
    values = {key: without_numpy(several(listed)) for key, listed in (vary or {}).items()}
    if scenario.sheet:
        values = {key: scenario.sheet.each(key, listed) for key, listed in values.items()}
    code = code_named_in(values)
    scenario = scenario.with_code(code)
    with noting(quiet=True):
        invalid = _invalid_points(scenario, values, seeds)
    for text in invalid:
        assume(text)
    blank = dict.fromkeys([*LEADING, *values, "status", "error", *SUMMARY, *_named_columns(scenario, values)])
    blank |= dict.fromkeys(["rings", "ceilings", "defaults", "warnings"])
    blank |= {"format": FORMAT, "sweep": _fingerprint(scenario, values, code)}
    # Only a procurement has this column, so that its stored sweep is still headed in a buyer's terms.
    if scenario.side == "buy":
        blank["side"] = "buy"
    if scenario.auction.disclosure != "none" and "auction.disclosure" not in values:
        blank["disclosure"] = scenario.auction.disclosure
    file = sweep_path(Path(out)) if out is not None else None
    rows = _earlier(file, blank, scenario, values) if file and not overwrite else {}
    drawn = replication_seeds(scenario.seed, seeds)
    if file and (stored := max((replication + 1 for _, replication in rows), default=0)) > seeds:
        assume(f"{file} already holds runs for {stored:,} seeds. All are kept and counted.")
    jobs = []
    for point, combination in enumerate(product(*values.values())):
        changes = dict(zip(values, combination, strict=True))
        settings = blank | {key: _flat(value) for key, value in changes.items()}
        for replication, seed in enumerate(drawn):
            if rows.get((point, replication), {}).get("status", "error") == "error":
                row = settings | {"point": point, "replication": replication, "seed": seed}
                jobs.append(Job(scenario, changes | {"seed": seed}, row))
    if file:
        write(file, csv_text(list(rows.values()), list(blank)))
    with borrowed(runtime) as ready:
        for k, output in ready.map(_run, jobs, "Sweep"):
            row = _failed(jobs[k].row, output) if isinstance(output, WorkerLostError) else output
            rows[row["point"], row["replication"]] = row
            if file:
                append_row(file, row, list(blank))
    ordered = [rows[key] for key in sorted(rows)]
    if file:
        write(file, csv_text(ordered, list(blank)))
    done = Sweep(keys=tuple(values), runs=tuple(ordered), source=scenario.title)
    for text in done.cautions():
        assume(text)
    return done


def _invalid_points(scenario: Scenario, values: dict[str, list[Any]], seeds: int) -> list[str]:
    """Warnings of the points that will fail. A misspelt key would fail them all, which is an error."""
    if "seed" in values:
        raise InputError("a sweep draws its own seeds. Use --seeds N, and --set seed=K for another series.")
    runs = seeds * prod(map(len, values.values()))
    if not 0 < runs <= MAX_SWEEP_RUNS:
        raise InputError(
            f"a sweep takes 1 to {MAX_SWEEP_RUNS:,} runs, and this one has {runs:,}. Change the values or seeds."
        )
    errors: list[tuple[dict[str, Any], InputError]] = []
    points = [dict(zip(values, own, strict=True)) for own in islice(product(*values.values()), 2 * _MOST_CHECKED)]
    for done, point in enumerate(points):
        if done >= _MOST_CHECKED and len(errors) < done:
            break
        try:
            scenario.changed(point)
        except InputError as error:
            errors.append((point, error))
    if len(errors) == len(points):
        raise errors[0][1]
    warnings = [
        f"the point {', '.join(f'{key}={_flat(value)}' for key, value in point.items())} will fail: {_reason(error)}"
        for point, error in errors[:MOST_WARNINGS]
    ]
    return warnings + [f"{len(errors) - MOST_WARNINGS:,} more points will fail."] * (len(errors) > MOST_WARNINGS)


def _rereads(scenario: Scenario, values: dict[str, list[Any]]) -> BidSource | None:
    """The scenario's sheet, if the points differ in how they read it."""
    return scenario.sheet if scenario.sheet and scenario.sheet.is_affected_by(values) else None


def _markets(scenario: Scenario, values: dict[str, list[Any]]) -> Iterator[tuple[list[str], Sequence[str]]]:
    """The names of the bidders and goods at the points. Reading each here also fetches its file for the workers."""
    sheet = _rereads(scenario, values)
    if not sheet:
        # A user's prior gives its bidders roles, where a built-in generator only numbers them.
        yield (
            [bidder.name for bidder in (scenario.resolved() if scenario.prior else scenario).bidders],
            scenario.good_names,
        )
        return
    keys = [key for key in values if is_bids_key(key)]
    others = {key: listed[0] for key, listed in values.items()}
    for combination in product(*(values[key] for key in keys)):
        try:
            tables = sheet.changed(others | dict(zip(keys, combination, strict=True))).read().tables
        except InputError:
            # The point's own run reports it. It may also work with other values of the other keys.
            yield [bidder.name for bidder in scenario.bidders], scenario.good_names
        else:
            yield [str(bidder.get("name")) for bidder in tables["bidders"]], list(tables.get("goods") or ["units"])


def _named_columns(scenario: Scenario, values: dict[str, list[Any]]) -> list[str]:
    names, goods = dict[str, None](), dict[str, None]()
    with noting(quiet=True) as assumed:
        for own_names, own_goods in _markets(scenario, values):
            names |= dict.fromkeys(own_names)
            goods |= dict.fromkeys(own_goods)
    new = [text for text in dict.fromkeys(assumed) if text not in scenario.assumed]
    for text in new[:MOST_WARNINGS]:
        assume(text)
    if new[MOST_WARNINGS:]:
        assume(f"reading the other points gave {len(new) - MOST_WARNINGS:,} more warnings. Run a point to see its own.")
    sold = [f"{what}.{good}" for what in ("sold", "supply") for good in goods if len(goods) <= _MOST_NAMED]
    return sold + [f"{what}.{name}" for what in ("payment", "payoff") for name in names if len(names) <= _MOST_NAMED]


def _fingerprint(scenario: Scenario, values: dict[str, list[Any]], code: dict[str, str]) -> str:
    """Starts with a letter, or a spreadsheet might take it for a number."""
    plan = [scenario.data(), code | dict(scenario.code), list(values.items())]
    if sheet := _rereads(scenario, values):
        # The scenario holds the bids of one point only.
        plan.append(sheet.identity(values))
    return "s" + sha256(json.dumps(plan, sort_keys=True, default=csv_cell).encode()).hexdigest()[:11]


def _flat(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | bool):
        return json.dumps(value, default=csv_cell)
    return Decimal(str(value)) if isinstance(value, float) else str(value) if isinstance(value, date) else value


def _earlier(file: Path, blank: Row, scenario: Scenario, values: dict[str, list[Any]]) -> dict[tuple[int, int], Row]:
    """The stored rows of this sweep, or of one with fewer of its values, under this one's numbers for the points."""
    if not file.exists():
        return {}
    keys, rows = read_sweep(file)
    if all(row["sweep"] == blank["sweep"] for row in rows):
        return {(row["point"], row["replication"]): blank | row for row in rows}
    if keys == list(values):
        places = {key: {csv_cell(_flat(value)): k for k, value in enumerate(values[key])} for key in keys}
        chosen = [
            [places[key].get(csv_cell(row[key])) for key in keys] for row in sorted(rows, key=itemgetter("point"))
        ]
        fewer = {
            key: [values[key][k] for k in dict.fromkeys(own) if k is not None]
            for key, own in zip(keys, zip(*chosen, strict=True), strict=True)
        }
        if {row["sweep"] for row in rows} == {_fingerprint(scenario, fewer, code_named_in(fewer))}:
            kept = {}
            for row in rows:
                point = 0
                for key in keys:
                    point = point * len(values[key]) + places[key][csv_cell(row[key])]
                kept[point, row["replication"]] = blank | row | {"point": point, "sweep": blank["sweep"]}
            return kept
    cure = "Choose another name, or pass --overwrite (overwrite=True). To add values, finish it and keep its own."
    raise InputError(f"{file} holds another sweep. {cure}")


def _run(job: Job) -> Row:
    try:
        # What reading a point assumes was said before the runs began.
        with noting(quiet=True):
            scenario = job.scenario.changed(job.changes)
        result = run(scenario, "inline")
    except Exception as error:
        return _failed(job.row, error)
    found = result.summary()
    found |= {f"sold.{good}": sum(row.bundle[good] for row in result.bidders) for good in result.bidders[0].bundle}
    found |= _by_bidder(result, job.row)
    found |= {f"supply.{good}": units for good, units in supplies(scenario).items()}
    ceilings = ceilings_of(scenario, result)
    kept = {name: most for name, most in ceilings.items() if name in job.row or not name.startswith("sold.")}
    if far := reserve_jump(scenario, 0):
        kept["jump"] = far
    found["ceilings"] = json.dumps(kept, ensure_ascii=False)
    found["defaults"] = as_cell(defaults_of(scenario, result))
    found["warnings"] = warnings_cell([text for text in result.warnings if text not in scenario.assumed])
    return job.row | {column: value for column, value in found.items() if column in job.row}


def _by_bidder(result: Result, columns: Row) -> Row:
    """A shill pays for its false names too. Rings are listed, since how their members share the gain is not known."""
    own = {row.name: (row.payment, row.payoff) for row in result.bidders}
    own |= {team.members[0]: (team.payment, team.payoff) for team in result.teams if team.kind == "shill"}
    teams = [team.members for team in result.teams if team.kind == "ring" and team.members[1:]]
    rings = [members for members in teams if f"payoff.{members[0]}" in columns]
    found: Row = {"rings": json.dumps(rings, ensure_ascii=False) if rings else None}
    for name, (payment, payoff) in own.items():
        found |= {f"payment.{name}": payment, f"payoff.{name}": payoff}
    return found


def _failed(row: Row, error: Exception) -> Row:
    return row | {"status": "error", "error": _reason(error)}


def _reason(error: Exception) -> str:
    known = isinstance(error, InputError | InternalError | WorkerLostError)
    text = error.summary if isinstance(error, UnclearSheetError) else str(error) if known else repr(error)
    return " ".join(text.split())
