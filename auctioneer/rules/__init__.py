"""The activity rules by name."""

from auctioneer.rules.base import NoRule, Rule
from auctioneer.rules.envelope import EnvelopeRule
from auctioneer.rules.margins import Margins
from auctioneer.rules.points import Hybrid, Points
from protocol.plugins import Plugin, find_class

__all__ = ["ADMIT_FIXED_BIDS", "CONSISTENCY_RULES", "IMPLIED_BY_ENVELOPE", "RULE_NAMES", "built_in_rules", "rule_class"]

RULE_NAMES = ("none", "monotone", "points", "hybrid", "warp", "garp", "envelope", "margins")

# Each of these reads what one kind of auction alone provides.
CONSISTENCY_RULES = ("envelope", "margins")

# These take a bidder that keeps to one valuation to be in order.
ADMIT_FIXED_BIDS = ("none", "monotone", "warp", "garp", *CONSISTENCY_RULES)
# At unit prices: add up its inequalities around any circle of choices, and the offsets cancel.
IMPLIED_BY_ENVELOPE = ("warp", "garp")
_WITHOUT_NUMPY: dict[str, type[Rule]] = {
    "none": NoRule,
    "points": Points,
    "hybrid": Hybrid,
    "envelope": EnvelopeRule,
    "margins": Margins,
}


def built_in_rules() -> dict[str, type[Rule]]:
    from auctioneer.rules.preference import Garp, Monotone, Warp

    rules = _WITHOUT_NUMPY | {"monotone": Monotone, "warp": Warp, "garp": Garp}
    return {name: rules[name] for name in RULE_NAMES}


def rule_class(plugin: Plugin) -> type[Rule]:
    return _WITHOUT_NUMPY.get(plugin.kind) or find_class(plugin, built_in_rules(), Rule)
