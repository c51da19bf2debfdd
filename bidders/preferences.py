"""Values as users write them: decimals, and goods by name."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Self

from pydantic import Field, model_validator

from bidders.value_models import ValueModel
from protocol.bids import Bid, Bundle, Offer, PackageBid
from protocol.frozen import UserTable, check_names, problem
from protocol.market import Kind, Market, Side
from protocol.ticks import Count, PositiveSize, Value, plain


class BidEntry(UserTable):
    """Up to `quantity` units, each worth `value`, or worth `values` by good."""

    quantity: PositiveSize
    value: Value | None = None
    values: dict[str, Value] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.value is None) == (self.values is None):
            raise problem("give either value = 7.5 for one good, or values = { north = 7.5 } by good.")
        return self


class PackageEntry(UserTable):
    """A value for these units together."""

    goods: dict[str, Count]
    value: Value

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(self.goods.values()):
            raise problem("the package is empty. Name at least one unit, as in goods = { a = 1 }.", "goods")
        return self


class Preferences(UserTable):
    values: tuple[Value, ...] | None = Field(
        None, description="Marginal values, never rising, or costs, never falling."
    )
    bids: tuple[BidEntry, ...] | None = Field(None, description="Blocks of units, in any order.")
    packages: tuple[PackageEntry, ...] | None = Field(None, description="Bundles, of which the bidder wins one.")
    model: ValueModel | None = Field(None, description="A formula that values every package of some goods.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.values, self.bids, self.packages, self.model].count(None) != 3:
            raise problem("give exactly one of values, bids and packages, or a model.")
        return self

    @property
    def by_package(self) -> bool:
        return self.packages is not None or self.model is not None

    @classmethod
    def of(cls, offer: Offer, market: Market) -> Self:
        """An offer as a user would write it."""
        goods, amount = market.goods, market.price_amount
        if market.has_packages:
            return cls(
                packages=tuple(
                    PackageEntry(
                        goods={goods[good]: units for good, units in bundle}, value=market.total_amount(value, bundle)
                    )
                    for bundle, value in offer.packages
                )
            )
        if len(goods) == 1 and market.lot == 1 and offer.units <= 20:
            values = [values[0][1] for quantity, values in offer.bids for _ in range(quantity)]
            return cls(values=tuple(map(amount, sorted(values, reverse=True))))
        by_good = [
            (market.units(lots), {goods[good]: amount(value, market.sources[good]) for good, value in values})
            for lots, values in offer.bids
        ]
        return cls(bids=tuple(BidEntry(quantity=quantity, values=values) for quantity, values in by_good))

    def text(self) -> str:
        parts = [plain(value) for value in self.values or ()]
        if self.model:
            return f"{self.model.kind}, from " + ", ".join(
                f"{good} at {plain(v)}" for good, v in self.model.values.items()
            )
        for bid in self.bids or ():
            worth = [f"{good} at {plain(value)}" for good, value in (bid.values or {}).items()]
            parts.append(
                f"{bid.quantity} of {' or '.join(worth)}"
                if worth
                else f"{bid.quantity} at {plain(bid.value or Decimal(0))} each"
            )
        for package in self.packages or ():
            bundle = " + ".join(f"{units} {good}" for good, units in package.goods.items())
            parts.append(f"{plain(package.value)} for {bundle}")
        return (", " if self.values else "; ").join(parts) or "stay out"

    def amounts(self) -> list[Decimal]:
        if self.bids is None:
            return [self.model.grain] if self.model else [*(self.values or (own.value for own in self.packages or ()))]
        amounts = [bid.value for bid in self.bids if bid.value is not None]
        if len(amounts) < len(self.bids):
            amounts += [value for bid in self.bids if bid.values for value in bid.values.values()]
        return amounts

    def quantities(self) -> list[int | Decimal]:
        return [bid.quantity for bid in self.bids or ()]

    def placed_amounts(self) -> Iterator[tuple[tuple[str | int, ...], Decimal]]:
        """Each amount with the keys that lead to it."""
        yield from ((("values", k), value) for k, value in enumerate(self.values or ()))
        for k, bid in enumerate(self.bids or ()):
            yield from [(("bids", k, "value"), bid.value)] if bid.value is not None else ()
            yield from ((("bids", k, "values", good), value) for good, value in (bid.values or {}).items())
        yield from ((("packages", k, "value"), package.value) for k, package in enumerate(self.packages or ()))

    def check_order(self, side: Side, *place: str | int) -> None:
        """The auctions need each further unit to be worth no more, or to cost no less."""
        for k, (first, second) in enumerate(pairwise(self.values or ()), 1):
            if second < first if side == "buy" else second > first:
                what, order = ("costs fall", "low to high") if side == "buy" else ("values rise", "high to low")
                cure = f"List them from {order}, or use packages for complements."
                raise problem(f"marginal {what} from {plain(first)} to {plain(second)}. {cure}", *place, "values", k)

    def check(self, kind: Kind, goods: Sequence[str], *place: str | int) -> None:
        """Raise a validation problem if these values do not belong in such a market."""
        if self.by_package and kind == "shared":
            raise problem("packages need a supply for each good. Move supply into [goods].", *place, "packages")
        if not self.by_package and kind == "packages":
            raise problem("other bidders list packages, so this one must too.", *place)
        if len(goods) > 1 and self.values is not None:
            cure = f"Write bids = [{{ quantity = 1, values = {{ {goods[0]} = 7 }} }}]."
            raise problem(f"a list of values suits one good only. {cure}", *place, "values")
        for k, bid in enumerate(self.bids or ()):
            if bid.values is None and len(goods) > 1:
                raise problem(f"say which good: values = {{ {goods[0]} = {bid.value} }}.", *place, "bids", k, "value")
            if bid.values:
                check_names(bid.values, goods, *place, "bids", k, "values")
        if self.model:
            check_names(self.model.values, goods, *place, "model", "values")
        for k, package in enumerate(self.packages or ()):
            check_names(package.goods, goods, *place, "packages", k, "goods")

    def offer(self, market: Market) -> Offer:
        """The same in ticks and lots, with values rounded down and costs up. What is not wanted is left out."""
        if self.model:
            return Offer(packages=self.model.table(market))
        number, source, ticks, is_wanted = market.numbers, market.sources, market.price_ticks, market.is_wanted
        bids = [
            Bid(market.lots(len(list(run))), ((0, value),))
            for value, run in groupby(map(ticks, self.values or ()))
            if is_wanted(value)
        ]
        for bid in self.bids or ():
            if bid.value is not None:
                if is_wanted(value := ticks(bid.value)):
                    bids.append(Bid(market.lots(bid.quantity), ((0, value),)))
                continue
            values = sorted(
                (number[good], ticks(own, source[number[good]])) for good, own in (bid.values or {}).items()
            )
            if wanted := tuple(pair for pair in values if is_wanted(pair[1])):
                bids.append(Bid(market.lots(bid.quantity), wanted))
        if not self.packages:
            return Offer(tuple(bids))
        best: dict[Bundle, int] = {}
        for package in self.packages:
            bundle = tuple(sorted((number[good], units) for good, units in package.goods.items() if units))
            value = market.total_ticks(package.value, bundle)
            best[bundle] = max(best.get(bundle, value), value)
        return Offer(tuple(bids), tuple(PackageBid(*pair) for pair in best.items() if is_wanted(pair[1])))
