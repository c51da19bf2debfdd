"""A seat in an auction, and whoever answers for it."""

from abc import ABC, abstractmethod
from concurrent.futures import Future
from dataclasses import dataclass
from typing import ClassVar

from protocol.allowance import Allowance
from protocol.bids import Offer
from protocol.market import Market
from protocol.messages import Award, Query
from protocol.plugins import Plugin

# Rises when the same scenario comes to run otherwise, so that a stored run can verify and end as it began.
EDITION = 2


@dataclass(frozen=True)
class Seat:
    """What a bidder knows before the auction. In a ring or under several names, it is number `rank` of its `team`.

    Its `strategy` answers for it, unless it names another `participant`. That one's `offer` may be empty.
    """

    number: int
    name: str
    market: Market
    offer: Offer
    strategy: Plugin
    seed: int
    rank: int = 0
    team: tuple[Offer, ...] = ()
    allowance: Allowance = Allowance()  # noqa: RUF009 - it is immutable
    edition: int = EDITION
    participant: "type[Participant] | None" = None

    @property
    def cap(self) -> int | None:
        return self.allowance.cap

    @property
    def is_repeatable(self) -> bool:
        return self.participant is None or self.participant.repeatable


class Participant(ABC):
    """It gets each query once, and in order on each path."""

    # Whether its replies follow from its seat and the queries. If not, it is never asked again what it has answered.
    repeatable: ClassVar[bool] = False

    def __init__(self, seat: Seat) -> None:
        self.seat = seat

    @abstractmethod
    def answer(self, query: Query) -> bytes | Future[bytes]:
        """The encoded reply. One that is slow gives a future, so that the others can think meanwhile."""

    def recall(self, query: Query, reply: bytes) -> None:  # noqa: B027 - only one that keeps state needs it
        """After a restart, one that is not repeatable is told of each query that it answered, in place of asked."""

    def hear(self, award: Award) -> None:  # noqa: B027
        """The auction is over."""
