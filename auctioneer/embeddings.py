"""Embeddings: what a bundle is priced by. A bundle's price is the dot product of the prices and its embedding."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from protocol.bids import Bundle
from protocol.errors import InputError, suggest
from protocol.market import Market
from protocol.plugins import Plugin, blaming, find_function

Number = int | Fraction

# From a bidder's number and a bundle that is not empty, to its coordinates by name.
Embedding = Callable[[int, Bundle], Mapping[str, Number]]

# From a bidder's name and a bundle by good, to a list of numbers or numbers by name.
OwnEmbedding = Callable[[str, dict[str, Any]], Any]

# From the simplest prices to those that always exist.
NAMES = ("linear", "nonlinear", "personalized-linear", "personalized-nonlinear")


def in_units(market: Market, lots: int) -> Number:
    return lots if market.lot == 1 else Fraction(market.units(lots))


def embedding_of(plugin: Plugin, market: Market, names: Sequence[str]) -> Embedding:
    if plugin.source is not None:
        return adapted(find_function(plugin), plugin, market, names)
    if plugin.kind not in NAMES:
        raise InputError(f"unknown embedding {plugin.kind!r}. {suggest(plugin.kind, NAMES)}")
    return _built_in(plugin.kind, market, names)


def adapted(function: OwnEmbedding, plugin: Plugin, market: Market, names: Sequence[str]) -> Embedding:
    def call(bidder: int, bundle: Bundle) -> dict[str, Fraction]:
        with blaming(plugin):
            vector = function(names[bidder - 1], market.bundle_by_name(bundle))
            pairs = vector.items() if isinstance(vector, Mapping) else enumerate(vector)
            return {str(key): Fraction(str(weight + 0)) for key, weight in pairs}

    def embed(bidder: int, bundle: Bundle) -> dict[str, Fraction]:
        """Measured from the empty bundle, which must be free."""
        vector, origin = call(bidder, bundle), call(bidder, ())
        return {key: weight for key in vector | origin if (weight := vector.get(key, 0) - origin.get(key, Fraction(0)))}

    return embed


def _built_in(name: str, market: Market, bidders: Sequence[str]) -> Embedding:
    def embed(bidder: int, bundle: Bundle) -> Mapping[str, Number]:
        owner = f"{bidders[bidder - 1]}: " if name.startswith("personalized") else ""
        if name.endswith("nonlinear"):
            return {owner + market.bundle_text(bundle): 1}
        if owner:
            return {owner + market.goods[good]: in_units(market, lots) for good, lots in bundle}
        return {market.supply_names[source]: in_units(market, lots) for source, lots in market.supplies_used(bundle)}

    return embed
