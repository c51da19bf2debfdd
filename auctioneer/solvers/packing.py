"""Packages: an integer program for the main economy, and one without each winner."""

from collections import defaultdict
from collections.abc import Mapping

from auctioneer.cp_sat import Limit, Problem, maximise
from auctioneer.solvers.solution import Solution
from protocol.bids import Bundle, Offer
from protocol.market import Market
from protocol.package_table import PackageTable


def solve_by_packing(market: Market, offers: Mapping[int, Offer], with_payoffs: bool = True) -> Solution:
    if any(isinstance(offer.packages, PackageTable) for offer in offers.values()):
        # Imported late, to keep numpy out of other runs.
        from auctioneer.solvers.subsets import solve_by_subsets

        return solve_by_subsets(market, offers, with_payoffs)
    bids = [
        (bidder, bundle, value)
        for bidder, offer in offers.items()
        for bundle, value in offer.packages
        if value > market.cost(bundle) and all(units <= market.supply[good] for good, units in bundle)
    ]
    gains = [value - market.cost(bundle) for _, bundle, value in bids]
    by_good: defaultdict[int, dict[int, int]] = defaultdict(dict)
    by_bidder: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for k, (bidder, bundle, _) in enumerate(bids):
        by_bidder[bidder][k] = 1
        for good, units in bundle:
            by_good[good][k] = units
    limits = [Limit(uses, market.supply[good]) for good, uses in by_good.items()]
    limits += [Limit(own, 1) for own in by_bidder.values()]
    (won,) = maximise([Problem(gains, limits)])
    welfare = sum(gains[k] for k in won)
    bundles, values, payoffs = dict.fromkeys(offers, Bundle()), dict.fromkeys(offers, 0), dict.fromkeys(offers, 0)
    for k in won:
        bidder, bundles[bidder], values[bidder] = bids[k]
    if with_payoffs:
        # Without a loser nothing changes.
        without = [Problem(gains, [*limits, Limit(by_bidder[bids[k][0]], 0)], frozenset(won - {k})) for k in won]
        for k, chosen in zip(won, maximise(without), strict=True):
            payoffs[bids[k][0]] = welfare - sum(gains[other] for other in chosen)
    return Solution(welfare, bundles, values, payoffs)
