"""The answers that a bidder may give to the queries of one round: all that the activity rule admits."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple, cast

from auctioneer.asking.base import LineAsker, OpenQuery
from auctioneer.enforcement import Trial
from auctioneer.rules.base import Observation
from bidders.answering import QUERIES
from bidders.answering.ranges import changes_through
from bidders.valuation import Valuation
from protocol.bids import Bid
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.market import Market
from protocol.messages import BidRequest, DemandChanges, Quote, RangeQuote, Report, SealedBids, decoder, encode
from protocol.ticks import plain

# A reply to each of a bidder's queries in one round.
Replies = tuple[bytes, ...]
Sizes = tuple[int, ...]


class Limits(NamedTuple):
    """It asks for up to `units` lots, and bids as if none were worth over `top` ticks."""

    market: Market
    units: int
    top: int


class Moves(NamedTuple):
    """Each move has `sizes`, by which it can be set against the `truth` for a valuation, and put in `words`."""

    sizes: dict[Replies, Sizes]
    truth: Callable[[Valuation], Sizes]
    words: Callable[[Sizes], str]

    def nearest_first(self, valuation: Valuation) -> list[Replies]:
        truth = self.truth(valuation)
        return sorted(self.sizes, key=lambda move: sum(map(abs, map(int.__sub__, self.sizes[move], truth))))


def moves_for(queries: Sequence[OpenQuery], rule: Trial, limits: Limits) -> Moves | None:
    """None for a query that only a refused or partial answer leads to, which no plan gives."""
    first = queries[0].message
    return None if first.retry or first.follows_up else _BY_QUERY[type(first)](queries, rule, limits)


def insists(query: bytes, reply: bytes, top: int) -> bool:
    """Whether a reply must have a unit at a price of `top` or more."""
    asked = decoder(*QUERIES)(query)
    prices = [asked.clock] if isinstance(asked, RangeQuote) else getattr(asked, "prices", ())
    if all(price < top for (price,) in prices):
        return False
    try:
        pieces = decoder(asked.reply)(reply).bid_for(asked)
    except MalformedError:
        return False
    return any(price >= top and piece.lo for (price,), piece in zip(prices, pieces, strict=False))


def _on_lines(queries: Sequence[OpenQuery], rule: Trial, limits: Limits) -> Moves:
    """The least and the most that it wants on each line."""
    market, units, top = limits
    quotes = [cast(Quote, query.message) for query in queries]
    prices = [price for quote in quotes for price in quote.prices]
    partial: list[tuple[list[Piece], list[Observation]]] = [([], [])]
    lines = [line for query in queries for line in cast(LineAsker, query.asker).lines_asked(query)]
    for (price,), line in zip(prices, lines, strict=True):
        sizes = combinations_with_replacement(range(units + 1 if price <= top else 1), 2)
        pieces = [Piece.between(lo, hi) for lo, hi in sizes if price < top or not lo]
        longer = [
            ([*given, piece], [*seen, *(own.demanding(piece) for own in line)])
            for given, seen in partial
            for piece in pieces
        ]
        partial = [own for own in longer if rule.admits(own[1])]

    def replies(pieces: Iterator[Piece]) -> Replies:
        return tuple(
            encode(Report(round=own.round, path=own.path, pieces=tuple(next(pieces) for _ in own.prices)))
            for own in quotes
        )

    def ends(pieces: Sequence[Piece]) -> Sizes:
        return tuple(end for piece in pieces for end in (piece.lo, piece.hi))

    def words(sizes: Sizes) -> str:
        return "; ".join(
            f"{' to '.join(map(market.size_text, sorted({lo, hi})))} at {market.price_text(price)}"
            for lo, hi, price in zip(sizes[::2], sizes[1::2], prices, strict=True)
        )

    sizes_by_move = {replies(iter(given)): ends(given) for given, _ in partial}
    return Moves(sizes_by_move, lambda own: ends([own.demand(price) for price in prices]), words)


def _in_a_range(queries: Sequence[OpenQuery], rule: Trial, limits: Limits) -> Moves:
    """What it keeps beyond the posted price, and beyond the clock price."""
    (query,), (market, units, top) = queries, limits
    quote, ((line,),) = cast(RangeQuote, query.message), cast(LineAsker, query.asker).lines_asked(query)
    held, opening = dict(quote.held).get(0, 0), quote.round == 1
    sizes_by_move: dict[Replies, Sizes] = {}
    for last in range(units + 1 if quote.clock[0] < top + opening else 1):
        goal = Piece.exactly(last)
        if not rule.admits([line.demanding(goal)]):
            continue
        for first in [last] if opening else range(last, held + 1):
            changes = changes_through(quote, [] if opening else [(0, Piece.exactly(first).bundle)], goal.bundle)
            sizes_by_move[(encode(DemandChanges(round=quote.round, changes=changes)),)] = first, last

    def truth(own: Valuation) -> Sizes:
        return (
            (own.demand(quote.clock).hi,) * 2 if opening else (own.demand(quote.posted).lo, own.demand(quote.clock).lo)
        )

    def words(sizes: Sizes) -> str:
        if opening:
            return f"{market.size_text(sizes[1])} at {market.price_text(quote.clock)}"
        ends = zip(sizes, (quote.posted, quote.clock), strict=True)
        return ", ".join(f"{market.size_text(lots)} past {market.price_text(price)}" for lots, price in ends)

    return Moves(sizes_by_move, truth, words)


def _sealed(queries: Sequence[OpenQuery], rule: Trial, limits: Limits) -> Moves:
    """A bid for each unit, best first. One under the reserve stands for none."""
    market, units, top = limits
    none = market.reserve[0] - 1
    levels = [value for value in range(top, none, -1) if market.is_wanted(value)] + [none]

    def reply(values: Sizes) -> Replies:
        bids = tuple(Bid(len(list(run)), ((0, value),)) for value, run in groupby(values) if value > none)
        return (encode(SealedBids(round=1, bids=bids or None)),)

    def truth(own: Valuation) -> Sizes:
        values = [max(value, none) for lots, ((_, value),) in own.ranked() for _ in range(lots)]
        return (*values, *[none] * (units - len(values)))

    def words(values: Sizes) -> str:
        return ", ".join(plain(market.price_amount(value)) for value in values if value > none) or "no bid"

    return Moves({reply(values): values for values in combinations_with_replacement(levels, units)}, truth, words)


_BY_QUERY: dict[type, Callable[[Sequence[OpenQuery], Trial, Limits], Moves]] = {
    Quote: _on_lines,
    RangeQuote: _in_a_range,
    BidRequest: _sealed,
}
