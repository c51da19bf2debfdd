"""Whether bids have converged, and if not, why not."""

from scenarios.learning.measuring import Measures

# Shares of what is at stake.
MOST_REGRET = 0.01
MOST_DRIFT = 0.005
MOST_GAP = 0.01


def doubts(measures: Measures) -> list[str]:
    """Empty if they have converged."""
    gap = max(-(measures.payment_gap.low or 0), measures.payment_gap.high or 0)
    checks = (
        ("a bidder may still gain", measures.share_of_stake, MOST_REGRET),
        ("a finer grid moves the outcome by", measures.drift, MOST_DRIFT),
        ("the payments may miss an equilibrium's by", gap, MOST_GAP),
    )
    return [
        f"{what} {found:.2%} of what is at stake (the limit is {limit:.1%})"
        for what, found, limit in checks
        if not found <= limit
    ]
