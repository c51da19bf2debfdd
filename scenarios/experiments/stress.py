"""Rules against strategies, over many seeded markets."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, product
from typing import Any

from auctioneer import mechanisms as built_in
from auctioneer.asking.sealed_bids import SupplementaryAsker
from auctioneer.holding import MOST_BIDS
from auctioneer.rules import CONSISTENCY_RULES, RULE_NAMES
from protocol.errors import InputError
from scenarios.experiments.ceilings import ceiling, floor
from scenarios.experiments.comparison import warnings_told
from scenarios.experiments.defaults import Defaults, between_mechanisms
from scenarios.experiments.far_reserve import FAR_RESERVE
from scenarios.experiments.matrix import Cell, StressTest
from scenarios.experiments.policies import as_compared, policies_of
from scenarios.experiments.seeds import depends_on_seed
from scenarios.experiments.stress_cases import Case, Design, design
from scenarios.experiments.stress_trials import Job, Pairing, Setting, Trial, play_case
from scenarios.inputs.explaining import explained
from scenarios.model import Choice, Scenario, validated
from scenarios.runs.arguments import code_named_in, expect_scenario, several
from scenarios.runtimes import Runtime, borrowed

# Small, so that thousands of runs fit in a minute, and with three goods, so that the rules differ.
MARKET = {
    "generator": {"kind": "regional", "bidders": 4, "goods": 3, "bids": 2, "max_value": 20},
    "auction": {"max_rounds": 100, "disclosure": "exact"},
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
# Added where a mechanism takes supplementary bids.
SUPPLEMENTARY = ("clock-only", "lifter")
# Added where bidders are told of total demand.
INFORMED = ("tacit", "trigger", "squeezer")
MECHANISMS = ("uce", "parallel")
MARKETS = 40
DEFAULT_NAME = "small regional markets"

_UNDECIDED = (
    f"Some cells have no figure for dead ends: {MOST_BIDS:,} bids were tried, and none of those was allowed. "
    "Smaller quantities can be searched in full."
)
_UNTOLD = "tacit, trigger and squeezer, where bidders are told no totals. They need --disclosure, and rounds."
_UNSEEN = (
    "{0:,} of the {1:,} bidders never deviated. One that is unlike the rest could put a mean far outside its interval. "
    "--markets {1} gives each a turn."
)
_UNFINISHED = (
    "Under {}, even truthful bids did not always clear, so gains and losses were at times measured against no trade. "
    "Raise auction.max_rounds."
)
_FAULTY = (
    "Under {}, faults at times excluded a truthful bidder under no rule. Gains and losses are measured against runs "
    "with the same faults, so they leave out what those cost."
)

Named = str | Mapping[str, Any]


def stress(
    scenario: Scenario | None = None,
    runtime: str | Runtime = "ray",
    *,
    rules: Sequence[Named] = (),
    strategies: Sequence[Named] = (),
    mechanisms: Sequence[str] = (),
    markets: int = MARKETS,
    policies: Sequence[str] = (),
    disclosures: Sequence[str] = (),
) -> StressTest:
    """In each market one bidder plays each strategy against truthful rivals, under each rule and mechanism.

    A scenario with a generator gives a new market for each seed. In one without, each bidder deviates once, and
    again under other seeds only where chance plays a part.
    `policies` are values of `activity.on_violation` to compare, and `disclosures` of `auction.disclosure`.
    """
    scenario = scenario or validated(MARKET, DEFAULT_NAME)
    expect_scenario(scenario)
    rules, strategies, mechanisms = several(rules), several(strategies), several(mechanisms)
    scenario = scenario.with_code(code_named_in([rules, strategies, mechanisms]))
    if markets < 1:
        raise InputError("a stress test needs 1 market or more.")
    asked = [asker for name, own in built_in.MECHANISMS.items() if name in mechanisms for asker in own.asks]
    usual = STRATEGIES + INFORMED + SUPPLEMENTARY * (SupplementaryAsker in asked)
    with explained("stress"):
        chosen = [
            list({choice.label: choice for choice in map(Choice.model_validate, group)}.values())
            for group in (strategies or usual, rules or RULE_NAMES)
        ]
    policies = list(dict.fromkeys(several(policies))) or [scenario.activity.on_violation]
    told = policies_of(scenario, disclosures)
    settings = [Setting(*own, tuple(told)) for own in product(dict.fromkeys(mechanisms or MECHANISMS), policies, told)]
    grid, skipped = _possible(scenario, settings, chosen[0], chosen[1], bool(strategies), bool(rules))
    plan = design(scenario, markets)
    jobs = _jobs(scenario, grid, plan)
    with borrowed(runtime) as ready:
        outputs = ready.outputs(play_case, jobs, "Stress test")
    trials: dict[tuple[Setting, str, str], list[Trial]] = {}
    defaults: dict[Case, dict[str, Defaults]] = {}
    warnings = list(_unused(scenario, grid))
    warnings += [_UNSEEN.format(plan.unseen, len(scenario.bidders))] * bool(plan.unseen)
    warnings += [FAR_RESERVE] * bool(plan.jump)
    of_runs: dict[str, list[str]] = {}
    for job, output in zip(jobs, outputs, strict=True):
        for (strategy, rule), trial in zip(job.cells, output.trials, strict=True):
            trials.setdefault((job.setting, strategy.label, rule.label), []).append(trial)
        defaults.setdefault(job.case, {})[job.setting.mechanism] = output.defaults
        warnings += [_UNFINISHED.format(job.setting.mechanism)] * (not output.cleared)
        warnings += [_FAULTY.format(job.setting.mechanism)] * output.excluded
        warnings += [_UNDECIDED] * any(trial.dead_end is None for trial in output.trials)
        of_runs.setdefault(job.setting.mechanism, []).extend(as_compared(output.warnings, told))
    return StressTest(
        markets=max(map(len, trials.values())),
        policy=", ".join(policies),
        cells=tuple(_cell(*key, own, plan) for key, own in trials.items()),
        skipped=tuple(skipped),
        side=scenario.side,
        band=scenario.auction.band if "band" in told else None,
        source=scenario.title,
        bidders=None if scenario.generator else len(scenario.bidders),
        defaults=tuple(between_mechanisms(list(defaults.values()))),
        warnings=(*dict.fromkeys(warnings), *warnings_told(of_runs)),
    )


def _jobs(scenario: Scenario, grid: Mapping[Setting, list[Pairing]], plan: Design) -> list[Job]:
    """Once each bidder of a fixed market has had its turn, only the cells that another seed could change go on."""
    again = dict(grid)
    if plan.turns:
        base = scenario.with_strategies({}, others="truthful")
        again = {
            key: [own for own in cells if depends_on_seed(_variant(base, key, *own))] for key, cells in grid.items()
        }
    return [
        Job(scenario, case, key, cells)
        for k, case in enumerate(plan.cases)
        for key, cells in (grid if k < (plan.turns or 0) else again).items()
        if cells
    ]


def _unused(scenario: Scenario, grid: Mapping[Setting, list[Pairing]]) -> Iterator[str]:
    """What the scenario names, and the test replaces."""
    mechanism, rule = scenario.auction.mechanism, scenario.activity.rule
    if "mechanism" in scenario.auction.model_fields_set and mechanism not in (own.mechanism for own in grid):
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
    asked_for_strategies: bool,
    asked_for_rules: bool,
) -> tuple[dict[Setting, list[Pairing]], list[str]]:
    """The cells that can run, by setting, and why the others cannot. A name that fits nowhere is an error."""
    base = scenario.resolved().with_strategies({}, others="truthful")
    grid: dict[Setting, list[Pairing]] = {}
    refusals: dict[str, str] = {}
    untold = False
    for setting, strategy, rule in product(settings, strategies, rules):
        try:
            if not asked_for_rules and rule.kind in CONSISTENCY_RULES:
                own = base.changed({"auction.mechanism": setting.mechanism, "activity.rule": None})
                if rule.kind != own.declared.consistency_rule(own.kind):
                    continue
            if (
                not asked_for_strategies
                and strategy.kind in INFORMED
                and base.changed(setting.changes | {"activity.rule": None}).disclosure == "none"
            ):
                untold = True
                continue
            _variant(base, setting, strategy, rule)
        except InputError as error:
            for name in (setting.mechanism, setting.policy, strategy.label, rule.label):
                refusals.setdefault(name, str(error))
        else:
            grid.setdefault(setting, []).append((strategy, rule))
    used = {*chain(*grid), *(choice.label for cells in grid.values() for cell in cells for choice in cell)}
    optional = {*STRATEGIES, *INFORMED * (not asked_for_strategies), *MECHANISMS, *RULE_NAMES * (not asked_for_rules)}
    for name, refusal in refusals.items():
        if not grid or (name not in used and name not in optional):
            raise InputError(refusal)
    reasons = [refusal.split(": ", 2)[-1] for refusal in dict.fromkeys(refusals.values())] + [_UNTOLD] * untold
    return grid, [f"Left out: {reason}" for reason in reasons]


def _variant(base: Scenario, setting: Setting, strategy: Choice, rule: Choice) -> Scenario:
    chosen = base.changed(setting.changes | {"activity.rule": rule.model_dump()})
    return chosen.with_strategies({0: strategy.model_dump()})


def _cell(setting: Setting, strategy: str, rule: str, trials: Sequence[Trial], plan: Design) -> Cell:
    rate, mean, is_vickrey = plan.rate, plan.mean, any(trial.guarantee != "none" for trial in trials)
    ceilings = trials[0].ceilings
    money, most_lost = ceiling(ceilings, "payoff"), 1 - floor(ceilings, "efficiency")
    least_lost = 0 if all(trial.ideal_is_efficient for trial in trials) else -most_lost
    has_dead_ends = all(own.seeks_dead_ends and own.dead_end is not None for own in trials)
    return Cell(
        mechanism=setting.mechanism,
        policy=setting.policy,
        disclosure=setting.disclosure,
        strategy=strategy,
        rule=rule,
        cases=len(trials),
        exact=plan.is_exact(len(trials)),
        caught=rate([trial.caught is not None for trial in trials]),
        caught_round=mean([trial.caught for trial in trials], 1, ceiling(ceilings, "rounds")),
        blocked=rate([trial.blocked for trial in trials]),
        gain=mean([trial.gain for trial in trials], -money, money, plan.jump),
        harm=mean([trial.harm for trial in trials], -money, money, plan.jump),
        honest_loss=rate([trial.ruined for trial in trials]),
        lost_efficiency=mean([trial.efficiency for trial in trials], least_lost, most_lost),
        lost_revenue=mean([trial.revenue for trial in trials], -money, money, plan.jump),
        endless=rate([trial.endless for trial in trials]),
        dead_end=rate([bool(trial.dead_end) for trial in trials]) if has_dead_ends else None,
        excluded=rate([trial.excluded for trial in trials]),
        void=rate([trial.guarantee == "void" for trial in trials]) if is_vickrey else None,
    )
