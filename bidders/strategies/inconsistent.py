"""Strategies that no valuation on the tick grid need explain. Activity rules exist for these."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from bidders.ranking import BundlePrices, Ranking
from bidders.strategy import Answer, Line, QuoteView, Strategy
from bidders.valuation import Valuation
from protocol.bids import Bid
from protocol.demand import Block, Piece, Price
from protocol.network import Chance
from protocol.ticks import Count, SignedAmount


class Erratic(Strategy):
    """Gives a random answer with chance `rate`, like the zero-intelligence traders of Gode and Sunder (1993)."""

    rate: Chance = 0.1

    def answer(self, line: Line, quote: QuoteView) -> Answer:
        random = self.random(quote.path, quote.round, quote.retry, line.price)
        if random.random() >= self.rate or not self.valuation.goods:
            return super().answer(line, quote)
        lo, hi = sorted(random.randint(0, self.valuation.units) for _ in range(2))
        return Answer(Piece.between(lo, hi, random.randrange(self.valuation.goods)))

    def rank(self, line: BundlePrices, quote: QuoteView) -> Ranking:
        random = self.random(quote.round, quote.retry, line.by_good, len(line.named))
        if random.random() >= self.rate or not self.reported.bids:
            return super().rank(line, quote)
        offer = self.reported.offer
        return Ranking([random.choice(offer.packages or list(self.reported.bundles.items()))], line.depth)


class Drifting(Strategy):
    """Its values wander by up to `step` ticks a round, as if it were still learning them.

    All take the same step. Its supplementary bids in `cca` go by its true values. Compte and Jehiel (2007) study
    bidders who learn their values during an auction.
    """

    step: Count = 1

    def prepare(self) -> None:
        self._shifts = [0]

    def _shift(self, round: int) -> int:
        while len(self._shifts) < round:
            self._shifts.append(self._shifts[-1] + self.random(len(self._shifts)).randint(-self.step, self.step))
        return self._shifts[round - 1]

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        # Raising every value is the same as lowering every price.
        shift = self._shift(quote.round)
        return self.reported.demand(tuple(unit - shift for unit in price))

    def rank(self, line: BundlePrices, quote: QuoteView) -> Ranking:
        shift = self._shift(quote.round)
        return self.reported.revalued(lambda value: value + shift).rank(line)


class Staller(Strategy):
    """Tries to keep the auction open, without ever breaking the law of demand.

    It asks for the whole supply, or its cap, up to the price `limit` and for nothing beyond, never indifferent, so the
    price can swing between two ticks. Its value lies between them, which Lemma 5 of Lahaie and Lubin rules out.
    In a product-mix it asks for the first good. The default limit is its highest value. With `insatiable`, it asks for
    more than the supply at any price, whatever its cap.
    """

    markets = ("shared", "substitutes")
    limit: SignedAmount | None = None
    insatiable: bool = False

    def misreport(self) -> Valuation:
        """The nearest valuation to its bids, which tells the scenario how high prices may go."""
        own = self.valuation
        self._limits = [own.highest] * own.goods if self.limit is None else own.levels(self.limit)
        return own.with_bids(Bid(units, ((good, self._limits[good]),)) for good, units in enumerate(self.market.supply))

    def demand(self, price: Price, quote: QuoteView) -> Piece:
        market = self.market
        if self.insatiable:
            return Piece(Block(supply + 1, (good,)) for good, supply in enumerate(market.supply))
        wanted: list[tuple[int, int]] = []
        for good, (supply, unit) in enumerate(zip(market.supply, price, strict=True)):
            if unit + market.premiums[good] <= self._limits[good]:
                wanted.append((good, self.seat.allowance.room(wanted, good, supply)))
        return Piece.of(wanted)

    @classmethod
    def amounts(cls, settings: Any) -> Iterator[Decimal]:
        return iter([settings.limit or Decimal(0)])
