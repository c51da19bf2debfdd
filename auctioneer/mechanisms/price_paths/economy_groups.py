"""Economies that have moved alike have the same price and offsets, so they are stored once.

Most of the n + 1 economies stay together for most of an auction. That keeps a round's work near n, not n squared.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from auctioneer.mechanisms.base import JudgedGroup
from protocol.bids import Bundle
from protocol.demand import Piece, Price, shifted

# (step, piece): demand from so many ticks along a reach.
Changes = list[tuple[int, Piece]]


class PriceRule(Protocol):
    """The steps of `uce.py` that move an economy, and turn the last lines into payments."""

    def judge(
        self, price: Price, pieces: Mapping[int, Piece], economies: Sequence[int]
    ) -> dict[Price | None, list[int]]: ...

    def pivot(self, offset: int, piece: Piece, move: Price, ticks: int = 1) -> int: ...

    def pay(self, bundles: Mapping[int, Bundle], main: JudgedGroup, final: Sequence[JudgedGroup]) -> dict[int, int]: ...


@dataclass(slots=True, eq=False)
class EconomyGroup:
    """Economies with one price, one set of offsets and one set of answers.

    `offsets` has an entry for each bidder that belongs to one of the economies.
    `before_move` is where the last move started; `reach` is the (direction, ticks) that `changes` cover.
    `travelled` counts the ticks moved since the start.
    """

    economies: list[int]
    price: Price
    offsets: dict[int, int]
    pieces: dict[int, Piece] = field(default_factory=dict)
    cleared: bool = False
    before_move: JudgedGroup | None = None
    reach: tuple[Price, int] | None = None
    changes: dict[int, Changes] = field(default_factory=dict)
    travelled: int = 0

    def __post_init__(self) -> None:
        self.drop_left_out_bidder()

    @property
    def answered(self) -> bool:
        return len(self.pieces) == len(self.offsets)

    def judged(self, round: int, economies: list[int], move: Price | None) -> JudgedGroup:
        return JudgedGroup(round, economies, self.price, move, self.offsets, self.pieces)

    def staying(self, economies: list[int], cleared: bool) -> "EconomyGroup":
        """Some of the economies, where they are."""
        return EconomyGroup(
            economies, self.price, dict(self.offsets), dict(self.pieces), cleared, travelled=self.travelled
        )

    def moved(self, round: int, economies: list[int], move: Price, rule: PriceRule) -> "EconomyGroup":
        """Some of the economies, one tick on."""
        pivot, pieces = rule.pivot, self.pieces
        offsets = {bidder: pivot(offset, pieces[bidder], move) for bidder, offset in self.offsets.items()}
        before_move = self.judged(round, economies, move)
        return EconomyGroup(
            economies, shifted(self.price, move, 1), offsets, before_move=before_move, travelled=self.travelled + 1
        )

    def drop_left_out_bidder(self) -> None:
        """Economy j on its own has no line for bidder j."""
        if len(self.economies) == 1:
            self.drop(self.economies[0])

    def drop(self, bidder: int) -> None:
        # Copied, because the trace may hold the old tables.
        if bidder in self.offsets:
            self.offsets = {key: offset for key, offset in self.offsets.items() if key != bidder}
            self.pieces = {key: piece for key, piece in self.pieces.items() if key != bidder}
            self.changes.pop(bidder, None)

    def try_merging(self, other: "EconomyGroup") -> bool:
        """Take in another cleared group at this price, if no bidder can tell the two apart."""
        shared = self.offsets.keys() & other.offsets.keys()
        if any(self.offsets[key] != other.offsets[key] or self.pieces[key] != other.pieces[key] for key in shared):
            return False
        self.economies = sorted(self.economies + other.economies)
        self.offsets = self.offsets | other.offsets
        self.pieces = self.pieces | other.pieces
        return True


@dataclass(slots=True)
class QuotedPrice:
    """One distinct unit price of a round, with the groups that stand at it.

    The `open` ones take its answers, and cleared ones keep their own. `main` says whether economy 0 is among them.
    """

    price: Price
    offsets: Mapping[int, int]
    groups: list[EconomyGroup]
    open: list[EconomyGroup]
    reach: tuple[Price, int] | None
    main: bool


def lowest_offsets(groups: Sequence[EconomyGroup]) -> Mapping[int, int]:
    """Economies at one price have the same offsets unless bids were inconsistent. Then the envelope is the lowest."""
    if len(groups) == 1:
        return groups[0].offsets
    lowest: dict[int, int] = {}
    for group in groups:
        for bidder, offset in group.offsets.items():
            lowest[bidder] = min(offset, lowest.get(bidder, offset))
    return lowest
