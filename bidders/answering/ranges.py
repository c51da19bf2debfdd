"""Answers a round of the ascending clock. It turns a strategy's demand into changes within a round."""

from collections.abc import Iterable

from bidders.answering.base import Answerer, verbatim, view
from bidders.strategy import Answer, Line, Strategy, changes_between
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.demand_changes import towards
from protocol.messages import DemandChange, RangeQuote


class RangeAnswerer(Answerer):
    query = RangeQuote

    def answer(self, query: RangeQuote) -> bytes:
        return verbatim(query, changes=_demand_changes(self.strategy, query))


def _demand_changes(strategy: Strategy, quote: RangeQuote) -> tuple[DemandChange, ...]:
    """The answer at the clock prices says where each demand ends."""
    steps, lines = steps_in(quote), [Line(quote.clock)]
    seen = view(quote, lines, lines)

    def at(step: int) -> Piece:
        return strategy.demand(price_at(quote, step), seen)

    def dated(step: int, piece: Piece) -> tuple[int, Bundle]:
        """One that names a single bundle may keep it through a tie. To leave it a tick later would be to overbid."""
        bundle = one_bundle(piece, quote.held)
        if step and strategy.names_one_bundle and strategy.seat.edition > 1:
            step -= one_bundle(strategy.ties(Line(price_at(quote, step - 1)), seen).piece, quote.held) == bundle
        return step, bundle

    (answer,) = strategy.report(seen)
    piece = answer.piece if isinstance(answer, Answer) else answer
    goal = wanted(quote, piece) if strategy.seat.edition > 1 else one_bundle(piece, quote.held)
    found = [(0, first := at(0)), *changes_between(at, 0, first, steps, at(steps))] if steps else []
    return changes_through(quote, [dated(*change) for change in found], goal)


def steps_in(quote: RangeQuote) -> int:
    return max(map(int.__sub__, quote.clock, quote.posted))


def price_at(quote: RangeQuote, step: int) -> Price:
    """All prices are taken to rise together, from the posted ones at step 0."""
    steps = steps_in(quote)
    return tuple([low + (high - low) * step // steps for low, high in zip(quote.posted, quote.clock, strict=True)])


def changes_through(quote: RangeQuote, bundles: Iterable[tuple[int, Bundle]], goal: Bundle) -> tuple[DemandChange, ...]:
    """From the bundle held to the goal, by way of these, each wanted from its step on."""
    changes = []
    for step, bundle in bundles:
        price, units = price_at(quote, step), dict(bundle)
        changes += [DemandChange(good, price[good], units.get(good, 0)) for good, _ in {*quote.held, *goal}]
    return towards(quote.held, changes, goal, quote.clock)


def wanted(quote: RangeQuote, piece: Piece) -> Bundle:
    """At the opening prices it also asks for what leaves it nothing, or a unit worth just those would go unsold."""
    opening = quote.round == 1
    return one_bundle(Piece(block._replace(optional=False) for block in piece) if opening else piece, quote.held)


def one_bundle(piece: Piece, held: Bundle) -> Bundle:
    """It drops what leaves it nothing, and otherwise stays with the goods that it holds."""
    return Piece(block for block in piece if not block.optional).nearest(held)
