"""Packages of a few single items: dynamic programming over the sets of items, for tables too long for CP-SAT.

An array with an axis for each item holds, for each set, the most that some bidders can make of it.
"""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from auctioneer.solvers.solution import Solution
from protocol.bids import Bundle, Offer
from protocol.market import Market
from protocol.package_table import PackageTable, items_of, mask_of
from protocol.progress import report_progress


def solve_by_subsets(market: Market, offers: Mapping[int, Offer], with_payoffs: bool) -> Solution:
    goods = len(market.goods)
    tables = {bidder: _gains(market, offer) for bidder, offer in offers.items()}
    # The first bidder joins in one pass whatever its length, so the longest goes there.
    order = sorted(tables, key=lambda bidder: -len(tables[bidder]))
    top = sum(int(table.values.max(initial=0)) for table in tables.values())
    nobody = np.zeros(1 << goods, dtype=np.int32 if top < 2**30 else np.int64 if top < 2**62 else object)

    def joined(best: Any, bidder: int) -> Any:
        report_progress("Solving for the benchmark")
        return _alone(nobody, tables[bidder], goods) if best is nobody else _joined(best, tables[bidder], goods)

    before = list(accumulate(order, joined, initial=nobody))
    welfare = int(before[-1][-1])
    payoffs = dict.fromkeys(offers, 0)
    if with_payoffs:
        after = list(accumulate(order[:0:-1], joined, initial=nobody))[::-1]
        # Read backwards, an array holds the complement of each set.
        payoffs |= {bidder: welfare - int((before[k] + after[k][::-1]).max()) for k, bidder in enumerate(order)}
    bundles, values, left = dict.fromkeys(offers, Bundle()), dict.fromkeys(offers, 0), (1 << goods) - 1
    for k, bidder in reversed(list(enumerate(order))):
        if before[k + 1][left] > before[k][left]:
            fitting = tables[bidder][tables[bidder].masks & ~left == 0]
            best = (fitting.values + before[k][left ^ fitting.masks]).argmax()
            bundles[bidder] = items_of(int(fitting.masks[best]))
            values[bidder] = int(fitting.values[best]) + market.cost(bundles[bidder])
            left ^= int(fitting.masks[best])
    return Solution(welfare, bundles, values, payoffs)


def _gains(market: Market, offer: Offer) -> PackageTable:
    table = offer.packages
    if not isinstance(table, PackageTable):
        fitting = [package for package in table if market.can_supply([package.bundle])]
        masks = np.array([0, *(mask_of(bundle) for bundle, _ in fitting)])
        table = PackageTable(masks, masks).with_values([0, *(value for _, value in fitting)])
    gains = table.values - table.sums(market.reserve)
    return PackageTable(table.masks[gains > 0], gains[gains > 0])


def _alone(nobody: Any, table: PackageTable, goods: int) -> Any:
    best = nobody.copy()
    best[table.masks] = table.values
    for good in range(goods):
        pairs = best.reshape(-1, 2, 1 << good)
        np.maximum(pairs[:, 1], pairs[:, 0], out=pairs[:, 1])
    return best


def _joined(best: Any, table: PackageTable, goods: int) -> Any:
    """The bidder's own items are moved to the first axes, so that each step works on long runs of memory."""
    wanted = int(np.bitwise_or.reduce(table.masks, initial=0))
    own = [good for good in range(goods) if wanted >> good & 1]
    axes = [goods - 1 - good for good in (*own, *(good for good in range(goods) if good not in own))]
    old = np.ascontiguousarray(best.reshape((2,) * goods).transpose(axes)).reshape(*(2,) * len(own), -1)
    new = old.copy()
    for mask, gain in zip(table.masks.tolist(), table.values.tolist(), strict=True):
        taken, free = (tuple(side if mask >> good & 1 else slice(None) for good in own) for side in (1, 0))
        np.maximum(new[taken], old[free] + gain, out=new[taken])
    return new.reshape((2,) * goods).transpose(np.argsort(axes)).reshape(-1)
