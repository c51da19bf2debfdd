"""Rules against strategies, over many seeded markets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import chain, product
from math import inf
from typing import Any, NamedTuple

from auctioneer.exchange.running import RunRequest
from auctioneer.mechanisms import auction_class
from auctioneer.rules import CONSISTENCY_RULES, RULE_NAMES
from auctioneer.solvers import solve
from protocol.errors import InputError
from protocol.plugins import Plugin
from scenarios.experiments.defaults import Defaults, between_mechanisms, defaults_of
from scenarios.experiments.matrix import Cell, StressTest
from scenarios.experiments.seeds import depends_on_seed
from scenarios.experiments.stress_cases import Case, Design, design
from scenarios.inputs.explaining import explained
from scenarios.model import Choice, Scenario, validated
from scenarios.runs.arguments import code_named_in, expect_scenario, several
from scenarios.runs.result import Result
from scenarios.runs.result_fields import HONEST, Guarantee
from scenarios.runs.running import run_setup
from scenarios.runs.setup import set_up
from scenarios.runtimes import Runtime, borrowed, open_runtime
from scenarios.runtimes.base import WorkerLostError

# Small, so that thousands of runs fit in two minutes, and with three goods, so that the rules differ.
MARKET = {
    "generator": {"kind": "regional", "bidders": 4, "goods": 3, "bids": 2, "max_value": 20},
    "auction": {"max_rounds": 100},
}
STRATEGIES = (
    "truthful",
    "single",
    "reduction",
    "spite",
    "parking",
    "lazy",
    "neglect",
    "erratic",
    "drifting",
    "cycler",
    "staller",
)
# Added where `cca` is among the mechanisms.
SUPPLEMENTARY = ("clock-only", "lifter")
MECHANISMS = ("uce", "parallel")
MARKETS = 40
DEFAULT_NAME = "small regional markets"

_UNFINISHED = (
    "Under {}, even truthful bids did not always clear, so gains and losses were at times measured against no trade. "
    "Raise auction.max_rounds."
)

Named = str | Mapping[str, Any]
# A mechanism and a policy.
Setting = tuple[str, str]
# A strategy and a rule.
Pairing = tuple[Choice, Choice]


class Job(NamedTuple):
    """One market under one mechanism and policy."""

    scenario: Scenario
    case: Case
    mechanism: str
    policy: str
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
    dead_end: bool
    excluded: bool
    guarantee: Guarantee


class Played(NamedTuple):
    """A trial for each of a job's cells. The rest is of the run in which all bid truthfully under no rule."""

    trials: list[Trial]
    cleared: bool
    defaults: dict[str, str]


def stress(
    scenario: Scenario | None = None,
    runtime: str | Runtime = "ray",
    *,
    rules: Sequence[Named] = (),
    strategies: Sequence[Named] = (),
    mechanisms: Sequence[str] = (),
    markets: int = MARKETS,
    policies: Sequence[str] = (),
) -> StressTest:
    """In each market one bidder plays each strategy against truthful rivals, under each rule and mechanism.

    A scenario with a generator gives a new market for each seed. In one without, each bidder deviates once, and
    again under other seeds only where chance plays a part.
    `policies` are values of `activity.on_violation` to compare.
    """
    scenario = scenario or validated(MARKET, DEFAULT_NAME)
    expect_scenario(scenario)
    rules, strategies, mechanisms = several(rules), several(strategies), several(mechanisms)
    scenario = scenario.with_code(code_named_in([rules, strategies, mechanisms]))
    if markets < 1:
        raise InputError("a stress test needs 1 market or more.")
    usual = STRATEGIES + SUPPLEMENTARY * ("cca" in mechanisms)
    with explained("stress"):
        chosen = [
            list({choice.label: choice for choice in map(Choice.model_validate, group)}.values())
            for group in (strategies or usual, rules or RULE_NAMES)
        ]
    policies = list(dict.fromkeys(several(policies))) or [scenario.activity.on_violation]
    grid, skipped = _possible(
        scenario, list(product(dict.fromkeys(mechanisms or MECHANISMS), policies)), chosen[0], chosen[1], bool(rules)
    )
    plan = design(scenario, markets)
    jobs = _jobs(scenario, grid, plan)
    with borrowed(runtime) as ready:
        outputs = dict(ready.map(_play, jobs, "Stress test"))
    trials: dict[tuple[Setting, str, str], list[Trial]] = {}
    defaults: dict[Case, dict[str, Defaults]] = {}
    unfinished = set()
    for k, job in enumerate(jobs):
        if isinstance(output := outputs[k], WorkerLostError):
            raise output
        for (strategy, rule), trial in zip(job.cells, output.trials, strict=True):
            trials.setdefault(((job.mechanism, job.policy), strategy.label, rule.label), []).append(trial)
        defaults.setdefault(job.case, {})[job.mechanism] = output.defaults
        unfinished |= set() if output.cleared else {job.mechanism}
    limit = scenario.auction.max_rounds or inf
    return StressTest(
        markets=max(map(len, trials.values())),
        policy=", ".join(policies),
        cells=tuple(_cell(*key, own, plan, limit) for key, own in trials.items()),
        skipped=tuple(skipped),
        side=scenario.side,
        source=scenario.title,
        bidders=None if scenario.generator else len(scenario.bidders),
        defaults=tuple(between_mechanisms(list(defaults.values()))),
        warnings=(*_unused(scenario, grid), *(_UNFINISHED.format(name) for name in sorted(unfinished))),
    )


def _jobs(scenario: Scenario, grid: Mapping[Setting, list[Pairing]], plan: Design) -> list[Job]:
    """Once each bidder of a fixed market has had its turn, only the cells that another seed could change go on."""
    again = dict(grid)
    if plan.turns:
        base = scenario.with_strategies({}, others="truthful")
        again = {
            key: [own for own in cells if depends_on_seed(_variant(base, *key, *own))] for key, cells in grid.items()
        }
    return [
        Job(scenario, case, *key, cells)
        for k, case in enumerate(plan.cases)
        for key, cells in (grid if k < (plan.turns or 0) else again).items()
        if cells
    ]


def _unused(scenario: Scenario, grid: Mapping[Setting, list[Pairing]]) -> Iterator[str]:
    """What the scenario names, and the test replaces."""
    mechanism, rule = scenario.auction.mechanism, scenario.activity.rule
    if "mechanism" in scenario.auction.model_fields_set and mechanism not in (name for name, _ in grid):
        yield f"The scenario's mechanism {mechanism} was not run. Name it with --mechanism."
    if rule and rule not in (own for cells in grid.values() for _, own in cells):
        yield f"The scenario's rule {rule.label} was not run. Name it with --rule."
    if any(bidder.strategy and bidder.strategy.kind != "truthful" for bidder in scenario.resolved().bidders):
        yield "The scenario's own strategies are not used: all but the deviator bid truthfully."


def _possible(
    scenario: Scenario,
    settings: Sequence[Setting],
    strategies: list[Choice],
    rules: list[Choice],
    asked_for_rules: bool,
) -> tuple[dict[Setting, list[Pairing]], list[str]]:
    """The cells that can run, by setting, and why the others cannot. A name that fits nowhere is an error."""
    base = scenario.resolved().with_strategies({}, others="truthful")
    grid: dict[Setting, list[Pairing]] = {}
    refusals: dict[str, str] = {}
    for (mechanism, policy), strategy, rule in product(settings, strategies, rules):
        try:
            if not asked_for_rules and rule.kind in CONSISTENCY_RULES:
                own = base.changed({"auction.mechanism": mechanism, "activity.rule": None})
                if rule.kind != auction_class(own.base_mechanism, own.kind).consistency_rule(own.kind):
                    continue
            _variant(base, mechanism, policy, strategy, rule)
        except InputError as error:
            for name in (mechanism, policy, strategy.label, rule.label):
                refusals.setdefault(name, str(error))
        else:
            grid.setdefault((mechanism, policy), []).append((strategy, rule))
    used = {*chain(*grid), *(choice.label for cells in grid.values() for cell in cells for choice in cell)}
    for name, refusal in refusals.items():
        if not grid or (
            name not in used and name not in (*STRATEGIES, *MECHANISMS, *RULE_NAMES * (not asked_for_rules))
        ):
            raise InputError(refusal)
    return grid, [f"Left out: {refusal.split(': ', 2)[-1]}" for refusal in dict.fromkeys(refusals.values())]


def _variant(base: Scenario, mechanism: str, policy: str, strategy: Choice, rule: Choice) -> Scenario:
    chosen = base.changed(
        {"auction.mechanism": mechanism, "activity.rule": rule.model_dump(), "activity.on_violation": policy}
    )
    return chosen.with_strategies({0: strategy.model_dump()})


def _play(job: Job) -> Played:
    base = job.scenario.changed({"seed": job.case.seed}).resolved().with_strategies({}, others="truthful")
    base = base.changed(
        {"auction.mechanism": job.mechanism, "activity.rule": None, "activity.on_violation": job.policy}
    )
    count, kind = len(base.bidders), auction_class(base.base_mechanism, base.kind)
    first = set_up(base)
    best = solve(first.true_market, first.truth)
    runtime = open_runtime("inline")

    plugins = {"none": Plugin(kind="none")}
    for _, rule in job.cells:
        if rule.label not in plugins:
            plugins[rule.label] = base.changed({"activity.rule": rule.model_dump()}).plugin(rule)

    def play(deviators: list[int], strategy: Choice, rules: Iterable[str]) -> dict[str, tuple[Result, bool]]:
        """By rule, with whether it met a dead end. Rules that agree on every report share one run."""
        setup = set_up(base.with_strategies(dict.fromkeys(deviators, strategy.model_dump())))
        # With the consistency rule in charge, no second copy of it has to watch the guarantee.
        waiting = sorted(set(rules), key=lambda label: (label not in CONSISTENCY_RULES, label))
        results: dict[str, tuple[Result, bool]] = {}
        while waiting:
            leader, *others = waiting[:1] if kind.counts_points else waiting
            terms = setup.terms.model_copy(update={"rule": plugins[leader]})
            request = RunRequest(terms, other_rules=[plugins[label] for label in others], find_dead_ends=True)
            result = run_setup(
                replace(setup, terms=terms),
                request,
                runtime,
                best=best if setup.true_market == first.true_market else None,
            )
            outcome = result._record[1].outcome
            for k in (None, *outcome.agreeing):
                results[leader if k is None else others[k]] = result, k in outcome.dead_ends
            waiting = [label for label in waiting if label not in results]
        return results

    truthful = Choice(kind="truthful")
    played = {truthful.label: play([], truthful, plugins)}
    trials = []
    for strategy, rule in job.cells:
        deviators = sorted({(job.case.deviator + k) % count for k in range(2 if strategy.kind == "ring" else 1)})
        if strategy.label not in played:
            played[strategy.label] = play(deviators, strategy, (own.label for who, own in job.cells if who == strategy))
        honest = {bidder.name for k, bidder in enumerate(base.bidders) if k not in deviators}
        sincere = played[truthful.label]
        trials.append(
            _trial(
                *played[strategy.label][rule.label],
                sincere[rule.label][0],
                sincere["none"][0],
                honest,
                strategy.kind in HONEST,
            )
        )
    ideal = played[truthful.label]["none"][0]
    return Played(trials, ideal.status == "cleared", defaults_of(base.changed({"activity.rule": "none"}), ideal))


def _trial(result: Result, dead_end: bool, sincere: Result, ideal: Result, honest: set[str], all_honest: bool) -> Trial:
    def payoff(run: Result, of_honest: bool) -> Decimal:
        return sum((row.payoff for row in run.bidders if (row.name in honest) == of_honest), Decimal(0))

    def proceeds(run: Result) -> Decimal:
        """A buyer that spends less because it buys less has not gained, so its saving on the reserve counts."""
        return run.revenue if run.side == "sell" else run.welfare - payoff(run, True) - payoff(run, False)

    return Trial(
        caught=min((found.round for found in result.violations if found.bidder not in honest), default=None),
        blocked=any(all_honest or found.bidder in honest for found in result.violations),
        gain=float(payoff(result, False) - payoff(sincere, False)),
        harm=float(payoff(ideal, True) - payoff(result, True)),
        ruined=any(row.payoff < 0 for row in result.bidders if all_honest or row.name in honest),
        efficiency=ideal.benchmark.efficiency - result.benchmark.efficiency,
        revenue=float(proceeds(ideal) - proceeds(result)),
        endless=result.status != "cleared",
        dead_end=dead_end,
        excluded=any(row.excluded for row in result.bidders),
        guarantee=result.guarantee,
    )


def _cell(setting: Setting, strategy: str, rule: str, trials: Sequence[Trial], plan: Design, limit: float) -> Cell:
    rate, mean, is_vickrey = plan.rate, plan.mean, any(trial.guarantee != "none" for trial in trials)
    return Cell(
        mechanism=setting[0],
        policy=setting[1],
        strategy=strategy,
        rule=rule,
        cases=len(trials),
        exact=plan.is_exact(len(trials)),
        caught=rate([trial.caught is not None for trial in trials]),
        caught_round=plan.mean_where_known([trial.caught for trial in trials], 1, limit),
        blocked=rate([trial.blocked for trial in trials]),
        gain=mean([trial.gain for trial in trials]),
        harm=mean([trial.harm for trial in trials]),
        honest_loss=rate([trial.ruined for trial in trials]),
        lost_efficiency=mean([trial.efficiency for trial in trials], 0, 1),
        lost_revenue=mean([trial.revenue for trial in trials]),
        endless=rate([trial.endless for trial in trials]),
        dead_end=rate([trial.dead_end for trial in trials]) if {"primal-dual", "warn"}.isdisjoint(setting) else None,
        excluded=rate([trial.excluded for trial in trials]),
        void=rate([trial.guarantee == "void" for trial in trials]) if is_vickrey else None,
    )
