"""Finds the bidders who could offer the seller most."""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from auctioneer.solvers.packing import solve_by_packing
from protocol.bids import Offer, PackageBid, PackageOracle
from protocol.market import Market


class Coalition(NamedTuple):
    """Its members could keep their payoffs, and leave the seller `surplus` over its costs."""

    members: list[int]
    surplus: Fraction


def strongest_coalition(
    market: Market, offers: Mapping[int, Offer], payoffs: Mapping[int, int | Fraction]
) -> Coalition:
    """That is the best allocation once each bidder's payoff, 0 or more, is taken off all its values."""
    scale = lcm(*(Fraction(payoff).denominator for payoff in payoffs.values()))
    lowered = {n: _lowered(offer, scale, int(payoffs[n] * scale)) for n, offer in offers.items()}
    scaled = market.model_copy(update={"reserve": tuple(scale * unit for unit in market.reserve)})
    best = solve_by_packing(scaled, lowered, with_payoffs=False)
    return Coalition([n for n, bundle in best.bundles.items() if bundle], Fraction(best.welfare, scale))


def _lowered(offer: Offer, scale: int, by: int) -> Offer:
    if isinstance(packages := offer.packages, PackageOracle):
        return Offer(packages=packages.revalued(lambda value: value * scale - by) or ())
    return Offer(packages=tuple(PackageBid(bundle, value * scale - by) for bundle, value in packages))
