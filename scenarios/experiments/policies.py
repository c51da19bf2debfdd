"""The policies of disclosure that a study compares."""

from collections.abc import Iterable, Sequence
from typing import Any, cast, get_args

from protocol.disclosure import Disclosure
from protocol.errors import InputError, suggest
from protocol.market import Side
from protocol.ticks import Size
from scenarios.model import Scenario
from scenarios.runs.arguments import several
from scenarios.runs.setup import SET_DISCLOSURE
from scenarios.runs.tables import told_in_words

_BIDS_OTHERWISE = (
    "Some strategies go by total demand, and so bid otherwise under each policy. "
    "A difference between policies includes that, and not only what there is to know."
)


def policies_of(scenario: Scenario, named: Sequence[str]) -> list[Disclosure]:
    """Those named, or else the scenario's own."""
    policies = list(dict.fromkeys(several(named))) or [scenario.auction.disclosure]
    for policy in policies:
        if policy not in get_args(Disclosure):
            raise InputError(f"there is no disclosure {policy!r}. {suggest(policy, get_args(Disclosure))}")
    if "band" in policies and scenario.auction.band is None:
        raise InputError(f"{scenario.source}: auction.band: bands need a width in units. Add --set auction.band=2.")
    return cast(list[Disclosure], policies)


def told_by(policy: Disclosure, among: Sequence[Disclosure]) -> dict[str, Any]:
    """The changes to a scenario. A band's width is no stray setting if one of the policies reads it."""
    return {"auction.disclosure": policy} | ({"auction.band": None} if policy != "band" and "band" in among else {})


def as_compared(warnings: Iterable[str], among: Sequence[Disclosure]) -> list[str]:
    """Where policies are compared, a strategy that is told nothing under one of them is no mistake."""
    return [_BIDS_OTHERWISE if len(among) > 1 and text.endswith(SET_DISCLOSURE) else text for text in warnings]


def policies_told(policies: Iterable[Disclosure], band: Size | None = None, side: Side = "sell") -> str:
    """The sentence that must stand beside any claim about incentives."""
    words = {policy: told_in_words(policy, band, side) for policy in policies}
    told = "; ".join(f"{text} ({policy})" for policy, text in words.items())
    return f"Between rounds, bidders are told {told}."
