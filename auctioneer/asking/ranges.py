"""Asks where demand changes as each price goes from its posted to its clock price."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

from auctioneer.asking.base import Heard, LineAsker, OpenQuery, PieceAsker
from auctioneer.rules.base import Observation
from auctioneer.rules.points import Ledger, UnprocessedBid
from auctioneer.terms import Terms
from protocol.demand import Piece
from protocol.demand_changes import towards
from protocol.errors import MalformedError
from protocol.messages import DemandChange, DemandChanges, RangeQuote


class RangeAsker(PieceAsker, LineAsker):
    one_bundle = True

    def __init__(self, terms: Terms, heard: Heard, ledgers: Mapping[int, Ledger]) -> None:
        super().__init__(terms, heard)
        self._ledgers = ledgers
        self.changes: dict[int, Sequence[DemandChange]] = {}

    def quote(self, bidder: int, quote: RangeQuote) -> OpenQuery:
        return self.ask(bidder, quote, quote)

    def observe(self, query: OpenQuery, reply: DemandChanges) -> list[Observation]:
        posted, clock, wanted = query.context.posted, query.context.clock, Counter(dict(query.context.held))
        if any(first[:2] >= second[:2] for first, second in pairwise(reply.changes)):
            raise MalformedError("list the changes in order of good and price, one at each")
        for good, group in groupby(reply.changes, key=lambda change: change.good):
            changes = list(group)
            if good >= len(clock) or not posted[good] <= changes[0].price <= changes[-1].price <= clock[good]:
                raise MalformedError("a change must name a good, and a price from its posted to its clock price")
            quantities = [wanted[good], *(change.quantity for change in changes)]
            if quantities not in (sorted(set(quantities)), sorted(set(quantities), reverse=True)):
                raise MalformedError("the changes for one good must all lower its demand, or all raise it")
            wanted[good] = quantities[-1]
        return [self.lines_asked(query)[0][0].demanding(Piece.of(sorted(wanted.items())))]

    def lines_asked(self, query: OpenQuery) -> list[list[Observation]]:
        """A rule sees what the bidder asks for at the clock prices."""
        seen = UnprocessedBid(*self.observed(query, [(query.context.clock, 0, Piece())])[0])
        seen.account = self._ledgers[query.bidder].account
        return [[seen]]

    def accept(self, query: OpenQuery, reading: tuple[Sequence[Observation], DemandChanges]) -> None:
        super().accept(query, reading)
        ((seen,), reply), quote = reading, query.context
        changes = self.changes[query.bidder] = towards(quote.held, reply.changes, seen.piece.bundle, quote.clock)
        held, cuts = dict(quote.held), []
        for good, price, quantity in changes:
            cuts.append((held.get(good, 0) - quantity, good, price))
            held[good] = quantity
        # A cut within the round gives a value away, unless it may be half of a switch.
        if all(units > 0 for units, _, _ in cuts):
            premiums = self.market.premiums
            self.heard.revealed[query.bidder].state(
                (units, ((good, price + premiums[good]),)) for units, good, price in cuts if price > quote.posted[good]
            )
