"""Best plans in turn, until none changes or they go round in a circle."""

from typing import NamedTuple

from scenarios.experiments.plans.game import Game
from scenarios.experiments.plans.induction import BestPlans, Plan, Players, Totals, adopt, played
from scenarios.experiments.plans.tree import Tree

MOST_PASSES = 50

Plans = list[Plan]


class Visited(NamedTuple):
    """Everyone's plans at one moment. `regret` is the most that one bidder could gain, times the whole weight."""

    plans: Plans
    totals: Totals
    regret: int


class Iterated(NamedTuple):
    """`last` holds the equilibrium, or the profiles of a cycle, or else those of the last pass before the limit."""

    last: list[Visited]
    is_cycle: bool


def iterate(game: Game, tree: Tree, players: Players) -> Iterated:
    """A type takes up its best plan only if that gains. The players are left with the plans of least regret."""
    everyone = [player for own in players.values() for player in own]
    visited: list[Plans] = []
    # Where each pass began, by the plans that it began with.
    began: dict[object, int] = {}
    while (state := tuple(frozenset(own.plan.items()) for own in everyone)) not in began and len(began) < MOST_PASSES:
        began[state] = len(visited)
        for bidder, own in players.items():
            now, best = played(game, tree, players).payoffs[bidder], BestPlans(game, tree, players, bidder)
            if better := [kind for kind in range(len(own)) if best.payoffs[kind] > now[kind]]:
                for kind in better:
                    adopt(own[kind], best, kind)
                visited.append([dict(player.plan) for player in everyone])
    if not (since := visited[began.get(state, max(began.values())) :]):
        return Iterated([Visited([own.plan for own in everyone], played(game, tree, players), 0)], False)

    def take_up(plans: Plans) -> None:
        for player, plan in zip(everyone, plans, strict=True):
            player.plan = plan

    def measured(plans: Plans) -> Visited:
        take_up(plans)
        totals = played(game, tree, players)
        gains = (
            sum(max(0, best - now) for best, now in zip(BestPlans(game, tree, players, n).payoffs, own, strict=True))
            for n, own in totals.payoffs.items()
        )
        return Visited(plans, totals, max(gains))

    last = list(map(measured, since))
    take_up(min(last, key=lambda own: own.regret).plans)
    return Iterated(last, state in began)
