"""Finds an equilibrium by fictitious play: each role best responds to the average of all earlier play.

Later turns weigh more. The bid function is the mean best response over the second half of the turns.
"""

import numpy as np

from bidders.bid_table import Array, BidTable
from protocol.progress import report_progress
from scenarios.learning.games import Curves, Effort, Game, Role
from scenarios.learning.grids import Window, levels_in, window_of

_VALUES_A_TURN = 256
_RECORD_EVERY = 8
_MOST_FITS = 4
# The extra weight of the latest play in what is expected. Without it, play circles round the equilibrium.
_ANTICIPATION = 0.02
# Among equally good bids the one nearest to the value is taken, which rules out bids that are harmless only by luck.
_PULL_TO_TRUTH = 1e-9


def learn_tables(game: Game, seed: int) -> tuple[list[BidTable], list[BidTable]]:
    """A table for each role, on a grid that is fitted to the bids. Then the same on a grid twice as fine."""
    window = Window(*game.roles[0].span)
    for _ in range(_MOST_FITS):
        rough = _play(game, game.effort.halved, window, seed)
        before, window = window, window_of(game, rough)
        if before.suits(window):
            break
    return rough, _play(game, game.effort, before, seed)


def _play(game: Game, effort: Effort, window: Window, seed: int) -> list[BidTable]:
    """Play starts from random bids that have nothing to do with the values."""
    random = np.random.default_rng(seed)
    levels = [levels_in(window, game, role, effort) for role in game.roles]
    shares = [_random_play(role, own, window, random) for role, own in zip(game.roles, levels, strict=True)]
    pulls = [_pull(role, own) for role, own in zip(game.roles, levels, strict=True)]
    steps, _, turns = effort
    rows = [role.table_values(steps) for role in game.roles]
    recorded: list[list[Array]] = [[] for _ in game.roles]
    expected = list(shares)
    for turn in range(turns):
        report_progress("Learning", turn, turns)
        for k, (chance, cost) in enumerate(game.curves(levels, expected)):
            role, own = game.roles[k], levels[k]
            curves = Curves(chance + pulls[k].chance, cost + pulls[k].cost)
            chosen = _best_levels(role.values(_spread(role, random)), curves)
            played = np.array([np.bincount(unit, minlength=len(own)) for unit in chosen.T]) / len(chosen)
            shares[k] = shares[k] + (played - shares[k]) * 2 / (turn + 3)
            expected[k] = shares[k] + (played - shares[k]) * _ANTICIPATION
            if 2 * turn >= turns - 1 and (turns - 1 - turn) % _RECORD_EVERY == 0:
                recorded[k].append(_best_bids(rows[k], own, curves))
    tables = []
    for role, own, found in zip(game.roles, levels, recorded, strict=True):
        bids = np.mean(found, axis=0)
        # The lowest level stands for the lowest bid, though it may be finer than a tick.
        bids[bids > own[1] / 2] = np.maximum(bids[bids > own[1] / 2], game.lowest)
        tables.append(game.table(role, steps, bids))
    return tables


def _pull(role: Role, levels: Array) -> Curves:
    """A tiny loss, by the squared distance from bid to value.

    The distance within the range of the values counts a second time, or a far reserve would lose it in rounding.
    """
    low, high = role.span
    near, far = np.maximum(levels - low, 0) / (high - low), levels / high
    chance, cost = 2 * (near / (high - low) + far / high), near * (near + 2 * low / (high - low)) + far**2
    return Curves(_PULL_TO_TRUTH * high * chance, _PULL_TO_TRUTH * high * cost)


def _random_play(role: Role, levels: Array, window: Window, random: np.random.Generator) -> Array:
    shares = np.sort(random.random((4096, role.units)) ** random.uniform(0.5, 2), axis=1)[:, ::-1]
    chosen = np.searchsorted(levels[:-1], role.size * (window.low + shares * (window.high - window.low)))
    return np.array([np.bincount(unit, minlength=len(levels)) for unit in chosen.T]) / len(chosen)


def _spread(role: Role, random: np.random.Generator) -> Array:
    """Uniform numbers, one in each equal part of the range, which makes a turn far less noisy."""
    parts = random.permuted(np.tile(np.arange(_VALUES_A_TURN), (role.draws, 1)), axis=1).T
    shares: Array = (parts + random.random(parts.shape)) / _VALUES_A_TURN
    return shares


def _best_levels(values: Array, curves: Curves) -> Array:
    """For each row of values, the never-rising levels with the largest expected payoff. Found from the last unit up."""
    totals: list[Array] = []
    for unit in reversed(range(values.shape[1])):
        own = np.stack([values[:, unit], np.full(len(values), -1.0)], axis=1)
        total = own @ np.stack([curves.chance[unit], curves.cost[unit]])
        totals.append(total + np.maximum.accumulate(totals[-1], axis=1) if totals else total)
    chosen = [totals.pop().argmax(axis=1)]
    while totals:
        allowed = np.arange(curves.chance.shape[1]) <= chosen[-1][:, None]
        chosen.append(np.where(allowed, totals.pop(), -np.inf).argmax(axis=1))
    return np.stack(chosen, axis=1)


def _best_bids(values: Array, levels: Array, curves: Curves) -> Array:
    """With one unit, a best bid that is not the value is placed between the levels, at the top of a parabola."""
    chosen = _best_levels(values, curves)
    bids: Array = levels[chosen]
    if values.shape[1] > 1:
        return bids
    around = np.clip(chosen, 3, len(levels) - 2) + np.arange(-1, 2)
    (left, middle, right), near = (values * curves.chance[0, around] - curves.cost[0, around]).T, levels[around].T
    bend, step = 2 * middle - left - right, near[2] - near[1]
    smooth = (chosen[:, 0] == around[:, 1]) & (bend > 0) & np.isclose(near[1] - near[0], step)
    smooth &= ~np.isclose(bids[:, 0], values[:, 0])
    shift = np.divide(right - left, 2 * bend, out=np.zeros(len(values)), where=smooth)
    bids[:, 0] += np.clip(shift, -0.5, 0.5) * step
    return bids
