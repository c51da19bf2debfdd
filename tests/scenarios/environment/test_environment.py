"""The environments, by their libraries' own checks and against the inline runtime."""

import sys

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from scenarios import InputError, Scenario, gymnasium_env, load, parallel_env, run
from tests.bidders.drawn import Plain, conversation
from tests.scenarios.environment.playing import played, seen_in

ONE_GOOD = {"generator": {"kind": "one-good", "bidders": 3, "bids": 2, "max_value": 12}, "supply": 3}
SUBSTITUTES = {"generator": {"kind": "regional", "bidders": 3, "goods": 2, "bids": 2, "max_value": 12}}


@pytest.mark.parametrize("data", [ONE_GOOD, SUBSTITUTES], ids=["one-good", "substitutes"])
@pytest.mark.parametrize("mechanism", ["uce", "parallel", "clock"])
@pytest.mark.filterwarnings("ignore:.*Not able to test alternative render modes")
def test_the_libraries_own_checks(data, mechanism):
    scenario = Scenario.model_validate(data | {"auction": {"mechanism": mechanism}})
    parallel_api_test(parallel_env(scenario, ["A", "C"]), num_cycles=300)
    parallel_seed_test(lambda: parallel_env(scenario))
    check_env(gymnasium_env(scenario, "B"))


def test_a_straightforward_agent_makes_its_vickrey_payoff_on_substitutes():
    scenario = Scenario.model_validate(SUBSTITUTES | {"activity": {"rule": "garp"}})
    auction = parallel_env(scenario, ["A"])

    def policy(view):
        values, prices = view["observation"][-4:].reshape(2, 2), view["observation"][4:6]
        wanted = sum(np.eye(2)[(row - prices).argmax()] for row in values if (row > prices).any())
        return np.abs(auction.bundles - wanted).sum(axis=1).argmin()

    due = [run(scenario.changed({"seed": seed}), "inline").bidder("A").payoff for seed in range(10)]
    assert [played(auction, policy, seed)[0]["A"] for seed in range(10)] == due


def test_the_mask_is_the_scenarios_rule():
    def after_cutting_to_one(rule):
        auction = gymnasium_env(load("spectrum", {"activity.rule": rule}), "A")
        auction.reset()
        auction.step(3)
        auction.step(1)
        view, *_ = auction.step(1)
        return view["action_mask"].tolist(), auction.step(3)[-1].get("replaced_by")

    assert after_cutting_to_one("none") == ([1, 1, 1, 1], None)
    assert after_cutting_to_one("envelope") == after_cutting_to_one("points") == ([1, 1, 0, 0], 1)


def test_a_view_shows_nothing_of_a_rivals_values():
    views = []
    for values in ([70], [9000, 8000]):
        auction = gymnasium_env(load("spectrum", {"bidders.D.values": values}), "A")
        views.append([auction.reset(seed=1)[0], *(auction.step(3)[0] for _ in range(20))])
    assert all((first["observation"] == second["observation"]).all() for first, second in zip(*views, strict=True))


def test_each_reset_draws_new_values_and_a_seed_gives_the_scenarios_market():
    scenario = load("two-bidders")
    auction = gymnasium_env(scenario)
    first, second = (auction.reset(seed=seed)[0]["observation"][-2:].tolist() for seed in (7, None))
    assert first == [value * 100 for value in scenario.changed({"seed": 7}).resolved().bidders[0].values] != second


@pytest.mark.parametrize("side", [{}, {"side": "buy", "reserve": 9}, {"reserve": -2, "cap": 1}])
@pytest.mark.parametrize(
    "generator",
    [
        {"kind": "one-good", "bids": 2, "max_quantity": 2},
        {"kind": "matching", "goods": 2, "places": 1, "strategies": {"shading": 1}},
        {"kind": "regional", "goods": 2, "bids": 1, "max_quantity": 2},
    ],
    ids=lambda generator: generator["kind"],
)
def test_a_seeded_view_holds_the_market_of_that_seed_in_the_ticks_of_the_messages(generator, side):
    scenario = Scenario.model_validate({"generator": generator | {"bidders": 3, "max_value": 8}} | side)
    auction, per_unit = parallel_env(scenario, ["A"], mechanism="linear"), 10 ** generator.get("places", 0)
    for seed in (1, 10**17):
        plain = Plain(scenario.changed({"seed": seed}).resolved().data())
        seen = seen_in(auction, auction.reset(seed)[0]["A"])
        values = {
            f"value.{unit}.{good}": value * per_unit
            for unit, row in enumerate(plain.units(), 1)
            for good, value in row.items()
        }
        supplies = dict(zip([name for name in seen if name.startswith("supply")], plain.supply, strict=True))
        unused = {name: -1 if name.startswith("value") else 0 for name in seen}
        assert seen == unused | {"lines": 1, "round": 1} | supplies | values


def test_a_view_follows_the_messages_and_an_agent_with_no_line_waits():
    data = {
        "supply": 2,
        "bidders": [{"name": name, "values": [value]} for name, value in zip("ABC", (3, 5, 6), strict=True)],
    }
    data["auction"] = {"start": 8, "increment": 1}
    for mechanism in ("uce", "parallel"):
        auction, shown, waited = parallel_env(Scenario.model_validate(data), mechanism=mechanism), [], False
        views, last = auction.reset()[0], 0
        while auction.agents:
            seen = {name: seen_in(auction, view) for name, view in views.items()}
            actions = {name: int(own["value.1.units"] >= own["price.units"]) for name, own in seen.items()}
            if (own := seen["A"])["lines"]:
                shown.append(tuple(own[name] for name in ("round", "path", "price.units", "offset", "lines")))
                assert own["last.units"] == last
                last = actions["A"]
            else:
                waited = views["A"]["action_mask"].tolist() == [1, 0]
                del actions["A"]
            views, rewards, *_ = auction.step(actions)
            assert not (auction.agents and any(rewards.values()))
        asked = [
            (quote.round, quote.path or 0, price, quote.offsets[k] if quote.offsets else 0, len(quote.prices) - k)
            for quote, _ in conversation(data, **data["auction"], mechanism=mechanism)
            for k, (price,) in enumerate(quote.prices)
        ]
        assert sorted(shown) == sorted(asked)
    assert waited


def test_the_network_is_not_used_and_an_action_counts_lots():
    bidders = [{"name": "A", "bids": [{"quantity": 1.5, "value": 4}]}, {"name": "B", "values": [2]}]
    network = {"loss": 0.9, "retries": 0, "latency": 100}
    auction = parallel_env(Scenario.model_validate({"supply": 2, "bidders": bidders, "network": network}), ["A"])
    rewards, _, _, infos = played(auction, lambda view: 15)
    assert (len(auction.bundles), infos["A"]["bundle"], rewards) == (16, {"units": 1.5}, {"A": 1.5 * 4 - 0.5 * 2})


def test_an_auction_that_never_clears_is_cut_short():
    auction = parallel_env(load("worked-example", {"auction.max_rounds": 5, "supply": 1}))
    rewards, ended, cut_short, _ = played(auction, lambda view: 2)
    assert (set(rewards.values()), set(ended.values()), set(cut_short.values())) == ({0}, {False}, {True})


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("complements", {}, "unit prices"),
        ("spectrum", {"mechanism": "sealed"}, "unit prices"),
        ("spectrum", {"agents": ["Z"]}, "no bidder 'Z'"),
        ("bank-of-england", {}, "over 5,000 actions"),
    ],
)
def test_what_does_not_fit_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        parallel_env(load(name), **options)


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "scenarios.environment.adapters", raising=False)
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install '\.\[rl\]'"):
        parallel_env(load("spectrum"))
