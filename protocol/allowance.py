"""What a bidder may win. Both sides know it."""

from collections.abc import Iterable
from typing import NamedTuple

from protocol.demand import Piece
from protocol.market import Market


class Allowance(NamedTuple):
    """At most `cap` lots in all, if that is set."""

    cap: int | None = None

    def allows(self, *pieces: Piece) -> bool:
        """Whether it may win every bundle of these pieces."""
        return self.cap is None or all(piece.hi <= self.cap for piece in pieces)

    def room(self, held: Iterable[tuple[int, int]], good: int, wanted: int) -> int:
        """How many of the lots wanted of a good it may add to those held."""
        return wanted if self.cap is None else min(wanted, self.cap - sum(lots for _, lots in held))

    def objection(self, pieces: Iterable[Piece], market: Market) -> str | None:
        """Why it may not bid for these pieces."""
        most = max((piece.hi for piece in pieces), default=0)
        if self.cap is None or most <= self.cap:
            return None
        return f"It bid for {market.size_text(most)} units, and its cap is {market.size_text(self.cap)}."
