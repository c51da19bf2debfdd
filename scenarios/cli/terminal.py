"""Results go to standard output; progress and warnings to standard error."""

import ctypes
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout

from protocol.progress import Watch, watched_by
from scenarios.tables.console import draw, safe
from scenarios.tables.layout import Table

_MOST_WARNINGS = 20
_PLAIN_PROGRESS_EVERY = 5

warned: set[str] = set()


def say(text: str) -> None:
    print(safe(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """Each once: what was assumed in reading a file is said at once, and again by the result."""
    distinct = [warning for warning in dict.fromkeys(warnings) if warning not in warned]
    warned.update(distinct)
    for warning in distinct[:_MOST_WARNINGS]:
        say(f"warning: {warning}")
    if len(distinct) > _MOST_WARNINGS:
        say(f"warning: {len(distinct) - _MOST_WARNINGS:,} more are in the JSON result.")


@contextmanager
def _reader_may_leave() -> Iterator[None]:
    """After `| head` has had enough, the command must still write its files."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(tables: Iterable[Table], end: str = "") -> None:
    with _reader_may_leave():
        draw(tables)
        print(end=end)


def emit(text: str) -> None:
    """Data for another program: UTF-8 whatever the terminal's encoding."""
    with _reader_may_leave():
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode() + b"\n" * (not text.endswith("\n")))


@contextmanager
def results_only() -> Iterator[None]:
    """Whatever is printed inside goes to standard error: a user's strategy may print, and so does HiGHS, from C."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def progress() -> Iterator[Watch]:
    """Shows what it is told, and what the solvers report."""
    with _display() as watch, watched_by(watch):
        yield watch


@contextmanager
def _display() -> Iterator[Watch]:
    """A live line on a terminal. Elsewhere, a plain line every few seconds."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def now_and_then(what: str, done: int | None, total: int | None) -> None:
            nonlocal last
            if time.monotonic() - last > _PLAIN_PROGRESS_EVERY:
                last = time.monotonic()
                say(f"{what}: {done} of {total}" if total else what)

        yield now_and_then
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        tasks = {total: bar.add_task("", total=total, visible=False) for total in (None, 1)}

        def live(what: str, done: int | None, total: int | None) -> None:
            bar.update(tasks[None], description=what, visible=not total)
            bar.update(tasks[1], description=what, completed=done or 0, total=total or 1, visible=bool(total))

        yield live
