"""Exact solvers that see whole valuations. They run `sealed` and set the benchmark for every other mechanism."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from auctioneer.solvers.flow import Flow, solve_by_flow
from auctioneer.solvers.packing import solve_by_packing
from auctioneer.solvers.solution import Solution
from auctioneer.solvers.sorting import solve_by_sorting
from protocol.bids import Bid, Bundle, Offer, PackageOracle, size
from protocol.errors import InternalError
from protocol.market import Market

__all__ = ["Solution", "Use", "best_use", "solve"]

_SOLVERS: dict[str, Callable[[Market, Mapping[int, Offer]], Solution]] = {
    "shared": solve_by_sorting,
    "substitutes": solve_by_flow,
    "packages": solve_by_packing,
}


def solve(market: Market, offers: Mapping[int, Offer]) -> Solution:
    """An efficient allocation and the Vickrey payoffs."""
    solution = _SOLVERS[market.kind](market, offers)
    won = [bundle for bundle in solution.bundles.values() if bundle]
    if not market.can_supply(won):
        raise InternalError("the solver's allocation exceeds the supply")
    if sum(solution.values.values()) - sum(map(market.cost, won)) != solution.welfare:
        raise InternalError("the solver's allocation is not worth the welfare that it claims")
    if min(solution.payoffs.values(), default=0) < 0:
        raise InternalError("the solver found more welfare without a bidder than with it")
    return solution


class Use(NamedTuple):
    """What a bundle is worth to a bidder, and how many of its units the bidder's bids cover."""

    value: int
    units: int


def best_use(market: Market, offer: Offer, bundle: Bundle) -> Use:
    """In a plain sale a bidder may throw units away. Else it must place all that its bids cover, even at a loss."""
    held = dict(bundle)
    if offer.packages and isinstance(offer.packages, PackageOracle):
        needed, value = offer.packages.best_within(bundle)
        return Use(value, size(needed))
    if offer.packages:
        fits = [
            Use(value, size(needed))
            for needed, value in offer.packages
            if all(held.get(good, 0) >= units for good, units in needed)
        ]
        return max(fits, key=lambda use: (market.origin and use.units, use.value), default=Use(0, 0))
    if len(held) > 1 and len(offer.bids) > 1:
        # A bonus for each unit placed that outweighs any reshuffle of the others.
        bonus = 1 + 2 * sum(abs(value) for bid in offer.bids for _, value in bid.values) if market.origin else 0
        number = {good: k for k, good in enumerate(held)}
        bids = [Bid(units, tuple((number[g], v) for g, v in values if g in held)) for units, values in offer.bids]
        flow = Flow(bids, [-bonus] * len(held))
        flow.fill(list(held.values()))
        placed = sum(sum(own.values()) for own in flow.held)
        return Use(flow.gain(range(len(bids))) - bonus * placed, placed)
    # With one good or one bid, the best use of each unit can be taken first.
    uses = [(value, good, k) for k, bid in enumerate(offer.bids) for good, value in bid.values if good in held]
    room = [bid.quantity for bid in offer.bids]
    total = 0
    for value, good, k in sorted(uses, reverse=True):
        units = min(room[k], held[good])
        room[k] -= units
        held[good] -= units
        total += units * value
        if not held[good] and len(held) == 1:
            break
    return Use(total, size(bundle) - sum(held.values()))
