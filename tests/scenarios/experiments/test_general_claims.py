"""Where the manual's general claims stop being true, and the conditions under which they hold."""

import json

import pytest
from hypothesis import given

from scenarios import Scenario, load, lp, run
from scenarios.runs.setup import set_up
from tests.brute import Brute
from tests.markets import from_anywhere, inline, payments, shared, substitutes, unit_priced


def talk(source, mechanism, changes=None):
    return run(load(source, changes), "inline", mechanism=mechanism).communication


def wanting(name, *packages):
    return {"name": name, "packages": [{"goods": dict.fromkeys(goods, 1), "value": value} for goods, value in packages]}


def items(goods):
    return {good: {"supply": 1} for good in goods}


def forever(answer):
    return {"kind": "script", "answers": [answer], "then": "last"}


@pytest.mark.parametrize(
    ("start", "premium", "queries"),
    [(3.5, 16, [160, 1250, 160]), (3.5, 13, [120, 554, 120]), (1.5, 14, [144, 662, 256]), (1.5, 16, [32, 158, 48])],
)
def test_the_saving_on_the_tender_depends_on_the_start_and_the_premium(start, premium, queries):
    changes = {"auction.start": start, "goods.weak.premium": premium}
    assert [talk("bank-of-england", name, changes).queries for name in ("uce", "parallel", "sequential")] == queries


def test_on_substitutes_sequential_answers_fewer_lines_in_more_queries():
    one_path, sequential = (talk("regional-spectrum", name) for name in ("uce", "sequential"))
    assert sequential.answers < one_path.answers
    assert sequential.queries > one_path.queries


@given(from_anywhere(unit_priced(2)))
def test_a_tick_a_round_merged_answers_the_same_lines(data):
    one_path, merged = (inline(data, increment=1, mechanism=name).communication for name in ("uce", "merged"))
    assert one_path.answers == merged.answers


def test_with_ranges_merged_can_answer_fewer_lines():
    one_path, merged = (talk("spectrum", name, {"auction.increment": 10}) for name in ("uce", "merged"))
    assert merged.answers < one_path.answers


@given(shared(2))
def test_from_the_reserve_clinching_asks_no_more_than_one_path(data):
    one_path, clinching = (inline(data, mechanism=name).communication for name in ("uce", "clinching"))
    assert clinching.queries <= one_path.queries


@given(from_anywhere(substitutes(2)))
def test_on_substitutes_the_increment_changes_no_outcome(data):
    by_ticks, by_ranges = (inline(data, increment=increment) for increment in (1, 4))
    Brute(data).assert_vickrey(by_ranges)
    assert [row.bundle for row in by_ranges.bidders] == [row.bundle for row in by_ticks.bidders]


def test_a_ceiling_that_is_too_high_saves_rounds_and_reveals_values():
    fitting, high = (run(load("spectrum", {"auction.ceiling": top}), "inline") for top in (100, 100_000))
    assert payments(high) == payments(fitting)
    assert (high.rounds, high.revealed) == (1, 1)
    assert fitting.rounds > 1 > fitting.revealed


def test_the_lot_shows_that_some_quantity_has_a_fraction():
    def lot(quantity):
        bidders = [{"name": "A", "bids": [{"quantity": quantity, "value": 5}]}, {"name": "B", "values": [3]}]
        data = {"supply": 2, "auction": {"tick": 1, "mechanism": "uce"}, "bidders": bidders}
        return str(set_up(Scenario.model_validate(data)).terms.market.lot)

    assert (lot(1), lot(1.5)) == ("1", "0.1")


def test_a_lone_bidder_gains_where_truthful_rivals_are_held_and_none_is_excluded():
    def played(strategy):
        bidders = [{"name": "A", "values": [5]}, {"name": "X", "values": [3], "strategy": strategy}]
        activity = {"rule": "points", "on_violation": "hold"}
        return inline({"supply": 1, "activity": activity, "bidders": bidders}, start=6)

    sly = played({"kind": "misreport", "values": [7]})
    assert (sly.bidder("X").payoff, played("truthful").bidder("X").payoff) == (3, 0)
    assert not any(row.excluded for row in sly.bidders)


def test_points_flags_the_raiser_and_spares_a_truthful_bidder_in_its_place():
    def flagged(strategy):
        changes = {"auction.start": 130, "activity.rule": "points", "activity.on_violation": "warn"}
        result = run(load("spectrum", changes | {"bidders.E.strategy": strategy}), "inline")
        return "E" in {found.bidder for found in result.violations}

    assert (flagged("raiser"), flagged("truthful")) == (True, False)


TWO_STALLERS = {
    "supply": 2,
    "bidders": [{"name": name, "values": [1], "strategy": forever(2)} for name in "XY"],
}
ONE_ON_ONE_GOOD = {
    "goods": items("ab"),
    "bidders": [
        {"name": "A", "bids": [{"quantity": 1, "values": {"a": 5}}]},
        {"name": "X", "bids": [{"quantity": 1, "values": {"a": 1}}], "strategy": forever({"a": 2})},
    ],
}


@pytest.mark.parametrize("data", [TWO_STALLERS, ONE_ON_ONE_GOOD])
@pytest.mark.parametrize("rule", ["envelope", {"kind": "points", "eligibility": 2}])
def test_bids_within_a_cap_at_the_supply_can_keep_the_auction_open(data, rule):
    result = inline(data | {"cap": 2, "activity": {"rule": rule}}, max_rounds=30)
    assert (result.status, result.violations) == ("no_convergence", ())


@pytest.mark.parametrize(("strategy", "won"), [("truthful", [1, 1]), ("single", [2, 0])])
def test_a_tie_rule_needs_the_bidders_to_report_the_tie(strategy, won):
    bidders = [{"name": "A", "values": [3, 2]}, {"name": "B", "values": [2]}]
    result = inline({"supply": 2, "bidders": [own | {"strategy": strategy} for own in bidders]}, ties="last")
    assert [row.bundle["units"] for row in result.bidders] == won
    assert (result.tie is not None) == (strategy == "truthful")


@pytest.mark.parametrize(("mechanism", "sold"), [("uce", 1), ("sealed", 1), ("primal-dual", 0)])
def test_a_unit_bid_at_the_reserve_is_traded_unless_bids_are_for_bundles(mechanism, sold):
    result = inline({"supply": 1, "reserve": 5, "bidders": [{"name": "A", "values": [5]}]}, mechanism=mechanism)
    assert result.bidders[0].bundle["units"] == sold


def test_whole_ticks_can_leave_a_gap_where_item_prices_clear():
    bidders = [{"name": name, "packages": [{"goods": {"a": 2}, "value": 3}]} for name in "AB"]
    data = {"goods": {"a": {"supply": 2}}, "bidders": bidders}
    assert lp(Scenario.model_validate(data), "linear").integral
    assert [inline(data, mechanism="primal-dual", tick=tick).gaps[0].gap for tick in (1, 0.5)] == [1, 0]


def test_bundle_prices_that_are_the_same_for_all_can_leave_a_gap():
    bidders = [wanting("A", ("ab", 6)), wanting("B", ("b", 1)), wanting("C", ("a", 5), ("b", 3))]
    data = {"goods": items("ab"), "bidders": bidders}
    scenario = Scenario.model_validate(data)
    for embedding, clears in (("nonlinear", False), ("personalized-nonlinear", True)):
        result = inline(data, mechanism="primal-dual", embedding=embedding)
        Brute(data).assert_vickrey(result)
        assert lp(scenario, embedding).integral == (result.gaps[0].gap == 0) == clears


def test_item_prices_can_clear_the_main_economy_and_not_be_universal():
    bidders = [wanting("A", ("b", 4)), wanting("B", ("ab", 3)), wanting("C", ("a", 3), ("b", 4))]
    found = lp(Scenario.model_validate({"goods": items("ab"), "bidders": bidders}), "linear")
    assert [economy.relaxed - economy.welfare for economy in found.economies] == [0, 1, 0, 0]
    assert not found.integral


def test_the_best_item_prices_are_not_called_universal_where_none_are(uce):
    words = ("lp", "no-item-prices", "--prices", "1.5,0,1.5")
    assert uce(*words).out.startswith("Slack 0: these prices are not universal.")
    assert json.loads(uce(*words, "--json").out)["universal"] is False
