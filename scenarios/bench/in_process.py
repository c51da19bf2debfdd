"""Benchmarks of the inline runtime and the solvers."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from auctioneer.exchange.running import RunRequest
from auctioneer.exchange.transcript import data_of
from auctioneer.solvers import solve
from bidders.answering import QUERIES
from protocol.messages import Award, Report, decoder, encode
from scenarios.bench.measuring import UCE, Measurement, in_turns, python, timed
from scenarios.model import Scenario
from scenarios.runs.running import run, run_setup
from scenarios.runs.setup import set_up, true_market
from scenarios.runtimes import Runtime, open_runtime


def one_good(bidders: int, **generator: Any) -> Scenario:
    return Scenario.model_validate({"generator": {"kind": "one-good", "bidders": bidders} | generator})


def round_seconds(scenario: Scenario, runtime: str | Runtime) -> float:
    result = run(scenario, runtime)
    return result.timing.auction_seconds / result.rounds


def wire(scenario: Scenario) -> tuple[list[bytes], list[bytes]]:
    """The bytes of every query and of every reply."""
    setup, text = set_up(scenario), list[str]()
    run_setup(setup, RunRequest(setup.terms, digest="bench"), open_runtime("inline"), text.append)
    entries = [json.loads(line) for line in "".join(text).splitlines()]
    queries, replies = ([data_of(entry) for entry in entries if entry["event"] == kind] for kind in ("query", "reply"))
    return queries, replies


def query() -> Iterator[Measurement]:
    scenario = one_good(100)
    queries, replies = wire(scenario)
    decode_for_bidder, decode_reply = decoder(Award, *QUERIES, remember=False), decoder(Report, remember=False)
    messages = [*map(decode_for_bidder, queries), *map(decode_reply, replies)]
    fields = [(type(message), {key: getattr(message, key) for key in message.model_fields_set}) for message in messages]

    def codec() -> None:
        for kind, content in fields:
            encode(kind(**content))
        for data in queries:
            decode_for_bidder(data)
        for data in replies:
            decode_reply(data)

    def ours() -> float:
        return run(scenario, "inline").timing.auction_seconds / len(queries)

    times = in_turns(ours, lambda: timed(codec) / len(queries), 20)
    baseline = "building, encoding and decoding its messages"
    yield Measurement(work="An inline query, rule on", baseline=baseline, at_most=2.5, **times)


def disclosure(runtime: str | Runtime = "inline", bidders: Sequence[int] = (8, 100)) -> Iterator[Measurement]:
    where = "inline" if runtime == "inline" else "on Ray"
    seconds = partial(round_seconds, runtime=runtime)
    for count in bidders:
        silent = one_good(count)
        told = silent.changed({"auction.disclosure": "exact"})
        times = in_turns(partial(seconds, told), partial(seconds, silent), 40 if runtime == "inline" else 15)
        work = f"A round {where} with exact totals, {count} bidders"
        yield Measurement(work=work, baseline="no disclosure", at_most=1.1, **times)


_POPULATION = """
import json, sys
from scenarios import run
from scenarios.bench.in_process import one_good
from scenarios.bench.measuring import peak_megabytes

run(one_good(2), "inline")
before = peak_megabytes()
result = run(one_good(int(sys.argv[1])), "inline")
talk = result.communication
print(json.dumps([result.timing.auction_seconds / result.rounds, peak_megabytes() - before, talk.bytes / talk.queries]))
"""


def population(count: int) -> list[float]:
    """Seconds per round, megabytes above start-up and bytes per query. A fresh process makes the peak its own."""
    figures: list[float] = json.loads(python("-c", _POPULATION, str(count)))
    return figures


def bidders() -> Iterator[Measurement]:
    runs = [[population(count) for count in (10_000, 1000, 10)] for _ in range(3)]
    large, small, tiny = ([min(row[size][k] for row in runs) for k in range(3)] for size in range(3))
    against = partial(Measurement, baseline="1,000", at_most=12)
    yield against(work="A round of 10,000 bidders inline", measured=large[0], base=small[0])
    yield against(work="Their memory above start-up", measured=large[1], base=small[1], unit="MB")
    yield Measurement(
        work="Bytes per query, 1,000 bidders", baseline="10", measured=small[2], base=tiny[2], unit="B", at_most=1.1
    )


def supply() -> Iterator[Measurement]:
    def seconds(scale: int) -> float:
        bids = [
            [{"quantity": (50 + 7 * k + j) * scale, "value": 20 + 9 * k - 5 * j} for j in range(3)] for k in range(10)
        ]
        bidders = [{"name": f"B{k}", "bids": own} for k, own in enumerate(bids)]
        return timed(lambda: run(Scenario.model_validate({"supply": 1000 * scale, "bidders": bidders}), "inline"))

    times = in_turns(partial(seconds, 10**6), partial(seconds, 1), 25)
    yield Measurement(work="A supply of 10^9", baseline="10^3", at_most=1.2, **times)


def sealed() -> Iterator[Measurement]:
    """Solving each economy afresh would make this ratio about 10."""

    def in_sorts(bidders: int) -> float:
        market, offers = true_market(one_good(bidders, max_value=10**6, max_quantity=100))
        quantities, values = np.array(
            [(units, worth[0][1]) for offer in offers.values() for units, worth in offer.bids]
        ).T
        times = in_turns(
            lambda: timed(lambda: solve(market, offers)),
            lambda: min(timed(lambda: np.cumsum(quantities[np.argsort(-values)])) for _ in range(5)),
            15,
        )
        return float(times["measured"] / times["base"])

    work = "All sealed payments for 10,000 bidders, in numpy sorts"
    yield Measurement(
        work=work, baseline="1,000", measured=in_sorts(10_000), base=in_sorts(1000), unit="sorts", at_most=2
    )


def goods() -> Iterator[Measurement]:
    def seconds(count: int) -> float:
        generator = {"kind": "regional", "bidders": 30, "bids": 5, "goods": count, "max_quantity": 5 * 10**6}
        result = run(Scenario.model_validate({"generator": generator}), "inline")
        assert not result.benchmark.payoff_gap
        return result.timing.auction_seconds / result.rounds

    times = in_turns(partial(seconds, 40), partial(seconds, 20), 1)
    yield Measurement(work="A round with 40 goods", baseline="20", at_most=5, **times)


def start() -> Iterator[Measurement]:
    times = in_turns(
        lambda: timed(lambda: python(*UCE, "run", "spectrum", "--runtime", "inline")),
        lambda: timed(lambda: python("-c", "import numpy, pydantic")),
        15,
    )
    yield Measurement(
        work="uce run spectrum --runtime inline", baseline="importing numpy and pydantic", at_most=3, **times
    )
