"""The strategies that go by total demand, each against its description."""

from math import ceil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import Scenario, load, run, stress
from tests.markets import from_anywhere, inline, one_good, payments, payoffs, unit_priced, with_strategy

CLOCKS = ["linear", "clinching", "uce", "parallel"]


def market(supply, *bidders, **auction):
    rows = [{"name": name, "values": own[0], "strategy": own[1]} for name, own in zip("ABCD", bidders, strict=False)]
    return {"supply": supply, "bidders": rows, "auction": {"disclosure": "exact"} | auction}


def wanted(result, name):
    """The least that it demands in the main economy, round by round."""
    return [line.demand[name].lo for line in result.trace if line.main and name in line.demand]


def true_demand(bidder, price):
    return sum(value > price for value in bidder["values"])


@given(one_good(fewest=2), st.sampled_from(CLOCKS))
def test_tacit_gives_up_its_share_of_the_excess_once(data, mechanism):
    result = inline(with_strategy(data, 0, "tacit"), trace=True, mechanism=mechanism, disclosure="exact")
    own, *_ = demands = [true_demand(bidder, data["reserve"]) for bidder in data["bidders"]]
    excess = sum(demands) - data["supply"]
    kept = max(1, own - ceil(own * excess / sum(demands))) if excess > 0 else own
    truth = [true_demand(data["bidders"][0], data["reserve"] + k) for k in range(len(wanted(result, "A")))]
    assert wanted(result, "A") == [own, *(min(kept, units) for units in truth[1:])]


@pytest.mark.parametrize("mechanism", [*CLOCKS, "clock"])
def test_tacit_bidders_end_the_auction_a_tick_over_the_reserve(mechanism):
    data = market(6, ([9] * 6, "tacit"), ([8] * 4, "tacit"), ([7] * 2, "tacit"), mechanism=mechanism)
    result = inline(data)
    assert ([row.bundle["units"] for row in result.bidders], result.clearing_prices) == ([3, 2, 1], {"units": 1})
    assert inline(data, disclosure="none").clearing_prices == {"units": 8}


def test_tacit_goes_by_what_it_is_sure_of():
    def cut(strategy, **auction):
        return wanted(inline(market(4, ([9] * 6, strategy), ([5] * 4, "truthful"), **auction), trace=True), "A")[:4]

    assert cut("tacit") == [6, 2, 2, 2]
    assert cut("tacit", disclosure="sign") == [6, 4, 4, 4]
    assert cut("tacit", disclosure="band", band=4) == [6, 2, 2, 2]
    assert cut({"kind": "tacit", "times": 2}) == [6, 2, 1, 1]
    assert cut({"kind": "tacit", "within": 6}) == [6, 2, 2, 2]
    assert cut({"kind": "tacit", "within": 6}, disclosure="band", band=4) == [6] * 4
    assert cut({"kind": "tacit", "within": 99}, disclosure="sign") == [6] * 4


@pytest.mark.parametrize("mechanism", ["clinching", "uce"])
def test_with_totals_the_truth_is_not_dominant(mechanism):
    """The rival wants two up to 20, but settles for one on seeing that A does."""

    def payoff(strategy, **auction):
        rival = ([20, 20], {"kind": "tacit", "within": 1})
        return payoffs(inline(market(2, ([10, 10], strategy), rival, mechanism=mechanism, **auction)))[0]

    assert (payoff("truthful"), payoff("reduction"), payoff("reduction", disclosure="none")) == (0, 9, 0)


@given(
    from_anywhere(unit_priced(fewest=2)),
    st.sampled_from(["uce", "linear", "parallel", "merged", "sequential"]),
    st.lists(
        st.sampled_from(["tacit", {"kind": "tacit", "times": 9}, "squeezer", {"kind": "squeezer", "margin": 0}]),
        min_size=2,
        max_size=2,
    ),
    st.sampled_from([1, 3]),
    st.sampled_from([{}, {"latency": {"kind": "uniform", "low": 0, "high": 1}}]),
)
def test_tacit_and_squeezer_always_bid_by_some_valuation(data, mechanism, strategies, increment, network):
    data = with_strategy(with_strategy(data, 0, strategies[0]), 1, strategies[1]) | {"network": network}
    result = inline(data, mechanism=mechanism, disclosure="exact", increment=increment)
    assert (result.status, result.violations) == ("cleared", ())


def test_trigger_is_modest_until_the_total_shows_that_others_are_not():
    def run_with(rival, own="trigger", rule="none", **auction):
        data = market(2, ([10, 10], own), ([6, 6], rival), mechanism="linear", **auction)
        return inline(data | {"activity": {"rule": rule}, "auction": data["auction"] | {"max_rounds": 20}}, trace=True)

    assert (payments(run_with("trigger")), run_with("trigger").rounds) == ([0, 0], 1)
    assert wanted(run_with("truthful"), "A") == wanted(run_with("truthful", disclosure="sign"), "A") == [1] + [2] * 6
    assert wanted(run_with("truthful", disclosure="none"), "A") == [1] * 7
    assert wanted(run_with("truthful", {"kind": "trigger", "tolerance": 1}), "A") == [1] * 7
    spiteful = inline(
        market(2, ([4, 4], {"kind": "trigger", "factor": 2}), ([9, 9], "truthful")) | {"activity": {"rule": "none"}},
        mechanism="linear",
    )
    assert payments(spiteful) == [0, 16]
    for rule in ("envelope", "points", "monotone", "garp"):
        assert [(own.bidder, own.round) for own in run_with("truthful", rule=rule).violations] == [("A", 2)]


@given(one_good(fewest=2), st.sampled_from(CLOCKS), st.integers(0, 2))
def test_the_squeezer_keeps_unwanted_units_just_while_the_excess_covers_them(data, mechanism, margin):
    squeezing = with_strategy(data, 0, {"kind": "squeezer", "margin": margin})
    asked = wanted(inline(squeezing, trace=True, mechanism=mechanism, disclosure="exact"), "A")
    own, *rivals = data["bidders"]
    for step, units in enumerate(asked[1:], 1):
        price = data["reserve"] + step
        excess = sum(true_demand(rival, price - 1) for rival in rivals) + true_demand(own, price) - data["supply"]
        keeps = excess >= margin and price < 2 * own["values"][0]
        assert units == (asked[step - 1] if keeps else true_demand(own, price))


def test_the_squeezer_raises_vickrey_payments_and_needs_more_than_the_sign():
    def paid(policy):
        return payments(
            run(load("spectrum", {"bidders.E.strategy": "squeezer", "auction.disclosure": policy}), "inline")
        )

    assert paid("sign") == [225, 0, 160, 0, 0]
    # D leaves at 85, and E a tick later.
    assert paid("exact") == [3 * 86, 0, 2 * 86, 0, 0]


def test_the_squeezer_can_be_left_with_what_it_does_not_want():
    result = inline(market(2, ([3], "squeezer"), ([5, 5], "truthful"), ([5], "truthful")))
    assert payoffs(result)[0] == -2


def test_squeezers_cannot_keep_each_other_in_for_ever():
    result = inline(market(1, *[([value, value], "squeezer") for value in (3, 4, 5)], mechanism="linear"))
    # B reaches its limit at 8, and C lets go a tick later.
    assert (result.status, result.clearing_prices) == ("cleared", {"units": 9})


def test_stress_plays_them_wherever_totals_are_told():
    def played(scenario=None, **options):
        test = stress(scenario, "inline", rules=["envelope"], mechanisms=["uce"], markets=1, **options)
        return test, {(cell.strategy, cell.disclosure) for cell in test.cells if cell.strategy in ("tacit", "spite")}

    assert played()[1] == {("tacit", "exact"), ("spite", "exact")}
    small = Scenario.model_validate(market(2, ([4, 4], "truthful"), ([3], "truthful"), disclosure="none", band=2))
    test, cells = played(small, disclosures=["none", "band"])
    assert cells == {("tacit", "band"), ("spite", "none"), ("spite", "band")}
    assert list(test.groups()) == ["uce, told none", "uce, told band"]
    assert [row["disclosure"] for row in test.rows() if row["strategy"] == "spite"] == ["none", "band"]
    assert "told nothing of total demand (none); total demand in bands of 2 (band)" in str(test)
    assert ("Left out: tacit" in str(test), test.warnings) == (True, ())
