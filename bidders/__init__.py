"""The buyers' side: valuations and strategies."""

from bidders.ranking import BundlePrices, Ranking
from bidders.strategy import Answer, Envelope, Line, QuoteView, Strategy, Supplementary
from bidders.valuation import Valuation
from protocol.demand import Block, Piece

__all__ = [
    "Answer",
    "Block",
    "BundlePrices",
    "Envelope",
    "Line",
    "Piece",
    "QuoteView",
    "Ranking",
    "Strategy",
    "Supplementary",
    "Valuation",
]
