"""A truthful agent earns what the same bidder earns in a run."""

import pytest

from bidders import Block, Piece
from scenarios import InputError, Scenario, gymnasium_env, load, parallel_env, run
from tests.bidders.drawn import SHARED, UNIT_PRICED, Plain, markets
from tests.scenarios.environment.playing import CLOCKS, one_bundle, played, seen_in, under, whole_demand


def cases(kinds):
    """Each market under two of the mechanisms, with some or all of its bidders as agents. The rest play strategies."""
    for k, (data, random) in enumerate(markets(kinds)):
        count = random.randint(1, len(data["bidders"]))
        for rival in data["bidders"][count:]:
            rival["strategy"] = random.choice(["truthful", "shading", "single", "shill", "ring"])
        for mechanism in (CLOCKS[k % 7], CLOCKS[-1 - k % 2]):
            if scenario := under(mechanism, data, random):
                yield scenario, Plain(data), parallel_env(scenario, list("ABCD"[:count]))


def assert_as_in_a_run(scenario, auction, policy):
    result = run(scenario, "inline")
    if not result.violations:
        rewards, cleared, _, infos = played(auction, lambda view: policy(seen_in(auction, view)), scenario.seed)
        assert rewards == {name: result.bidder(name).payoff for name in rewards}
        assert all(cleared.values())
        assert not any(info["dead_ends"] for info in infos.values())
    return not result.violations


def test_with_one_supply_an_agent_can_tell_the_truth_in_bundles():
    compared = set()
    for scenario, plain, auction in cases(SHARED):
        mechanism, views = scenario.auction.mechanism, auction.reset(scenario.seed)[0].values()
        first = [seen_in(auction, view) for view in views]
        start, rises = first[0]["price.units"], mechanism in ("clock", "clinching")
        is_at_reserve = scenario.starts() == scenario.reserves()
        if (
            not rises
            and not is_at_reserve
            and any(own.lo < own.hi for own in (whole_demand(seen, plain) for seen in first))
        ):
            continue

        def policy(seen, auction=auction, plain=plain, start=start, mechanism=mechanism):
            falling = seen["price.units"] < start or (mechanism == "sequential" and seen["path"])
            return one_bundle(auction, seen, plain, falling)

        compared |= {(mechanism, scenario.side)} if assert_as_in_a_run(scenario, auction, policy) else set()
    assert {name for name, _ in compared} == set(CLOCKS)
    assert {("clock", "sell"), ("clock", "buy")} < compared


def test_in_any_market_an_agent_can_tell_the_truth_in_pieces():
    compared = set()
    for scenario, plain, auction in cases(UNIT_PRICED):
        if assert_as_in_a_run(scenario, auction, lambda seen, plain=plain: whole_demand(seen, plain)):
            compared.add(scenario.auction.mechanism)
    assert compared == set(CLOCKS)


@pytest.mark.parametrize(("values", "payoff"), [([101, 104], 0), ([104, 101], 3), ([10**9 + 7, 10**9], 7)])
def test_under_clock_an_agent_leaves_at_its_value_and_not_at_the_end_of_the_round(values, payoff):
    bidders = [{"name": name, "values": [value]} for name, value in zip("AB", values, strict=True)]
    start = min(values) * 100 // 101
    data = {"supply": 1, "auction": {"mechanism": "clock", "start": start}, "bidders": bidders}
    auction, plain = parallel_env(scenario := Scenario.model_validate(data)), Plain(data)
    rewards = played(auction, lambda view: one_bundle(auction, seen_in(auction, view), plain))[0]
    assert rewards == {row.name: row.payoff for row in run(scenario, "inline").bidders}
    assert rewards["A"] == payoff


def test_a_piece_that_the_rule_refuses_is_replaced():
    auction = gymnasium_env(load("spectrum"), "A")
    auction.reset()
    auction.step(Piece.between(1, 2))
    assert auction.step(Piece.exactly(3))[-1] == {"replaced_by": 1}


@pytest.mark.parametrize(
    "action", [4, -1, 1.5, None, Piece.exactly(4), Piece.exactly(0, 1), Piece([Block(1, ())]), Piece.between(2, 1)]
)
def test_what_is_no_action_is_refused(action):
    auction = gymnasium_env(load("spectrum"), "A")
    auction.reset()
    with pytest.raises(InputError, match=r"from 0 to 3|at most 3 units"):
        auction.step(action)
