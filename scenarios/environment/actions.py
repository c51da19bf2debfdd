"""An agent's action is one bundle. The Vickrey clocks also need its ties, and those are read off its change of bundle.

A bidder that moves from one bundle to another at some price is taken to be indifferent between them at that price. So
cutting a unit at 40 says that it is worth 40, and the bidder may still win it at 40.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, zip_longest
from math import comb

import numpy as np

from auctioneer.clearing.flows import contains
from auctioneer.rules.base import Observation
from auctioneer.rules.points import UnprocessedBid
from protocol.allowance import Allowance
from protocol.bids import Bundle
from protocol.demand import Piece
from protocol.errors import InputError
from protocol.market import Market

MOST_ACTIONS = 5000


class Actions:
    """Every bundle of up to so many units, smallest first. With one good, an action is its number of units."""

    def __init__(self, market: Market, units: int) -> None:
        self._goods, self._market = len(market.goods), market
        if comb(units + self._goods, self._goods) > MOST_ACTIONS:
            what = (
                f"a bidder may want {units:,} units of {self._goods} goods, which makes over {MOST_ACTIONS:,} actions"
            )
            raise InputError(f"{what}. Use fewer goods, or larger units.")
        self.rows = [own for size in range(units + 1) for own in _spreads(size, self._goods)]
        self.bundles, self.units = np.array(self.rows), units
        self._alone = [(Piece.exactly(*bundle),) for bundle in self.rows]
        self._after = lru_cache(maxsize=256)(self._reports_after)

    def __reduce__(self) -> tuple[type["Actions"], tuple[Market, int]]:
        """A copy is built afresh, since a cache cannot be pickled."""
        return Actions, (self._market, self.units)

    def row(self, bundle: Bundle) -> tuple[int, ...]:
        units = dict(bundle)
        return tuple(units.get(good, 0) for good in range(self._goods))

    def number(self, bundle: Bundle) -> int:
        return self.rows.index(self.row(bundle))

    def between(self, first: Bundle, last: Bundle, allowance: Allowance) -> dict[int, Piece]:
        """The actions within the allowance whose quantity of each good lies between these two bundles'."""
        low, high = np.sort([self.row(first), self.row(last)], axis=0)
        (inside,) = ((low <= self.bundles) & (self.bundles <= high)).all(axis=1).nonzero()
        return {action: self._alone[action][0] for action in self.within(allowance, inside.tolist())}

    def within(self, allowance: Allowance, actions: Iterable[int]) -> list[int]:
        return [action for action in actions if allowance.allows(*self._alone[action])]

    def reports(self, line: Observation) -> Sequence[Sequence[Piece]]:
        """For each action, the pieces that could stand for it on this line, those that say most first."""
        if line.before is None or isinstance(line, UnprocessedBid):
            return self._alone
        return self._after(line.before.piece, tuple(map(int.__sub__, line.price, line.before.price)))

    def _reports_after(self, before: Piece, move: tuple[int, ...]) -> list[tuple[Piece, ...]]:
        still = before.cheapest(self._market.by_good(move))
        found = []
        for (bundle,) in self._alone:
            joined = [still] if contains(still, bundle, self._goods) else []
            found.append(
                tuple(dict.fromkeys([*joined, _joined(Counter(dict(still.nearest(bundle.bundle))), bundle), bundle]))
            )
        return found

    def nearest(self, action: int, allowed: Sequence[int]) -> int:
        distances = np.abs(self.bundles[list(allowed)] - self.bundles[action]).sum(axis=1)
        return allowed[int(distances.argmin())]


def _spreads(units: int, goods: int) -> Iterator[tuple[int, ...]]:
    for chosen in combinations_with_replacement(range(goods), units):
        yield tuple(map(chosen.count, range(goods)))


def _joined(old: Counter[int], bundle: Piece) -> Piece:
    """Both bundles: each unit given up ties with one taken up, or with nothing."""
    new = Counter(dict(bundle.bundle))
    blocks = [(units, (good,), False) for good, units in (old & new).items()]
    swaps = zip_longest(sorted((old - new).elements()), sorted((new - old).elements()))
    return Piece.merged([*blocks, *((1, tuple(sorted(set(pair) - {None})), None in pair) for pair in swaps)])
