"""What stays the same from one episode to the next: the scenario, the agents, and the shape of actions and views."""

from collections.abc import Sequence
from decimal import Decimal

from bidders.participant import Seat
from bidders.valuation import Valuation
from protocol.errors import InputError, suggest
from scenarios.environment.actions import Actions
from scenarios.environment.episode import Episode
from scenarios.model import Scenario
from scenarios.model.fitting import misfit
from scenarios.runs.arguments import expect_scenario, several
from scenarios.runs.setup import Setup, set_up


class AgentMarket:
    """`features` names the numbers of a view. Amounts are ticks, counted as in the messages."""

    def __init__(self, scenario: Scenario, agents: Sequence[str] | None, mechanism: str | None) -> None:
        expect_scenario(scenario)
        scenario = scenario.changed({"auction.mechanism": mechanism}) if mechanism else scenario
        if found := misfit(scenario.market_form, scenario.mechanism_plugin, use="environment"):
            raise InputError(f"{scenario.source}: {found.reason}")
        numbers = {bidder.name: number for number, bidder in enumerate(scenario.resolved().bidders, 1)}
        names = list(numbers) if agents is None else list(dict.fromkeys(several(agents)))
        for name in [name for name in names if name not in numbers] if names else [""]:
            raise InputError(f"{scenario.source}: there is no bidder {name!r} to be an agent. {suggest(name, numbers)}")
        self.agents = {name: numbers[name] for name in names}
        self.scenario = _tick_by_tick(scenario)
        setup = self._set_up(scenario.seed)
        market, generator = setup.terms.market, scenario.generator
        units = max(Valuation(market, setup.seats[n - 1].offer).units for n in self.agents.values())
        if generator and generator.kind in ("one-good", "regional"):
            units = market.lots(generator.bids * generator.max_quantity)
        self.actions = Actions(market, units)
        self.features = [
            *("lines", "round", "path", "offset"),
            *(f"price.{name}" for name in market.supply_names),
            *(f"last.{good}" for good in market.goods),
            *(f"supply.{name}" for name in market.supply_names),
            *(f"value.{unit}.{good}" for unit in range(1, units + 1) for good in market.goods),
        ]

    def _set_up(self, seed: int) -> Setup:
        drawn = self.scenario.changed({"seed": seed}).resolved()
        if scripted := [n - 1 for n in self.agents.values() if drawn.bidders[n - 1].strategy]:
            drawn = drawn.with_strategies(dict.fromkeys(scripted, "truthful"))
        return set_up(drawn)

    def episode(self, seed: int) -> Episode:
        return Episode(self._set_up(seed), set(self.agents.values()), self.actions)

    def own_part(self, seat: Seat) -> list[int]:
        """The end of a view: the supply, and the bidder's values, best unit first. -1 stands for no value."""
        goods, own = range(len(seat.market.goods)), Valuation(seat.market, seat.offer)
        units = [dict(values) for quantity, values in own.ranked() for _ in range(quantity)]
        return [
            *seat.market.supply,
            *(row.get(good, -1) for row in units + [{}] * (self.actions.units - len(units)) for good in goods),
        ]


def _tick_by_tick(scenario: Scenario) -> Scenario:
    """With a tick that is the same for every draw, and rounds enough for any bids within the values."""
    setup, generator, auction = set_up(scenario), scenario.generator, scenario.auction
    market = setup.terms.market
    tick = auction.tick or min(market.tick, Decimal(1).scaleb(-generator.places if generator else 0))
    if "rise" in scenario.declared.reads:
        return scenario.changed({"auction.tick": tick})
    if auction.increment not in ("auto", tick):
        raise InputError(
            f"{scenario.source}: agents answer a tick at a time. Set auction.tick in place of the increment."
        )
    top = max(*setup.terms.start, *(Valuation(market, seat.offer).highest for seat in setup.seats))
    if generator:
        top = max(top, *(market.price_ticks(amount) for amount in (0, generator.max_value)))
    paths = len(market.supply) * (len(setup.seats) + 1 if auction.schedule == "one" else 1)
    rounds = auction.max_rounds or 100 + 3 * paths * int(top * market.tick / tick)
    changes = {"tick": tick, "increment": tick, "ceiling": None, "max_rounds": rounds}
    return scenario.changed({f"auction.{key}": value for key, value in changes.items()})
