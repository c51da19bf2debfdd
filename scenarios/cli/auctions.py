"""Commands that run auctions."""

from pathlib import Path
from typing import Annotated

import typer

from protocol.memory import keep_until_exit, rare_collections
from scenarios.cli import options
from scenarios.cli.pictures import save_figures
from scenarios.cli.steps import names, outputs, present, scenario_from, scenario_to_compare, working
from scenarios.cli.terminal import say, show
from scenarios.files.writing import check_ending
from scenarios.runs import running
from scenarios.runs.folder import RunFolder
from scenarios.runs.trace_tables import trace_table, values_table

app = typer.Typer()


@app.command()
@rare_collections()
def run(
    scenario: options.Source,
    mechanism: Annotated[str | None, typer.Option(help="One of those in `uce list`, or file.py:Class.")] = None,
    runtime: options.RuntimeName = "ray",
    settings: options.Settings = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show prices and demands round by round.")] = False,
    as_json: options.AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Store the scenario, transcript and result.")] = None,
    csv: options.CsvFile = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    address: options.Address = None,
    bidders_per_actor: options.Packing = None,
) -> None:
    """Run one auction."""
    loaded = scenario_from(scenario, settings, mechanism)
    save = outputs(overwrite, csv, report, out)
    if out:
        check_ending(out, "the stored run")
    try:
        with working(runtime, address, bidders_per_actor) as ready:
            result = running.run(loaded, ready, trace=trace or report is not None, out=out, overwrite=overwrite)
    except KeyboardInterrupt:
        if out and RunFolder(out).transcript_file.exists():
            say(f"Interrupted. Finish it with: uce resume {out}")
        raise
    if trace and result.trace and not as_json:
        show([values_table(loaded), trace_table(result)], end="\n")
    present(result if trace else result.model_copy(update={"trace": None}), as_json)
    save(result)
    keep_until_exit(loaded, result, ready)
    raise typer.Exit(result.status != "cleared")


@app.command()
def compare(
    scenario: options.Source,
    mechanisms: options.Mechanisms = None,
    runtime: options.RuntimeName = "ray",
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    csv: options.CsvFile = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    address: options.Address = None,
    bidders_per_actor: options.Packing = None,
) -> None:
    """Run the mechanisms side by side, on the same actors."""
    from scenarios.experiments.compare import compare

    loaded = scenario_to_compare(scenario, settings, names(mechanisms))
    save = outputs(overwrite, csv, report)
    with working(runtime, address, bidders_per_actor) as ready:
        comparison = compare(loaded, ready, mechanisms=names(mechanisms))
    present(comparison, as_json)
    save(comparison)
    raise typer.Exit(any(result.status != "cleared" for result in comparison.results.values()))


@app.command()
def reproduce(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw the paper's figures here.")] = None,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Check our figures against the paper's."""
    from scenarios.experiments.reproduce import reproduce

    save = outputs(overwrite, out and out / "numbers.csv", None)
    with working(runtime) as ready:
        found = reproduce(ready)
    present(found, as_json)
    if out:
        save(found)
        save_figures(found, out, [], overwrite)
    say(f"{len(found.figures) - len(found.differences)} of {len(found.figures)} rows match the paper.")
    raise typer.Exit(bool(found.differences))
