"""Strategies played under more than one name."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

from bidders.preferences import Preferences
from bidders.strategy import Strategy
from bidders.valuation import Valuation
from protocol.bids import Bid, Bundle, Offer, PackageBid
from protocol.errors import InputError
from protocol.ticks import Count

MAX_POOLED_PACKAGES = 10_000


class Ring(Strategy):
    """Members with the same `team` pool their values and bid as one (Graham and Marshall 1987).

    The first bids for all, within its cap, and the rest stay out. They share out the winnings afterwards. It leaves out
    packages, and units of a single supply, beyond what is for sale. Under a Vickrey mechanism none of its bids raises
    its own payment. Elsewhere its losing bids still can.
    """

    team: str = "ring"

    def misreport(self) -> Valuation:
        # A bid for what it could never win would only push up its own price.
        market = self.market
        bids, packages = Offer() if self.seat.rank else pooled(self.seat.team)
        fitting = tuple(package for package in packages if market.can_supply([package.bundle]))
        return Valuation(market, Offer(bids, fitting)).capped(market.supply[0] if len(market.supply) == 1 else None)


class Shill(Strategy):
    """Bids under several `names` (Yokoo, Sakurai and Matsubara 2004).

    It deals the units within its cap out among them, best first. A package bidder deals out its best package, and
    each name bids the whole value for its part, or a supplier its whole margin. With `parts`, they bid those instead.
    """

    names: Annotated[Count, Field(ge=2, le=100)] = 2
    parts: Annotated[tuple[Preferences, ...], Field(min_length=2, max_length=100)] | None = None

    def misreport(self) -> Valuation:
        rank = self.seat.rank
        if self.parts:
            return Valuation(self.market, self.parts[rank].offer(self.market))
        if packages := self.valuation.offer.packages:
            bundle, value = max(packages, key=lambda package: package.value)
            shares = zip(bundle, self._deal([units for _, units in bundle]), strict=True)
            part = tuple((good, share) for (good, _), share in shares if share)
            return Valuation(self.market, Offer(packages=(PackageBid(part, value),) if part else ()))
        bids = self.valuation.ranked()
        return self.valuation.with_bids(map(Bid, self._deal([bid.quantity for bid in bids]), (b.values for b in bids)))

    def _deal(self, piles: list[int]) -> Iterator[int]:
        """This name's share of each pile, dealing one unit at a time."""
        dealt = self.names - 1 - self.seat.rank
        for pile in piles:
            yield (dealt + pile) // self.names - dealt // self.names
            dealt += pile

    @classmethod
    def valuations_in_settings(cls, settings: Any) -> Mapping[tuple[str | int, ...], Preferences]:
        return {("parts", k): part for k, part in enumerate(settings.parts or ())}


def pooled(offers: Sequence[Offer]) -> Offer:
    """The valuation of several bidders who can pass goods among themselves."""
    best: dict[Bundle, int] = {(): 0}
    for offer in offers:
        for bundle, value in list(best.items()):
            for package in offer.packages:
                joined = tuple(sorted((Counter(dict(bundle)) + Counter(dict(package.bundle))).items()))
                best[joined] = max(best.get(joined, value + package.value), value + package.value)
            if len(best) > MAX_POOLED_PACKAGES:
                raise InputError(f"a ring's packages combine in over {MAX_POOLED_PACKAGES} ways. Use a smaller ring.")
    packages = tuple(PackageBid(bundle, value) for bundle, value in best.items() if bundle)
    return Offer(tuple(bid for offer in offers for bid in offer.bids), packages)
