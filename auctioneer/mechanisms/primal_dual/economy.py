"""One economy's two bounds on its welfare: U from the prices tried, and L from the bundles named."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from auctioneer.asking.named import Answered, NamedBundles
from auctioneer.clearing import packages
from auctioneer.clearing.ties import Allocation, TieRule
from auctioneer.mechanisms.primal_dual.moves import Options
from auctioneer.mechanisms.primal_dual.pricing import Pricing, weighted
from protocol.bids import Bundle
from protocol.demand import Price
from protocol.market import Market


class Certificate(NamedTuple):
    """Prices at which the lists are deep enough to prove that no allocation beats L, with their gap U - L."""

    gap: int
    price: Price


class Economy:
    def __init__(self, number: int, market: Market, pricing: Pricing, bidders: Mapping[int, NamedBundles]) -> None:
        self.number = number
        self._market = market
        self._pricing = pricing
        self.members = {n: named for n, named in bidders.items() if n != number}
        # U at each price that all members have answered.
        self.bounds: dict[Price, int] = {}
        # The last search for L: how many bundles were known, those it looked at, and what it found.
        self._known = -1
        self._candidates: dict[int, dict[Bundle, int]] = {}
        self._found: dict[int, Bundle] = {}
        self._welfare: int | None = None
        self._allocation: Allocation | None = None

    def answers(self, price: Price) -> dict[int, Answered]:
        return {n: named.answers[self._pricing.line(n, price)] for n, named in self.members.items()}

    def add(self, price: Price) -> int:
        """U(p) = sum_i u_i(p) + the seller's best revenue at p."""
        if price not in self.bounds:
            self.bounds[price] = self._revenue(price) + sum(answer.utility for answer in self.answers(price).values())
        return self.bounds[price]

    def _revenue(self, price: Price) -> int:
        return max(weighted(sold, price) for sold in self._pricing.sales(self.members))

    @property
    def best_price(self) -> Price:
        return min(self.bounds, key=self.bounds.__getitem__)

    def options(self, price: Price) -> Options:
        """U near this price, as far as the named bundles tell."""
        parties = [[(weighted(sold, price), sold) for sold in self._pricing.sales(self.members)]]
        for bidder, named in self.members.items():
            costs = {bundle: self._pricing.features(bidder, bundle) for bundle in named.values}
            slopes = {bundle: {k: -weight for k, weight in own.items()} for bundle, own in costs.items()}
            parties.append([(named.values[bundle] + weighted(own, price), own) for bundle, own in slopes.items()])
        tops = [max(worth for worth, _ in own) for own in parties]
        return [[(top - worth, slopes) for worth, slopes in own] for top, own in zip(tops, parties, strict=True)]

    def welfare(self) -> int | None:
        """L. It is None until the members can each be given a bundle that they named."""
        known = sum(len(named.values) for named in self.members.values())
        if self._known != known:
            self._known, candidates = known, self._near_bundles()
            if any(own.keys() - self._candidates.get(n, {}).keys() for n, own in candidates.items()) or not candidates:
                weights, bundles = self._weights(candidates)
                best = packages.best(self._market.supply, weights)
                self._found = {n: bundles[n].get(used, ()) for n, used in best.items()}
                self._allocation = None
                if all(self._found[n] in named.values for n, named in self.members.items()):
                    self._welfare = sum(named.values[self._found[n]] for n, named in self.members.items())
            self._candidates = candidates
        return self._welfare

    def _near_bundles(self) -> dict[int, dict[Bundle, int]]:
        """The named bundles that an allocation as good as the last one found could use, with their values."""
        if self._welfare is None:
            return {n: dict(named.values) for n, named in self.members.items()}
        price, utilities = self.best_price, {}
        for n, named in self.members.items():
            markup = named.markup_on(self._pricing.line(n, price))
            utilities[n] = {bundle: value - markup(bundle) for bundle, value in named.values.items()}
        # U is worked out afresh, since after inconsistent answers a named bundle may beat the one called best.
        tops = {n: max(own.values()) for n, own in utilities.items()}
        gap = self._revenue(price) + sum(tops.values()) - self._welfare
        return {
            n: {k: v for k, v in named.values.items() if utilities[n][k] >= tops[n] - gap or k in ((), self._found[n])}
            for n, named in self.members.items()
        }

    def allocate(self, ties: TieRule) -> Allocation:
        """The allocation behind L that the tie rule chooses."""
        self.welfare()
        if self._allocation is None:
            weights, bundles = self._weights(self._candidates)
            found = {n: self._market.supplies_used(won) for n, won in self._found.items()}
            recorded = {n: self._market.supplies_used(won) for n, won in ties.recorded.items()}
            chosen, tied = packages.allocate(self._market.supply, weights, found, ties._replace(recorded=recorded))
            self._allocation = Allocation({n: bundles[n].get(used, ()) for n, used in chosen.items()}, tied)
        return self._allocation

    def _weights(
        self, values: Mapping[int, Mapping[Bundle, int]]
    ) -> tuple[dict[int, dict[Bundle, int]], dict[int, dict[Bundle, Bundle]]]:
        """Each member's gain from its best bundle for each use of the supplies, and that bundle.

        A bidder that has not named the empty bundle must win, so for it winning is worth more than all else.
        """
        must_win = 1 + sum(max(own.values()) - min(own.values()) for own in values.values())
        weights: dict[int, dict[Bundle, int]] = {}
        bundles: dict[int, dict[Bundle, Bundle]] = {}
        for bidder, own in values.items():
            nothing = own.get((), min(own.values()) - must_win)
            ranked = sorted((value, bundle) for bundle, value in own.items() if value > nothing)
            bundles[bidder] = {self._market.supplies_used(bundle): bundle for _, bundle in ranked}
            weights[bidder] = {used: own[bundle] - nothing for used, bundle in bundles[bidder].items()}
        return weights, bundles

    def depth_needed(self, price: Price) -> int | None:
        """An allocation with a bundle G or more below its bidder's best cannot beat L, where G = U - L.

        The main economy goes one tick deeper, to hear of every allocation that ties.
        """
        welfare = self.welfare()
        return None if welfare is None else max(0, self.bounds[price] - welfare) - (self.number != 0)

    def depth_reached(self, price: Price) -> int:
        return min((answer.complete for answer in self.answers(price).values()), default=0)

    def certificate(self) -> Certificate | None:
        if (welfare := self.welfare()) is not None:
            for price in sorted(self.bounds, key=self.bounds.__getitem__):
                needed = self.depth_needed(price) or 0
                line = self._pricing.line
                if all(named.answers[line(n, price)].complete >= needed for n, named in self.members.items()):
                    return Certificate(max(0, self.bounds[price] - welfare), price)
        return None


def universal_price(
    pricing: Pricing, closed: Sequence[tuple[Economy, Certificate]], bidder: int, bundle: Bundle
) -> int:
    """A named bundle costs w_i(k). Any other costs the lower envelope of p_j . phi_i(k) + u_ij - G_j."""
    lines = [(economy.members[bidder], gap, price) for economy, (gap, price) in closed if bidder in economy.members]
    if bundle in (values := lines[0][0].values):
        return values[bundle]
    features = pricing.features(bidder, bundle)
    return min(
        weighted(features, price) + named.answers[pricing.line(bidder, price)].utility - gap
        for named, gap, price in lines
    )
