"""Commands that store many runs, or work on stored ones."""

from pathlib import Path
from typing import Annotated

import typer

from protocol.errors import InputError
from scenarios.cli import options
from scenarios.cli.steps import names, outputs, present, scenario_from, working
from scenarios.cli.terminal import emit, progress, results_only, say, warn
from scenarios.files.writing import check_ending, csv_text
from scenarios.inputs.dotted_keys import split_setting, varied_values
from scenarios.runs.result import SUMMARY

app = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder made by `uce run --out`.")]


@app.command()
def sweep(
    scenario: options.Source,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="Values as a,b,c or 1..5 or 0..1:0.25. Repeatable.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Replications of each point.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the CSV here, and resume from it. Else it is printed.")
    ] = None,
    settings: options.Settings = None,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write each point's means and intervals.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a run fails or does not clear.")] = False,
    report: options.Report = None,
    measures: options.Measures = None,
    across: options.Across = None,
    log: options.Log = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Run a grid of settings and seeds, with one CSV row per run."""
    from scenarios.experiments.sweep import sweep
    from scenarios.experiments.sweep_file import sweep_path

    values = {
        key: varied_values(key, text) for key, text in (split_setting(setting, "--vary") for setting in vary or ())
    }
    loaded = scenario_from(scenario, settings, vary=values)
    if loaded.reading:
        say(f"First read as {loaded.reading}")
    if (measures or across or log) and report is None:
        raise InputError("--measure, --across and --log choose the figure on a page. Add --report.")
    if report is not None:
        from scenarios.reports.sweep_figures import Drawing

        # These columns hang on the bidders' and goods' names, and a generator's bidders have none.
        listed = ("sold.",) if loaded.generator and not loaded.prior else ("sold.", "payment.", "payoff.")
        Drawing([name for name in names(measures) if not name.startswith(listed)], across, log).check(
            list(values), SUMMARY
        )
    if out and sweep_path(out) != out:
        check_ending(out, "sweep.csv")
    save = outputs(overwrite, csv, report, out, measures=names(measures), across=across, log=log)
    with working(runtime, address, workers=workers) as ready:
        done = sweep(loaded, values, ready, seeds=seeds, out=out, overwrite=overwrite)
    if out or as_json:
        present(done, as_json)
    else:
        emit(csv_text(done.rows()).removeprefix("\ufeff"))
        warn(done.cautions())
    save(done)
    if out:
        say(f"Wrote {sweep_path(out)}")
    raise typer.Exit(strict and any(row["status"] != "cleared" for row in done.runs))


@app.command()
def verify(
    folder: Folder,
    as_json: options.AsJson = False,
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Also run the stored rule or mechanism of a user's own.")
    ] = False,
) -> None:
    """Recompute a stored run from its messages alone."""
    from scenarios.runs.stored import verify

    with results_only(), progress():
        verified = verify(folder, run_code=run_code)
    present(verified, as_json)


@app.command()
def resume(
    folder: Folder,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    address: options.Address = None,
    bidders_per_actor: options.Packing = None,
) -> None:
    """Finish a stored run that was interrupted."""
    from scenarios.runs.stored import resume

    with working(runtime, address, bidders_per_actor) as ready:
        result = resume(folder, ready)
    present(result, as_json)
    raise typer.Exit(result.status != "cleared")
