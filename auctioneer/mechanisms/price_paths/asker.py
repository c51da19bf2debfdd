"""Takes the replies to quotes along price paths, and follows up a partial one with a query about ties."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from auctioneer.asking.base import Asker, Heard, LineAsker, OpenQuery
from auctioneer.holding import LineBid, Refused
from auctioneer.mechanisms.price_paths.delta_quotes import DeltaQuotes
from auctioneer.mechanisms.price_paths.economy_groups import EconomyGroup, PriceRule, QuotedPrice
from auctioneer.mechanisms.price_paths.price_ranges import reaches_of
from auctioneer.mechanisms.price_paths.reports import AnsweredPrice, ReportReader
from auctioneer.mechanisms.price_paths.ties import KnownTies
from auctioneer.rules.base import NamedBundle, Observation
from auctioneer.terms import Terms
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.messages import Pieces, Report, TieQuery, TieReport


class Reading(NamedTuple):
    """All that is `known` of a bidder's demand, from the answers `given` and any about its `ties`.

    `offsets` holds those that the ties show to need putting right, and `ends` the reaches that a held bid cuts short.
    """

    known: Sequence[AnsweredPrice]
    given: Sequence[AnsweredPrice]
    ties: Sequence[AnsweredPrice] = ()
    offsets: Sequence[tuple[EconomyGroup, int]] = ()
    ends: Sequence[tuple[QuotedPrice, int]] = ()


class PathAsker(LineAsker):
    """A quote's context is its `QuotedPrice`s, and the answers go to the economies that stand at those."""

    def __init__(self, terms: Terms, heard: Heard, rule: PriceRule) -> None:
        super().__init__(terms, heard)
        self.quotes = DeltaQuotes(terms)
        self._rule = rule
        self._reader = ReportReader(terms.market, rule)
        self._tie_asker = TieAsker(terms, heard, self._reader)
        self._partial: dict[int, bool] = {}
        self._ties: dict[int, KnownTies] = {}

    def read(self, query: OpenQuery, reply: Report) -> tuple[list[Observation], Reading] | OpenQuery:
        bidder, named, partial = query.bidder, self._reader.read(query.context, reply), bool(reply.partial)
        if partial != self._partial.setdefault(bidder, partial):
            raise MalformedError("either all of a bidder's reports are partial, or none is")
        if partial and not all(piece.is_one_bundle for _, piece, _ in named):
            raise MalformedError("a partial report names one bundle on each line")
        named += self.quotes.still_answered.get(bidder, ())
        if not partial:
            return self._reader.observations(bidder, reply.round, reply.path, named), Reading(named, named)
        ties = self._ties.setdefault(bidder, KnownTies(self.market, self._rule, bidder))
        if not (jumped := ties.to_ask(named)):
            return _with_ties(ties, reply, named, [])
        prices, reaches = tuple(quoted.price for quoted in jumped), reaches_of(self.market, jumped)
        further = TieQuery(round=reply.round, path=reply.path, retry=reply.retry, prices=prices, reaches=reaches)
        return self._tie_asker.ask(bidder, further, (jumped, ties, named), query.stream, follows=query)

    def lines_asked(self, query: OpenQuery) -> list[list[Observation]]:
        bidder, asked = query.bidder, query.message
        return [
            self._reader.observations(bidder, asked.round, asked.path, [(own, Piece(), None)]) for own in query.context
        ]

    def refused(self, query: OpenQuery, reply: Report) -> Refused:
        """A held bid is taken for the bidder's whole demand, so no query about ties follows it."""
        bidder = query.bidder
        answers = self._reader.read(query.context, reply) + self.quotes.still_answered.get(bidder, [])
        prices = [quoted for quoted, _, _ in answers]
        lines = [
            LineBid(piece, tuple(changes or ()), quoted.reach[1] if quoted.reach and changes is not None else 0)
            for quoted, piece, changes in answers
        ]

        def observe(line: int, bid: LineBid) -> list[Observation]:
            quoted = prices[line]
            shorter = replace(quoted, reach=(quoted.reach[0], bid.ticks) if quoted.reach and bid.ticks else None)
            seen = self._reader.observations(bidder, reply.round, reply.path, [(shorter, bid.piece, [*bid.changes])])
            return [NamedBundle(*own) for own in seen] if self._partial[bidder] else seen

        def replaced(line: int, piece: Piece) -> LineBid:
            """It stands along the reach until the bidder's own demand changes."""
            if (reach := prices[line].reach) is None:
                return LineBid(piece)
            onward = piece.cheapest(self.market.by_good(reach[0]))
            ticks = min([lines[line].ticks, *(step - 1 for step, _ in lines[line].changes)])
            return LineBid(piece, ((1, onward),) * (onward != piece), ticks)

        def reading(held: Sequence[LineBid]) -> Reading:
            known = [(quoted, bid.piece, [*bid.changes]) for quoted, bid in zip(prices, held, strict=True)]
            return Reading(known, known, ends=[(quoted, bid.ticks) for quoted, bid in zip(prices, held, strict=True)])

        return Refused(lines, observe, reading, replaced, one_bundle=self._partial[bidder])

    def accept(self, query: OpenQuery, reading: Reading) -> None:
        bidder = query.bidder
        for quoted, piece, changes in reading.known:
            for group in quoted.open:
                if bidder in group.offsets:
                    group.pieces[bidder] = piece
                    if changes:
                        group.changes[bidder] = changes
        for quoted, ticks in reading.ends:
            for group in quoted.open:
                if group.reach and bidder in group.offsets and ticks < group.reach[1]:
                    group.reach = (group.reach[0], ticks) if ticks else None
        self.quotes.remember(bidder, reading.given)
        for quoted in query.context:
            self.heard.answers += 1
            self.heard.side_answers += not quoted.main
        if reading.ties:
            self._ties[bidder].keep(reading.ties)
            self.heard.answers += len(reading.ties)
            self.heard.side_answers += 0 if any(quoted.main for quoted, _, _ in reading.ties) else len(reading.ties)
            for group, offset in reading.offsets:
                group.offsets[bidder] = offset


class TieAsker(Asker):
    """Its reply completes the report that it follows, and is accepted or replaced as part of that."""

    def __init__(self, terms: Terms, heard: Heard, reader: ReportReader) -> None:
        super().__init__(terms, heard)
        self._reader = reader

    def read(self, query: OpenQuery, reply: TieReport) -> tuple[list[Observation], Reading]:
        jumped, ties, named = query.context
        return _with_ties(ties, reply, named, self._reader.read(jumped, reply))

    def accept(self, query: OpenQuery, reading: Reading) -> None:
        assert query.follows
        query.follows.asker.accept(query.follows, reading)


def _with_ties(
    ties: KnownTies, reply: Pieces, named: list[AnsweredPrice], told: list[AnsweredPrice]
) -> tuple[list[Observation], Reading]:
    seen, known, offsets = ties.read(reply.round, reply.path, named, told)
    return seen, Reading(known, named, told, offsets)
