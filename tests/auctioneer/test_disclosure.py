"""What bidders are told of total demand, read from the transcripts and held to their true values."""

import json
import re
from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctioneer.exchange.running import RunRequest
from auctioneer.exchange.transcript import Transcript, data_of
from bidders import QuoteView
from protocol.disclosure import disclosed
from scenarios import (
    InputError,
    Scenario,
    VerificationError,
    compare,
    deviate,
    gymnasium_env,
    load,
    open_runtime,
    run,
    sweep,
    verify,
)
from scenarios.model import validated
from scenarios.reports.opening import read_result
from scenarios.runs.running import run_setup
from scenarios.runs.setup import set_up
from tests.markets import from_anywhere, one_good, packages, shared, substitutes, untimed
from tests.scenarios.runs.test_resume import check_cuts
from tests.troubles import ALL_MECHANISMS, CODE, troubled

POLICIES = [{"disclosure": "sign"}, {"disclosure": "band", "band": 2}, {"disclosure": "exact"}]
WITH_ROUNDS = [name for name in ALL_MECHANISMS if name not in ("sealed", "pay-as-bid")]
TOTALS = re.compile(rb'"total_demand":\[(\[\d+,(\d+|null)\],?)+\],')


def told(scenario, **auction):
    return scenario.changed({f"auction.{key}": value for key, value in auction.items()})


def recorded(scenario):
    setup, text = set_up(scenario), []
    result = run_setup(setup, RunRequest(setup.terms, digest="test"), open_runtime("inline"), text.append)
    return result, [json.loads(line) for line in "".join(text).splitlines()]


def messages(entries, event, bidder=None):
    return [own["message"] for own in entries if own["event"] == event and bidder in (None, own["bidder"])]


def market(supply, *values, **auction):
    bidders = [{"name": name, "values": own} for name, own in zip("ABCD", values, strict=False)]
    return Scenario.model_validate({"supply": supply, "bidders": bidders, "auction": auction})


@given(st.integers(0, 10**20), st.integers(1, 10**18), st.integers(1, 10**18) | st.integers(1, 4), st.integers(-9, 9))
def test_each_policy_splits_the_totals_and_refines_the_one_before(far, supply, band, near):
    for total in (far, max(0, supply + near)):
        spans = [disclosed(total, supply, policy, band) for policy in ("sign", "band", "exact")]
        assert spans[0].least <= spans[1].least <= spans[2].least == total == spans[2].most <= spans[1].most
        assert (spans[0].most is None) == (total > supply)
        assert spans[1].most - spans[1].least + 1 == band or total == supply or spans[1].least == 0
        assert {disclosed(end, supply, "band", band) for end in spans[1]} == {spans[1]}


def test_bands_count_from_the_supply():
    spans = dict.fromkeys(disclosed(total, 5, "band", 3) for total in range(12))
    assert list(spans) == [(0, 1), (2, 4), (5, 5), (6, 8), (9, 11)]
    assert list(dict.fromkeys(disclosed(total, 5, "sign", None) for total in range(12))) == [(0, 4), (5, 5), (6, None)]


def smallest_best(data, price):
    """By supply, from the values alone. A unit that ties between goods counts on the first."""
    goods = list(data.get("goods", ["units"]))
    totals = [0] * len(price)
    for bidder in data["bidders"]:
        for bid in bidder.get("bids") or [{"quantity": 1, "values": {"units": own}} for own in bidder["values"]]:
            gains = [
                bid["values"].get(good, 0)
                - price[k % len(price)]
                - data.get("goods", {}).get(good, {}).get("premium", 0)
                for k, good in enumerate(goods)
            ]
            totals[gains.index(max(gains)) % len(price)] += bid["quantity"] * (max(gains) > 0)
    return totals


@given(
    from_anywhere(shared() | substitutes()),
    st.sampled_from(["uce", "linear", "parallel", "merged", "sequential"]),
    st.sampled_from([1, 4]),
)
def test_the_total_is_the_main_economys_at_the_last_price_of_the_round_before(data, mechanism, increment):
    scenario = told(Scenario.model_validate(data), mechanism=mechanism, increment=increment, disclosure="exact")
    main = [line for line in run(scenario, "inline", trace=True).trace if line.main]
    for query in messages(recorded(scenario)[1], "query"):
        before = [list(map(int, line.price.values())) for line in main if line.round < query["round"]]
        assert query.get("total_demand") == ([[own] * 2 for own in smallest_best(data, before[-1])] if before else None)


@given(one_good(), st.sampled_from(["clinching", "clock"]))
def test_a_rising_clock_tells_the_demand_of_a_tick_before(data, mechanism):
    scenario = told(Scenario.model_validate(data), mechanism=mechanism, increment=1, disclosure="exact")
    for query in messages(recorded(scenario)[1], "query", 1)[1:]:
        price = data["reserve"] + query["round"] - 2
        # At its opening price `clock` also holds the units that gain nothing.
        opening = mechanism == "clock" and query["round"] == 2 and price > 0
        assert query["total_demand"] == [smallest_best(data, [price - opening]) * 2]


@given(packages(), st.sampled_from(["cca", "uce", "primal-dual"]))
def test_with_packages_each_bidder_counts_with_one_that_it_named(data, mechanism):
    scenario = told(Scenario.model_validate(data), mechanism=mechanism, disclosure="exact")
    result, entries = recorded(scenario)
    goods, named = range(len(data["goods"])), {}
    for own in (own for own in entries if own["event"] == "reply"):
        said = own["message"]
        if mechanism == "uce":
            rows = [[dict(bundle).get(good, 0) for good in goods] for bundle in said["packages"]]
            named.setdefault(said["round"], []).append(max(rows, key=lambda row: (-sum(row), row)))
        elif "bundle" in said:
            named.setdefault(said["round"], []).append([dict(said["bundle"]).get(good, 0) for good in goods])
    for line in run(scenario, "inline", trace=True).trace if mechanism == "primal-dual" else ():
        texts = [own.text.split(" at ")[0] for own in line.demand.values()]
        rows = [[sum(map(int, re.findall(rf"(\d+) {name}", text))) for name in data["goods"]] for text in texts]
        named[line.round] = rows if line.main else named.get(line.round) or named[line.round - 1]
    for query in messages(entries, "query"):
        before = named.get(query["round"] - 1) if query["type"] != "supplementary_request" else None
        assert query.get("total_demand") == (before and [[sum(own)] * 2 for own in zip(*before, strict=True)])
    assert result.disclosure == "exact"


def test_a_users_mechanism_tells_the_demand_on_its_first_lines():
    data = load("worked-example").data() | {"auction": {"mechanism": "own.py:English", "disclosure": "exact"}}
    queries = messages(recorded(validated(data, "test", code=CODE))[1], "query", 1)
    assert [own.get("total_demand") for own in queries] == [None] + [
        [smallest_best(data, [price]) * 2] for price in range(len(queries) - 1)
    ]


@pytest.mark.parametrize("mechanism", WITH_ROUNDS)
def test_a_policy_adds_its_totals_and_changes_nothing_else(mechanism):
    """The bidders misbehave and the network loses messages, but none of them reads the totals."""
    for scenario, policy in zip(troubled(mechanism, 3, lossy=True), POLICIES * 1000, strict=False):
        (silent, before), (result, after) = recorded(scenario), recorded(told(scenario, **policy))
        wire = [[data_of(own) for own in entries if "message" in own or "raw" in own] for entries in (before, after)]
        assert [TOTALS.sub(b"", data) for data in wire[1]] == wire[0]
        assert not any(b"total_demand" in data for data in wire[0])
        assert "disclosure" not in before[0]["terms"]
        changed = {"timing", "communication", "disclosure", "band"}
        assert result.model_dump(exclude=changed) == silent.model_dump(exclude=changed)
        added = sum(map(len, wire[1])) - sum(map(len, wire[0]))
        counts = [own.communication.bytes + own.communication.repeats.bytes for own in (silent, result)]
        assert counts[1] - counts[0] == added


@pytest.mark.parametrize("mechanism", ["linear", "clinching", "clock", "uce"])
def test_markets_that_a_policy_cannot_tell_apart_add_the_same_bytes(mechanism):
    """Of every pair of small markets. Those of `uce` differ in their lines too, which is no part of the policy."""
    rivals = [sorted(own, reverse=True) for own in product((1, 3), repeat=2)]
    views = {"sign": lambda excess: excess > 0, "band": lambda excess: -(-excess // 2), "exact": lambda excess: excess}
    for policy in POLICIES:
        added = {}
        for others in product(rivals, repeat=2):
            scenario = market(2, [4, 2], *others, mechanism=mechanism, **policy)
            queries = [data_of(own) for own in recorded(scenario)[1] if own["event"] == "query" and own["bidder"] == 1]
            totals = [smallest_best(scenario.data(), [price])[0] for price in range(len(queries) - 1)]
            view = tuple(views[policy["disclosure"]](total - 2) for total in totals)
            added.setdefault(view, set()).add(tuple(TOTALS.search(own)[0] for own in queries[1:]))
        assert all(len(own) == 1 for own in added.values())
        assert len(set().union(*added.values())) == len(added) < len(rivals) ** 2


def test_where_prices_are_alike_too_the_whole_questions_are():
    def questions(rival, **policy):
        entries = recorded(market(2, [9, 9], rival, mechanism="linear", **policy))[1]
        return [data_of(own) for own in entries if own["event"] == "query" and own["bidder"] == 1]

    assert [questions([5, 5], **own) == questions([5], **own) for own in POLICIES] == [True, True, False]


@pytest.mark.parametrize("mechanism", ["uce", "parallel", "clock", "cca", "primal-dual", "own.py:English"])
def test_a_run_with_totals_verifies_and_resumes(mechanism, tmp_path):
    for scenario in troubled(mechanism, 2, lossy=True):
        if mechanism in ("uce", "parallel", "clock") and scenario.kind != "packages":
            scenario = scenario.with_strategies({0: "squeezer", 1: "tacit"})
        check_cuts(told(scenario, disclosure="exact"), tmp_path, lambda ends: Random(1).sample(ends, 2))


def test_a_false_total_in_a_transcript_is_found(tmp_path):
    run(load("worked-example", {"auction.disclosure": "exact"}), "inline", out=tmp_path)
    file, forged = tmp_path / "transcript.jsonl", Transcript()
    for line in file.read_text().replace('"total_demand":[[8,8]]', '"total_demand":[[9,9]]').splitlines():
        entry = json.loads(line)
        forged.add(**{key: value for key, value in entry.items() if key not in ("line", "check")})
    file.write_text(forged.take())
    with pytest.raises(VerificationError, match=r"the earlier messages imply.*\[\[8,8\]\]"):
        verify(tmp_path)


@pytest.mark.parametrize("mechanism", ["uce", "parallel", "clock"])
def test_both_runtimes_tell_the_same(mechanism, on_ray):
    changes = {"auction.disclosure": "band", "auction.band": 1, "bidders.A.strategy": "tacit"}
    scenario = load("worked-example", changes | {"bidders.C.strategy": "squeezer", "auction.mechanism": mechanism})
    result = run(scenario, "inline", trace=True)
    assert untimed(run(scenario, on_ray, trace=True)) == untimed(result)
    assert result.benchmark.payoff_gap


@pytest.mark.parametrize(
    ("auction", "message"),
    [
        ({"disclosure": "exakt"}, "auction.disclosure: 'exakt' is not a choice here. Did you mean 'exact'"),
        ({"disclosure": "band"}, "auction.band: bands need a width"),
        ({"disclosure": "band", "band": 0}, "auction.band: 0 is too small"),
        ({"disclosure": "band", "band": -2}, "auction.band: -2 is too small. Write 1 or more"),
        ({"disclosure": "band", "band": "wide"}, "auction.band: 'wide' is not a number"),
        ({"disclosure": "band", "band": 2.5}, "auction.band: demand comes in steps of 1.*Use 3"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(auction, message):
    with pytest.raises(InputError, match=message):
        run(told(load("spectrum"), **auction), "inline")


READER = """
from bidders import Strategy

class Reader(Strategy):
    def demand(self, price, quote):
        round, path, retry, lines, asked = quote
        return self.valuation.demand(price if not any(own.most for own in quote.total_demand or ()) else (99,))

class Plain(Strategy):
    def demand(self, price, quote):
        return self.valuation.demand(price)
"""


def test_what_is_not_read_or_not_told_is_warned_of():
    def warnings(strategy="truthful", **auction):
        data = load("worked-example").data() | {"auction": auction, "activity": {}}
        data["bidders"][0]["strategy"] = strategy
        return " ".join(run(validated(data, "test", code={"own.py": READER}), "inline").warnings)

    assert "auction.disclosure is not used" in warnings(mechanism="sealed", disclosure="exact")
    assert "auction.band is used only" in warnings(band=2)
    for strategy in ("tacit", "trigger", "squeezer", "own.py:Reader"):
        assert f"{strategy} goes by total demand, and is told none. Set auction.disclosure" in warnings(strategy)
        assert "told none" not in warnings(strategy, disclosure="sign")
    assert "Use a mechanism with rounds" in warnings("tacit", mechanism="sealed", disclosure="exact")
    assert warnings("own.py:Plain") == warnings(mechanism="sealed", disclosure="none") == ""
    assert "A was excluded" in warnings("own.py:Reader", disclosure="exact")


def test_a_changed_view_keeps_its_totals():
    view = QuoteView(1, None, 0, (), ())
    assert (view.total_demand, view._replace(total_demand=[(3, 3)])._replace(round=2).total_demand) == (None, [(3, 3)])


def test_the_trace_shows_what_was_told_in_the_users_units(uce):
    bidders = [{"name": name, "bids": [{"quantity": 1.5, "value": value}]} for name, value in (("A", 2), ("B", 3))]
    halves = Scenario(supply=2, bidders=bidders, auction={"mechanism": "linear", "disclosure": "band", "band": 0.4})
    trace = run(halves, "inline", trace=True).model_dump(mode="json")["trace"]
    assert [line.get("told") for line in trace] == [None] + [{"units": {"least": "2.9", "most": "3.2"}}] * 2
    shown = uce("run", "worked-example", "--set", "auction.disclosure=sign", "--trace", "--runtime", "inline").out
    assert re.search(r"Round +Told +Economy(.|\n)*\n +2 +5 or more +main", shown)
    assert re.search("Bidders were told +whether total demand is over", shown)


@pytest.mark.parametrize("mechanism", ["linear", "uce", "clock"])
@pytest.mark.parametrize(("policy", "seen"), [("exact", [3, 3]), ("sign", [3, -1])])
def test_an_agent_observes_what_it_is_told(mechanism, policy, seen):
    silent = market(2, [10, 10], [8], mechanism=mechanism)
    auction = gymnasium_env(told(silent, disclosure=policy))
    places = [auction.features.index(f"total.units.{end}") for end in ("least", "most")]
    first, second = auction.reset(seed=1)[0], auction.step(2)[0]
    assert [own["observation"][places].tolist() for own in (first, second)] == [[-1, -1], seen]
    assert auction.observation_space.contains(second)
    assert [name for name in auction.features if not name.startswith("total.")] == gymnasium_env(silent).features


def test_a_sweep_varies_the_policy():
    scenario = market(2, [10, 10], [8], mechanism="linear").with_strategies({0: "tacit"})
    with pytest.warns(match="tacit goes by total demand"):
        rows = sweep(scenario, {"auction.disclosure": ["none", "sign", "exact"]}, "inline").rows()
    assert [row["revenue"] for row in rows] == [16, 2, 2]


def test_studies_name_the_disclosure_of_their_figures(tmp_path):
    scenario, vary = market(2, [10, 10], [8], mechanism="linear"), {"bidders.A.strategy": ["truthful", "reduction"]}
    assert "are told nothing of total demand" in str(sweep(scenario, vary, "inline"))
    assert "are told nothing of total demand" in str(deviate(scenario, "A", "inline", mechanisms=["uce"], tries=2))
    sweep(scenario := told(scenario, disclosure="exact"), vary, "inline", out=tmp_path / "rows.csv")
    for study in (
        read_result(tmp_path / "rows.csv"),
        compare(scenario, "inline"),
        deviate(scenario, "A", "inline", tries=2),
    ):
        assert "are told the exact total demand" in str(study)
