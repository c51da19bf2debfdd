"""What any bid in whole ticks would have made against drawn bids of the rivals, and the best such bids.

This checks the learners, so it takes nothing from them: neither a grid nor a model of the chance to win.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from bidders.bid_table import NO_BID, Array
from scenarios.learning.games import Game, OneGood

_CANDIDATES = 512
_NEVER = 2**62


class Charge(NamedTuple):
    """In each auction, a bid of `start` or more pays `fixed + rate * bid` half ticks, and `odd` more if it is odd."""

    start: Array
    fixed: Array | int = 0
    rate: int = 0
    odd: Array | int = 0


class Unit:
    """From the least bid that wins the unit in each auction, and what the bid adds to the bidder's payment there.

    Sums are whole numbers, so that two bids that are equally good come out exactly so.
    """

    def __init__(self, needed: Array, charges: Sequence[Charge]) -> None:
        self.needed, self._charges = np.sort(needed), []
        for start, *terms in charges:
            order = np.argsort(start) if any(map(np.ndim, terms)) else slice(None)
            sums = [np.append(0, np.broadcast_to(own, start.shape)[order].cumsum()) for own in terms]
            self._charges.append((self.needed if start is needed else np.sort(start), *sums))

    def wins(self, bids: Array) -> Array:
        return np.searchsorted(self.needed, bids, side="right")

    def halves_paid(self, bids: Array) -> Array:
        paid = np.zeros_like(bids)
        for starts, fixed, rate, odd in self._charges:
            reached = np.searchsorted(starts, bids, side="right")
            paid += fixed[reached] + rate[reached] * bids + odd[reached] * (bids % 2)
        return paid


def units_of(game: Game, bids: Array, favour: Array, seat: int) -> list[Unit]:
    """What `seat` is up against. Its own `bids` are not read."""
    return _one_good(game, bids, favour, seat) if isinstance(game, OneGood) else [_package(game, bids, favour, seat)]


def _one_good(game: OneGood, bids: Array, favour: Array, seat: int) -> list[Unit]:
    # Twice each rival bid, and one more if it would win a tie.
    rivals = np.delete(2 * bids + (favour > favour[:, [seat]])[..., None], seat, axis=1).reshape(len(bids), -1)
    ranked, found, before = np.sort(rivals, axis=1)[:, ::-1], [], Charge(np.zeros(0))
    for unit in range(bids.shape[2]):
        place = game.supply - unit - 1
        displaced = ranked[:, place] if 0 <= place < ranked.shape[1] else np.full(len(bids), 2 * NO_BID)
        price = np.maximum(displaced // 2, 0)
        needed = np.maximum((displaced + 1) // 2, game.lowest) if place >= 0 else np.full(len(bids), _NEVER)
        charges = [Charge(needed, rate=2) if game.rule == "bid" else Charge(needed, 2 * price)]
        if game.rule == "uniform" and unit:
            # The bid lifts the price of the earlier units, until it wins and the displaced bid sets that price.
            charges += [
                Charge(before.start, -unit * before.fixed, 2 * unit),
                Charge(needed, 2 * unit * price, -2 * unit),
            ]
        found.append(Unit(needed, charges))
        before = charges[0]
    return found


def _package(game: Game, bids: Array, favour: Array, seat: int) -> Unit:
    amounts = np.maximum(bids[..., 0], 0)
    # Whether a local bidder who bids would win a tie with the global one.
    ahead = favour[:, :2] > favour[:, 2:]
    if seat == 2:
        price = amounts[:, :2].sum(axis=1)
        needed = np.maximum(price + (ahead & (amounts[:, :2] > 0)).any(axis=1), 1)
    else:
        other, both = amounts[:, 1 - seat], amounts[:, 2]
        price = np.maximum(both - other, 0)
        needed = np.maximum(both - other + ~(ahead[:, seat] | (ahead[:, 1 - seat] & (other > 0))), 1)
    if game.rule == "bid":
        return Unit(needed, [Charge(needed, rate=2)])
    if game.rule == "vcg" or seat == 2:
        return Unit(needed, [Charge(needed, 2 * price)])
    # Half of `price` and its own bid, rounded up, until that bid reaches the global one.
    rising = Charge(needed, price + price % 2, 1, 1 - 2 * (price % 2))
    level = Charge(np.maximum(both, needed), price + both + (price + both) % 2 - rising.fixed, -1, -rising.odd)
    return Unit(needed, [rising, level])


def payoffs(units: Sequence[Unit], values: Array, bids: Array) -> Array:
    """The mean payoff of each row of values, with that row of bids."""
    rows = zip(units, values.T, bids.T, strict=True)
    halves: Array = np.sum([2 * value * unit.wins(bid) - unit.halves_paid(bid) for unit, value, bid in rows], axis=0)
    return halves / (2 * len(units[0].needed))


def best_bids(units: Sequence[Unit], values: Array, bids: Array) -> Array:
    """The never-rising bids that do best for each row of values. A row of `bids` stays unless it is beaten."""
    tried = _candidates(units)
    outcomes = [(2 * unit.wins(tried), unit.halves_paid(tried)) for unit in units]
    found = np.concatenate([tried[_best_of(outcomes, own)] for own in np.array_split(values, 1 + len(values) // 256)])
    return np.where((payoffs(units, values, found) > payoffs(units, values, bids))[:, None], found, bids)


def _candidates(units: Sequence[Unit]) -> Array:
    """A higher bid never pays less, so a best one just wins some auction.

    Of many, those are taken that are best for one unit alone. Where two units must share a bid another may be better,
    so some more are taken by rank and size.
    """
    needed = np.concatenate([unit.needed for unit in units])
    needed = np.sort(needed[needed < _NEVER])
    distinct = needed[np.diff(needed, prepend=NO_BID) > 0]
    if len(distinct) > 2 * _CANDIDATES:
        by_rank = needed[np.linspace(0, len(needed) - 1, _CANDIDATES).astype(int)]
        by_size = needed[np.searchsorted(needed, np.linspace(needed[0], needed[-1], _CANDIDATES))]
        distinct = np.unique(np.concatenate([by_rank, by_size, *map(_best_for_some_value, units)]))
    return np.append(NO_BID, distinct)


def _best_for_some_value(unit: Unit) -> Array:
    """The corners of the lower convex hull of payment against wins. Between them, the pooled price of a win rises."""
    bids: Array = np.unique(unit.needed[unit.needed < _NEVER])
    if not len(bids):
        return bids
    wins, paid = np.diff(unit.wins(bids), prepend=0), np.diff(unit.halves_paid(bids), prepend=0)
    corners: Array = bids[isotonic_regression(paid / wins, weights=wins).blocks[1:] - 1]
    # Under second prices every bid is a corner.
    return corners if len(corners) <= 2 * _CANDIDATES else bids[:0]


def _best_of(outcomes: Sequence[tuple[Array, Array]], values: Array) -> Array:
    totals: list[Array] = []
    for own, (won, paid) in zip(values.T, outcomes, strict=True):
        # The most that the earlier units make with this bid or higher ones.
        earlier = np.maximum.accumulate(totals[-1][:, ::-1], axis=1)[:, ::-1] if totals else 0
        totals.append(own[:, None] * won - paid + earlier)
    chosen = [np.zeros(len(values), dtype=int)]
    for total in reversed(totals):
        allowed = np.arange(total.shape[1]) >= chosen[-1][:, None]
        chosen.append(np.where(allowed, total, np.iinfo(np.int64).min).argmax(axis=1))
    return np.stack(chosen[:0:-1], axis=1)
