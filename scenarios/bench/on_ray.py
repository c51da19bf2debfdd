"""Benchmarks of the Ray runtime."""

from collections.abc import Iterator
from functools import partial
from math import ceil

from scenarios.bench import in_process
from scenarios.bench.in_process import one_good, round_seconds, wire
from scenarios.bench.measuring import UCE, Measurement, in_turns, python, timed
from scenarios.experiments.compare import compare
from scenarios.experiments.sweep import sweep
from scenarios.files.loading import load
from scenarios.runtimes import bare, open_runtime


def rounds() -> Iterator[Measurement]:
    for count in (8, 32):
        scenario = one_good(count)
        with open_runtime("ray") as runtime:
            ours = partial(round_seconds, scenario, runtime)
            ours()
            with bare.fan_out(count, *wire(scenario)) as baseline:
                times = in_turns(ours, baseline, 7)
        yield Measurement(work=f"A round on Ray, {count} bidders", baseline="bare actors", at_most=1.2, **times)


def disclosure() -> Iterator[Measurement]:
    yield from in_process.disclosure()
    with open_runtime("ray") as runtime:
        yield from in_process.disclosure(runtime, [8])


def launch() -> Iterator[Measurement]:
    times = in_turns(
        lambda: timed(lambda: python(*UCE, "run", "spectrum")), lambda: timed(lambda: python("-c", bare.SCRIPT)), 5
    )
    yield Measurement(work="uce run spectrum", baseline="starting Ray and six bare actors", at_most=1.25, **times)


def paths() -> Iterator[Measurement]:
    """The Bank of England instance, descending, with 50 ms of thought for each query."""
    scenario = load("bank-of-england", {"auction.start": "3.5", "goods.weak.premium": 16, "network.thinking": 0.05})
    real, simulated = (compare(scenario, name, mechanisms=("uce", "parallel")).results for name in ("ray", "inline"))
    one, many = real.values()
    against = partial(Measurement, baseline="uce")
    yield against(
        work="Bytes of parallel", measured=many.communication.bytes, base=one.communication.bytes, unit="B", at_least=5
    )
    yield against(
        work="Time of parallel on Ray", measured=many.timing.total_seconds, base=one.timing.total_seconds, at_least=4
    )
    for name, result in real.items():
        times = {"measured": simulated[name].timing.total_seconds, "base": result.timing.total_seconds}
        yield Measurement(work=f"Simulated time of {name}", baseline="Ray", at_least=0.7, at_most=1.3, **times)


def sweeps() -> Iterator[Measurement]:
    """Sized to take a minute or more on two cores. Ray's start and stop count against it.

    The one process makes half of the runs before and half after, so that a drift in the machine's speed hits both.
    """
    scenario = one_good(60)
    seeds = ceil(65 / (timed(lambda: sweep(scenario, {}, "inline", seeds=30)) / 30))

    def seconds(runtime: str, *reserves: int) -> float:
        return timed(lambda: sweep(scenario, {"reserve": reserves}, runtime, seeds=seeds))

    before, shared, after = seconds("inline", 0), seconds("ray", 0, 1), seconds("inline", 1)
    work = f"{2 * seeds:,} runs in one process"
    yield Measurement(work=work, baseline="a sweep on Ray", measured=before + after, base=shared, at_least=1.6)
