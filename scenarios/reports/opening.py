"""Opens a stored result of any kind."""

from pathlib import Path

from auctioneer.exchange.running import record_of
from protocol.errors import InputError
from scenarios.experiments.comparison import Comparison
from scenarios.experiments.matrix import StressTest
from scenarios.experiments.plans.result import Plans
from scenarios.experiments.sweep_file import read_sweep, sweep_path
from scenarios.experiments.sweep_result import Sweep
from scenarios.files.parsing import parse
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import read_text, similar_file
from scenarios.learning.equilibrium import Equilibria, Equilibrium
from scenarios.runs.folder import RunFolder
from scenarios.runs.result import Result
from scenarios.runs.setup import set_up
from scenarios.runs.stored import check_unchanged, replayed, verified
from scenarios.tables.showing import Shown


def read_result(path: Path) -> Shown:
    """A run's folder, a sweep's CSV, or what `compare`, `stress` or `learn` printed with `--json`."""
    if RunFolder(path).transcript_file.exists() or RunFolder(path).result_file.exists():
        return _run(RunFolder(path))
    if sweep_path(path).is_file():
        keys, rows = read_sweep(sweep_path(path))
        if not rows:
            raise InputError(f"{path} holds no runs yet. Run the sweep again to finish it.")
        latest = {(row["point"], row["replication"]): row for row in rows}
        return Sweep(keys=tuple(keys), runs=tuple(latest[key] for key in sorted(latest)), source=path.name)
    if path.is_file() and (text := read_text(path)).lstrip().startswith("{"):
        data = parse(text, str(path), is_json=True)
        for key, kind in (
            ("results", Comparison),
            ("cells", StressTest),
            ("regret", Equilibrium),
            ("equilibria", Equilibria),
            ("outcomes", Plans),
        ):
            if data.get(key):
                with explained(str(path)):
                    return kind.model_validate(data)
    if not path.exists() and (hint := similar_file(path)):
        raise InputError(f"there is no {path}. {hint}")
    raise InputError(
        f"{path} holds no stored result. Name a folder from `uce run --out`, a sweep's CSV, "
        "or the --json output of compare, stress, learn or deviate --exact."
    )


def _run(folder: RunFolder) -> Result:
    """The judged lines come from replaying the transcript, so a page never shows figures that would not verify."""
    past = replayed(folder, trace=True)
    verified(folder, past)
    result, setup = folder.result(), set_up(folder.scenario(), past.recorder.loop.terms.edition)
    check_unchanged(folder, past, setup.scenario)
    result._record = setup, record_of(past.recorder, False, 0, past.time, {})
    return result
