"""Finds an equilibrium of pay-as-bid on one good, on a grid that has an equal share of all bids in each step.

There most bids crowd under the highest, so no even grid resolves them, and fictitious play circles. Here the levels are
ranks, and their amounts are unknowns. Each turn climbs from the lowest level, and makes each step so high that just
the right share of bids gains by taking it. What is left to learn is how each step's share splits between the units.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.stats import qmc

from bidders.bid_table import Array, BidTable
from protocol.progress import report_progress
from scenarios.learning.games import Effort, OneGood

_VALUES = 4096
# A turn moves so far towards the best responses, and the move is smoothed over this share of the grid.
_RATE = 0.1
_SMOOTHING = 0.03
# So much of each unit's bids is spread evenly, which gives every level some chance.
_SPREAD = 1e-6


class Climb(NamedTuple):
    """The amount and each unit's chance at each level, and the share of each unit's bids that decline each step."""

    amounts: Array
    chances: Array
    declining: Array


def learn_tables(game: OneGood, seed: int) -> tuple[list[BidTable], list[BidTable]]:
    """The table on a grid, and on one twice as fine."""
    return [_table(game, game.effort.halved, seed)], [_table(game, game.effort, seed)]


def _table(game: OneGood, effort: Effort, seed: int) -> BidTable:
    (role,), random = game.roles, np.random.default_rng(seed)
    # A bid for more units than there are cannot win.
    units = min(role.units, game.supply)
    values = role.unrounded(qmc.Sobol(role.draws, rng=random).random(_VALUES))[:, :units].T.copy()
    if role.draws == 1:
        values = role.unrounded((np.arange(16 * effort.bids)[:, None] + 0.5) / (16 * effort.bids)).T
    absent = (values < 0).mean(axis=1, keepdims=True)
    if (absent == 1).all():
        return BidTable(*role.span, effort.table, role.table_values(effort.table))
    middles = (np.arange(effort.bids) + 0.5) / effort.bids
    ranks = absent.mean() + (1 - absent.mean()) * middles
    # At first the units' bids lie a random way apart.
    lean = np.linspace(-1, 1, units + 2)[1:-1, None] * random.random() * middles * (1 - middles)
    under = absent + (1 - absent) * (middles + lean)
    for turn in range(effort.turns):
        report_progress("Learning", turn, effort.turns)
        climb = _climb(game, values, ranks, np.hstack([absent, (under[:, 1:] + under[:, :-1]) / 2, absent**0]))
        under = under + _RATE * _smoothed(climb.declining - under)
        under = np.clip(np.maximum.accumulate(under, axis=1), absent, 1)
    bids = np.zeros_like(rows := role.table_values(effort.table))
    bids[:, :units] = _best_bids(rows[:, :units].T, climb).T
    return game.table(role, effort.table, np.maximum(bids, game.lowest))


def _climb(game: OneGood, values: Array, ranks: Array, under: Array) -> Climb:
    (role,), (units, count) = game.roles, under.shape
    chances = game.chances(under + _SPREAD * (np.linspace(0, 1, count) - under))
    chances = np.maximum(np.maximum.accumulate(chances, axis=1), np.finfo(float).tiny)
    # Competition starts at the least value, unless a bidder is sure of a unit at any bid.
    amounts = np.full(count, role.span[0] * float(game.supply <= (game.bidders - 1) * units))
    declining = np.empty((units, count - 1))
    for level, rank in enumerate(ranks):
        worth = _step_worth(values - amounts[level], chances[:, level], chances[:, level + 1])
        place = int(rank * worth.size)
        step = np.partition(worth, place, axis=None)[place]
        below, equal = (worth < step).mean(axis=1), (worth == step).mean(axis=1)
        declining[:, level] = below + equal * (rank - below.mean()) / equal.mean()
        amounts[level + 1] = amounts[level] + max(step, 0)
    return Climb(amounts, chances, declining)


def _step_worth(margins: Array, here: Array, above: Array) -> Array:
    """The most by which each bid would rise, to win with the chance `above` in place of that `here`.

    No bid may pass the one before it. So this is an isotonic regression: a least of greatest means over runs of units.
    """
    gains, worth = margins * (above - here)[:, None], np.full(margins.shape, np.inf)
    for first in range(len(gains)):
        best = -np.inf
        for last in reversed(range(first, len(gains))):
            best = np.maximum(best, gains[first : last + 1].sum(axis=0) / above[first : last + 1].sum())
            np.minimum(worth[last], best, out=worth[last])
    return worth


def _smoothed(moves: Array) -> Array:
    count = moves.shape[1]
    pull = (_SMOOTHING * count) ** 2
    bands = np.repeat([[-pull], [1 + 2 * pull], [-pull]], count, axis=1)
    bands[1, [0, -1]] -= pull
    return solve_banded((1, 1), bands, moves.T).T


def _best_bids(values: Array, climb: Climb) -> Array:
    """A bid takes each step that is worth its height. It lies between the middles of the last and the next."""
    amounts, chances, _ = climb
    heights = np.diff(amounts)
    worth = [_step_worth(values - amounts[k], chances[:, k], chances[:, k + 1]) for k in range(len(heights))]
    # Relative to the height, which near the top is tiny.
    spare = np.stack(worth, axis=-1) / np.maximum(heights, 1e-12 * amounts[-1] + 1e-300) - 1
    taken = (spare > 0).sum(axis=-1, keepdims=True)
    after = np.clip(taken, 1, len(heights) - 1)
    last, following = np.take_along_axis(spare, after - 1, -1), np.take_along_axis(spare, after, -1)
    part = np.divide(last, last - following, out=taken - after + 0.5, where=last > following)
    places = (after - 0.5 + np.clip(part, -0.5, 1.5))[..., 0]
    bids: Array = np.minimum(np.interp(places, np.arange(len(amounts)), amounts), values)
    return np.minimum.accumulate(bids, axis=0)
