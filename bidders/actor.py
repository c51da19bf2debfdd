"""A bidder in a process of its own. The runtime turns this class into a Ray actor."""

import marshal
import os
import time
from collections.abc import Sequence

from bidders.agent import Agent, awaited
from bidders.participant import Seat
from protocol.batches import Past


class BidderActor:
    """Holds one bidder, or several when a large population is packed."""

    def __init__(self) -> None:
        self._agents: dict[int, Agent] | None = None

    def where(self) -> int:
        return os.getpid()

    def load(self, seats: Sequence[Seat], past: Sequence[Past]) -> None:
        """Start afresh, then catch up on the queries in `past`."""
        self._agents = {seat.number: Agent(seat) for seat in seats}
        for bidder, data, reply in past:
            self._agents[bidder].receive(data, reply)

    def deliver(self, batch: bytes) -> bytes | None:
        """A batch of replies, or None if this process was restarted and has lost its bidders."""
        if self._agents is None:
            return None
        messages, thinking = marshal.loads(batch)
        asked = []
        for bidder, data in messages:
            began = time.perf_counter()
            if thinking:
                time.sleep(thinking)
            due = self._agents[bidder].receive(data)
            asked.append((due, time.perf_counter() - began))
        replies = []
        for due, seconds in asked:
            began = time.perf_counter()
            replies.append((awaited(due), seconds + time.perf_counter() - began))
        return marshal.dumps(replies)
