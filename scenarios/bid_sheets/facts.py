"""What a scenario says that bears on how its sheet is read."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from scenarios.bid_sheets.questions import Asked


class ScenarioFacts(NamedTuple):
    """`side` is None where the user has not set it, and `reserve` also where it is no number.

    `declared` are all of the scenario's goods, if it lists them. `mentioned` are goods that a setting names.
    """

    side: str | None
    has_supply: bool
    has_reserve: bool
    reserve: Decimal | None
    has_tick: bool
    declared: Sequence[str]
    mentioned: Sequence[str]
    asked: Asked
