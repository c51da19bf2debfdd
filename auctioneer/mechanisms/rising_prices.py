"""What the two auctions that regulators run have in common: item prices that rise by a percentage."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import floor

from auctioneer.mechanisms.base import JudgedGroup
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price

# Beyond any value. A bidder that never gives up would otherwise drive a price past what can be printed.
_HIGHEST_PRICE = 10**32


def raised(terms: Terms, price: Price, good: int) -> int:
    """By a share of the price that users see, to the nearest tick, and by one tick at least."""
    market = terms.market
    seen = abs(Fraction(market.price_amount(price[good], good)) / Fraction(market.tick))
    step = max(1, floor(seen * Fraction(terms.rise) / 100 + Fraction(1, 2)))
    return min(price[good] + step, _HIGHEST_PRICE)


def judged(round: int, price: Price, bundles: Mapping[int, Bundle], excess: Sequence[int]) -> JudgedGroup:
    """The round for the trace, as one economy whose lines have no offsets."""
    move = tuple(int(units > 0) for units in excess)
    pieces = {bidder: Piece.of(bundle) for bidder, bundle in bundles.items()}
    return JudgedGroup(round, [0], price, move if any(move) else None, dict.fromkeys(bundles, 0), pieces)
