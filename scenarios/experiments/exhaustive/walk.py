"""All histories in one market, shortest first."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scenarios.experiments.exhaustive.game import Answers, Ending, Game, State, Values

# Where offsets are followed, a price that swings makes new states for ever.
MOST_STATES = 50_000


class Find(NamedTuple):
    """The attacker's answers by round, and its values. Those from round `cycle_from` on repeat for ever."""

    answers: Sequence[Answers]
    values: Values = ()
    cycle_from: int | None = None


class Walked(NamedTuple):
    """`histories` counts those that end, and is None if there are infinitely many or the walk was not `complete`."""

    states: int
    histories: int | None
    complete: bool
    find: Find | None


def walk(game: Game, breaks: Callable[[Ending], Values | None] | None) -> Walked:
    """`breaks` gives attacker's values for which an ending breaks the property. Without it, the property is to end."""
    can_end = _states_that_can_end(game.without_offsets()) if game.follows_offsets else None
    states, numbers = [game.start], {game.start: 0}
    reached: list[tuple[int, Answers] | None] = [None]
    edges: list[list[tuple[Answers, int]]] = []
    judged: set[Ending] = set()

    def answers_to(number: int) -> list[Answers]:
        step = reached[number]
        return [*answers_to(step[0]), step[1]] if step else []

    for number, state in enumerate(states):
        if len(states) > MOST_STATES:
            return Walked(len(states), None, False, None)
        edges.append([])
        if not state.is_over:
            for answers, after in game.following(state, game.admitted(state)):
                if can_end is not None and after.without_offsets() not in can_end:
                    continue
                if (target := numbers.setdefault(after, len(states))) == len(states):
                    states.append(after)
                    reached.append((number, answers))
                edges[number].append((answers, target))
        elif breaks and (ending := game.ending(state)) not in judged:
            judged.add(ending)
            if (values := breaks(ending)) is not None:
                return Walked(len(states), None, False, Find(answers_to(number), values))
    histories, endless = count_histories(states, edges)
    if not endless:
        return Walked(len(states), histories, True, None)
    if breaks:
        return Walked(len(states), None, True, None)
    path, number = {}, 0
    while number not in path:
        path[number], number = next(edge for edge in edges[number] if edge[1] in endless)
    return Walked(len(states), None, True, Find(list(path.values()), cycle_from=list(path).index(number)))


def _states_that_can_end(game: Game) -> set[State]:
    sources: dict[State, list[State]] = {game.start: []}
    states = [game.start]
    for state in states:
        for _, after in () if state.is_over else game.following(state, game.admitted(state)):
            if after not in sources:
                states.append(after)
            sources.setdefault(after, []).append(state)
    found = [state for state in states if state.is_over]
    for state in found:
        found += sources.pop(state, ())
    return set(found)


def count_histories(states: Sequence[State], edges: Sequence[Sequence[tuple[Answers, int]]]) -> tuple[int, set[int]]:
    """The histories that end, counted back from their endings, and the states from which one can go on for ever."""
    sources: list[Counter[int]] = [Counter() for _ in states]
    for number, own in enumerate(edges):
        for _, target in own:
            sources[target][number] += 1
    waiting = list(map(len, edges))
    histories = [int(state.is_over) for state in states]
    done = [number for number, left in enumerate(waiting) if not left]
    for number in done:
        for source, times in sources[number].items():
            histories[source] += times * histories[number]
            waiting[source] -= times
            if not waiting[source]:
                done.append(source)
    return histories[0], set(range(len(states))) - set(done)
