"""One bidder's best plan against the others' plans, by backward induction over what it can see."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from bidders.agent import Agent, awaited
from bidders.valuation import Valuation
from scenarios.experiments.plans.cases import Profile
from scenarios.experiments.plans.game import Game, Type
from scenarios.experiments.plans.moves import Moves, Replies, insists
from scenarios.experiments.plans.tree import Ending, Node, Seen, Tree

Plan = dict[Seen, Replies]


class Player:
    """One type. Where its `plan` is silent it follows its strategy, and once it has left that, keeps near the truth."""

    def __init__(self, own: Type, top: int) -> None:
        self.type, self.plan, self._top = own, Plan(), top
        # Whether its strategy has insisted on a unit at a price at which no plan may.
        self.went_further = False
        self.valuation = Valuation(own.seat.market, own.seat.offer)
        self._usual, self._on_strategy = Plan(), set[Seen]()
        self._agent: tuple[Seen, Agent] | None = None

    def reply(self, seen: Seen) -> Replies:
        return self.plan.get(seen) or self._usual.get(seen) or self.usual(seen)

    def usual(self, seen: Seen) -> Replies:
        if seen not in self._usual:
            earlier = cast(Seen, seen.earlier)
            if not earlier.earlier or (earlier in self._on_strategy and self._usual[earlier] == seen.answered):
                self._on_strategy.add(seen)
                self._usual[seen] = self._by_strategy(seen)
            else:
                self._usual[seen] = cast(Moves, seen.moves).nearest_first(self.valuation)[0]
        return self._usual[seen]

    def _by_strategy(self, seen: Seen) -> Replies:
        """A strategy may keep state, so it hears its queries in order, from the first if need be."""
        goes_on = self._agent and self._agent[0] is seen.earlier
        agent = self._agent[1] if self._agent and goes_on else Agent(self.type.seat)
        for own in [seen] if goes_on else seen.history():
            replies = tuple([awaited(agent.receive(query)) or b"" for query in own.queries])
        self._agent = seen, agent
        self.went_further |= any(insists(*pair, self._top) for pair in zip(seen.queries, replies, strict=True))
        return replies


Players = Mapping[int, Sequence[Player]]


class World(NamedTuple):
    """The rivals of one profile by bidder, and the weight of each of the planner's types that meets them."""

    rivals: Mapping[int, Player]
    weights: Sequence[tuple[int, int]]


@dataclass(slots=True)
class Choice:
    """A point at which the planner answers. By move: each type's weighted payoff from there on, and the next points."""

    seen: Seen
    worlds: list[tuple[World, Node]]
    payoffs: dict[Replies, list[int]] = field(default_factory=dict)
    onward: dict[Replies, list["Choice"]] = field(default_factory=dict)

    def weight(self, kind: int) -> int:
        return sum(weight for world, _ in self.worlds for own, weight in world.weights if own == kind)


class BestPlans:
    """For every type of one bidder at once: the tree of its answers is the same whatever its values."""

    def __init__(self, game: Game, tree: Tree, players: Players, bidder: int) -> None:
        self._game, self._tree, self._bidder, self._own = game, tree, bidder, players[bidder]
        met: dict[Profile, list[tuple[int, int]]] = defaultdict(list)
        for profile, weight in game.weights.items():
            met[(*profile[: bidder - 1], -1, *profile[bidder:])].append((profile[bidder - 1], weight))
        worlds = [
            World({n: players[n][kind] for n, kind in enumerate(profile, 1) if n != bidder}, weights)
            for profile, weights in met.items()
        ]
        self.first = Choice(tree.root.seen_by(bidder), [(world, tree.root) for world in worlds])
        for choice in reversed(self._grown()):
            for move, payoffs in choice.payoffs.items():
                for later in choice.onward[move]:
                    payoffs[:] = map(int.__add__, payoffs, _best(later))
        # Each type's payoff, times its weight.
        self.payoffs = _best(self.first)

    def _grown(self) -> list[Choice]:
        """Every point that the planner can come to, each before those that follow it."""
        choices, waiting = [self.first], [(self.first, move) for move in _moves(self.first)]
        while waiting:
            choice, move = waiting.pop()
            payoffs, alike = [0] * len(self._own), defaultdict[Seen, list[tuple[World, Node]]](list)
            for world, before in choice.worlds:
                node = self._until_asked(before, world, move)
                if ending := node.ending:
                    for kind, weight in world.weights:
                        payoffs[kind] += weight * payoff(self._game, self._own[kind].type, ending)
                else:
                    alike[node.seen_by(self._bidder)].append((world, node))
            choice.payoffs[move], choice.onward[move] = payoffs, [Choice(*pair) for pair in alike.items()]
            choices += choice.onward[move]
            waiting += [(later, own) for later in choice.onward[move] for own in _moves(later)]
        return choices

    def _until_asked(self, node: Node, world: World, move: Replies) -> Node:
        while True:
            replies = [move if n == self._bidder else world.rivals[n].reply(node.seen_by(n)) for n in node.asked]
            node = self._tree.after(node, tuple(replies))
            if node.ending or self._bidder in node.asked:
                return node

    def plan(self, kind: int) -> Iterator[tuple[Choice, Replies]]:
        """Wherever this type can come to. Of equally good moves it keeps its own, or else the nearest to the truth."""
        player, waiting = self._own[kind], [self.first]
        for choice in waiting:
            moves = cast(Moves, choice.seen.moves).nearest_first(player.valuation)
            # Even where its plan answers, since later points ask whether it has kept to its strategy.
            player.usual(choice.seen)
            moves.sort(key=player.reply(choice.seen).__ne__)
            move = max(moves, key=lambda own: choice.payoffs[own][kind])
            yield choice, move
            waiting += [later for later in choice.onward[move] if later.weight(kind)]


def _moves(choice: Choice) -> list[Replies]:
    return list(cast(Moves, choice.seen.moves).sizes)


def _best(choice: Choice) -> list[int]:
    return list(map(max, zip(*choice.payoffs.values(), strict=True)))


def payoff(game: Game, own: Type, ending: Ending) -> int:
    place = own.seat.number - 1
    return own.worth[min(ending.units[place], len(own.worth) - 1)] - game.scale * ending.payments[place]


class Totals(NamedTuple):
    """Sums over all cases, each times its weight. `payoffs` are by bidder and type, and `paid` is in ticks."""

    payoffs: dict[int, list[int]]
    welfare: int
    units: int
    paid: int
    uncleared: int
    excluded: int


def played(game: Game, tree: Tree, players: Players) -> Totals:
    payoffs = {bidder: [0] * len(own) for bidder, own in players.items()}
    units = paid = uncleared = excluded = 0
    for profile, weight in game.weights.items():
        node = tree.root
        while not (ending := node.ending):
            node = tree.after(node, tuple([players[n][profile[n - 1]].reply(node.seen_by(n)) for n in node.asked]))
        for bidder, kind in enumerate(profile, 1):
            payoffs[bidder][kind] += weight * payoff(game, players[bidder][kind].type, ending)
        units, paid = units + weight * sum(ending.units), paid + weight * sum(ending.payments)
        uncleared, excluded = uncleared + weight * (not ending.cleared), excluded + weight * ending.excluded
    costs = game.terms.market.cost(((0, 1),)) * units
    welfare = sum(map(sum, payoffs.values())) + game.scale * (paid - costs)
    return Totals(payoffs, welfare, units, paid, uncleared, excluded)


def adopt(player: Player, best: BestPlans, kind: int) -> None:
    """The plan holds only what differs from its usual answers, so that equal behaviour is an equal plan."""
    for choice, move in list(best.plan(kind)):
        if move == player.usual(choice.seen):
            player.plan.pop(choice.seen, None)
        else:
            player.plan[choice.seen] = move
