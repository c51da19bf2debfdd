"""From a scenario to the game that it describes, or a refusal."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, NoReturn, cast

from auctioneer.mechanisms import MECHANISMS
from auctioneer.terms import Ties
from protocol.errors import InputError
from protocol.market import Market
from protocol.ticks import EXACT, finest_tick, plain
from scenarios.learning.games import Game, LocalGlobal, OneGood, Role
from scenarios.learning.outcomes import Rule
from scenarios.model import Scenario
from scenarios.model.fitting import misfit
from scenarios.model.tables import Generator
from scenarios.runs.mechanism_notes import notes_on_settings
from scenarios.runs.setup import set_up

MOST_UNITS = 3
MOST_BIDDERS = 30
# Floats hold such amounts, and their sums, exactly.
MOST_TICKS = 10**12

_MARKETS = (
    'learn takes a [generator] as the bidders\' prior: kind = "one-good", with up to 3 bids of one unit each, '
    'or kind = "local-global"'
)


class Setting(NamedTuple):
    """A game, with what turns its ticks back into the user's amounts."""

    game: Game
    market: Market
    mechanism: str
    payment: str | None
    rule: str
    ties: Ties
    seed: int

    @property
    def reserve(self) -> Decimal:
        return self.market.price_amount(self.market.reserve[0])


def setting_of(scenario: Scenario) -> Setting:
    def refuse(key: str, text: str) -> NoReturn:
        raise InputError(f"{scenario.source}: {key}: {text}")

    generator, auction = scenario.generator, scenario.auction
    if generator is None or generator.kind not in ("one-good", "local-global"):
        refuse("generator", f"{_MARKETS}. Start from: uce init generated. For a small market of one good, add --exact.")
    grain = Decimal(1).scaleb(-generator.places)
    tick = auction.tick or finest_tick([grain, *(amount for _, amount in scenario.seller_amounts())])
    if EXACT.remainder(grain, tick):
        refuse("auction.tick", f"the values are in steps of {plain(grain)}, which the tick must divide. Leave it out.")
    if found := misfit(scenario.market_form, scenario.mechanism_plugin, scenario.plugin(scenario.rule), use="learn"):
        refuse(".".join(found.place), found.reason)
    rule = _rule(scenario)
    if auction.ties == "pro-rata":
        refuse("auction.ties", "learn does not model tied bids that share what is left. Use last, first or random.")
    if rule == "uniform" and scenario.starts() != scenario.reserves():
        refuse("auction.start", "learn covers the clock that starts at the reserve. Leave this out.")
    if generator.kind == "one-good":
        if generator.max_quantity > 1 or min(generator.bids, scenario.cap or generator.bids) > MOST_UNITS:
            refuse("generator", f"{_MARKETS}. Lower bids, and leave out max_quantity.")
        if generator.bidders > MOST_BIDDERS or generator.bids > 10:
            refuse("generator", f"learn takes up to {MOST_BIDDERS} bidders, who draw up to 10 values each.")
    market = set_up(scenario.changed({"auction.tick": tick, "generator.strategies": None})).terms.market
    if market.lot != 1 or scenario.cap == 0:
        refuse("supply", "learn covers whole units. Round the supply, and any cap to 1 or more.")
    if generator.kind == "local-global" and (
        scenario.cap or market.supply != (1, 1) or len(set(scenario.reserves().values())) > 1
    ):
        refuse("goods", "learn covers two alike goods of one unit each. Leave out their own settings, and any cap.")
    game = _game(scenario, generator, market, rule, market.ticks(grain))
    if (top := max(abs(end) for role in game.roles for end in (role.base, role.grain * role.grains))) > MOST_TICKS:
        refuse("generator", f"amounts span {top:,} ticks, and learn takes {MOST_TICKS:,}. Lower max_value or places.")
    if any(low >= high for low, high in (role.span for role in game.roles)):
        refuse("reserve", "no bidder can gain at this reserve, so there is nothing to learn. Change it.")
    return Setting(game, market, auction.mechanism, auction.payment, scenario.rule.kind, auction.ties, scenario.seed)


def _rule(scenario: Scenario) -> Rule:
    payment, own = scenario.auction.payment, scenario.declared.payments.kind
    return cast(Rule, own if payment is None or (payment, scenario.kind) == ("core", "shared") else payment)


def _game(scenario: Scenario, generator: Generator, market: Market, rule: Rule, grain: int) -> Game:
    base, grain = market.price_ticks(0) - market.reserve[0], market.sign * grain
    grains = generator.max_value * 10**generator.places
    if generator.kind == "local-global":
        local, both = (
            Role("local", (0, 1), base, grain, grains),
            Role("global", (2,), 2 * base, grain, 2 * grains, size=2),
        )
        return LocalGlobal([local, both], rule, 1)
    units = int(min(generator.bids, scenario.cap or generator.bids))
    role = Role("bidder", range(generator.bidders), base, grain, grains, generator.bids, units)
    # Where bids are for bundles, one that gains nothing at the reserve is not awarded.
    at_reserve = market.is_wanted(market.reserve[0]) and not scenario.declared.names_bundles
    return OneGood([role], rule, int(not at_reserve), market.supply[0])


def left_out(scenario: Scenario, setting: Setting) -> Iterator[str]:
    """Warnings of what the scenario holds, and the game does not."""
    yield from notes_on_settings(scenario)
    if scenario.generator and scenario.generator.strategies:
        yield "Every bidder learns, so generator.strategies is not used."
    if scenario.disclosure != "none":
        yield "Bids fixed in advance make no use of auction.disclosure. --exact finds plans that do, in small markets."
    if scenario.network.loss or scenario.network.deadline:
        yield "These figures take every reply to arrive. A bidder that the network gets excluded is not counted."
    if scenario.auction.max_rounds and not MECHANISMS[setting.mechanism].sealed:
        yield "These figures take every auction to clear, so auction.max_rounds is not used."


def unmodelled(scenario: Scenario, setting: Setting) -> Iterator[str]:
    """Settings that are accepted, but make the auction another game than the one that is learnt."""
    if len(set(scenario.resolved().reserves().values())) > 1:
        yield f"the goods' reserves differ, and it takes both to be {plain(setting.reserve)}"
    if setting.rule == "monotone" and MECHANISMS[setting.mechanism].names_bundles:
        yield f"it takes every bid to be admitted, but under {setting.mechanism} monotone excludes truthful bidders"


def uncounted_revenue(setting: Setting) -> float:
    """At most what is paid, on average, for units at just the reserve that a winner's bundle may hold."""
    role = setting.game.roles[0]
    if not MECHANISMS[setting.mechanism].names_bundles or role.units == 1 or role.span[0]:
        return 0
    # No value is drawn more often than the lowest, which takes in all that would round to 0.
    return 1.5 / role.grains * role.draws * len(role.seats) * abs(float(setting.reserve))
