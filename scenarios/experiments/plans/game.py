"""A prior's cases under one mechanism and policy, in whole numbers. Or why exact plans cannot take them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import comb
from typing import Any, NamedTuple

from auctioneer.asking.ranges import RangeAsker
from auctioneer.solvers import best_use
from auctioneer.terms import Terms
from bidders.participant import Seat
from bidders.strategies import strategy_class, strategy_of
from bidders.valuation import Valuation
from protocol.errors import InputError
from protocol.plugins import Plugin
from protocol.ticks import to_ticks
from scenarios.experiments.plans.cases import SMALLER, Cases, Profile
from scenarios.model import Bidder, Scenario
from scenarios.model.fitting import misfit
from scenarios.runs.mechanism_notes import RISE_NOT_USED
from scenarios.runs.setup import Setup, set_up
from scenarios.tables.layout import counted

# One bidder's ways to bid, times the profiles of its rivals. Each pair may take a run of the auction.
MOST_RUNS = 100_000
# Those, times the rounds of a run and its bidders.
MOST_ANSWERS = 3_000_000

_NO_RISE = "Exact plans move prices a tick a round, so auction.rise is not used."


class Type(NamedTuple):
    """`worth` holds the true value of each number of lots, and `text` the type as the user wrote it."""

    seat: Seat
    worth: list[int]
    text: str


@dataclass(frozen=True)
class Game:
    """A plan asks for up to `units` lots, and bids as if none were worth over `top` ticks.

    Values and payments count in steps of `unit`, of which `scale` make a tick's worth.
    """

    scenario: Scenario
    terms: Terms
    types: dict[int, list[Type]]
    weights: dict[Profile, int]
    units: int
    top: int
    unit: Decimal
    scale: int
    warnings: list[str]

    def mean(self, weighted: int) -> Fraction:
        """A sum over the cases, each times its weight, as the mean in the user's money."""
        return weighted * Fraction(self.unit) / sum(self.weights.values())

    @cached_property
    def best_welfare(self) -> int:
        """Summed likewise."""
        market, total = self.terms.market, 0
        cost = self.scale * market.cost(((0, 1),))
        gains = {
            n: [[b - a - cost for a, b in pairwise(own.worth)] for own in types] for n, types in self.types.items()
        }
        for profile, weight in self.weights.items():
            each = [gain for n, kind in enumerate(profile, 1) for gain in gains[n][kind] if gain > 0]
            total += weight * sum(sorted(each)[-market.supply[0] :])
        return total


def game_of(scenario: Scenario, cases: Cases, planners: Collection[int], changes: Mapping[str, Any]) -> Game:
    """`changes` name the mechanism and the policy."""
    # So few scenarios hold every type, and each is checked as any other is.
    count = max(map(len, cases.types))
    tables = [cases.tables | {"bidders": [own[k % len(own)] for own in cases.types]} for k in range(count)]
    first = scenario.in_case(tables[0], changes)
    _check(first)
    setups = [set_up(first), *(set_up(scenario.in_case(own, changes)) for own in tables[1:])]
    tick = min(setup.terms.market.tick for setup in setups)
    fixed = {"auction.tick": tick} | ({"auction.increment": tick} if "increment" in first.declared.reads else {})
    return _game(first, [set_up(setup.scenario.changed(fixed)) for setup in setups], cases, planners)


def _game(scenario: Scenario, setups: list[Setup], cases: Cases, planners: Collection[int]) -> Game:
    terms = setups[0].terms
    market, grain = terms.market, min(setup.true_market.tick for setup in setups)
    if any((setup.terms.market, setup.terms.caps) != (market, terms.caps) for setup in setups):
        raise InputError("generator: for exact plans, a bidder needs the same cap and lots in every case.")
    seats = [seat for setup in setups for seat in setup.seats]
    for seat in seats:
        _check_strategy(seat)
    most_wanted = max(seat.offer.units for seat in seats)
    units = max(*market.supply, most_wanted)
    highest = max(own.highest for seat in seats for own in (Valuation(market, seat.offer), strategy_of(seat).reported))
    top = max(highest, *market.reserve) + 1
    prices = max(top, *terms.start) - market.reserve[0] + 1
    for bidder in planners:
        _check_size(scenario, terms, bidder, min(units, terms.caps.get(bidder, units)), top, prices, cases)
    # Rounds for each economy in turn to go far past any value. No seed plays a part, so draws can share a tree.
    rounds = scenario.auction.max_rounds or 100 + 4 * prices * (len(terms.names) + 1)
    terms = terms.model_copy(update={"seed": 0, "max_rounds": rounds})

    def worth(setup: Setup, bidder: int) -> Iterator[int]:
        scale, exact = to_ticks(setup.true_market.tick, grain), setup.true_market
        for lots in range(min(*market.supply, most_wanted) + 1):
            yield scale * best_use(exact, setup.truth[bidder], ((0, lots),)).value if lots else 0

    types = {
        n: [Type(own.seats[n - 1], list(worth(own, n)), _text(own.scenario.bidders[n - 1])) for own in setups[:count]]
        for n, count in enumerate(map(len, cases.types), 1)
    }
    warnings = list({_NO_RISE if text == RISE_NOT_USED else text: None for own in setups for text in own.warnings})
    return Game(
        scenario, terms, types, cases.weights, units, top, grain * market.lot, to_ticks(market.tick, grain), warnings
    )


def _text(bidder: Bidder) -> str:
    own = bidder.strategy.label if bidder.strategy else "truthful"
    return bidder.text() + f" ({own})" * (own != "truthful")


def truthful(own: Type) -> Type:
    return own._replace(seat=replace(own.seat, strategy=Plugin(kind="truthful")))


def _check(scenario: Scenario) -> None:
    auction = scenario.auction
    if found := misfit(scenario.market_form, scenario.mechanism_plugin, scenario.plugin(scenario.rule), use="plan"):
        raise InputError(f"{'.'.join(found.place)}: {found.reason}")
    if auction.ties == "random":
        raise InputError("auction.ties: a best plan would know how the lot falls. Use last, first or pro-rata.")
    if auction.ceiling is not None or auction.increment not in ("auto", auction.tick or 1):
        raise InputError("auction: exact plans answer a tick at a time. Set auction.tick, and no increment or ceiling.")


def _check_strategy(seat: Seat) -> None:
    kind, place = seat.strategy.kind, f"bidders.{seat.name}.strategy"
    if kind in ("ring", "shill"):
        raise InputError(f"{place}: exact plans take each name for one bidder, and so no {kind}. Use another strategy.")
    if strategy_class(seat.strategy).mentions("random"):
        cure = "Give each way of bidding its own case in a prior."
        raise InputError(f"{place}: {kind} draws at random, and a best plan would know its draws. {cure}")


def _check_size(scenario: Scenario, terms: Terms, bidder: int, units: int, top: int, prices: int, cases: Cases) -> None:
    declared = scenario.declared
    # Where a round covers a range, demand can change at either end.
    steps = (top - terms.market.reserve[0]) * (1 + (RangeAsker in declared.asks)) + 1
    rivals = len({profile[: bidder - 1] + profile[bidder:] for profile in cases.weights})
    runs = rivals * comb(steps + units, units) if min(steps, units) <= 20 else MOST_RUNS + 1
    if runs > MOST_RUNS or runs * (1 if declared.sealed else max(prices, steps)) * len(terms.names) > MOST_ANSWERS:
        what = f"{terms.name(bidder)} has too many ways to bid for {counted(units, 'lot')} at {prices:,} prices"
        limits = f"{MOST_RUNS:,} runs, with {MOST_ANSWERS:,} answers in all"
        raise InputError(
            f"under {terms.mechanism}, {what}, against {counted(rivals, 'profile')} of its rivals. An exact plan may "
            f"take {limits}. {SMALLER} Or set a coarser auction.tick."
        )
