"""The most and the least that a scenario allows under any seed, at which the intervals of a study stop."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf

from scenarios.model import Scenario
from scenarios.model.generators import largest
from scenarios.runs.result import Result
from scenarios.runs.result_fields import HONEST

Ceilings = Mapping[str, float]

SHARES = ("efficiency", "revealed", "most_revealed")

_ZERO = Decimal(0)
# The strategies that are consistent, and never bid more than a bundle is worth.
_WITHIN_VALUES = (*HONEST, "shading", "reduction")
# The measures that another one's ceiling holds too.
_LIKE = {
    "payoff": "payoff",
    "payoff_gap": "payoff",
    "revenue_gap": "payoff",
    "payment": "revenue",
    "excluded": "bidders",
    "honest_losses": "bidders",
}
# Amounts that may fall below 0, each with the key that says where it cannot.
_SIGNED = {
    "welfare": "least.welfare",
    "efficiency": "least.welfare",
    "revenue": "least.revenue",
    "payment": "least.revenue",
    "payoff": "least.payoff",
}


def nobody_loses(scenario: Scenario, result: Result) -> bool:
    """Whether under every seed each winner pays no more than its value, and no less than the reserve."""
    return (
        all(row.strategy in _WITHIN_VALUES for row in result.bidders)
        and not scenario.custom_mechanism
        and not (scenario.declared.truth_can_lose and len(result.bidders[0].bundle) > 1)
        and scenario.activity.on_violation != "hold"
    )


def _reserve_is_met(scenario: Scenario) -> bool:
    """A Vickrey discount that rests on inconsistent bids can take a payment past the reserve."""
    if scenario.custom_mechanism:
        return False
    declared = scenario.declared
    return (
        declared.sealed
        or not declared.vickrey
        or (not scenario.activity.rule and scenario.activity.on_violation == "exclude")
    )


def ceilings_of(scenario: Scenario, result: Result, no_losses: bool | None = None) -> dict[str, float]:
    """By measure, and only those that are sure. `no_losses` is for runs with other strategies than this one's.

    A drawn market is only one of many, so a generator's own limits take its place. A user's prior has none.
    """
    if scenario.prior:
        return {"rounds": scenario.auction.max_rounds} if scenario.auction.max_rounds else {}
    no_losses = nobody_loses(scenario, result) if no_losses is None else no_losses
    market, drawn = scenario.resolved(), scenario.generator and largest(scenario.generator)
    sold, units = most_units(scenario)
    costs = unit_costs(market)
    at_cost = min(
        units * max(_ZERO, *costs.values()), sum((sold[good] * max(_ZERO, costs[good]) for good in sold), _ZERO)
    )
    if market.side == "buy":
        welfare, revenue = at_cost if drawn else result.benchmark.welfare, at_cost
    elif drawn:
        welfare, revenue = units * max(_ZERO, drawn.value - min(costs.values())), units * drawn.value
    else:
        welfare, revenue = result.benchmark.welfare, result.benchmark.welfare + at_cost
    selling, reserve_met = market.side == "sell", no_losses or _reserve_is_met(scenario)
    amounts = (amount for bidder in scenario.bidders for amount in bidder.amounts())
    bounds = (
        ("welfare", welfare, True),
        ("revenue", revenue, no_losses if selling else reserve_met),
        ("payoff", welfare, no_losses),
        ("least.welfare", 0, no_losses or (selling and not any(costs.values()))),
        (
            "least.revenue",
            0,
            reserve_met and min(costs.values()) >= 0 if selling else no_losses and min(amounts, default=0) >= 0,
        ),
        ("least.payoff", 0, no_losses),
    )
    found = {name: float(bound) for name, bound, sure in bounds if sure} | {"bidders": len(result.bidders)}
    found |= {"rounds": scenario.auction.max_rounds} if scenario.auction.max_rounds else {}
    return found | {f"sold.{good}": float(most) for good, most in sold.items()}


def most_units(scenario: Scenario) -> tuple[dict[str, Decimal], Decimal]:
    """That can be traded, of each good and in all."""
    market, drawn = scenario.resolved(), scenario.generator and largest(scenario.generator)
    given = {name: good.supply for name, good in scenario.goods.items()}
    supplies = {
        good: scenario.supply or given.get(good) or (drawn.supply if drawn else 0) for good in market.good_names
    }
    wanted = Decimal(drawn.wanted if drawn else inf)
    sold = {good: min(Decimal(supply), wanted) for good, supply in supplies.items()}
    return sold, min(wanted, max(sold.values()) if market.supply else sum(sold.values(), _ZERO))


def unit_costs(market: Scenario) -> dict[str, Decimal]:
    """What a unit of each good costs the seller, or is worth to the buyer."""
    reserves, sign = market.reserves(), -1 if market.side == "buy" else 1
    costs = {name: reserves.get(name, market.reserve) + sign * good.premium for name, good in market.goods.items()}
    return costs or reserves


def ceiling(ceilings: Ceilings, measure: str) -> float:
    return 1 if measure in SHARES else ceilings.get(_LIKE.get(measure.partition(".")[0], measure), inf)


def floor(ceilings: Ceilings, measure: str) -> float:
    if measure == "revenue_gap":
        return -ceiling(ceilings, measure)
    key = _SIGNED.get(measure.partition(".")[0])
    return ceilings.get(key, -inf) if key else int(measure == "rounds")
