"""Strategies that bid truthfully for some valuation, though not their own. No rule can tell them from truth."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import Annotated, Any

from pydantic import Field, ValidationError

from bidders.preferences import BidEntry, PackageEntry, Preferences
from bidders.strategy import QuoteView, Strategy
from bidders.valuation import Valuation, split
from protocol.bids import Bid, size
from protocol.demand import Piece, Price
from protocol.errors import InputError
from protocol.frozen import problem
from protocol.ticks import EXACT, Amount, Ratio, SignedAmount, Size, Value


class Truthful(Strategy):
    """Reports its true demand. In the Vickrey mechanisms that is best against truthful rivals, under any disclosure."""


class Single(Strategy):
    """Is honest, but names one best bundle and no ties, as bidders do in real clock auctions.

    The seed fixes its order of preference among goods, and whether it takes a unit that leaves it nothing.
    """

    markets = ("shared", "substitutes")
    needs_rounds = False
    names_one_bundle = True

    def prepare(self) -> None:
        random = self.random("single")
        self._takes_ties = random.random() < 0.5
        self._order = [random.random() for _ in self.market.goods]

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        return Piece.merged(
            (quantity, (min(goods, key=self._order.__getitem__),), False)
            for quantity, goods, optional in self.reported.demand(price)
            if self._takes_ties or not optional
        )


def scaled(valuation: Valuation, factor: Decimal) -> Valuation:
    """Each value above zero times `factor`, rounded down to the tick."""
    ratio = Fraction(factor)
    return valuation.revalued(lambda value: floor(value * ratio) if value > 0 else value)


class Shading(Strategy):
    """Bids `factor` times its values, rounded down to the tick, as pays in first-price auctions (Vickrey 1961).

    A supplier, or a buyer under a negative reserve, scales its margin over the reserve. With none, it is truthful.
    """

    factor: Annotated[Ratio, Field(le=1)] = Decimal("0.8")

    def misreport(self) -> Valuation:
        return scaled(self.valuation, self.factor)


class Overbidding(Shading):
    """Bids `factor` times its values, above them, as many do in experiments (Kagel, Harstad and Levin 1987)."""

    factor: Annotated[Ratio, Field(ge=1)] = Decimal("1.2")


class Reduction(Strategy):
    """Asks only for its best `units`, or that `share` of them, to keep the price down (Ausubel et al. 2014).

    The best are those of the highest value less any premium. A share is rounded up. A package bidder drops its
    packages of more units than that.
    """

    units: Size | None = None
    share: Annotated[Ratio, Field(le=1)] = Decimal("0.5")

    def misreport(self) -> Valuation:
        by_share = ceil(self.valuation.largest * Fraction(self.share))
        return self.valuation.truncated(by_share if self.units is None else self.market.lots(self.units))


class Misreport(Strategy):
    """Bids by fixed `values`, `bids` or `packages` of its own: the deviation of the revelation principle."""

    values: tuple[Value, ...] | None = None
    bids: tuple[BidEntry, ...] | None = None
    packages: tuple[PackageEntry, ...] | None = None

    def misreport(self) -> Valuation:
        return Valuation(self.market, _preferences(self).offer(self.market))

    @classmethod
    def valuations_in_settings(cls, settings: Any) -> Mapping[tuple[str | int, ...], Preferences]:
        return {(): _preferences(settings)}


class Spite(Strategy):
    """Lifts its best `units` to `up_to`, hoping to lose and drive up rivals' payments (Morgan et al. 2003).

    By default it lifts all its units to its own highest value for a unit. The goods of one bid rise alike, until the
    first reaches that level. So do its packages of one size, and never by more than larger ones. For packages `up_to`
    is a total. Under a Vickrey mechanism no truthful rival gains by it, unless goods are complements and it wins.
    """

    up_to: SignedAmount | None = None
    units: Size | None = None

    def misreport(self) -> Valuation:
        # A lift that changed its order of preference would draw it away from the goods that its rivals want.
        own = self.valuation
        units = own.largest if self.units is None else self.market.lots(self.units)
        if own.packages:
            return own.with_bids([self._lifted_packages(units)])
        levels = [own.highest] * own.goods if self.up_to is None else own.levels(self.up_to)
        lifted, bids = split(own.ranked(), units)
        for k, (quantity, values) in enumerate(lifted):
            lift = max(0, min(levels[good] - value for good, value in values))
            lifted[k] = Bid(quantity, tuple((good, value + lift) for good, value in values))
        return own.with_bids(lifted + bids)

    def _lifted_packages(self, units: int) -> Bid:
        own = self.valuation
        sizes, values = list(map(size, own.packages)), [value for _, value in own.bids[0].values]
        if self.up_to is None:
            per_unit = max(map(Fraction, values, sizes))
            levels = [count * per_unit.numerator // per_unit.denominator for count in sizes]
        else:
            levels = own.levels(self.up_to)
        room: dict[int, int] = {}
        for count, level, value in zip(sizes, levels, values, strict=True):
            room[count] = min(room.get(count, level - value), level - value)
        most = {count: max(0, min(room[other] for other in room if other >= count)) for count in room}
        within = max((most[count] for count in most if count <= units), default=0)
        return Bid(1, tuple((k, value + min(most[sizes[k]], within)) for k, value in enumerate(values)))

    @classmethod
    def amounts(cls, settings: Any) -> Iterator[Decimal]:
        return iter([settings.up_to or Decimal(0)])


class Budget(Strategy):
    """Never bids more than `limit` in all, so never pays more (the budget of Dobzinski, Lavi and Nisan 2012).

    It bids for its best units until their values use up the limit: by default, half of the most it would pay.
    """

    auction_sides = ("sell",)
    limit: Amount | None = None

    def misreport(self) -> Valuation:
        if self.market.origin:
            raise InputError("budget adds up bids, which takes a reserve of 0 or more. Use another strategy.")
        ranked = [(bid, max(value for _, value in bid.values)) for bid in self.valuation.ranked()]
        left = sum(bid.quantity * top for bid, top in ranked) // 2
        if self.limit is not None:
            left = self.market.ticks(EXACT.divide(self.limit, self.market.lot))
        bids = []
        for bid, top in ranked:
            units = min(bid.quantity, left // top)
            left -= units * top
            bids.append(Bid(units, bid.values))
            if units < bid.quantity:
                bids.append(Bid(1, tuple((good, min(value, left)) for good, value in bid.values)))
                break
        return self.valuation.with_bids(bids)

    @classmethod
    def amounts(cls, settings: Any) -> Iterator[Decimal]:
        return iter([settings.limit or Decimal(0)])


def _preferences(settings: Any) -> Preferences:
    try:
        return Preferences(values=settings.values, bids=settings.bids, packages=settings.packages)
    except ValidationError as error:
        first = error.errors()[0]
        raise problem(first["msg"], *first.get("ctx", {}).get("place", ())) from None
