"""The checks on a reply that its type alone cannot make. Each raises MalformedError."""

from collections.abc import Sequence

from protocol.bids import Offer
from protocol.demand import Piece
from protocol.errors import MalformedError
from protocol.market import Market
from protocol.messages import Reply, Report, SealedBids, TieReport


def checked_report(reply: Reply, lines: int, goods: int, expected: str = "report") -> Report | TieReport:
    if reply.type != expected or not isinstance(reply, Report | TieReport):
        raise MalformedError(f"a quote calls for a {expected}, not {reply.type}")
    if len(reply.pieces) != lines:
        raise MalformedError(f"{len(reply.pieces)} pieces answer {lines} lines")
    for piece in reply.pieces:
        check_piece(piece, goods)
    return reply


def checked_offer(reply: Reply, market: Market) -> Offer:
    if not isinstance(reply, SealedBids):
        raise MalformedError(f"a bid request calls for sealed bids, not {reply.type}")
    offer = Offer(reply.bids or (), reply.packages or ())
    if offer.bids if market.kind == "packages" else offer.packages:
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
