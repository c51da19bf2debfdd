"""The small markets and ways of bidding that `attack` tries: drawn from a seed, and made smaller step by step."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain
from random import Random
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

GOODS = ("a", "b")

_TOP = 6
_MOST_UNITS = 3
_ENDINGS = ("nothing", "last", "cycle", "truthful")
# The most histories that are run to make one smaller.
_MOST_STEPS = 3000
_MOST_REPEATS = 1000
_DRAWN_AFRESH, _TRIED_AFRESH = 4000, 300

# For each unit that a bidder wants, its value for each good. 0 stands for a good that will not do.
Values = tuple[tuple[int, ...], ...]
# For each unit that is demanded, the goods that will do and whether it is optional.
Answer = tuple[tuple[tuple[int, ...], bool], ...]


class History(NamedTuple):
    """The attacker has the last of the `values`. It bids by the `false` ones, or if there are none by the script."""

    supply: tuple[int, ...]
    values: tuple[Values, ...]
    false: Values = ()
    answers: tuple[Answer, ...] = ()
    then: str = _ENDINGS[0]
    remember: bool = False

    @property
    def size(self) -> tuple[int, ...]:
        """Smaller is easier to read."""
        rows, units = [*chain(*self.values, self.false)], [*chain(*self.answers)]
        choices = sum(len(goods) + optional for goods, optional in units)
        manner = self.remember + _ENDINGS.index(self.then)
        return len(self.values), len(rows) + len(self.answers), sum(chain(self.supply, *rows)), choices, manner

    @property
    def is_sound(self) -> bool:
        """Everyone wants something, and the attacker never asks for more than the supply."""
        valued = all(self.values) and all(map(any, chain(*self.values, self.false)))
        within = all(_within(answer, self.supply) == answer for answer in self.answers)
        return valued and within and min(self.supply) > 0 and len(self.values) > 1 and bool(self.false or self.answers)

    def tables(self) -> dict[str, Any]:
        """As a scenario has it."""
        *rivals, own = map(self._preferences, self.values)
        script = {"kind": "script", "answers": list(map(self._answer, self.answers)), "then": self.then}
        strategy = script | ({"remember": True} if self.remember else {})
        strategy = {"kind": "misreport"} | self._preferences(self.false) if self.false else strategy
        bidders = [{"name": name} | rival for name, rival in zip("ABC", rivals, strict=False)]
        goods = {good: {"supply": units} for good, units in zip(GOODS, self.supply, strict=False)}
        market: dict[str, Any] = {"goods": goods} if self.supply[1:] else {"supply": self.supply[0]}
        return market | {"bidders": [*bidders, {"name": "X"} | own | {"strategy": strategy}]}

    def _preferences(self, values: Values) -> dict[str, Any]:
        if len(self.supply) == 1:
            return {"values": sorted(chain(*values), reverse=True)}
        return {"bids": [{"quantity": 1, "values": {GOODS[k]: v for k, v in enumerate(row) if v}} for row in values]}

    def _answer(self, answer: Answer) -> Any:
        firm = Counter(goods[0] for goods, optional in answer if not (optional or goods[1:]))
        if len(self.supply) == 1:
            return [firm[0], len(answer)] if firm[0] < len(answer) else firm[0]
        if firm.total() == len(answer):
            return {good: firm[k] for k, good in enumerate(GOODS)}
        return [{"quantity": 1, "goods": [GOODS[k] for k in goods], "optional": free} for goods, free in answer]


def _within(answer: Answer, supply: Sequence[int]) -> Answer:
    """Without the units that could take it past the supply."""
    kept: Answer = ()
    for unit in answer:
        if all(sum(good in goods for goods, _ in kept) < supply[good] for good in unit[0]):
            kept += (unit,)
    return kept


class Draws:
    """Python keeps the stream of `random()` the same in every version, but not that of its other methods."""

    def __init__(self, seed: int, one_good: bool, scripted: bool) -> None:
        self._random = Random(f"attack/{seed}").random
        self._goods = 1 if one_good else len(GOODS)
        self._scripted = scripted
        self._by_ending: dict[Hashable, list[History]] = {}

    def note(self, history: History, ending: Hashable) -> None:
        """Half of the later draws vary a noted history. Each kind of ending gets the same share, however rare it is."""
        self._by_ending.setdefault(ending, []).append(history)

    def _pick(self, options: Sequence[T]) -> T:
        return options[int(self._random() * len(options))]

    def distinct(self, count: int) -> Iterator[History]:
        """So many different histories, or fewer once the draws keep repeating."""
        seen: set[History] = set()
        repeats = 0
        while len(seen) < count and repeats < _MOST_REPEATS:
            history = self._varied() if self._by_ending and self._random() < 0.5 else self._history()
            repeats = repeats + 1 if history in seen else 0
            if not repeats:
                seen.add(history)
                yield history

    def smallest(self) -> list[History]:
        """Steps can end at a history that is small only among its like. These start afresh."""
        self._by_ending.clear()
        return sorted(self.distinct(_DRAWN_AFRESH), key=lambda history: history.size)[:_TRIED_AFRESH]

    def _varied(self) -> History:
        history = self._pick(self._pick(list(self._by_ending.values())))
        for _ in range(self._pick((1, 2, 3))):
            step = self._pick(list(_steps(history)))
            history = step if step.is_sound else history
        return history

    def _history(self) -> History:
        """Few bidders and a narrow range of values make the ties and swings that most finds rest on."""
        supply = tuple(self._pick((1, 2, 2, 3, 3) if self._goods == 1 else (1, 2)) for _ in range(self._goods))
        top = self._pick(range(1, _TOP + 1))
        levels = range(self._pick((1, 1, max(1, top - 1))), top + 1)
        values = tuple(self._values(levels) for _ in range(self._pick((1, 1, 1, 2, 2, 3))))
        values += (self._values(range(1, _TOP + 1)),)
        if not self._scripted or self._random() < 0.2:
            return History(supply, values, self._values(range(1, _TOP + 1)))
        runs = [self._answer(supply) for _ in range(self._pick((1, 1, 1, 2, 2, 3, 4, 6)))]
        # Most rules refuse demand that rises with the price, and some refuse any that is not steady.
        runs = sorted(runs, key=len, reverse=True) if self._random() < 0.6 else runs
        everything = tuple(((good,), False) for good, units in enumerate(supply) for _ in range(units))
        answers: tuple[Answer, ...] = ()
        for answer in [everything] * (self._random() < 0.5) + runs:
            # A run often ends as the price comes to a rival's value.
            to_value = max(self._pick(self._pick(values[:-1]))) + self._pick((0, 1)) - len(answers)
            answers += (answer,) * max(1, self._pick((to_value, to_value, self._pick(range(1, _TOP + 1)))))
        return History(supply, values, (), answers, self._pick(("last", *_ENDINGS)), self._random() < 0.5)

    def _values(self, levels: Sequence[int]) -> Values:
        wanted = [self._some_goods() for _ in range(self._pick((1, 2, 3, 3)))]
        rows = [tuple(self._pick(levels) * (good in goods) for good in range(self._goods)) for goods in wanted]
        return tuple(sorted(rows, reverse=True))

    def _some_goods(self) -> tuple[int, ...]:
        return (0,) if self._goods == 1 else self._pick([(0,), (1,), (0, 1)])

    def _answer(self, supply: Sequence[int]) -> Answer:
        if self._random() < 0.6:
            sizes = [self._pick(range(most + 1)) for most in supply]
            return tuple(((good,), False) for good, size in enumerate(sizes) for _ in range(size))
        units = [(self._some_goods(), self._random() < 0.5) for _ in range(self._pick(range(1, sum(supply) + 1)))]
        return _within(tuple(sorted(units)), supply)


def shrunk(history: History, breaks: Callable[[History], bool], others: Sequence[History]) -> History:
    """A history that still `breaks`, and is not bettered by one step, by any two, or by one of the `others`."""
    tried: set[History] = set()
    while True:
        steps = list(dict.fromkeys(_steps(history)))
        size, pairs = history.size, chain.from_iterable(map(_steps, steps))
        for other in chain(sorted(steps, key=lambda step: step.size), pairs, others):
            if other.size < size and other not in tried and len(tried) < _MOST_STEPS and other.is_sound:
                tried.add(other)
                if breaks(other):
                    history = other
                    break
        else:
            return history


def _put(items: tuple[T, ...], place: int, *new: T) -> tuple[T, ...]:
    return (*items[:place], *new, *items[place + 1 :])


def _steps(old: History) -> Iterator[History]:
    """Small changes. Those that make nothing smaller may open the way for one that does."""
    for k, values in enumerate(old.values):
        yield from [old._replace(values=_put(old.values, k))] * (k + 1 < len(old.values))
        yield from (old._replace(values=_put(old.values, k, other)) for other in _other_values(values))
    yield from (old._replace(false=other) for other in _other_values(old.false) if other)
    for good, units in enumerate(old.supply):
        supply = _put(old.supply, good, units - 1)
        yield old._replace(supply=supply, answers=tuple(_within(answer, supply) for answer in old.answers))
        yield old._replace(supply=_put(old.supply, good, min(units + 1, _MOST_UNITS)))
    for level in sorted({value for row in chain(*old.values, old.false) for value in row if value > 1}):
        *values_, false = (
            tuple(tuple(value - (value >= level) for value in row) for row in own) for own in (*old.values, old.false)
        )
        yield old._replace(values=tuple(values_), false=false)
    for k, answer in enumerate(old.answers):
        yield old._replace(answers=old.answers[:k])
        yield old._replace(answers=_put(old.answers, k))
        for other in _other_answers(answer):
            yield old._replace(answers=_put(old.answers, k, other))
            yield old._replace(answers=tuple(other if own == answer else own for own in old.answers))
    if old.answers:
        yield old._replace(answers=(*old.answers, old.answers[-1]))
        yield from (old._replace(answers=(*old.answers, other)) for other in _other_answers(old.answers[-1]))
        yield from (old._replace(then=then) for then in _ENDINGS)
        yield old._replace(remember=not old.remember)


def _other_values(values: Values) -> Iterator[Values]:
    for k, row in enumerate(values):
        yield _put(values, k)
        yield from [_put(values, k, row, row)] * (len(values) < _MOST_UNITS)
        for good, value in enumerate(row):
            for other in sorted({0, 1, value - 1, value + 1} - {-1, value, _TOP + 1}):
                yield from [_put(values, k, _put(row, good, other))] * bool(other or row[1:])


def _other_answers(answer: Answer) -> Iterator[Answer]:
    for k, (goods, optional) in enumerate(answer):
        yield _put(answer, k)
        yield _put(answer, k, answer[k], answer[k])
        yield _put(answer, k, (goods, not optional))
        yield from (_put(answer, k, ((good,), optional)) for good in goods if goods[1:])
