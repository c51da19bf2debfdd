"""Two ways to carry queries and replies: at once, or through the seeded network model."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, groupby
from operator import attrgetter
from random import Random
from typing import Any, Literal, Protocol

from auctioneer.asking.base import OpenQuery
from auctioneer.exchange.recorder import FaultKind
from auctioneer.exchange.transport import TimeSource, Transport, Unreachable
from auctioneer.round_loop import RoundLoop


class Listener(Protocol):
    """What a dispatcher needs of the `Recorder`."""

    loop: RoundLoop

    def take_reply(self, query: OpenQuery, data: bytes, now: float) -> list[OpenQuery]: ...

    def repeat(self, bidder: int, kind: Literal["query", "reply"], data: bytes, now: float) -> None: ...

    def fault(self, bidder: int, kind: FaultKind, now: float) -> list[OpenQuery]: ...


class Dispatcher:
    """For a network without delay or loss. Each stream's queries go out together, as soon as they exist."""

    def __init__(self, recorder: Listener, transport: Transport, timer: TimeSource) -> None:
        self.recorder = recorder
        self.transport = transport
        self.timer = timer
        self.thought: defaultdict[int, float] = defaultdict(float)

    def carry(self, queries: list[OpenQuery]) -> Iterator[None]:
        """Run until no query is open, pausing now and then so that the caller can report progress."""
        underway: deque[tuple[list[OpenQuery], Any]] = deque()
        while queries or underway:
            for _, together in groupby(queries, key=attrgetter("stream")):
                batch = list(together)
                underway.append((batch, self.transport.send([(query.bidder, query.data) for query in batch])))
            yield
            batch, sent = underway.popleft()
            replies = self.transport.collect(sent)
            now = self.timer.now()
            self.note_restarts(now)
            queries = []
            for query, reply in zip(batch, replies, strict=True):
                queries += self.pass_on(query, reply, now)

    def pass_on(self, query: OpenQuery, reply: bytes | Unreachable | None, now: float) -> list[OpenQuery]:
        if isinstance(reply, bytes):
            if not query.closed:
                return self.recorder.take_reply(query, reply, now)
            self.recorder.repeat(query.bidder, "reply", reply, now)
        elif reply and query.bidder not in self.recorder.loop.excluded:
            return self.recorder.fault(query.bidder, reply.fault, now)
        return []

    def note_restarts(self, now: float) -> None:
        for bidder in self.transport.restarted:
            if bidder not in self.recorder.loop.excluded:
                self.recorder.fault(bidder, "restarted", now)
        for bidder, data in self.transport.resent:
            self.recorder.repeat(bidder, "query", data, now)
        self.transport.restarted.clear()
        self.transport.resent.clear()


@dataclass(slots=True)
class QueryInFlight:
    """A query on its way. Its draws depend on the query alone, not on the order of events."""

    query: OpenQuery
    random: Random
    tries: int = 0
    arrived: bool = False


class NetworkDispatcher(Dispatcher):
    """Events happen in the order of simulated time on every runtime, so results do not hang on real races.

    Each event also has a due time on the runtime's own timer, counted from when its cause really happened.
    """

    def carry(self, queries: list[OpenQuery]) -> Iterator[None]:
        self._events: list[tuple[float, int, float, Callable[..., None], QueryInFlight, Any]] = []
        self._order = count()
        self._now = 0.0
        self._free: defaultdict[int, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))
        self._launch(queries)
        streams = self.recorder.loop.streams
        while any(stream.unanswered for stream in streams):
            moment, _, due, action, flight, load = heapq.heappop(self._events)
            if action == self._time_out and flight.query.closed:
                continue
            if due > self.timer.now():
                yield
            self._now = moment
            self.timer.wait_until(due)
            action(flight, load)
        for _, _, _, action, flight, load in sorted(self._events):
            if action == self._return:
                self.recorder.repeat(flight.query.bidder, "reply", load, self.timer.now())

    def _after(self, delay: float, action: Callable[..., None], flight: QueryInFlight, load: Any = None) -> None:
        event = (self._now + delay, next(self._order), self.timer.now() + delay, action, flight, load)
        heapq.heappush(self._events, event)

    def _launch(self, queries: list[OpenQuery]) -> None:
        seed = self.recorder.loop.terms.seed
        for query in queries:
            asked = query.message
            key = f"{seed}/net/{query.bidder}/{asked.path}/{asked.round}/{asked.retry}" + "/ties" * bool(query.follows)
            self._dispatch(QueryInFlight(query, Random(key)))

    def _dispatch(self, flight: QueryInFlight) -> None:
        loop, query = self.recorder.loop, flight.query
        copies = self._transmit(flight, self._arrive, None)
        for _ in range(copies - 1):
            self.recorder.repeat(query.bidder, "query", query.data, self.timer.now())
        queued = len(loop.terms.names) if query.message.path is not None else 1
        if timeout := loop.terms.link_to(query.bidder).timeout(queued, query.message.lines):
            self._after(timeout, self._time_out, flight)

    def _transmit(self, flight: QueryInFlight, action: Callable[..., None], reply: bytes | None) -> int:
        """Put a message on the link. Returns how many copies of it there were."""
        link, random = self.recorder.loop.terms.link_to(flight.query.bidder), flight.random
        copies = 1 + (random.random() < link.duplication)
        for _ in range(copies):
            if random.random() >= link.loss:
                self._after(link.latency.draw(random), action, flight, reply)
            elif reply is not None:
                self.recorder.repeat(flight.query.bidder, "reply", reply, self.timer.now())
        return copies

    def _arrive(self, flight: QueryInFlight, _: None) -> None:
        """The query joins its bidder's queue. A copy is answered from memory, without thought."""
        bidder = flight.query.bidder
        link = self.recorder.loop.terms.link_to(bidder)
        thinking = 0.0 if flight.arrived else link.thought(flight.random, flight.query.message.lines)
        flight.arrived = True
        self.thought[bidder] += thinking
        moment, due = self._free[bidder]
        moment, due = self._free[bidder] = max(moment, self._now) + thinking, max(due, self.timer.now()) + thinking
        sent = self.transport.send([(bidder, flight.query.data)], thinking)
        heapq.heappush(self._events, (moment, next(self._order), due, self._finish, flight, sent))

    def _finish(self, flight: QueryInFlight, sent: Any) -> None:
        (reply,) = self.transport.collect(sent)
        self.note_restarts(self.timer.now())
        if isinstance(reply, bytes):
            self._transmit(flight, self._return, reply)
        else:
            self._return(flight, reply)

    def _return(self, flight: QueryInFlight, reply: bytes | Unreachable | None) -> None:
        self._launch(self.pass_on(flight.query, reply, self.timer.now()))

    def _time_out(self, flight: QueryInFlight, _: None) -> None:
        query = flight.query
        if flight.tries == self.recorder.loop.terms.link_to(query.bidder).retries:
            self._launch(self.recorder.fault(query.bidder, "silent", self.timer.now()))
            return
        flight.tries += 1
        self.recorder.repeat(query.bidder, "query", query.data, self.timer.now())
        self._dispatch(flight)


def dispatcher_for(recorder: Listener, transport: Transport, timer: TimeSource) -> Dispatcher:
    return (Dispatcher if recorder.loop.terms.links_are_ideal else NetworkDispatcher)(recorder, transport, timer)
