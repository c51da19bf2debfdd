"""The benchmark's command."""

from typing import Annotated

import typer

from scenarios.cli import options
from scenarios.cli.steps import names, present, working

app = typer.Typer()

GROUPS = (
    "query, bidders, supply, sealed, goods, flows, gsvm, lsvm, learn, environment, sheets, start, round, launch, "
    "paths or sweep."
)


@app.command()
def bench(
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help=GROUPS)] = None, as_json: options.AsJson = False
) -> None:
    """Measure speed and memory against baselines. All of it takes about a quarter of an hour."""
    from scenarios.bench import bench

    with working("inline") as ready:
        measured = bench(names(only), ready.watch)
    present(measured, as_json)
