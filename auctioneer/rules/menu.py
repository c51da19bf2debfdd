"""What the numbers in a bidder's prices and pieces stand for."""

from collections.abc import Sequence

from protocol.bids import Bundle, cost_of
from protocol.demand import Block, Piece, Price
from protocol.market import Market, units_text
from protocol.ticks import plain

# A good, or a package.
Option = int | Bundle

# More than these are hard to read as one list.
MOST_PRICES = 8


class Menu:
    """The options open to a bidder are the market's goods."""

    def __init__(self, market: Market) -> None:
        self.market = market

    def spread(self, price: Price) -> Sequence[int]:
        """The part of each option's price that moves."""
        return self.market.by_good(price)

    def weigh(self, weights: Sequence[int]) -> Sequence[int]:
        """A weight for each option, from a weight for each good."""
        return weights

    def in_goods(self, piece: Piece) -> Sequence[Piece]:
        """The same bundles, as pieces of the market's goods."""
        return [piece]

    def priced(self, price: Price, block: Block) -> tuple[tuple[Option, int], ...]:
        """Each option of the block with its full price."""
        sources, premiums = self.market.sources, self.market.premiums
        return tuple([(good, price[sources[good]] + premiums[good]) for good in block.goods])

    def is_lowest(self, price: Price) -> bool:
        return price == self.market.reserve

    def price_text(self, price: Price) -> str:
        return f"price{'s' * (len(price) > 1)} {self.market.price_text(price)}"

    def unit_text(self, price: Price, good: int) -> str:
        source = self.market.sources[good]
        return plain(self.market.price_amount(price[source], source))

    def bid_text(self, piece: Piece, price: Price, about: Sequence[int] | None = None) -> str:
        if len(price) <= MOST_PRICES or not piece.is_one_bundle:
            return f"{self.piece_text(piece)} at {self.price_text(price)}"
        market, units = self.market, dict(Piece.merged(piece).bundle)
        parts = [
            f"{market.size_text(units.get(good, 0))} {market.goods[good]} at {self.unit_text(price, good)}"
            for good in (units if about is None else about)
        ]
        others = " and other goods" * (about is not None and not units.keys() <= set(about))
        return ", ".join(parts[:20]) + (f" and {len(parts) - 20:,} more goods" if parts[20:] else others) or "nothing"

    def piece_text(self, piece: Piece) -> str:
        goods, size = self.market.goods, self.market.size_text
        if len(goods) == 1:
            return units_text(size(piece.lo) + f" to {size(piece.hi)}" * (piece.hi > piece.lo), goods[0])
        blocks = [
            f"{'up to ' * optional}{size(quantity)} "
            + (f"({' or '.join(goods[good] for good in chosen)})" if len(chosen) > 1 else goods[chosen[0]])
            for quantity, chosen, optional in piece
        ]
        return " + ".join(blocks) or "nothing"


class PackageMenu(Menu):
    """The options are the packages that this bidder has named so far, of which it takes one.

    A price lists each package's markup over the seller's cost. Packages named later had no markup yet.
    """

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.packages: list[Bundle] = []

    def spread(self, price: Price) -> Sequence[int]:
        return [*price, *[0] * (len(self.packages) - len(price))]

    def weigh(self, weights: Sequence[int]) -> Sequence[int]:
        return [cost_of(package, weights) for package in self.packages]

    def in_goods(self, piece: Piece) -> Sequence[Piece]:
        return [Piece.of(self.packages[k]) for block in piece for k in block.goods]

    def full_price(self, price: Price, option: int) -> int:
        return self.market.cost(self.packages[option]) + (price[option] if option < len(price) else 0)

    def priced(self, price: Price, block: Block) -> tuple[tuple[Option, int], ...]:
        return tuple((self.packages[k], self.full_price(price, k)) for k in block.goods)

    def is_lowest(self, price: Price) -> bool:
        return not any(price)

    def price_text(self, price: Price) -> str:
        market = self.market
        named = (
            f"{plain(market.total_amount(self.full_price(price, k), package))} for {market.bundle_text(package)}"
            for k, package in enumerate(self.packages)
        )
        return f"prices ({', '.join(named)})"

    def bid_text(self, piece: Piece, price: Price, about: Sequence[int] | None = None) -> str:
        return f"{self.piece_text(piece)} at {self.price_text(price)}"

    def piece_text(self, piece: Piece) -> str:
        names = [self.market.bundle_text(self.packages[k]) for block in piece for k in block.goods]
        return " or ".join(names + ["nothing"] * (not piece.lo))


def cheapest(piece: Piece, weights: Sequence[int]) -> Piece:
    """The one bundle of the piece with the least weight."""
    best = [(quantity, min(goods, key=weights.__getitem__), optional) for quantity, goods, optional in piece]
    return Piece.merged(
        Block(quantity, (good,)) for quantity, good, optional in best if not optional or weights[good] < 0
    )
