"""Answers the queries for all the best bundles: on lines of unit prices, or at package prices."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from bidders.answering.base import Answerer, Answerers, verbatim, view
from bidders.strategy import Answer, Line
from protocol.bids import Bundle
from protocol.demand import Piece
from protocol.messages import Change, PackageQuote, PackageReport, Quote, Reach, Report, TieQuery, encode

# The encoding of pieces that have passed validation. By identity, since an equal piece could hold 1.0 for 1.
_ENCODED: dict[int, tuple[bytes, Piece]] = {}
_MOST_ENCODED = 4096


class QuoteAnswerer(Answerer):
    query = Quote
    lines: Sequence[Line] = ()

    def answer(self, query: Quote) -> bytes:
        asked = list(map(Line, query.prices, query.offsets or repeat(0)))
        if (drop := query.drop) is None:
            self.lines = asked
        elif not query.retry:
            self.lines = sorted([line for k, line in enumerate(self.lines) if k not in drop] + asked)
        asked = _with_reaches(asked, query.reaches) if query.reaches else asked
        pieces, changes = _flattened(self.strategy.report(view(query, self.lines, asked)))
        partial = self.strategy.names_one_bundle or None
        known = [found[0] for found in map(_ENCODED.get, map(id, pieces)) if found]
        if len(known) == len(pieces) and not (changes or query.retry or partial):
            path = b"" if query.path is None else b'"path":%d,' % query.path
            return b'{"type":"report","round":%d,%b"pieces":[%b]}' % (query.round, path, b",".join(known))
        try:
            report = Report(
                round=query.round, path=query.path, retry=query.retry, pieces=pieces, changes=changes, partial=partial
            )
        except ValidationError:
            return verbatim(query, pieces=pieces, changes=changes, partial=partial)
        if len(_ENCODED) > _MOST_ENCODED:
            _ENCODED.clear()
        for own, valid in zip(pieces, report.pieces, strict=True):
            if id(own) not in _ENCODED and type(own) is Piece:
                _ENCODED[id(own)] = to_json(valid), own
        return encode(report)


class TieAnswerer(Answerer):
    query = TieQuery

    def __init__(self, others: Answerers) -> None:
        super().__init__(others)
        self._quotes: QuoteAnswerer = others[QuoteAnswerer]

    def answer(self, query: TieQuery) -> bytes:
        asked = _with_reaches(list(map(Line, query.prices)), query.reaches)
        seen = view(query, self._quotes.lines, asked)
        pieces, changes = _flattened([self.strategy.ties(line, seen) for line in asked])
        return verbatim(query, pieces=pieces, changes=changes)


class PackageAnswerer(Answerer):
    """The strategy sees one line, with a price for each of its own packages."""

    query = PackageQuote

    def __init__(self, others: Answerers) -> None:
        super().__init__(others)
        self._prices: dict[Bundle, int] = {}

    def answer(self, query: PackageQuote) -> bytes:
        self._prices.update(query.prices)
        market, own = self.strategy.market, self.strategy.reported.packages
        lines = [Line(tuple([self._prices.get(bundle) or market.cost(bundle) for bundle in own]))]
        (answer,) = self.strategy.report(view(query, lines, lines))
        piece = answer.piece if isinstance(answer, Answer) else answer
        named = [good for block in piece for good in block.goods] if isinstance(piece, Piece) else None
        if named is None or any(isinstance(good, float) or good not in range(len(own)) for good in named):
            return verbatim(query, packages=piece)
        packages = tuple([own[good] for good in sorted(set(named))] + [()] * (not piece.lo))
        return encode(PackageReport(round=query.round, retry=query.retry, packages=packages))


def _with_reaches(lines: list[Line], reaches: Sequence[Reach] | None) -> list[Line]:
    by_line = {reach.line: reach for reach in reaches or ()}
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
