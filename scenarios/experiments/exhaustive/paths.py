"""The heaviest path through a graph whose cycles may gain."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

# A swinging price can move payments without end, so only paths of up to so many steps count.
MOST_STEPS = 60


class Path(NamedTuple):
    """`edges` are places in the list given. If it `grows`, a longer path is heavier."""

    total: int
    edges: list[int]
    grows: bool


def heaviest(points: int, edges: Sequence[tuple[int, int, int]], ends: Mapping[int, int], sign: int) -> Path | None:
    """From point 0 to an end, over (source, target, weight) edges. Ends weigh too, and all count times `sign`."""
    sources, targets, weights = np.array(edges).T
    best = np.full(points, -np.inf)
    best[list(ends)] = [sign * weight for weight in ends.values()]
    # From each point, within so many steps.
    within = [best]
    while len(within) <= 2 * MOST_STEPS:
        np.maximum.at(best := best.copy(), sources, sign * weights + within[-1][targets])
        if (best == within[-1]).all():
            break
        within.append(best)
    left = min(MOST_STEPS, len(within) - 1)
    if (total := within[left][0]) == -np.inf:
        return None
    point, path = 0, []
    while point not in ends:
        while within[left - 1][point] == within[left][point]:
            left -= 1
        fits = (sources == point) & (sign * weights + within[left - 1][targets] == within[left][point])
        path.append(int(fits.argmax()))
        point, left = int(targets[path[-1]]), left - 1
    return Path(int(total), path, bool(within[-1][0] > total))
