"""Checks that span the tables of a scenario. Each problem names its place and its cure."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from auctioneer.embeddings import NAMES as EMBEDDINGS
from auctioneer.mechanisms import MECHANISMS
from auctioneer.mechanisms.custom_auction import mechanism_class
from auctioneer.rules import rule_class
from bidders.preferences import Preferences
from bidders.strategies import strategy_class
from bidders.value_models import MAX_MODEL_GOODS
from protocol.errors import InputError, suggest
from protocol.frozen import UserTable, check_names, problem
from protocol.market import KIND_NAMES
from protocol.plugins import Configurable, Plugin, find_function, is_users, settings_model
from protocol.ticks import EXACT, MAX_PLACES, places, plain
from scenarios.inputs.explaining import first_problem
from scenarios.inputs.limits import MAX_PACKAGE_SUPPLY
from scenarios.inputs.text import read_named
from scenarios.model.fitting import MECHANISM, RULE, misfit
from scenarios.model.named_files import file_in
from scenarios.model.tables import AuctionSettings, ScenarioTables

Place = tuple[str | int, ...]

_QUOTED_FILE = re.compile(r"""["']([^"'\n]+\.(?:py(?=:)|json(?=["'])))""")


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Report whatever goes wrong inside as a problem at this place."""
    try:
        yield
    except InputError as error:
        raise problem(str(error), *place) from None
    except PydanticCustomError as error:
        raise problem(error.message(), *place, *(error.context or {}).get("place", ())) from None
    except ValidationError as error:
        inner, text = first_problem(error)
        raise problem(text, *place, *inner) from None


def _classes_named(scenario: ScenarioTables) -> Iterator[tuple[Place, str]]:
    yield ("auction", "mechanism"), scenario.auction.mechanism
    yield ("auction", "embedding"), scenario.auction.embedding
    if scenario.activity.rule:
        yield ("activity", "rule"), scenario.activity.rule.kind
    for k, bidder in enumerate(scenario.bidders):
        if bidder.strategy:
            yield ("bidders", k, "strategy"), bidder.strategy.kind
    if scenario.generator:
        yield ("generator", "kind"), scenario.generator.kind
    for k, choice in enumerate(scenario.generator.strategies if scenario.generator else ()):
        yield ("generator", "strategies", k), choice.kind


def read_code(scenario: ScenarioTables, known: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The text of the users' files that the scenario names."""
    code: dict[str, str] = {}
    for place, kind in _classes_named(scenario):
        with at(*place):
            if (file := file_in(kind)) and file not in code:
                code[file] = known[file] if file in known else read_named(file, folder)
    # Any draw of a prior may need the files that it names, perhaps in a process with another working folder.
    prior = scenario.generator and file_in(scenario.generator.kind)
    for file in _QUOTED_FILE.findall(code[prior]) if prior else ():
        with suppress(InputError):
            code[file] = known[file] if file in known else read_named(file, folder)
    return code


def check(scenario: ScenarioTables) -> None:
    _check_supply(scenario)
    _check_reserves(scenario)
    _check_bidders(scenario)
    _check_caps(scenario)
    _check_prices(scenario)
    _check_choices(scenario)
    _check_auction(scenario)


def _check_choices(scenario: ScenarioTables) -> None:
    """That the mechanism, the rule and the strategies are known, fit together, and have sound settings."""
    market, mechanism = scenario.market_form, scenario.mechanism_plugin

    def settings_of(choice: Plugin, chosen: type[Configurable]) -> UserTable:
        settings = settings_model(chosen).model_validate(choice.settings)
        chosen.check_settings(settings, market.kind, scenario.good_names)
        return settings

    def check_fit(**choices: Any) -> None:
        if found := misfit(market, mechanism, **choices):
            raise problem(found.reason, *found.place)

    with at(*MECHANISM):
        name = scenario.base_mechanism
        if name not in MECHANISMS and not (is_users(name) and name == mechanism.kind):
            raise problem(f"unknown mechanism {name!r}. {suggest(str(name), MECHANISMS)}")
    check_fit(policy=scenario.activity.on_violation)
    if mechanism.source is not None:
        with at("auction", "settings"):
            settings_of(mechanism, mechanism_class(mechanism))
    with at(*RULE):
        settings_of(rule := scenario.plugin(scenario.rule), rule_class(rule))
    check_fit(rule=rule)
    for k, bidder in enumerate(scenario.bidders):
        if bidder.strategy:
            with at("bidders", k, "strategy"):
                strategy = strategy_class(plugin := scenario.plugin(bidder.strategy))
                check_fit(strategy=plugin)
                for place, preferences in strategy.valuations_in_settings(settings_of(plugin, strategy)).items():
                    preferences.check(market.kind, scenario.good_names, *place)
                    _check_values(scenario, preferences, *place)


def _check_auction(scenario: ScenarioTables) -> None:
    """The settings that are refused. Others that the mechanism does not read get a warning."""
    auction, kind, name, declared = scenario.auction, scenario.kind, scenario.base_mechanism, scenario.declared
    for key in ("start", "ceiling", "increment", "schedule") if kind == "packages" else ():
        is_set = getattr(auction, key) != AuctionSettings.model_fields[key].default
        if is_set and (key != "start" or declared.start_is == "refused"):
            why = f"{name} does not take this on packages"
            cure = "Leave it out. auction.tick sets the step of uce, and cca takes auction.start and auction.rise."
            raise problem(f"{why}. {cure}", "auction", key)
    if auction.ties == "pro-rata" and (declared.whole_bids or kind != "shared"):
        why = f"pro-rata shares out one supply, and this market has {KIND_NAMES[kind]}"
        why = f"{name} awards whole bids, which cannot be shared" if declared.whole_bids else why
        raise problem(f"{why}. Use last, first or random.", "auction", "ties")
    if auction.payment and "payment" not in declared.reads and not (auction.payment == "vcg" and declared.vickrey):
        cure = "Use --mechanism sealed or cca, or leave this out."
        raise problem(f"{name} has its own payments. {cure}", "auction", "payment")
    if auction.disclosure == "band" and auction.band is None:
        raise problem("bands need a width in units. Set it, as in band = 5 (--set auction.band=5).", "auction", "band")
    if (embedding := scenario.embedding).source is not None:
        with at("auction", "embedding"):
            find_function(embedding)
    elif embedding.kind not in EMBEDDINGS:
        raise problem(
            f"unknown embedding {embedding.kind!r}. {suggest(embedding.kind, EMBEDDINGS)}", "auction", "embedding"
        )


def _check_supply(scenario: ScenarioTables) -> None:
    shared = scenario.supply is not None
    if not shared and not any(good.supply for good in scenario.goods.values()):
        what = "no quantity is sought" if scenario.side == "buy" else "nothing is for sale"
        raise problem(f"{what}. Set supply = 5 (--set supply=5), or give each of [goods] a supply.", "supply")
    for name, good in scenario.goods.items():
        if shared and good.supply:
            raise problem("the goods already share a supply. Remove this one or the top-level one.", "goods", name)
        if shared and good.reserve is not None:
            raise problem("goods that share a supply share the top-level reserve. Use a premium.", "goods", name)
        if not shared and not good.supply:
            raise problem("this good has no supply. Give it one, as in supply = 1.", "goods", name)
        if not shared and good.premium:
            raise problem("a premium needs a shared supply. Use this good's reserve.", "goods", name, "premium")


def _has_reserves(scenario: ScenarioTables) -> bool:
    own = [good.reserve is not None for good in scenario.goods.values()]
    return "reserve" in scenario.model_fields_set or (bool(own) and all(own))


def _check_reserves(scenario: ScenarioTables) -> None:
    if scenario.side == "buy" and not _has_reserves(scenario):
        why = "a procurement needs the most that the buyer pays for a unit"
        raise problem(f"{why}. Set it, as in reserve = 100 (--set reserve=100).", "reserve")


def _check_bidders(scenario: ScenarioTables) -> None:
    if not scenario.bidders:
        raise problem("there are no bidders. Add [[bidders]] tables, or a [generator].", "bidders")
    kind, goods = scenario.kind, scenario.good_names
    for name, good in scenario.goods.items():
        if kind == "packages" and (good.supply or 0) > MAX_PACKAGE_SUPPLY:
            raise problem(f"with packages the limit is {MAX_PACKAGE_SUPPLY:,} units. Sell larger lots.", "goods", name)
    for place, size in scenario.quantities() if kind == "packages" else ():
        if not isinstance(size, int):
            raise problem(f"packages hold whole units, and {size} is not whole. Count in a smaller unit.", *place)
    names = set()
    for k, bidder in enumerate(scenario.bidders):
        if bidder.name in names:
            raise problem(f"two bidders are named {bidder.name!r}. Rename one.", "bidders", k, "name")
        names.add(bidder.name)
        bidder.check(kind, goods, "bidders", k)
        _check_values(scenario, bidder, "bidders", k)


def _check_values(scenario: ScenarioTables, preferences: Preferences, *place: str | int) -> None:
    preferences.check_order(scenario.side, *place)
    if preferences.model:
        single = len(scenario.goods) <= MAX_MODEL_GOODS and all(good.supply == 1 for good in scenario.goods.values())
        if not single or scenario.side == "buy" or min(scenario.reserves().values()) < 0:
            suits = f"a sale of up to {MAX_MODEL_GOODS} goods, each with a supply of 1 and a reserve of 0 or more"
            raise problem(f"a value model suits {suits}. List this bidder's packages instead.", *place, "model")
    amounts = preferences.amounts()
    # An exact sum is written with as many places as the longest of its terms.
    if not amounts or (min(amounts) >= 0 and int(reduce(EXACT.add, amounts).as_tuple().exponent) >= -MAX_PLACES):
        return
    for inner, amount in preferences.placed_amounts():
        if amount < 0 and not _has_reserves(scenario):
            cure = "Write an amount of 0 or more, or set reserve to the lowest price at which a unit may sell."
            raise problem(f"{plain(amount)} is negative. {cure}", *place, *inner)
        if places(amount) > MAX_PLACES and not scenario.auction.tick:
            cure = "Round the amount, or say how to round them all: --set auction.tick=0.01"
            raise problem(f"the limit is {MAX_PLACES} decimal places. {cure}", *place, *inner)


def _check_caps(scenario: ScenarioTables) -> None:
    """With one supply a cap drops a bidder's worst units. With several, which bid gives way depends on the prices."""
    if scenario.kind != "substitutes" or len(scenario.goods) == 1:
        return
    for k, bidder in enumerate(scenario.bidders):
        cap, sizes = scenario.cap_of(bidder), bidder.quantities()
        if cap and len(sizes) > 1 and cap < sum(map(Fraction, sizes)):
            why = f"where goods have their own supplies, bids add up, so a cap cannot span {bidder.name}'s several bids"
            cure = "Remove the cap, lower the quantities to fit it, or list the bundles as packages."
            raise problem(f"{why}. {cure}", *(("bidders", k) if bidder.cap is not None else ()), "cap")


def _check_prices(scenario: ScenarioTables) -> None:
    auction, reserves = scenario.auction, scenario.reserves()
    if isinstance(auction.start, dict):
        if scenario.supply is not None:
            raise problem("goods that share a supply have one price. Write one number.", "auction", "start")
        check_names(auction.start, scenario.good_names, "auction", "start")
    for name, start in scenario.starts().items():
        if start > reserves[name] if scenario.side == "buy" else start < reserves[name]:
            past, cure = ("above", "Lower") if scenario.side == "buy" else ("below", "Raise")
            reserve = f"the reserve of {plain(reserves[name])}{f' for {name}' * (len(reserves) > 1)}"
            place = ("auction", "start", *[name] * isinstance(auction.start, dict))
            raise problem(f"{plain(start)} is {past} {reserve}. {cure} the start, or leave it out.", *place)
    if (ceiling := auction.ceiling) is not None:
        if ceiling >= max(reserves.values()) if scenario.side == "buy" else ceiling <= min(reserves.values()):
            cure = f"Give the {'lowest' if scenario.side == 'buy' else 'highest'} price that you expect."
            raise problem(
                f"prices move away from {plain(ceiling)} when they leave the reserve. {cure}", "auction", "ceiling"
            )
        if auction.increment != "auto":
            raise problem(
                "a ceiling only sets the increment, which is set already. Leave one out.", "auction", "ceiling"
            )
    for place, amount in scenario.seller_amounts():
        if auction.tick and EXACT.remainder(amount, auction.tick):
            what = f"{plain(amount)} is not a multiple of the tick {plain(auction.tick)}"
            raise problem(f"{what}. Round it, or choose a finer auction.tick.", *place)
