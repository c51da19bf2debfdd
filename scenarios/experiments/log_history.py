"""A bid log as the observations that an activity rule sees, with its missing rows filled in."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from auctioneer.rules.base import Observation
from auctioneer.rules.menu import Menu
from auctioneer.rules.origins import Origin, marked
from protocol.demand import Piece, Price
from protocol.market import Market
from scenarios.bid_sheets.logs import BidLog
from scenarios.inputs.text import assume, listing


class _Filled(tuple[int, ...]):
    """A round's prices, of which those of the goods `guessed` are not in the log."""

    guessed: frozenset[int]


class _LogMenu(Menu):
    def __init__(self, market: Market, unknown: int) -> None:
        super().__init__(market)
        self._unknown = unknown

    def unit_text(self, price: Price, good: int) -> str:
        if not isinstance(price, _Filled) or good not in price.guessed:
            return super().unit_text(price, good)
        bound = f"{self.market.by_side('at most', 'at least')} {super().unit_text(price, good)}"
        return "?" if price[good] == self._unknown else bound

    def price_text(self, price: Price) -> str:
        if not isinstance(price, _Filled) or not price.guessed:
            return super().price_text(price)
        return f"prices ({', '.join(self.unit_text(price, good) for good in range(len(price)))})"


class LogHistory:
    """Where no one has a row for a good, its price is not known. It is taken as high as it can have been.

    That gives every bidder the best reason to have stayed away from it, so no one is accused on a guess.
    """

    def __init__(self, log: BidLog, market: Market) -> None:
        self._log = log
        self._market = market
        bids = [bid for history in log.bids.values() for bid in history.values()]
        top = max(map(market.price_ticks, {price for bid in bids for price, _ in bid.values()}))
        units = max(sum(quantity for _, quantity in bid.values()) for bid in bids)
        # So high that no circle of choices through it can save money.
        self._unknown = (top + 1) * (units + 1) * (len(log.prices or ()) + 1)
        self.menu = _LogMenu(market, self._unknown)
        self._prices = None if log.prices is None else self._filled()

    def _filled(self) -> Mapping[int, Price]:
        columns, gaps, rounds = [], [], self._log.prices or {}
        known = [
            {round: self._market.price_ticks(prices[good]) for round, prices in rounds.items() if good in prices}
            for good in self._log.goods
        ]
        rising = all(low <= high for own in known for low, high in pairwise(own.values()))
        for good, own in zip(self._log.goods, known, strict=True):
            gaps += [good] * (len(own) < len(rounds))
            column, bound = [], self._unknown
            for round in reversed(rounds):
                column.append(own.get(round, bound))
                bound = column[-1] if rising else bound
            columns.append(column[::-1])
        if gaps:
            taken = "the next price shown, or else " * rising + "one at which no one would bid (?)"
            assume(f"in some rounds no row gives the price of {listing(gaps)}. It was taken to be {taken}.")
        filled = dict(zip(rounds, map(_Filled, zip(*columns, strict=True)), strict=True))
        for round, price in filled.items():
            price.guessed = frozenset(good for good, own in enumerate(known) if round not in own)
        return filled

    def observations(self, bidder: str) -> Iterator[Observation]:
        """Up to the last round in which the bidder has a row."""
        history, numbers = self._log.bids[bidder], self._market.numbers
        prices: Mapping[int, Price] = self._prices or {
            round: tuple(self._market.price_ticks(history[round][good][0]) for good in numbers)
            for round in sorted(history)
        }
        before, last = None, max(history)
        for round in (round for round in prices if round <= last):
            piece = Piece.of(sorted((numbers[good], units) for good, (_, units) in history.get(round, {}).items()))
            piece = piece if round in history else marked(piece, Origin("absent", round))
            seen = Observation(round, None, prices[round], 0, piece, before)
            before = seen._replace(before=None)
            yield seen
