"""The search for best replies, against playing every bid through the outcome rules."""

from itertools import combinations_with_replacement

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bidders.bid_table import NO_BID
from scenarios.learning.games import LocalGlobal, OneGood
from scenarios.learning.replies import best_bids, payoffs, units_of

SEEDS = st.integers(0, 2**32)
FLOORS = st.sampled_from([0, 10**12])


def assert_best(game, bidders, units, floor, seed):
    random, amounts = np.random.default_rng(seed), [NO_BID, *range(floor + game.lowest, floor + 5)]
    bids = np.sort(random.choice(amounts, (12, bidders, units)))[..., ::-1]
    favour, seat = random.permuted(np.tile(np.arange(bidders), (12, 1)), axis=1), random.integers(bidders)
    values = np.sort(random.integers(floor, floor + 9, (5, units)))[:, ::-1]
    against, found = units_of(game, bids, favour, seat), []
    tried = {*amounts, game.lowest, *range(floor + 5, floor + (10 if units == 1 else 6))}
    for row in combinations_with_replacement(sorted(tried, reverse=True), units):
        bids[:, seat] = row
        won, paid = game.outcomes(bids, favour)
        found.append((values @ won[:, seat].sum(axis=0) - paid[:, seat].sum()) / 12)
        assert payoffs(against, values, np.tile(row, (5, 1))).tolist() == found[-1].tolist()
    best = best_bids(against, values, np.full_like(values, NO_BID))
    assert (np.diff(best) <= 0).all()
    assert payoffs(against, values, best).tolist() == np.max(found, axis=0).tolist()


@given(st.data(), st.sampled_from(["bid", "uniform", "vcg"]), st.sampled_from([1, 2, 3, 30]), FLOORS, SEEDS)
def test_one_good(data, rule, bidders, floor, seed):
    units, lowest = data.draw(st.integers(1, 3)), data.draw(st.integers(0, 1))
    assert_best(OneGood([], rule, lowest, data.draw(st.integers(1, bidders * units + 1))), bidders, units, floor, seed)


@given(st.sampled_from(["bid", "core", "core", "vcg"]), SEEDS)
def test_local_and_global(rule, seed):
    assert_best(LocalGlobal([], rule, 1), 3, 1, 0, seed)
