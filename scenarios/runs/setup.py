"""Turns a scenario into what each side is told: terms for the auctioneer, and a seat for each bidder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from auctioneer.mechanisms import auction_class
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.rules import rule_class
from auctioneer.terms import Terms
from bidders.participant import EDITION, Seat
from bidders.preferences import Preferences
from bidders.strategies import strategy_class
from bidders.valuation import Valuation
from protocol.allowance import Allowance
from protocol.bids import Offer
from protocol.errors import InputError
from protocol.frozen import offered_keys
from protocol.market import Market
from protocol.plugins import Plugin, settings_model
from protocol.ticks import EXACT, MAX_DIGITS, finest_tick, plain, to_ticks
from scenarios.inputs.limits import MAX_PACKAGE_TICKS
from scenarios.model import Bidder, Scenario
from scenarios.runs.learned import mismatches
from scenarios.runs.mechanism_notes import notes_on_settings, notes_on_tick
from scenarios.runs.tables import COARSE
from scenarios.runs.terms import TooFineError, terms_of

SWITCHED = (
    f"No mechanism was named, and with these packages uce could take over {MAX_PACKAGE_TICKS:,} rounds, "
    "or has too many to list. So primal-dual was run."
)
_ANYTHING = Allowance()
SET_DISCLOSURE = "Set auction.disclosure to let it react."
BAND_NOT_USED = "auction.band is used only where auction.disclosure is band."
RING_ASKS_LESS = (
    "A ring bids for no more than the supply, though one of its members alone would. "
    "Part of its gain may come from that, and not from collusion."
)


class Team(NamedTuple):
    """Bidders whose winnings are pooled. The first holds them."""

    name: str
    kind: str
    members: list[int]


@dataclass(frozen=True)
class Setup:
    """`true_market` has a tick that fits every amount. On it, `truth` holds the true values within the caps.

    `uncapped` holds the whole valuation of each bidder that a cap cuts short.
    """

    scenario: Scenario
    terms: Terms
    seats: list[Seat]
    teams: list[Team]
    true_market: Market
    truth: dict[int, Offer]
    uncapped: dict[int, Offer]
    warnings: list[str]

    @property
    def declared(self) -> Declaration:
        return auction_class(self.terms.based_on or self.terms.mechanism, self.terms.market.kind).declared


def set_up(scenario: Scenario, edition: int = EDITION) -> Setup:
    """An earlier `edition` is for a run that was stored under it."""
    try:
        return _set_up_or_switch(scenario.resolved(), edition)
    except InputError as error:
        raise InputError(f"{scenario.source}: {error}") from None


def _set_up_or_switch(scenario: Scenario, edition: int) -> Setup:
    """Where no mechanism is named and the default might take too long, a quicker one runs if it can."""
    if "mechanism" not in scenario.auction.model_fields_set and (quicker := scenario.declared.quicker):
        try:
            return _set_up(scenario, edition, briefly=edition > 1)
        except TooFineError:
            with suppress(InputError):
                return _set_up(scenario.changed({"auction.mechanism": quicker}).assuming(SWITCHED), edition)
    return _set_up(scenario, edition)


def _set_up(scenario: Scenario, edition: int, briefly: bool = False) -> Setup:
    auction = scenario.auction
    truthful = scenario.plugin(None)
    plugins = [scenario.plugin(bidder.strategy) if bidder.strategy else truthful for bidder in scenario.bidders]
    stated = [_stated(plugin) for plugin in plugins if plugin.settings]
    written = [*scenario.bidders, *(preferences for _, listed in stated for preferences in listed)]
    values = [*chain(*(amounts for amounts, _ in stated), *(own.amounts() for own in written))]
    grain = finest_tick([*values, *(amount for _, amount in scenario.seller_amounts()), auction.tick or Decimal(1)])
    tick, lot = auction.tick or grain, _lot(scenario, written)
    market, exact = _market(scenario, tick, lot), _market(scenario, grain, lot)
    truth, uncapped = _offers(scenario, exact)
    offers = truth if tick == grain else _offers(scenario, market)[0]
    seats = [
        Seat(n, own.name, market, offers[n], plugin, scenario.seed, 0, (), _allowance(scenario, own, market), edition)
        for n, (own, plugin) in enumerate(zip(scenario.bidders, plugins, strict=True), 1)
    ]
    warnings = list(scenario.assumed)
    if tick != grain and any(EXACT.remainder(value, tick) for value in values):
        warnings.append(
            f"The tick {plain(tick)} {COARSE}. Bidders round those {market.by_side('down', 'up')}. "
            "They count as unknown to the auctioneer, however nearly it knows them."
        )
    warnings += [*notes_on_settings(scenario), *notes_on_tick(scenario, values)]
    if (rule := scenario.activity.rule) and rule.model_extra:
        unlisted = rule.model_extra.keys() - offered_keys(settings_model(rule_class(scenario.plugin(rule))))
        warnings += [f"activity.rule.{key} only serves to verify old transcripts. Leave it out." for key in unlisted]
    if auction.settings and not scenario.custom_mechanism:
        warnings.append("A built-in mechanism has no settings, so auction.settings is not used.")
    warnings += [
        f"{seat.name} lists a package that is larger than the supply, and so cannot win it."
        for seat in seats
        if isinstance(seat.offer.packages, tuple)
        and any(units > market.supply[good] for package in seat.offer.packages for good, units in package.bundle)
    ]
    warnings += _about_disclosure(scenario, seats)
    warnings += mismatches(scenario, market, seats)
    teams = _form_rings(seats) + _add_shills(seats)
    warnings += [
        f"The ring {team.name!r} bids under one name, so it wins no more than that name's cap."
        for team in teams
        if team.kind == "ring" and seats[team.members[0] - 1].cap is not None
    ]
    wanted = max((seat.offer.units for seat in seats if seat.strategy.kind == "ring"), default=0)
    if not scenario.declared.vickrey and len(market.supply) == 1 and wanted > market.supply[0]:
        warnings.append(RING_ASKS_LESS)
    owners = {number: team.members[0] for team in teams if team.kind == "shill" for number in team.members}
    terms = terms_of(scenario, market, seats, owners, briefly)
    return Setup(scenario, terms, seats, teams, exact, truth, uncapped, warnings)


def _about_disclosure(scenario: Scenario, seats: Sequence[Seat]) -> Iterator[str]:
    if scenario.auction.band is not None and scenario.auction.disclosure != "band":
        yield BAND_NOT_USED
    plugins = {seat.strategy.kind: seat.strategy for seat in seats} if scenario.disclosure == "none" else {}
    for kind in (kind for kind, plugin in plugins.items() if strategy_class(plugin).goes_by_totals()):
        cure = "Use a mechanism with rounds to let it react." if scenario.declared.sealed else SET_DISCLOSURE
        yield f"The strategy {kind} goes by total demand, and is told none. {cure}"


def true_market(scenario: Scenario) -> tuple[Market, dict[int, Offer]]:
    """The market and the true values, on a tick that fits them all."""
    scenario = scenario.resolved()
    values = [amount for bidder in scenario.bidders for amount in bidder.amounts()]
    tick = finest_tick([*values, *(amount for _, amount in scenario.seller_amounts())])
    market = _market(scenario, tick, _lot(scenario, scenario.bidders))
    return market, _offers(scenario, market)[0]


def _stated(plugin: Plugin) -> tuple[list[Decimal], list[Preferences]]:
    """The sums of money and the valuations in a strategy's settings."""
    strategy = strategy_class(plugin)
    settings = settings_model(strategy).model_validate(plugin.settings)
    return list(strategy.amounts(settings)), list(strategy.valuations_in_settings(settings).values())


def _lot(scenario: Scenario, written: Iterable[Preferences]) -> Decimal:
    """The largest power of ten, at most 1, that fits every quantity."""
    sizes = {size for _, size in scenario.quantities()}.union(*(own.quantities() for own in written))
    lot = finest_tick(map(Decimal, sizes))
    if to_ticks(Decimal(max(sizes)), lot) > 10**MAX_DIGITS:
        what = f"in lots of {plain(lot)}, the quantity {max(sizes)} is over the limit of {MAX_DIGITS} digits"
        raise InputError(f"{what}. Round the quantities.")
    return lot


def _market(scenario: Scenario, tick: Decimal, lot: Decimal) -> Market:
    goods = scenario.goods.values()
    supplies = [scenario.supply] if scenario.supply else [good.supply or 0 for good in goods]
    reserve = tuple(to_ticks(reserve, tick) for reserve in scenario.reserves().values())
    # Counted from the reserves, no price inside the auction is negative.
    shifted = scenario.side == "buy" or min(reserve) < 0
    return Market(
        kind=scenario.kind,
        goods=scenario.good_names,
        supply=tuple(to_ticks(Decimal(supply), lot) for supply in supplies),
        reserve=(0,) * len(reserve) if shifted else reserve,
        premiums=tuple(to_ticks(good.premium, tick) for good in goods) or (0,),
        tick=tick,
        lot=lot,
        side=scenario.side,
        origin=reserve if shifted else None,
    )


def _allowance(scenario: Scenario, bidder: Bidder, market: Market) -> Allowance:
    cap = scenario.cap_of(bidder)
    return _ANYTHING if cap is None else Allowance(market.lots(cap))


def _offers(scenario: Scenario, market: Market) -> tuple[dict[int, Offer], dict[int, Offer]]:
    """Each bidder's values within its cap, and the whole of those that were cut short."""
    capped: dict[int, Offer] = {}
    whole: dict[int, Offer] = {}
    for number, bidder in enumerate(scenario.bidders, 1):
        capped[number] = offer = bidder.offer(market)
        if (allowance := _allowance(scenario, bidder, market)) != _ANYTHING:
            capped[number] = Valuation(market, offer).within(allowance).offer
            whole |= {number: offer} if capped[number] != offer else {}
    return capped, whole


def _form_rings(seats: list[Seat]) -> list[Team]:
    rings: dict[str, list[Seat]] = {}
    for seat in seats:
        if seat.strategy.kind == "ring":
            rings.setdefault(seat.strategy.settings.get("team", "ring"), []).append(seat)
    for members in rings.values():
        offers = tuple(member.offer for member in members)
        for rank, member in enumerate(members):
            seats[member.number - 1] = replace(member, rank=rank, team=offers)
    return [Team(name, "ring", [member.number for member in members]) for name, members in rings.items()]


def _add_shills(seats: list[Seat]) -> list[Team]:
    """False names take their seats after all listed bidders."""
    taken = {seat.name for seat in seats}
    teams = []
    for seat in [seat for seat in seats if seat.strategy.kind == "shill"]:
        settings = dict(settings_model(strategy_class(seat.strategy)).model_validate(seat.strategy.settings))
        teams.append(Team(seat.name, "shill", [seat.number]))
        for rank in range(1, len(settings["parts"] or ()) or settings["names"]):
            name = f"{seat.name}#{rank + 1}"
            if name in taken:
                raise InputError(f"bidders.{seat.name}.strategy: its false name {name!r} is taken. Rename that bidder.")
            seats.append(replace(seat, number=len(seats) + 1, name=name, rank=rank))
            teams[-1].members.append(len(seats))
    return teams
