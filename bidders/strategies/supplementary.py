"""Strategies for the supplementary round of the combinatorial clock auction. Elsewhere they are truthful."""

from collections import Counter
from collections.abc import Iterator, Mapping

from bidders.strategy import Strategy, Supplementary
from protocol.bids import Bundle, cost_of

_DRAWS_PER_BID = 20


class ClockOnly(Strategy):
    """Bids truthfully on the clock of `cca`, and makes no supplementary bid."""

    markets = ("packages",)

    def supplement(self, round: Supplementary) -> Mapping[Bundle, int]:
        return {}


class Lifter(Strategy):
    """Lifts its rivals' payments in `cca`, with supplementary bids that cannot win.

    Under the final price cap, no allocation beats the last clock round's by more than the goods left unsold are
    priced at. So a bid that stays further than that under its own final price cap loses for certain. It raises its
    truthful bids to that level, and spends any bids left over on the packages whose relative caps bind least.
    With VCG payments its own stays put and no rival's falls. Core payments can move either way.
    """

    markets = ("packages",)

    def supplement(self, round: Supplementary) -> Mapping[Bundle, int]:
        honest, last = super().supplement(round), round.caps.choices[-1]
        if round.unsold is None:
            return honest
        margin = max(honest.get(last.bundle, last.bid), last.bid) - last.bid - round.unsold - 1

        def lifted(bundle: Bundle) -> int:
            safe = cost_of(bundle, round.prices) + margin
            return max(safe, honest.get(bundle, safe))

        others = set(self._drawn(round)) - {*honest, *round.bundles}
        bids = round.caps.apply({bundle: lifted(bundle) for bundle in (*honest, *others)})
        spare = round.most - len(honest.keys() - set(round.bundles))
        useful = [bundle for bundle in others if bundle in bids and bids[bundle] > self.market.cost(bundle)]
        useful.sort(key=lambda bundle: (lifted(bundle) - bids[bundle], -bids[bundle], bundle))
        return {bundle: bids[bundle] for bundle in (*honest, *useful[:spare])}

    def _drawn(self, round: Supplementary) -> Iterator[Bundle]:
        """Random packages, each within the eligibility of some round and within its own cap on units."""
        random, supply, weights = self.random("lifter"), self.market.supply, round.caps.weights
        for _ in range(_DRAWS_PER_BID * round.most):
            points = random.choice(round.caps.choices).eligibility
            units: Counter[int] = Counter()
            for good in random.sample(range(len(supply)), random.randint(1, len(supply))):
                most = supply[good] if points is None or not weights[good] else points // weights[good]
                units[good] = self.seat.allowance.room(units.items(), good, min(random.randint(1, supply[good]), most))
                points = None if points is None else points - units[good] * weights[good]
            if units.total():
                yield tuple(sorted((+units).items()))
