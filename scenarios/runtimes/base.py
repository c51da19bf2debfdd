"""What every runtime offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

from auctioneer.exchange.running import Progress, RunRequest
from bidders.participant import Seat
from protocol.errors import WorkerLostError
from protocol.progress import Watch

Job = TypeVar("Job")
Output = TypeVar("Output")


class Runtime(ABC):
    def __init__(self, watch: Watch | None) -> None:
        self.watch: Watch = watch or (lambda what, done, total: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027 - only a runtime that starts processes has any to stop
        """Stop whatever this runtime started."""

    def check_room(self, bidders: int) -> None:  # noqa: B027
        """Raise InputError if so many bidders cannot be seated."""

    @abstractmethod
    def load_bidders(self, seats: Sequence[Seat]) -> float:
        """Make fresh bidders ready for one auction. Returns the seconds that took."""

    @abstractmethod
    def run_auction(self, request: RunRequest) -> Iterator[Progress]:
        """Run the auction among the seated bidders."""

    @abstractmethod
    def map(
        self, work: Callable[[Job], Output], jobs: Sequence[Job], what: str
    ) -> Iterator[tuple[int, Output | WorkerLostError]]:
        """Each job's place in the list with its output, as they finish."""

    def outputs(self, work: Callable[[Job], Output], jobs: Sequence[Job], what: str) -> list[Output]:
        """In the order of the jobs, for work that is of no use unless all of it is done."""
        found: dict[int, Output] = {}
        for place, output in self.map(work, jobs, what):
            if isinstance(output, WorkerLostError):
                raise output
            found[place] = output
        return [found[place] for place in range(len(jobs))]
