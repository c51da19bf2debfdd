"""All that the auctioneer is told before the first round. Given the tick, it is the same whatever the values."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from protocol.allowance import Allowance
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.disclosure import Disclosure
from protocol.frozen import Frozen
from protocol.market import Market
from protocol.network import Link
from protocol.plugins import Plugin
from protocol.ticks import Exact

Schedule = Literal["all", "one"]
Quotes = Literal["delta", "full"]
Policy = Literal["exclude", "retry", "warn", "hold"]
Payment = Literal["vcg", "core", "bid"]
Ties = Literal["last", "first", "random", "pro-rata"]


class Terms(Frozen):
    """Bidders are numbered from 1 in the order of `names`. Economy j lacks bidder j; economy 0 lacks no one."""

    market: Market
    names: tuple[str, ...]
    mechanism: str
    start: Price
    increment: int
    schedule: Schedule
    quotes: Quotes
    max_rounds: int
    rule: Plugin
    on_violation: Policy
    retries: int
    seed: int
    link: Link
    own_links: dict[int, Link]
    ties: Ties = "last"
    # The most lots that a bidder may demand or win, for those that have a limit.
    caps: dict[int, int] = {}
    # A user's own mechanism, and the built-in one whose payments it replaces, if that is all it does.
    custom: Plugin | None = None
    based_on: str | None = None
    # Once a price has travelled so many ticks, a round covers a share of that distance in place of `increment`.
    grows_after: int | None = None
    embedding: Plugin = Plugin(kind="linear")
    payment: Payment = "vcg"
    # For `cca` and `clock`: the percentage by which a price rises. The other two are for `cca` alone.
    rise: Exact = Decimal(5)
    clock_rounds: int | None = None
    supplementary_bids: int = 100
    # Tells which release's built-in strategies, held bids and choice of mechanism a stored run began with.
    edition: int = 1
    # What bidders are told of total demand, and the width of a band in lots. A transcript holds them only if set.
    disclosure: Disclosure = Field("none", exclude_if=lambda policy: policy == "none")
    band: int | None = Field(None, ge=1, exclude_if=lambda width: width is None)

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.disclosure == "band" and not self.band:
            raise ValueError("bands need a width")
        return self

    @property
    def bidders(self) -> range:
        return range(1, len(self.names) + 1)

    def name(self, bidder: int) -> str:
        return self.names[bidder - 1]

    def allowance(self, bidder: int) -> Allowance:
        return Allowance(self.caps.get(bidder))

    def allows(self, bundles: Mapping[int, Bundle]) -> bool:
        """Whether each bidder may win its bundle."""
        return all(self.allowance(n).allows(Piece.of(bundles.get(n, ()))) for n in self.caps)

    @property
    def links(self) -> list[Link]:
        return [self.link, *self.own_links.values()]

    @property
    def links_are_ideal(self) -> bool:
        return all(link.ideal for link in self.links)

    def link_to(self, bidder: int) -> Link:
        return self.own_links.get(bidder, self.link)
