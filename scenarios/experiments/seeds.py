"""Seeds for replications, and whether another seed could change a run."""

import re

import numpy as np

from scenarios.model import Scenario

SEEDED_STRATEGIES = ("single", "erratic", "drifting", "lifter")

# A user's file can reach the seed only by one of these names.
_DRAWS = re.compile("|".join(("random", "seed", *SEEDED_STRATEGIES)), re.IGNORECASE)


def replication_seeds(seed: int, count: int) -> list[int]:
    """Distinct, and the same whatever the count. Short enough that a spreadsheet keeps every digit."""
    seeds: dict[int, None] = {}
    parent = np.random.SeedSequence(seed)
    while len(seeds) < count:
        seeds |= {int(child.generate_state(1)[0]): None for child in parent.spawn(count - len(seeds))}
    return list(seeds)


def depends_on_seed(scenario: Scenario) -> bool:
    """Whether listed bidders might end otherwise under another seed. In doubt they might."""
    links = [scenario.network, *(bidder.network for bidder in scenario.bidders if bidder.network)]
    delays = [delay for link in links for delay in (link.latency, link.thinking, link.thinking_per_line)]
    # Delays decide who misses a deadline, and in which order a bidder hears of several price paths.
    return (
        any(delay.kind != "constant" for delay in delays)
        or scenario.auction.ties == "random"
        or any(link.loss or link.duplication for link in links)
        or any(bidder.strategy and bidder.strategy.kind in SEEDED_STRATEGIES for bidder in scenario.bidders)
        or any(map(_DRAWS.search, scenario.code.values()))
    )
