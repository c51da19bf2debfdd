"""A strategy as a participant. Each kind of query has an answerer, which turns what the strategy says into a reply."""

from bidders.answering.base import Answerer, Answerers
from bidders.answering.bundles import BundleAnswerer, ItemAnswerer, ListAnswerer
from bidders.answering.demand import PackageAnswerer, QuoteAnswerer, TieAnswerer
from bidders.answering.ranges import RangeAnswerer
from bidders.answering.sealed_bids import BidAnswerer, SupplementaryAnswerer
from bidders.participant import Participant, Seat
from bidders.strategies import strategy_of
from protocol.messages import Query
from protocol.plugins import blame

__all__ = ["QUERIES", "StrategyPlayer"]

QUERIES: dict[type[Query], type[Answerer]] = {
    answerer.query: answerer
    for family in (
        (QuoteAnswerer, TieAnswerer, PackageAnswerer, RangeAnswerer),
        (ListAnswerer, BundleAnswerer, ItemAnswerer, BidAnswerer, SupplementaryAnswerer),
    )
    for answerer in family
}


class StrategyPlayer(Participant):
    repeatable = True

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._answerers = Answerers(strategy_of(seat))

    def answer(self, query: Query) -> bytes:
        try:
            answerer: Answerer = self._answerers[QUERIES[type(query)]]
            return answerer.answer(query)
        except (Exception, SystemExit) as error:
            raise blame(self.seat.strategy, error) from None
