"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Source = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or a scenario or generator from `uce list`.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a dotted key, as in auction.start=10.")
]
RuntimeName = Annotated[str, typer.Option("--runtime", metavar="ray|inline", help="Actors, or one process.")]
Address = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster.")]
Packing = Annotated[int | None, typer.Option(min=1, help="Bidders in each actor. By default 1, if memory allows.")]
Workers = Annotated[int | None, typer.Option(min=1, help="The most runs at once. By default, all cores are used.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what an earlier run wrote.")]
CsvFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the rows as CSV.")]
Report = Annotated[str | None, typer.Option(metavar="[FILE]", help="Also write an HTML page, by default report.html.")]
Mechanisms = Annotated[list[str] | None, typer.Option("--mechanism", help="Only this mechanism. Repeat for more.")]
Measures = Annotated[list[str] | None, typer.Option("--measure", help="A sweep's column to draw. Repeat for more.")]
Across = Annotated[str | None, typer.Option(metavar="KEY", help="The varied key to draw across.")]
Log = Annotated[str | None, typer.Option(metavar="x|y|xy", help="Which axes of a sweep's figure are logarithmic.")]
Exact = Annotated[bool, typer.Option("--exact", help="Work out exact best plans, in a small market of one good.")]
Disclosures = Annotated[
    list[str] | None,
    typer.Option(
        "--disclosure", metavar="none|sign|band|exact", help="What bidders are told of total demand. Repeatable."
    ),
]
PlanMarkets = Annotated[
    int | None, typer.Option("--markets", min=1, help="With --exact, how many markets a prior draws. [default: 40]")
]
