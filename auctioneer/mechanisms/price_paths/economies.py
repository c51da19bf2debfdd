"""A set of economies on their way to clearing."""

from collections.abc import Iterable, Iterator, Mapping

from auctioneer.mechanisms.base import Trace
from auctioneer.mechanisms.price_paths.economy_groups import EconomyGroup, PriceRule, QuotedPrice, lowest_offsets
from auctioneer.mechanisms.price_paths.price_ranges import moved_along, next_reach, stops
from auctioneer.terms import Terms
from protocol.demand import Piece, Price


class EconomySet:
    def __init__(
        self, terms: Terms, rule: PriceRule, economies: Iterable[int], start: Price, trace: Trace | None
    ) -> None:
        self._terms = terms
        self._rule = rule
        self._trace = trace
        self._round = 1
        # Each bidder's demand where the main economy was last judged, if it is one of these.
        self.main_pieces: Mapping[int, Piece] | None = None
        # The most ticks that a round has covered.
        self.widest = terms.increment
        self.groups = [EconomyGroup(list(economies), start, dict.fromkeys(terms.bidders, 0))]
        self._clear_empty()

    @property
    def is_open(self) -> bool:
        return not all(group.cleared for group in self.groups)

    def prices_to_quote(self, round: int) -> list[QuotedPrice]:
        """This round's prices in rising order. The open economies now wait for new answers."""
        self._round = round
        by_price: dict[Price, list[EconomyGroup]] = {}
        for group in self.groups:
            by_price.setdefault(group.price, []).append(group)
        prices = []
        for price, groups in sorted(by_price.items()):
            moving = [group for group in groups if not group.cleared]
            reach = next(filter(None, (next_reach(self._terms, group) for group in moving)), None)
            self.widest = max(self.widest, reach[1] + 1 if reach else 0)
            for group in moving:
                group.reach, group.pieces, group.changes = reach, {}, {}
            main = any(group.economies[0] == 0 for group in groups)
            prices.append(QuotedPrice(price, lowest_offsets(groups), groups, moving, reach, main))
        return prices

    def advance(self, round: int, one_at_a_time: bool) -> None:
        """Judge the economies that have all their answers, and move those that have not cleared, or the first."""
        due = [group for group in self.groups if not group.cleared and group.answered]
        verdicts = [(group, move, economies) for group in due for move, economies in self._judge(round, group)]
        self.groups = [group for group in self.groups if group not in due]
        first = min((economies[0] for _, move, economies in verdicts if move), default=None)
        for group, move, economies in verdicts:
            if move and one_at_a_time:
                if waiting := [economy for economy in economies if economy != first]:
                    self.groups.append(group.staying(waiting, cleared=False))
                economies = [economy for economy in economies if economy == first]
            if economies:
                self._move(round, group, move, economies)
        self.groups.sort(key=lambda group: group.economies[0])

    def _judge(self, round: int, group: EconomyGroup) -> Iterator[tuple[Price | None, list[int]]]:
        if group.economies[0] == 0:
            self.main_pieces = group.pieces
        for move, economies in self._rule.judge(group.price, group.pieces, group.economies).items():
            if self._trace is not None:
                self._trace.append(group.judged(round, economies, move))
            yield move, economies

    def _move(self, round: int, group: EconomyGroup, move: Price | None, economies: list[int]) -> None:
        if move is None:
            self._keep_cleared(group.staying(economies, cleared=True))
        elif group.reach is None or group.reach[0] != move:
            self.groups.append(group.moved(round, economies, move, self._rule))
        else:
            for step, stopped in stops(self._terms.market, group, economies, self._rule):
                there = moved_along(group, stopped, move, step, self._rule)
                for onward, those in self._judge(round, there):
                    self._move(round, there, onward, those)

    def _keep_cleared(self, new: EconomyGroup) -> None:
        if not any(group.cleared and group.price == new.price and group.try_merging(new) for group in self.groups):
            self.groups.append(new)

    def exclude(self, bidder: int) -> None:
        """Drop the bidder and the economy without it. Every other economy is judged again, cleared or not."""
        for group in self.groups:
            group.economies = [economy for economy in group.economies if economy != bidder]
            group.drop(bidder)
            group.drop_left_out_bidder()
            group.cleared = False
        self.groups = [group for group in self.groups if group.economies]
        self._clear_empty()

    def branch(self, economies: list[int]) -> None:
        """Start these economies where the main one stands, with its answers."""
        self.groups.append(self.groups[0].staying(economies, cleared=False))
        self._clear_empty()

    def _clear_empty(self) -> None:
        """An economy with no bidder clears at the reserve at once."""
        for group in list(self.groups):
            if len(group.offsets) > 1:
                continue
            if empty := [economy for economy in group.economies if not group.offsets.keys() - {economy}]:
                group.economies = [economy for economy in group.economies if economy not in empty]
                self.groups.append(EconomyGroup(empty, self._terms.market.reserve, {}, cleared=True))
                if self._trace is not None:
                    self._trace.append(self.groups[-1].judged(self._round, empty, None))
        self.groups = [group for group in self.groups if group.economies]
