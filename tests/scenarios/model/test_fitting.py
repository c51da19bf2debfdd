"""What goes with what, and which settings a mechanism reads."""

from random import Random
from typing import get_args

import pytest

from auctioneer.mechanisms import MECHANISMS
from auctioneer.rules import RULE_NAMES
from auctioneer.terms import Policy
from bidders.strategies import STRATEGIES
from protocol.plugins import Plugin
from scenarios import InputError, compare, gymnasium_env, learn, load, run, stress
from scenarios.model import validated
from scenarios.model.fitting import MarketForm, misfit
from scenarios.runs.mechanism_notes import TICK_IS_FINER, is_mechanism_note, settings_read
from tests import combinations
from tests.markets import with_strategy
from tests.troubles import some_market


def form_of(data):
    if "packages" in data["bidders"][0]:
        return MarketForm("packages", side=data.get("side", "sell"))
    shared = "supply" in data
    return MarketForm("shared" if shared else "substitutes", shared and "goods" in data, data.get("side", "sell"))


def with_settings(strategy, data):
    values = {key: value for key, value in data["bidders"][1].items() if key != "name"}
    return {"kind": strategy} | {"misreport": values, "script": {"answers": []}}.get(strategy, {})


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_combination_runs_or_is_refused_with_the_reason(mechanism):
    fitting = []
    for seed in range(150):
        random = Random(f"{mechanism}/{seed}")
        data = some_market(random)
        if "supply" in data and "goods" not in data and seed % 2:
            data["side"], data["reserve"] = "buy", 15
            data["bidders"] = [own | {"values": own["values"][::-1]} for own in data["bidders"]]
        rule, policy = random.choice(RULE_NAMES), random.choice(get_args(Policy))
        strategy = random.choice(list(STRATEGIES))
        data |= {"auction": {"mechanism": mechanism, "max_rounds": 30, "rise": 40}}
        data |= {"activity": {"rule": rule, "on_violation": policy}}
        data = with_strategy(data, 0, with_settings(strategy, data))
        found = misfit(form_of(data), Plugin(kind=mechanism), Plugin(kind=rule), policy, Plugin(kind=strategy))
        fitting.append(found is None)
        if found:
            with pytest.raises(InputError) as refusal:
                validated(data, "drawn")
            assert found.reason in str(refusal.value)
        else:
            assert run(validated(data, "drawn"), "inline").mechanism == mechanism
    assert 5 < sum(fitting) < 145


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("kind", ["one-good", "local-global"])
def test_the_studies_give_the_same_reason(kind, mechanism):
    scenario, plugin = validated({"generator": {"kind": kind}}, "drawn"), Plugin(kind=mechanism)
    studies = [
        ("run", lambda: compare(scenario, "inline", mechanisms=["sealed", mechanism])),
        ("run", lambda: stress(scenario, "inline", mechanisms=[mechanism])),
        ("learn", lambda: learn(scenario, "inline", mechanism=mechanism)),
        ("environment", lambda: gymnasium_env(scenario, mechanism=mechanism)),
    ]
    for use, study in studies:
        if found := misfit(scenario.market_form, plugin, use=use):
            with pytest.raises(InputError) as refusal:
                study()
            assert found.reason in str(refusal.value)
        elif use == "environment":
            assert study().reset()


def test_the_manual_shows_the_tables_of_the_code():
    assert combinations.PAGE.read_text("utf-8") == combinations.page(), "Run `make tables`."


SETTINGS = {
    "start": 3,
    "increment": 2,
    "ceiling": 900,
    "embedding": "nonlinear",
    "rise": 50,
    "clock_rounds": 1,
    "supplementary_bids": 0,
    "schedule": "one",
    "quotes": "full",
    "ties": "first",
    "disclosure": "exact",
}


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_setting_that_is_not_read_gets_a_warning_and_changes_nothing(mechanism):
    unread = 0
    for seed in range(12):
        data = some_market(Random(seed)) | {"auction": {"mechanism": mechanism}}
        if misfit(form_of(data), Plugin(kind=mechanism)):
            continue
        plain = validated(data, "drawn")
        result = run(plain, "inline")
        assert not any("not used" in text for text in result.warnings)
        for key, value in SETTINGS.items():
            try:
                scenario = plain.changed({f"auction.{key}": value})
            except InputError:
                continue
            changed = run(scenario, "inline")
            notes = [text for text in changed.warnings if "not used" in text]
            assert len(notes) == (key not in settings_read(scenario)), key
            if notes:
                unread += 1
                assert f"auction.{key} " in notes[0]
                assert is_mechanism_note(notes[0])
                assert (changed.bidders, changed.communication) == (result.bidders, result.communication), key
    assert unread


@pytest.mark.parametrize("key", ["start", "ceiling", "increment"])
def test_an_unread_amount_that_makes_the_tick_finer_says_so(key):
    def warns(amount, **auction):
        changes = {f"auction.{name}": value for name, value in ({"mechanism": "sealed", key: amount} | auction).items()}
        return TICK_IS_FINER in run(load("worked-example", changes), "inline").warnings

    assert warns(2.5)
    assert not (warns(2) or warns(2.5, tick=0.5) or warns(2.5, mechanism="uce"))


def test_the_cure_names_only_mechanisms_that_fit():
    reason = misfit(MarketForm("shared", product_mix=True), Plugin(kind="cca")).reason
    assert "primal-dual, sealed" in reason
    assert "clock" not in reason


def test_the_setting_for_old_transcripts_is_accepted_and_not_offered(uce):
    scenario = load("worked-example", {"activity.rule": {"kind": "points", "format_1": True}})
    assert "activity.rule.format_1 only serves" in run(scenario, "inline").warnings[0]
    mistyped = uce("run", "worked-example", "--set", "activity.rule={kind='points', colour=1}")
    assert "waivers" in mistyped.err
    assert "format_1" not in mistyped.err + uce("list").out + uce("schema").out
