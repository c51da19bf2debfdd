"""Judges and allocates one economy at personal package prices."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from auctioneer.clearing.ties import Allocation, TieRule
from auctioneer.cp_sat import Limit, Problem, maximise
from protocol.bids import Bundle, excess_demand

# A number for each of a bidder's packages: a markup over the seller's cost, or a weight to be maximised.
ByPackage = Mapping[Bundle, int]
Bundles = dict[int, Bundle]


class Verdict(NamedTuple):
    revenue: int
    bundles: Bundles
    unsatisfied: list[int]


def judge(
    supply: Sequence[int], demand: Mapping[int, ByPackage], favoured: Sequence[int], recorded: Mapping[int, bool]
) -> Verdict:
    """Of the allocations of demanded packages with the highest revenue, one that satisfies most bidders.

    `demand` holds each bidder's best packages, the empty one among them if winning nothing is as good. Any choice
    of whom to satisfy follows `recorded`, which says who was satisfied in a transcript, and then the order
    `favoured`. So it never hangs on the solver.
    """
    wanting = [bidder for bidder in reversed(favoured) if bidder in demand and () not in demand[bidder]]
    bonus = {bidder: 1 << place for place, bidder in enumerate(wanting)}
    for bidder in bonus.keys() & recorded.keys():
        bonus[bidder] += (1 if recorded[bidder] else -1) << len(wanting)
    scale = 1 + sum(map(abs, bonus.values()))
    bundles = best(supply, _refined(weights_of(demand), scale, lambda bidder, _: bonus.get(bidder, 0)))
    revenue = sum(demand[bidder][bundle] for bidder, bundle in bundles.items() if bundle)
    return Verdict(revenue, bundles, [bidder for bidder, bundle in bundles.items() if bundle not in demand[bidder]])


def weights_of(demand: Mapping[int, ByPackage]) -> dict[int, ByPackage]:
    """Revenue first, and then the number of bidders satisfied."""
    wanted = {
        bidder: {bundle: markup for bundle, markup in own.items() if bundle and (markup or () not in own)}
        for bidder, own in demand.items()
    }
    return _refined(wanted, len(demand) + 1, lambda bidder, _: () not in demand[bidder])


def allocate(supply: Sequence[int], weights: Mapping[int, ByPackage], found: Bundles, ties: TieRule) -> Allocation:
    """Given one allocation of greatest weight, find who is tied. They pick their best packages in turn."""
    tied: set[int] = set()
    while True:
        settled = {bidder: bundle for bidder, bundle in found.items() if bidder not in tied}
        other = best(supply, _leaning(weights, settled, -1))
        if not (more := {bidder for bidder, bundle in settled.items() if other[bidder] != bundle}):
            break
        tied |= more
    ranks: dict[int, ByPackage] = {}
    scale = 1
    for bidder in reversed(ties.order(tied)):
        ranked = sorted(weights[bidder], key=lambda bundle: (weights[bidder][bundle], bundle))
        ranks[bidder] = {bundle: rank * scale for rank, bundle in enumerate(ranked, 1)}
        scale *= len(ranked) + 1
    open_weights = _refined({n: weights[n] for n in tied}, scale, lambda bidder, bundle: ranks[bidder][bundle])
    bundles = found | best([-units for units in excess_demand(supply, settled.values())], open_weights)
    if ties.departs(bundles):
        bundles = best(supply, _leaning(weights, ties.recorded, 1))
    return Allocation(bundles, sorted(tied))


def favouring(weights: Mapping[int, ByPackage], bundles: Mapping[int, Bundle]) -> dict[int, ByPackage]:
    """Weights that, among the best allocations, prefer those with most of these bundles. One without a weight has 0."""
    known = {n: ({bundles[n]: 0} if bundles[n] else {}) | dict(own) for n, own in weights.items()}
    return _refined(known, len(weights) + 1, lambda bidder, bundle: bundle == bundles[bidder])


def _leaning(weights: Mapping[int, ByPackage], bundles: Mapping[int, Bundle], sign: int) -> dict[int, ByPackage]:
    """Weights that, among the best allocations, prefer the one most like these bundles (+1) or least like them (-1)."""

    def likeness(bidder: int, bundle: Bundle) -> int:
        return sign * ((bundles.get(bidder) == bundle) - (bundles.get(bidder) == ()))

    return _refined(weights, len(weights) + 1, likeness)


def _refined(weights: Mapping[int, ByPackage], scale: int, extra: Callable[[int, Bundle], int]) -> dict[int, ByPackage]:
    """Extras that differ by less than `scale` between any two allocations only break ties."""
    return {n: {bundle: scale * own[bundle] + extra(n, bundle) for bundle in own} for n, own in weights.items()}


def best(supply: Sequence[int], weights: Mapping[int, ByPackage]) -> Bundles:
    """At most one package for each bidder, with the greatest total weight."""
    options = [
        (bidder, bundle, weight)
        for bidder, own in weights.items()
        for bundle, weight in own.items()
        if all(units <= supply[good] for good, units in bundle)
    ]
    bundles = dict.fromkeys(weights, Bundle())
    favourites = {bidder: bundle for bidder, bundle, _ in sorted(options, key=lambda option: option[2])}
    if max(excess_demand(supply, favourites.values())) <= 0:
        return bundles | favourites
    rows: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for k, (bidder, bundle, _) in enumerate(options):
        for row, units in (*bundle, (-bidder, 1)):
            rows[row][k] = units
    limits = [Limit(uses, supply[row] if row >= 0 else 1) for row, uses in rows.items()]
    (chosen,) = maximise([Problem([weight for _, _, weight in options], limits)])
    return bundles | {options[k][0]: options[k][1] for k in chosen}
