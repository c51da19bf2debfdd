"""Means and rates with 95% confidence intervals. The samples must be independent draws."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import inf, isclose, sqrt
from statistics import fmean, stdev

from protocol.frozen import Frozen
from scenarios.tables.layout import between, plus_minus, share_digits

ROUGH = "* marks a mean that rests on a few draws, or a few unusual ones. Its interval may be too narrow: draw more."
RARE = "An interval cannot allow for a rare, large outcome that no draw showed."

# Squared skewness over the number of samples. For a rare event that is seen k times, it is about 1 / k.
_MOST_SKEW = 0.1


class Estimate(Frozen):
    """With one sample a mean has no interval. A `rough` one is from too few samples for their skew.

    `agreeing` is the number of samples, where they were all the same.
    """

    mean: float
    low: float | None
    high: float | None
    rough: bool = False
    agreeing: int | None = None

    def text(self, share: bool = False) -> str:
        """A share is in percent. An interval that is longer on one side shows both its ends."""
        scale = 100 if share else 1
        if self.low is None or self.high is None or self.low == self.high:
            return (share_digits(self.mean) if share else plus_minus(self.mean, 0)) + "*" * self.rough
        mean, low, high = scale * self.mean, scale * self.low, scale * self.high
        even = isclose(mean - low, high - mean, rel_tol=1e-3)
        return (plus_minus(mean, high - mean) if even else between(mean, low, high)) + "*" * self.rough


def flat(estimates: Mapping[str, Estimate | None]) -> dict[str, float | None]:
    """As the columns NAME, NAME_low and NAME_high."""
    parts = (("mean", ""), ("low", "_low"), ("high", "_high"))
    return {name + end: getattr(found, part, None) for name, found in estimates.items() for part, end in parts}


def rough_ones(estimates: Mapping[str, Estimate | None]) -> str | None:
    """Their names, as one cell."""
    return "; ".join(name for name, found in estimates.items() if found and found.rough) or None


def exact(cases: Sequence[float]) -> Estimate | None:
    """The mean of all the cases that there are."""
    return Estimate(mean=(centre := fmean(cases)), low=centre, high=centre) if cases else None


def mean(samples: Sequence[float], least: float = -inf, most: float = inf, jump: float = 0) -> Estimate | None:
    """By Student's t. The interval stops at `least` and at `most`, unless a sample lies beyond.

    A rare draw may lie `jump` away. The mean is rough if two more such draws would take it out of its interval.
    """
    if len(samples) < 2:
        return Estimate(mean=samples[0], low=None, high=None) if samples else None
    if min(samples) == max(samples):
        return Estimate(mean=samples[0], low=samples[0], high=samples[0], agreeing=len(samples))
    centre, spread, count = fmean(samples), stdev(samples), len(samples)
    half, skew = _quantile(count - 1) * spread / sqrt(count), fmean(((own - centre) / spread) ** 3 for own in samples)
    return Estimate(
        mean=centre,
        low=max(centre - half, least if min(samples) >= least else -inf),
        high=min(centre + half, most if max(samples) <= most else inf),
        rough=skew**2 / count > _MOST_SKEW or 2 * jump / (count + 2) > half,
    )


@cache
def _quantile(freedom: int) -> float:
    from scipy.stats import t

    return float(t.ppf(0.975, freedom))


def rate(outcomes: Sequence[bool]) -> Estimate:
    """By Wilson's score, which stays honest when the rate is 0 or 1."""
    return _rate(sum(outcomes), len(outcomes))


@cache
def _rate(hits: int, count: int) -> Estimate:
    from scipy.stats import binomtest

    interval = binomtest(hits, count).proportion_ci(method="wilson")
    return Estimate(mean=hits / count, low=float(interval.low), high=float(interval.high))


def unseen(shown: Iterable[Estimate | None]) -> list[str]:
    """What the figures that never varied leave out, going by the one that rests on the fewest draws."""
    found = [own for own in shown if own]
    counts = {own.agreeing for own in found if own.agreeing}
    if not counts:
        return []
    draws = f"{min(counts):,} draws" + " or more" * (len(counts) > 1)
    share = 100 * (rate([False] * min(counts)).high or 0)
    once = "rests on one draw, which says nothing of others. Or it " * any(own.low is None for own in found)
    return [f"A mean with no interval {once}never varied in {draws}, though up to {share:.2g}% of others could differ."]
