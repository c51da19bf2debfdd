"""Bids in ticks: the language of valuations and of sealed bids."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from protocol.demand import Index, Units

# (good, quantity) pairs in the order of the goods, without zeros.
Bundle = tuple[tuple[Index, Units], ...]

# A value is 0 or less only in a market that counts from its reserves.
Ticks = Annotated[int, Field(gt=-(10**40), lt=10**40)]


class Bid(NamedTuple):
    """Up to `quantity` units in any mix of the goods in `values`, which holds (good, value per unit) pairs."""

    quantity: Units
    values: tuple[tuple[Index, Ticks], ...]


class PackageBid(NamedTuple):
    """A value for a whole bundle. A bidder wins at most one of its packages."""

    bundle: Bundle
    value: Ticks


class PackageTable(Sequence[PackageBid]):
    """Very many packages of single items, as two numpy arrays. Bit g of a package's mask stands for good g."""

    def __init__(self, masks: Any, values: Any) -> None:
        self.masks = masks
        self.values = values

    def __len__(self) -> int:
        return len(self.masks)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, int):
            return PackageBid(items_of(int(self.masks[place])), int(self.values[place]))
        return PackageTable(self.masks[place], self.values[place])

    def __iter__(self) -> Iterator[PackageBid]:
        return map(PackageBid, map(items_of, self.masks.tolist()), self.values.tolist())

    def with_values(self, values: Sequence[int]) -> "PackageTable":
        import numpy as np

        return PackageTable(self.masks, np.array(values, dtype=np.int64 if max(values) < 2**62 else object))

    def sums(self, weights: Sequence[int]) -> Any:
        """Each package's total of a weight for each good. Two small tables give it in two look-ups."""
        import numpy as np

        half = len(weights) // 2
        halves = [np.zeros(1, dtype=np.int64 if sum(map(abs, weights)) < 2**62 else object) for _ in range(2)]
        for good, weight in enumerate(weights):
            halves[good >= half] = np.concatenate([halves[good >= half], halves[good >= half] + weight])
        return halves[0].take(self.masks & (1 << half) - 1) + halves[1].take(self.masks >> half)


def items_of(mask: int) -> Bundle:
    return tuple([(good, 1) for good in range(mask.bit_length()) if mask >> good & 1])


def mask_of(bundle: Bundle) -> int:
    return sum(1 << good for good, _ in bundle)


class Offer(NamedTuple):
    """A whole valuation: bids that add up, or packages that exclude each other."""

    bids: tuple[Bid, ...] = ()
    packages: tuple[PackageBid, ...] | PackageTable = ()

    @property
    def units(self) -> int:
        """Those of all its bids. Packages count none."""
        return sum(bid.quantity for bid in self.bids)


def size(bundle: Bundle) -> int:
    return sum(quantity for _, quantity in bundle)


def cost_of(bundle: Bundle, prices: Sequence[int]) -> int:
    """At a price, or a weight, for each good."""
    return sum([units * prices[good] for good, units in bundle])
