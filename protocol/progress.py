"""Lets a long computation say how far it is, without knowing who listens."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Thread
from typing import NamedTuple, TypeVar

T = TypeVar("T")

REPORT_EVERY = 0.5

# Hears what is going on, and how many of how many steps are done, where that is known.
Watch = Callable[[str, int | None, int | None], None]


class ProgressNote(NamedTuple):
    """A report on its way from one process to a watch in another."""

    what: str
    done: int | None
    total: int | None


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched_by(watch: Watch) -> Iterator[None]:
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def report_progress(what: str, done: int | None = None, total: int | None = None) -> None:
    if watch := _watch.get():
        watch(what, done, total)


def started(work: Callable[[], T]) -> Future[T]:
    """The work in a thread of its own, which the process does not wait for when it exits."""
    future: Future[T] = Future()

    def perform() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=perform, daemon=True).start()
    return future


def in_background(work: Callable[[], T], what: str) -> T:
    """A library's solver hears no Ctrl-C, so this thread stays free to."""
    future = started(work)
    while wait([future], REPORT_EVERY).not_done:
        report_progress(what)
    return future.result()
