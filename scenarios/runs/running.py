"""Runs a scenario."""

import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from auctioneer.exchange.running import RunRequest
from auctioneer.solvers import Solution
from protocol.memory import rare_collections
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario
from scenarios.runs.folder import RunFolder, portable
from scenarios.runs.result import Result
from scenarios.runs.scoring import score
from scenarios.runs.setup import Setup, set_up
from scenarios.runtimes import Runtime, borrowed


@rare_collections()
def run(
    scenario: Scenario,
    runtime: str | Runtime = "ray",
    *,
    mechanism: str | None = None,
    trace: bool = False,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Run one auction on `"ray"`, `"inline"` or a runtime from `open_runtime`.

    `trace` keeps prices and demands round by round. `out` is a folder for the scenario, transcript and result.

    >>> run(load("spectrum"), runtime="inline").bidder("A").payment
    Decimal('225')
    """
    expect_scenario(scenario)
    scenario = scenario.changed({"auction.mechanism": mechanism}) if mechanism else scenario
    setup = set_up(scenario if out is None else portable(scenario))
    with borrowed(runtime) as ready:
        if out is None:
            return run_setup(setup, RunRequest(setup.terms, trace), ready)
        ready.check_room(len(setup.seats))
        folder = RunFolder(Path(out))
        with folder.begin(setup.scenario, overwrite) as append:
            result = run_setup(setup, RunRequest(setup.terms, trace, folder.digest(setup.scenario)), ready, append)
            folder.finish(result)
        return result


def run_setup(
    setup: Setup,
    request: RunRequest,
    runtime: Runtime,
    append: Callable[[str], None] | None = None,
    best: Solution | None = None,
    brief: bool = False,
) -> Result:
    """Seat the bidders, run the auction and score it. `append` takes the transcript as it grows."""
    startup_seconds = runtime.load_bidders(setup.seats)
    began, quicker = time.monotonic(), not request.terms.custom and setup.declared.quicker
    for progress in runtime.run_auction(request):
        hint = f" ({quicker} would be quicker)" * bool(quicker and time.monotonic() - began > 10)
        runtime.watch(f"{request.terms.mechanism}: round {progress.round}{hint}", None, None)
        if append and progress.transcript:
            append(progress.transcript)
    assert progress.record is not None
    result = score(setup, progress.record, startup_seconds, best, brief)
    if request.trace or request.other_rules or request.find_dead_ends:
        result._record = setup, progress.record
    return result
