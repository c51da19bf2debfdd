"""Queries at unit prices that the auction simply states: for whole demand, or for one bundle."""

from collections.abc import Sequence

from auctioneer.asking.base import OpenQuery, PieceAsker
from auctioneer.asking.well_formed import check_goods, check_lines, check_piece
from auctioneer.rules.base import Observation
from protocol.demand import Piece, Price
from protocol.errors import MalformedError
from protocol.messages import BundleBid, ItemQuote, Quote, Report


class QuoteAsker(PieceAsker):
    def quote(self, bidder: int, round: int, lines: Sequence[tuple[Price, int]]) -> OpenQuery:
        prices, offsets = tuple(price for price, _ in lines), tuple(offset for _, offset in lines)
        return self.ask(bidder, Quote(round=round, prices=prices, offsets=offsets), lines)

    def observe(self, query: OpenQuery, reply: Report) -> list[Observation]:
        check_lines(reply.pieces, query.context)
        for piece in reply.pieces:
            check_piece(piece, len(self.market.goods))
        if reply.changes:
            raise MalformedError("no line of this quote has a reach, so no changes belong in the report")
        lines = zip(query.context, reply.pieces, strict=True)
        return self.observed(query, [(price, offset, piece) for (price, offset), piece in lines])


class ItemAsker(PieceAsker):
    asks_for = "bundles"
    one_bundle = True

    def quote(self, bidder: int, round: int, price: Price) -> OpenQuery:
        return self.ask(bidder, ItemQuote(round=round, prices=price), price)

    def observe(self, query: OpenQuery, reply: BundleBid) -> list[Observation]:
        check_goods(reply.bundle, len(self.market.goods))
        return self.observed(query, [(query.context, 0, Piece.of(reply.bundle))])
