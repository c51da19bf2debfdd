"""Learning against the known equilibria, and the environment against an inline run."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from scenarios.bench.measuring import Measurement, in_turns, timed
from scenarios.environment import parallel_env
from scenarios.inputs.text import assume
from scenarios.learning.learn import learn
from scenarios.model import Scenario
from scenarios.runs.running import run

_UNIT_VALUES = {"max_value": 1, "places": 6}


def _against(
    work: str, data: dict[str, Any], formula: Callable[[Any], Any], error: float, seconds: float | None
) -> Iterator[Measurement]:
    found = learn(Scenario.model_validate(data), "inline")
    values = np.sort(np.random.default_rng(0).random((100_000, data["generator"].get("bids", 1))))[:, ::-1]
    worst = float(np.sqrt(((found.bids(values) - formula(values)) ** 2).mean(axis=0)).max())
    limit: dict[str, Any] = {"baseline": "the limit", "at_most": 1}
    yield Measurement(work=f"{work}: error", measured=1000 * worst, base=1000 * error, unit="thousandths", **limit)
    if seconds:
        yield Measurement(work="Its time to learn", measured=found.seconds, base=seconds, **limit)


def _one_good(mechanism: str, bidders: int, bids: int, supply: int) -> dict[str, Any]:
    generator = {"kind": "one-good", "bidders": bidders, "bids": bids} | _UNIT_VALUES
    return {"supply": supply, "generator": generator, "auction": {"mechanism": mechanism}}


def equilibria() -> Iterator[Measurement]:
    for bidders in range(2, 6):
        shaded = np.poly1d([1 - 1 / bidders, 0])
        yield from _against(f"Pay-as-bid, {bidders} bidders", _one_good("pay-as-bid", bidders, 1, 1), shaded, 0.005, 2)
    yield from _against("Uniform price, 3 units", _one_good("linear", 2, 2, 3), lambda v: v ** [1, 2], 0.02, None)
    data = {"generator": {"kind": "local-global"} | _UNIT_VALUES, "auction": {"mechanism": "sealed", "payment": "core"}}
    yield from _against("Local and global, core", data, lambda v: np.maximum(v - (3 - 8**0.5), 0), 0.003, 4)


def environment() -> Iterator[Measurement]:
    """Both sides draw each market, and bid truthfully in it a tick a round."""
    if not find_spec("pettingzoo"):
        assume("the environment was not measured: it needs the extra rl.")
        return
    generator = {"kind": "one-good", "bidders": 2, "bids": 2}
    scenario = Scenario.model_validate({"supply": 2, "generator": generator, "auction": {"increment": 1}})
    auction = parallel_env(scenario)
    price, values = auction.features.index("price.units"), auction.features.index("value.1.units")

    def played() -> None:
        for seed in range(50):
            views, _ = auction.reset(seed)
            while auction.agents:
                rows = {name: view["observation"].tolist() for name, view in views.items()}
                views, *_ = auction.step(
                    {name: sum(v > row[price] for v in row[values:]) for name, row in rows.items()}
                )

    def inline() -> int:
        return sum(run(scenario.changed({"seed": seed}), "inline").rounds for seed in range(50))

    rounds = inline()
    times = in_turns(lambda: timed(played) / rounds, lambda: timed(inline) / rounds, 5)
    work = "A round of the environment, two agents"
    yield Measurement(work=work, baseline="an inline run", at_most=2, **times)
