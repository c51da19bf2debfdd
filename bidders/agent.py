"""The shell around a strategy: decodes queries, keeps the envelope, drops copies and encodes replies."""

import json
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from pydantic import ValidationError

from bidders.naming import BundleNamer
from bidders.range_bids import demand_changes
from bidders.ranking import BundlePrices
from bidders.strategies import strategy_class
from bidders.strategies.first_edition import FIRST_EDITION
from bidders.strategy import Answer, Envelope, Line, Seat, Supplementary
from protocol.bids import Bundle, cost_of
from protocol.demand import Piece
from protocol.messages import (
    BidRequest,
    Change,
    ItemQuote,
    Numbered,
    PackageQuote,
    PackageReport,
    Quote,
    Reach,
    Report,
    SealedBids,
    SupplementaryRequest,
    TieQuery,
    decode_for_bidder,
    encode,
)
from protocol.plugins import blame


class Agent:
    """A bidder. Its replies depend on its seat and the queries it has seen, so replaying those restores it."""

    def __init__(self, seat: Seat) -> None:
        self._plugin = seat.strategy
        try:
            chosen = strategy_class(seat.strategy)
            chosen = FIRST_EDITION.get(chosen, chosen) if seat.edition == 1 else chosen
            self.strategy = chosen(seat, seat.strategy.settings)
        except (Exception, SystemExit) as error:
            raise blame(self._plugin, error) from None
        self._lines: Sequence[Line] = ()
        self._package_prices: dict[Bundle, int] = {}
        self._clock_bundle: Bundle = ()
        # By path: the round and retry of the latest query, and the reply to it.
        self._latest: dict[int | None, tuple[tuple[int, int, bool], bytes]] = {}

    @cached_property
    def _namer(self) -> BundleNamer:
        return BundleNamer(self.strategy)

    def receive(self, data: bytes) -> bytes | None:
        query = decode_for_bidder(data)
        if query.type == "award":
            return None
        number = (query.round, query.retry or 0, query.type == "tie_query")
        latest = self._latest.get(query.path)
        if latest and number <= latest[0]:
            return latest[1] if number == latest[0] else None
        try:
            if query.type == "quote":
                reply = self._report(query)
            elif query.type == "tie_query":
                reply = self._report_ties(query)
            elif query.type == "bundle_quote":
                reply = encode(self._namer.report(query))
            elif query.type == "list_request":
                reply = encode(self._namer.list_bundles(query))
            elif query.type == "item_quote":
                reply = self._bid_bundle(query)
            elif query.type == "supplementary_request":
                reply = self._supplement(query)
            elif query.type == "range_quote":
                reply = _verbatim("demand_changes", query, changes=demand_changes(self.strategy, query))
            else:
                reply = self._bid(query) if query.type == "bid_request" else self._report_packages(query)
        except (Exception, SystemExit) as error:
            raise blame(self._plugin, error) from None
        self._latest[query.path] = number, reply
        return reply

    def _report(self, quote: Quote) -> bytes:
        offsets = quote.offsets
        asked = [Line(price, offsets[k] if offsets else 0) for k, price in enumerate(quote.prices)]
        if quote.drop is None:
            self._lines = asked
        elif not quote.retry:
            self._lines = sorted([line for k, line in enumerate(self._lines) if k not in quote.drop] + asked)
        envelope = Envelope(quote.round, quote.path, quote.retry or 0, self._lines, _with_reaches(asked, quote.reaches))
        pieces, changes = _flattened(self.strategy.report(envelope))
        one_bundle = self.strategy.names_one_bundle or None
        try:
            return encode(
                Report(
                    round=quote.round,
                    path=quote.path,
                    retry=quote.retry,
                    pieces=pieces,
                    changes=changes,
                    partial=one_bundle,
                )
            )
        except ValidationError:
            return _verbatim("report", quote, pieces=pieces, changes=changes, partial=one_bundle)

    def _report_ties(self, query: TieQuery) -> bytes:
        asked = _with_reaches(list(map(Line, query.prices)), query.reaches)
        envelope = Envelope(query.round, query.path, query.retry or 0, self._lines, asked)
        pieces, changes = _flattened([self.strategy.ties(line, envelope) for line in asked])
        return _verbatim("tie_report", query, pieces=pieces, changes=changes)

    def _report_packages(self, quote: PackageQuote) -> bytes:
        self._package_prices.update(quote.prices)
        market, own = self.strategy.market, self.strategy.reported.packages
        lines = [Line(tuple([self._package_prices.get(bundle) or market.cost(bundle) for bundle in own]))]
        (answer,) = self.strategy.report(Envelope(quote.round, None, quote.retry or 0, lines, lines))
        piece = answer.piece if isinstance(answer, Answer) else answer
        if not isinstance(piece, Piece) or any(good not in range(len(own)) for block in piece for good in block.goods):
            return _verbatim("package_report", quote, packages=piece)
        named = sorted({good for block in piece for good in block.goods})
        packages = tuple([own[good] for good in named] + [()] * (not piece.lo))
        return encode(PackageReport(round=quote.round, retry=quote.retry, packages=packages))

    def _bid_bundle(self, quote: ItemQuote) -> bytes:
        line = BundlePrices(partial(cost_of, prices=quote.prices), quote.prices, -1, 1, [self._clock_bundle])
        ranking = self.strategy.rank(line, Envelope(quote.round, None, quote.retry or 0, (), ()))
        self._clock_bundle = ranking.bundles[0][0]
        return _verbatim("bundle_bid", quote, bundle=self._clock_bundle)

    def _supplement(self, request: SupplementaryRequest) -> bytes:
        caps = request.caps
        round = Supplementary(caps.choices[-1].prices, request.bundles, request.most, caps, request.unsold)
        return _verbatim("sealed_bids", request, packages=list(self.strategy.supplement(round).items()))

    def _bid(self, request: BidRequest) -> bytes:
        bids, packages = self.strategy.reported.offer
        return encode(
            SealedBids(round=request.round, retry=request.retry, bids=bids or None, packages=tuple(packages) or None)
        )


def _with_reaches(lines: list[Line], reaches: Sequence[Reach] | None) -> list[Line]:
    if not reaches:
        return lines
    by_line = {reach.line: reach for reach in reaches}
    return [line._replace(reach=by_line.get(k)) for k, line in enumerate(lines)]


def _flattened(answers: Sequence[Answer]) -> tuple[tuple[Any, ...], tuple[Change, ...] | None]:
    """The pieces, and all the changes. A bare piece stands for an answer with none."""
    pieces: list[Any] = []
    changes = []
    for line, answer in enumerate(answers):
        piece, listed = answer if type(answer) is Answer else (answer, ())
        pieces.append(piece)
        for step, changed in listed:
            changes.append(Change(line, step, changed))
    return tuple(pieces), tuple(changes) or None


def _verbatim(kind: str, query: Numbered, **content: Any) -> bytes:
    """What a strategy says goes out even if it is no valid reply. Refusing it is the auctioneer's job."""
    fields = {"type": kind, "round": query.round, "path": query.path, "retry": query.retry} | content
    given = {key: value for key, value in fields.items() if value is not None}
    return json.dumps(given, separators=(",", ":"), default=_plain, skipkeys=True).encode()


def _plain(value: Any) -> object:
    """numpy's numbers are numbers; anything else is named by its type."""
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__
