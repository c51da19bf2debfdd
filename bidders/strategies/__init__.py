"""The built-in strategies by name."""

import re

from bidders.participant import Seat
from bidders.strategies.consistent import Budget, Misreport, Overbidding, Reduction, Shading, Single, Spite, Truthful
from bidders.strategies.cycler import Cycler
from bidders.strategies.first_edition import FIRST_EDITION
from bidders.strategies.inconsistent import Drifting, Erratic, Staller
from bidders.strategies.informed import Squeezer, Tacit, Trigger
from bidders.strategies.learned import Learned, is_strategy_file
from bidders.strategies.reactive import Lazy, Neglect, Parking, Raiser
from bidders.strategies.script import Script
from bidders.strategies.supplementary import ClockOnly, Lifter
from bidders.strategies.teams import Ring, Shill
from bidders.strategy import Strategy
from protocol.plugins import Plugin, blame, find_class

__all__ = ["STRATEGIES", "strategy_class", "strategy_of"]

STRATEGIES: dict[str, type[Strategy]] = {
    re.sub(r"\B(?=[A-Z])", "-", strategy.__name__).lower(): strategy
    for family in (
        (Truthful, Single, Shading, Overbidding, Reduction, Misreport, Spite, Budget),
        (Parking, Lazy, Neglect, Raiser, ClockOnly, Lifter, Ring, Shill),
        (Tacit, Trigger, Squeezer),
        (Erratic, Drifting, Cycler, Staller, Script),
    )
    for strategy in family
}


def strategy_class(plugin: Plugin) -> type[Strategy]:
    return Learned if is_strategy_file(plugin.kind) else find_class(plugin, STRATEGIES, Strategy)


def strategy_of(seat: Seat) -> Strategy:
    try:
        chosen = strategy_class(seat.strategy)
        return (FIRST_EDITION.get(chosen, chosen) if seat.edition == 1 else chosen)(seat, seat.strategy.settings)
    except (Exception, SystemExit) as error:
        raise blame(seat.strategy, error) from None
