"""Keeps a price path exact for a bidder that names one best bundle, by asking for its ties only when its demand jumps.

A line pivots on the known bundle that the move hurts least. If the bidder then names that bundle, or one known to tie
with it, the pivot was exact. Otherwise an untold tie may have been the cheaper pivot. So the bidder is asked for all
its best bundles at both prices, and the offset is put right. Economies are judged on all that is known at a price.
"""

from collections import deque
from collections.abc import Sequence

from auctioneer.clearing.flows import contains
from auctioneer.mechanisms.price_paths.economy_groups import Changes, EconomyGroup, PriceRule, QuotedPrice
from auctioneer.mechanisms.price_paths.price_ranges import observations_along
from auctioneer.mechanisms.price_paths.reports import AnsweredPrice
from auctioneer.rules.base import NamedBundle, Observation, TieAnswer
from auctioneer.rules.origins import Origin, marked
from protocol.demand import Piece, Price, shifted
from protocol.market import Market

# How many of the latest whole answers are tried for ties that still hold.
_RECENT = 64


class KnownTies:
    """What one such bidder has told of its ties."""

    def __init__(self, market: Market, rule: PriceRule, bidder: int) -> None:
        self._market = market
        self._rule = rule
        self._bidder = bidder
        self._whole: dict[Price, Piece] = {}
        self._recent: deque[tuple[Price, Piece]] = deque(maxlen=_RECENT)

    def _still_best(self, piece: Piece, old: Price, new: Price) -> Piece:
        """Of the bundles that tied at the old price, the best at the new one."""
        return piece.cheapest(self._market.by_good(list(map(int.__sub__, new, old))))

    def _holds(self, piece: Piece, named: Piece) -> bool:
        return piece == named or contains(piece, named, len(self._market.goods))

    def _groups(self, quoted: QuotedPrice) -> list[EconomyGroup]:
        return [group for group in quoted.open if self._bidder in group.offsets]

    def _known(self, quoted: QuotedPrice, named: Piece, changes: Changes | None) -> Piece | None:
        """The bundles known to be as good as the one named, or None if its demand jumped on the way or in the reach."""
        price = quoted.price
        moved = [group.before_move for group in self._groups(quoted) if group.before_move]
        expected = [self._still_best(before.pieces[self._bidder], before.price, price) for before in moved]
        expected += [self._whole[price]] if price in self._whole else []
        if changes or not all(self._holds(piece, named) for piece in expected):
            return None
        if (known := self._whole.get(price)) is None:
            earlier = {self._still_best(piece, old, price) for old, piece in self._recent}
            expected += sorted(piece for piece in earlier if self._holds(piece, named))
            known = max(
                [named, *expected], key=lambda own: sum(len(goods) + optional - 1 for _, goods, optional in own)
            )
        onward = self._still_best(known, price, shifted(price, quoted.reach[0], 1)) if quoted.reach else known
        return known if self._holds(onward, named) else None

    def to_ask(self, answers: Sequence[AnsweredPrice]) -> list[QuotedPrice]:
        """The prices at which to ask for ties: each whose answer jumped, with its reach, and those it came from."""
        jumped = [answer[0] for answer in answers if self._groups(answer[0]) and self._known(*answer) is None]
        before = {group.before_move.price for quoted in jumped for group in self._groups(quoted) if group.before_move}
        unknown = before - self._whole.keys() - {quoted.price for quoted in jumped}
        return [QuotedPrice(price, {}, [], [], None, False) for price in sorted(unknown)] + jumped

    def read(
        self, round: int, path: int | None, named: Sequence[AnsweredPrice], ties: Sequence[AnsweredPrice]
    ) -> tuple[list[Observation], list[AnsweredPrice], list[tuple[EconomyGroup, int]]]:
        """What the rule sees, all that is known at each price, and the offsets to put right. Nothing is kept yet."""
        bidder, market, rule = self._bidder, self._market, self._rule
        whole = {quoted.price: piece for quoted, piece, _ in ties}
        jumped = {answer[0].price: answer for answer in ties if answer[0].groups}
        known = [answer for answer in ties if not answer[0].groups]
        seen: list[Observation] = []
        offsets = []
        for quoted, bundle, changes in named:
            price, asked = quoted.price, jumped.get(quoted.price)
            for group in (group for group in quoted.groups if bidder in group.offsets):
                offset, before, whole_before = group.offsets[bidder], None, None
                if last := group.before_move:
                    before = Observation(last.round, path, last.price, last.offsets[bidder], last.pieces[bidder])
                if asked and last and last.move:
                    piece = whole[last.price] if last.price in whole else self._whole[last.price]
                    seen.append(whole_before := TieAnswer(round, path, last.price, last.offsets[bidder], piece))
                    offsets.append((group, offset := rule.pivot(last.offsets[bidder], piece, last.move)))
                if asked:
                    seen.append(TieAnswer(round, path, price, offset, asked[1], whole_before))
                    if quoted.reach:
                        along = observations_along(market, seen[-1], quoted.reach, asked[2] or [], rule)
                        seen += [TieAnswer(*step) for step in along]
                seen.append(NamedBundle(round, path, price, offset, bundle, before))
                if quoted.reach and not asked and changes is not None and self._groups(quoted):
                    seen += [
                        NamedBundle(*step) for step in observations_along(market, seen[-1], quoted.reach, [], rule)
                    ]
            known.append(asked or self._carried(quoted, bundle, Origin("implied", round, path)))
        return seen, known, offsets

    def _carried(self, quoted: QuotedPrice, named: Piece, origin: Origin) -> AnsweredPrice:
        if (known := self._known(quoted, named, None)) is not None:
            known = marked(known, origin)
        if known is None or not quoted.reach:
            return quoted, named if known is None else known, None
        onward = self._still_best(known, quoted.price, shifted(quoted.price, quoted.reach[0], 1))
        return quoted, known, [(1, marked(onward, origin))] * (onward != known)

    def keep(self, ties: Sequence[AnsweredPrice]) -> None:
        for quoted, piece, changes in ties:
            along = [
                (shifted(quoted.price, quoted.reach[0], step), then) for step, then in changes or () if quoted.reach
            ]
            for price, whole in [(quoted.price, piece), *along]:
                self._whole[price] = whole
                if not whole.is_one_bundle:
                    self._recent.append((price, whole))
