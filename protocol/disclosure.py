"""What bidders are told of total demand between rounds."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from protocol.demand import Piece
from protocol.market import Market

Disclosure = Literal["none", "sign", "band", "exact"]


class TotalDemand(NamedTuple):
    """The lots demanded of one supply were at least `least`, and at most `most` unless that is None."""

    least: int
    most: int | None


# One for each supply.
Totals = tuple[TotalDemand, ...]


def counted(market: Market, pieces: Iterable[Piece]) -> list[int]:
    """By supply. Each piece counts as its smallest bundle, with a unit that ties between goods on the first listed."""
    totals, sources = [0] * len(market.supply), market.sources
    for piece in pieces:
        for quantity, goods, optional in piece:
            if not optional:
                totals[sources[goods[0]]] += quantity
    return totals


def disclosed(total: int, supply: int, policy: Disclosure, band: int | None) -> TotalDemand:
    """Bands count from the supply both ways, so that each policy tells all that the one before it does."""
    assert policy != "none"
    if policy == "exact" or total == supply:
        return TotalDemand(total, total)
    if policy == "sign":
        return TotalDemand(supply + 1, None) if total > supply else TotalDemand(0, supply - 1)
    assert band
    near = (abs(total - supply) - 1) // band * band + 1
    if total > supply:
        return TotalDemand(supply + near, supply + near + band - 1)
    return TotalDemand(max(0, supply - near - band + 1), supply - near)
