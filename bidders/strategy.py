"""What a strategy is: a quote goes in, a report comes out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import islice
from random import Random
from typing import Any, ClassVar, NamedTuple, Self

from bidders.participant import Seat
from bidders.preferences import Preferences
from bidders.ranking import BundlePrices, Ranking
from bidders.valuation import Valuation
from protocol.bids import Bundle, cost_of
from protocol.demand import Piece, Price, shifted
from protocol.disclosure import Totals
from protocol.market import Side
from protocol.messages import Reach
from protocol.plugins import Configurable, names_in
from protocol.price_caps import PriceCaps

_ANY_DEPTH = 10**60


class Line(NamedTuple):
    """Charges `price . x + offset` for a bundle x, in ticks, before premiums."""

    price: Price
    offset: int = 0
    reach: Reach | None = None


class _Quoted(NamedTuple):
    round: int
    path: int | None
    retry: int
    lines: Sequence[Line]
    asked: Sequence[Line]


class QuoteView(_Quoted):
    """A quote as a strategy sees it: all its `lines`, and those `asked` about now.

    `path` is set where each economy has its own; 0 is the main one. `retry` counts refused answers.
    `total_demand` is what the auction discloses of the last round, by supply.
    """

    # Not one of the tuple's items, since strategies may unpack those five.
    total_demand: Totals | None = None

    def _replace(self, **changes: Any) -> Self:
        totals = changes.pop("total_demand", self.total_demand)
        copy = super()._replace(**changes)
        copy.total_demand = totals
        return copy


# The name under which it was first released.
Envelope = QuoteView


class Answer(NamedTuple):
    """Demand at a line's price, and each (step, piece) at which it changes along the line's reach."""

    piece: Piece
    changes: Sequence[tuple[int, Piece]] = ()


class Supplementary(NamedTuple):
    """The last round of `cca`. It takes bids, within `caps`, for its clock `bundles` and for at most `most` others.

    `unsold` is what the clock left over, at its last `prices` less the reserves, or None if demand was still in excess.
    """

    prices: Price
    bundles: Sequence[Bundle]
    most: int
    caps: PriceCaps
    unsold: int | None


class Strategy(Configurable):
    """Bids truthfully. Override `misreport`, `demand`, `report`, `rank` or `supplement`.

    Annotated attributes are settings.
    """

    # Whether it needs rounds to act in. Left unset, a strategy does if it overrides how quotes are answered.
    needs_rounds: ClassVar[bool | None] = None
    # Whether it needs to be told of total demand. Left unset, a strategy does if one of its methods reads that.
    needs_totals: ClassVar[bool | None] = None
    # Whether `demand` gives one best bundle and leaves out ties. The auctions then call `ties` where they need them.
    names_one_bundle: ClassVar[bool] = False
    auction_sides: ClassVar[tuple[Side, ...]] = ("sell", "buy")

    def __init__(self, seat: Seat, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.seat = seat
        self.market = seat.market
        self.valuation = Valuation(seat.market, seat.offer)
        self.reported = self.misreport().within(seat.allowance)
        self.prepare()

    def misreport(self) -> Valuation:
        """The valuation to bid by."""
        return self.valuation

    def prepare(self) -> None:
        """Set up any state."""

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        """The bundles to demand at one unit price."""
        return self.reported.demand(price)

    def answer(self, line: Line, quote: QuoteView) -> Answer:
        if line.reach is None:
            return tuple.__new__(Answer, (self.demand(line.price, quote), ()))
        return _along(line, lambda price: self.demand(price, quote))

    def ties(self, line: Line, quote: QuoteView) -> Answer:
        """All the best bundles, for a strategy that names one."""
        return _along(line, self.reported.demand)

    def report(self, quote: QuoteView) -> Sequence[Answer]:
        """One answer for each line asked about."""
        return [self.answer(line, quote) for line in quote.asked]

    def rank(self, line: BundlePrices, quote: QuoteView) -> Ranking:
        """Where an auction asks for single bundles: the best at these prices, and those near it."""
        return self.reported.rank(line)

    def supplement(self, round: Supplementary) -> Mapping[Bundle, int]:
        """Its supplementary bids: the value of each clock package, and of the most profitable at the last prices."""
        values = {bundle: value for bundle in round.bundles if (value := self.reported.value(bundle)) is not None}
        price = partial(cost_of, prices=round.prices)
        best = self.reported.rank(BundlePrices(price, round.prices, _ANY_DEPTH, round.most + 1, ())).bundles
        return round.caps.apply(values | dict([pair for pair in best if pair[0]][: round.most]))

    def random(self, *key: object) -> Random:
        """Random draws that depend only on the scenario's seed, this bidder and the key."""
        return Random(f"{self.seat.seed}/{self.seat.number}/{key}")

    @classmethod
    def can_bid_sealed(cls) -> bool:
        if cls.needs_rounds is not None:
            return not cls.needs_rounds
        return all(getattr(cls, name) is getattr(Strategy, name) for name in ("demand", "answer", "report", "rank"))

    @classmethod
    def can_name_bundles(cls) -> bool:
        """One that only overrides how demand is reported would quietly bid its values instead."""
        return cls.can_bid_sealed() or cls.rank is not Strategy.rank

    @classmethod
    def goes_by_totals(cls) -> bool:
        return cls.mentions("total_demand") if cls.needs_totals is None else cls.needs_totals

    @classmethod
    def mentions(cls, name: str) -> bool:
        """Whether any method that it adds to this class has a use for an attribute of that name."""
        owners = [owner for owner in cls.__mro__ if owner not in Strategy.__mro__]
        return any(name in names_in(owner) for owner in owners)

    @classmethod
    def amounts(cls, settings: Any) -> Iterator[Decimal]:
        """The sums of money in its settings, which the tick must fit."""
        return iter(())

    @classmethod
    def valuations_in_settings(cls, settings: Any) -> Mapping[tuple[str | int, ...], Preferences]:
        """The valuations in its settings, by the keys that lead to them. They are checked like a bidder's own."""
        return {}


def _along(line: Line, demand: Callable[[Price], Piece]) -> Answer:
    piece = demand(line.price)
    if (reach := line.reach) is None:
        return Answer(piece)

    def at(step: int) -> Piece:
        return demand(shifted(line.price, reach.direction, step))

    return Answer(piece, list(islice(changes_between(at, 0, piece, reach.ticks, at(reach.ticks)), reach.points)))


def changes_between(
    at: Callable[[int], Piece], low: int, first: Piece, high: int, last: Piece
) -> Iterator[tuple[int, Piece]]:
    """Found by bisection: consistent demand that is equal at two prices is the same between them."""
    if first == last:
        return
    if high - low == 1:
        yield high, last
        return
    middle = (low + high) // 2
    between = at(middle)
    yield from changes_between(at, low, first, middle, between)
    yield from changes_between(at, middle, between, high, last)
