"""Warnings that say how a mechanism reads a scenario, so that a study names the mechanism beside its figures.

Stored results and sweeps hold a warning as text alone. So they are worded and recognised here, and nowhere else.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from auctioneer.mechanisms import MECHANISMS
from protocol.ticks import finest_tick
from scenarios.inputs.text import listing
from scenarios.model import Scenario

START_NOT_USED = "Its prices always start at the reserve, so the scenario's auction.start is not used."
START_IS_A_LIMIT = "Its prices never go back past auction.start, so what is not wanted there is not traded."
INCREMENT_NOT_USED = "It moves its prices in its own way, so auction.increment is not used."
RISE_NOT_USED = "A fixed auction.increment takes the place of the percentage, so auction.rise is not used."
RULE_NOT_USED = "It has no rounds for an activity rule to judge, so activity.rule and on_violation are not used."
DISCLOSURE_NOT_USED = "It has no rounds between which to tell bidders anything, so auction.disclosure is not used."
COUNTS_BUNDLES = (
    "Its values known count whole bundles. They cannot be set against those of a mechanism that counts units."
)
TICK_IS_FINER = (
    "An amount under auction that it does not use still makes the default tick finer, which can change the rounds and "
    "what strategies bid. Leave it out, or set auction.tick."
)
_READ_BY = " is not used. It is read by "
_FIXED = (
    START_NOT_USED,
    START_IS_A_LIMIT,
    INCREMENT_NOT_USED,
    RISE_NOT_USED,
    RULE_NOT_USED,
    DISCLOSURE_NOT_USED,
    COUNTS_BUNDLES,
    TICK_IS_FINER,
)


def is_mechanism_note(warning: str) -> bool:
    return warning in _FIXED or (warning.startswith("auction.") and _READ_BY in warning)


def settings_read(scenario: Scenario) -> list[str]:
    """Of the keys under `auction` that only some mechanisms read."""
    keys = scenario.declared.settings
    is_fixed = "increment" in keys and scenario.auction.increment != "auto"
    return [key for key in keys if not (is_fixed and key == "rise")]


def notes_on_settings(scenario: Scenario) -> Iterator[str]:
    """A start at the reserve, an increment of `auto`, no disclosure and payments by VCG ask for nothing special."""
    auction, declared, read = scenario.auction, scenario.declared, settings_read(scenario)
    given = auction.model_dump(exclude_unset=True, exclude_none=True, exclude={"payment"})
    if scenario.starts() == scenario.reserves():
        given.pop("start", None)
    if auction.increment == "auto":
        given.pop("increment", None)
    if auction.disclosure == "none":
        given.pop("disclosure", None)
    if "start" in given and declared.start_is == "a limit":
        yield START_IS_A_LIMIT
    worded = {} if declared.sealed else {"start": START_NOT_USED, "increment": INCREMENT_NOT_USED}
    worded |= {"disclosure": DISCLOSURE_NOT_USED}
    worded |= {"rise": RISE_NOT_USED} if "rise" in declared.settings else {}
    for key in (key for key in given if key not in read):
        if readers := [name for name, other in MECHANISMS.items() if key in other.settings]:
            yield worded.get(key) or f"auction.{key}{_READ_BY}{listing(readers, most=len(readers))}."
    if declared.sealed and (scenario.activity.rule or scenario.activity.on_violation != "exclude"):
        yield RULE_NOT_USED


def notes_on_tick(scenario: Scenario, values: Sequence[Decimal]) -> list[str]:
    """The default tick fits every amount, so that all the mechanisms of a comparison share it."""
    read, amounts = settings_read(scenario), dict(scenario.seller_amounts())
    unread = [amounts.pop(place) for place in list(amounts) if place[0] == "auction" and place[1] not in read]
    if scenario.auction.tick or not unread:
        return []
    return [TICK_IS_FINER] * (finest_tick(unread) < finest_tick([*values, *amounts.values()]))
