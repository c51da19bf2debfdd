"""The shell around a participant: it decodes queries, answers copies from memory, and drops stale ones."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from bidders.answering import QUERIES, StrategyPlayer
from bidders.participant import Seat
from protocol.messages import Award, decoder

# A reply, one that is yet to come, or None for a message that needs none.
Due = bytes | Future[bytes] | None


class Agent:
    def __init__(self, seat: Seat) -> None:
        self.participant = (seat.participant or StrategyPlayer)(seat)
        self._decode: Callable[[bytes], Any] = decoder(Award, *QUERIES)
        # By path: the numbers of the latest query, and the reply to it.
        self._latest: dict[int | None, tuple[tuple[int, int, bool], Due]] = {}

    def receive(self, data: bytes, recorded: bytes | None = None) -> Due:
        """With the reply that is `recorded` for it, the participant is only reminded of a query."""
        query = self._decode(data)
        if query.type == "award":
            self.participant.hear(query)
            return None
        number = (query.round, query.retry or 0, query.follows_up)
        latest = self._latest.get(query.path)
        if latest and number <= latest[0]:
            return latest[1] if number == latest[0] else None
        if recorded is not None:
            self.participant.recall(query, recorded)
        reply = self.participant.answer(query) if recorded is None else recorded
        self._latest[query.path] = number, reply
        return reply


def awaited(due: Due) -> bytes | None:
    return due.result() if isinstance(due, Future) else due
