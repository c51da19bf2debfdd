"""Queries for single bundles: which ones a bidder has a use for, and its best on each line, with margins."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from auctioneer.asking.base import Asker, Heard, OpenQuery
from auctioneer.asking.named import NamedBundles
from auctioneer.asking.well_formed import check_goods
from auctioneer.rules.base import Observation
from auctioneer.rules.margins import ClaimObservation
from auctioneer.rules.menu import PackageMenu
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.errors import MalformedError
from protocol.messages import BundleList, BundleQuote, BundleReport

NO_LIST = -1
# New bundles that one line's list may hold in a round.
MOST_NEW = 500


class Request(NamedTuple):
    """Quote these prices for an economy, and ask for lists to this depth."""

    economy: int
    price: Price
    depth: int


class ListAsker(Asker):
    asks_for = "bundles"
    judged = False

    def __init__(self, terms: Terms, heard: Heard, bidders: Mapping[int, NamedBundles]) -> None:
        super().__init__(terms, heard)
        self._bidders = bidders
        self.menus = {bidder: PackageMenu(self.market) for bidder in bidders}

    def read(self, query: OpenQuery, reply: BundleList) -> tuple[list[Observation], Sequence[Bundle]]:
        if () in reply.bundles or len(set(reply.bundles)) < len(reply.bundles):
            raise MalformedError("a list request calls for a list of different bundles, without the empty one")
        for bundle in reply.bundles:
            check_goods(bundle, len(self.market.goods))
        return [], reply.bundles

    def accept(self, query: OpenQuery, reading: Sequence[Bundle]) -> None:
        self._bidders[query.bidder].listed = {bundle: k for k, bundle in enumerate(reading)}
        self.menus[query.bidder].packages += reading


class BundleAsker(Asker):
    """Its replies state values, so no other is nearest to a refused one."""

    asks_for = "bundles"

    def __init__(self, terms: Terms, heard: Heard, bidders: Mapping[int, NamedBundles]) -> None:
        super().__init__(terms, heard)
        self._bidders = bidders
        self._last_seen: dict[tuple[int, int], Observation] = {}

    def quote(self, bidder: int, round: int, lines: Mapping[Price, Request]) -> OpenQuery:
        depths, listed = tuple(request.depth for request in lines.values()), self._bidders[bidder].listed is not None
        deep: dict[str, Any] = {"depths": depths, "most": MOST_NEW} if max(depths) != NO_LIST else {}
        return self.ask(bidder, BundleQuote(round=round, prices=tuple(lines), listed=listed or None, **deep), lines)

    def read(self, query: OpenQuery, reply: BundleReport) -> tuple[list[Observation], Any]:
        named, lines = self._bidders[query.bidder], query.context
        claims = named.read([(line, request.depth) for line, request in lines.items()], MOST_NEW, reply.answers)
        seen: list[Observation] = []
        for (line, request), claim in zip(lines.items(), claims, strict=True):
            if named.listed is None:
                price, piece = tuple(map(int.__add__, request.price, self.market.reserve)), Piece.of(claim.best)
            else:
                price, piece = line, Piece.of([(named.listed[claim.best], 1)] if claim.best else [])
            before = self._last_seen.get((query.bidder, request.economy))
            seen.append(observation := ClaimObservation(reply.round, None, price, 0, piece, before))
            observation.claim = claim
        return seen, seen

    def accept(self, query: OpenQuery, reading: Sequence[ClaimObservation]) -> None:
        named = self._bidders[query.bidder]
        named.accept(list(query.context), [seen.claim for seen in reading])
        for request, seen in zip(query.context.values(), reading, strict=True):
            self._last_seen[query.bidder, request.economy] = Observation(*seen[:-1])
            self.heard.answers += 1
            self.heard.side_answers += request.economy != 0
        # Margins give only the differences between values, until the empty bundle is named.
        if (nothing := named.values.get(())) is not None:
            newly = [bundle for seen in reading for bundle in seen.claim.new]
            bundles = filter(None, named.values if () in newly else newly)
            values = tuple((bundle, named.values[bundle] - nothing + self.market.cost(bundle)) for bundle in bundles)
            self.heard.revealed[query.bidder].state([(1, values)])
