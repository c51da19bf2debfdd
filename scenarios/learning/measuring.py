"""Measures bid functions on fresh draws."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.stats import t

from bidders.bid_table import NO_BID, Array, BidTable
from scenarios.experiments.estimates import Estimate, mean
from scenarios.learning import replies
from scenarios.learning.draws import BATCHES, Sample, all_bids, even, placed, sample, seats_tried
from scenarios.learning.games import Game, Role
from scenarios.learning.payment_gap import payment_gap
from scenarios.learning.setting import Setting

# Best replies are found for so many values in each batch.
_OWN_VALUES = 256
# The auctions in which the bids of two grids are compared.
_COMPARED = 2**16
# A payment counts as at least this share of what competition can move, since it may be 0.
_LEAST_PAYMENT = 0.01
# The gap in the payments is measured on up to so many samples, until its interval is this narrow.
_GAP_SAMPLES = 10
_GAP_HALF = 0.003
# With so few draws unlike the others, a mean may be too skewed for its interval.
_RARE = 1000


class Measures(NamedTuple):
    """In the user's amounts. `regret` is the largest of any seat, and `share_of_payoff` the most that one forgoes.

    The next three are shares of what is at stake: the upper end of the regret, the change from the rougher grid, and by
    how much the revenue exceeds what an equilibrium with these winners must have.
    """

    revenue: Estimate
    efficiency: Estimate
    regret: Estimate
    share_of_payoff: float
    share_of_stake: float
    drift: float
    payment_gap: Estimate
    auctions: int


class Totals(NamedTuple):
    """By auction. `goods` and `payments` are also by bidder."""

    goods: Array
    payments: Array
    welfare: Array


def measure(setting: Setting, tables: Sequence[BidTable], rough: Sequence[BidTable], seed: Sequence[int]) -> Measures:
    """`rough` was learnt on a grid half as fine as `tables`."""
    game, random, tick = setting.game, np.random.default_rng(seed), float(setting.market.tick)
    seen, fresh = sample(setting, tables, random), sample(setting, tables, random)
    totals = _totals(setting, seen)
    most = _totals(setting, seen._replace(bids=np.where(seen.values < game.lowest, NO_BID, seen.values))).welfare
    spread, revenue = _spread(game, seen.bids) * tick, totals.payments.sum(axis=1)
    stake = _stake(revenue.mean(), spread * totals.goods.sum(axis=1).mean())
    regrets, of_payoff, of_stake, tried = [], [], [], seats_tried(setting)
    for k, seat in tried:
        payoffs, fitted, others = _gains(game, game.roles[k], tables[k], seat, seen, fresh, random) * tick
        regrets.append(regret := _regret(fitted, others, len(tried)))
        payoff = max(payoffs.mean(), 0) + regret.mean
        own = _stake(totals.payments[:, seat].mean(), spread * totals.goods[:, seat].mean())
        of_payoff.append(_share(regret.mean, payoff))
        of_stake.append(_share(regret.high or 0, min(payoff, own)))
    largest = Estimate(**{part: max(getattr(own, part) for own in regrets) for part in ("mean", "low", "high")})
    # Best replies at every value have no gap. It would only show the rounding of the values between theirs.
    gap = _gap(setting, tables, fresh, stake, random) if stake and largest.high else Estimate(mean=0, low=0, high=0)
    return Measures(
        revenue=_mean(revenue, least=0 if revenue.min() >= 0 else -inf),
        efficiency=_ratio(totals.welfare, most),
        regret=largest,
        share_of_payoff=max(of_payoff),
        share_of_stake=max(of_stake),
        drift=_share(_drift(setting, seen.part(slice(_COMPARED)), rough), stake),
        payment_gap=gap,
        auctions=len(revenue),
    )


def _totals(setting: Setting, drawn: Sample) -> Totals:
    game, market, tick = setting.game, setting.market, float(setting.market.tick)
    won, paid = game.outcomes(drawn.bids, drawn.favour)
    goods = won.sum(axis=2) * np.array([role.size for role in game.roles for _ in role.seats])
    payments = (goods * float(setting.reserve / market.tick) + market.sign * paid) * tick
    return Totals(goods, payments, (drawn.values * won).sum(axis=(1, 2)) * tick)


def _spread(game: Game, bids: Array) -> float:
    """How far competition can move the price of a good: the range of the values, or of most bids if that is wider."""
    low, high = game.roles[0].span
    return float(max(high - low, *np.ptp(np.quantile(bids[:4096, 0], [0.05, 0.95], axis=0), axis=0)))


def _stake(payment: float, movable: float) -> float:
    """What errors are measured against. A payment that is mostly a far reserve would excuse any error."""
    return float(np.clip(abs(payment), _LEAST_PAYMENT * movable, movable))


def _share(part: float, whole: float) -> float:
    return float(part / whole if whole else part > 0)


def _drift(setting: Setting, drawn: Sample, rough: Sequence[BidTable]) -> float:
    """The larger change in the mean revenue and in the mean welfare, on the same draws."""
    after = _totals(setting, drawn)
    before = _totals(setting, drawn._replace(bids=all_bids(setting.game, rough, drawn.values)))
    changes = (after.payments - before.payments).sum(axis=1), after.welfare - before.welfare
    return max(abs(float(own.mean())) for own in changes)


def _gap(
    setting: Setting, tables: Sequence[BidTable], first: Sample, stake: float, random: np.random.Generator
) -> Estimate:
    scale, gaps = setting.market.sign * float(setting.market.tick) / stake, []
    for count in range(_GAP_SAMPLES):
        drawn = sample(setting, tables, random) if count else first
        gaps += [scale * payment_gap(setting, tables, rivals, random) for rivals in drawn.batches()]
        if _half(np.array(gaps)) <= _GAP_HALF:
            break
    return _mean(np.array(gaps))


def _gains(
    game: Game, role: Role, table: BidTable, seat: int, seen: Sample, fresh: Sample, random: np.random.Generator
) -> Array:
    """By batch, in ticks: the seat's payoff, and what its best reply to `seen` gains there and against `fresh` bids."""
    values = np.concatenate([role.values(even(_OWN_VALUES, role.draws, random)) for _ in range(BATCHES)])
    bids, units = placed(game, table, values), replies.units_of(game, seen.bids, seen.favour, seat)
    best = replies.best_bids(units, values, bids)
    fitted, found = replies.payoffs(units, values, best) - replies.payoffs(units, values, bids), []
    for rivals, own in zip(fresh.batches(), np.split(np.arange(len(values)), BATCHES), strict=True):
        units = replies.units_of(game, rivals.bids, rivals.favour, seat)
        payoff, other = (replies.payoffs(units, values[own], tried[own]) for tried in (bids, best))
        found.append((payoff.mean(), fitted[own].mean(), (other - payoff).mean()))
    return np.array(found).T


def _regret(fitted: Array, others: Array, seats: int) -> Estimate:
    """A reply gains too much against the bids that it was fitted to, and too little against others.

    So the first gives the estimate and the upper end, and the second the lower end, which allows for the choice of the
    largest of several seats. The rivals' part of the error shows only in the second, where each batch has its own.
    """
    high = fitted.mean() + max(_half(fitted), _half(others))
    low = others.mean() - _half(others, 0.025 / seats)
    return Estimate(mean=fitted.mean(), low=np.clip(low, 0, fitted.mean()), high=high)


def _half(samples: Array, tail: float = 0.025) -> float:
    return float(t.isf(tail, len(samples) - 1) * samples.std(ddof=1) / len(samples) ** 0.5)


def _mean(samples: Array, least: float = -inf) -> Estimate:
    if np.count_nonzero(samples != np.median(samples)) < _RARE and (found := mean(samples.tolist(), least)):
        return found
    centre, half = samples.mean(), _half(samples)
    return Estimate(mean=centre, low=max(centre - half, least), high=centre + half)


def _ratio(reached: Array, most: Array) -> Estimate:
    """Of the two means, with an interval by the delta method."""
    if (reached == most).all():
        return Estimate(mean=1, low=1, high=1)
    ratio = float(reached.mean() / most.mean())
    found = _mean(ratio + (reached - ratio * most) / most.mean())
    rough = np.count_nonzero(reached != most) < _RARE
    return Estimate(mean=ratio, low=max(found.low or 0, 0), high=min(found.high or 1, 1), rough=rough)
