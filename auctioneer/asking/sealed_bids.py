"""Queries for sealed bids: a whole valuation, or supplementary bids within price caps."""

from collections.abc import Sequence

from auctioneer.asking.base import Asker, Heard, Lowered, OpenQuery
from auctioneer.asking.well_formed import checked_offer
from auctioneer.rules.base import Observation
from auctioneer.terms import Terms
from protocol.bids import Bundle, Offer
from protocol.errors import MalformedError
from protocol.messages import SealedBids, SupplementaryRequest
from protocol.price_caps import PriceCaps
from protocol.ticks import plain

PRICE_CAP = "price-cap"


class BidAsker(Asker):
    asks_for = "values"
    judged = False

    def __init__(self, terms: Terms, heard: Heard, offers: dict[int, Offer]) -> None:
        super().__init__(terms, heard)
        self._offers = offers

    def read(self, query: OpenQuery, reply: SealedBids) -> tuple[list[Observation], Offer]:
        return [], checked_offer(reply, self.market)

    def accept(self, query: OpenQuery, reading: Offer) -> None:
        self._offers[query.bidder] = reading
        self.heard.answers += 1
        self.heard.revealed[query.bidder].state([*reading.bids, (1, tuple(reading.packages))])


class SupplementaryAsker(Asker):
    """`bids` holds each bidder's highest bid for each package. The auction enters those of its earlier rounds."""

    asks_for = "values"
    judged = False

    def __init__(self, terms: Terms, heard: Heard) -> None:
        super().__init__(terms, heard)
        self.bids: dict[int, dict[Bundle, int]] = {bidder: {} for bidder in terms.bidders}

    def request(self, bidder: int, round: int, caps: PriceCaps, unsold: int | None) -> OpenQuery:
        bundles, most = tuple(filter(None, self.bids[bidder])), self.terms.supplementary_bids
        request = SupplementaryRequest(round=round, bundles=bundles, most=most, caps=caps, unsold=unsold)
        return self.ask(bidder, request, request)

    def read(self, query: OpenQuery, reply: SealedBids) -> tuple[list[Observation], dict[Bundle, int]]:
        packages, request = checked_offer(reply, self.market).packages, query.context
        if len(bids := dict(packages)) < len(packages):
            raise MalformedError("bid for each package once")
        if len(bids.keys() - request.bundles) > request.most:
            raise MalformedError(f"bid for at most {request.most} packages beside those of the clock rounds")
        return [], bids

    def accept(self, query: OpenQuery, reading: dict[Bundle, int]) -> Lowered | None:
        bids, capped = self.bids[query.bidder], query.context.caps.apply(reading)
        self.heard.answers += 1
        self.heard.revealed[query.bidder].state([(1, tuple(reading.items()))])
        bids |= {bundle: max(amount, bids.get(bundle, amount)) for bundle, amount in capped.items()}
        over = [bundle for bundle, amount in reading.items() if bundle not in bids or bids[bundle] < amount]
        return Lowered(PRICE_CAP, self._over_text(over, reading, bids)) if over else None

    def _over_text(self, over: Sequence[Bundle], asked: dict[Bundle, int], kept: dict[Bundle, int]) -> str:
        market, first = self.market, over[0]
        end = "dropped, as it was never eligible for that"
        if first in kept:
            end = f"held to its cap of {plain(market.total_amount(kept[first], first))}"
        bid = f"Its supplementary bid of {plain(market.total_amount(asked[first], first))}"
        others = f" So were {len(over) - 1} more, each by its own cap." * (len(over) > 1)
        return f"{bid} for {market.bundle_text(first)} was {end}.{others}"
