"""Processes one round's changes of demand in the ascending clock auction.

Changes are taken by *price point*: how far their price lies from the posted one towards the clock price. A cut is
granted up to the good's excess demand, and a rise up to the bidder's free eligibility. What is left of either waits,
and is tried again whenever another is granted.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from protocol.allowance import Allowance
from protocol.bids import Bundle, cost_of, excess_demand
from protocol.demand import Price
from protocol.messages import DemandChange


class Holder(NamedTuple):
    """A bidder, with the most points that it may hold."""

    held: Bundle
    changes: Sequence[DemandChange]
    weights: Sequence[int]
    points: int | None = None
    allowance: Allowance = Allowance()


def process(
    supply: Sequence[int], posted: Price, clock: Price, holders: Mapping[int, Holder]
) -> tuple[dict[int, Bundle], Price]:
    """What each bidder then holds, and the new posted prices. At one price point, earlier holders keep their units.

    A good still in excess demand is posted at its clock price, and any other at its dearest cut, if one was granted.
    """
    held = {bidder: Counter(dict(holder.held)) for bidder, holder in holders.items()}
    points = {bidder: cost_of(holder.held, holder.weights) for bidder, holder in holders.items()}
    excess = excess_demand(supply, (holder.held for holder in holders.values()))
    prices = list(posted)

    def grant(bidder: int, change: DemandChange) -> bool:
        (good, price, quantity), holder = change, holders[bidder]
        step, weight = quantity - held[bidder][good], holder.weights[good]
        if step < 0:
            step = max(step, -max(excess[good], 0))
            prices[good] = max(prices[good], price) if step else prices[good]
        elif holder.points is not None and weight:
            step = min(step, max(holder.points - points[bidder], 0) // weight)
        step = holder.allowance.room(held[bidder].items(), good, step)
        held[bidder][good] += step
        excess[good] += step
        points[bidder] += step * weight
        return bool(step)

    order = sorted(
        (Fraction(change.price - posted[change.good], clock[change.good] - posted[change.good] or 1), -rank, n, change)
        for rank, (n, holder) in enumerate(holders.items())
        for change in holder.changes
    )
    waiting: list[tuple[int, DemandChange]] = []
    for _, _, bidder, change in order:
        waiting.append((bidder, change))
        granted = grant(bidder, change)
        while granted:
            waiting = [(n, own) for n, own in waiting if _is_due(held[n][own.good], own, holders[n].held)]
            granted = any(grant(n, own) for n, own in waiting)
    bundles = {bidder: tuple(sorted((+own).items())) for bidder, own in held.items()}
    return bundles, tuple(clock[good] if excess[good] > 0 else price for good, price in enumerate(prices))


def _is_due(now: int, change: DemandChange, before: Bundle) -> bool:
    """A later change for the same good may have gone past this one."""
    return now > change.quantity if change.quantity < dict(before).get(change.good, 0) else now < change.quantity
