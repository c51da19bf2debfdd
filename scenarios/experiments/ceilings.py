"""The most that a scenario allows under any seed, at which the intervals of a study stop."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf

from scenarios.model import Scenario
from scenarios.model.generators import largest
from scenarios.runs.result import Result

Ceilings = Mapping[str, float]

SHARES = ("efficiency", "revealed", "most_revealed")

_ZERO = Decimal(0)
# The measures that another one's ceiling holds too.
_LIKE = {
    "payoff": "welfare",
    "payoff_gap": "welfare",
    "revenue_gap": "welfare",
    "payment": "revenue",
    "excluded": "bidders",
    "honest_losses": "bidders",
}


def ceilings_of(scenario: Scenario, result: Result) -> dict[str, float]:
    """By measure. A drawn market is only one of many, so a generator's own limits take its place."""
    market, drawn = scenario.resolved(), scenario.generator and largest(scenario.generator)
    given = {name: good.supply for name, good in scenario.goods.items()}
    supplies = {
        good: scenario.supply or given.get(good) or (drawn.supply if drawn else 0) for good in market.good_names
    }
    wanted = Decimal(drawn.wanted if drawn else inf)
    sold = {good: min(Decimal(supply), wanted) for good, supply in supplies.items()}
    units = min(wanted, max(sold.values()) if market.supply else sum(sold.values(), _ZERO))
    costs = _unit_costs(market)
    at_cost = min(
        units * max(_ZERO, *costs.values()), sum((sold[good] * max(_ZERO, costs[good]) for good in sold), _ZERO)
    )
    if market.side == "buy":
        welfare, revenue = at_cost if drawn else result.benchmark.welfare, at_cost
    elif drawn:
        welfare, revenue = units * max(_ZERO, drawn.value - min(costs.values())), units * drawn.value
    else:
        welfare, revenue = result.benchmark.welfare, result.benchmark.welfare + at_cost
    found = {"welfare": float(welfare), "revenue": float(revenue), "bidders": len(result.bidders)}
    found |= {"rounds": scenario.auction.max_rounds} if scenario.auction.max_rounds else {}
    return found | {f"sold.{good}": float(most) for good, most in sold.items()}


def _unit_costs(market: Scenario) -> dict[str, Decimal]:
    """What a unit of each good costs the seller, or is worth to the buyer."""
    reserves, sign = market.reserves(), -1 if market.side == "buy" else 1
    costs = {name: reserves.get(name, market.reserve) + sign * good.premium for name, good in market.goods.items()}
    return costs or reserves


def ceiling(ceilings: Ceilings, measure: str) -> float:
    return 1 if measure in SHARES else ceilings.get(_LIKE.get(measure.partition(".")[0], measure), inf)
