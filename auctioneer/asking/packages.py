"""Asks for all the best packages, at personal prices."""

from collections.abc import Sequence

from auctioneer.asking.base import Heard, OpenQuery, PieceAsker
from auctioneer.asking.well_formed import check_goods
from auctioneer.rules.base import Observation
from auctioneer.rules.menu import PackageMenu
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Block, Piece
from protocol.errors import MalformedError
from protocol.messages import PackageQuote, PackageReport


class PackageAsker(PieceAsker):
    """The auction sets the `markups` over the seller's costs."""

    def __init__(self, terms: Terms, heard: Heard) -> None:
        super().__init__(terms, heard)
        self.menus = {bidder: PackageMenu(self.market) for bidder in terms.bidders}
        self.markups: dict[int, dict[Bundle, int]] = {bidder: {} for bidder in terms.bidders}
        self.demand: dict[int, Sequence[Bundle]] = {}

    def price(self, bidder: int, bundle: Bundle) -> int:
        return self.market.cost(bundle) + self.markups[bidder].get(bundle, 0)

    def quote(self, bidder: int, round: int, changed: Sequence[Bundle], side: bool) -> OpenQuery:
        told = self.markups[bidder] if self.terms.quotes == "full" else changed
        prices = tuple((bundle, self.price(bidder, bundle)) for bundle in told)
        return self.ask(bidder, PackageQuote(round=round, prices=prices), side)

    def observe(self, query: OpenQuery, reply: PackageReport) -> list[Observation]:
        if not reply.packages or len(set(reply.packages)) < len(reply.packages):
            raise MalformedError("list each best package once, and the empty one if winning nothing is best")
        for bundle in reply.packages:
            check_goods(bundle, len(self.market.goods))
        named, markups = self.menus[query.bidder].packages, self.markups[query.bidder]
        named += [bundle for bundle in reply.packages if bundle and bundle not in named]
        options = tuple(k for k, bundle in enumerate(named) if bundle in reply.packages)
        piece = Piece([Block(1, options, () in reply.packages)] if options else [])
        return self.observed(query, [(tuple(markups.get(bundle, 0) for bundle in named), 0, piece)])

    def accept(self, query: OpenQuery, reading: tuple[Sequence[Observation], PackageReport]) -> None:
        super().accept(query, reading)
        ((seen,), reply), named = reading, self.menus[query.bidder].packages
        best = [named[k] for block in seen.piece for k in block.goods] + [()] * (not seen.piece.lo)
        # Unless it was held to others, later quotes keep the bidder's own order.
        self.demand[query.bidder] = reply.packages if set(best) == set(reply.packages) else best
        self.heard.side_answers += query.context
