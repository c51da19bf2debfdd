"""The auctions with unit prices as environments for reinforcement learning. They need the extra `rl`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from scenarios.model import Scenario

if TYPE_CHECKING:
    from scenarios.environment.adapters import ParallelAuction, SingleAuction

__all__ = ["gymnasium_env", "parallel_env"]


def parallel_env(
    scenario: Scenario, agents: Sequence[str] | None = None, *, mechanism: str | None = None
) -> "ParallelAuction":
    """A PettingZoo parallel environment. The bidders named are agents, by default all. The rest play strategies."""
    with _needing_extra():
        from scenarios.environment.adapters import ParallelAuction
    return ParallelAuction(scenario, agents, mechanism)


def gymnasium_env(scenario: Scenario, agent: str | None = None, *, mechanism: str | None = None) -> "SingleAuction":
    """A Gymnasium environment in which one bidder, by default the first, is the agent."""
    with _needing_extra():
        from scenarios.environment.adapters import SingleAuction
    return SingleAuction(scenario, agent, mechanism)


@contextmanager
def _needing_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        cure = "In the folder of uce-auction, run: pip install '.[rl]'"
        raise ModuleNotFoundError(
            f"the environments need {error.name}, from the extra rl. {cure}", name=error.name
        ) from None
