"""A rare market that is priced at a far reserve can decide a mean, and most samples show no sign of it."""

import json

import numpy as np
import pytest

from scenarios import Scenario, figures, stress, sweep
from scenarios.experiments.estimates import RARE, mean
from scenarios.experiments.far_reserve import FAR_RESERVE, reserve_jump
from scenarios.experiments.sweep_result import difference, estimate
from scenarios.model.generators import largest

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

SIX = {"kind": "one-good", "bidders": 6, "bids": 1, "max_quantity": 10}


def market(reserve, supply=14, generator=SIX, side="buy"):
    data = {"side": side, "reserve": reserve, "supply": supply, "generator": generator, "seed": 1}
    return Scenario.model_validate(data | {"auction": {"mechanism": "sealed"}})


def vickrey_spending(draws, reserve, supply, bidders=6, most=10):
    random = np.random.default_rng(0)
    costs, units = np.sort(random.uniform(0, 100, (draws, bidders))), random.integers(1, most + 1, (draws, bidders))

    def cheapest(offered):
        bought = np.diff(np.minimum(offered.cumsum(1), supply), prepend=0)
        return (bought * costs).sum(1), reserve * (supply - bought.sum(1))

    paid, short = cheapest(units)
    return paid + sum(sum(cheapest(units * (np.arange(bidders) != k))) - paid - short for k in range(bidders))


@pytest.mark.parametrize(
    ("reserve", "supply", "bidders", "most"),
    [(1000, 14, 6, 10), (10_000, 12, 6, 10), (400, 12, 6, 10), (1000, 5, 5, 3), (400, 5, 5, 2)],
)
def test_few_unmarked_intervals_miss(reserve, supply, bidders, most):
    spending = vickrey_spending(40_000, reserve, supply, bidders, most)
    jump = reserve_jump(market(reserve, supply, SIX | {"bidders": bidders, "max_quantity": most}), 0)
    assert spending.max() == pytest.approx(100 * supply + jump)
    found = [mean(list(sample), jump=jump) for sample in spending[:12_000].reshape(-1, 40)]
    assert np.mean([not own.rough and not own.low <= spending.mean() <= own.high for own in found]) < 0.08


def test_a_sample_without_the_rare_market_is_marked():
    swept = sweep(market(1000), {"auction.mechanism": ["sealed", "pay-as-bid"]}, "inline", seeds=40)
    vickrey, as_bid = swept.points()
    spending = estimate(vickrey, "revenue")
    assert spending.high < vickrey_spending(40_000, 1000, 14).mean()
    assert not mean([float(row["revenue"]) for row in vickrey]).rough
    assert (spending.rough, difference(as_bid, vickrey, "revenue").rough) == (True, True)
    assert {RARE, FAR_RESERVE} <= set(swept.tables()[0].notes)
    drawn = figures(swept, measures=["revenue", "rounds"])["curves"]
    assert "too narrow: Spending." in " ".join(drawn.get_supxlabel().split())


@pytest.mark.parametrize(
    ("scenario", "jump"),
    [
        (market(1000), 14 * 900),
        (market(1000, supply=6), 6 * 900),
        (market(1000, supply=5).changed({"network.loss": 0.01}), 5 * 900),
        (market(-1000, side="sell"), 14 * 1000),
        (market(200), 0),
        (market(0, side="sell"), 0),
        (market(1000, supply=5), 0),
        (market(1000, 5, SIX | {"strategies": {"reduction": 0.5}}), 5 * 900),
        (market(45, 2400, {"kind": "tender", "bidders": 5}), 5 * 400 * (45 - 3.3)),
    ],
)
def test_a_reserve_counts_only_if_it_is_far_and_can_set_the_price(scenario, jump):
    swept = sweep(scenario, {}, "inline", seeds=1)
    assert json.loads(swept.runs[0]["ceilings"]).get("jump", 0) == pytest.approx(jump)
    assert (FAR_RESERVE in swept.caveats()) == bool(jump)


@pytest.mark.parametrize("kind", ["one-good", "tender", "matching"])
def test_every_bidder_bids_for_the_units_that_are_counted_on(kind):
    scenario = Scenario.model_validate({"generator": {"kind": kind, "bidders": 200, "bids": 2, "max_quantity": 2}})
    limits, bidders = largest(scenario.generator), scenario.resolved().bidders
    assert min(sum(bid.quantity for bid in bidder.bids) for bidder in bidders) >= limits.sure > 0
    if limits.cheap:
        assert max(min(bid.values.values()) for bidder in bidders for bid in bidder.bids) == limits.cheap


def test_a_stress_test_marks_its_money_too():
    options = {"rules": ["none"], "strategies": ["shading"], "mechanisms": ["sealed"], "markets": 20}
    near, far = (stress(market(reserve, 8), "inline", **options) for reserve in (100, 10_000))
    assert (FAR_RESERVE in near.caveats(), FAR_RESERVE in far.caveats()) == (False, True)
    assert all(own.rough for own in (far.cells[0].gain, far.cells[0].harm, far.cells[0].lost_revenue))
    assert RARE in near.tables()[-1].notes
