"""Speed and memory, each as a ratio to a baseline that is measured in the same run."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import psutil

from protocol.errors import InputError, suggest
from protocol.frozen import Frozen
from protocol.progress import Watch
from scenarios.bench import general, in_process, learning, on_ray, sheets, substitutes
from scenarios.bench.measuring import Measurement
from scenarios.tables.layout import Table, seconds
from scenarios.tables.showing import Shown

__all__ = ["Benchmarks", "bench"]

GROUPS: dict[str, Callable[[], Iterator[Measurement]]] = {
    "query": in_process.query,
    "bidders": in_process.bidders,
    "supply": in_process.supply,
    "sealed": in_process.sealed,
    "goods": in_process.goods,
    "flows": substitutes.flows,
    "gsvm": general.gsvm,
    "lsvm": general.lsvm,
    "learn": learning.equilibria,
    "environment": learning.environment,
    "sheets": sheets.tenders,
    "start": in_process.start,
    "round": on_ray.rounds,
    "disclosure": on_ray.disclosure,
    "launch": on_ray.launch,
    "paths": on_ray.paths,
    "sweep": on_ray.sweeps,
}


class Benchmarks(Shown, Frozen):
    format: Literal[1] = 1
    machine: str
    lines: tuple[Measurement, ...]

    def rows(self) -> list[dict[str, Any]]:
        return [line.model_dump() | {"ratio": line.ratio, "holds": line.holds} for line in self.lines]

    def tables(self) -> list[Table]:
        rows = [
            (
                f"{line.work}, against {line.baseline}",
                *(_text(figure, line.unit) for figure in (line.measured, line.base)),
                f"{line.ratio:.2f}",
                line.target,
                "holds" if line.holds else "MISSED",
            )
            for line in self.lines
        ]
        return [Table(self.machine, ("Work", "Measured", "Baseline", "Ratio", "Target", ""), rows, (0, 5))]


def _text(figure: float, unit: str) -> str:
    if unit == "s":
        return seconds(figure) if figure >= 1e-3 else f"{figure * 1e6:.3g} us"
    return f"{figure:,.{0 if figure >= 100 else 1}f} {unit}"


def bench(groups: Sequence[str] = (), watch: Watch | None = None) -> Benchmarks:
    for name in groups:
        if name not in GROUPS:
            raise InputError(f"unknown benchmark {name!r}. {suggest(name, GROUPS)}")
    lines: list[Measurement] = []
    for done, name in enumerate(groups or GROUPS):
        if watch:
            watch(f"Measuring {name}", done, len(groups or GROUPS))
        lines += GROUPS[name]()
    memory = psutil.virtual_memory().total / 2**30
    machine = f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GB, Python {platform.python_version()}"
    return Benchmarks(machine=machine, lines=tuple(lines))
