"""Runs an auction again from its transcript, and checks every line against what the messages imply."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from auctioneer.asking.base import OpenQuery
from auctioneer.exchange.recorder import REASONS, Recorder
from auctioneer.exchange.transcript import FORMAT, Entry, checksum, compact, data_of
from auctioneer.holding import LineBid
from auctioneer.mechanisms.base import ReplayHints
from auctioneer.round_loop import RoundLoop
from auctioneer.terms import Terms
from protocol.errors import InputError, MalformedError
from protocol.messages import Award, decoder


class TranscriptError(Exception):
    """A transcript does not hold together."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(line, problem)
        self.line = line
        self.problem = problem

    def __str__(self) -> str:
        return f"line {self.line} {self.problem}"


class Replay:
    """Feeds a fresh auctioneer the events that came from outside it, and checks the lines that follow from each.

    The recorder's transcript holds the lines that follow from the last one read but are not in the file.
    Unless `run_code`, a user's rule or mechanism is not run, and what it is recorded to have done is trusted.
    """

    def __init__(self, lines: Sequence[str], trace: bool = False, run_code: bool = False) -> None:
        self.entries, self._damage = _sound_entries(lines)
        if not self.entries:
            raise self._damage or TranscriptError(1, "is missing: the transcript is empty")
        header = self.entries[0]
        self.recorder = Recorder(RoundLoop(_terms(header), trace, _hints(self.entries), run_code), keep_transcript=True)
        self.time = 0.0
        self.closed = False
        self._checked = 0
        self.recorder.begin({key: value for key, value in header.items() if key not in ("line", "event", "check")})
        self._check_implied()

    @property
    def upcoming(self) -> Entry | None:
        """The next event from outside."""
        return self.entries[self._checked] if self._checked < len(self.entries) else None

    def step(self) -> list[OpenQuery]:
        """Apply the upcoming event. Returns the queries that follow from it."""
        number, entry = self._checked + 1, self.entries[self._checked]
        if self.closed:
            raise TranscriptError(number, "follows the end of the auction")
        try:
            self.time = float(entry["time"])
            queries = self._apply(entry)
        except (KeyError, TypeError, ValueError) as error:
            trouble = f"this {entry.get('event')} lacks the key {error}" if isinstance(error, KeyError) else error
            raise TranscriptError(number, f"does not fit: {trouble}") from None
        self._check_implied()
        return queries

    def finish(self) -> None:
        while self.upcoming:
            self.step()
        if self._damage:
            raise self._damage

    def _check_implied(self) -> None:
        assert self.recorder.transcript is not None
        implied = self.recorder.transcript.entries
        written = self.entries[self._checked : self._checked + len(implied)]
        for own, entry in zip(implied, written, strict=False):
            if own != entry:
                expected = compact({key: value for key, value in own.items() if key != "check"})
                raise TranscriptError(own["line"], f"does not fit: the earlier messages imply {expected[:400]}")
        self._checked += len(written)
        del implied[: len(written)]

    def _apply(self, entry: Entry) -> list[OpenQuery]:
        recorder, event = self.recorder, entry["event"]
        if event == "close":
            if recorder.loop.waiting:
                raise ValueError(f"the query on line {recorder.loop.waiting[0].transcript_line} has no reply")
            recorder.close(self.time)
            self.closed = True
            return []
        bidder = entry["bidder"]
        if bidder not in recorder.loop.terms.bidders:
            raise ValueError(f"there is no bidder {bidder}")
        if event == "reply":
            query = recorder.open.get(entry["to"])
            if query is None or query.closed:
                raise ValueError(f"line {entry['to']} holds no open query")
            return recorder.take_reply(query, data_of(entry), self.time)
        if event == "repeat":
            recorder.repeat(bidder, "query" if entry["of"] == "query" else "reply", data_of(entry), self.time)
            return []
        if event == "fault" and entry["kind"] in (*REASONS, "restarted") and bidder not in recorder.loop.excluded:
            return recorder.fault(bidder, entry["kind"], self.time)
        raise ValueError(f"nothing calls for this {event}")


def replay(lines: Sequence[str], trace: bool = False, run_code: bool = False) -> Replay:
    """The whole transcript, replayed."""
    past = Replay(lines, trace, run_code)
    past.finish()
    return past


def _sound_entries(lines: Sequence[str]) -> tuple[list[Entry], TranscriptError | None]:
    """The entries up to the first that is unreadable, out of place or altered."""
    entries: list[Entry] = []
    check = 0
    for number, line in enumerate(lines, 1):
        try:
            entry: Any = json.loads(line)
        except (ValueError, RecursionError):
            entry = None
        if not isinstance(entry, dict):
            return entries, TranscriptError(number, "is not a JSON object")
        if number == 1 and isinstance(entry.get("format"), int) and entry["format"] > FORMAT:
            raise InputError(f"the transcript has format {entry['format']}; this version reads {FORMAT}. Upgrade.")
        if entry.get("line") != number:
            return entries, TranscriptError(number, f"is missing: in its place stands line {entry.get('line')}")
        check = checksum(entry, check)
        if entry.get("check") != check:
            return entries, TranscriptError(number, "does not fit its checksum: it was changed after it was written")
        entries.append(entry)
    return entries, None


def _terms(header: Entry) -> Terms:
    try:
        terms = Terms.model_validate(header["terms"])
    except (KeyError, ValueError):
        raise TranscriptError(1, "does not hold the terms of an auction") from None
    if header.get("format") == 1 and terms.rule.kind == "points":
        rule = terms.rule.model_copy(update={"settings": terms.rule.settings | {"format_1": True}})
        return terms.model_copy(update={"rule": rule})
    return terms


@cache
def _held_bids() -> TypeAdapter[list[LineBid]]:
    return TypeAdapter(list[LineBid])


def _hints(entries: list[Entry]) -> ReplayHints:
    """A line that is out of form is passed over here. The replay names it when it gets there."""
    queries, witnesses, awards, payments, choices, held, cleared_in = {}, {}, {}, {}, {}, {}, None
    for entry in entries:
        with suppress(KeyError, TypeError, ValueError, MalformedError):
            if entry["event"] == "query" and "retry" not in entry["message"]:
                queries[entry["message"]["round"], entry["bidder"]] = data_of(entry)
            elif entry["event"] == "violation":
                key = entry["bidder"], entry["round"], entry["path"], entry["retry"]
                witnesses[key] = str(entry["witness"])
                if "held" in entry:
                    held[key] = _held_bids().validate_python(entry["held"])
            elif entry["event"] == "award":
                award = decoder(Award)(data_of(entry))
                awards[entry["bidder"]], payments[entry["bidder"]] = award.bundle, award.payment
            elif entry["event"] == "choice":
                choices[entry["round"]] = entry
            elif entry["event"] == "close" and entry["cleared"]:
                cleared_in = entry["rounds"]
    return ReplayHints(queries, witnesses, awards, payments, choices, cleared_in, held)
