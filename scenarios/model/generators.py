"""Seeded markets, drawn as the tables that a scenario file would hold."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np

from protocol.frozen import problem
from protocol.plugins import settings_model
from scenarios.inputs.limits import MAX_GENERATED_VALUES
from scenarios.inputs.text import listing
from scenarios.model.checks import at
from scenarios.model.priors import Data, drawn_by, prior_class
from scenarios.model.tables import Generator, ScenarioTables

Random = np.random.Generator


def _value(settings: Generator, share: float) -> Decimal:
    """A share of the highest value, on the grid and at least one tick."""
    ticks = settings.max_value * 10**settings.places
    return Decimal(min(ticks, max(1, round(float(share) * ticks)))).scaleb(-settings.places)


def _quantity(settings: Generator, random: Random) -> int:
    return int(random.integers(1, settings.max_quantity, endpoint=True))


def one_good(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """Values uniform up to the highest, and a supply of a third of all that is wanted, rounded down."""
    bidders: list[Data] = []
    wanted = 0
    for _ in range(settings.bidders):
        values = sorted((_value(settings, share) for share in random.random(settings.bids)), reverse=True)
        bids: list[Data] = [{"quantity": _quantity(settings, random), "value": value} for value in values]
        bidders.append({"values": values} if settings.max_quantity == 1 else {"bids": bids})
        wanted += sum(bid["quantity"] for bid in bids)
    return {"supply": max(1, wanted // 3)}, bidders


def tender(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """Loans against weak or strong collateral, in ranges just around those of the Bank of England instance."""

    def rate(low: int, high: int) -> Decimal:
        return Decimal(int(random.integers(low, high, endpoint=True))).scaleb(-1)

    bids: list[Data] = [
        {
            "quantity": int(random.integers(500, 1000, endpoint=True)),
            "values": {"weak": rate(150, 245), "strong": rate(15, 33)},
        }
        for _ in range(settings.bidders)
    ]
    market = {"supply": 625 * settings.bidders, "goods": {"weak": {"premium": 14}, "strong": {}}}
    return market, [{"bids": [bid]} for bid in bids]


def matching(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """One unit of each item and one per bidder. A value is half the item's quality and half the bidder's taste."""
    items = [f"item{k + 1}" for k in range(settings.goods)]
    quality = random.random(settings.goods)
    bidders = []
    for _ in range(settings.bidders):
        shares = (quality + random.random(settings.goods)) / 2
        values = {item: _value(settings, share) for item, share in zip(items, shares, strict=True)}
        bidders.append({"bids": [{"quantity": 1, "values": values}]})
    return {"goods": {item: {"supply": 1} for item in items}}, bidders


def regional(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """Regions on a circle. A bid is for one region or, discounted with distance, those up to two steps away."""
    regions = [f"region{k + 1}" for k in range(settings.goods)]
    appeal = random.uniform(0.6, 1, settings.goods)
    bidders: list[Data] = []
    for _ in range(settings.bidders):
        bids = []
        for _ in range(settings.bids):
            home, strength = int(random.integers(settings.goods)), random.uniform(0.3, 1)
            near = {(home + step) % settings.goods: abs(step) for step in (-2, 2, -1, 1, 0)}
            shares = {
                k: strength * appeal[k] * random.uniform(0.8, 1) ** distance for k, distance in sorted(near.items())
            }
            values = {regions[k]: _value(settings, share) for k, share in shares.items()}
            bids.append({"quantity": _quantity(settings, random), "values": values})
        bidders.append({"bids": bids})
    each = sum(bid["quantity"] for bidder in bidders for bid in bidder["bids"]) / (3 * settings.goods)
    return {
        "goods": {region: {"supply": max(1, round(each * random.uniform(0.5, 1.5)))} for region in regions}
    }, bidders


def local_global(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """Two local bidders want one good each. The global one wants both, at a value up to twice as high."""
    doubled = settings.model_copy(update={"max_value": 2 * settings.max_value})
    wishes = (("East", ["east"], settings), ("West", ["west"], settings), ("Global", ["east", "west"], doubled))
    bidders: list[Data] = [
        {"name": name, "packages": [{"goods": dict.fromkeys(goods, 1), "value": _value(own, random.random())}]}
        for name, goods, own in wishes
    ]
    return {"goods": {"east": {"supply": 1}, "west": {"supply": 1}}}, bidders


def _model(kind: str, settings: Generator, random: Random, ranges: dict[str, tuple[int, int]], **more: int) -> Data:
    """Base values uniform on each good's range. The seed gives the same market at any number of places."""
    places = settings.places if "places" in settings.model_fields_set else 2
    values = {good: Decimal(round(random.uniform(*span) * 10**places)).scaleb(-places) for good, span in ranges.items()}
    return {"model": {"kind": kind, "values": values, "places": places, **more}}


def gsvm(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """The global synergy value model: 12 national goods on a circle and 6 regional ones, for 7 bidders."""
    national = {f"n{k}": 40 if 4 <= k <= 7 else 20 for k in range(12)}
    bidders = []
    for k in range(6):
        ranges = {good: (0, national[good]) for good in (f"n{(2 * k + step) % 12}" for step in range(4))}
        ranges |= {f"r{(k + step) % 6}": (0, 20) for step in range(2)}
        bidders.append({"name": f"Regional{k + 1}"} | _model("gsvm", settings, random, ranges, most=4))
    halved = {good: (0, top // 2) for good, top in national.items()}
    bidders.append({"name": "National"} | _model("gsvm", settings, random, halved))
    return {"goods": {good: {"supply": 1} for good in (*national, *(f"r{k}" for k in range(6)))}}, bidders


def lsvm(settings: Generator, random: Random) -> tuple[Data, list[Data]]:
    """The local synergy value model: 18 goods on a grid of 3 by 6, for 6 bidders."""
    grid = {f"{'abc'[row]}{column + 1}": (row, column) for row in range(3) for column in range(6)}
    bidders = []
    for k in range(5):
        home_row, home_column = divmod(int(random.integers(18)), 6)
        near = {
            good: (3, 20)
            for good, (row, column) in grid.items()
            if abs(row - home_row) + abs(column - home_column) <= 2
        }
        bidders.append({"name": f"Regional{k + 1}"} | _model("lsvm", settings, random, near, a=160, b=4))
    bidders.append({"name": "National"} | _model("lsvm", settings, random, dict.fromkeys(grid, (3, 9)), a=320, b=10))
    return {"goods": {good: {"supply": 1} for good in grid}}, bidders


GENERATORS: dict[str, Callable[[Generator, Random], tuple[Data, list[Data]]]] = {
    "one-good": one_good,
    "tender": tender,
    "matching": matching,
    "regional": regional,
    "local-global": local_global,
    "gsvm": gsvm,
    "lsvm": lsvm,
}


class Largest(NamedTuple):
    """No draw has a larger supply, more units wanted in all, or a higher value per unit.

    Each bidder bids for `sure` units at least, whichever good they are of. Where all bid for a good that is cheaper
    than the rest, no amount for it is over `cheap`.
    """

    supply: int
    wanted: int
    value: Decimal | int
    sure: int = 0
    cheap: Decimal | None = None


def largest(settings: Generator) -> Largest | None:
    """None for a user's prior, of which nothing is known."""
    bidders, top = settings.bidders, settings.max_value
    wanted = bidders * settings.bids * settings.max_quantity
    return {
        "one-good": Largest(max(1, wanted // 3), wanted, top, settings.bids),
        "tender": Largest(625 * bidders, 1000 * bidders, Decimal("24.5"), 500, Decimal("3.3")),
        "matching": Largest(1, bidders, top, 1),
        "regional": Largest(max(1, round(wanted / (2 * settings.goods))), wanted, top),
        "local-global": Largest(1, 4, top),
        # The highest base value times the most synergy: 40 by 1.6, and 20 by 2.6.
        "gsvm": Largest(1, 36, 64),
        "lsvm": Largest(1, 6 * 18, 52),
    }.get(settings.kind)


def draw(scenario: ScenarioTables, settings: Generator) -> Data:
    """The scenario's own keys win over drawn ones. The strategy mix does not change the values drawn."""
    _check(scenario, settings)
    for_values, for_strategies = map(np.random.default_rng, np.random.SeedSequence(scenario.seed).spawn(2))
    if prior := scenario.prior:
        with at("generator", "kind"):
            market = drawn_by(prior, scenario.seed)
    else:
        market, drawn = GENERATORS[settings.kind](settings, for_values)
        market["bidders"] = drawn
    count = len(market["bidders"])
    return filled_in(
        scenario, market, dict(zip(for_strategies.permutation(count), dealt(settings, count), strict=False))
    )


def _check(scenario: ScenarioTables, settings: Generator) -> None:
    if scenario.bidders:
        raise problem("a generator draws the bidders. Remove it, or remove [[bidders]].", "generator")
    each = {"one-good": settings.bids, "tender": 2, "matching": settings.goods, "regional": 5 * settings.bids}
    given = sorted(settings.model_fields_set - {"kind", "strategies"})
    if prior := scenario.prior:
        for key in (key for key in given if key != "settings"):
            cure = f"Remove this, or if it is an attribute of the class, set generator.settings.{key}."
            raise problem(f"a prior of your own reads only settings and strategies. {cure}", "generator", key)
        with at("generator", "kind"):
            chosen = prior_class(prior)
        with at("generator", "settings"):
            settings_model(chosen).model_validate(prior.settings)
        return
    if "settings" in given:
        raise problem(
            f"these are for a prior of your own. Give {settings.kind} its keys directly.", "generator", "settings"
        )
    reads = ["places", *["max_value"] * (settings.kind == "local-global"), "strategies"]
    for key in (key for key in given if key not in reads and settings.kind not in each):
        raise problem(
            f"{settings.kind} is a fixed market, and reads only {listing(reads)}. Remove this.", "generator", key
        )
    if settings.bidders * each.get(settings.kind, 0) > MAX_GENERATED_VALUES:
        raise problem(f"the limit is {MAX_GENERATED_VALUES:,} values. Use fewer bidders, bids or goods.", "generator")


def filled_in(scenario: ScenarioTables, market: Data, strategies: Mapping[int, Data]) -> Data:
    """The scenario's tables once this market is drawn, and the bidders at these places have these strategies."""
    drawn = market["bidders"]
    if scenario.side == "buy" and not scenario.prior:
        drawn = [{"values": bidder["values"][::-1]} if "values" in bidder else bidder for bidder in drawn]
    bidders = [{"name": _name(k, len(drawn))} | bidder for k, bidder in enumerate(drawn)]
    for k, strategy in strategies.items():
        bidders[k]["strategy"] = strategy
    own = {key: value for key, value in scenario.data().items() if key != "generator"}
    goods = dict(market["goods"]) if isinstance(market.get("goods"), dict) else {}
    for name, good in own.pop("goods", {}).items():
        if not goods and not scenario.prior:
            raise problem("the generator draws one good. Use the top-level supply and reserve for it.", "goods", name)
        if name not in goods and "goods" in market:
            raise problem(f"the generator draws no such good, only {', '.join(map(str, goods))}.", "goods", name)
        goods[name] = goods.get(name, {}) | good
    return market | ({"goods": goods} if goods else {}) | own | {"bidders": bidders}


def _name(k: int, count: int) -> str:
    return chr(ord("A") + k) if count <= 26 else f"B{k + 1}"


def dealt(settings: Generator, bidders: int) -> list[Data]:
    """One entry per strategic bidder. Running totals are rounded, so the counts add up."""
    found: list[Data] = []
    total = Fraction(0)
    for k, choice in enumerate(settings.strategies):
        strategy = {"kind": choice.kind} | (choice.model_extra or {})
        share = strategy.pop("of_bidders", None)
        if isinstance(share, bool) or not isinstance(share, int | float | Decimal) or not 0 <= float(share) <= 1:
            cure = "as in strategies = { shading = 0.25 } or of_bidders = 0.25"
            raise problem(f"give its share of the bidders, from 0 to 1, {cure}.", "generator", "strategies", k)
        total += Fraction(f"{float(share):.9f}")
        if total > Fraction(1_000_001, 1_000_000):
            raise problem("the shares add up to more than 1. Lower one.", "generator", "strategies")
        found += [strategy] * (floor(total * bidders + Fraction(1, 2)) - len(found))
    return found
