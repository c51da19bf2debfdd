"""Learns an approximate Bayes-Nash equilibrium for each mechanism."""

import time
from collections.abc import Sequence
from typing import Literal, NamedTuple, overload

from bidders.bid_table import BidTable
from bidders.strategies.learned import FORMAT
from protocol.errors import InputError
from protocol.ticks import plain
from scenarios.experiments.compare import under
from scenarios.experiments.plans.result import Plans
from scenarios.experiments.plans.study import exact_plans, only_for_exact_plans
from scenarios.experiments.seeds import replication_seeds
from scenarios.learning import fictitious_play, ranks
from scenarios.learning.convergence import doubts
from scenarios.learning.equilibrium import Checks, Equilibria, Equilibrium
from scenarios.learning.games import OneGood
from scenarios.learning.measuring import Measures, measure
from scenarios.learning.setting import Setting, left_out, setting_of, uncounted_revenue, unmodelled
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario, several
from scenarios.runtimes import Runtime, borrowed

MOST_SEEDS = 100
# The share of the revenue that units at just the reserve may add, in a result that has converged.
_MOST_UNCOUNTED = 0.005
# With values that span no more ticks than this, rounding alone can fail a check.
_COARSE = 1000


class Attempt(NamedTuple):
    tables: list[BidTable]
    rough: list[BidTable]
    measures: Measures
    seconds: float


@overload
def learn(
    scenario: Scenario, runtime: str | Runtime = "ray", *, mechanism: str | None = None, seeds: int = 1
) -> Equilibrium: ...
@overload
def learn(
    scenario: Scenario, runtime: str | Runtime = "ray", *, mechanisms: Sequence[str], seeds: int = 1
) -> Equilibria: ...
@overload
def learn(
    scenario: Scenario,
    runtime: str | Runtime = "ray",
    *,
    mechanism: str | None = None,
    mechanisms: Sequence[str] = (),
    exact: Literal[True],
    disclosures: Sequence[str] = (),
    markets: int | None = None,
) -> Plans: ...
def learn(
    scenario: Scenario,
    runtime: str | Runtime = "ray",
    *,
    mechanism: str | None = None,
    mechanisms: Sequence[str] = (),
    seeds: int = 1,
    exact: bool = False,
    disclosures: Sequence[str] = (),
    markets: int | None = None,
) -> Equilibrium | Equilibria | Plans:
    """Find bid functions from which no bidder gains much by deviating. The scenario's generator is the common prior.

    Each of `seeds` starts from other random bids. Of those that converge, the one with the least regret is kept.

    With `exact`, the bidders of a small market take up their best plans in turn, which may react to all that they see.
    """
    expect_scenario(scenario)
    if not 1 <= seeds <= MOST_SEEDS or (mechanism and mechanisms):
        raise InputError(f"learn takes 1 to {MOST_SEEDS} seeds, and either mechanism or mechanisms.")
    if exact:
        if seeds > 1:
            raise InputError("exact plans start from the bidders' strategies, and take no seeds. Use --markets.")
        return exact_plans(scenario, None, runtime, [mechanism] if mechanism else mechanisms, disclosures, markets)
    only_for_exact_plans(disclosures, markets)
    chosen = [under(scenario, name) for name in dict.fromkeys(several(mechanisms))]
    chosen = chosen or [scenario.changed({"auction.mechanism": mechanism}) if mechanism else scenario]
    settings = list(map(setting_of, chosen))
    jobs = [(setting, seed) for setting in settings for seed in replication_seeds(scenario.seed, seeds)]
    with borrowed(runtime) as ready:
        done = ready.outputs(_attempt, jobs, "Learning")
        attempts = [done[k : k + seeds] for k in range(0, len(done), seeds)]
        best = [min(own, key=lambda one: (bool(doubts(one.measures)), one.measures.regret.mean)) for own in attempts]
        if seeds > 1:
            # The least of several estimates is too low, so the winner is measured anew.
            best = ready.outputs(_measure_again, list(zip(settings, best, strict=True)), "Measuring")
    found = [_equilibrium(scenario, *own) for own in zip(settings, best, attempts, strict=True)]
    if not mechanisms:
        return found[0]
    return Equilibria(equilibria={own.mechanism: one for own, one in zip(settings, found, strict=True)})


def _attempt(job: tuple[Setting, int]) -> Attempt:
    (setting, seed), began = job, time.perf_counter()
    game = setting.game
    if isinstance(game, OneGood) and game.rule == "bid":
        rough, tables = ranks.learn_tables(game, seed)
    else:
        rough, tables = fictitious_play.learn_tables(game, seed)
    seconds = time.perf_counter() - began
    return Attempt(tables, rough, measure(setting, tables, rough, [seed, 1]), seconds)


def _measure_again(job: tuple[Setting, Attempt]) -> Attempt:
    setting, attempt = job
    return attempt._replace(measures=measure(setting, attempt.tables, attempt.rough, [setting.seed, 2]))


def _equilibrium(scenario: Scenario, setting: Setting, best: Attempt, attempts: Sequence[Attempt]) -> Equilibrium:
    game, market, measures, tick = setting.game, setting.market, best.measures, float(setting.market.tick)
    revenue = abs(measures.revenue.mean)
    warnings = []
    failed = [*doubts(measures), *unmodelled(scenario, setting)]
    if (uncounted := uncounted_revenue(setting)) > _MOST_UNCOUNTED * revenue:
        failed.append(f"units worth just the reserve may be traded too, for up to {uncounted:.2g} more")
    if failed:
        coarse = min(role.span[1] - role.span[0] for role in game.roles) <= _COARSE
        cure = " Bids this coarse may have no such equilibrium: raise generator.places." * coarse
        warnings.append(f"It has not converged: {'; '.join(failed)}. Do not rely on these figures.{cure}")
    revenues = [own.measures.revenue for own in attempts if not doubts(own.measures)]
    if revenues and max(own.low or 0 for own in revenues) - min(own.high or 0 for own in revenues) > 0.02 * revenue:
        means = [own.mean for own in revenues]
        warnings.append(
            f"The seeds found different equilibria, with revenues from {min(means):.4g} to {max(means):.4g}."
        )
    warnings += left_out(scenario, setting)
    functions = [
        {"role": role.name, "low": table.low * tick, "high": table.high * tick, "steps": table.steps}
        | {"bids": (table.rows * tick).tolist()}
        for role, table in zip(game.roles, best.tables, strict=True)
    ]
    return Equilibrium(
        source=scenario.title,
        mechanism=setting.mechanism + f" ({setting.payment})" * (setting.payment in ("core", "bid")),
        rule=setting.rule,
        side=market.side,
        revenue=measures.revenue,
        efficiency=measures.efficiency,
        regret=measures.regret,
        regret_share=measures.share_of_payoff,
        converged=not failed,
        checks=Checks(regret=measures.share_of_stake, drift=measures.drift, payment_gap=measures.payment_gap),
        auctions=measures.auctions,
        seeds=len(attempts),
        seconds=best.seconds,
        warnings=tuple(warnings),
        strategy={
            "format": FORMAT,
            "mechanism": setting.mechanism,
            "payment": setting.payment,
            "side": market.side,
            "bidders": game.bidders,
            "supply": market.supply[0],
            "reserve": plain(setting.reserve),
            "tick": plain(market.tick),
            "functions": functions,
        },
    )
