"""Properties that an attack tries to break. The attacker is the last bidder, and the rest are truthful."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

from auctioneer.solvers import solve
from protocol.bids import Offer
from protocol.market import Market
from scenarios.model import Scenario
from scenarios.runs.result import Result
from scenarios.runs.running import run
from scenarios.runs.setup import set_up


def honest_loss(scenario: Scenario, result: Result) -> str | None:
    for row in result.bidders[:-1]:
        if row.payoff < 0:
            return f"{row.name} bids truthfully, and pays {row.payment} for a bundle worth {row.value}."
    return None


def endless(scenario: Scenario, result: Result) -> str | None:
    if result.status == "cleared":
        return None
    # The search stops early, so a suspect gets the full default number of rounds.
    patient = run(scenario.changed({"auction.max_rounds": None}), "inline")
    return None if patient.status == "cleared" else f"The auction is still open after {patient.rounds} rounds."


def gain(scenario: Scenario, result: Result) -> str | None:
    attacker = result.bidders[-1]
    if attacker.payoff <= 0:
        return None
    sincere = run(scenario.with_strategies({}, others="truthful"), "inline").bidders[-1]
    why = ", for which the rule excludes it" * sincere.excluded
    found = f"{attacker.name} makes {attacker.payoff}, against {sincere.payoff} by the truth{why}."
    return found if attacker.payoff > sincere.payoff else None


def harm(scenario: Scenario, result: Result) -> str | None:
    sincere = run(scenario.with_strategies({}, others="truthful"), "inline")
    own, truthful = result.bidders[-1], sincere.bidders[-1]
    if (own.bundle, own.payment) != (truthful.bundle, truthful.payment) or result.revenue <= sincere.revenue:
        return None
    paid, due = (whole.revenue - own.payment for whole in (result, sincere))
    return f"{own.name}'s own bundle and payment are as by the truth, and its rivals pay {paid} in place of {due}."


def not_vickrey(scenario: Scenario, result: Result) -> str | None:
    if result.status != "cleared":
        return None
    setup = set_up(scenario)
    *honest, attacker = result.bidders
    rivals = {
        n: Settled(row.name, setup.truth[n], int(row.value), int(row.payment))
        for n, row in enumerate(honest, 1)
        if not row.excluded
    }
    return unexplained(setup.true_market, rivals, tuple(map(int, attacker.bundle.values())), int(attacker.payment))


class Settled(NamedTuple):
    name: str
    offer: Offer
    value: int
    payment: int


def unexplained(market: Market, rivals: Mapping[int, Settled], won: tuple[int, ...], paid: int) -> str | None:
    """Whether no valuation of the attacker's, however odd, would make this the VCG outcome.

    The outcome caps the attacker's value of each bundle, relative to total welfare: else an economy could
    do better. Some valuation fits if and only if the one that meets all the caps does. The markets
    searched have whole amounts and no reserve.
    """
    offers = {n: rival.offer for n, rival in rivals.items()}
    # For each bundle of the attacker's: the most that the rivals could make of the rest, and each one's part in it.
    rest = {
        taken: solve(market.model_copy(update={"supply": tuple(map(int.__sub__, market.supply, taken))}), offers)
        for taken in product(*(range(supply + 1) for supply in market.supply))
    }
    if sum(rival.value for rival in rivals.values()) != rest[won].welfare:
        return "The units that X did not win could be shared out better among the truthful bidders."
    if paid != (due := rest[(0,) * len(won)].welfare - rest[won].welfare):
        return f"X pays {paid} for a bundle that costs the others {due}."
    floors = {
        n: {x: rest[x].welfare - rest[x].payoffs[n] + rival.value - rival.payment for x in rest}
        for n, rival in rivals.items()
    }
    caps = {x: max([rest[x].welfare, *(floors[n][x] for n in rivals)]) for x in rest}
    for n, floor in floors.items():
        if floor[won] > rest[won].welfare or all(floor[x] < caps[x] for x in rest):
            return f"No valuation of X's makes {rivals[n].name}'s payment of {rivals[n].payment} its VCG payment."
    return None


# These speak of all the rivals' values at once, so only an exhaustive search can test them.
RISKLESS, LEAK = OF_ALL_PROFILES = "no-harm", "no-leak"

# Each property in words, and the test that returns how it was broken.
PROPERTIES: dict[str, tuple[str, Callable[[Scenario, Result], str | None]]] = {
    "no-loss": ("honest bidders never lose money", honest_loss),
    "ends": ("the auction ends", endless),
    "no-gain": ("no one gains by deviating", gain),
    "vcg": ("the outcome is VCG for some valuation", not_vickrey),
    RISKLESS: ("no one can raise its rivals' payments without risk to its own outcome", harm),
    # No one run can break it.
    LEAK: ("a truthful bidder learns no more of its rivals than one clock would show", lambda *_: None),
}
