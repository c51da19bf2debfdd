"""All that the auctioneer is told before the first round. Given the tick, it is the same whatever the values."""

from decimal import Decimal
from typing import Literal

from protocol.demand import Price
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

    @property
    def bidders(self) -> range:
        return range(1, len(self.names) + 1)

    def name(self, bidder: int) -> str:
        return self.names[bidder - 1]

    def link_to(self, bidder: int) -> Link:
        return self.own_links.get(bidder, self.link)
