"""A reserve so far from the amounts drawn that one rare market can decide a mean."""

from scenarios.experiments.ceilings import Ceilings, most_units, unit_costs
from scenarios.model import Scenario
from scenarios.model.generators import largest

FAR_RESERVE = (
    "The reserve lies far from the amounts drawn. A rare market with little competition can then decide any mean, "
    "even if no draw showed one."
)


def reserve_jump(scenario: Scenario, deviators: int) -> float:
    """How far money moves in a drawn market that is priced at a far reserve. It is 0 if there can be no such market.

    A reserve is far if it lies further from the amounts drawn than these do from each other.
    """
    if not (generator := scenario.generator) or not (drawn := largest(generator)):
        return 0
    market = scenario.resolved()
    costs, usual = unit_costs(market).values(), drawn.cheap or drawn.value
    gap = max(costs) - usual if market.side == "buy" else -min(costs)
    _, units = most_units(scenario)
    if not generator.strategies and scenario.cap is None and "network" not in scenario.model_fields_set:
        # The rest are covered in every draw, even without one winner. Each winner may get the reserve for these.
        uncovered = units - max(0, generator.bidders - 1 - deviators) * drawn.sure
        units = min(units, uncovered * generator.bidders)
    return float(units * gap) if gap > usual and units > 0 else 0


def jump(ceilings: Ceilings, measure: str) -> float:
    return ceilings.get("jump", 0) if measure in ("welfare", "revenue", "payoff_gap", "revenue_gap") else 0
