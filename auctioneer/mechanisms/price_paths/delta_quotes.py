"""Sends a bidder only the lines of its envelope that changed. Its answers to the others still stand."""

from collections.abc import Sequence

from auctioneer.mechanisms.price_paths.economy_groups import QuotedPrice
from auctioneer.mechanisms.price_paths.price_ranges import reaches_of
from auctioneer.mechanisms.price_paths.reports import AnsweredPrice
from auctioneer.terms import Terms
from protocol.demand import Piece, Price
from protocol.messages import Quote


class DeltaQuotes:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        # What each bidder holds from earlier rounds: its offsets in order of price, and its answers there.
        self._offsets: dict[int, dict[Price, int]] = {}
        self._pieces: dict[int, dict[Price, Piece]] = {}
        # The answers that this round's open economies take over from earlier rounds.
        self.still_answered: dict[int, list[AnsweredPrice]] = {}

    def quote(self, bidder: int, round: int, envelope: Sequence[QuotedPrice]) -> tuple[Quote, list[QuotedPrice]]:
        """The quote, and the prices that it asks about."""
        held, whole = self._offsets.get(bidder, {}), self._terms.quotes == "full"
        lines: dict[Price, int] = {}
        asked, prices, offsets = [], [], []
        kept: list[AnsweredPrice] = []
        ranged = False
        for quoted in envelope:
            lines[quoted.price] = offset = quoted.offsets[bidder]
            if whole or quoted.reach or held.get(quoted.price) != offset:
                ranged = ranged or quoted.reach is not None
                asked.append(quoted)
                prices.append(quoted.price)
                offsets.append(offset)
            elif quoted.open:
                kept.append((quoted, self._pieces[bidder][quoted.price], None))
        drop = None
        if len(asked) < len(lines):
            drop = tuple([k for k, price in enumerate(held) if price not in lines or price in prices])
        self._offsets[bidder], self.still_answered[bidder] = lines, kept
        reaches = reaches_of(self._terms.market, asked) if ranged else None
        quote = Quote(round=round, prices=tuple(prices), offsets=tuple(offsets), drop=drop, reaches=reaches)
        return quote, asked

    def remember(self, bidder: int, answers: Sequence[AnsweredPrice]) -> None:
        if (lines := self._offsets.get(bidder)) is None:
            return
        pieces = self._pieces.setdefault(bidder, {})
        for quoted, piece, _ in answers:
            pieces[quoted.price] = piece
        if len(pieces) > 2 * len(lines) + 8:
            self._pieces[bidder] = {price: pieces[price] for price in lines}
