"""The bids that could stand in for a refused one, as points with whole coordinates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from auctioneer.rules.menu import Menu, PackageMenu
from protocol.demand import Block, Piece

Point = tuple[int, ...]


class BidSpace(NamedTuple):
    """Each coordinate runs from 0 to `most`. `piece` gives the bid at a point, if there is one.

    If a built-in rule admits any bid, it admits one within `enough`. `earlier` holds points like earlier bids.
    """

    bid: Point
    most: Point
    enough: Point
    earlier: Sequence[Point]
    piece: Callable[[Point], Piece | None]


def bid_space(menu: Menu, bid: Piece, earlier: Sequence[Piece], one_bundle: bool, edition: int) -> BidSpace:
    """A bid may go up to the supply, or as far as this bidder has gone before."""
    if isinstance(menu, PackageMenu):
        return _sets_of_packages(menu, bid, earlier)
    if menu.market.shares_supply:
        return _sizes(menu, bid, earlier, one_bundle)
    return _blocks(menu, bid, earlier, one_bundle, edition)


def _sizes(menu: Menu, bid: Piece, earlier: Sequence[Piece], one_bundle: bool) -> BidSpace:
    """With one supply a bid is its least and its greatest size. Its goods come from the refused one."""
    blocks = sorted(bid or next(filter(None, earlier), Piece([Block(1)])), key=lambda block: block.optional)

    def piece(point: Point) -> Piece | None:
        lo, hi = point[0], point[-1]
        parts, done = [], 0
        for quantity, goods, _ in (*blocks, blocks[-1]._replace(quantity=hi)):
            start, done = done, min(hi, done + quantity)
            parts += [(min(done, lo) - start, goods, False), (done - max(start, lo), goods, True)]
        return Piece.merged(part for part in parts if part[0] > 0) if lo <= hi else None

    sizes = list(dict.fromkeys(size for own in earlier for size in (own.lo, own.hi)))
    most = (max(*menu.market.supply, bid.hi, *sizes),)
    if one_bundle:
        return BidSpace((bid.hi,), most, most, [(size,) for size in sizes], piece)
    pairs = [(lo, hi) for lo in sizes[:30] for hi in sizes[:30] if lo <= hi]
    return BidSpace((bid.lo, bid.hi), most * 2, most * 2, pairs + [(own.lo, own.hi) for own in earlier], piece)


def _blocks(menu: Menu, bid: Piece, earlier: Sequence[Piece], one_bundle: bool, edition: int) -> BidSpace:
    """A quantity for each good, for an optional block, and for each other kind of block in this bid or the last.

    Each of those may be optional too, since a bidder leaves a good by way of a tie with nothing.
    """
    most = list(menu.market.supply)
    for own in (bid, *earlier):
        for good in {good for block in own for good in block.goods}:
            most[good] = max(most[good], sum(block.quantity for block in own if good in block.goods))
    kinds: list[tuple[tuple[int, ...], bool]]
    kinds = [((good,), False) for good in range(len(most))]
    kinds += [] if one_bundle else [((0,), True)]
    enough = [*most, sum(most)][: len(kinds)]
    used = [(block.goods, block.optional) for own in (bid, *earlier[:1]) for block in own]
    used += [(goods, True) for goods, _ in used if edition > 1]
    kinds = list(dict.fromkeys([*kinds, *(() if one_bundle else used)]))
    places = {kind: k for k, kind in enumerate(kinds)}

    def point(own: Piece) -> Point:
        units = [0] * len(kinds)
        for quantity, goods, optional in own:
            if (place := places.get((goods, optional), None if optional else goods[0])) is not None:
                units[place] += quantity
        return tuple(units)

    return BidSpace(
        point(bid),
        (*enough, *(sum(most[good] for good in goods) for goods, _ in kinds[len(enough) :])),
        (*enough, *[0] * (len(kinds) - len(enough))),
        list(map(point, earlier)),
        lambda units: Piece.merged((count, *kind) for count, kind in zip(units, kinds, strict=True) if count),
    )


def _sets_of_packages(menu: PackageMenu, bid: Piece, earlier: Sequence[Piece]) -> BidSpace:
    """Whether winning nothing is among the best, and whether each package that it has named is."""
    options = range(len(menu.packages))

    def point(own: Piece) -> Point:
        named = {option for block in own for option in block.goods}
        return (int(not own.lo), *(int(option in named) for option in options))

    def piece(chosen: Point) -> Piece | None:
        named = tuple(option for option in options if chosen[option + 1])
        return Piece([Block(1, named, bool(chosen[0]))] if named else []) if any(chosen) else None

    most = (1,) * (len(options) + 1)
    alone = [Piece([Block(1, (option,))]) for option in options]
    return BidSpace(point(bid), most, most, list(map(point, (*earlier, Piece(), *alone))), piece)
