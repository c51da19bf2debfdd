"""Commands that list and write scenarios."""

import json
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from protocol.errors import InputError, suggest
from protocol.frozen import offered_keys
from scenarios.cli import options
from scenarios.cli.steps import changes, scenario_from
from scenarios.cli.terminal import emit, say, show
from scenarios.files.loading import BUILT_IN, built_in, load
from scenarios.files.writing import check_ending, check_free, scenario_text, write
from scenarios.inputs.dotted_keys import apply, parse_value, split_setting
from scenarios.model import validated
from scenarios.model.tables import GENERATOR_KINDS
from scenarios.tables.layout import Table

app = typer.Typer()

STARTERS = BUILT_IN.with_name("starters")

OutFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")]


@app.command("list")
def list_all(
    name: Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help="Print this built-in scenario.")] = None,
) -> None:
    """List what is built in, or print one scenario."""
    if name is not None:
        if name not in built_in():
            raise InputError(f"list: there is no built-in scenario {name!r}. {suggest(name, built_in())}")
        emit(built_in()[name].read_text("utf-8"))
        return
    from auctioneer.mechanisms import MECHANISMS
    from auctioneer.rules import built_in_rules
    from bidders.strategies import STRATEGIES
    from protocol.plugins import settings_model
    from scenarios.cli.fit_tables import fit_tables
    from scenarios.model import generators

    def described(title: str, classes: dict[str, type]) -> Table:
        rows = [
            (
                name,
                (chosen.__doc__ or "").split("\n")[0].replace("`", ""),
                ", ".join(offered_keys(settings_model(chosen))),
            )
            for name, chosen in classes.items()
        ]
        return Table(title, ("Name", "What it does", "Settings"), rows, (0, 1, 2))

    scenarios = [(name, tomllib.loads(path.read_text("utf-8"))["description"]) for name, path in built_in().items()]
    mechanisms = [(name, mechanism.summary.replace("`", "")) for name, mechanism in MECHANISMS.items()]
    show(
        [
            Table("Scenarios", (), scenarios, (0, 1)),
            Table(
                "Generators",
                (),
                [(kind, (own.__doc__ or "").split("\n")[0]) for kind, own in generators.GENERATORS.items()],
                (0, 1),
            ),
            Table("Mechanisms", (), mechanisms, (0, 1)),
            described("Strategies", dict(STRATEGIES)),
            described("Activity rules", dict(built_in_rules())),
            *fit_tables(),
        ]
    )


@app.command()
def generate(
    source: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="one-good, tender, matching, regional, local-global, gsvm, lsvm, file.py:Class, or a file.",
        ),
    ],
    bidders: Annotated[int | None, typer.Option(help="How many bidders.")] = None,
    seed: Annotated[int | None, typer.Option(help="Which market to draw.")] = None,
    strategies: Annotated[
        list[str] | None, typer.Option("--strategy", metavar="NAME=SHARE", help="Give a share of bidders a strategy.")
    ] = None,
    settings: options.Settings = None,
    out: OutFile = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a random market, and write it as an ordinary scenario."""
    mix = {name: parse_value(share) for name, share in (split_setting(s, "--strategy") for s in strategies or ())}
    given = {"generator.bidders": bidders, "seed": seed, "generator.strategies": mix or None}
    flags = {key: value for key, value in given.items() if value is not None}
    if Path(source).is_file() or (source in built_in() and source not in GENERATOR_KINDS):
        scenario = scenario_from(source, settings).changed(flags)
        if scenario.generator is None:
            raise InputError(f"{source} has no [generator] table. Add one, or name a kind such as one-good.")
    else:
        scenario = validated(apply({"generator": {"kind": source}}, (flags | changes(settings)).items()), "generate")
    deliver(scenario_text(scenario.resolved(), out), out, overwrite)


@app.command()
def init(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]", help="one-good, product-mix, substitutes, packages, generated, or a built-in."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="A file for one kind, or a folder.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write starter scenarios, or copy a built-in one."""
    starters = {path.stem: path for path in sorted(STARTERS.glob("*.toml"))}
    known = built_in() | starters
    if kind is not None and kind not in known:
        raise InputError(f"init: unknown kind {kind!r}. {suggest(kind, known)}")
    chosen = [known[kind]] if kind else starters.values()
    files = {out if kind and out and out.suffix else (out or Path()) / path.name: path for path in chosen}
    for target in files:
        check_free(target, overwrite)
    for target, path in files.items():
        check_ending(target, "TOML", ".toml", ".json")
        as_json = target.suffix.lower() == ".json"
        deliver(scenario_text(load(path), target) if as_json else path.read_text("utf-8"), target, overwrite)


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from scenarios.files.schema import scenario_schema

    emit(json.dumps(scenario_schema(), indent=2))


def deliver(text: str, out: Path | None, overwrite: bool) -> None:
    if out is None:
        emit(text)
    else:
        write(out, text, overwrite)
        say(f"Wrote {out}")
