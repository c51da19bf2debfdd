"""Commands that test rules and strategies."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from protocol.errors import InputError, suggest
from scenarios.bid_sheets.options import LogOptions
from scenarios.cli import options
from scenarios.cli.steps import (
    changes,
    names,
    outputs,
    present,
    reading,
    say_reading,
    scenario_from,
    scenario_to_compare,
    working,
)
from scenarios.cli.terminal import say
from scenarios.files.writing import check_free, free_name, scenario_text, write
from scenarios.inputs.dotted_keys import apply, parse_value
from scenarios.model import validated

app = typer.Typer()

Rules = Annotated[list[str] | None, typer.Option("--rule", help="A name, file.py:Class, or a TOML table. Repeatable.")]


def _choices(given: Sequence[str] | None) -> list[Any]:
    """Names, perhaps with commas, or tables such as {kind="points", waivers=2}."""
    return [choice for text in given or () for choice in ([parse_value(text)] if "{" in text else names([text]))]


@app.command()
def stress(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="By default, small regional markets.")
    ] = None,
    rules: Rules = None,
    strategies: Annotated[list[str] | None, typer.Option("--strategy", help="Like --rule.")] = None,
    mechanisms: options.Mechanisms = None,
    policies: Annotated[
        list[str] | None,
        typer.Option("--policy", metavar="exclude|retry|warn|hold", help="What a violation leads to. Repeatable."),
    ] = None,
    disclosures: options.Disclosures = None,
    markets: Annotated[int, typer.Option(min=1, help="How many markets a generator draws.")] = 40,
    settings: options.Settings = None,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    csv: options.CsvFile = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Measure rules against strategies over many markets."""
    from scenarios.experiments.stress import DEFAULT_NAME, MARKET, stress

    loaded = (
        scenario_from(scenario, settings)
        if scenario
        else validated(apply(MARKET, changes(settings).items()), DEFAULT_NAME)
    )
    say_reading(loaded)
    save = outputs(overwrite, csv, report)
    with working(runtime, address, workers=workers) as ready:
        matrix = stress(
            loaded,
            ready,
            rules=_choices(rules),
            strategies=_choices(strategies),
            mechanisms=names(mechanisms),
            markets=markets,
            policies=names(policies),
            disclosures=names(disclosures),
        )
    present(matrix, as_json)
    save(matrix)


@app.command()
def attack(
    rule: Annotated[str, typer.Option(help="The rule to get past.")] = "none",
    claim: Annotated[
        str, typer.Option("--property", metavar="no-loss|ends|no-gain|vcg|no-harm|no-leak", help="What to break.")
    ] = "no-loss",
    mechanism: Annotated[str, typer.Option(help="One of those in `uce list`, or file.py:Class.")] = "uce",
    market: Annotated[str, typer.Option(metavar="one-good|substitutes", help="Where to look.")] = "one-good",
    tries: Annotated[int, typer.Option(min=1, help="How many histories to try.")] = 2000,
    seed: int = 0,
    exhaustive: Annotated[bool, typer.Option("--exhaustive", help="Walk every history in all small markets.")] = False,
    size: Annotated[
        str | None, typer.Option(metavar="SUPPLY,RIVALS,TOP", help="The largest market to walk. [default: 2,2,4]")
    ] = None,
    disclosure: Annotated[
        str, typer.Option(metavar="none|sign|band|exact", help="What bidders are told of total demand.")
    ] = "none",
    band: Annotated[int | None, typer.Option(min=1, help="The width of a band, in units.")] = None,
    runtime: Annotated[str, typer.Option(metavar="inline|ray", help="Where an exhaustive search runs.")] = "inline",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to save a find. [default: attack.toml]")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Search for bids that a rule admits and that break a property."""
    from scenarios.experiments.attack import attack

    out = out or free_name("attack", ".toml", overwrite)
    check_free(out, overwrite)
    sizes = None if size is None else [int(part) if part.strip().isdecimal() else 0 for part in size[:40].split(",")]
    with working(runtime if exhaustive else "inline") as ready:
        found = attack(
            parse_value(rule),
            claim,
            mechanism=mechanism,
            market=market,
            tries=tries,
            seed=seed,
            watch=ready.watch,
            exhaustive=exhaustive,
            size=sizes,
            runtime=ready,
            disclosure=disclosure,
            band=band,
        )
    present(found, as_json)
    if found.scenario:
        write(out, scenario_text(found.scenario, out), overwrite)
        say(f"Saved it. Replay it with: uce run {out} --trace")


@app.command()
def deviate(
    scenario: options.Source,
    bidders: Annotated[list[str], typer.Option("--bidder", help="Who deviates. Repeat for a coalition.")],
    mechanisms: options.Mechanisms = None,
    tries: Annotated[int, typer.Option(min=1, help="Misreports to try under each mechanism.")] = 150,
    exact: options.Exact = False,
    disclosures: options.Disclosures = None,
    markets: options.PlanMarkets = None,
    settings: options.Settings = None,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    csv: options.CsvFile = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Search for the best misreport of a bidder or a coalition, or work out a bidder's best plan."""
    from scenarios.experiments.deviate import deviate

    loaded = scenario_to_compare(scenario, settings, names(mechanisms))
    say_reading(loaded)
    if report is not None and not exact:
        raise InputError("deviate draws a page of exact plans only. Add --exact, or leave out --report.")
    save = outputs(overwrite, csv, report)
    chosen: dict[str, Any] = {"tries": tries, "exact": exact, "disclosures": names(disclosures), "markets": markets}
    with working(runtime) as ready:
        found = deviate(loaded, bidders, ready, mechanisms=names(mechanisms), **chosen)
    present(found, as_json)
    save(found)


def _log_settings(settings: Sequence[str] | None, **flags: str | None) -> dict[str, Any]:
    """The keys of a log, with or without `bids.` before them."""
    given = apply({}, ((key.removeprefix("bids."), value) for key, value in changes(settings).items()))
    for key in given.keys() - LogOptions.model_fields.keys():
        raise InputError(f"--set {key}: a log has no such key. {suggest(key, LogOptions.model_fields)}")
    return flags | given


@app.command()
def audit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sheet: round, bidder, prices and quantities.")],
    rules: Rules = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark, if it is unclear.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250, if the guess is wrong.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Which sheet of a workbook.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Name a column or pick rows: columns.price=Preis, where.auction=7."
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a clock auction's bid log against the rules. Exits 1 on a violation."""
    from scenarios.experiments.audit import RULES, audit

    given = _log_settings(settings, decimal=decimal, encoding=encoding, sheet=sheet)
    with reading():
        found = audit(file, _choices(rules) or RULES, **given)
    present(found, as_json)
    raise typer.Exit(bool(found.violations))
