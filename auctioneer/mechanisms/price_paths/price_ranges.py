"""Covers many ticks in one round, and ends where tick by tick would.

A quoted line carries a *reach*: a direction and a number of ticks. The bidder lists the steps along it at which its
demand changes. Between those steps every pivot is the same, so they are taken together.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from auctioneer.mechanisms.price_paths.economy_groups import Changes, EconomyGroup, PriceRule, QuotedPrice
from auctioneer.rules.base import Observation
from auctioneer.terms import Terms
from protocol.demand import Price, dot, shifted
from protocol.market import Market
from protocol.messages import Reach

# How many changes a bidder lists. With several prices the best direction may turn at the first.
MOST_CHANGES = {"shared": 1000, "substitutes": 1}
# More ticks than any amount has.
_WIDEST_RANGE = 10**30


def ticks_per_round(terms: Terms, travelled: int) -> int:
    """A growing range is a third of the way already come, so it rests on nothing that the bidders have not seen."""
    if terms.grows_after is None or travelled < terms.grows_after:
        return terms.increment
    return max(terms.increment, min(travelled // 3, _WIDEST_RANGE))


def next_reach(terms: Terms, group: EconomyGroup) -> tuple[Price, int] | None:
    """A price most likely goes on as it came. From the reserve of a shared supply it can only rise."""
    market = terms.market
    direction = group.before_move.move if group.before_move else None
    if market.shares_supply and group.price == market.reserve and not direction:
        direction = (1,)
    if direction is None:
        return None
    room = [unit - floor for unit, floor, step in zip(group.price, market.reserve, direction, strict=True) if step < 0]
    ticks = min([ticks_per_round(terms, group.travelled) - 1, *room])
    return (direction, ticks) if ticks else None


def reaches_of(market: Market, prices: Sequence[QuotedPrice]) -> tuple[Reach, ...] | None:
    """As a quote of these prices carries them."""
    found = [
        Reach(line, *quoted.reach, MOST_CHANGES[market.kind]) for line, quoted in enumerate(prices) if quoted.reach
    ]
    return tuple(found) or None


def stops(
    market: Market, group: EconomyGroup, economies: list[int], rule: PriceRule
) -> Iterator[tuple[int, list[int]]]:
    """For each economy, the first step of the reach at which going on no longer helps, or else its end.

    A move q helps while sum_i min(q . k) exceeds q . supply, and min(q . k) is what a pivot takes off an offset.
    """
    assert group.reach is not None
    move, end = group.reach
    end = min([end, *(listed[-1][0] for listed in group.changes.values() if len(listed) == MOST_CHANGES[market.kind])])
    events = [
        (step, bidder, -rule.pivot(0, piece, move))
        for bidder, listed in group.changes.items()
        for step, piece in listed
        if step < end
    ]
    level = {bidder: -rule.pivot(0, piece, move) for bidder, piece in group.pieces.items()}
    excess = sum(level.values()) - dot(market.supply, move)
    peak = dict(level)
    for _, bidder, demand in events:
        peak[bidder] = max(peak[bidder], demand)
    # Economy j stops once bidder j's demand covers the excess, so only the largest bidders need a look.
    waiting = sorted(economies, key=lambda economy: peak.get(economy, 0))
    for step, changed in groupby(sorted(events), key=itemgetter(0)):
        for _, bidder, demand in changed:
            excess += demand - level[bidder]
            level[bidder] = demand
        near = []
        while waiting and peak.get(waiting[-1], 0) >= excess:
            near.append(waiting.pop())
        waiting += [economy for economy in reversed(near) if level.get(economy, 0) < excess]
        if stopped := [economy for economy in near if level.get(economy, 0) >= excess]:
            yield step, sorted(stopped)
    if waiting:
        yield end, sorted(waiting)


def moved_along(group: EconomyGroup, economies: list[int], move: Price, ticks: int, rule: PriceRule) -> EconomyGroup:
    """Where `ticks` single moves would lead, with the answers there, from the reported changes alone."""
    offsets, pieces = {}, {}
    for bidder, offset in group.offsets.items():
        piece, done = group.pieces[bidder], 0
        for step, changed in group.changes.get(bidder, ()):
            if step > ticks:
                break
            offset = rule.pivot(offset, piece, move, step - done)
            piece, done = changed, step
        offsets[bidder], pieces[bidder] = rule.pivot(offset, piece, move, ticks - done), piece
    return EconomyGroup(
        economies, shifted(group.price, move, ticks), offsets, pieces, travelled=group.travelled + ticks
    )


def observations_along(
    market: Market, last: Observation, reach: tuple[Price, int], changes: Changes, rule: PriceRule
) -> list[Observation]:
    """Both ends of each stretch of constant demand. What holds at the ends holds between them."""
    move, ticks = reach
    points: Changes = []
    done, piece = 0, last.piece
    for step, changed in changes:
        points += [(step - 1, piece)] * (step - 1 > done) + [(step, changed)]
        done, piece = step, changed
    if done < ticks and len(changes) < MOST_CHANGES[market.kind]:
        points.append((ticks, piece))
    seen = []
    done = 0
    for step, piece in points:
        offset = rule.pivot(last.offset, last.piece, move, step - done)
        price = shifted(last.price, move, step - done)
        last = Observation(last.round, last.path, price, offset, piece, last._replace(before=None))
        seen.append(last)
        done = step
    return seen
