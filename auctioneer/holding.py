"""Replaces a refused reply by the nearest that the activity rule admits, one line at a time.

The distance between two bids is the number of units added or taken away. The nearest `_NEARBY` are tried in order. If
all are refused, the search starts from bids admitted before, and moves each quantity as far towards the refused one as
the rule allows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice, product
from math import prod
from typing import Any, NamedTuple

from auctioneer.bid_space import BidSpace, Point, bid_space
from auctioneer.enforcement import Trial
from auctioneer.rules.base import Observation
from auctioneer.rules.menu import Menu
from auctioneer.rules.origins import Origin, marked
from protocol.allowance import Allowance
from protocol.demand import Piece

_NEARBY = 1000
_STARTS = 3
# The most bids that are tried to show that the rule admits none.
MOST_BIDS = 20_000


class LineBid(NamedTuple):
    """The answer to one line. If it has a reach, the `changes` cover so many `ticks` of it."""

    piece: Piece
    changes: tuple[tuple[int, Piece], ...] = ()
    ticks: int = 0

    def shortened(self, ticks: int) -> "LineBid":
        return LineBid(self.piece, tuple(change for change in self.changes if change[0] <= ticks), ticks)

    def marked(self, origin: Origin) -> "LineBid":
        changes = tuple((step, marked(piece, origin)) for step, piece in self.changes)
        return LineBid(marked(self.piece, origin), changes, self.ticks)


class Refused(NamedTuple):
    """A reply as the search needs it. `observe` and `replaced` take a line's number.

    `observe` gives what the rule sees of a bid, `replaced` the bid that has another piece in place of the bidder's,
    and `reading` what the auction accepts for a bid on each line.
    """

    lines: Sequence[LineBid]
    observe: Callable[[int, LineBid], list[Observation]]
    reading: Callable[[Sequence[LineBid]], Any]
    replaced: Callable[[int, Piece], LineBid] = lambda _, piece: LineBid(piece)
    one_bundle: bool = False


class NoBid(NamedTuple):
    """The search failed. It is a *dead end* if every bid was tried."""

    dead_end: bool


class DeadEnds:
    """By rule: None for the one in charge, and a number for each that watches."""

    def __init__(self, sought: bool) -> None:
        self.sought = sought
        self._met: dict[int | None, bool | None] = {}

    def note(self, rule: int | None, found: list[LineBid] | NoBid) -> None:
        if isinstance(found, NoBid) and not self.met(rule):
            self._met[rule] = found.dead_end or None

    def met(self, rule: int | None) -> bool | None:
        """None if that is not known, because a search gave up."""
        return self._met.get(rule, False)


class Search(NamedTuple):
    """For one bidder. If it only asks whether the rule admits `any_reply`, the last line need not be the nearest."""

    menu: Menu
    allowance: Allowance
    edition: int
    any_reply: bool = False


def nearest_reply(refused: Refused, trial: Trial, search: Search) -> list[LineBid] | NoBid:
    held = []
    for number in range(len(refused.lines)):
        found = _nearest_line(refused, number, trial, search)
        if isinstance(found, NoBid):
            return found
        held.append(found)
        if len(held) < len(refused.lines):
            trial.keep(refused.observe(number, found))
    return held


def _nearest_line(refused: Refused, number: int, trial: Trial, search: Search) -> LineBid | NoBid:
    line, (menu, allowance, edition, any_reply) = refused.lines[number], search

    def admits(bid: LineBid) -> bool:
        return trial.admits(refused.observe(number, bid))

    if admits(line):
        return line
    if not (line.ticks and admits(line.shortened(0))):
        space = bid_space(menu, line.piece, trial.pieces, refused.one_bundle, edition)

        def allowed(point: Point) -> bool:
            piece = space.piece(point)
            return piece is not None and allowance.allows(*menu.in_goods(piece)) and admits(LineBid(piece))

        will_do = filter(allowed, space.earlier[:_STARTS] if any_reply and number == len(refused.lines) - 1 else ())
        point = next(will_do, None) or _nearest(space, cache(allowed))
        if isinstance(point, NoBid):
            return point
        line = refused.replaced(number, space.piece(point) or Piece())
    return line.shortened(_furthest(0, line.ticks, lambda ticks: admits(line.shortened(ticks))))


def _nearest(space: BidSpace, allowed: Callable[[Point], bool]) -> Point | NoBid:
    def distance(point: Point) -> int:
        return sum(abs(a - b) for a, b in zip(point, space.bid, strict=True))

    for point in filter(allowed, islice(_outward(space), _NEARBY)):
        return point
    starts = list(islice(filter(allowed, sorted(space.earlier, key=distance)), _STARTS))
    starts += filter(allowed, [(0,) * len(space.bid)])
    if not starts:
        # `product` would list each range in full.
        every = product(*(range(min(most + 1, MOST_BIDS)) for most in space.enough))
        starts = list(islice(filter(allowed, islice(every, MOST_BIDS)), 1))
    if not starts:
        return NoBid(prod(most + 1 for most in space.enough) <= MOST_BIDS)
    return min((_approached(start, space.bid, allowed) for start in starts), key=distance)


def _outward(space: BidSpace) -> Iterator[Point]:
    """By distance from the bid, and at each distance with cuts before additions."""
    bid, most = space.bid, space.most
    ring, seen = [bid], {bid}
    while ring:
        following = []
        for point, step in product(ring, (-1, 1)):
            for k in reversed(range(len(bid))):
                moved = (*point[:k], point[k] + step, *point[k + 1 :])
                if 0 <= moved[k] <= most[k] and moved not in seen:
                    seen.add(moved)
                    following.append(moved)
                    if len(following) > _NEARBY:
                        yield from following
                        return
        ring = sorted(following, key=sum)
        yield from ring


def _approached(point: Point, goal: Point, allowed: Callable[[Point], bool]) -> Point:
    for _ in range(len(goal) + 1):
        last = point
        for k, wanted in enumerate(goal):
            head, tail = point[:k], point[k + 1 :]
            reached = _furthest(point[k], wanted, lambda units: allowed((*head, units, *tail)))  # noqa: B023
            point = (*head, reached, *tail)
        if point == last:
            break
    return point


def _furthest(good: int, goal: int, allowed: Callable[[int], bool]) -> int:
    """By bisection, from a number that is allowed towards the goal."""
    if good == goal or allowed(goal):
        return goal
    while abs(goal - good) > 1:
        middle = (good + goal) // 2
        good, goal = (middle, goal) if allowed(middle) else (good, middle)
    return good
