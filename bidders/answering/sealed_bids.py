"""Answers the requests for sealed bids."""

from bidders.answering.base import Answerer, verbatim
from bidders.strategy import Supplementary
from protocol.messages import BidRequest, SealedBids, SupplementaryRequest, encode


class BidAnswerer(Answerer):
    query = BidRequest

    def answer(self, query: BidRequest) -> bytes:
        bids, packages = self.strategy.reported.offer
        return encode(
            SealedBids(round=query.round, retry=query.retry, bids=bids or None, packages=tuple(packages) or None)
        )


class SupplementaryAnswerer(Answerer):
    query = SupplementaryRequest

    def answer(self, query: SupplementaryRequest) -> bytes:
        round = Supplementary(query.caps.choices[-1].prices, query.bundles, query.most, query.caps, query.unsold)
        return verbatim(query, packages=list(self.strategy.supplement(round).items()))
