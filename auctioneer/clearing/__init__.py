"""Allocates one economy at prices that clear it, and judges the economies that have more than one price."""

from collections.abc import Mapping

from auctioneer.clearing import shared_supply, substitutes_allocation
from auctioneer.clearing.ties import Allocation, TieRule
from protocol.demand import Piece, Price
from protocol.market import Market

__all__ = ["allocate"]


def allocate(market: Market, price: Price, pieces: Mapping[int, Piece], ties: TieRule) -> Allocation:
    """A demanded bundle for each bidder, at unit prices that clear the market."""
    if market.shares_supply:
        return shared_supply.allocate(market.supply[0], pieces, ties)
    dear = {good for good, reserve in enumerate(market.reserve) if price[good] > reserve}
    return substitutes_allocation.allocate(market.supply, dear, pieces, ties)
