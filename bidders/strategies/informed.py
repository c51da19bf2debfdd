"""Strategies that go by the total demand that the auction discloses."""

from abc import abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Annotated

from pydantic import Field

from bidders.strategies.consistent import Reduction, scaled
from bidders.strategy import Answer, QuoteView, Strategy
from protocol.bids import Bid
from protocol.demand import Price, shifted
from protocol.disclosure import Totals, counted
from protocol.ticks import Quantity, Ratio, Size


class _Informed(Strategy):
    markets = ("shared", "substitutes")
    # A sealed auction tells it nothing, and it bids as it would begin.
    needs_rounds = False

    @classmethod
    def can_name_bundles(cls) -> bool:
        return False


class _Revising(_Informed):
    """Revises its values as it learns, but never so as to change an earlier answer. So its bids fit a valuation."""

    def prepare(self) -> None:
        # The highest price of each supply that it has answered.
        self._answered: Price | None = None

    def report(self, quote: QuoteView) -> Sequence[Answer]:
        prices = [line.price for line in quote.asked] + ([self._answered] if self._answered else [])
        prices += [shifted(own.price, own.reach.direction, own.reach.ticks) for own in quote.asked if own.reach]
        highest = tuple(map(max, zip(*prices, strict=True)))
        if self._answered and quote.total_demand and not quote.path and not quote.retry:
            self._revise(quote.total_demand, self._answered, highest)
        self._answered = highest or None
        return super().report(quote)

    @abstractmethod
    def _revise(self, totals: Totals, answered: Price, highest: Price) -> None:
        """`highest` also covers the prices that it is about to answer."""

    def _best(self, bid: Bid, price: Price) -> tuple[int, int]:
        """What a unit of the bid gains at these prices, and the supply on which it counts."""
        sources, premiums = self.market.sources, self.market.premiums
        gains = [(value - price[sources[good]] - premiums[good], sources[good]) for good, value in bid.values]
        return max(gains, key=lambda pair: pair[0])

    def _held(self, price: Price) -> list[int]:
        return counted(self.market, [self.reported.demand(price)])


def _moved(bid: Bid, units: int, ticks: int) -> Bid:
    return Bid(units, tuple([(good, value + ticks) for good, value in bid.values]))


class Tacit(_Revising):
    """Gives up its share of the excess demand, to end the auction at a low price.

    Its share is its part of the total, rounded up. It cuts its least valuable units, and keeps one. It does so in at
    most `times` rounds, and with `within` only if it is sure that the excess is no larger than that.
    """

    times: Quantity = 1
    within: Size | None = None
    _cuts = 0

    def _revise(self, totals: Totals, answered: Price, highest: Price) -> None:
        held, near = self._held(answered), None if self.within is None else self.market.lots(self.within)
        spare = sum(held) - 1
        due = [
            -(-own * (least - supply) // least)
            if least > supply and (near is None or (most is not None and most - supply <= near))
            else 0
            for own, (least, most), supply in zip(held, totals, self.market.supply, strict=True)
        ]
        if self._cuts == self.times or spare <= 0 or not any(due):
            return
        self._cuts += 1
        bids = []
        for (gain, source), bid in sorted((self._best(bid, answered), bid) for bid in self.reported.bids):
            cut = min(bid.quantity, due[source], spare) if gain > 0 else 0
            due[source], spare = due[source] - cut, spare - cut
            # A tick on, these units leave it nothing.
            bids += [_moved(bid, cut, 1 - gain), _moved(bid, bid.quantity - cut, 0)]
        self.reported = self.reported.with_bids(bids)


class Squeezer(_Revising):
    """Keeps units past their value while the others alone would keep the price rising, to raise what they pay.

    It holds on while the total shows an excess of `margin` units or more without those units, and then lets them go a
    tick on. If its rivals' demand falls by more than the margin first, it wins units at a loss. It never bids over
    `factor` times its highest value, or several squeezers could keep each other in for ever.
    """

    margin: Size = 1
    factor: Annotated[Ratio, Field(ge=1)] = Decimal(2)

    def prepare(self) -> None:
        super().prepare()
        self._true = self.reported
        self._limit = floor(self._true.highest * Fraction(self.factor))

    def _revise(self, totals: Totals, answered: Price, highest: Price) -> None:
        market, bids = self.market, list(self.reported.bids)
        wanted = counted(market, [self._true.demand(highest)])
        margin = -market.lots(-self.margin)
        is_safe = [
            told.least - held + own - supply >= margin
            for told, held, own, supply in zip(totals, self._held(answered), wanted, market.supply, strict=True)
        ]
        for k, bid in enumerate(bids):
            gain, source = self._best(bid, highest)
            if gain <= 0 < self._best(bid, answered)[0] and is_safe[source]:
                bids[k] = _moved(
                    bid, bid.quantity, max(0, min(1 - gain, self._limit - max(own for _, own in bid.values)))
                )
        if bids != list(self.reported.bids):
            self.reported = self.reported.with_bids(bids)


class Trigger(_Informed, Reduction):
    """Starts modestly, as `reduction` does, and punishes if the total shows that the others did not.

    Once it is sure of an excess of over `tolerance` units, it bids `factor` times its values for all its units. Its
    demand may then rise with the price, which the activity rules refuse.
    """

    tolerance: Size = 0
    factor: Annotated[Ratio, Field(ge=1)] = Decimal(1)
    _punishing = False

    def report(self, quote: QuoteView) -> Sequence[Answer]:
        totals = zip(quote.total_demand or (), self.market.supply, strict=False)
        if not self._punishing and any(own.least - supply > self.market.lots(self.tolerance) for own, supply in totals):
            self._punishing, self.reported = True, scaled(self.valuation.within(self.seat.allowance), self.factor)
        return super().report(quote)
