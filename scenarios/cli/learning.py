"""The command that learns equilibrium bids."""

from pathlib import Path
from typing import Annotated, Any

import typer

from protocol.errors import InputError
from scenarios.cli import options
from scenarios.cli.steps import names, outputs, present, scenario_from, scenario_to_compare, working
from scenarios.cli.terminal import say
from scenarios.files.writing import check_free, free_name

app = typer.Typer()


@app.command()
def learn(
    scenario: options.Source,
    mechanisms: Annotated[list[str] | None, typer.Option("--mechanism", help="Repeat it to compare several.")] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Learn so many times, and keep the best.")] = 1,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A .json strategy file, or a folder. [default: MECHANISM-bids.json]"),
    ] = None,
    exact: options.Exact = False,
    disclosures: options.Disclosures = None,
    markets: options.PlanMarkets = None,
    settings: options.Settings = None,
    runtime: options.RuntimeName = "ray",
    as_json: options.AsJson = False,
    csv: options.CsvFile = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Learn equilibrium bids, and save them as a strategy. Exits 1 if it has not converged."""
    from scenarios.learning.learn import learn

    chosen = list(dict.fromkeys(names(mechanisms)))
    plans: dict[str, Any] = {"seeds": seeds, "exact": exact, "disclosures": names(disclosures), "markets": markets}
    if exact:
        if out:
            raise InputError("--out: exact plans are not saved as strategy files. --json has their steps.")
        loaded, save = scenario_to_compare(scenario, settings, chosen), outputs(overwrite, csv, report)
        with working(runtime, address, workers=workers) as ready:
            in_turn = learn(loaded, ready, mechanisms=chosen, **plans)
        present(in_turn, as_json)
        save(in_turn)
        # A study of many markets counts those that did not settle, as a sweep does.
        raise typer.Exit(in_turn.markets == 1 and not in_turn.converged)
    # With several, auction.payment is for those that take it.
    loaded = scenario_from(scenario, settings, ("sealed" if chosen[1:] else chosen[0]) if chosen else None)
    files = _strategy_files(chosen or [loaded.auction.mechanism], out, overwrite)
    save = outputs(overwrite, csv, report)
    with working(runtime, address, workers=workers) as ready:
        several = learn(loaded, ready, mechanisms=chosen, **plans) if chosen[1:] else None
        found = list(several.equilibria.values()) if several else [learn(loaded, ready, **plans)]
    present(several or found[0], as_json)
    for equilibrium, file in zip(found, files, strict=True):
        equilibrium.save(file, overwrite=True)
        doubt = ", which has not converged" * (not equilibrium.converged)
        say(f"Wrote {file}{doubt}. Play it with: --set 'bidders.*.strategy={file}'")
    save(several or found[0])
    raise typer.Exit(not all(equilibrium.converged for equilibrium in found))


def _strategy_files(mechanisms: list[str], out: Path | None, overwrite: bool) -> list[Path]:
    stems = [f"{Path(name).name}-bids" for name in mechanisms]
    if out is None:
        return [free_name(stem, ".json", overwrite) for stem in stems]
    if out.suffix and not out.is_dir() and (out.suffix.lower() != ".json" or stems[1:]):
        raise InputError(f"--out {out}: name a folder, or for one mechanism a .json file.")
    files = [out] if out.suffix and not out.is_dir() else [out / f"{stem}.json" for stem in stems]
    for file in files:
        check_free(file, overwrite)
    return files
