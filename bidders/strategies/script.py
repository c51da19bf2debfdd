"""A bidder that gives fixed answers, whatever the prices."""

from collections.abc import Sequence
from typing import Any, Literal

from bidders.strategy import Answer, Line, QuoteView, Strategy
from protocol.demand import Block, Piece, Price
from protocol.frozen import UserTable, check_names, problem
from protocol.market import Kind
from protocol.ticks import Count, PositiveSize, Size


class BlockEntry(UserTable):
    quantity: PositiveSize
    goods: tuple[str, ...]
    optional: bool = False


Entry = Size | tuple[Size, Size] | dict[str, Size] | tuple[BlockEntry, ...]


class Script(Strategy):
    """Gives its `answers` in turn, one for each line it is asked about. It replays the finds of `uce attack`.

    An answer is a quantity, a range `[lo, hi]`, a bundle by good, or a list of blocks. In a package market
    it is one of the bidder's packages or `{}`. When they run out, `then` says what follows. A `cycle`
    leaves out the first `cycle_from` answers.
    With `remember`, a price that it has seen before gets the same answer again and uses up none.
    """

    answers: tuple[Entry, ...]
    then: Literal["truthful", "last", "cycle", "nothing"] = "truthful"
    remember: bool = False
    cycle_from: Count = 0

    def prepare(self) -> None:
        self._pieces = [self._piece(entry) for entry in self.answers]
        self._given = 0
        self._memory: dict[Price, Answer] = {}

    def _piece(self, entry: Any) -> Piece:
        number, lots = self.market.numbers, self.market.lots
        if isinstance(entry, dict):
            bundle = tuple(sorted((number[good], lots(units)) for good, units in entry.items() if lots(units)))
            if self.market.has_packages and bundle:
                # A package that is not its own is out of range, and goes out as a malformed report.
                return Piece([Block(1, ((*self.valuation.packages, bundle).index(bundle),))])
            return Piece.of(bundle)
        if not isinstance(entry, tuple):
            return Piece.exactly(lots(entry))
        if _is_range(entry):
            return Piece.between(*map(lots, entry))
        return Piece(
            Block(lots(block.quantity), tuple(sorted({number[good] for good in block.goods})), block.optional)
            for block in entry
        )

    def answer(self, line: Line, quote: QuoteView) -> Answer:
        if self.remember and line.price in self._memory:
            return Answer(self._memory[line.price].piece)
        self._memory[line.price] = self._next(line, quote)
        return self._memory[line.price]

    def _next(self, line: Line, quote: QuoteView) -> Answer:
        turn, pieces = self._given, self._pieces
        self._given += 1
        if turn < len(pieces):
            return Answer(pieces[turn])
        if self.then == "cycle" and (cycle := pieces[self.cycle_from :]):
            return Answer(cycle[(turn - len(pieces)) % len(cycle)])
        if self.then == "truthful":
            return super().answer(line, quote)
        return Answer(pieces[-1] if pieces and self.then == "last" else Piece())

    @classmethod
    def check_settings(cls, settings: Any, kind: Kind, goods: Sequence[str]) -> None:
        for k, entry in enumerate(settings.answers):
            if isinstance(entry, dict):
                check_names(entry, goods, "answers", k)
            elif kind == "packages":
                raise problem(f"write a package, as in {{ {goods[0]} = 1 }}.", "answers", k)
            elif isinstance(entry, tuple) and not _is_range(entry):
                check_names([good for block in entry for good in block.goods], goods, "answers", k)
            elif len(goods) > 1:
                raise problem(f"say which good, as in {{ {goods[0]} = 1 }}.", "answers", k)
            elif isinstance(entry, tuple) and entry[0] > entry[1]:
                raise problem("a range runs from low to high. Swap the numbers.", "answers", k)


def _is_range(entry: tuple[Any, ...]) -> bool:
    return bool(entry) and not isinstance(entry[0], BlockEntry)
