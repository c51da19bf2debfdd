"""A user's own generator: how markets are drawn, and perhaps the list of all that can be."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from numbers import Real
from random import Random
from typing import Any

from protocol.errors import InputError
from protocol.plugins import Configurable, Plugin, blaming, find_class
from scenarios.inputs.dotted_keys import without_numpy
from scenarios.inputs.limits import MAX_CASES

Data = dict[str, Any]
Case = tuple[Fraction, Data]

_MARKET_KEYS = ("bidders", "supply", "goods", "reserve", "cap")


class Prior(Configurable):
    """Override `cases` or `draw`. Annotated attributes are settings, and `self.random` follows from the seed.

    A market is a dictionary with a scenario's keys: `bidders`, and any of `supply`, `goods`, `reserve` and `cap`.
    """

    def __init__(self, seed: int, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.random = _random(seed)

    def cases(self) -> Iterable[tuple[Any, Mapping[str, Any]]]:
        """Every market that can be drawn, as (weight, market). Its chance is its share of all the weight."""
        raise NotImplementedError

    def draw(self) -> Mapping[str, Any]:
        """One market. By default, one of the cases."""
        weights, markets = zip(*_cases(self), strict=True)
        chosen: Data = self.random.choices(markets, list(map(float, weights)))[0]
        return chosen


def prior_class(plugin: Plugin) -> type[Prior]:
    found = find_class(plugin, {}, Prior)
    if found.cases is Prior.cases and found.draw is Prior.draw:
        raise InputError(f"{plugin.kind} does not say how markets are drawn. Override cases or draw.")
    return found


def drawn_by(plugin: Plugin, seed: int) -> Data:
    chosen = prior_class(plugin)
    with blaming(plugin):
        first, again = (_market(chosen(seed, plugin.settings).draw()) for _ in range(2))
    _check_repeats(plugin, first, again)
    return first


def listed_by(plugin: Plugin, seed: int) -> tuple[list[Case], bool]:
    """Its cases, with chances that add up to 1, and whether the seed had a part in them. Empty if it only draws."""
    chosen = prior_class(plugin)
    if chosen.cases is Prior.cases:
        return [], False
    with blaming(plugin):
        prior = chosen(seed, plugin.settings)
        first, again = _cases(prior), _cases(chosen(seed, plugin.settings))
    _check_repeats(plugin, first, again)
    return first, prior.random.getstate() != _random(seed).getstate()


def _check_repeats(plugin: Plugin, first: object, again: object) -> None:
    if first != again and repr(first) != repr(again):
        raise InputError(f"{plugin.kind} gave two different markets for one seed. Draw only from self.random.")


def _random(seed: int) -> Random:
    return Random(f"{seed}/prior")


def _cases(prior: Prior) -> list[Case]:
    cases = []
    for case in islice(prior.cases(), MAX_CASES + 1):
        if not isinstance(case, tuple | list) or len(case) != 2:
            raise TypeError("cases must give pairs, as in: yield 0.5, market")
        if weight := _weight(case[0]):
            # Copied at once, since the next case may be the same dictionary with a change.
            cases.append((weight, _market(case[1])))
    if not 0 < len(cases) <= MAX_CASES:
        raise ValueError(f"cases must give 1 to {MAX_CASES:,} markets with a weight above 0. For more, override draw")
    whole = sum(weight for weight, _ in cases)
    return [(weight / whole, market) for weight, market in cases]


def _weight(given: Any) -> Fraction:
    """A float counts as the decimal that it prints as, so that 0.1 and 0.3 stand as 1 to 3."""
    if isinstance(given, bool) or not isinstance(given, Real | Decimal) or not 0 <= float(given) < float("inf"):
        raise ValueError(f"a case's weight must be a number of 0 or more, and {given!r:.40} is not")
    return Fraction(str(given))


def _market(given: Any) -> Data:
    bidders = given.get("bidders") if isinstance(given, Mapping) else None
    if not isinstance(bidders, list | tuple) or not all(isinstance(bidder, Mapping) for bidder in bidders):
        raise TypeError('a market must be a dictionary, as in {"supply": 1, "bidders": [{"values": [7]}]}')
    for key in given.keys() - _MARKET_KEYS:
        raise ValueError(f"a market holds only {', '.join(_MARKET_KEYS)}. Put {key!r:.40} in the scenario")
    market: Data = without_numpy(dict(given) | {"bidders": list(map(dict, bidders))})
    return market
