"""Proposes an economy's next prices. This is the only step in floats, and nothing rests on its being right."""

from collections.abc import Sequence
from itertools import chain

from auctioneer.mechanisms.primal_dual.pricing import Features, weighted
from auctioneer.or_tools import load_or_tools
from protocol.demand import Price

# What each bidder, and the seller, could choose. An option is how far it falls short of that party's best, and how its
# worth changes with each price.
Options = Sequence[Sequence[tuple[int, Features]]]

# Among equally good prices, the nearest. It is far below the least slope that a gain can have.
_PULL = 1e-5
_WIDER, _NARROWER, _WIDEST = 16, 10**4, 10**40


def predicted_fall(options: Options, change: Sequence[int]) -> int:
    """By how much U falls with this change of prices, if no bidder turns to a bundle that it has not named."""
    return -sum(max([weighted(slopes, change) - short for short, slopes in own]) for own in options)


def propose(options: Options, price: Price, step: int, floored: bool) -> Price | None:
    """Prices with a lower predicted U, if any can be found: within `step` ticks if possible.

    Rounding to ticks can swallow a gain that a wider box would show, and a wide box can blur one in floats.
    """
    box, at_edge = step, True
    while at_edge:
        change, at_edge = _best_in_box(options, price, box, floored)
        if predicted_fall(options, change) > 0:
            return tuple(map(int.__add__, price, change))
        box *= _WIDER
    while step := step // _NARROWER:
        change, _ = _best_in_box(options, price, step, floored)
        if predicted_fall(options, change) > 0:
            return tuple(map(int.__add__, price, change))
    return None


def _best_in_box(options: Options, price: Price, box: int, floored: bool) -> tuple[list[int], bool]:
    """The change in whole ticks, and whether the box held it back. The program counts in boxes, to stay well scaled."""
    load_or_tools()
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    request = linear_solver_pb2.MPModelRequest(solver_type="GLOP_LINEAR_PROGRAMMING")
    model = request.model
    costs: dict[int, int] = {}
    choosers = []
    for own in options:
        reach = 2 * box * max(sum(map(abs, slopes.values())) for _, slopes in own)
        if len(near := [option for option in own if option[0] <= reach]) > 1:
            choosers.append(near)
        else:
            costs |= {k: costs.get(k, 0) + slope for k, slope in near[0][1].items()}
    moving = sorted({*costs, *(k for near in choosers for _, slopes in near for k in slopes)})
    column = {k: 2 * place for place, k in enumerate(moving)}
    for k in moving:
        fall = min(1, price[k] / box) if floored else 1
        model.variable.add(lower_bound=0, upper_bound=1, objective_coefficient=_PULL + costs.get(k, 0))
        model.variable.add(lower_bound=0, upper_bound=fall, objective_coefficient=_PULL - costs.get(k, 0))
    for best, near in enumerate(choosers, 2 * len(moving)):
        model.variable.add(objective_coefficient=1)
        for short, slopes in near:
            columns = [best, *chain.from_iterable([(column[k], column[k] + 1) for k in slopes])]
            weights = [1, *chain.from_iterable([(-slope, slope) for slope in slopes.values()])]
            model.constraint.add(lower_bound=-short / box, var_index=columns, coefficient=weights)
    response = linear_solver_pb2.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    change = [0] * len(price)
    if response.status != linear_solver_pb2.MPSOLVER_OPTIMAL:
        return change, False
    found = list(response.variable_value)
    for k, place in column.items():
        change[k] = round((found[place] - found[place + 1]) * box)
        change[k] = max(change[k], -price[k]) if floored else change[k]
    return change, box < _WIDEST and max(found[: 2 * len(moving)], default=0) > 0.999
