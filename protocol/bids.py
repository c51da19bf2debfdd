"""Bids in ticks: the language of valuations and of sealed bids."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from protocol.demand import Index, Units
from protocol.errors import InputError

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


class PackageOracle(ABC):
    """Packages with values above 0, which are asked about and need not be listed.

    One that can list them also defines their number, and the one at each place.
    """

    @abstractmethod
    def best_within(self, bundle: Bundle) -> PackageBid:
        """The most valuable package that fits in the bundle, or else the empty one."""

    @abstractmethod
    def near(self, prices: Sequence[int], depth: int, most: int) -> Iterable[PackageBid]:
        """The best so many at these unit prices, of those within `depth` ticks of the best, or of winning nothing."""

    @property
    @abstractmethod
    def largest(self) -> int:
        """The size of the largest package."""

    @abstractmethod
    def truncated(self, units: int) -> "PackageOracle":
        """Only the packages of at most that size."""

    @abstractmethod
    def revalued(self, change: Callable[[int], int]) -> "PackageOracle":
        """Every value replaced by `change(value)`."""

    def among(self, bundles: Collection[Bundle]) -> Iterable[PackageBid]:
        """Those of the bundles that are packages."""
        return [best for bundle in bundles if (best := self.best_within(bundle)).bundle == bundle]

    def __len__(self) -> int:
        return sys.maxsize

    def __iter__(self) -> Iterator[PackageBid]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, place: int) -> PackageBid:
        raise InputError("this would list a bidder's packages, and there are too many. Use primal-dual or cca.")


class Offer(NamedTuple):
    """A whole valuation: bids that add up, or packages that exclude each other."""

    bids: tuple[Bid, ...] = ()
    packages: tuple[PackageBid, ...] | PackageOracle = ()

    @property
    def units(self) -> int:
        """Those of all its bids. Packages count none."""
        return sum(bid.quantity for bid in self.bids)


def size(bundle: Bundle) -> int:
    return sum(quantity for _, quantity in bundle)


def cost_of(bundle: Bundle, prices: Sequence[int]) -> int:
    """At a price, or a weight, for each good."""
    return sum([units * prices[good] for good, units in bundle])


def excess_demand(supply: Sequence[int], bundles: Iterable[Bundle]) -> list[int]:
    excess = [-units for units in supply]
    for bundle in bundles:
        for good, units in bundle:
            excess[good] += units
    return excess
