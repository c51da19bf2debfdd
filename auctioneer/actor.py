"""The auctioneer as a Ray actor, which calls the bidders' actors directly."""

import marshal
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any, NamedTuple

import ray
from ray.exceptions import ActorUnschedulableError, GetTimeoutError, OutOfMemoryError, RayActorError, RayTaskError

from auctioneer.exchange.running import Progress, RunRequest, run_auction
from auctioneer.exchange.transport import Unreachable
from auctioneer.terms import Terms
from protocol.batches import Addressed, Past
from protocol.errors import InputError, WorkerLostError
from protocol.progress import ProgressNote, started, watched_by

START_CURE = "Check that the nodes have free memory and the same uce-auction, or use --runtime inline."
MAX_CRASHES = 3
RESTART_SECONDS = 120

# The ways in which Ray says that an actor is not there. They share no base class but that of all its errors.
ACTOR_LOST = (RayActorError, OutOfMemoryError, ActorUnschedulableError)


@dataclass
class Host:
    """A bidder actor. `seats` is a reference that only that actor opens, so no valuation passes through here."""

    handle: Any
    bidders: Sequence[int]
    seats: Any
    unrepeatable: Sequence[int] = ()
    life: int = 0
    delivered: list[Past] = field(default_factory=list)


class Call(NamedTuple):
    host: Host
    life: int
    places: list[int]
    reply: Any


class SentBatch(NamedTuple):
    messages: Sequence[Addressed]
    calls: list[Call]


class RayTransport:
    """Ray delivers each call once or reports a failure. After one, the actor is restarted and shown its past."""

    def __init__(self, hosts: list[Host], terms: Terms) -> None:
        self.restarted: list[int] = []
        self.resent: list[Addressed] = []
        self.unrepeatable = {bidder for host in hosts for bidder in host.unrepeatable}
        self._hosts = {bidder: host for host in hosts for bidder in host.bidders}
        self._terms = terms
        self._patience = min(link.patience for link in terms.links)
        self._busy = dict.fromkeys(terms.bidders, 0.0)
        self._unreachable: dict[int, Unreachable] = {}
        self._thinking: dict[Any, Call] = {}

    def send(self, messages: Sequence[Addressed], thinking: float = 0) -> SentBatch:
        places: dict[int, list[int]] = defaultdict(list)
        for place, (bidder, _) in enumerate(messages):
            places[self._hosts[bidder].bidders[0]].append(place)
        calls = []
        for first, own in places.items():
            host = self._hosts[first]
            # Packed bidders would hold each other up, so their thinking passes in the dispatcher's time alone.
            sleep = thinking if len(host.bidders) == 1 else 0
            self._busy[messages[own[0]][0]] += thinking - sleep
            batch = marshal.dumps(([messages[place] for place in own], sleep))
            calls.append(Call(host, host.life, own, host.handle.deliver.remote(batch)))
            if sleep:
                self._thinking[calls[-1].reply] = calls[-1]
        return SentBatch(messages, calls)

    def collect(self, sent: SentBatch) -> list[bytes | Unreachable | None]:
        messages, calls = sent
        began = time.monotonic()
        try:
            returns = _get([call.reply for call in calls], self._patience)
        except (GetTimeoutError, *ACTOR_LOST):
            returns = [self._await(call, messages, began) for call in calls]
        replies: list[bytes | Unreachable | None] = [None] * len(messages)
        for call, returned in zip(calls, returns, strict=True):
            self._thinking.pop(call.reply, None)
            if isinstance(returned, bytes) and call.life == call.host.life:
                for place, reply in zip(call.places, marshal.loads(returned), strict=True):
                    replies[place] = self._keep(messages[place], *reply)
                continue
            if call.life == call.host.life:
                self._fail(call.host, returned, [messages[place][0] for place in call.places])
            for place in call.places:
                replies[place] = self._redo(messages[place])
        return replies

    def _await(self, call: Call, messages: Sequence[Addressed], began: float) -> Any:
        if call.life != call.host.life:
            return None
        patience = max(self._terms.link_to(messages[place][0]).patience for place in call.places)
        return _attempt(call.reply, max(0.0, began + patience - time.monotonic()))

    def _keep(self, message: Addressed, reply: bytes | None, seconds: float) -> bytes | None:
        self._hosts[message[0]].delivered.append((*message, reply if message[0] in self.unrepeatable else None))
        self._busy[message[0]] += seconds
        return reply

    def _redo(self, message: Addressed) -> bytes | Unreachable | None:
        """Ask one bidder alone, so that a failure can be laid at its door."""
        bidder = message[0]
        host = self._hosts[bidder]
        for crashes in range(1, MAX_CRASHES + 1):
            if bidder in self._unreachable:
                break
            self.resent.append(message)
            call = host.handle.deliver.remote(marshal.dumps(([message], 0)))
            returned = _attempt(call, self._terms.link_to(bidder).patience)
            if isinstance(returned, bytes):
                return self._keep(message, *marshal.loads(returned)[0])
            if crashes == MAX_CRASHES:
                self._unreachable[bidder] = Unreachable("crashed")
            self._fail(host, returned, [bidder])
        return self._unreachable[bidder]

    def _fail(self, host: Host, failure: Any, asked: list[int]) -> None:
        host.life += 1
        if failure == Unreachable("hung"):
            ray.kill(host.handle, no_restart=False)
            if len(set(asked)) == 1:
                self._unreachable[asked[0]] = failure
        present = [bidder for bidder in host.bidders if bidder not in self._unreachable]
        if not present:
            return
        past = [message for message in host.delivered if message[0] not in self._unreachable]
        if load_bidders(host, past):
            self.restarted += present
            self.resent += [(bidder, data) for bidder, data, _ in past]
        else:
            self._unreachable |= dict.fromkeys(present, Unreachable("crashed"))

    def recall(self, past: Sequence[Past]) -> None:
        for message in past:
            self._hosts[message[0]].delivered.append(message)
        for bidder, host in self._hosts.items():
            if bidder == host.bidders[0] and host.delivered and not load_bidders(host, host.delivered):
                raise WorkerLostError(f"the actor of bidder {bidder} did not start. {START_CURE}")

    def busy(self) -> dict[int, float]:
        return self._busy

    def close(self) -> None:
        """An actor still thinking about a query that nobody waits for would hold up the next run."""
        for call in self._thinking.values():
            if call.life == call.host.life:
                call.host.life += 1
                ray.kill(call.host.handle, no_restart=False)


def _get(references: list[Any], timeout: float) -> list[Any]:
    try:
        returned: list[Any] = ray.get(references, timeout=timeout)
    except RayTaskError as error:
        raise error.cause if isinstance(error.cause, InputError) else error from None
    return returned


def _attempt(reference: Any, timeout: float) -> Any:
    try:
        return _get([reference], timeout)[0]
    except GetTimeoutError:
        return Unreachable("hung")
    except ACTOR_LOST:
        return Unreachable("crashed")


def load_bidders(host: Host, past: Sequence[Past] = ()) -> bool:
    """Give an actor fresh bidders that have seen `past`. While it restarts, calls fail at once, so keep trying."""
    limit = time.monotonic() + RESTART_SECONDS
    while (left := limit - time.monotonic()) > 0:
        if not isinstance(_attempt(host.handle.load.remote(host.seats, past), left), Unreachable):
            return True
        time.sleep(0.05)
    return False


class AuctioneerActor:
    def where(self) -> int:
        return os.getpid()

    def prepare(self, hosts: list[Host]) -> None:
        self._hosts = hosts
        for host, reference in [(host, host.handle.load.remote(host.seats, ())) for host in hosts]:
            if isinstance(_attempt(reference, RESTART_SECONDS), Unreachable) and not load_bidders(host):
                raise WorkerLostError(f"the actor of bidder {host.bidders[0]} did not start. {START_CURE}")

    def run(self, request: RunRequest) -> Iterator[Progress | ProgressNote]:
        """The auction has a thread of its own, so that this one can pass on how a long solve is going."""
        news: SimpleQueue[Progress | ProgressNote | None] = SimpleQueue()

        def work() -> None:
            with (
                closing(RayTransport(self._hosts, request.terms)) as transport,
                watched_by(lambda *step: news.put(ProgressNote(*step))),
            ):
                for progress in run_auction(request, transport, real_time=True):
                    news.put(progress)

        done = started(work)
        done.add_done_callback(lambda _: news.put(None))
        while item := news.get():
            yield item
        done.result()
