"""Rounds that cover a range of prices."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctioneer.mechanisms import mechanisms_for
from auctioneer.mechanisms.price_paths.price_ranges import MOST_CHANGES
from auctioneer.round_loop import RoundLoop
from scenarios import Scenario, load, run, verify
from scenarios.runs.setup import set_up
from tests.auctioneer.test_vickrey import VARIANTS, assert_exact, label
from tests.markets import any_market, from_anywhere, inline, payments, payoffs, revalued, shared, substitutes


def outcome(result):
    return [(row.bundle, row.payment, row.price) for row in result.bidders], sorted(
        (name or "", str(line.price)) for line in result.lines for name in (*[None] * line.main, *line.without)
    )


@pytest.mark.parametrize("auction", [*VARIANTS[:-1], {"mechanism": "clinching"}], ids=label)
@given(data=from_anywhere(shared(top=40), 50), increment=st.integers(2, 60))
def test_with_a_shared_supply_the_increment_changes_no_outcome(auction, data, increment):
    ranged = inline(data, increment=increment, **auction)
    assert_exact(data, ranged)
    assert outcome(ranged) == outcome(inline(data, **auction))


@given(from_anywhere(substitutes(top=25), 30), st.integers(2, 40), st.sampled_from(["uce", "parallel", "linear"]))
def test_long_steps_follow_the_same_path_as_ticks(data, increment, mechanism):
    ranged, ticked = (inline(data, increment=step, mechanism=mechanism) for step in (increment, 1))
    assert outcome(ranged) == outcome(ticked)
    assert ranged.rounds <= ticked.rounds


@pytest.mark.parametrize("mechanism", ["uce", "clinching"])
@given(data=from_anywhere(shared(top=40), 50))
def test_a_range_with_more_changes_than_a_report_may_list_goes_on_next_round(mechanism, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(MOST_CHANGES, "shared", 2)
        assert_exact(data, inline(data, increment=100, mechanism=mechanism))


@pytest.mark.parametrize(("ceiling", "most_rounds"), [(None, 200), (10**7, 150)])
@pytest.mark.parametrize("start", [0, 10**7])
@pytest.mark.parametrize("mechanism", ["uce", "parallel", "clinching"])
def test_ten_million_in_cents_clears_exactly_in_few_rounds(mechanism, start, ceiling, most_rounds, tmp_path):
    market = {"supply": 2 if start == 0 else 20, "generator": {"kind": "one-good", "max_value": 10**7, "places": 2}}
    scenario = Scenario.model_validate(
        market | {"auction": {"mechanism": mechanism, "start": start, "ceiling": ceiling}}
    )
    result = run(scenario, "inline", out=tmp_path)
    assert (result.tick, len(result.bidders)) == (Decimal("0.01"), 8)
    assert result.rounds <= most_rounds
    assert payments(result) == payments(run(scenario, "inline", mechanism="sealed"))
    assert verify(tmp_path).revenue == result.revenue


def test_substitutes_in_cents_clear_in_few_rounds():
    data = {"generator": {"kind": "regional", "bidders": 5, "goods": 3, "max_value": 10**7, "places": 2}}
    result = inline(data)
    assert payoffs(result) == payoffs(inline(data, mechanism="sealed"))
    assert result.rounds <= 200
    assert inline(data, ceiling=10**7).rounds <= 150


@pytest.mark.parametrize("second", [0, 99, 100])
def test_auto_is_a_tick_a_round_at_first(second):
    bidders = [{"name": "A", "values": [10**6]}, {"name": "B", "values": [second]}]
    assert inline({"supply": 1, "bidders": bidders}).rounds == second + 1


@pytest.mark.parametrize("ceiling", [1, 50, 10**12])
def test_a_wrong_ceiling_costs_rounds_and_nothing_else(ceiling):
    bidders = [{"name": "A", "values": [10**6]}, {"name": "B", "values": [765_432]}]
    assert payments(inline({"supply": 1, "bidders": bidders}, ceiling=ceiling)) == [765_432, 0]


@given(
    from_anywhere(any_market()),
    st.sampled_from(["uce", "parallel", "sequential", "linear", "primal-dual", "sealed"]),
    st.sampled_from([{}, {"increment": 7}, {"ceiling": 5000}]),
    st.sampled_from([3, 101, 10**9]),
)
def test_the_terms_and_first_quotes_do_not_depend_on_the_values(data, mechanism, pace, factor):
    if "packages" in data["bidders"][0]:
        mechanism, data, pace = (
            mechanism if mechanism in mechanisms_for("packages") else "uce",
            data | {"auction": {}},
            {},
        )
        factor = min(factor, 101)
    data = data | {"auction": data["auction"] | pace | {"mechanism": mechanism, "tick": 1}}
    others = revalued(data, lambda value, _: value * factor + 1)["bidders"]
    first, second = (set_up(Scenario.model_validate(own)).terms for own in (data, data | {"bidders": others}))
    assert first == second
    assert [query.data for query in RoundLoop(first).start()] == [query.data for query in RoundLoop(second).start()]


def test_a_larger_increment_trades_rounds_for_values_revealed():
    fine, coarse = (run(load("spectrum", {"auction.increment": step}), "inline") for step in (1, 120))
    assert (fine.rounds, coarse.rounds) == (86, 1)
    assert (fine.revealed, coarse.revealed) == (10 / 15, 12 / 15)


@pytest.mark.parametrize(
    "changes",
    [
        {"bidders.A.strategy": {"kind": "budget", "limit": 100_000}},
        {"auction": {"mechanism": "clinching", "start": 5000}},
    ],
)
def test_auto_ignores_amounts_that_no_price_will_reach(changes):
    assert run(load("spectrum", changes), "inline").rounds == 86
