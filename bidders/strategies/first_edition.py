"""How four strategies bid in edition 1. Only a stored run of that edition plays them, when it is resumed.

A bidder that changed its bids midway would contradict its earlier ones, and be excluded.
"""

from bidders.strategies.consistent import Spite
from bidders.strategies.cycler import Cycler
from bidders.strategies.reactive import Raiser
from bidders.strategies.teams import Ring, pooled
from bidders.strategy import Strategy
from bidders.valuation import Valuation, split
from protocol.bids import Bid, Offer
from protocol.demand import Piece


class _Spite(Spite):
    def misreport(self) -> Valuation:
        own = self.valuation
        levels = [own.highest] * own.goods if self.up_to is None else own.levels(self.up_to)
        lifted, rest = split(own.ranked(), own.units if self.units is None else self.market.lots(self.units))
        raised = [Bid(units, tuple((k, max(value, levels[k])) for k, value in values)) for units, values in lifted]
        return own.with_bids(raised + rest)


class _Ring(Ring):
    def misreport(self) -> Valuation:
        return Valuation(self.market, Offer() if self.seat.rank else pooled(self.seat.team))


class _Raiser(Raiser):
    def _held(self, price: int) -> Piece:
        return Piece.exactly(super()._held(price).hi)


class _Cycler(Cycler):
    def prepare(self) -> None:
        super().prepare()
        self._values = [max(0, value) for value in self._values]


FIRST_EDITION: dict[type[Strategy], type[Strategy]] = {Spite: _Spite, Ring: _Ring, Raiser: _Raiser, Cycler: _Cycler}
