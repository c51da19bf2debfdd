"""The keys of a run's result. Amounts are exact decimals, written to JSON as strings."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from pydantic import Field

from auctioneer.exchange.recorder import FaultKind
from auctioneer.exchange.running import Spread
from auctioneer.terms import Payment, Ties
from protocol.disclosure import Disclosure
from protocol.frozen import Frozen
from protocol.market import Side
from protocol.meter import Communication
from protocol.ticks import Exact, Size

Guarantee = Literal["holds", "void", "none"]

# The strategies that bid their true values.
HONEST = ("truthful", "single")


class BidderResult(Frozen):
    """`value` and `payoff` go by true values. `price` is the bundle's final price, before the Vickrey discount.

    In a procurement `value` is the supplier's cost, and `payment` what it is paid.
    `revealed` is the share of its values, within its cap, that the auctioneer knows.
    """

    name: str
    strategy: str
    bundle: dict[str, Size]
    value: Exact
    price: Exact | None
    payment: Exact
    payoff: Exact
    vcg_payoff: Exact
    excluded: bool
    excluded_because: str | None
    revealed: float | None = None


class TeamResult(Frozen):
    """A ring or a shill. Its first member's row holds the value of all that the team won."""

    name: str
    kind: str
    members: tuple[str, ...]
    payment: Exact
    payoff: Exact
    vcg_payoff: Exact


class Benchmark(Frozen):
    """Truthful VCG on the true values.

    `payoff_gap` is the largest difference in the payoff of a bidder or team. `revenue_gap` is this run's
    revenue less VCG's, both net of the seller's costs so that it does not depend on how ties were broken.
    """

    welfare: Exact
    efficiency: float
    payoff_gap: Exact
    revenue_gap: Exact


class TieResult(Frozen):
    """The bidders whose bundles could have differed with the same total of bids, and the rule that chose."""

    rule: Ties
    between: tuple[str, ...]


class CoreCheck(Frozen):
    """Unless it `holds`, the `coalition` could `gain` so much in all: with the auctioneer, or else by staying out."""

    holds: bool
    coalition: tuple[str, ...] = ()
    with_auctioneer: bool = False
    gain: Exact = Decimal(0)


class Violation(Frozen):
    bidder: str
    round: int
    path: int | None
    rule: str
    witness: str
    action: str


class FaultRecord(Frozen):
    bidder: str
    round: int
    kind: FaultKind


class Demand(Frozen):
    lo: Size
    hi: Size
    text: str


class Balance(Frozen):
    """The `supply` of the goods whose prices move, or of all, and the least and most of them that economies demand.

    `demand` has the main economy first, if it is there, and then the first few that lack a bidder.
    """

    supply: Size
    demand: tuple[tuple[Size, Size], ...]


class SearchStep(Frozen):
    """A round of primal-dual: the depth of any lists asked for, and the gap after it, once there is one."""

    depth: Exact | None
    gap: Exact | None


class ToldTotal(Frozen):
    """The total demand of the round before, as disclosed. `most` is None where no upper end was given."""

    least: Size
    most: Size | None


class PriceLine(Frozen):
    """Economies that share a line: the `main` one, and those `without` each named bidder.

    `move` is the direction of each price, and empty once they have cleared. Package prices are in `demand`.
    `told` is what each bidder was told with this line's query, by supply.
    """

    round: int
    main: bool
    without: tuple[str, ...]
    price: dict[str, Exact]
    move: dict[str, int]
    offsets: dict[str, Exact]
    demand: dict[str, Demand]
    search: SearchStep | None = None
    balance: Balance | None = None
    told: dict[str, ToldTotal] | None = Field(None, exclude_if=lambda told: told is None)


class EconomyGap(Frozen):
    """How far primal-dual's final prices were from clearing an economy. `without` is None for the main one."""

    without: str | None
    gap: Exact
    prices: dict[str, Exact]


class Timing(Frozen):
    """The first two times are wall-clock. The rest are on `clock`: real on Ray, simulated inline."""

    startup_seconds: float
    auction_seconds: float
    clock: Literal["real", "simulated"]
    total_seconds: float
    round_seconds: Spread
    reply_seconds: Spread
    busy_seconds: dict[str, float]


class ResultFields(Frozen):
    """`guarantee` says whether the outcome is VCG for some valuations that explain the accepted bids."""

    format: Literal[1] = 1
    status: Literal["cleared", "no_convergence"]
    mechanism: str
    rule: str
    tick: Exact
    increment: Exact
    rounds: int
    bidders: tuple[BidderResult, ...]
    teams: tuple[TeamResult, ...]
    welfare: Exact
    revenue: Exact
    benchmark: Benchmark
    guarantee: Guarantee
    kept_open_by: tuple[str, ...]
    communication: Communication
    revealed: float
    violations: tuple[Violation, ...]
    faults: tuple[FaultRecord, ...]
    warnings: tuple[str, ...]
    lines: tuple[PriceLine, ...]
    trace: tuple[PriceLine, ...] | None
    timing: Timing
    side: Side = "sell"
    lot: Exact = Decimal(1)
    clearing_prices: dict[str, Exact] = {}
    tie: TieResult | None = None
    reading: str | None = None
    embedding: str | None = None
    gaps: tuple[EconomyGap, ...] = ()
    payment: Payment | None = None
    core: CoreCheck | None = None
    core_by_bids: CoreCheck | None = None
    disclosure: Disclosure = "none"
    band: Size | None = None

    @property
    def most_revealed(self) -> float | None:
        """The largest share of one bidder's values that the auctioneer knows."""
        return max((row.revealed for row in self.bidders if row.revealed is not None), default=None)


def honest_losers(bidders: Iterable[BidderResult]) -> list[BidderResult]:
    return [row for row in bidders if row.strategy in HONEST and row.payoff < 0]
