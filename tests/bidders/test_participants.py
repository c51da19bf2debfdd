"""Whoever answers for a seat may be slow, have no stated values, and be impossible to ask again."""

import json
from concurrent.futures import Future
from dataclasses import replace
from threading import Timer

import pytest

from auctioneer.exchange.running import RunRequest
from bidders.answering import StrategyPlayer
from bidders.participant import Participant
from protocol.bids import Offer, PackageBid, PackageOracle
from protocol.messages import encode
from scenarios import Scenario, load, run
from scenarios.runs.setup import set_up
from scenarios.runtimes import borrowed

SETUP = set_up(load("worked-example"))


def person(log):
    """It knows its values and its seat does not. It answers late, and writes down all that it is told."""
    known = SETUP.seats[0]

    class Person(Participant):
        def __init__(self, seat):
            super().__init__(seat)
            self._mind = StrategyPlayer(known)

        def _note(self, what, message):
            with log.open("a") as file:
                file.write(f"{what} {encode(message).decode()}\n")

        def answer(self, query):
            self._note("asked", query)
            reply = Future()
            Timer(0.005, reply.set_result, [self._mind.answer(query)]).start()
            return reply

        def recall(self, query, reply):
            self._note("reminded", query)
            assert self._mind.answer(query) == reply

        def hear(self, award):
            self._note("awarded", award)

    return replace(known, offer=Offer(), participant=Person)


def auction(runtime, seats, terms=SETUP.terms, earlier=()):
    with borrowed(runtime) as ready:
        ready.load_bidders(seats)
        steps = list(ready.run_auction(RunRequest(terms, digest="any", earlier=earlier)))
    return steps[-1].record, [*earlier, *"".join(step.transcript for step in steps).splitlines()]


def figures(record):
    return record.outcome.settlement.payments, record.communication


def told(log, what):
    return [line.split(" ", 1)[1] for line in log.read_text().splitlines() if line.startswith(what)]


def check_a_person_is_asked_once(runtime, folder, choose):
    ideal, transcript = auction("inline", SETUP.seats)
    whole, _ = auction(runtime, [person(folder / "whole"), *SETUP.seats[1:]])
    assert figures(whole) == figures(ideal)
    queries = told(folder / "whole", "asked")
    assert len(queries) == len(set(queries)) > 2
    for cut in choose(range(1, len(transcript) - 1)):
        log, kept = folder / str(cut), transcript[:cut]
        resumed, _ = auction(runtime, [person(log), *SETUP.seats[1:]], earlier=kept)
        answered = sum((entry["event"], entry.get("bidder")) == ("reply", 1) for entry in map(json.loads, kept))
        assert (told(log, "reminded"), told(log, "asked")) == (queries[:answered], queries[answered:])
        assert figures(resumed) == figures(ideal)
        assert len(told(log, "awarded")) == 1


def test_a_person_is_asked_once_wherever_the_run_is_cut(tmp_path):
    check_a_person_is_asked_once("inline", tmp_path, lambda cuts: cuts)


def test_a_person_is_asked_once_on_ray(on_ray, tmp_path):
    check_a_person_is_asked_once(on_ray, tmp_path, lambda cuts: [cuts[len(cuts) // 2]])


class Unlisted(PackageOracle):
    """It answers from a list that nobody else can see."""

    def __init__(self, packages):
        self._packages = packages

    def best_within(self, bundle):
        inside = [own for own in self._packages if all(dict(bundle).get(good, 0) >= k for good, k in own.bundle)]
        return max(inside, key=lambda own: own.value, default=PackageBid((), 0))

    def near(self, prices, depth, most):
        gains = {own: own.value - sum(k * prices[good] for good, k in own.bundle) for own in self._packages}
        order = sorted(gains, key=gains.get, reverse=True)
        return [own for own in order if gains[own] >= max(0, gains[order[0]]) - depth][:most]

    @property
    def largest(self):
        raise NotImplementedError

    truncated = revalued = largest


@pytest.mark.parametrize("mechanism", ["primal-dual", "cca"])
@pytest.mark.parametrize("seed", range(4))
def test_a_valuation_need_not_list_its_packages(mechanism, seed):
    scenario = Scenario.model_validate({"generator": {"kind": "local-global"}, "seed": seed})
    scenario = scenario.changed({"auction.mechanism": mechanism})
    setup = set_up(scenario)
    seats = [replace(seat, offer=Offer(packages=Unlisted(seat.offer.packages))) for seat in setup.seats]
    payments = auction("inline", seats, setup.terms)[0].outcome.settlement.payments
    paid = [setup.terms.market.amount(payments.get(seat.number, 0)) for seat in seats]
    assert paid == [row.payment for row in run(scenario, "inline", mechanism="sealed").bidders]
