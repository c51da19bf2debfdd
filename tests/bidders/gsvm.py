"""GSVM as SATS defines it, and the combinatorial clock auction of the published studies. It imports nothing of ours.

Amounts are cents, and bit g of a mask stands for good g.
"""

from itertools import combinations

import numpy as np

GOODS = [*(f"n{k}" for k in range(12)), *(f"r{k}" for k in range(6))]
# For each bidder, the top of the range of its base value for each good that it wants. The national one is last.
TOPS = [
    *(
        {k % 12: 4000 if k in range(4, 8) else 2000 for k in range(2 * i, 2 * i + 4)}
        | {12 + k % 6: 2000 for k in (i, i + 1)}
        for i in range(6)
    ),
    {k: 2000 if k in range(4, 8) else 1000 for k in range(12)},
]
# 1.6 times each good's mean value, over all seven bidders.
START = [round(1.6 * sum(tops.get(good, 0) / 2 for tops in TOPS) / 7) for good in range(18)]


def values(base):
    """A bidder's value of each package, the empty one first."""
    sizes = range(5 if len(base) == 6 else 13)
    chosen = [own for size in sizes for own in combinations(base, size)]
    return {sum(1 << good for good in own): sum(map(base.get, own)) * (10 + 2 * (len(own) - 1)) // 10 for own in chosen}


def best(bids):
    """The largest total of one bid or none from each bidder."""
    within = np.zeros(1 << 18, np.int64)
    grid = within.reshape((2,) * 18)
    for own in bids[:-1]:
        before = grid.copy()
        for mask, amount in own.items():
            free, taken = (tuple(bit if mask >> 17 - k & 1 else slice(None) for k in range(18)) for bit in (1, 0))
            np.maximum(grid[free], before[taken] + amount, out=grid[free])
    return max(amount + int(within[-1 - mask]) for mask, amount in bids[-1].items())


def clock(tables):
    """Each bidder's clock bids, and its packages in order of profit at the last prices."""
    masks = [np.array(list(table)) for table in tables]
    holds = [own[:, None] >> np.arange(18) & 1 for own in masks]
    worth = [np.array(list(table.values())) for table in tables]
    bids, prices = [{0: 0} for _ in tables], np.zeros(18, np.int64)
    for round in range(100):
        losses, demand = [held @ prices - own for held, own in zip(holds, worth, strict=True)], 0
        for k, loss in enumerate(losses):
            bids[k][int(masks[k][loss.argmin()])] = int(holds[k][loss.argmin()] @ prices)
            demand += holds[k][loss.argmin()]
        if demand.max() <= 1:
            break
        prices = prices + (demand > 1) * ((prices + 10) // 20) if round else np.array(START)
    return bids, [own[loss.argsort()].tolist() for own, loss in zip(masks, losses, strict=True)]


def efficiencies(bases):
    """With clock bids alone, with those raised to value, and with the 100 most profitable packages too.

    Clock bids can tie, so the first is a range.
    """
    tables = list(map(values, bases))
    (bids, ranked), most = clock(tables), best(tables)
    ends = []
    for sign in (-1, 1):
        scores = [
            {mask: bid * 10**7 + sign * table[mask] for mask, bid in own.items()}
            for own, table in zip(bids, tables, strict=True)
        ]
        ends.append(sign * best(scores) % 10**7 / most)
    raised = [{mask: table[mask] for mask in own} for own, table in zip(bids, tables, strict=True)]
    more = [
        own | {mask: table[mask] for mask in [*filter(None, order)][:100]}
        for own, table, order in zip(raised, tables, ranked, strict=True)
    ]
    return ends, best(raised) / most, best(more) / most
