"""The cases of a stress test: who deviates under which seed, and what an interval over them may claim."""

from collections.abc import Sequence
from itertools import chain
from math import inf
from random import Random
from statistics import fmean
from typing import NamedTuple

from scenarios.experiments import estimates
from scenarios.experiments.estimates import Estimate
from scenarios.experiments.far_reserve import reserve_jump
from scenarios.experiments.seeds import replication_seeds
from scenarios.model import Scenario

# In a fixed market of up to so many bidders, each takes its turn whatever the number of markets asked for.
MOST_TURNS = 200
_FEW_DRAWS = 10


class Case(NamedTuple):
    seed: int
    deviator: int


class Design(NamedTuple):
    """With `turns`, the market is fixed, and the cases are whole rounds in which each of its bidders deviates once.

    With `unseen`, it is fixed too, but so many of its bidders never deviate. `jump` is that of a far reserve.
    """

    cases: list[Case]
    turns: int | None = None
    unseen: int = 0
    jump: float = 0

    def is_exact(self, cases: int) -> bool:
        return cases == self.turns

    def mean(
        self, samples: Sequence[float | None], least: float = -inf, most: float = inf, jump: float = 0
    ) -> Estimate | None:
        """Of those that are known. The bidders of a fixed market are no draws, so each round of turns is one."""
        size = self.turns or 1
        rounds = [[own for own in samples[k : k + size] if own is not None] for k in range(0, len(samples), size)]
        if self.is_exact(len(samples)):
            return estimates.exact(rounds[0])
        known = [own for own in rounds if own]
        if len(set(map(len, known))) > 1:
            return _pooled(known, least, most)
        found = _sampled([fmean(own) for own in known], least, most, jump)
        # One large bidder that was not drawn can decide a mean, and the sample shows no sign of it.
        return found.model_copy(update={"rough": True}) if found and self.unseen else found

    def rate(self, outcomes: Sequence[bool]) -> Estimate:
        """Where bidders differ and none ever varied, Wilson's interval would take that difference for chance."""
        first = list(outcomes[: self.turns])
        repeats = self.turns and len(set(first)) > 1 and list(outcomes) == first * (len(outcomes) // len(first))
        return ((repeats or self.is_exact(len(outcomes))) and self.mean(outcomes)) or estimates.rate(outcomes)


def _sampled(draws: Sequence[float], least: float, most: float, jump: float = 0) -> Estimate | None:
    """A few draws may agree by luck, which must not pass for an exact figure."""
    found = estimates.mean(draws, least, most, jump)
    lucky = found and found.low == found.high and len(draws) < _FEW_DRAWS
    return found.model_copy(update={"rough": True}) if found and lucky else found


def _pooled(rounds: Sequence[Sequence[float]], least: float, most: float) -> Estimate | None:
    """The mean of all cases, from rounds that hold unequal numbers of them. The interval is by the delta method."""
    centre, usual = fmean(chain(*rounds)), fmean(map(len, rounds))
    found = _sampled([centre + (fmean(own) - centre) * len(own) / usual for own in rounds], -inf, inf)
    if not found or found.low is None or found.high is None:
        return found
    return found.model_copy(update={"low": max(found.low, least), "high": min(found.high, most)})


def design(scenario: Scenario, markets: int) -> Design:
    count = len(scenario.resolved().bidders)
    if scenario.generator is None and count <= max(markets, MOST_TURNS):
        seeds = replication_seeds(scenario.seed, count * max(2, -(-markets // count)))
        return Design([Case(seed, k % count) for k, seed in enumerate(seeds)], count)
    # Bidders may differ in kind, so those who get one turn more than the rest are drawn by lot.
    deviators = [*range(count)] * (markets // count) + Random(scenario.seed).sample(range(count), markets % count)
    cases = list(map(Case, replication_seeds(scenario.seed, markets), deviators))
    # A ring has two deviators.
    return Design(cases, unseen=0 if scenario.generator else count - markets, jump=reserve_jump(scenario, 2))
