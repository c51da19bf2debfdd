"""Steps that several commands share."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from protocol.errors import InputError
from scenarios.bid_sheets.questions import UnclearSheetError
from scenarios.cli.terminal import emit, progress, results_only, say, show, warn
from scenarios.files.loading import load_for_grid
from scenarios.files.writing import check_ending, check_free, csv_text, write
from scenarios.inputs.dotted_keys import parse_value, split_setting
from scenarios.model import Scenario
from scenarios.runtimes import Runtime, open_runtime
from scenarios.tables.showing import Shown


def changes(settings: Sequence[str] | None) -> dict[str, Any]:
    return {key: parse_value(text) for key, text in (split_setting(setting, "--set") for setting in settings or ())}


def scenario_from(
    source: str,
    settings: Sequence[str] | None,
    mechanism: str | None = None,
    vary: Mapping[str, list[Any]] | None = None,
) -> Scenario:
    given = changes(settings) | ({"auction.mechanism": mechanism} if mechanism else {})
    with reading():
        return load_for_grid(source, given, vary or {})


@contextmanager
def reading() -> Iterator[None]:
    """Shows progress, and turns what a sheet leaves open into a command to complete."""
    try:
        with results_only(), progress():
            yield
    except UnclearSheetError as error:
        raise error.with_command(["uce", *sys.argv[1:]]) from None


def scenario_to_compare(source: str, settings: Sequence[str] | None, mechanisms: Sequence[str]) -> Scenario:
    """`auction.payment` is for the mechanisms that take it, even where the scenario's own does not."""
    given = changes(settings)
    for_others = "auction.payment" in given and "auction.mechanism" not in given
    return scenario_from(
        source, settings, vary={"auction.mechanism": [*mechanisms] or ["sealed"]} if for_others else {}
    )


def say_reading(scenario: Scenario) -> None:
    """For the commands whose result has no place for how a sheet was read."""
    if scenario.reading:
        say(f"Read as {scenario.reading}")


def names(given: Sequence[str] | None) -> list[str]:
    """A repeated option, each of whose values may be a list with commas."""
    return [name.strip() for text in given or () for name in text.split(",") if name.strip()]


@contextmanager
def working(
    name: str, address: str | None = None, pack: int | None = None, workers: int | None = None
) -> Iterator[Runtime]:
    """A runtime that shows its progress."""
    with (
        results_only(),
        progress() as watch,
        open_runtime(name, address=address, bidders_per_actor=pack, workers=workers, watch=watch) as runtime,
    ):
        yield runtime


def present(result: Shown, as_json: bool) -> None:
    if as_json:
        assert isinstance(result, BaseModel)
        emit(result.model_dump_json())
    else:
        show(result.tables())
    warn(result.cautions())


def page_path(stored: Path | None) -> Path:
    """Where a page goes by default: in a stored run's folder, beside a stored file, or here."""
    if stored is None:
        return Path("report.html")
    return stored.with_suffix(".html") if stored.suffix.lower() in (".csv", ".json") else stored / "report.html"


def outputs(
    overwrite: bool, csv: Path | None, report: str | None, stored: Path | None = None, **drawing: Any
) -> Callable[[Shown], None]:
    """Checks the paths now, so that no work is lost to a bad one, and returns the step that writes them."""
    page = None if report is None else Path(report) if report else page_path(stored)
    named = [path.resolve() for path in (csv, page, stored) if path]
    for twice in (own for own in named if named.count(own) > 1):
        raise InputError(f"{twice.name} is named for two outputs. Give each its own file.")
    for path, content, *endings in ((csv, "CSV", ".csv"), (page, "an HTML page", ".html", ".htm")):
        if path:
            check_free(path, overwrite)
            check_ending(path, content, *endings)

    def save(result: Shown) -> None:
        if csv:
            write(csv, csv_text(result.csv_rows()))
            say(f"Wrote {csv}")
        if page:
            from scenarios.reports import pages

            pages.report(result, page, overwrite=True, **drawing)
            say(f"Wrote {page}")

    return save


def with_bare_report(words: list[str]) -> list[str]:
    """typer has no option whose value is optional, so a bare `--report` is given an empty one."""

    def is_bare(k: int) -> bool:
        following = words[k + 1] if k + 1 < len(words) else "-"
        return following.startswith("-") or (k == 1 and not following.lower().endswith((".html", ".htm")))

    return ["--report=" if word == "--report" and is_bare(k) else word for k, word in enumerate(words)]
