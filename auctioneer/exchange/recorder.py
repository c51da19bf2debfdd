"""Stands between the auction and the wire, and counts, times and records all that passes."""

import json
from array import array
from collections.abc import Callable
from typing import Literal, NamedTuple

from auctioneer.asking.base import OpenQuery
from auctioneer.exchange.transcript import Entry, Transcript, body
from auctioneer.round_loop import RoundLoop
from protocol.batches import Addressed
from protocol.messages import Award, Query, Reply, encode
from protocol.meter import Meter

FaultKind = Literal["restarted", "hung", "crashed", "silent"]

REASONS = {"hung": "hung", "crashed": "kept crashing", "silent": "stayed silent"}


class Fault(NamedTuple):
    bidder: int
    round: int
    kind: FaultKind


class Recorder:
    """Every event goes through one method here, live or when a transcript is replayed."""

    def __init__(self, loop: RoundLoop, keep_transcript: bool) -> None:
        self.loop = loop
        self.awards: list[Addressed] = []
        self.meter = Meter()
        self.transcript = Transcript() if keep_transcript else None
        self._note: Callable[..., object] = self.transcript.add if self.transcript else lambda *_, **__: None
        self.faults: list[Fault] = []
        self.round_seconds = array("d")
        self.reply_seconds = array("d")
        # Open queries by their line in the transcript.
        self.open: dict[int, OpenQuery] = {}
        # With a trace: each answered query's bidder, round and path, and when it left and its reply came.
        self.timeline: list[tuple[int, int, int, float, float]] = []
        self._traced = loop.auction.trace is not None
        self._round_began: dict[int, float] = {}
        self._breaches = 0

    def begin(self, header: Entry) -> list[OpenQuery]:
        self._note("header", **header)
        return self._issue(self.loop.start(), 0.0)

    def take_reply(self, query: OpenQuery, data: bytes, now: float) -> list[OpenQuery]:
        """The first reply to reach the auctioneer."""
        asked = query.message
        self.meter.count(query.bidder, asked.round, asked.reply, data)
        self.reply_seconds.append(now - query.sent)
        if self._traced:
            self.timeline.append((query.bidder, asked.round, asked.path or 0, query.sent, now))
        if self.transcript:
            self.transcript.add("reply", bidder=query.bidder, time=_stamp(now), to=query.transcript_line, **body(data))
            del self.open[query.transcript_line]
        stream = self.loop.streams[query.stream]
        if stream.unanswered > 1:
            return self.loop.receive(query, data)
        began, number = self._round_began[query.stream], stream.round
        queries = self.loop.receive(query, data)
        if stream.round > number or not stream.unanswered:
            self.round_seconds.append(now - began)
        return self._issue(queries, now)

    def repeat(self, bidder: int, kind: Literal["query", "reply"], data: bytes, now: float) -> None:
        """A copy that a fault caused, or a reply that nobody waits for."""
        self.meter.count(bidder, 0, Query if kind == "query" else Reply, data, repeat=True)
        if self.transcript:
            self.transcript.add("repeat", bidder=bidder, time=_stamp(now), of=kind, **body(data))

    def fault(self, bidder: int, kind: FaultKind, now: float) -> list[OpenQuery]:
        self.faults.append(Fault(bidder, self.loop.rounds, kind))
        self._note("fault", bidder=bidder, time=_stamp(now), kind=kind)
        if kind == "restarted":
            return []
        return self._issue(self.loop.dismiss(bidder, REASONS[kind]), now)

    def _issue(self, queries: list[OpenQuery], now: float) -> list[OpenQuery]:
        if self.transcript:
            for breach in self.loop.breaches[self._breaches :]:
                fields = breach._asdict()
                held = fields.pop("held")
                self.transcript.add("violation", **fields, **({"held": json.loads(json.dumps(held))} if held else {}))
            self._breaches = len(self.loop.breaches)
            if choice := self.loop.auction.take_choice():
                self.transcript.add("choice", **choice)
        count = self.meter.count
        for query in queries:
            asked = query.message
            count(query.bidder, asked.round, type(asked), query.data)
            query.sent = now
            if not asked.retry and not query.follows:
                self._round_began[query.stream] = now
            if self.transcript:
                line = self.transcript.add("query", bidder=query.bidder, time=_stamp(now), **body(query.data))
                query.transcript_line, self.open[line] = line, query
        return queries

    def close(self, now: float) -> None:
        """Settle, and make the awards to send."""
        self.outcome = outcome = self.loop.outcome()
        last = max(outcome.rounds, 1)
        self._note("close", time=_stamp(now), cleared=outcome.cleared, rounds=outcome.rounds)
        for bidder, bundle in sorted(outcome.settlement.bundles.items()):
            data = encode(Award(round=last, bundle=bundle, payment=outcome.settlement.payments[bidder]))
            self.meter.count(bidder, last, Award, data)
            self.awards.append((bidder, data))
            if self.transcript:
                self.transcript.add("award", bidder=bidder, time=_stamp(now), **body(data))
        self._note("end")


def _stamp(now: float) -> float:
    return round(float(now), 6)
