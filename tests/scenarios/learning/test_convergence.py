"""The checks, on bid functions whose faults are known."""

import numpy as np
import pytest

from bidders.bid_table import BidTable
from scenarios.learning import draws
from scenarios.learning.convergence import doubts
from scenarios.learning.games import OneGood
from scenarios.learning.measuring import measure
from scenarios.learning.setting import setting_of
from tests.markets import inline
from tests.scenarios.learning.priors import one_good

PAY_AS_BID = {"auction": {"mechanism": "pay-as-bid"}}


@pytest.fixture(autouse=True)
def small_samples_and_no_model(monkeypatch):
    monkeypatch.setattr(draws, "_MOST", 2**16)
    monkeypatch.setattr(OneGood, "curves", None)
    monkeypatch.setattr(OneGood, "chances", None)


def measured(scenario, bids, rough=None):
    """The functions take and give ticks beyond the reserve."""
    setting = setting_of(scenario)
    (role,) = setting.game.roles
    tables = [[BidTable(*role.span, 8, own(role.table_values(8)))] for own in (bids, rough or bids)]
    return measure(setting, *tables, [0])


@pytest.mark.parametrize(
    ("generator", "more"),
    [
        ({}, {}),
        ({"max_value": 3}, {"auction": {"ties": "random"}}),
        ({"places": 2}, {"side": "buy", "reserve": 10**10}),
    ],
)
def test_truthful_bids_have_exactly_no_regret_under_vickrey(generator, more):
    found = measured(one_good(4, 3, 5, generator, **more), lambda v: v)
    assert (found.regret.high, doubts(found)) == (0, [])


def test_regret_is_that_of_the_best_deviation_in_the_real_auction():
    """Values of 1, 2 and 3 have the chances 1/2, 1/3 and 1/6. B wins the ties, and so gains most."""
    chance = {1: 1 / 2, 2: 1 / 3, 3: 1 / 6}

    def payoff(value, bid):
        bidders = [[{"name": "A", "values": [rival]}, {"name": "B", "values": [bid]}] for rival in chance]
        rows = [inline({"supply": 1, "bidders": own}, mechanism="pay-as-bid").bidder("B") for own in bidders]
        return sum(
            p * float(value * row.bundle["units"] - row.payment) for p, row in zip(chance.values(), rows, strict=True)
        )

    best = sum(p * (max(payoff(value, bid) for bid in range(4)) - payoff(value, value)) for value, p in chance.items())
    found = measured(one_good(2, 1, 1, {"max_value": 3}, **PAY_AS_BID), lambda v: v)
    assert found.regret.low <= best <= found.regret.high
    assert doubts(found)


def test_a_far_reserve_hides_no_regret():
    """Against a rival who asks its cost, the best ask is halfway to the top cost, and gains 100 / 12 on average."""
    found = measured(one_good(2, 1, 1, {"places": 2}, side="buy", reserve=10_000, **PAY_AS_BID), lambda v: v)
    assert found.regret.low <= 100 / 12 <= found.regret.high < 8.5


def test_a_payoff_that_is_mostly_the_reserve_excuses_no_regret():
    """Each supplier is sure of one of three units, at the reserve. For a second it asks 30 more than it should."""
    scenario = one_good(2, 2, 3, {"places": 2}, side="buy", reserve=10_000, auction={"mechanism": "uce"})
    found = measured(scenario, lambda v: v - [0, 3000])
    assert found.share_of_payoff < 0.001
    assert "may still gain" in doubts(found)[0]


def test_an_exact_equilibrium_passes_with_a_regret_that_is_small_but_not_0():
    found = measured(one_good(2, 1, 1, **PAY_AS_BID), lambda v: v / 2)
    assert (doubts(found), found.regret.low) == ([], 0)
    assert 0 < found.regret.mean < 0.0003


def test_payments_that_are_off_fail_though_the_regret_is_small():
    found = measured(one_good(2, 1, 1, **PAY_AS_BID), lambda v: 0.49 * v)
    assert found.payment_gap.mean == pytest.approx(-1 / 49, abs=0.003)
    assert ["the payments" in own for own in doubts(found)] == [True]


def test_an_answer_that_moves_on_a_finer_grid_fails():
    found = measured(one_good(2, 1, 1, **PAY_AS_BID), lambda v: v / 2, lambda v: 0.495 * v)
    assert found.drift == pytest.approx(0.01, abs=0.0002)
    assert ["finer grid" in own for own in doubts(found)] == [True]


def test_a_rare_revenue_has_no_negative_end():
    """Only the top 0.4% of values round to a bid, so two bidders meet in about one auction of 20,000."""
    scenario = one_good(3, 1, 1, auction={"mechanism": "uce"})
    found = measured(scenario, lambda v: np.where(v == v.max(), 0.516, 0))
    assert 0 == found.revenue.low < found.revenue.mean
    assert found.revenue.rough
