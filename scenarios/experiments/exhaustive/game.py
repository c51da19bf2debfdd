"""One good under `uce`, a tick a round with full quotes, as seen by a last bidder whose rivals are truthful.

It calls the auction's own `judge`, `pivot` and `pay`, and keeps its own immutable record of the economies.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from auctioneer.clearing import allocate
from auctioneer.clearing.ties import TieRule
from auctioneer.mechanisms.base import JudgedGroup
from auctioneer.mechanisms.uce import Steps
from auctioneer.terms import Terms
from protocol.demand import Piece, Price
from protocol.disclosure import TotalDemand, disclosed
from scenarios.experiments.exhaustive.admission import Admission, Seen, Sizes

# Marginal values, highest first.
Values = tuple[int, ...]
# The attacker's answers in a round, in rising order of price.
Answers = tuple[Sizes, ...]


class Economy(NamedTuple):
    """`offset` is the attacker's, less that in economy 0. `held` is its answer once the economy has cleared."""

    number: int
    price: int
    offset: int = 0
    held: Sizes | None = None
    before: Seen | None = None


class State(NamedTuple):
    """`memories` holds each bidder's state under the rule, and None for one that was excluded."""

    economies: tuple[Economy, ...]
    memories: tuple[int | None, ...]

    @property
    def is_over(self) -> bool:
        return all(economy.held for economy in self.economies)

    def without_offsets(self) -> "State":
        return State(tuple([own._replace(offset=0) if own.offset else own for own in self.economies]), self.memories)


class Ending(NamedTuple):
    """Units and payments by bidder. An excluded one has None for its units."""

    units: tuple[int | None, ...]
    payments: tuple[int, ...]


_piece = cache(Piece.between)


@cache
def demand(values: Values, price: int) -> Sizes:
    return sum(value > price for value in values), sum(value >= price and value > 0 for value in values)


class Game:
    """Without `offsets` the rivals' payments are not followed, which leaves finitely many states."""

    def __init__(self, terms: Terms, rivals: Sequence[Values], rule: Admission, offsets: bool) -> None:
        self.rivals, self.attacker = rivals, len(rivals) + 1
        self._terms, self._steps, self._rule, self.follows_offsets = terms, Steps(terms.market), rule, offsets
        (supply,), (self._start,) = terms.market.supply, terms.start
        self._choices = [(lo, hi) for hi in range(supply + 1) for lo in range(hi + 1)]
        self.start = State(tuple(Economy(j, self._start) for j in range(self.attacker + 1)), (0,) * self.attacker)
        self._moved, self._rival_offset = cache(self._move), cache(self._offset_by_the_truth)

    def without_offsets(self) -> "Game":
        return Game(self._terms, self.rivals, self._rule, offsets=False)

    def quoted(self, state: State) -> list[int]:
        """The prices on the attacker's lines."""
        return sorted({economy.price for economy in state.economies if economy.number != self.attacker})

    def admitted(self, state: State) -> list[tuple[Answers, int]]:
        """Each report that the rule admits, with the rule's state after it.

        No economy listens on a line where all have cleared, so there the attacker repeats itself if it may.
        """
        memory = state.memories[-1]
        assert memory is not None
        reports: list[tuple[Answers, int]] = [((), memory)]
        for price in self.quoted(state):
            here = [own for own in state.economies if own.price == price and own.number != self.attacker]
            befores = list(dict.fromkeys(economy.before for economy in here))
            repeated = here[0].held if all(economy.held for economy in here) else None
            longer = []
            for answers, memory in reports:
                options = list(self._admitted(memory, price, befores, [repeated])) if repeated else []
                options = options or list(self._admitted(memory, price, befores, self._choices))
                longer += [((*answers, sizes), after) for sizes, after in options]
            reports = longer
        return reports

    def _admitted(
        self, memory: int, price: int, befores: Sequence[Seen | None], choices: Sequence[Sizes]
    ) -> Iterator[tuple[Sizes, int]]:
        for sizes in choices:
            after: int | None = memory
            for before in befores:
                if after is not None:
                    after = self._rule.after(after, (price, sizes), before)
            if after is not None:
                yield sizes, after

    def _truthful_memory(self, state: State, bidder: int, values: Values) -> int | None:
        memory = state.memories[bidder - 1]
        lines = [(own.price, own.before and own.before[0]) for own in state.economies if own.number != bidder]
        for price, last in sorted(dict.fromkeys(lines), key=lambda line: line[0]):
            if memory is not None:
                before = None if last is None else (last, demand(values, last))
                memory = self._rule.after(memory, (price, demand(values, price)), before)
        return memory

    def following(self, state: State, reports: Sequence[tuple[Answers, int]]) -> Iterator[tuple[Answers, State]]:
        """The state after each of the attacker's reports."""
        prices = self.quoted(state)
        memories = [self._truthful_memory(state, bidder, values) for bidder, values in enumerate(self.rivals, 1)]
        present = tuple(bidder for bidder, memory in enumerate(memories, 1) if memory is not None)
        again = len(present) < sum(memory is not None for memory in state.memories[:-1])
        economies = tuple(own for own in state.economies if own.number in (0, *present, self.attacker))
        for answers, memory in reports:
            by_price = dict(zip(prices, answers, strict=True))
            moved = [
                own
                if own.held and not again
                else self._moved(
                    own, (0, 0) if own.number == self.attacker else own.held or by_price[own.price], present
                )
                for own in economies
            ]
            if shift := moved[0].offset:
                moved = [own._replace(offset=own.offset - shift) for own in moved[:-1]] + moved[-1:]
            yield answers, State(tuple(moved), (*memories, memory))

    def shown(self, state: State, answers: Answers, after: State) -> tuple[tuple[int, ...], TotalDemand | None]:
        """What the next quote shows the attacker, apart from offsets: its lines' prices, and the total disclosed."""
        terms, main = self._terms, state.economies[0]
        if terms.disclosure == "none":
            return tuple(self.quoted(after)), None
        own, _ = main.held or answers[self.quoted(state).index(main.price)]
        present = [values for values, memory in zip(self.rivals, after.memories, strict=False) if memory is not None]
        total = own + sum(demand(values, main.price)[0] for values in present)
        return tuple(self.quoted(after)), disclosed(total, terms.market.supply[0], terms.disclosure, terms.band)

    def _pieces(self, economy: Economy, answer: Sizes, present: Sequence[int]) -> dict[int, Piece]:
        sizes = {n: demand(self.rivals[n - 1], economy.price) for n in present} | {self.attacker: answer}
        return {n: _piece(*own) for n, own in sizes.items() if n != economy.number}

    def _move(self, economy: Economy, answer: Sizes, present: Sequence[int]) -> Economy:
        number, price, offset, _, _ = economy
        pieces = self._pieces(economy, answer, present)
        if not pieces:
            return Economy(number, 0, 0, answer)
        (move,) = self._steps.judge((price,), pieces, [number])
        if move is None:
            return Economy(number, price, offset, answer)
        offset = self._steps.pivot(offset, _piece(*answer), move) if self.follows_offsets else 0
        return Economy(number, price + move[0], offset, None, (price, answer) if self._rule.follows_lines else None)

    def _offset_by_the_truth(self, values: Values, price: int) -> int:
        """A truthful bidder's offset does not depend on the way that the price took."""
        move: Price = (1,) if price > self._start else (-1,)
        steps = range(self._start, price, move[0])
        return sum(self._steps.pivot(0, _piece(*demand(values, step)), move) for step in steps)

    def ending(self, state: State) -> Ending:
        present = [n for n, memory in enumerate(state.memories[:-1], 1) if memory is not None]
        final = []
        for economy in state.economies:
            assert economy.held
            pieces = self._pieces(economy, economy.held, present)
            offsets = {n: self._rival_offset(self.rivals[n - 1], economy.price) for n in present}
            offsets = {n: offsets.get(n, economy.offset) for n in pieces}
            final.append(JudgedGroup(0, [economy.number], (economy.price,), None, offsets, pieces))
        ties = TieRule(self._terms.ties, self._terms.seed)
        bundles = allocate(self._terms.market, final[0].price, final[0].pieces, ties).bundles
        payments, bidders = self._steps.pay(bundles, final[0], final), range(1, self.attacker + 1)
        units = tuple(sum(size for _, size in bundles[n]) if n in bundles else None for n in bidders)
        return Ending(units, tuple(payments.get(n, 0) for n in bidders))

    def course(self, values: Values) -> Iterator[tuple[State, Answers, State]]:
        """Each round in which the attacker bids these values, until it is over or the rule excludes the attacker."""
        state = self.start
        while not state.is_over and (memory := self._truthful_memory(state, self.attacker, values)) is not None:
            answers = tuple(demand(values, price) for price in self.quoted(state))
            ((_, after),) = self.following(state, [(answers, memory)])
            yield state, answers, after
            state = after

    def truthful(self, values: Values) -> Ending | None:
        """How it then ends, or None if the attacker is excluded."""
        *_, last = self.start, *(after for *_, after in self.course(values))
        return self.ending(last) if last.is_over else None
