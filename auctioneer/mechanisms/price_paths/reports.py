"""Checks a report against its quote, and spells it out as observations for the activity rule."""

from collections.abc import Sequence

from auctioneer.asking.well_formed import check_piece, check_pieces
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


class ReportReader:
    def __init__(self, market: Market, rule: PriceRule) -> None:
        self._market = market
        self._rule = rule

    def read(self, asked: Sequence[QuotedPrice], report: Pieces) -> list[AnsweredPrice]:
        goods, most = len(self._market.goods), MOST_CHANGES[self._market.kind]
        check_pieces(report.pieces, len(asked), goods)
        answers: list[AnsweredPrice] = []
        origin = Origin("said", report.round, report.path)
        for line, piece in enumerate(report.pieces):
            answers.append((asked[line], marked(piece, origin), [] if asked[line].reach else None))
        for line, step, piece in report.changes or ():
            listed = answers[line][2] if line < len(answers) else None
            if listed is None:
                raise MalformedError(f"a change belongs to line {line}, which has no reach")
            _, ticks = asked[line].reach or ((), 0)
            if not (listed[-1][0] if listed else 0) < step <= ticks or len(listed) == most:
                raise MalformedError(f"list at most {most} changes in order, at steps 1 to {ticks}")
            check_piece(piece, goods)
            listed.append((step, marked(piece, origin)))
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
                if before_move := group.before_move:
                    before = Observation(
                        before_move.round,
                        path,
                        before_move.price,
                        before_move.offsets[bidder],
                        before_move.pieces[bidder],
                    )
                seen.append(Observation(round, path, quoted.price, offset, piece, before))
                if quoted.reach and changes is not None:
                    seen += observations_along(self._market, seen[-1], quoted.reach, changes, self._rule)
        return seen
