"""Carries an interrupted run on as if it had never stopped.

A transcript holds what the auctioneer saw. It does not hold what was still on its way, nor the order in which the
bidders heard their queries. Both follow from the seed, so the dispatcher starts again from the first query, with fresh
bidders and no waiting. Each event that it comes to is taken from the transcript, until there is none left.
A bidder that cannot be asked again is reminded of its replies, and the transcript answers for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Any, Literal

from auctioneer.asking.base import OpenQuery
from auctioneer.exchange.dispatch import dispatcher_for
from auctioneer.exchange.recorder import FaultKind
from auctioneer.exchange.replay import Replay
from auctioneer.exchange.transcript import data_of
from auctioneer.exchange.transport import RealTime, SimulatedTime, TimeSource, Transport, Unreachable
from protocol.batches import Addressed


class _DivergedError(Exception):
    """The transcript has another order of events, as it may if an earlier release has resumed it before."""


class Resumption:
    """Stands in for the dispatcher's recorder, transport and timer, and hands over to the real ones at the cut."""

    def __init__(self, past: Replay, transport: Transport, real_time: bool) -> None:
        self.loop = past.recorder.loop
        self.restarted, self.resent = transport.restarted, transport.resent
        self.unrepeatable, self.recall = transport.unrepeatable, transport.recall
        self.thought: defaultdict[int, float] = defaultdict(float)
        self._past = past
        self._transport = transport
        self._real_time = real_time
        self._timer: TimeSource = SimulatedTime()
        self._keep_time()
        # A bidder whose process failed for good would only fail again, so the transcript answers for it.
        self._lost = {
            entry["bidder"]: Unreachable(entry["kind"])
            for entry in past.entries
            if entry["event"] == "fault" and entry["kind"] in ("hung", "crashed")
        }
        entries, recorded = past.entries, self._lost.keys() | transport.unrepeatable
        self._replies = {
            (entry["bidder"], data_of(entries[entry["to"] - 1])): data_of(entry)
            for entry in entries
            if entry["event"] == "reply" and entry["bidder"] in recorded
        }
        transport.recall([(*query, reply) for query, reply in self._replies.items() if query[0] not in self._lost])

    def carry(self) -> Iterator[None]:
        """Run until no query is open."""
        if all(entry["event"] != "close" for entry in self._past.entries):
            with suppress(_DivergedError):
                yield from self._dispatch()
        if self._past.upcoming:
            self._past.finish()
            self._keep_time()
            if self.loop.waiting:
                self._catch_up()
                yield from self._dispatch()

    def _dispatch(self) -> Iterator[None]:
        dispatcher = dispatcher_for(self, self, self)
        dispatcher.thought = self.thought
        return dispatcher.carry(sorted(self.loop.waiting, key=attrgetter("transcript_line")))

    def _catch_up(self) -> None:
        """Show the bidders all that they have answered. They pass over what they have already seen."""
        entries = self._past.entries
        answered = [entries[line - 1] for line in sorted(entry["to"] for entry in entries if entry["event"] == "reply")]
        present = [query for query in answered if query["bidder"] not in self.loop.excluded]
        self.collect(self.send([(query["bidder"], data_of(query)) for query in present]))

    def _recalled(self, **expected: object) -> list[OpenQuery] | None:
        """What follows from this event, if the transcript holds it. None if the transcript is used up."""
        while entry := self._past.upcoming:
            fits = expected.items() <= entry.items()
            # The restart of a process, with the queries sent again for it, is no part of the network model.
            if not (fits or entry.get("kind") == "restarted" or entry.get("of") == "query"):
                raise _DivergedError
            queries = self._past.step()
            self._keep_time()
            if fits:
                return queries
        return None

    def _keep_time(self) -> None:
        """Simulated time is finer than the transcript's, so it is only put right where it lags."""
        if self._past.time > round(self.now(), 6):
            self._timer.wait_until(self._past.time)
        if self._real_time and not self._past.upcoming:
            self._timer = RealTime(self.now())

    def take_reply(self, query: OpenQuery, data: bytes, now: float) -> list[OpenQuery]:
        recalled = self._recalled(event="reply", to=query.transcript_line)
        return self._past.recorder.take_reply(query, data, now) if recalled is None else recalled

    def repeat(self, bidder: int, kind: Literal["query", "reply"], data: bytes, now: float) -> None:
        if self._recalled(event="repeat", bidder=bidder, of=kind) is None:
            self._past.recorder.repeat(bidder, kind, data, now)

    def fault(self, bidder: int, kind: FaultKind, now: float) -> list[OpenQuery]:
        recalled = self._recalled(event="fault", bidder=bidder, kind=kind)
        return self._past.recorder.fault(bidder, kind, now) if recalled is None else recalled

    def send(self, messages: Sequence[Addressed], thinking: float = 0) -> tuple[Sequence[Addressed], Any]:
        reachable = [message for message in messages if self._answer_for(message) is None]
        return messages, self._transport.send(reachable, 0 if self._past.upcoming else thinking)

    def collect(self, sent: tuple[Sequence[Addressed], Any]) -> list[bytes | Unreachable | None]:
        messages, handle = sent
        replies = iter(self._transport.collect(handle))
        return [next(replies) if known is None else known for known in map(self._answer_for, messages)]

    def _answer_for(self, message: Addressed) -> bytes | Unreachable | None:
        return self._replies.get(message, self._lost.get(message[0]))

    def busy(self) -> dict[int, float] | None:
        return self._transport.busy()

    def now(self) -> float:
        return self._timer.now()

    def wait_until(self, moment: float) -> None:
        self._timer.wait_until(moment)
