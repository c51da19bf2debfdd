"""The checks on a reply that its type alone cannot make. Each raises MalformedError."""

from collections.abc import Sequence, Sized

from protocol.bids import Offer
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.market import Market
from protocol.messages import SealedBids


def check_lines(pieces: Sized, lines: Sized) -> None:
    if len(pieces) != len(lines):
        raise MalformedError(f"{len(pieces)} pieces answer {len(lines)} lines")


def checked_offer(reply: SealedBids, market: Market) -> Offer:
    offer = Offer(reply.bids or (), reply.packages or ())
    if offer.bids if market.has_packages else offer.packages:
        raise MalformedError("the bids are of the wrong kind for this market")
    for pairs in [bid.values for bid in offer.bids] + [package.bundle for package in offer.packages]:
        check_goods(pairs, len(market.goods))
        if not pairs:
            raise MalformedError("a bid names no good")
    return offer


def check_piece(piece: Piece, goods: int) -> None:
    for _, named, _ in piece:
        if not named or named[-1] >= goods or (len(named) > 1 and list(named) != sorted(set(named))):
            raise MalformedError(f"a block must name goods 0 to {goods - 1} in order, not {named[:20]}")


def check_goods(pairs: Sequence[tuple[int, int]], goods: int) -> None:
    """For a bundle, or a bid's values."""
    if len(pairs) == 1 and pairs[0][0] < goods:
        return
    named = [good for good, _ in pairs]
    if named and (named[-1] >= goods or named != sorted(set(named))):
        raise MalformedError(f"a bid must name goods 0 to {goods - 1} in order, not {named[:20]}")
