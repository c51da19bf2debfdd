"""Counting, delays, losses and copies, on the simulated clock and on Ray."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidders.agent import Agent
from protocol.messages import Quote, encode
from scenarios import compare, load, run
from scenarios.runs.setup import set_up
from tests.auctioneer.test_rules import with_deviator
from tests.markets import from_anywhere, inline, payments, unit_priced, untimed


@pytest.mark.parametrize("mechanism", ["uce", "parallel", "sealed"])
def test_counts_are_those_of_the_bytes_that_bidders_get_and_send(mechanism, monkeypatch):
    wire, receive = [], Agent.receive

    def tapped(self, data):
        reply = receive(self, data)
        wire.extend((self.participant.seat.name, message) for message in (data, reply) if message)
        return reply

    def numbers(node):
        children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
        return (type(node) is int) + sum(map(numbers, children))

    def tally(messages):
        kinds = [json.loads(data)["type"] for data in messages]
        return {
            "queries": sum(kind in ("quote", "bid_request") for kind in kinds),
            "messages": len(messages),
            "numbers": sum(numbers(json.loads(data)) for data in messages),
            "bytes": sum(map(len, messages)),
        }

    def by(key):
        return {
            k: tally([data for name, data in wire if key(name, json.loads(data)) == k])
            for k in {key(name, json.loads(data)) for name, data in wire}
        }

    monkeypatch.setattr(Agent, "receive", tapped)
    counted = run(
        load("bank-of-england", {"auction.start": 3.5}), "inline", mechanism=mechanism
    ).communication.model_dump()
    assert tally([data for _, data in wire]).items() <= counted.items()
    assert counted["by_bidder"] == by(lambda name, _: name)
    assert counted["by_type"] == by(lambda _, message: message["type"])
    assert dict(enumerate(counted["by_round"], 1)) == by(lambda _, message: message["round"])
    assert counted["by_direction"] == by(
        lambda _, message: "to_auctioneer" if message["type"] in ("report", "sealed_bids") else "to_bidders"
    )


def test_parallel_sends_five_times_the_bytes_and_merged_asks_as_often_as_uce():
    scenario = load("bank-of-england", {"auction.start": 3.5, "goods.weak.premium": 16, "network.thinking": 0.05})
    uce, parallel, merged = compare(scenario, "inline", mechanisms=["uce", "parallel", "merged"]).results.values()
    assert parallel.communication.bytes >= 5 * uce.communication.bytes
    assert parallel.communication.side_answers == 1250 - 144
    assert merged.communication.queries <= uce.communication.queries == 160
    assert uce.timing.total_seconds == pytest.approx(20 * 0.05)
    assert parallel.timing.total_seconds >= max(parallel.timing.busy_seconds.values()) > 7 * uce.timing.total_seconds


def test_bytes_per_query_stay_flat_as_bidders_multiply():
    def per_query(bidders):
        talk = inline({"generator": {"kind": "one-good", "bidders": bidders, "max_value": 30}}).communication
        return talk.bytes / talk.queries

    assert per_query(1000) == pytest.approx(per_query(10), rel=0.05)


@given(from_anywhere(unit_priced()))
def test_delta_and_full_quotes_give_the_same_outcome(data):
    delta, full = inline(data), inline(data, quotes="full")
    assert delta.model_dump(exclude={"timing", "communication"}) == full.model_dump(exclude={"timing", "communication"})
    assert delta.communication.queries == full.communication.queries
    assert delta.communication.answers <= full.communication.answers


def test_the_share_of_values_revealed():
    """Rising to 4, the auctioneer sees A's 4 and 2, B's 3 and 2 and C's 1, of nine values."""
    assert run(load("worked-example"), "inline").revealed == 5 / 9
    assert run(load("matching"), "inline", mechanism="sealed").revealed == 1


delays = st.sampled_from(
    [0, 0.2, {"kind": "uniform", "low": 0, "high": 1}, {"kind": "lognormal", "median": 0.2, "sigma": 1}]
)
links = st.fixed_dictionaries(
    {
        "latency": delays,
        "thinking": delays,
        "loss": st.sampled_from([0, 0.1, 0.25]),
        "duplication": st.sampled_from([0, 0.5]),
    },
    optional={"deadline": st.sampled_from([1, 3])},
).map(lambda link: link | {"retries": 200})


def headline(result):
    return result.model_dump(exclude={"timing": True, "communication": {"repeats"}})


@pytest.mark.parametrize("mechanism", ["uce", "parallel", "merged", "sealed"])
@given(data=from_anywhere(unit_priced()), link=links, seed=st.integers(0, 99))
def test_loss_delay_and_duplication_change_nothing_but_the_repeats(mechanism, data, link, seed):
    troubled = inline(data | {"network": link, "seed": seed}, mechanism=mechanism)
    assert headline(troubled) == headline(inline(data, mechanism=mechanism))


@given(with_deviator(), links, st.sampled_from(["exclude", "retry", "warn"]))
def test_nor_do_they_disturb_a_strategy_with_a_memory(data, link, policy):
    data = data | {"activity": {"on_violation": policy}, "auction": data["auction"] | {"max_rounds": 40}}
    assert headline(inline(data | {"network": link})) == headline(inline(data))


def test_repeats_are_counted_apart():
    result = run(load("worked-example", {"network.duplication": 1}), "inline")
    # Each of 15 queries arrives twice, and each of the two replies leaves twice.
    assert (result.communication.repeats.queries, result.communication.repeats.messages) == (15, 15 + 45)
    assert result.communication.messages == 33


def test_a_bidder_answers_a_copy_from_memory_and_ignores_a_stale_query():
    agent = Agent(set_up(load("spectrum", {"bidders.A.strategy": {"kind": "script", "answers": [3, 2, 1]}})).seats[0])
    first, second = (encode(Quote(round=round, prices=((round,),))) for round in (1, 2))
    replies = [agent.receive(data) for data in (first, first, second, first)]
    assert [reply and json.loads(reply)["pieces"][0][0][0] for reply in replies] == [3, 3, 2, None]


@pytest.mark.parametrize("mechanism", ["uce", "parallel", "sealed"])
@pytest.mark.parametrize("link", [{"loss": 1}, {"thinking": 100, "deadline": 1, "retries": 3}])
def test_a_silent_bidder_is_excluded_and_the_result_says_so(mechanism, link):
    result = run(load("spectrum", {"bidders.D.network": link}), "inline", mechanism=mechanism)
    assert payments(result) == [169, 0, 120, 0, 0]
    assert result.warnings == ("D was excluded: it stayed silent.",)
    assert [(fault.bidder, fault.kind) for fault in result.faults] == [("D", "silent")]


def test_a_day_long_auction_passes_on_the_simulated_clock():
    changes = {"network": {"latency": 200, "thinking": 300}, "bidders.B.network.thinking": 600}
    timing = run(load("spectrum", changes), "inline").timing
    assert (timing.clock, timing.total_seconds, timing.round_seconds.count) == ("simulated", 86 * 1000, 86)
    assert (timing.reply_seconds.min, timing.reply_seconds.max, timing.busy_seconds["A"]) == (700, 1000, 86 * 300)


def test_a_path_does_not_wait_for_a_bidder_it_leaves_out(tmp_path):
    run(load("worked-example", {"bidders.A.network.thinking": 10}), "inline", mechanism="parallel", out=tmp_path)
    entries = [json.loads(line) for line in (tmp_path / "transcript.jsonl").read_text().splitlines()]
    asked = {(e["message"]["path"], e["message"]["round"]): e["time"] for e in entries if e["event"] == "query"}
    assert (asked[1, 2], asked[0, 2], asked[2, 2], asked[3, 2]) == (0, 10, 20, 30)


def test_on_ray_the_delays_really_pass_and_the_result_is_the_same(on_ray):
    link = {"latency": {"kind": "uniform", "low": 0, "high": 0.01}, "thinking": 0.01, "loss": 0.1, "duplication": 0.2}
    scenario = load(
        "worked-example", {"network": link, "bidders.C.strategy": "erratic", "auction.mechanism": "parallel"}
    )
    there, here = run(scenario, on_ray), run(scenario, "inline")
    assert untimed(there) == untimed(here)
    assert there.timing.auction_seconds >= here.timing.total_seconds > 0
    assert all(there.timing.busy_seconds[name] >= busy for name, busy in here.timing.busy_seconds.items())
