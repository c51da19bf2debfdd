"""A bidder's side of the ascending clock. It turns a strategy's demand into changes within a round."""

from collections import Counter

from bidders.strategy import Answer, Envelope, Line, Strategy, changes_between
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.demand_changes import towards
from protocol.messages import DemandChange, RangeQuote


def demand_changes(strategy: Strategy, quote: RangeQuote) -> tuple[DemandChange, ...]:
    """All prices are taken to rise together. The answer at the clock prices says where each demand ends."""
    spans = list(map(int.__sub__, quote.clock, quote.posted))
    steps, lines = max(spans), [Line(quote.clock)]
    envelope = Envelope(quote.round, None, quote.retry or 0, lines, lines)

    def price_at(step: int) -> Price:
        return tuple([low + span * step // steps for low, span in zip(quote.posted, spans, strict=True)])

    def at(step: int) -> Piece:
        return strategy.demand(price_at(step), envelope)

    def earliest(step: int, bundle: Bundle) -> int:
        """One that names a single bundle may keep it through a tie. To leave it a tick later would be to overbid."""
        if step and strategy.names_one_bundle and strategy.seat.edition > 1:
            return step - (_one_bundle(strategy.ties(Line(price_at(step - 1)), envelope).piece, quote.held) == bundle)
        return step

    (answer,) = strategy.report(envelope)
    goal = _one_bundle(answer.piece if isinstance(answer, Answer) else answer, quote.held)
    changes = []
    if steps:
        first = at(0)
        for step, piece in ((0, first), *changes_between(at, 0, first, steps, at(steps))):
            bundle = _one_bundle(piece, quote.held)
            price, units = price_at(earliest(step, bundle)), dict(bundle)
            changes += [DemandChange(good, price[good], units.get(good, 0)) for good, _ in {*quote.held, *goal}]
    return towards(quote.held, changes, goal, quote.clock)


def _one_bundle(piece: Piece, held: Bundle) -> Bundle:
    """It drops what leaves it nothing, and otherwise stays with the goods that it holds."""
    spare, chosen = Counter(dict(held)), Counter[int]()
    for quantity, goods, _ in sorted((block for block in piece if not block.optional), key=lambda own: len(own.goods)):
        for good in goods:
            kept = min(quantity, spare[good])
            spare[good] -= kept
            chosen[good] += kept
            quantity -= kept
        chosen[goods[0]] += quantity
    return tuple(sorted((+chosen).items()))
