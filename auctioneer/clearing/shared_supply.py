"""Allocates one good, or several that share one supply."""

from collections.abc import Mapping

from auctioneer.clearing.ties import Allocation, TieRule
from protocol.bids import Bundle
from protocol.demand import Piece


def allocate(supply: int, pieces: Mapping[int, Piece], ties: TieRule) -> Allocation:
    """Each bidder gets its smallest bundle. The tie rule shares out the rest among those who would take more."""
    optional = {bidder: more for bidder, piece in pieces.items() if (more := piece.hi - piece.lo)}
    spare = min(supply - sum(piece.lo for piece in pieces.values()), sum(optional.values()))
    shares, rationed = ties.shares(spare, optional), 0 < spare < sum(optional.values())
    bundles, tied = dict[int, Bundle](), []
    for bidder, piece in sorted(pieces.items()):
        if not piece:
            bundles[bidder] = ()
            continue
        won: dict[int, int] = {}
        share = shares.get(bidder, 0)
        for quantity, goods, is_optional in reversed(piece):
            taken = min(quantity, share) if is_optional else quantity
            share -= taken * is_optional
            if taken:
                won[goods[0]] = won.get(goods[0], 0) + taken
        bundles[bidder] = tuple(sorted(won.items()))
        options = {good for block in piece if block.optional for good in block.goods}
        if (rationed and options and (len(optional) > 1 or len(options) > 1)) or any(
            len(block.goods) > 1 and (spare or not block.optional) for block in piece
        ):
            tied.append(bidder)
    return Allocation(bundles, tied)
