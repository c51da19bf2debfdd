"""Exact plans by mechanism and policy: one bidder's for `deviate`, and everyone's in turn for `learn`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import product
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple, cast

from protocol.disclosure import Disclosure
from protocol.errors import InputError, InternalError, suggest
from protocol.memory import rare_collections
from scenarios.experiments.compare import changes_for
from scenarios.experiments.comparison import warnings_told
from scenarios.experiments.estimates import Estimate, mean
from scenarios.experiments.plans.cases import Cases, cases_of
from scenarios.experiments.plans.game import Game, game_of, truthful
from scenarios.experiments.plans.induction import BestPlans, Player, Players, Totals, adopt, played
from scenarios.experiments.plans.iteration import iterate
from scenarios.experiments.plans.result import PlanOutcome, Plans, Step, Turn
from scenarios.experiments.plans.steps import steps_of
from scenarios.experiments.plans.tree import Tree
from scenarios.experiments.policies import as_compared, policies_of, told_by
from scenarios.experiments.seeds import replication_seeds
from scenarios.model import Choice, Scenario
from scenarios.runs.arguments import code_named_in, several
from scenarios.runtimes import Runtime, borrowed

MARKETS = 40
MOST_MARKETS = 1000
_MOST_TREES = 4
_NO_NETWORK = "Every reply is taken to arrive, so the network model is not used."
_COMPARED = ("gain", "revenue", "efficiency")


class Job(NamedTuple):
    """All markets under one mechanism and policy, since they can share trees. `bidder` is None for all in turn."""

    scenario: Scenario
    markets: Sequence[Cases]
    changes: Mapping[str, Any]
    bidder: int | None

    def game(self, cases: Cases) -> Game:
        with _about(self.scenario):
            return game_of(self.scenario, cases, self.planners(cases), self.changes)

    def planners(self, cases: Cases) -> Sequence[int]:
        return [self.bidder] if self.bidder else range(1, len(cases.types) + 1)


class Span(NamedTuple):
    """A market's figure, with the least and most that it is on the way round a cycle."""

    value: Fraction
    least: Fraction
    most: Fraction


class Solved(NamedTuple):
    figures: dict[str, Span]
    steps: Sequence[Step]
    warnings: Sequence[str]
    cycle: Sequence[Turn] = ()


def exact_plans(
    scenario: Scenario,
    bidder: str | None,
    runtime: str | Runtime,
    mechanisms: Sequence[str],
    disclosures: Sequence[str],
    markets: int | None,
) -> Plans:
    names = list(dict.fromkeys(several(mechanisms))) or [scenario.auction.mechanism]
    scenario, policies = scenario.with_code(code_named_in(names)), policies_of(scenario, disclosures)
    drawn = _markets(scenario, markets)
    seats = [own.name for own in scenario.in_case(drawn[0].tables, {}).bidders]
    if bidder is not None and bidder not in seats:
        raise InputError(f"{scenario.source}: there is no bidder {bidder!r}. {suggest(bidder, seats)}")
    number = None if bidder is None else seats.index(bidder) + 1
    drawn = [cases.truthful(number) for cases in drawn] if number else drawn
    pairs = list(product(names, policies))
    jobs = [Job(scenario, drawn, changes_for(name) | told_by(policy, policies), number) for name, policy in pairs]
    # Most refusals can so come before any work.
    for job in jobs:
        job.game(drawn[0])
    with borrowed(runtime) as ready:
        solved = dict(zip(pairs, ready.outputs(_solve_all, jobs, "Best plans"), strict=True))
    warnings: dict[str, list[str]] = {name: [] for name in names}
    for (name, _), own in solved.items():
        warnings[name] += as_compared((text for one in own for text in one.warnings), policies)
    rivals = (one for cases in drawn for n, own in enumerate(cases.types, 1) if n != number for one in own)
    unused = [_NO_NETWORK] * any("network" in own for own in (drawn[0].tables, *drawn[0].tables["bidders"]))
    return Plans(
        source=scenario.title,
        side=scenario.side,
        bidder=bidder,
        markets=len(drawn),
        is_drawn=drawn[0].is_drawn,
        cases=max(len(cases.weights) for cases in drawn),
        band=scenario.auction.band if "band" in policies else None,
        strategies=tuple(sorted({Choice.model_validate(own.get("strategy") or "truthful").label for own in rivals})),
        outcomes=tuple(_outcome(*pair, own, solved[pair[0], policies[0]]) for pair, own in solved.items()),
        warnings=(*unused, *warnings_told(warnings)),
    )


def only_for_exact_plans(disclosures: Sequence[str], markets: int | None) -> None:
    if disclosures or markets is not None:
        cure = "Add --exact, or for one policy use --set auction.disclosure."
        raise InputError(f"--disclosure and --markets are for exact plans. {cure}")


@contextmanager
def _about(scenario: Scenario) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{scenario.source}: " + str(error).removeprefix(f"{scenario.source}: ")) from None


def _markets(scenario: Scenario, count: int | None) -> list[Cases]:
    """Only a prior that draws its cases has more than one."""
    if count is not None and not 1 <= count <= MOST_MARKETS:
        raise InputError(f"exact plans take 1 to {MOST_MARKETS:,} markets.")
    with _about(scenario):
        first = cases_of(scenario, scenario.seed)
        if not first.is_drawn or count == 1:
            return [first]
        drawn = [cases_of(scenario, seed) for seed in replication_seeds(scenario.seed, count or MARKETS)]
    if len({tuple(str(own["name"]) for own in cases.tables["bidders"]) for cases in drawn}) > 1:
        raise InputError(
            f"{scenario.source}: generator: for exact plans, every seed must give the same bidders' names."
        )
    return drawn


@rare_collections()
def _solve_all(job: Job) -> list[Solved]:
    trees: dict[object, Tree] = {}
    solved = []
    for cases in job.markets:
        game, planners = job.game(cases), job.planners(cases)
        key = game.terms.model_dump_json(), game.units, game.top
        tree = trees.pop(key, None) or Tree(game, planners)
        trees, tree.rounds = dict(list(trees.items())[-_MOST_TREES:]) | {key: tree}, 0
        solve = _one_bidder if job.bidder else _in_turn
        with _about(job.scenario):
            solved.append(solve(game, tree, planners, len(job.markets) == 1))
    return solved


def _players(game: Game, sincere: int | None = None) -> dict[int, list[Player]]:
    return {
        n: [Player(truthful(own) if n == sincere else own, game.top) for own in types]
        for n, types in game.types.items()
    }


def _one_bidder(game: Game, tree: Tree, planners: Sequence[int], in_words: bool) -> Solved:
    (bidder,) = planners
    players = _players(game)
    before, best = played(game, tree, players), BestPlans(game, tree, players, bidder)
    for kind, player in enumerate(players[bidder]):
        adopt(player, best, kind)
    after = played(game, tree, players)
    if after.payoffs[bidder] != best.payoffs:
        raise InternalError("a best plan did not earn what the induction found")
    sincere, most = game.mean(sum(before.payoffs[bidder])), game.mean(sum(best.payoffs))
    figures = {"truthful_payoff": sincere, "payoff": most, "gain": most - sincere} | _figures(game, after)
    return Solved(
        {name: Span(own, own, own) for name, own in figures.items()},
        list(steps_of(game, best, players[bidder])) if in_words else [],
        _warnings(game, players, [before, after]),
    )


def _in_turn(game: Game, tree: Tree, planners: Sequence[int], in_words: bool) -> Solved:
    players = _players(game)
    start = played(game, tree, players)
    gain = game.mean(
        max(
            sum(BestPlans(game, tree, players, n).payoffs) - sum(played(game, tree, _players(game, n)).payoffs[n])
            for n in planners
        )
    )
    last, is_cycle = iterate(game, tree, players)
    turns = [_figures(game, own.totals) | {"regret": game.mean(own.regret)} for own in last]
    chosen = min(turns, key=itemgetter("regret"))
    figures = {
        name: Span(own, min(one[name] for one in turns), max(one[name] for one in turns))
        for name, own in chosen.items()
    }
    return Solved(
        {"gain": Span(gain, gain, gain)} | figures,
        [step for n in planners if in_words for step in steps_of(game, BestPlans(game, tree, players, n), players[n])],
        _warnings(game, players, [start, *(own.totals for own in last)]),
        [Turn(**{name: float(own) for name, own in turn.items()}) for turn in turns if is_cycle],
    )


def _figures(game: Game, totals: Totals) -> dict[str, Fraction]:
    market = game.terms.market
    paid = (market.origin[0] * totals.units if market.origin else 0) + market.sign * totals.paid
    efficiency = Fraction(totals.welfare, most) if (most := game.best_welfare) else Fraction(not totals.welfare)
    return {"revenue": game.mean(game.scale * paid), "efficiency": efficiency}


def _warnings(game: Game, players: Players, totals: Sequence[Totals]) -> list[str]:
    further = any(player.went_further for own in players.values() for player in own)
    possible = (
        (
            "In some cases the auction reached auction.max_rounds, and nothing was traded.",
            any(own.uncleared for own in totals),
        ),
        ("In some cases a bidder's strategy got it excluded.", any(own.excluded for own in totals)),
        ("A strategy bids on past all values, where plans stop. A plan that followed it might earn more.", further),
    )
    return [*game.warnings, *(text for text, happened in possible if happened)]


def _outcome(mechanism: str, policy: Disclosure, solved: Sequence[Solved], first: Sequence[Solved]) -> PlanOutcome:
    spans = {name: [own.figures[name] for own in solved] for name in solved[0].figures}
    least = {"gain": 0, "regret": 0, "payoff": 0}
    found: dict[str, Any] = {
        name: _estimate(own, least.get(name, -inf), 1 if name == "efficiency" else inf) for name, own in spans.items()
    }
    if solved is not first:
        found["differences"] = {
            name: _estimate([_less(own, base.figures[name]) for own, base in zip(spans[name], first, strict=True)])
            for name in _COMPARED
        }
    if "regret" in spans:
        found["equilibria"] = sum(not own.value for own in spans["regret"])
        found["cycles"] = sum(bool(own.cycle) for own in solved)
    if len(solved) == 1:
        found |= {"steps": tuple(solved[0].steps), "cycle": tuple(solved[0].cycle)}
    return PlanOutcome(mechanism=mechanism, disclosure=policy, **found)


def _less(own: Span, other: Span) -> Span:
    return Span(own.value - other.value, own.least - other.most, own.most - other.least)


def _estimate(spans: Sequence[Span], least: float = -inf, most: float = inf) -> Estimate:
    """The interval holds whichever turn of each cycle is taken for the outcome."""
    centre, low, high = (cast(Estimate, mean(list(map(float, own)), least, most)) for own in zip(*spans, strict=True))
    if len(spans) == 1:
        return Estimate(mean=centre.mean, low=low.mean, high=high.mean)
    ends = [end for own in (centre, low, high) for end in (own.low, own.high) if end is not None]
    agreeing = centre.agreeing if min(ends) == max(ends) else None
    return Estimate(mean=centre.mean, low=min(ends), high=max(ends), rough=centre.rough, agreeing=agreeing)
