"""The policy `hold`, the rule `hybrid`, and dead ends."""

from itertools import product
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctioneer.asking.base import Asker
from auctioneer.enforcement import RuleCheck, RuleEnforcer
from auctioneer.holding import LineBid, NoBid, Refused, Search, nearest_reply
from auctioneer.mechanisms import MECHANISMS
from auctioneer.rules.base import Observation
from auctioneer.rules.menu import Menu
from bidders.participant import EDITION
from protocol.allowance import Allowance
from protocol.demand import Piece, dot
from protocol.market import Market
from protocol.plugins import Plugin
from scenarios import InputError, Scenario, load, resume, run, stress, verify
from scenarios.runs.setup import set_up
from tests import markets
from tests.markets import inline, untimed, with_strategy

RULES = ["monotone", "points", "hybrid", "warp", "garp", "envelope"]


def menu_of(goods, supply):
    zeros = (0,) * goods
    names = tuple("abcd"[:goods])
    return Menu(
        Market(kind="substitutes", goods=names, supply=(supply,) * goods, reserve=zeros, premiums=zeros, tick=1)
    )


def observed(history):
    seen = []
    for round, (price, bundle) in enumerate(history, 1):
        seen.append(Observation(round, None, tuple(price), 0, Piece.exactly(*bundle), seen[-1] if seen else None))
    return seen


def admits(kind, history, supply=3, **settings):
    check = RuleCheck(menu_of(len(history[0][0]), supply), Plugin(kind=kind, settings=settings), "exclude")
    return not check.review(observed(history))


def held(kind, history, supply, **settings):
    """What the last bid of the history is replaced by."""
    menu, (*past, last) = menu_of(len(history[0][0]), supply), observed(history)
    check = RuleCheck(menu, Plugin(kind=kind, settings=settings), "hold")
    assert not check.review(past)
    assert check.review([last])
    refused = Refused([LineBid(last.piece)], lambda _, bid: [last._replace(piece=bid.piece)], list, one_bundle=True)
    found = nearest_reply(refused, check.trial(), Search(menu, Allowance(), EDITION))
    return (
        found if isinstance(found, NoBid) else [dict(found[0].piece.bundle).get(k, 0) for k in range(len(last.price))]
    )


def write_rule(path, name, verdict):
    path.write_text(f"from auctioneer import Rule\nclass {name}(Rule):\n  def check(self, new):\n    return {verdict}")


def histories(most=5):
    triple = st.tuples(*[st.integers(0, 3)] * 3)
    return st.lists(st.tuples(st.tuples(*[st.integers(0, 6)] * 3), triple), min_size=2, max_size=most)


@pytest.mark.parametrize("good", "xy")
@pytest.mark.parametrize("units", [1, 2])
def test_a_held_bidder_can_leave_whichever_good_it_is_on(good, units):
    leaving = {"kind": "script", "answers": [{good: units}] * 2, "then": "nothing"}
    bidders = [{"name": name, "bids": [{"quantity": 1, "values": {good: v}}]} for name, v in (("A", 50), ("X", 1))]
    data = {"goods": {name: {"supply": 1} for name in "xy"}, "activity": {"on_violation": "hold"}, "bidders": bidders}
    result = inline(with_strategy(data, 1, leaving), max_rounds=80)
    assert (result.rounds, result.bidder("A").bundle[good]) == (3, 1)


def test_the_hybrid_example_passes_hybrid_alone():
    log = [((1, 1, 2), (0, 0, 1)), ((1, 1, 4), (1, 0, 0)), ((1, 2, 4), (0, 1, 0)), ((5, 5, 5), (0, 0, 1))]
    assert admits("hybrid", log, weights={"c": 2})
    assert not any([admits("points", log, weights={"c": 2}), admits("warp", log), admits("garp", log)])
    assert not admits("hybrid", [*log[:3], ((5, 5, 9), (0, 0, 1))], weights={"c": 2})


@given(histories(6), st.none() | st.integers(2, 12))
def test_hybrid_is_its_definition(history, opening):
    weights, eligibility, rounds, allowed = (1, 2, 1), opening, [], True
    for price, bundle in history:
        points = dot(weights, bundle)
        if eligibility is None:
            opening = eligibility = points
        if points > eligibility:
            since = max((s for s, (limit, *_) in enumerate(rounds) if limit >= points), default=0)
            allowed &= points <= opening and all(
                dot(minus(price, then), minus(bundle, chosen)) <= 0
                for limit, then, chosen in rounds[since:]
                if dot(weights, chosen) < limit
            )
        rounds.append((eligibility, price, bundle))
        eligibility = min(eligibility, points)
        assert admits("hybrid", history[: len(rounds)], weights={"b": 2}, eligibility=opening) == allowed
        if not allowed:
            break


def minus(left, right):
    return [a - b for a, b in zip(left, right, strict=True)]


def test_the_upper_limit_admits_a_larger_bid_without_raising_eligibility():
    def passes(*sizes):
        return admits("points", [((k,), (size,)) for k, size in enumerate(sizes)], upper_limit=1.2)

    assert [passes(10, 12), passes(10, 13), passes(10, 12, 12), passes(10, 12, 14)] == [True, False, True, False]


def test_points_remembers_a_line_that_turns_within_a_range():
    data = {
        "goods": {"a": {"supply": 1}, "b": {"supply": 1}},
        "activity": {"rule": {"kind": "points", "weights": {"b": 5}}},
        "bidders": [
            {"name": "A", "bids": [{"quantity": 1, "values": {"a": 1000, "b": 500}}]},
            {"name": "B", "bids": [{"quantity": 1, "values": {"a": 900}}]},
            {"name": "C", "bids": [{"quantity": 1, "values": {"a": 203}}]},
        ],
    }
    assert [inline(data, increment=step).bidder("A").excluded for step in (1, 50, 10_000)] == [True] * 3


@given(histories(), st.sampled_from(RULES[:-1]))
def test_a_held_bid_is_the_nearest_that_the_rule_admits(history, kind):
    history = next((history[:k] for k in range(2, len(history) + 1) if not admits(kind, history[:k])), None)
    if history:
        *past, (price, bid) = history
        allowed = [own for own in product(range(4), repeat=3) if admits(kind, [*past, (price, own)])]
        found = held(kind, history, 3)
        if not allowed:
            assert found == NoBid(dead_end=True)
        else:
            assert tuple(found) in allowed
            assert sum(map(abs, minus(found, bid))) == min(sum(map(abs, minus(own, bid))) for own in allowed)


@given(markets.from_anywhere(markets.unit_priced(2)), st.sampled_from(RULES))
def test_a_verdict_without_memory_is_the_rules_own(data, rule):
    data = with_strategy(data, 0, "erratic") | {"activity": {"rule": "none"}}
    scenario = Scenario.model_validate(data).changed({"auction.max_rounds": 15, "auction.mechanism": "uce"})
    market, seen = set_up(scenario).terms.market, []
    with patch.object(RuleEnforcer, "note_consistency", lambda own, observations, _: seen.append((own, observations))):
        run(scenario, "inline")
    check = RuleCheck(Menu(market), Plugin(kind=rule), "hold")
    for new in (new for own, observations in seen if own is seen[0][0] for new in observations):
        assert check.trial().admits([new]) == (not check.review([new]))


def test_huge_quantities_are_held_without_listing_them():
    history = [((1, 1), (10**15, 0)), ((2, 1), (10**15, 10**12))]
    assert sum(held("points", history, 10**18)) == 10**15


def test_stress_compares_policies():
    scenario = Scenario.model_validate(
        {
            "generator": {"kind": "regional", "bidders": 4, "goods": 3, "bids": 2, "max_value": 20},
            "auction": {"max_rounds": 60},
        }
    )
    found = stress(
        scenario,
        "inline",
        rules=["points", "garp"],
        strategies=["erratic"],
        mechanisms=["uce"],
        markets=5,
        policies=["exclude", "hold"],
    )
    assert [(cell.policy, cell.rule, cell.dead_end.mean) for cell in found.cells] == [
        (policy, rule, 0) for policy in ("exclude", "hold") for rule in ("points", "garp")
    ]
    assert "uce with hold" in str(found)


def test_stress_finds_the_dead_ends_of_a_rule(tmp_path):
    write_rule(tmp_path / "closed.py", "Closed", "'No.' * (new.round == 3)")
    rule = f"{tmp_path}/closed.py:Closed"
    for policy in ("exclude", "hold", "retry"):
        found = stress(
            None,
            "inline",
            rules=[rule, "garp"],
            strategies=["truthful"],
            mechanisms=["uce"],
            markets=2,
            policies=[policy],
        )
        assert [cell.dead_end.mean for cell in found.cells] == [1, 0]


@given(
    markets.from_anywhere(markets.unit_priced(2)),
    st.sampled_from(["uce", "parallel", "sequential", "linear"]),
    st.sampled_from(["erratic", "drifting", "neglect"]),
    st.sampled_from([1, 4]),
)
def test_under_envelope_held_bids_harm_no_honest_bidder(data, mechanism, strategy, increment):
    data = with_strategy(data, 0, strategy) | {"activity": {"on_violation": "hold"}}
    result = inline(data, mechanism=mechanism, increment=increment)
    assert result.status == "cleared"
    assert result.guarantee == ("none" if mechanism == "linear" else "holds")
    assert all(row.payoff >= 0 and not row.excluded for row in result.bidders[1:])
    if "supply" in data:
        assert not result.bidders[0].excluded


@given(markets.any_market(2), st.sampled_from(RULES[:-1]), st.sampled_from(["erratic", "drifting"]))
def test_a_held_run_verifies_and_no_one_is_excluded_but_at_a_dead_end(tmp_path_factory, data, rule, strategy):
    data = with_strategy(data, 0, strategy) | {"activity": {"rule": rule, "on_violation": "hold"}}
    folder = tmp_path_factory.mktemp("held")
    result = run(Scenario.model_validate(data | {"auction": {"max_rounds": 60}}), "inline", out=folder)
    assert all(found.action == "hold" or "no bid at all" in found.witness for found in result.violations)
    assert verify(folder).revenue == result.revenue


@pytest.mark.parametrize("strategy", ["truthful", "single"])
def test_points_holds_a_descending_bidder_to_its_first_bid(strategy):
    settings = {"auction.start": 120, "activity.rule": "points", "activity.on_violation": "hold"}
    result = run(load("spectrum", settings | {"bidders.*.strategy": strategy}), "inline")
    assert [row.bundle["units"] for row in result.bidders] == [1, 0, 2, 0, 0]
    assert "A replacement binds it" in result.warnings[0]


def test_a_held_bidder_does_not_slow_a_billion_ticks():
    data = {
        "supply": 1,
        "activity": {"rule": {"kind": "points", "eligibility": 1}, "on_violation": "hold"},
        "bidders": [{"name": "A", "values": [10**9, 10**9]}, {"name": "B", "values": [7 * 10**8 + 1]}],
    }
    result = inline(data)
    assert (result.bidder("A").payment, result.rounds < 200) == (7 * 10**8 + 1, True)


def test_a_users_rule_holds_bids_and_the_run_verifies_and_resumes(tmp_path):
    write_rule(tmp_path / "two.py", "Two", "'Over two.' * (new.piece.hi > 2)")
    scenario = load("spectrum", {"activity.rule": f"{tmp_path}/two.py:Two", "activity.on_violation": "hold"})
    result, folder = run(scenario, "inline", out=tmp_path / "run"), tmp_path / "run"
    capped = run(load("spectrum", {"cap": 2}), "inline")
    assert markets.payments(result) == markets.payments(capped)
    assert verify(folder).revenue == verify(folder, run_code=True).revenue == result.revenue
    lines = (folder / "transcript.jsonl").read_text().splitlines(keepends=True)
    (folder / "transcript.jsonl").write_text("".join(lines[:100]))
    (folder / "result.json").unlink()
    assert untimed(resume(folder, "inline"))["bidders"] == untimed(result)["bidders"]


def test_primal_dual_refuses_to_hold():
    with pytest.raises(InputError, match="none is nearest"):
        load("complements", {"auction.mechanism": "primal-dual", "activity.on_violation": "hold"})


def test_a_query_that_cannot_be_held_leads_to_exclusion(monkeypatch):
    scenario = load("worked-example", {"bidders.0.strategy": "drifting", "activity.on_violation": "hold"})
    assert "hold" in {own.action for own in run(scenario, "inline").violations}
    for asker in MECHANISMS["uce"].asks:
        monkeypatch.setattr(asker, "refused", Asker.refused)
        assert not asker.can_hold()
    (violation,) = run(scenario, "inline").violations
    assert (violation.action, violation.witness.endswith("No other reply can take its place.")) == ("exclude", True)
