"""One case of a stress test: the runs of its cells, each measured against truthful bids."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from auctioneer.exchange.running import RunRequest
from auctioneer.rules import CONSISTENCY_RULES, IMPLIED_BY_ENVELOPE
from auctioneer.solvers import solve
from protocol.disclosure import Disclosure
from protocol.memory import rare_collections
from protocol.plugins import Plugin, is_users
from scenarios.experiments.ceilings import Ceilings, ceilings_of, nobody_loses
from scenarios.experiments.defaults import defaults_of
from scenarios.experiments.policies import told_by
from scenarios.experiments.stress_cases import Case
from scenarios.model import Choice, Scenario
from scenarios.runs.result import Result
from scenarios.runs.result_fields import HONEST, Guarantee
from scenarios.runs.running import run_setup
from scenarios.runs.setup import set_up
from scenarios.runs.tables import NOBODY_BIDS_SO
from scenarios.runtimes import open_runtime

# A strategy and a rule.
Pairing = tuple[Choice, Choice]


class Setting(NamedTuple):
    """`policy` is what a violation leads to. The `disclosure` is one `among` those compared."""

    mechanism: str
    policy: str
    disclosure: Disclosure
    among: tuple[Disclosure, ...]

    @property
    def changes(self) -> dict[str, Any]:
        own = {"auction.mechanism": self.mechanism, "activity.on_violation": self.policy}
        return own | told_by(self.disclosure, self.among)


class Job(NamedTuple):
    """One market under one setting."""

    scenario: Scenario
    case: Case
    setting: Setting
    cells: list[Pairing]


class Trial(NamedTuple):
    caught: int | None
    blocked: bool
    gain: float
    harm: float
    ruined: bool
    efficiency: float
    revenue: float
    endless: bool
    seeks_dead_ends: bool
    dead_end: bool | None
    excluded: bool
    guarantee: Guarantee
    ceilings: Ceilings
    ideal_is_efficient: bool


class Played(NamedTuple):
    """A trial for each cell, and the warnings of their set-ups. The rest is of truthful bids under no rule."""

    trials: list[Trial]
    warnings: list[str]
    cleared: bool
    excluded: bool
    defaults: dict[str, str]


@rare_collections()
def play_case(job: Job) -> Played:
    seeded = job.scenario.changed({"seed": job.case.seed})
    base = seeded.resolved().with_strategies({}, others="truthful")
    base = base.changed(job.setting.changes | {"activity.rule": None})
    count, counts_points = len(base.bidders), base.declared.counts_points
    first = set_up(base)
    best = solve(first.true_market, first.truth)
    runtime = open_runtime("inline")
    warnings: list[str] = []

    plugins = {"none": Plugin(kind="none")}
    for _, rule in job.cells:
        if rule.label not in plugins:
            with_code = base.changed({"activity.rule": rule.model_dump()}) if is_users(rule.kind) else base
            plugins[rule.label] = with_code.plugin(rule)

    def play(deviators: list[int], strategy: Choice, rules: Iterable[str]) -> dict[str, tuple[Result, bool | None]]:
        """By rule, with whether it met a dead end. Rules that agree on every report share one run."""
        setup = set_up(base.with_strategies(dict.fromkeys(deviators, strategy.model_dump())))
        warnings.extend(text for text in setup.warnings if text not in base.assumed)
        # With the consistency rule in charge, no second copy of it has to watch the guarantee. Those that
        # it implies cost nothing while they only watch.
        waiting = sorted(
            set(rules), key=lambda own: (own not in CONSISTENCY_RULES, own in IMPLIED_BY_ENVELOPE, own != "none", own)
        )
        results: dict[str, tuple[Result, bool | None]] = {}
        while waiting:
            leader, *others = waiting[:1] if counts_points else waiting
            terms = setup.terms.model_copy(update={"rule": plugins[leader]})
            request = RunRequest(terms, other_rules=[plugins[label] for label in others], find_dead_ends=True)
            result = run_setup(
                replace(setup, terms=terms),
                request,
                runtime,
                best=best if setup.true_market == first.true_market else None,
                brief=True,
            )
            outcome = result._record[1].outcome
            for k in (None, *outcome.agreeing):
                results[leader if k is None else others[k]] = result, outcome.dead_ends.met(k)
            waiting = [label for label in waiting if label not in results]
        return results

    truthful = Choice(kind="truthful")
    played = {truthful.label: play([], truthful, plugins)}
    ideal = played[truthful.label]["none"][0]
    ceilings = {no_losses: ceilings_of(seeded, ideal, no_losses) for no_losses in (False, True)}
    trials = []
    for strategy, rule in job.cells:
        deviators = sorted({(job.case.deviator + k) % count for k in range(2 if strategy.kind == "ring" else 1)})
        if strategy.label not in played:
            played[strategy.label] = play(deviators, strategy, (own.label for who, own in job.cells if who == strategy))
        honest = {bidder.name for k, bidder in enumerate(base.bidders) if k not in deviators}
        result, dead_end = played[strategy.label][rule.label]
        sincere, limits = played[truthful.label][rule.label][0], ceilings[nobody_loses(base, result)]
        trials.append(_trial(result, dead_end, sincere, ideal, honest, strategy.kind in HONEST, limits))
    defaults = defaults_of(base.changed({"activity.rule": "none"}), ideal)
    excluded = any(row.excluded for row in ideal.bidders)
    warnings += [NOBODY_BIDS_SO] * (NOBODY_BIDS_SO in ideal.warnings)
    return Played(trials, warnings, ideal.status == "cleared", excluded, defaults)


def _trial(
    result: Result,
    dead_end: bool | None,
    sincere: Result,
    ideal: Result,
    honest: set[str],
    all_honest: bool,
    ceilings: Ceilings,
) -> Trial:
    def payoff(run: Result, of_honest: bool) -> Decimal:
        return sum((row.payoff for row in run.bidders if (row.name in honest) == of_honest), Decimal(0))

    def proceeds(run: Result) -> Decimal:
        """Net of the reserves and premiums, since what is not traded is worth those to the auctioneer."""
        return run.welfare - payoff(run, True) - payoff(run, False)

    return Trial(
        caught=min((found.round for found in result.violations if found.bidder not in honest), default=None),
        blocked=any(all_honest or found.bidder in honest for found in result.violations),
        gain=float(payoff(result, False) - payoff(sincere, False)),
        harm=float(payoff(ideal, True) - payoff(result, True)),
        ruined=any(row.payoff < 0 for row in result.bidders if all_honest or row.name in honest),
        efficiency=ideal.benchmark.efficiency - result.benchmark.efficiency,
        revenue=float(proceeds(ideal) - proceeds(result)),
        endless=result.status != "cleared",
        seeks_dead_ends=result._record[1].outcome.dead_ends.sought,
        dead_end=dead_end,
        excluded=any(row.excluded for row in result.bidders),
        guarantee=result.guarantee,
        ceilings=ceilings,
        ideal_is_efficient=ideal.benchmark.efficiency == 1,
    )
