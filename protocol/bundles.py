"""A valuation as a list of every bundle that it has a use for."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise
from math import comb, prod

from protocol.bids import Bid, Bundle, Offer

Values = dict[Bundle, int]


def most_bundles(offer: Offer) -> int:
    """An upper bound on how many there are, found without listing them."""
    if offer.packages:
        return 1 + len(offer.packages)
    goods = len({good for bid in offer.bids for good, _ in bid.values})
    return min(prod(map(_ways, offer.bids)), comb(offer.units + goods, goods))


def _ways(bid: Bid) -> int:
    return comb(bid.quantity + len(bid.values), len(bid.values))


def all_bundles(offer: Offer, room: int) -> Values | None:
    """Each bundle with its value, the empty one first. None if there are more than `room`."""
    if len(offer.packages) >= room:
        return None
    values: Values = {Bundle(): 0, **dict(offer.packages)}
    for bid in offer.bids:
        if _ways(bid) > room:
            return None
        fillings = list(_fillings(bid))
        for bundle, worth in list(values.items()):
            for more, extra in fillings:
                joined = tuple(sorted((Counter(dict(bundle)) + more).items()))
                values[joined] = max(values.get(joined, worth + extra), worth + extra)
            if len(values) > room:
                return None
    return values


def _fillings(bid: Bid) -> Iterator[tuple[Counter[int], int]]:
    """Each way to fill a bid in part or whole, with its value."""
    for bars in combinations(range(bid.quantity + len(bid.values)), len(bid.values)):
        taken = [
            (right - left - 1, *pair) for (left, right), pair in zip(pairwise((-1, *bars)), bid.values, strict=True)
        ]
        yield (
            Counter({good: units for units, good, _ in taken if units}),
            sum(units * value for units, _, value in taken),
        )
