"""The mechanisms side by side, on the same bidders."""

from collections.abc import Sequence

from auctioneer.exchange.running import RunRequest
from auctioneer.mechanisms import MECHANISMS, auction_class
from auctioneer.solvers import solve
from protocol.errors import InputError
from scenarios.experiments.comparison import Comparison
from scenarios.experiments.defaults import defaults_of
from scenarios.experiments.seeds import depends_on_seed
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario, several
from scenarios.runs.running import run_setup
from scenarios.runs.setup import Setup, set_up
from scenarios.runtimes import Runtime, borrowed


def changes_for(mechanism: str) -> dict[str, str | None]:
    """For a comparison, in which `auction.payment` is for those mechanisms that take it."""
    own_payments = mechanism in MECHANISMS and "payment" not in MECHANISMS[mechanism].reads
    return {"auction.mechanism": mechanism, **({"auction.payment": None} if own_payments else {})}


def under(scenario: Scenario, mechanism: str) -> Scenario:
    return scenario.changed(changes_for(mechanism))


def unsuited(scenario: Scenario, mechanisms: Sequence[str] = ()) -> dict[str, str]:
    """The built-in mechanisms that are not tried where none is named, each with the reason."""
    kind, reasons = scenario.kind, {}
    for name in () if mechanisms else MECHANISMS:
        auction = auction_class(name, kind).declared
        if name != scenario.auction.mechanism and (
            reason := auction.refuses.get(kind) or auction.not_compared.get(kind)
        ):
            reasons[name] = f"{reason}."
    return reasons


def setups_by_mechanism(scenario: Scenario, mechanisms: Sequence[str] = ()) -> tuple[dict[str, Setup], dict[str, str]]:
    """Those that can run, and why the others cannot. A mechanism that was asked for by name must run."""
    expect_scenario(scenario)
    setups, refused, skipped = {}, {}, unsuited(scenario, mechanisms)
    usual = [name for name in dict.fromkeys([*MECHANISMS, scenario.auction.mechanism]) if name not in skipped]
    for name in several(mechanisms) or usual:
        try:
            setups[name] = set_up(under(scenario, name))
        except InputError as error:
            if mechanisms:
                raise
            refused[name] = str(error).removeprefix(f"{scenario.source}: ")
    if not setups:
        raise InputError(f"{scenario.source}: {next(iter(refused.values()))}")
    return setups, refused


def compare(scenario: Scenario, runtime: str | Runtime = "ray", *, mechanisms: Sequence[str] = ()) -> Comparison:
    """Run every mechanism that suits the market, or those named. On Ray they share one set of actors."""
    setups, refused = setups_by_mechanism(scenario, mechanisms)
    first = next(iter(setups.values()))
    with borrowed(runtime) as ready:
        best = solve(first.true_market, first.truth) if len(setups) > 1 else None
        results = {name: run_setup(setup, RunRequest(setup.terms), ready, best=best) for name, setup in setups.items()}
    defaults = {name: defaults_of(setups[name].scenario, result) for name, result in results.items()}
    return Comparison(
        results=results,
        refused=refused,
        source=scenario.title,
        defaults=defaults,
        unsuited=unsuited(scenario, mechanisms),
        by_chance=depends_on_seed(scenario.resolved()),
    )
