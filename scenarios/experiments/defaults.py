"""The defaults that a run took. Where they differ between the things compared, they may explain the difference."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from protocol.ticks import Size, exact_sum, plain
from scenarios.inputs.text import listing
from scenarios.model import Scenario
from scenarios.runs.mechanism_notes import settings_read
from scenarios.runs.result import Result

Defaults = Mapping[str, str]

# A run with no rounds has no rule, and that is no difference between it and another.
_NOT_FOR_ALL = "activity.rule"
# The settings that few mechanisms read, and whose defaults can change an outcome.
_OF_FEW = ("rise", "supplementary_bids", "embedding")


def supplies(scenario: Scenario) -> dict[str, Size]:
    """The most of each good that can be traded."""
    market = scenario.resolved()
    return {name: market.supply or market.goods[name].supply or 0 for name in market.good_names}


def defaults_of(scenario: Scenario, result: Result) -> dict[str, str]:
    """By dotted key, of those that the scenario leaves out. The limit on rounds counts only where it was reached."""
    auction = scenario.auction
    ran = (
        scenario if auction.mechanism == result.mechanism else scenario.changed({"auction.mechanism": result.mechanism})
    )
    taken = {"mechanism": result.mechanism, "tick": result.tick}
    taken |= {key: getattr(auction, key) for key in settings_read(ran) if key in _OF_FEW}
    if result.status != "cleared":
        taken["max_rounds"] = result.rounds
    given = auction.model_dump(exclude_unset=True, exclude_none=True)
    found = {f"auction.{key}": value for key, value in taken.items() if key not in given}
    if not scenario.activity.rule and not ran.declared.sealed:
        found = {_NOT_FOR_ALL: result.rule} | found
    if scenario.generator and not scenario.supply and not any(good.supply for good in scenario.goods.values()):
        found["supply"] = scenario.resolved().supply or exact_sum(map(Decimal, supplies(scenario).values()))
    return {key: plain(value) if isinstance(value, Decimal) else str(value) for key, value in found.items()}


def differing(runs: Sequence[Defaults]) -> list[str]:
    """The keys on which runs of one market differ."""
    keys = dict.fromkeys(key for own in runs for key in own)
    return [key for key in keys if len({own.get(key) for own in runs if key in own or key != _NOT_FOR_ALL}) > 1]


def contrast(key: str, by_label: Mapping[str, Iterable[Defaults]]) -> str:
    """Such as "activity.rule is envelope under uce and linear, points under clock"."""
    labels: dict[str, list[str]] = {}
    for label, runs in by_label.items():
        if values := span(runs, key):
            labels.setdefault(values, []).append(label)
    parts = [f"{value} under {listing(names, most=5)}" for value, names in labels.items()]
    return f"{key} is {', '.join(parts[:5])}" + ", and so on" * (len(parts) > 5)


def span(runs: Iterable[Defaults], key: str) -> str:
    """The values that a key took."""
    values = {own[key] for own in runs if key in own}
    if len(values) > 2 and all(value.replace(".", "").isdecimal() for value in values):
        return f"{min(values, key=Decimal)} to {max(values, key=Decimal)}"
    return " or ".join(sorted(values))


def told(contrasts: Sequence[str]) -> list[str]:
    return [f"Defaults that differ: {'; '.join(contrasts)}."] * bool(contrasts)


def between_mechanisms(markets: Sequence[Mapping[str, Defaults]]) -> list[str]:
    """The sentence, if in any market the mechanisms' defaults differ."""
    by_name = {name: [own[name] for own in markets if name in own] for market in markets[:1] for name in market}
    keys = dict.fromkeys(key for market in markets for key in differing(list(market.values())))
    return told([contrast(key, by_name) for key in keys])


def as_cell(defaults: Defaults) -> str | None:
    return "; ".join(f"{key}={value}" for key, value in defaults.items()) or None


def from_cell(cell: str | None) -> Defaults:
    return {key: value for key, _, value in (part.partition("=") for part in cell.split("; "))} if cell else {}
