"""Everything that crosses between the auctioneer and a bidder, and its encoding as compact JSON.

Each reply stands before the queries that call for it.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, reduce
from operator import or_
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from protocol.bids import Bid, Bundle, PackageBid, Ticks
from protocol.demand import Block, Index, Piece, Price
from protocol.errors import MalformedError
from protocol.frozen import Frozen
from protocol.price_caps import PriceCaps


class Message(Frozen):
    model_config = ConfigDict(strict=True)

    type: str
    round: int


class Numbered(Message):
    """A query or its reply. With the round, these numbers identify the query, so that copies can be told from news."""

    path: int | None = None
    retry: int | None = None


class Reply(Numbered):
    @abstractmethod
    def bid_for(self, query: Any) -> Iterable[Piece]:
        """All that it would let its bidder win."""


ReplyClass = type[Reply]


class Query(Numbered):
    """It calls for a `reply` of one class. One that `follows_up` a reply carries that reply's numbers."""

    reply: ClassVar[ReplyClass]
    follows_up: ClassVar[bool] = False

    @property
    def lines(self) -> int:
        """How many sets of prices it asks about."""
        return 1


class PriceQuery(Query):
    """A query at a round's prices. It carries the `total_demand` that is disclosed, as (least, most) by supply."""

    total_demand: tuple[tuple[int, int | None], ...] | None = None


class Reach(NamedTuple):
    """Asks where demand changes as the price goes on from a quoted line: `ticks` steps in `direction`.

    The bidder lists at most `points` changes. If it lists that many, its answer ends at the last.
    """

    line: Index
    direction: Price
    ticks: int
    points: int


class Change(NamedTuple):
    """From `step` ticks along the reach of a line, demand is `piece`."""

    line: Index
    step: int
    piece: Piece


class Pieces(Reply):
    """One piece for each line asked about, and the changes along their reaches."""

    pieces: tuple[Piece, ...]
    changes: tuple[Change, ...] | None = None

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return *self.pieces, *(change.piece for change in self.changes or ())


class Report(Pieces):
    """If `partial`, each piece is one best bundle, and others may be as good."""

    type: Literal["report"] = "report"
    partial: bool | None = None


class Quote(PriceQuery):
    """A demand query. Line k charges `prices[k] . x + offsets[k]` for a bundle x, plus premiums.

    With `drop`, the earlier lines stand, except those at these positions in order of price.
    Without it, these lines are the whole envelope.
    """

    reply = Report
    type: Literal["quote"] = "quote"
    prices: tuple[Price, ...]
    offsets: tuple[int, ...] | None = None
    drop: tuple[Index, ...] | None = None
    reaches: tuple[Reach, ...] | None = None

    @property
    def lines(self) -> int:
        return len(self.prices)


class TieReport(Pieces):
    type: Literal["tie_report"] = "tie_report"


class TieQuery(PriceQuery):
    """Follows a partial report whose demand jumped, and asks for all the best bundles at these prices."""

    reply = TieReport
    follows_up = True
    type: Literal["tie_query"] = "tie_query"
    prices: tuple[Price, ...]
    reaches: tuple[Reach, ...] | None = None

    @property
    def lines(self) -> int:
        return len(self.prices)


class PackageReport(Reply):
    """All the bidder's best packages. The empty bundle stands for winning nothing."""

    type: Literal["package_report"] = "package_report"
    packages: tuple[Bundle, ...]

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return map(Piece.of, self.packages)


class PackageQuote(PriceQuery):
    """A demand query at personal package prices. A package keeps its last price, at first the seller's cost."""

    reply = PackageReport
    type: Literal["package_quote"] = "package_quote"
    prices: tuple[tuple[Bundle, int], ...]


class BundleList(Reply):
    type: Literal["bundle_list"] = "bundle_list"
    bundles: tuple[Bundle, ...]

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return map(Piece.of, self.bundles)


class ListRequest(Query):
    """Asks which bundles the bidder has a use for, without their values."""

    reply = BundleList
    type: Literal["list_request"] = "list_request"


class LineAnswer(NamedTuple):
    """`new` holds the bundles named for the first time, each with its *margin*.

    That is by how many ticks it beats, on this line, the first bundle that the bidder ever named. `best` counts among
    all named so far. Every bundle within `complete` ticks of the best has now been named.
    """

    new: tuple[tuple[Bundle, Ticks], ...]
    best: Index
    complete: int


class BundleReport(Reply):
    type: Literal["bundle_report"] = "bundle_report"
    answers: tuple[LineAnswer, ...]

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return [Piece.of(bundle) for answer in self.answers for bundle, _ in answer.new]


class BundleQuote(PriceQuery):
    """Asks for one best bundle on each line. A line holds markups over the seller's costs.

    There is one for each good, or if `listed`, for each bundle of the bidder's list. A line's depth also asks for the
    bundles within so many ticks of the best, and at most `most` new ones. A depth of -1 asks for none.
    """

    reply = BundleReport
    type: Literal["bundle_quote"] = "bundle_quote"
    prices: tuple[Price, ...]
    listed: bool | None = None
    depths: tuple[int, ...] | None = None
    most: int | None = None

    @property
    def lines(self) -> int:
        return len(self.prices)


class SealedBids(Reply):
    type: Literal["sealed_bids"] = "sealed_bids"
    bids: tuple[Bid, ...] | None = None
    packages: tuple[PackageBid, ...] | None = None

    def bid_for(self, query: Any) -> Iterable[Piece]:
        added = Piece(Block(units, tuple([good for good, _ in values])) for units, values in self.bids or ())
        return added, *(Piece.of(bundle) for bundle, _ in self.packages or ())


class BidRequest(Query):
    """Asks for the whole valuation."""

    reply = SealedBids
    type: Literal["bid_request"] = "bid_request"


class SupplementaryRequest(Query):
    """Asks for sealed bids, within `caps`, for the bidder's clock `bundles` and for at most `most` others.

    `unsold` is what the last clock round left over, at its prices less the reserves, or None if demand was in excess.
    """

    reply = SealedBids
    type: Literal["supplementary_request"] = "supplementary_request"
    bundles: tuple[Bundle, ...]
    most: int
    caps: PriceCaps
    unsold: int | None = None


class BundleBid(Reply):
    type: Literal["bundle_bid"] = "bundle_bid"
    bundle: Bundle

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return [Piece.of(self.bundle)]


class ItemQuote(PriceQuery):
    """A clock round of the combinatorial clock auction. It asks for one package at these unit prices."""

    reply = BundleBid
    type: Literal["item_quote"] = "item_quote"
    prices: Price


class DemandChange(NamedTuple):
    """If the good's price rises beyond `price`, the bidder wants `quantity` units of it."""

    good: Index
    price: int
    quantity: Annotated[int, Field(ge=0, lt=10**30)]


class DemandChanges(Reply):
    """In order of good and price. For each good they all lower the demand held, or all raise it."""

    type: Literal["demand_changes"] = "demand_changes"
    changes: tuple[DemandChange, ...]

    def bid_for(self, query: Any) -> Iterable[Piece]:
        return [Piece.of((dict(query.held) | {good: units for good, _, units in self.changes}).items())]


class RangeQuote(PriceQuery):
    """A round of the ascending clock, in which each good's price may go from `posted` up to `clock`."""

    reply = DemandChanges
    type: Literal["range_quote"] = "range_quote"
    posted: Price
    clock: Price
    held: Bundle


class Award(Message):
    """What the bidder won and pays. It needs no reply."""

    type: Literal["award"] = "award"
    bundle: Bundle
    payment: int


M = TypeVar("M", bound=Message)
_SHORT = 256


def encode(message: Message) -> bytes:
    return type(message).__pydantic_serializer__.to_json(message, exclude_none=True)


@cache
def decoder(*kinds: type[M], remember: bool = True) -> Callable[[bytes], M]:
    """Validates a message of one of these classes, or raises MalformedError. Short ones often come again."""
    either: Any = Annotated[reduce(or_, kinds), Field(discriminator="type")]
    validate = TypeAdapter(either).validator.validate_json

    def decode(data: bytes) -> M:
        try:
            message: M = validate(data, strict=True)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(str(part) for part in first["loc"]) or "the message"
            raise MalformedError(f"{place}: {first['msg']} (got {str(first['input'])[:60]})") from None
        return message

    recent = lru_cache(maxsize=2048)(decode)
    return (lambda data: decode(data) if len(data) > _SHORT else recent(data)) if remember else decode
