"""A strategy that `uce learn` saved. The file's keys are this class's settings."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import comb
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bidders.strategy import Strategy
from bidders.valuation import Valuation
from protocol.bids import Bid, Offer, PackageBid, size
from protocol.errors import InputError
from protocol.frozen import UserTable, problem
from protocol.market import Kind, Side
from protocol.ticks import Amount, Quantity, SignedAmount

FORMAT = 1

Margin = Annotated[float, Field(ge=0, le=1e18, allow_inf_nan=False)]


def is_strategy_file(kind: str) -> bool:
    return kind.lower().endswith(".json")


def _readable(format: Any) -> Any:
    if isinstance(format, int) and format > FORMAT:
        raise problem(f"this version reads strategy files of format {FORMAT}, not {format}. Upgrade uce-auction.")
    return format


class BidFunction(UserTable):
    """The bids at `steps` + 1 even values of each unit, from `low` to `high`, in the order of `bid_table.knots`.

    Values and bids are measured from the reserve: upwards when selling, and downwards when buying.
    """

    role: Literal["bidder", "local", "global"]
    low: Margin
    high: Margin
    steps: Annotated[Quantity, Field(le=64)]
    bids: tuple[Annotated[tuple[Margin, ...], Field(min_length=1, max_length=3)], ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        units = len(self.bids[0])
        if len(self.bids) != comb(self.steps + units, units) or any(len(row) != units for row in self.bids):
            raise problem("the table has too many or too few bids for its steps. Save it again with uce learn.", "bids")
        if self.low >= self.high:
            raise problem("low must be under high. Save the file again with uce learn.", "low")
        return self


class Learned(Strategy):
    """Bids by the functions in a strategy file."""

    markets = ("shared", "packages")

    format: Annotated[Literal[1], BeforeValidator(_readable)]
    mechanism: str
    payment: str | None = None
    side: Side
    bidders: Quantity
    supply: Quantity
    reserve: SignedAmount
    tick: Annotated[Amount, Field(gt=0)]
    functions: Annotated[tuple[BidFunction, ...], Field(min_length=1, max_length=2)]

    @classmethod
    def check_settings(cls, settings: Any, kind: Kind, goods: Sequence[str]) -> None:
        one_good = settings.functions[0].role == "bidder"
        if (kind, len(goods)) != (("shared", 1) if one_good else ("packages", 2)):
            market = "one good" if one_good else "packages of two goods"
            raise problem(f"this was learnt for {market}. Play it in such a market.")

    @classmethod
    def amounts(cls, settings: Any) -> Iterator[Decimal]:
        return iter([settings.tick])

    def misreport(self) -> Valuation:
        market, own = self.market, self.valuation.within(self.seat.allowance)
        if self.side != market.side:
            raise self._refusal(f"was learnt for auctions that {self.side}")
        if market.has_packages:
            if len(own.packages) > 1:
                raise self._refusal("was learnt for bidders with one package")
            found = [
                PackageBid(bundle, market.cost(bundle) + bid)
                for bundle, value in own.offer.packages
                for bid in self._bids("local" if size(bundle) == 1 else "global", [value - market.cost(bundle)])
            ]
            return Valuation(market, Offer(packages=tuple(bid for bid in found if market.is_wanted(bid.value))))
        if market.lot != 1 or own.units > len(self.functions[0].bids[0]):
            raise self._refusal(f"was learnt for bidders of up to {len(self.functions[0].bids[0])} whole units")
        cost = market.cost(((0, 1),))
        values = [value - cost for units, ((_, value),) in own.ranked() for _ in range(units)]
        return own.with_bids(Bid(1, ((0, cost + bid),)) for bid in self._bids("bidder", values))

    def _bids(self, role: str, values: list[int]) -> list[int]:
        import numpy as np

        from bidders.bid_table import NO_BID, BidTable

        function = next((own for own in self.functions if own.role == role), None)
        if function is None or max(values, default=0) > 2**53:
            raise self._refusal("has no bids for such values")
        tick = float(self.market.tick)
        table = BidTable(function.low / tick, function.high / tick, function.steps, np.array(function.bids) / tick)
        row = np.array([[max(value, -1) for value in values] + [-1] * (table.units - len(values))])
        return [bid for bid in table.bids(row)[0].tolist() if bid != NO_BID]

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"bidders.{self.seat.name}.strategy: {self.seat.strategy.kind} {what}. Learn one for this market."
        )
