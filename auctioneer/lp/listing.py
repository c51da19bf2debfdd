"""Lists the bundles and allocations that a program needs, once their number is known to be within the limit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import log10, prod

from protocol.bids import Bundle, Offer
from protocol.bundles import Values, all_bundles, most_bundles
from protocol.errors import InputError
from protocol.market import Market

MAX_ROWS = 100_000


class TooLargeError(InputError):
    pass


def refuse(rows: int, linear: bool) -> TooLargeError:
    size = f"{rows:,}" if rows < 10**12 else f"10^{int(log10(rows)) + 1}"
    cure = "" if linear else "Try --embedding linear, or a smaller market. "
    return TooLargeError(
        f"the universal dual would have up to {size} constraints, and the limit is {MAX_ROWS:,}. "
        f"{cure}For the payments alone, use: uce run --mechanism sealed"
    )


def consumption_sets(market: Market, offers: Mapping[int, Offer], linear: bool) -> dict[int, Values]:
    """Each bidder's value of each bundle that it has a use for."""
    per_bundle = 2 * len(offers)
    room = MAX_ROWS // per_bundle
    by_corners = linear and market.shares_supply
    sets = {}
    for bidder, offer in offers.items():
        values = _corners(market, offer) if by_corners else all_bundles(offer, room)
        if values is None or (room := room - len(values)) < 0:
            count = sum(1 + len(own.bids) if by_corners else most_bundles(own) for own in offers.values())
            raise refuse(per_bundle * count, linear)
        sets[bidder] = values
    return sets


def _corners(market: Market, offer: Offer) -> Values:
    """At one unit price, the bundles between two corners of a concave valuation add no constraint."""
    best = [(max(values, key=lambda pair: pair[1] - market.premiums[pair[0]]), units) for units, values in offer.bids]
    held: Counter[int] = Counter()
    corners, worth = {Bundle(): 0}, 0
    for (good, value), units in sorted(best, key=lambda row: market.premiums[row[0][0]] - row[0][1]):
        held[good] += units
        worth += units * value
        corners[tuple(sorted(held.items()))] = worth
    return corners


def allocations(market: Market, sets: Mapping[int, Values]) -> list[Sequence[tuple[int, Bundle]]]:
    """Every feasible allocation, as the winners and their bundles."""
    other_rows = 2 * len(sets) * sum(map(len, sets.values()))
    found: list[tuple[tuple[tuple[int, Bundle], ...], Counter[int]]] = [((), Counter())]
    # An allocation is a row of the main economy, and of the economy without each of its losers.
    rows = other_rows + len(sets) + 1
    for bidder, values in sets.items():
        needs = [(bundle, Counter(dict(market.supplies_used(bundle)))) for bundle in values if bundle]
        for winners, used in list(found):
            for bundle, more in needs:
                if all(used[source] + units <= market.supply[source] for source, units in more.items()):
                    found.append(((*winners, (bidder, bundle)), used + more))
                    rows += len(sets) - len(winners)
            if rows > MAX_ROWS:
                raise refuse(other_rows + (len(sets) + 1) * prod(map(len, sets.values())), linear=False)
    return [winners for winners, _ in found]
