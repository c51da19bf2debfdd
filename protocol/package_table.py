"""Very many packages of single items, as two numpy arrays. Bit g of a package's mask stands for good g."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from protocol.bids import Bundle, PackageBid, PackageOracle


class PackageTable(PackageOracle):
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

    def best_within(self, bundle: Bundle) -> PackageBid:
        inside = self[self.masks & ~mask_of(bundle) == 0]
        return inside[int(inside.values.argmax())] if inside else PackageBid((), 0)

    def near(self, prices: Sequence[int], depth: int, most: int) -> Iterable[PackageBid]:
        gains = self.values - self.sums(prices)
        (near,) = (gains >= max(0, int(gains.max())) - depth).nonzero()
        return list(self[near[(-gains[near]).argsort(kind="stable")[:most]]])

    def among(self, bundles: Collection[Bundle]) -> Iterable[PackageBid]:
        masks = set(map(mask_of, bundles))
        return list(self[[k for k, mask in enumerate(self.masks.tolist()) if mask in masks]])

    @property
    def largest(self) -> int:
        return int(self._sizes().max())

    def truncated(self, units: int) -> "PackageTable":
        small = self._sizes() <= units
        return PackageTable(self.masks[small], self.values[small])

    def revalued(self, change: Callable[[int], int]) -> "PackageTable":
        table = self.with_values(list(map(change, self.values.tolist())))
        return PackageTable(table.masks[table.values > 0], table.values[table.values > 0])

    def _sizes(self) -> Any:
        return self.sums([1] * int(self.masks.max()).bit_length())

    def with_values(self, values: Sequence[int]) -> "PackageTable":
        import numpy as np

        return PackageTable(
            self.masks, np.array(values, dtype=np.int64 if max(map(abs, values), default=0) < 2**62 else object)
        )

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
