"""What a truthful bidder learns of its rivals from the lines of `uce`, and what one clock would have shown it.

Each of its lines stops where the economy without one rival clears. Its offsets follow from its own answers and the
lines' prices, so they add nothing.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import log2
from statistics import fmean
from typing import NamedTuple

from protocol.frozen import Frozen
from scenarios.experiments.exhaustive.game import Game, Values


class Bits(Frozen):
    """Of the rivals' values, with all profiles equally likely. Means over the bidder's own values, at the close."""

    in_all: float
    by_one_clock: float
    by_lines: float


class Leak(NamedTuple):
    """The bidder with these `values` can tell the two profiles of rivals apart by its lines, and not by one clock."""

    values: Values
    rivals: Sequence[Values]
    others: Sequence[Values]


def seen(game: Game, values: Values) -> tuple[Hashable, Hashable]:
    """The quotes after the first: of the main economy alone, and of all."""
    course = [(after, game.shown(state, answers, after)) for state, answers, after in game.course(values)]
    main = [(after.economies[0].price, total) for after, (_, total) in course if not after.economies[0].held]
    return tuple(main), tuple(view for after, view in course if not after.is_over)


def measure(games: Sequence[Game], valuations: Sequence[Values]) -> tuple[Bits, Leak | None]:
    bits, leak = [], None
    for values in valuations:
        views = [seen(game, values) for game in games]
        bits.append([_entropy(own) for own in zip(*views, strict=True)])
        first: dict[Hashable, tuple[Game, Hashable]] = {}
        for game, (clock, lines) in zip(games, views, strict=True):
            other, its_lines = first.setdefault(clock, (game, lines))
            leak = leak or (Leak(values, other.rivals, game.rivals) if its_lines != lines else None)
    clock_bits, line_bits = map(fmean, zip(*bits, strict=True))
    return Bits(in_all=log2(len(games)), by_one_clock=clock_bits, by_lines=line_bits), leak


def _entropy(views: Sequence[Hashable]) -> float:
    return sum(count / len(views) * log2(len(views) / count) for count in Counter(views).values())
