"""Whole runs on substitutes, against what someone would write to get the VCG payoffs from OR-Tools."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from auctioneer.or_tools import load_or_tools
from protocol.bids import Offer
from protocol.errors import InternalError
from protocol.market import Market
from scenarios.bench.measuring import Measurement, in_turns, timed
from scenarios.model import Scenario
from scenarios.runs.running import run
from scenarios.runs.setup import true_market

_REGIONAL = {"kind": "regional", "bids": 5}
_LINES: list[tuple[str, dict[str, Any], float]] = [
    ("sealed", _REGIONAL | {"bidders": 100, "goods": 50, "max_quantity": 5}, 1),
    ("sealed", {"kind": "matching", "bidders": 200, "goods": 100}, 0.5),
    ("uce", _REGIONAL | {"bidders": 30, "goods": 20, "max_quantity": 5 * 10**6}, 50),
]


def script(market: Market, offers: Mapping[int, Offer]) -> dict[int, int]:
    """Each winner's payoff, by one minimum-cost flow and another without each winner."""
    load_or_tools()
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    def best(without: int) -> tuple[int, set[int]]:
        flow, sink, arcs = SimpleMinCostFlow(), len(market.supply), []
        add = flow.add_arc_with_capacity_and_unit_cost
        bids = [(bidder, bid) for bidder, offer in offers.items() if bidder != without for bid in offer.bids]
        for node, (bidder, (quantity, values)) in enumerate(bids, sink + 1):
            for good, value in values:
                add(good, node, quantity, market.reserve[good] - value)
            arcs.append((bidder, add(node, sink, quantity, 0)))
        for good, supply in enumerate(market.supply):
            add(good, sink, supply, 0)
            flow.set_node_supply(good, supply)
        flow.set_node_supply(sink, -sum(market.supply))
        flow.solve()
        return -flow.optimal_cost(), set() if without else {bidder for bidder, arc in arcs if flow.flow(arc)}

    welfare, winners = best(0)
    return {bidder: welfare - best(bidder)[0] for bidder in winners}


def flows() -> Iterator[Measurement]:
    for mechanism, generator, at_most in _LINES:
        scenario = Scenario.model_validate({"generator": generator, "auction": {"mechanism": mechanism}})
        ours, theirs = partial(run, scenario, "inline"), partial(script, *true_market(scenario))
        expected = theirs()
        if any(row.payoff != expected.get(n, 0) for n, row in enumerate(ours().bidders, 1)):
            raise InternalError(f"{mechanism} and the script disagree")
        work = f"{mechanism}, {generator['kind']}, {generator['bidders']} bidders, {generator['goods']} goods"
        times = in_turns(partial(timed, ours), partial(timed, theirs), 7)
        yield Measurement(work=work, baseline="an OR-Tools script", at_most=at_most, **times)
