"""Prices, and the compact pieces in which bidders state their demand."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import Field, GetCoreSchemaHandler
from pydantic_core import core_schema

# One unit price in ticks for each supply: a single number unless goods have their own supplies.
Price = tuple[int, ...]

Index = Annotated[int, Field(ge=0)]
Units = Annotated[int, Field(gt=0, lt=10**30)]


class Block(NamedTuple):
    """`quantity` units in any mix of `goods`. If `optional`, fewer units or none are as good."""

    quantity: Units
    goods: tuple[Index, ...] = (0,)
    optional: bool = False


class Piece(tuple[Block, ...]):
    """The bundles a bidder demands at one unit price: every way of filling these blocks.

    `Piece()` is a demand for nothing.
    """

    __slots__ = ()

    @classmethod
    def between(cls, lo: int, hi: int, good: int = 0) -> "Piece":
        """Any number of units of one good, from `lo` to `hi`."""
        blocks = (Block(lo, (good,), False), Block(hi - lo, (good,), True))
        return cls(block for block in blocks if block.quantity)

    @classmethod
    def exactly(cls, *bundle: int) -> "Piece":
        """One bundle, as a quantity for each good."""
        return cls.of(enumerate(bundle))

    @classmethod
    def of(cls, bundle: Iterable[tuple[int, int]]) -> "Piece":
        """One bundle, as (good, quantity) pairs in order."""
        return cls([Block(quantity, (good,), False) for good, quantity in bundle if quantity])

    @classmethod
    def merged(cls, blocks: Iterable[tuple[int, tuple[int, ...], bool]]) -> "Piece":
        """The same bundles with equal blocks joined, so that the piece does not show the bids behind it."""
        totals: dict[tuple[bool, tuple[int, ...]], int] = {}
        for quantity, goods, optional in blocks:
            totals[optional, goods] = totals.get((optional, goods), 0) + quantity
        return cls([Block(quantity, goods, optional) for (optional, goods), quantity in sorted(totals.items())])

    @property
    def lo(self) -> int:
        """The size of the smallest bundle."""
        size = 0
        for quantity, _, optional in self:
            if not optional:
                size += quantity
        return size

    @property
    def hi(self) -> int:
        """The size of the largest bundle."""
        size = 0
        for block in self:
            size += block[0]
        return size

    def least(self, weights: Sequence[int]) -> int:
        """The minimum of `weights . x` over the bundles x, given a weight for each good."""
        total = 0
        for quantity, goods, optional in self:
            weight = weights[goods[0]] if len(goods) == 1 else min([weights[good] for good in goods])
            if weight < 0 or not optional:
                total += quantity * weight
        return total

    def cheapest(self, weights: Sequence[int]) -> "Piece":
        """The bundles that attain `least`."""
        blocks = []
        for quantity, goods, optional in self:
            weight = min([weights[good] for good in goods])
            if weight <= 0 or not optional:
                blocks.append((quantity, tuple([k for k in goods if weights[k] == weight]), optional and not weight))
        return Piece.merged(blocks)

    def nearest(self, bundle: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
        """One of its bundles, with as much of the one given as is easily had."""
        wanted, chosen = Counter(dict(bundle)), Counter[int]()
        for quantity, goods, optional in sorted(self, key=lambda block: (block.optional, len(block.goods))):
            for good in goods:
                taken = min(quantity, max(wanted[good] - chosen[good], 0))
                chosen[good] += taken
                quantity -= taken
            chosen[goods[0]] += 0 if optional else quantity
        return tuple(sorted((+chosen).items()))

    @property
    def is_one_bundle(self) -> bool:
        return all(len(goods) == 1 and not optional for _, goods, optional in self)

    @property
    def bundle(self) -> tuple[tuple[int, int], ...]:
        """The (good, quantity) pairs of a merged piece that is one bundle."""
        return tuple([(goods[0], quantity) for quantity, goods, _ in self])

    def __deepcopy__(self, _memo: object) -> "Piece":
        return self

    def most(self, weights: Sequence[int]) -> int:
        """The maximum of `weights . x` over the bundles x."""
        return -self.least([-weight for weight in weights])

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls, handler.generate_schema(tuple[Block, ...]))


def shifted(price: Price, direction: Price, ticks: int) -> Price:
    """The price after `ticks` steps in a direction."""
    return tuple([unit + step * ticks for unit, step in zip(price, direction, strict=True)])


def dot(left: Sequence[int], right: Sequence[int]) -> int:
    return sum([a * b for a, b in zip(left, right, strict=True)])
