"""The command that draws a stored result."""

from pathlib import Path
from typing import Annotated, Any

import typer

from protocol.errors import InputError, suggest
from scenarios.cli import options
from scenarios.cli.steps import names, page_path
from scenarios.cli.terminal import progress, say
from scenarios.files.writing import check_ending, check_free, write
from scenarios.tables.showing import Shown

app = typer.Typer()


@app.command()
def report(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A stored run, a sweep's CSV, or JSON from compare, stress or learn.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, beside the source.")] = None,
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save each figure here.")] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="png,svg,pdf", help="By default all.")
    ] = None,
    measures: options.Measures = None,
    across: options.Across = None,
    log: options.Log = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a self-contained HTML page of a stored result."""
    from scenarios.reports import pages

    with progress():
        shown = pages.opened(source)
    # The default page follows from the stored result alone, so writing it again loses nothing.
    page = out or page_path(source)
    check_free(page, overwrite or (out is None and pages.is_ours(page)))
    check_ending(page, "an HTML page", ".html", ".htm")
    drawing: dict[str, Any] = {"measures": names(measures), "across": across, "log": log}
    if figures:
        check_ending(figures, "the figures")
        save_figures(shown, figures, names(formats), overwrite, **drawing)
    pages.report(shown, page, overwrite=True, **drawing)
    say(f"Wrote {page}")


def save_figures(shown: Shown, folder: Path, formats: list[str], overwrite: bool, **drawing: Any) -> None:
    from scenarios.reports.pages import figures
    from scenarios.reports.style import FORMATS, rendered

    for format in set(formats) - set(FORMATS):
        raise InputError(f"--format: unknown format {format!r}. {suggest(format, FORMATS)}")
    drawn = figures(shown, **drawing)
    files = {
        folder / f"{name}.{format}": (figure, format) for name, figure in drawn.items() for format in formats or FORMATS
    }
    for path in files:
        check_free(path, overwrite)
    for path, (figure, format) in files.items():
        write(path, rendered(figure, format))
    say(f"Wrote {', '.join(drawn)} to {folder} as {', '.join(formats or FORMATS)}")
