"""The tables of what goes with what, for `uce list` and the manual."""

from typing import get_args

from auctioneer.mechanisms import MECHANISMS, auction_class
from auctioneer.rules import RULE_NAMES
from auctioneer.terms import Policy
from bidders.strategies import STRATEGIES
from protocol.plugins import Plugin
from scenarios.model.fitting import MarketForm, Use, misfit
from scenarios.tables.layout import Table

MARKETS = {
    "one good": MarketForm("shared"),
    "product-mix": MarketForm("shared", product_mix=True),
    "substitutes": MarketForm("substitutes"),
    "packages": MarketForm("packages"),
}
_USES: tuple[Use, ...] = ("learn", "environment")


def fit_tables() -> list[Table]:
    mechanisms = ("Mechanism", "Markets", "Default rule", "Refuses", "Also for", "Reads, under auction")
    return [
        Table("What each mechanism takes", mechanisms, [row for name in MECHANISMS for row in _rows(name)], range(6)),
        Table("Where each strategy bids", ("Strategies", "Markets", "Not under"), _strategies(), range(3)),
    ]


def _markets(names: list[str]) -> str:
    return "all" if len(names) == len(MARKETS) else ", ".join(names)


def _rows(name: str) -> list[tuple[str, ...]]:
    """One for each set of markets on which it takes the same."""
    alike, plugin = dict[tuple[str, ...], list[str]](), Plugin(kind=name)
    for label, market in MARKETS.items():
        if not misfit(market, plugin):
            declared = auction_class(name, market.kind).declared
            refused = [rule for rule in RULE_NAMES if misfit(market, plugin, Plugin(kind=rule))]
            refused += [policy for policy in get_args(Policy) if misfit(market, plugin, policy=policy)]
            uses = [use for use in _USES if not misfit(market, plugin, use=use)]
            rule = "-" if declared.sealed else declared.default_rule(market.kind)
            cells = rule, *(", ".join(own) or "-" for own in (refused, uses, declared.settings))
            alike.setdefault(cells, []).append(label)
    return [(name, _markets(labels), *cells) for cells, labels in alike.items()]


def _strategies() -> list[tuple[str, ...]]:
    alike, mechanisms = dict[tuple[str, str], list[str]](), [Plugin(kind=name) for name in MECHANISMS]
    pairs = [(label, one) for label in MARKETS for one in mechanisms if not misfit(MARKETS[label], one)]
    for name in STRATEGIES:
        own = Plugin(kind=name)
        fitting = [(label, one) for label, one in pairs if not misfit(MARKETS[label], one, strategy=own)]
        markets = list(dict.fromkeys(label for label, _ in fitting))
        refusing = {one.kind for label, one in pairs if label in markets and (label, one) not in fitting}
        sales = misfit(MARKETS[markets[0]]._replace(side="buy"), fitting[0][1], strategy=own)
        where = _markets(markets) + ", when selling" * bool(sales)
        alike.setdefault((where, ", ".join(filter(refusing.__contains__, MECHANISMS)) or "-"), []).append(name)
    return [(", ".join(names), *cells) for cells, names in alike.items()]
