"""The command for the paper's linear programs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from protocol.errors import InputError
from protocol.ticks import ratio_text
from scenarios.cli import options
from scenarios.cli.steps import present, say_reading, scenario_from, working
from scenarios.cli.terminal import emit, progress, results_only, say
from scenarios.files.writing import check_free, write
from scenarios.inputs.dotted_keys import parse_values

app = typer.Typer()

EMBEDDINGS = "linear, nonlinear, personalized-linear, personalized-nonlinear or file.py:function."


@app.command()
def lp(
    scenario: options.Source,
    embedding: Annotated[str | None, typer.Option(help=f"{EMBEDDINGS} By default, the simplest that works.")] = None,
    prices: Annotated[
        str | None, typer.Option(metavar="P0,P1,...", help="Only measure how far these prices are from universal.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.lp", help="Write the universal dual in LP format.")] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Solve the linear program for universal prices."""
    from auctioneer.lp.export import lp_format
    from scenarios.experiments.lp import formulate, lp, slack

    loaded = scenario_from(scenario, settings)
    say_reading(loaded)
    if prices is not None:
        if out or embedding not in (None, "linear"):
            raise InputError("--prices checks linear prices and writes nothing. Leave out --embedding and --out.")
        with results_only(), progress():
            found = ratio_text(slack(loaded, parse_values(prices)))
            universal = found == "0" and (loaded.kind != "packages" or lp(loaded, "linear").integral)
        verdict = f"Slack {found}: these prices are {'' if universal else 'not '}universal."
        verdict += " No item prices come nearer, and none clear every economy." * (found == "0" and not universal)
        emit(json.dumps({"format": 1, "slack": found, "universal": universal}) if as_json else verdict)
        return
    if out:
        if out.suffix.lower() != ".lp":
            raise InputError(f"--out {out}: solvers know the LP format by its ending. Name a .lp file.")
        check_free(out, overwrite)
    with working("inline") as ready:
        ready.watch("Solving", None, None)
        pricing = lp(loaded, embedding)
        if out:
            write(out, lp_format(formulate(loaded, pricing.embedding).universal_dual()))
            say(f"Wrote {out}")
    present(pricing, as_json)
