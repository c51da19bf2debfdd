"""Where auctions run: on Ray actors, or inline in this process."""

from collections.abc import Iterator
from contextlib import contextmanager

from protocol.errors import InputError, suggest
from protocol.progress import Watch, watched_by
from scenarios.runtimes.base import Runtime
from scenarios.runtimes.inline import InlineRuntime

__all__ = ["Runtime", "borrowed", "open_runtime"]


def open_runtime(
    name: str = "ray",
    *,
    address: str | None = None,
    bidders_per_actor: int | None = None,
    workers: int | None = None,
    watch: Watch | None = None,
) -> Runtime:
    """A runtime to use in a `with` block, which keeps Ray and its actors alive from one run to the next.

    `address` joins an existing Ray cluster. `workers` caps the tasks that an experiment runs at once.
    `watch(what, done, total)` hears of progress. Each bidder has an actor of its own if memory allows, unless
    `bidders_per_actor` says otherwise.
    """
    if name not in ("ray", "inline"):
        raise InputError(f"unknown runtime {name!r}. {suggest(name, ('ray', 'inline'))}")
    if any(number is not None and number < 1 for number in (bidders_per_actor, workers)):
        raise InputError("bidders per actor and workers must be 1 or more.")
    if name == "inline":
        if address:
            raise InputError("an address needs the ray runtime. Leave out --runtime inline.")
        return InlineRuntime(watch)
    from scenarios.runtimes.actors import RayRuntime

    return RayRuntime(watch, address, bidders_per_actor, workers)


@contextmanager
def borrowed(runtime: str | Runtime) -> Iterator[Runtime]:
    """A caller's runtime stays open afterwards; one opened by name does not."""
    if isinstance(runtime, Runtime):
        with watched_by(runtime.watch):
            yield runtime
    else:
        with open_runtime(runtime) as opened:
            yield opened
