"""What a runtime provides: a way to reach the bidders, and the time."""

import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Protocol

from protocol.batches import Addressed, Past


class Unreachable(NamedTuple):
    """The bidder's process will not answer."""

    fault: Literal["hung", "crashed"]


class Transport(Protocol):
    # Since the dispatcher last looked: the bidders restarted, and the queries sent again for that reason.
    restarted: list[int]
    resent: list[Addressed]
    # The bidders that must not be asked what they have already answered.
    unrepeatable: set[int]

    def send(self, messages: Sequence[Addressed], thinking: float = 0) -> Any:
        """Hand over the messages without waiting. Returns a handle for `collect`."""

    def collect(self, sent: Any) -> Sequence[bytes | Unreachable | None]:
        """Wait for the replies. None stands for a message that needed none."""

    def recall(self, past: Sequence[Past]) -> None:
        """Before anything is sent, remind those bidders of what they answered."""

    def busy(self) -> dict[int, float] | None:
        """The real seconds that each bidder has worked, where time is real."""


class TimeSource(Protocol):
    def now(self) -> float: ...

    def wait_until(self, moment: float) -> None: ...


class SimulatedTime:
    """Waiting takes no time, and nothing else takes any."""

    def __init__(self) -> None:
        self._now: float = 0

    def now(self) -> float:
        return self._now

    def wait_until(self, moment: float) -> None:
        self._now = max(self._now, moment)


class RealTime:
    def __init__(self, start: float = 0) -> None:
        self._zero = time.perf_counter() - start

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def wait_until(self, moment: float) -> None:
        if (ahead := moment - self.now()) > 0:
            time.sleep(ahead)
