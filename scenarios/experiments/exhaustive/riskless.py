"""Riskless harm: the most that a bidder can change its rivals' total payment at no risk to itself.

The attacker sees the prices of its lines and the totals that are disclosed, and not its rivals' values. A way of
bidding is *safe* if, for every profile of rivals, it ends the auction with the bundle and the payment that truthful
bids would give the attacker. The harm is the largest rise in the rivals' payments over all safe ways of bidding, and
all values of the attacker and the rivals.

Without offsets each market has finitely many states, even where a price can swing for ever. The attacker's offsets only
add to the rivals' payments, so they become weights on the steps between states. A set of the attacker's valuations is
a *mask*, with a bit for each.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from itertools import compress, product
from operator import and_, attrgetter
from typing import NamedTuple

from scenarios.experiments.exhaustive.game import Answers, Ending, Game, Values
from scenarios.experiments.exhaustive.paths import heaviest
from scenarios.experiments.exhaustive.walk import MOST_STATES, count_histories

MOST_VIEWS = 200_000


class Step(NamedTuple):
    """It leads to the state `target`, and to what the attacker is `shown`. `offsets` holds the changes, by rival."""

    target: int
    shown: Hashable
    offsets: Sequence[int]


class MarketGraph:
    """One profile of rivals. By state: its `steps`, its `endings`, and the mask of those who can still end `safe`."""

    def __init__(self, game: Game, valuations: Sequence[Values]) -> None:
        self.rivals, self.truthful = game.rivals, [game.truthful(values) for values in valuations]
        self.steps: list[dict[Answers, Step]] = []
        self.endings: dict[int, Ending] = {}
        states, numbers = [game.start], {game.start: 0}
        for number, state in enumerate(states):
            self.steps.append({})
            if state.is_over:
                self.endings[number] = game.ending(state)
            elif len(states) <= MOST_STATES:
                for answers, after in game.following(state, game.admitted(state)):
                    if (target := numbers.setdefault(plain := after.without_offsets(), len(states))) == len(states):
                        states.append(plain)
                    offsets = {own.number: own.offset for own in after.economies}
                    changes = [offsets.get(n, 0) for n in range(1, game.attacker)]
                    self.steps[number][answers] = Step(target, game.shown(state, answers, after), changes)
        self.is_complete = len(states) <= MOST_STATES
        edges = [[(answers, step.target) for answers, step in own.items()] for own in self.steps]
        histories, endless = count_histories(states, edges)
        self.histories = None if endless or not self.is_complete else histories
        self.safe = self._safe()

    def _safe(self) -> list[int]:
        safe, sources = [0] * len(self.steps), defaultdict(set)
        for number, own in enumerate(self.steps):
            for step in own.values():
                sources[step.target].add(number)
        for number, ending in self.endings.items():
            alike = [own and _attackers(own) == _attackers(ending) for own in self.truthful]
            safe[number] = sum(1 << k for k, same in enumerate(alike) if same)
        changed = list(self.endings)
        for number in changed:
            for source in sources[number]:
                if safe[number] & ~safe[source]:
                    safe[source] |= safe[number]
                    changed.append(source)
        return safe


def _attackers(ending: Ending) -> tuple[int | None, int]:
    return ending.units[-1], ending.payments[-1]


# A *view*: the markets that the attacker cannot tell apart, each with its state.
Alike = tuple[tuple[int, int], ...]


class Move(NamedTuple):
    """`mask` holds those for whom no market is lost yet. In each market that goes on, it leads to one of `views`."""

    answers: Answers
    mask: int
    views: Sequence[int]


class Edge(NamedTuple):
    source: int
    target: int
    move: Move
    offsets: Sequence[int]


class Harm(NamedTuple):
    """The largest `rise`, with the values, rivals and answers that give it, and the largest `fall`.

    If it `grows`, a longer auction allows more.
    """

    rise: int = 0
    fall: int = 0
    values: Values = ()
    rivals: Sequence[Values] = ()
    answers: Sequence[Answers] = ()
    grows: bool = False


class HarmSearch:
    """The `games` differ only in the rivals' values."""

    def __init__(self, games: Sequence[Game], valuations: Sequence[Values]) -> None:
        self._valuations = valuations
        self.markets = [MarketGraph(game, valuations) for game in games]
        self.views: list[Alike] = [tuple((k, 0) for k in range(len(games)))]
        self._numbers, self._moves = {self.views[0]: 0}, dict[int, list[Move]]()
        self._explore()
        self._keep_safe_moves()

    def _explore(self) -> None:
        """Only where some valuation is still safe, going by each market on its own."""
        reached = defaultdict(int, {0: (1 << len(self._valuations)) - 1})
        waiting = [0]
        for number in waiting:
            if number not in self._moves and len(self.views) <= MOST_VIEWS:
                self._moves[number] = list(self._moves_from(self.views[number]))
            for move in self._moves.get(number, ()):
                for view in move.views:
                    if more := reached[number] & move.mask & ~reached[view]:
                        reached[view] |= more
                        waiting.append(view)

    def _moves_from(self, alike: Alike) -> Iterator[Move]:
        markets = self.markets
        for answers in markets[alike[0][0]].steps[alike[0][1]]:
            mask, by_view = -1, defaultdict(list)
            for k, state in alike:
                step = markets[k].steps[state].get(answers)
                if step is None or not (mask := mask & markets[k].safe[step.target]):
                    break
                if step.target not in markets[k].endings:
                    by_view[step.shown].append((k, step.target))
            else:
                yield Move(answers, mask, [self._number(tuple(own)) for own in by_view.values()])

    def _number(self, alike: Alike) -> int:
        if (number := self._numbers.setdefault(alike, len(self.views))) == len(self.views):
            self.views.append(alike)
        return number

    def _keep_safe_moves(self) -> None:
        """A move is safe if the attacker can go on from it to a safe ending, whatever it then sees."""
        wins, changed = [0] * len(self.views), True

        def safe(move: Move) -> int:
            return reduce(and_, map(wins.__getitem__, move.views), move.mask)

        while changed:
            changed = False
            for number, moves in reversed(self._moves.items()):
                for move in moves:
                    if more := safe(move) & ~wins[number]:
                        wins[number], changed = wins[number] | more, True
        self._moves = {
            number: [move._replace(mask=mask) for move in moves if (mask := safe(move))]
            for number, moves in self._moves.items()
        }

    def harm(self) -> Harm:
        found = [Harm(), *(own for k in range(len(self.markets)) for own in self._in_market(k))]
        return max(found, key=attrgetter("rise"))._replace(
            fall=max(own.fall for own in found), grows=any(own.grows for own in found)
        )

    @property
    def cut_off(self) -> int:
        """The markets in which some ways of bidding were left out."""
        return sum(len(self.views) > MOST_VIEWS or not own.is_complete for own in self.markets)

    def _graph(self, k: int) -> tuple[int, list[Edge], dict[int, Ending]]:
        """The safe moves in one market. A point is a view in which it stands, or with no view, an ending."""
        market, points = self.markets[k], list[tuple[int | None, int]]([(0, 0)])
        numbers, edges = {points[0]: 0}, []
        for number, (view, state) in enumerate(points):
            for move in self._moves.get(view, ()) if view is not None else ():
                step = market.steps[state][move.answers]
                point = next((own for own in move.views if (k, step.target) in self.views[own]), None), step.target
                if (target := numbers.setdefault(point, len(points))) == len(points):
                    points.append(point)
                edges.append(Edge(number, target, move, step.offsets))
        return len(points), edges, {n: market.endings[state] for n, (view, state) in enumerate(points) if view is None}

    def _in_market(self, k: int) -> Iterator[Harm]:
        market, (points, edges, endings) = self.markets[k], self._graph(k)
        # Valuations with the same safe moves share a search.
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for bit in range(len(self._valuations)):
            alike[tuple(n for n, edge in enumerate(edges) if edge.move.mask >> bit & 1)].append(bit)
        # A rival that is excluded on the way pays nothing, whatever the offsets.
        by_payers: dict[tuple[bool, ...], dict[int, int]] = defaultdict(dict)
        for point, (units, payments) in endings.items():
            by_payers[tuple(own is not None for own in units[:-1])][point] = sum(payments[:-1])
        for (kept, bits), (payers, ends) in product(alike.items(), by_payers.items()):
            weighted = [(edges[n].source, edges[n].target, sum(compress(edges[n].offsets, payers))) for n in kept]
            most, least = (heaviest(points, weighted, ends, sign) if kept else None for sign in (1, -1))
            for bit in bits:
                if most and least and (truthful := market.truthful[bit]):
                    due, answers = sum(truthful.payments[:-1]), [edges[kept[n]].move.answers for n in most.edges]
                    grows = most.grows or least.grows
                    yield Harm(
                        most.total - due, least.total + due, self._valuations[bit], market.rivals, answers, grows
                    )
