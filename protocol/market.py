"""What is traded, and how users' amounts map to the whole numbers inside an auction."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Literal

from protocol.bids import Bundle, excess_demand, size
from protocol.demand import Price
from protocol.frozen import Frozen
from protocol.ticks import EXACT, Amount, plain, to_amount, to_ticks

Kind = Literal["shared", "substitutes", "packages"]
Side = Literal["sell", "buy"]

KIND_NAMES: dict[Kind, str] = {
    "shared": "one good or a product-mix",
    "substitutes": "goods with their own supplies",
    "packages": "packages",
}


class Market(Frozen):
    """The goods and the seller's costs. Prices are in ticks per unit, and quantities in lots.

    Goods draw on supplies. In a `shared` market all draw on one; otherwise each has its own.
    `supply`, `reserve` and every `Price` hold one number per supply; `premiums` holds one per good.

    Inside an auction the auctioneer always sells. A procurement is the sale of the right to supply: a cost c
    becomes the value `origin - c`, and a price of t ticks stands for `origin - t`, where the origin is the user's
    reserve. A sale with a negative reserve counts upwards from such an origin. Either way `reserve` is then 0.
    """

    kind: Kind
    goods: tuple[str, ...]
    supply: tuple[int, ...]
    reserve: Price
    premiums: tuple[int, ...]
    tick: Amount
    lot: Amount = Decimal(1)
    side: Side = "sell"
    origin: Price | None = None

    @cached_property
    def sign(self) -> int:
        return -1 if self.side == "buy" else 1

    def by_side(self, selling: str, buying: str) -> str:
        """The words that suit this market."""
        return buying if self.side == "buy" else selling

    @property
    def shares_supply(self) -> bool:
        """Whether all goods draw on one supply, and so move with one price."""
        return self.kind == "shared"

    @property
    def has_packages(self) -> bool:
        """Whether bidders value whole packages, of which they win one. Otherwise their bids for units add up."""
        return self.kind == "packages"

    def supplies_used(self, bundle: Bundle) -> Bundle:
        """(supply, lots) pairs."""
        return ((0, size(bundle)),) if bundle and self.shares_supply else bundle

    def is_wanted(self, value: int) -> bool:
        """In a plain sale a unit worth nothing is not wanted. Counted from an origin, 0 is a value like any other."""
        return value > 0 or self.origin is not None

    @cached_property
    def sources(self) -> tuple[int, ...]:
        """For each good, the supply it draws on."""
        return (0,) * len(self.goods) if self.shares_supply else tuple(range(len(self.goods)))

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each good's number, by its name."""
        return {name: good for good, name in enumerate(self.goods)}

    @cached_property
    def supply_names(self) -> tuple[str, ...]:
        return ("units",) if self.shares_supply else self.goods

    def by_good(self, price: Sequence[int]) -> list[int]:
        """A number per supply, repeated for each good that draws on it."""
        return [price[source] for source in self.sources]

    def charge(self, bundle: Bundle, price: Price) -> int:
        """A bundle at unit prices, before premiums."""
        return sum(quantity * price[self.sources[good]] for good, quantity in bundle)

    def premium(self, bundle: Bundle) -> int:
        return sum(quantity * self.premiums[good] for good, quantity in bundle)

    def cost(self, bundle: Bundle) -> int:
        """What the seller gives up by selling the bundle."""
        return self.charge(bundle, self.reserve) + self.premium(bundle) if bundle else 0

    def can_supply(self, bundles: Iterable[Bundle]) -> bool:
        return max(excess_demand(self.supply, map(self.supplies_used, bundles))) <= 0

    def ticks(self, amount: Decimal | int) -> int:
        """An amount in whole ticks, rounded down."""
        return to_ticks(Decimal(amount), self.tick)

    def amount(self, ticks: int) -> Decimal:
        return to_amount(ticks, self.tick)

    def lots(self, units: Decimal | int) -> int:
        """A quantity in whole lots, rounded down."""
        return units if type(units) is int and self.lot == 1 else to_ticks(Decimal(units), self.lot)

    def units(self, lots: int) -> int | Decimal:
        return lots if self.lot == 1 else to_amount(lots, self.lot)

    def price_ticks(self, amount: Decimal | int, source: int = 0) -> int:
        """A user's price, value or cost of one unit. Between two ticks it becomes the less eager bid."""
        if self.origin is None:
            return self.ticks(amount)
        return self.ticks(EXACT.multiply(self.sign, amount)) - self.sign * self.origin[source]

    def price_amount(self, ticks: int, source: int = 0) -> Decimal:
        return self.amount(ticks if self.origin is None else self.origin[source] + self.sign * ticks)

    def total_ticks(self, amount: Decimal, bundle: Bundle) -> int:
        """A user's value or cost of a whole package."""
        at_origin = self.charge(bundle, self.origin) if self.origin else 0
        return self.ticks(EXACT.multiply(self.sign, amount)) - self.sign * at_origin

    def total_amount(self, ticks: int, bundle: Bundle) -> Decimal:
        """A bundle's value, price or payment as the user sees it: in a procurement, its cost or what is paid for it."""
        return self.money(ticks if self.origin is None else self.charge(bundle, self.origin) + self.sign * ticks)

    def money(self, ticks: int) -> Decimal:
        """A sum that is the same on either side, such as a payoff. Inside, it is ticks times lots."""
        return to_amount(ticks, self._money_tick)

    @cached_property
    def _money_tick(self) -> Decimal:
        return EXACT.multiply(self.tick, self.lot)

    def prices_by_name(self, price: Sequence[int]) -> dict[str, Decimal]:
        return {self.supply_names[source]: self.price_amount(unit, source) for source, unit in enumerate(price)}

    def bundle_by_name(self, bundle: Bundle) -> dict[str, int | Decimal]:
        named = dict.fromkeys(self.goods, self.units(0))
        for good, lots in bundle:
            named[self.goods[good]] = self.units(lots)
        return named

    def price_text(self, price: Sequence[int]) -> str:
        amounts = [plain(self.price_amount(unit, source)) for source, unit in enumerate(price)]
        return amounts[0] if len(amounts) == 1 else f"({', '.join(amounts)})"

    def size_text(self, lots: int) -> str:
        return plain(Decimal(self.units(lots)))

    def bundle_text(self, bundle: Bundle) -> str:
        return " + ".join(units_text(self.size_text(lots), self.goods[good]) for good, lots in bundle) or "nothing"


def units_text(quantity: int | str, good: str) -> str:
    return "1 unit" if (str(quantity), good) == ("1", "units") else f"{quantity} {good}"
