"""Checks or finishes a run that `--out` stored."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

from auctioneer.exchange.replay import Replay, TranscriptError, replay
from auctioneer.exchange.running import RunRequest, record_of
from protocol.errors import InputError, VerificationError
from protocol.frozen import Frozen
from protocol.market import Side
from protocol.meter import Communication
from protocol.plugins import is_users
from protocol.ticks import Exact, Size, exact_sum
from scenarios.model import Scenario
from scenarios.runs.folder import RunFolder
from scenarios.runs.result import Result
from scenarios.runs.running import run_setup
from scenarios.runs.scoring import violations
from scenarios.runs.setup import set_up
from scenarios.runs.tables import MOST_ROWS, communication_text, headings
from scenarios.runtimes import Runtime, borrowed
from scenarios.tables.layout import Table, amount, bundle, counted
from scenarios.tables.showing import Shown


class Settled(Frozen):
    name: str
    bundle: dict[str, Size]
    payment: Exact
    excluded: bool


class Verification(Shown, Frozen):
    """What the messages alone imply."""

    format: Literal[1] = 1
    lines: int
    status: str
    mechanism: str
    rounds: int
    bidders: tuple[Settled, ...]
    revenue: Exact
    communication: Communication
    notes: tuple[str, ...]
    side: Side = "sell"

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"bidder": row.name, "payment": row.payment} | {f"bundle.{good}": k for good, k in row.bundle.items()}
            for row in self.bidders
        ]

    def tables(self) -> list[Table]:
        rows = [(row.name, bundle(row.bundle), amount(row.payment)) for row in self.bidders[:MOST_ROWS]]
        title = f"Verified: {counted(self.lines, 'line')}, {counted(self.rounds, 'round')}, {self.status}"
        return [
            Table(
                title,
                ("Bidder", "Bundle", headings(self.side).payment),
                rows,
                (0, 1),
                [communication_text(self.communication), *self.notes],
            )
        ]


def replayed(folder: RunFolder, trace: bool = False, run_code: bool = False) -> Replay:
    """The whole run again, from its transcript."""
    lines, torn = folder.lines()
    try:
        past = replay(lines + [torn.decode(errors="replace")] * bool(torn.strip()), trace, run_code)
        if past.entries[-1]["event"] != "end":
            cure = f"If the run was interrupted, finish it with: uce resume {folder.path}"
            raise TranscriptError(len(past.entries) + 1, f"is missing: the transcript stops before the end. {cure}")
    except TranscriptError as error:
        raise VerificationError(f"{folder.transcript_file}: {error}") from None
    return past


def verify(path: str | PathLike[str], *, run_code: bool = False) -> Verification:
    """Recompute the allocation, payments and counts from the transcript, and hold `result.json` to them.

    It reads no valuation. Only with `run_code` does it run a user's rule or mechanism. Raises VerificationError.
    """
    folder = RunFolder(Path(path))
    return verified(folder, replayed(folder, run_code=run_code), run_code)


def verified(folder: RunFolder, past: Replay, ran_code: bool = False) -> Verification:
    terms, record = past.recorder.loop.terms, record_of(past.recorder, False, 0, past.time, {})
    outcome, market = record.outcome, terms.market
    stored = folder.result() if folder.result_file.exists() else None
    notes = ["result.json agrees." if stored else "There is no result.json to compare."]
    trusted = [f"verdicts of {terms.rule.kind}"] * is_users(terms.rule.kind)
    trusted += [f"{'payments' if terms.based_on else 'quotes and awards'} of {terms.mechanism}"] * bool(terms.custom)
    trusted += [f"features of {terms.embedding.kind}"] * (terms.embedding.source is not None)
    if not ran_code:
        notes += [
            f"The {what} were taken from the transcript, not recomputed. --run-code checks them." for what in trusted
        ]
    bundles = {n: outcome.settlement.bundles.get(n, ()) for n in terms.bidders}
    payments = {n: market.total_amount(outcome.settlement.payments.get(n, 0), bundles[n]) for n in terms.bidders}
    found = Verification(
        lines=len(past.entries),
        status="cleared" if outcome.cleared else "no_convergence",
        mechanism=terms.mechanism,
        rounds=outcome.rounds,
        bidders=tuple(
            Settled(
                name=terms.name(n),
                bundle=market.bundle_by_name(bundles[n]),
                payment=payments[n],
                excluded=n in outcome.excluded,
            )
            for n in terms.bidders
        ),
        revenue=exact_sum(payments.values()),
        communication=record.communication,
        notes=tuple(notes),
        side=market.side,
    )
    if stored:
        implied = found.model_dump(exclude={"lines", "notes"})
        implied["violations"] = tuple(violation.model_dump() for violation in violations(terms, outcome))
        if difference := _difference(implied, stored.model_dump(), ""):
            raise VerificationError(f"{folder.result_file}: {difference}")
    return found


def _difference(implied: Any, stored: Any, place: str) -> str | None:
    if isinstance(implied, dict) and isinstance(stored, dict):
        parts = [(value, stored.get(key), f"{place}.{key}") for key, value in implied.items()]
    elif isinstance(implied, tuple) and isinstance(stored, tuple):
        if len(implied) != len(stored):
            return f"{place[1:]} has {len(stored)} entries, but the transcript gives {len(implied)}"
        parts = [(value, stored[k], f"{place}[{k}]") for k, value in enumerate(implied)]
    else:
        return None if implied == stored else f"{place[1:]} is {stored}, but the transcript gives {implied}"
    return next(filter(None, (_difference(*part) for part in parts)), None)


def resume(path: str | PathLike[str], runtime: str | Runtime = "ray") -> Result:
    """Finish a stored run from where its transcript stops. A run that is already finished is left as it is."""
    folder = RunFolder(Path(path))
    scenario, terms = folder.scenario(), None
    with folder.reopen() as (lines, append), borrowed(runtime) as ready:
        try:
            if lines:
                past = Replay(lines)
                if past.entries[-1].get("event") == "end" and folder.result_file.exists():
                    past.finish()
                    return folder.result()
                check_unchanged(folder, past, scenario)
                # Only a user's own code can say what follows from the last lines.
                terms = replay(lines, run_code=True).recorder.loop.terms
        except TranscriptError as error:
            raise VerificationError(f"{folder.transcript_file}: {error}") from None
        setup = set_up(scenario, terms.edition) if terms else set_up(scenario)
        request = RunRequest(terms or setup.terms, digest=folder.digest(scenario), earlier=lines)
        result = run_setup(setup, request, ready, append)
        folder.finish(result)
    return result


def check_unchanged(folder: RunFolder, past: Replay, scenario: Scenario) -> None:
    if past.entries[0].get("scenario") != folder.digest(scenario):
        what = f"{folder.scenario_file}, or code that it names, was changed after the run began"
        raise InputError(f"{what}. Restore it, or run afresh.")
