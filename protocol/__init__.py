"""What the auctioneer and the bidders agree on: ticks, goods, bids, demand and messages."""

from protocol.bids import Bid
from protocol.demand import Block, Piece, Price
from protocol.disclosure import TotalDemand
from protocol.errors import InputError
from protocol.market import Market

__all__ = ["Bid", "Block", "InputError", "Market", "Piece", "Price", "TotalDemand"]
