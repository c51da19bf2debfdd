"""Where the piece in an observation came from, so that a witness cites only what was really said.

A rule often sees a piece in another round than the one that brought it, or one that the bidder never sent at all. Such
a piece is *marked*. It equals the plain piece, so the mark changes no verdict, and it goes wherever the piece goes.
"""

from typing import Literal, NamedTuple

from protocol.demand import Piece

# Said by the bidder; put in place of a refused bid; implied by earlier ties; granted by `clock`; no row in a log.
How = Literal["said", "held", "implied", "granted", "absent"]


class Origin(NamedTuple):
    how: How
    round: int
    path: int | None = None


class _Marked(Piece):
    origin: Origin


def marked(piece: Piece, origin: Origin) -> Piece:
    """A piece that has a mark keeps it."""
    if type(piece) is _Marked:
        return piece
    copy = _Marked(piece)
    copy.origin = origin
    return copy


def origin_of(piece: Piece) -> Origin | None:
    return piece.origin if isinstance(piece, _Marked) else None
