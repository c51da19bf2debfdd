"""All that other code needs to know of a mechanism. Nothing outside its own file goes by its name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from auctioneer.asking.base import Asker
from protocol.market import Kind

NO_ITEM_PRICES: Mapping[Kind, str] = {
    "packages": "it quotes a price per unit, and for packages no such prices need clear the market"
}


class Payments(NamedTuple):
    """What winners pay: VCG, the price that clears the market, their own bids, or something else.

    `selling` and `buying` tell a page's reader how a payment arises. If `by_totals`, the discount is the difference
    between two totals of the auctioneer's.
    """

    kind: Literal["vcg", "uniform", "bid", "other"]
    selling: str = ""
    buying: str = ""
    by_totals: bool = False


@dataclass(frozen=True)
class Declaration:
    name: str
    summary: str
    asks: Sequence[type[Asker]]
    payments: Payments
    # The keys under `auction` that it reads, beside `start` and those that all do.
    reads: Sequence[str] = ()
    # What it makes of a start above the reserve: prices may fall from it, or never pass it, or it has no use for one.
    start_is: Literal["a guess", "a limit", "unused", "refused"] = "a guess"
    # Each with the reason: the kinds of market that it cannot run, and those on which `compare` leaves it out unasked.
    refuses: Mapping[Kind, str] = field(default_factory=dict)
    not_compared: Mapping[Kind, str] = field(default_factory=dict)
    needs_own_supplies: bool = False
    # The rule that says whether a valuation explains a bidder's answers, perhaps by kind of market.
    consistency: str | Mapping[Kind, str] = "envelope"
    # The default rule, if that is another. Then those that it cannot run under, each with the reason.
    rule: str | None = None
    refused_rules: Mapping[str, str] = field(default_factory=dict)
    # Whether the auction itself goes by the eligibility points of the activity rule.
    counts_points: bool = False
    # Whether a tie goes to one whole bid or another, and so cannot be shared.
    whole_bids: bool = False
    # Whether, with several goods, a truthful bidder can be made to take what it no longer wants.
    truth_can_lose: bool = False
    # The default limit on rounds, where that does not follow from the market and the ticks.
    most_rounds: int | None = None
    # The mechanism to turn to where this one would take too many rounds.
    quicker: str | None = None

    def consistency_rule(self, kind: Kind) -> str:
        return self.consistency if isinstance(self.consistency, str) else self.consistency[kind]

    def default_rule(self, kind: Kind) -> str:
        return self.rule or self.consistency_rule(kind)

    @cached_property
    def settings(self) -> list[str]:
        """All the keys that it reads and some others do not."""
        return ["start"] * (self.start_is in ("a guess", "a limit")) + list(self.reads)

    @property
    def vickrey(self) -> bool:
        return self.payments.kind == "vcg"

    @cached_property
    def sealed(self) -> bool:
        """Whether bidders send their values once, and see no prices."""
        return all(asker.asks_for == "values" for asker in self.asks)

    @cached_property
    def names_bundles(self) -> bool:
        """Whether bidders name single bundles at prices, where other iterative auctions ask for all the best."""
        return any(asker.asks_for == "bundles" for asker in self.asks)

    @cached_property
    def can_hold(self) -> bool:
        """Whether any refused reply can be replaced by another."""
        return all(asker.can_hold() for asker in self.asks)
