"""Core payments: the least revenue that no coalition can outbid, shared out as near to VCG as it can be.

Let u_i be winner i's bid less its payment, and w(C) the most that the bidders C and the seller can make. C does not
block if

    sum of u_i over the winners outside C  <=  w(all) - w(C)

There is such a limit for every C, so they are generated. Under those found so far, the u_i get the largest total, and
then the least squared distance to the VCG payoffs. The strongest coalition against that point gives the next limit.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import floor

from auctioneer.core.coalitions import strongest_coalition
from auctioneer.core.projection import HalfSpace, nearest_point
from auctioneer.simplex import maximise
from auctioneer.solvers import Solution
from protocol.bids import Offer
from protocol.errors import InternalError
from protocol.market import Market
from protocol.progress import report_progress


def core_payoffs(market: Market, offers: Mapping[int, Offer], best: Solution) -> dict[int, int]:
    """Rounded down to whole ticks, which rounds payments up and so keeps them in the core."""
    winners = [n for n, payoff in best.payoffs.items() if payoff]
    vickrey = [best.payoffs[n] for n in winners]
    units = [[int(n == other) for other in winners] for n in winners]
    limits = list(map(HalfSpace, units, vickrey))
    point: Sequence[int | Fraction] = vickrey
    while True:
        report_progress("Finding core payments")
        payoffs = dict.fromkeys(offers, Fraction(0)) | dict(zip(winners, map(Fraction, point), strict=True))
        members, surplus = strongest_coalition(market, offers, payoffs)
        if surplus <= best.welfare - sum(point):
            break
        worth = surplus + sum(payoffs[n] for n in members)
        limits.append(HalfSpace([int(n not in members) for n in winners], best.welfare - worth))
        total = HalfSpace([-1] * len(winners), -_largest_total(limits))
        point = nearest_point(vickrey, [total, *limits, *(HalfSpace([-k for k in unit], 0) for unit in units)])
    rounded = {n: floor(payoff) for n, payoff in payoffs.items()}
    if rounded != payoffs and strongest_coalition(market, offers, rounded).surplus > best.welfare - sum(
        rounded.values()
    ):
        raise InternalError("a coalition blocks the payments that were found for the core")
    return rounded


def _largest_total(limits: Sequence[HalfSpace]) -> Fraction:
    winners = len(limits[0].normal)
    columns = [{row: 1 for row, limit in enumerate(limits) if limit.normal[k]} for k in range(winners)]
    slacks = [{row: 1} for row in range(len(limits))]
    solved = maximise([1] * winners + [0] * len(limits), columns + slacks, [limit.bound for limit in limits])
    if solved is None:
        raise InternalError("the core was found to be empty")
    return sum(solved[0][:winners], Fraction(0))
