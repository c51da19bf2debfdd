"""Differences between mechanisms that may come from a tie, and say nothing of which is better."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from scenarios.inputs.text import listing
from scenarios.tables.layout import counted

Summary = Mapping[str, Any]

_OTHER_TRADES = (
    "the payments differ only by reserves and premiums: a tie, such as a bid at just its reserve, led to other trades."
)
_BOTH_VICKREY = (
    "revenue or welfare differ although both keep the VCG guarantee. A tie in the bids, such as one at just its "
    "reserve, may have been settled differently. Other ticks, or strategies that react to prices, can also do this."
)


def ties_told(markets: Sequence[Mapping[str, Summary]]) -> list[str]:
    """Each market has a summary for each mechanism. Every two are set against each other, whatever their order."""
    counts = Counter(
        (_cause(market[one], market[other]), f"{one} against {other}")
        for market in markets
        for one, other in combinations(sorted(market), 2)
    )
    told = []
    for cause in (_OTHER_TRADES, _BOTH_VICKREY):
        pairs = [
            pair + f" ({counted(count, 'pair')} of runs)" * (len(markets) > 1)
            for (own, pair), count in counts.most_common()
            if own == cause
        ]
        told += [f"For {listing(pairs, most=3)}, {cause}"] if pairs else []
    return told


def _cause(one: Summary, other: Summary) -> str | None:
    differing = {name for name in ("status", "welfare", "revenue", "revenue_gap") if one[name] != other[name]}
    if differing == {"revenue"}:
        return _OTHER_TRADES
    vickrey = all(own["guarantee"] == "holds" and not own["excluded"] for own in (one, other))
    return _BOTH_VICKREY if vickrey and differing & {"welfare", "revenue"} else None
