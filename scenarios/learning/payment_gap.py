"""What bidders pay beyond what the envelope theorem allows them, given what they win.

In an equilibrium, a payoff is that of the worst values, plus the integral of the chances to win on the line from those
to the bidder's own. Regret grows only with the square of an error in the bids, but this gap with the error itself.
"""

from collections.abc import Sequence

import numpy as np

from bidders.bid_table import BidTable
from scenarios.learning import replies
from scenarios.learning.draws import Sample, even, placed, seats_tried
from scenarios.learning.setting import Setting

_LINES = 2048


def payment_gap(setting: Setting, tables: Sequence[BidTable], rivals: Sample, random: np.random.Generator) -> float:
    """For all bidders together, in ticks."""
    game, tried, total = setting.game, seats_tried(setting), 0.0
    for k, (role, table) in enumerate(zip(game.roles, tables, strict=True)):
        shares, worst = even(_LINES, role.draws + 1, random), role.span[0]
        # A unit that is worth less than the reserve gains as much as one that is worth just that.
        values = np.vstack([np.full(role.units, worst), np.maximum(role.unrounded(shares[:, 1:]), worst)])
        rises = values[1:] - worst
        bids, on_the_way = placed(game, table, values), placed(game, table, worst + shares[:, :1] * rises)
        gaps = []
        for seat in (seat for own, seat in tried if own == k):
            units = replies.units_of(game, rivals.bids, rivals.favour, seat)
            wins = np.stack([unit.wins(own) for unit, own in zip(units, on_the_way.T, strict=True)], axis=1)
            payoffs = replies.payoffs(units, values, bids)
            gaps.append(payoffs[0] + (wins * rises).sum(axis=1).mean() / len(rivals.bids) - payoffs[1:].mean())
        total += len(role.seats) * float(np.mean(gaps))
    return total
