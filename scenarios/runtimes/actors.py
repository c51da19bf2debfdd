"""The Ray runtime: an actor for the auctioneer, an actor for each bidder, and tasks for experiments."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from auctioneer.exchange.running import Progress, RunRequest
from bidders.actor import BidderActor
from bidders.participant import Seat
from protocol.errors import InputError, InternalError, WorkerLostError
from protocol.progress import ProgressNote, Watch
from scenarios.inputs.text import assume
from scenarios.runtimes import cluster
from scenarios.runtimes.base import Job, Output, Runtime

ACTOR_BYTES = 70 * 2**20
RAY_BYTES = 500 * 2**20
MOST_PACKED_ACTORS = 16
# Long enough for a cluster that adds nodes on demand.
PLACING_SECONDS = 120


class RayRuntime(Runtime):
    """Ray starts on first use, so bad input never costs a start-up. Actors are kept from run to run."""

    def __init__(
        self, watch: Watch | None, address: str | None, bidders_per_actor: int | None, workers: int | None
    ) -> None:
        super().__init__(watch)
        self._address = address
        self._pack = bidders_per_actor
        self._workers = workers
        self._stack: ExitStack | None = None
        self.auctioneer: Any = None
        self.bidders: list[Any] = []

    def _ray(self) -> Any:
        """Ray is imported only here, once the settings that it reads on import are in place."""
        if self._stack is None:
            self.watch("Starting Ray", None, None)
            stack = ExitStack()
            stack.enter_context(cluster.connected(self._address))
            self._stack = stack
        import ray

        return ray

    def close(self) -> None:
        if self._stack is not None:
            with self._stack:
                self._dismiss()
            self._stack = None

    def _dismiss(self) -> None:
        actors, self.auctioneer, self.bidders = [self.auctioneer, *self.bidders], None, []
        for actor in actors:
            if actor is not None and cluster.is_running():
                self._ray().kill(actor)

    def check_room(self, bidders: int) -> None:
        self._packing(bidders)

    def _packing(self, bidders: int) -> int:
        """The bidders in each actor. Actors claim no CPU, so Ray itself would start them until memory ran out."""
        actors = -(-bidders // (self._pack or 1))
        if self._address:
            free = self._ray().available_resources().get("memory", 0)
        else:
            free = _free_memory() - (0 if cluster.is_running() else RAY_BYTES)
        room = len(self.bidders) + max(0, int(free // ACTOR_BYTES))
        if actors <= room:
            return self._pack or 1
        pack = -(-bidders // min(MOST_PACKED_ACTORS, max(1, room)))
        need = f"{actors:,} bidder actors need about {actors * ACTOR_BYTES / 2**30:.1f} GB of memory"
        if self._pack or not room:
            cure = f"Use --bidders-per-actor {pack}, or" if room else "Free some, or use"
            raise InputError(f"{need}, and {max(free, 0) / 2**30:.1f} GB is free. {cure} --runtime inline.")
        assume(
            f"{need}, which is not free. So each actor holds up to {pack:,} bidders, as with --bidders-per-actor. "
            "That changes the real times, and no other figure."
        )
        return pack

    def load_bidders(self, seats: Sequence[Seat]) -> float:
        began, pack = time.perf_counter(), self._packing(len(seats))
        ray = self._ray()
        from auctioneer.actor import Host

        groups = [seats[first : first + pack] for first in range(0, len(seats), pack)]
        with self._guarded():
            self._start_actors(len(groups))
            hosts = [
                Host(
                    actor,
                    [seat.number for seat in group],
                    ray.put(group),
                    [s.number for s in group if not s.is_repeatable],
                )
                for actor, group in zip(self.bidders, groups, strict=False)
            ]
            ray.get(self.auctioneer.prepare.remote(hosts))
        return time.perf_counter() - began

    def _start_actors(self, count: int) -> None:
        ray = self._ray()
        from auctioneer.actor import START_CURE, AuctioneerActor

        new = []
        if self.auctioneer is None:
            self.auctioneer = ray.remote(num_cpus=0)(AuctioneerActor).remote()
            new.append(self.auctioneer)
        if count > len(self.bidders):
            bidder = ray.remote(num_cpus=0, max_restarts=-1)(BidderActor)
            # Ray's own spreading goes by CPUs claimed, and these actors claim none.
            nodes = [node["NodeID"] for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
            on_node = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
            for k in range(len(self.bidders), count):
                place = on_node(nodes[k % len(nodes)], soft=True) if len(nodes) > 1 else None
                # An actor that claims nothing is placed by any node, which may not yet have heard of the one named.
                self.bidders.append(bidder.options(scheduling_strategy=place, memory=place and 1024).remote())
                new.append(self.bidders[-1])
        starting = [actor.where.remote() for actor in new]
        last = time.monotonic()
        while starting:
            self.watch("Starting actors", len(new) - len(starting), len(new))
            ready, starting = ray.wait(starting, num_returns=len(starting), timeout=0.2)
            last = time.monotonic() if ready else last
            try:
                ray.get(ready)
            except ray.exceptions.RayError as error:
                raise WorkerLostError(f"an actor could not start: {_first_line(error)} {START_CURE}") from None
            if time.monotonic() - last > PLACING_SECONDS:
                stalled = f"in {PLACING_SECONDS} s Ray found no place for {len(starting):,} of the actors"
                raise WorkerLostError(f"{stalled}. {START_CURE}")

    def run_auction(self, request: RunRequest) -> Iterator[Progress]:
        ray = self._ray()
        with self._guarded():
            for reference in self.auctioneer.run.remote(request):
                if isinstance(news := ray.get(reference), ProgressNote):
                    self.watch(*news)
                else:
                    yield news

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """After a failure the actors are in an unknown state, so the next run gets new ones."""
        failures = self._ray().exceptions
        from auctioneer.actor import ACTOR_LOST

        try:
            yield
        except BaseException as error:
            self._dismiss()
            cause = error.cause if isinstance(error, failures.RayTaskError) else error
            if cause is not error and isinstance(cause, InputError | InternalError | WorkerLostError):
                raise type(cause)(*cause.args) from None
            if isinstance(cause, (*ACTOR_LOST, failures.ObjectLostError, MemoryError)):
                fate = "ran out of memory" if isinstance(cause, failures.OutOfMemoryError | MemoryError) else "died"
                cure = "A run that was started with --out DIR can be finished with: uce resume DIR"
                raise WorkerLostError(f"the auctioneer's process {fate}. {cure}") from None
            raise

    def map(
        self, work: Callable[[Job], Output], jobs: Sequence[Job], what: str
    ) -> Iterator[tuple[int, Output | WorkerLostError]]:
        if not jobs:
            return
        ray = self._ray()
        # With any other number of retries, Ray repeats a task that it killed for memory without end.
        task = ray.remote(num_cpus=1, max_retries=0, scheduling_strategy="SPREAD")(_perform)
        width = self._workers or 2 * int(ray.cluster_resources().get("CPU", 1))
        queued = deque(range(len(jobs)))
        running: dict[Any, int] = {}
        retried: set[int] = set()
        while queued or running:
            while len(running) < width and queued:
                place = queued.popleft()
                running[task.remote(work, jobs[place])] = place
            report = partial(self.watch, what, len(jobs) - len(queued) - len(running), len(jobs))
            if (finished := self._next_finished(list(running), report)) is None:
                for reference in running:
                    ray.cancel(reference)
                stranded = WorkerLostError(f"the cluster had no node with a CPU for {PLACING_SECONDS} s")
                yield from ((place, stranded) for place in (*running.values(), *queued))
                return
            place = running.pop(finished)
            try:
                output = ray.get(finished)
            except ray.exceptions.RayTaskError as error:
                raise error.cause from None
            except ray.exceptions.OutOfMemoryError:
                output = WorkerLostError(
                    "Ray killed this run for lack of memory. Lower --workers, or the market's size"
                )
            except ray.exceptions.RayError as error:
                if isinstance(error, ray.exceptions.WorkerCrashedError) and place not in retried:
                    retried.add(place)
                    queued.append(place)
                    continue
                output = WorkerLostError("the process of this run died, or its node was lost")
            yield place, output

    def _next_finished(self, running: list[Any], report: Callable[[], None]) -> Any:
        """None if the tasks would wait for ever, because no node is left to run them."""
        ray, last = self._ray(), time.monotonic()
        while time.monotonic() - last < PLACING_SECONDS:
            report()
            if finished := ray.wait(running, timeout=1)[0]:
                return finished[0]
            last = time.monotonic() if ray.cluster_resources().get("CPU") else last
        return None


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def _perform(work: Callable[[Job], Output], job: Job) -> Output:
    return work(job)


def _free_memory() -> int:
    """A container's limit can be far below the machine's memory."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(free)
