"""Maximum flows from blocks of demand to goods, and the minimum cut behind each price move.

The graphs are small and their capacities can pass 64 bits, so this works in Python's own integers.
"""

from collections.abc import Sequence

from protocol.demand import Piece


class Assignment:
    """Places blocks, each of which will take any of some goods, within the `room` that each good has."""

    def __init__(self, room: Sequence[int]) -> None:
        self.room = list(room)
        self.choices: list[Sequence[int]] = []
        # For each good, the units of it that each block holds.
        self.held: list[dict[int, int]] = [{} for _ in room]
        # Goods from which no chain of swaps leads to any room.
        self.full: set[int] = set()

    def add(self, quantity: int, goods: Sequence[int]) -> int:
        """Place as much of a new block as can be, moving earlier ones but shrinking none. Returns what is left."""
        block = len(self.choices)
        self.choices.append(goods)
        room = self.room
        for good in goods:
            if (units := room[good]) >= quantity > 0:
                self.held[good][block], room[good] = quantity, units - quantity
                return 0
            if units and quantity:
                self.held[good][block], room[good] = units, 0
                quantity -= units
        while quantity and not self.full.issuperset(goods) and (found := self.make_room(goods, quantity)):
            good, units = found
            self.held[good][block] = self.held[good].get(block, 0) + units
            self.room[good] -= units
            quantity -= units
        return quantity

    def make_room(self, goods: Sequence[int], most: int) -> tuple[int, int] | None:
        """One of the goods and how many of its units are free, after the shortest chain of swaps that frees any."""
        room, held, full = self.room, self.held, self.full
        swaps: dict[int, tuple[int, int] | None] = {good: None for good in goods if good not in full}
        queue = list(swaps)
        for good in queue:
            if room[good]:
                return self._swap(good, swaps, min(most, room[good]))
            for block in held[good]:
                for other in self.choices[block]:
                    if other not in swaps and other not in full:
                        swaps[other] = block, good
                        queue.append(other)
        full.update(queue)
        return None

    def _swap(self, good: int, swaps: dict[int, tuple[int, int] | None], units: int) -> tuple[int, int]:
        chain = []
        while swap := swaps[good]:
            block, left = swap
            chain.append((block, left, good))
            units, good = min(units, self.held[left][block]), left
        for block, left, taken in chain:
            self.held[taken][block] = self.held[taken].get(block, 0) + units
            self.held[left][block] -= units
            self.room[taken] -= units
            self.room[left] += units
            if not self.held[left][block]:
                del self.held[left][block]
        return good, units


def best_closure(
    gains: Sequence[int], costs: Sequence[int], needs: Sequence[Sequence[int]]
) -> tuple[int, list[int], list[int]]:
    """The smallest choice of gains with the largest profit, if taking gain k means paying the costs `needs[k]`.

    Returns the profit, the gains taken and the costs paid. They are what the unplaced gains can reach in a flow.
    """
    flow = Assignment(costs)
    left = [flow.add(gain, row) for gain, row in zip(gains, needs, strict=True)]
    taken = {k for k, units in enumerate(left) if units}.union(*(flow.held[cost] for cost in flow.full))
    return sum(left), sorted(taken), sorted(flow.full)


def contains(piece: Piece, bundle: Piece, goods: int) -> bool:
    """Whether a piece holds the one bundle of another."""
    room = [0] * goods
    for quantity, (good,), _ in bundle:
        room[good] += quantity
    flow = Assignment(room)
    blocks = sorted(piece, key=lambda block: block.optional)
    return all(not flow.add(quantity, named) or optional for quantity, named, optional in blocks) and not any(flow.room)
