"""Checks a report against its quote, and spells it out as observations for the activity rule."""

from collections.abc import Sequence

from auctioneer.asking.well_formed import check_lines, check_piece
from auctioneer.mechanisms.price_paths.economy_groups import Changes, PriceRule, QuotedPrice
from auctioneer.mechanisms.price_paths.price_ranges import MOST_CHANGES, observations_along
from auctioneer.rules.base import Observation
from auctioneer.rules.origins import Origin, marked
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.market import Market
from protocol.messages import Pieces

# A price, one bidder's demand at it, and the changes along its reach.
AnsweredPrice = tuple[QuotedPrice, Piece, Changes | None]


# Twice as fast as calling a named tuple's class, and there are two for each line.
_new = tuple.__new__


class ReportReader:
    def __init__(self, market: Market, rule: PriceRule) -> None:
        self._market = market
        self._rule = rule
        # The pieces said in this round and on this path, each checked and marked once.
        self._origin, self._said = Origin("said", 0), dict[Piece, Piece]()

    def _checked(self, piece: Piece) -> Piece:
        check_piece(piece, len(self._market.goods))
        return self._said.setdefault(piece, marked(piece, self._origin))

    def read(self, asked: Sequence[QuotedPrice], report: Pieces) -> list[AnsweredPrice]:
        check_lines(report.pieces, asked)
        if report.round != self._origin.round or report.path != self._origin.path:
            self._origin, self._said = Origin("said", report.round, report.path), {}
        answers: list[AnsweredPrice] = []
        for line, piece in enumerate(report.pieces):
            said, quoted = self._said.get(piece), asked[line]
            answers.append((quoted, self._checked(piece) if said is None else said, [] if quoted.reach else None))
        for line, step, piece in report.changes or ():
            listed = answers[line][2] if line < len(answers) else None
            if listed is None:
                raise MalformedError(f"a change belongs to line {line}, which has no reach")
            _, ticks = asked[line].reach or ((), 0)
            most = MOST_CHANGES[self._market.kind]
            if not (listed[-1][0] if listed else 0) < step <= ticks or len(listed) == most:
                raise MalformedError(f"list at most {most} changes in order, at steps 1 to {ticks}")
            listed.append((step, self._checked(piece)))
        return answers

    def observations(
        self, bidder: int, round: int, path: int | None, answers: list[AnsweredPrice]
    ) -> list[Observation]:
        seen = []
        for quoted, piece, changes in answers:
            for group in quoted.groups:
                offset = group.offsets.get(bidder)
                if offset is None:
                    continue
                before = None
                if last := group.before_move:
                    before = _new(
                        Observation, (last.round, path, last.price, last.offsets[bidder], last.pieces[bidder], None)
                    )
                seen.append(_new(Observation, (round, path, quoted.price, offset, piece, before)))
                if quoted.reach and changes is not None:
                    seen += observations_along(self._market, seen[-1], quoted.reach, changes, self._rule)
        return seen
