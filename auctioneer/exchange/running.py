"""One auction from its first query to its awards, on any runtime."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from auctioneer.exchange.dispatch import dispatcher_for
from auctioneer.exchange.recorder import Fault, Recorder
from auctioneer.exchange.replay import Replay
from auctioneer.exchange.resuming import Resumption
from auctioneer.exchange.transcript import FORMAT
from auctioneer.exchange.transport import RealTime, SimulatedTime, TimeSource, Transport
from auctioneer.round_loop import Outcome, RoundLoop
from auctioneer.terms import Terms
from protocol.frozen import Frozen
from protocol.memory import rare_collections
from protocol.meter import Communication
from protocol.plugins import Plugin

_REPORT_EVERY = 0.1


@dataclass(frozen=True)
class RunRequest:
    """What to run.

    To keep a transcript, give the scenario's `digest`. `earlier` holds the transcript of a run to finish.
    """

    terms: Terms
    trace: bool = False
    digest: str = ""
    earlier: Sequence[str] = ()
    other_rules: Sequence[Plugin] = ()
    find_dead_ends: bool = False


class Spread(Frozen):
    """A distribution of times, in seconds."""

    count: int = 0
    mean: float = 0
    min: float = 0
    median: float = 0
    p95: float = 0
    max: float = 0


@dataclass(frozen=True)
class RunRecord:
    """All that the auctioneer knows at the end. `seconds` is real time; the others are in the runtime's time."""

    outcome: Outcome
    communication: Communication
    faults: list[Fault]
    real_time: bool
    seconds: float
    total_seconds: float
    round_seconds: Spread
    reply_seconds: Spread
    busy: dict[int, float]
    timeline: list[tuple[int, int, int, float, float]]


class Progress(NamedTuple):
    """The transcript's new lines, and at the end the record."""

    round: int
    transcript: str
    record: RunRecord | None = None


def run_auction(request: RunRequest, transport: Transport, real_time: bool) -> Iterator[Progress]:
    began = time.perf_counter()
    timer: TimeSource
    past = Replay(request.earlier, request.trace, run_code=True) if request.earlier else None
    if past:
        recorder = past.recorder
        timer = resumption = Resumption(past, transport, real_time)
        thought, pauses = resumption.thought, resumption.carry()
    else:
        loop = RoundLoop(
            request.terms, request.trace, other_rules=request.other_rules, find_dead_ends=request.find_dead_ends
        )
        recorder, timer = Recorder(loop, bool(request.digest)), RealTime() if real_time else SimulatedTime()
        terms = request.terms.model_dump(mode="json") if request.digest else None
        queries = recorder.begin({"format": FORMAT, "scenario": request.digest, "terms": terms})
        dispatcher = dispatcher_for(recorder, transport, timer)
        thought, pauses = dispatcher.thought, dispatcher.carry(queries)
    reported = 0.0
    with rare_collections():
        for _ in pauses:
            if time.perf_counter() - reported > _REPORT_EVERY:
                yield Progress(recorder.loop.rounds, recorder.transcript.take() if recorder.transcript else "")
                reported = time.perf_counter()
    total = timer.now()
    if not (past and past.closed):
        recorder.close(total)
    transport.send(recorder.awards)
    record = record_of(recorder, real_time, time.perf_counter() - began, total, transport.busy() or thought)
    yield Progress(recorder.loop.rounds, recorder.transcript.take() if recorder.transcript else "", record)


def record_of(recorder: Recorder, real_time: bool, seconds: float, total: float, busy: dict[int, float]) -> RunRecord:
    heard = recorder.loop.auction.heard
    return RunRecord(
        outcome=recorder.outcome,
        communication=recorder.meter.summary(recorder.loop.terms.names, heard.answers, heard.side_answers),
        faults=recorder.faults,
        real_time=real_time,
        seconds=seconds,
        total_seconds=total,
        round_seconds=_spread(recorder.round_seconds),
        reply_seconds=_spread(recorder.reply_seconds),
        busy=dict(busy),
        timeline=recorder.timeline,
    )


def _spread(times: Sequence[float]) -> Spread:
    count = len(times)
    if not any(times):
        return Spread(count=count)
    ranked = sorted(times)
    median = (ranked[(count - 1) // 2] + ranked[count // 2]) / 2
    p95 = ranked[-(-95 * count // 100) - 1]
    return Spread(count=count, mean=sum(ranked) / count, min=ranked[0], median=median, p95=p95, max=ranked[-1])
