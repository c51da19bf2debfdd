"""What stays the same from one episode to the next: the scenario, the agents, and the shape of actions and views."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil

from bidders.participant import Seat
from bidders.valuation import Valuation
from protocol.errors import InputError, suggest
from scenarios.environment.actions import Actions
from scenarios.environment.episode import Episode
from scenarios.model import Scenario
from scenarios.model.fitting import misfit
from scenarios.runs.arguments import expect_scenario, several
from scenarios.runs.setup import Setup, set_up

_SAMPLE = 100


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
        units = max(self._units(self._set_up(seed)) for seed in _sample(scenario))
        if generator and generator.kind in ("one-good", "regional"):
            units = market.lots(generator.bids * generator.max_quantity)
        self.actions, self._goods = Actions(market, units), market.goods
        told = setup.terms.disclosure != "none"
        self.features = [
            *("lines", "round", "path", "offset"),
            *(f"price.{name}" for name in market.supply_names),
            *(f"last.{good}" for good in market.goods),
            *(f"total.{name}.{end}" for name in market.supply_names for end in ("least", "most") if told),
            *(f"supply.{name}" for name in market.supply_names),
            *(f"value.{unit}.{good}" for unit in range(1, units + 1) for good in market.goods),
        ]

    def _set_up(self, seed: int) -> Setup:
        drawn = self.scenario.changed({"seed": seed}).resolved()
        seats = {own.name: n for n, own in enumerate(drawn.bidders, 1)}
        if not self.agents.items() <= seats.items():
            raise InputError(
                f"{drawn.source}: under seed {seed} the agents have other seats. Keep them in every market."
            )
        if scripted := [n - 1 for n in self.agents.values() if drawn.bidders[n - 1].strategy]:
            drawn = drawn.with_strategies(dict.fromkeys(scripted, "truthful"))
        return set_up(drawn)

    def _units(self, setup: Setup) -> int:
        return max(Valuation(setup.terms.market, setup.seats[n - 1].offer).units for n in self.agents.values())

    def episode(self, seed: int) -> Episode:
        setup = self._set_up(seed)
        if self.scenario.prior and (setup.terms.market.goods != self._goods or self._units(setup) > self.actions.units):
            what = f"seed {seed} drew other goods, or an agent who wants more units, than the first {_SAMPLE} draws had"
            raise InputError(f"{self.scenario.source}: {what}. Draw the same goods each time, and set a cap.")
        return Episode(setup, set(self.agents.values()), self.actions)

    def own_part(self, seat: Seat) -> list[int]:
        """The end of a view: the supply, and the bidder's values, best unit first. -1 stands for no value."""
        goods, own = range(len(seat.market.goods)), Valuation(seat.market, seat.offer)
        units = [dict(values) for quantity, values in own.ranked() for _ in range(quantity)]
        return [
            *seat.market.supply,
            *(row.get(good, -1) for row in units + [{}] * (self.actions.units - len(units)) for good in goods),
        ]


def _sample(scenario: Scenario) -> range:
    """The seeds that fix the shape of an environment. Only draws can tell how large a user's prior's markets are."""
    return range(scenario.seed, scenario.seed + (_SAMPLE if scenario.prior else 1))


def _tick_by_tick(scenario: Scenario) -> Scenario:
    """With a tick that is the same for every draw, and rounds enough for any bids within the values."""
    setup, generator, auction = set_up(scenario), scenario.generator, scenario.auction
    market, drawn = setup.terms.market, [set_up(scenario.changed({"seed": seed})) for seed in _sample(scenario)[1:]]
    grain = Decimal(1).scaleb(-generator.places if generator else 0)
    tick = auction.tick or min(market.tick, grain, *(own.terms.market.tick for own in drawn))
    if "rise" in scenario.declared.reads:
        return scenario.changed({"auction.tick": tick})
    if auction.increment not in ("auto", tick):
        raise InputError(
            f"{scenario.source}: agents answer a tick at a time. Set auction.tick in place of the increment."
        )
    top = max(*setup.terms.start, *(Valuation(market, seat.offer).highest for seat in setup.seats))
    if generator:
        top = max(top, *(market.price_ticks(amount) for amount in (0, generator.max_value)))
    for own in drawn:
        highest = max(Valuation(own.terms.market, seat.offer).highest for seat in own.seats)
        top = max(top, ceil(highest * own.terms.market.tick / market.tick))
    paths = len(market.supply) * (len(setup.seats) + 1 if auction.schedule == "one" else 1)
    rounds = auction.max_rounds or 100 + 3 * paths * int(top * market.tick / tick)
    changes = {"tick": tick, "increment": tick, "ceiling": None, "max_rounds": rounds}
    return scenario.changed({f"auction.{key}": value for key, value in changes.items()})
