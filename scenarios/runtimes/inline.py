"""The same objects and encoded messages as on Ray, in one process and in simulated time."""

import time
from collections.abc import Callable, Iterator, Sequence

from auctioneer.exchange.running import Progress, RunRequest, run_auction
from bidders.agent import Agent, Due, awaited
from bidders.participant import Seat
from protocol.batches import Addressed, Past
from scenarios.runtimes.base import Job, Output, Runtime


class InlineTransport:
    def __init__(self, seats: Sequence[Seat]) -> None:
        self.restarted: list[int] = []
        self.resent: list[Addressed] = []
        self.unrepeatable = {seat.number for seat in seats if not seat.is_repeatable}
        self._agents = {seat.number: Agent(seat) for seat in seats}

    def send(self, messages: Sequence[Addressed], thinking: float = 0) -> list[Due]:
        agents = self._agents
        return [agents[bidder].receive(data) for bidder, data in messages]

    def collect(self, sent: list[Due]) -> list[bytes | None]:
        return list(map(awaited, sent))

    def recall(self, past: Sequence[Past]) -> None:
        for bidder, data, reply in past:
            self._agents[bidder].receive(data, reply)

    def busy(self) -> None:
        return None


class InlineRuntime(Runtime):
    def load_bidders(self, seats: Sequence[Seat]) -> float:
        began = time.perf_counter()
        self._transport = InlineTransport(seats)
        return time.perf_counter() - began

    def run_auction(self, request: RunRequest) -> Iterator[Progress]:
        return run_auction(request, self._transport, real_time=False)

    def map(self, work: Callable[[Job], Output], jobs: Sequence[Job], what: str) -> Iterator[tuple[int, Output]]:
        for done, job in enumerate(jobs):
            self.watch(what, done, len(jobs))
            yield done, work(job)
