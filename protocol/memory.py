"""Keeps Python's garbage collector out of work that makes many objects and frees few."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 200_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """A sheet's rows and a round's messages all live to its end. By default Python would scan them many times over."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], 5_000_000) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def keep_until_exit(*objects: object) -> None:
    """For a command's last step. To search and free the objects of a large run would take a tenth of its time."""
    if gc.get_count()[0] > _MANY_OBJECTS:
        circle: list[object] = [objects]
        circle.append(circle)
        gc.freeze()
