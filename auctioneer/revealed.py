"""What one bidder's messages establish about its values. It rests on the messages alone."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from auctioneer.rules.base import NamedBundle, Observation
from auctioneer.rules.menu import Menu, Option

# Goods or packages, each with a full price.
Priced = tuple[tuple[Option, int], ...]


class RevealedValues:
    def __init__(self) -> None:
        # For each good or package and value, the most units that one message showed to have that value.
        self._values: dict[tuple[Option, int], int] = {}
        # Options that tied for so many units, which gives the differences between their values.
        self._swaps: set[tuple[Priced, int]] = set()
        # All the units that it has a use for, once it has answered at the lowest prices.
        self._units: int | None = None

    def state(self, bids: Iterable[tuple[int, Priced]]) -> None:
        """Values that one message gives away, for so many units each."""
        stated: dict[tuple[Option, int], int] = {}
        for units, values in bids:
            for value in values:
                stated[value] = stated.get(value, 0) + units
        for value, units in stated.items():
            if units > self._values.get(value, 0):
                self._values[value] = units

    def hear(self, menu: Menu, observations: Sequence[Observation]) -> None:
        """A tie with winning nothing gives a value away."""
        untied = None
        for seen in observations:
            if self._units is None and menu.is_lowest(seen.price) and not isinstance(seen, NamedBundle):
                self._units = seen.piece.hi
            if seen.piece is untied:
                continue
            optional, untied = [], seen.piece
            for block in seen.piece:
                if block.optional:
                    untied = None
                    optional.append((block.quantity, menu.priced(seen.price, block)))
                elif len(block.goods) > 1:
                    untied = None
                    self._swaps.add((menu.priced(seen.price, block), block.quantity))
            if optional:
                self.state(optional)

    def values(self) -> Mapping[tuple[Option, int], int]:
        """A tie between goods passes a value on only if both messages speak of all the bidder's units.

        Otherwise they might speak of different ones.
        """
        if not self._swaps:
            return self._values
        whole = {option: value for (option, value), units in self._values.items() if units == self._units}
        links = [dict(priced) for priced, units in self._swaps if units == self._units]
        while link := next((link for link in links if link.keys() & whole.keys() and link.keys() - whole.keys()), None):
            gain = next(whole[option] - price for option, price in link.items() if option in whole)
            whole = {option: price + gain for option, price in link.items()} | whole
        return Counter(self._values) | Counter(dict.fromkeys(whole.items(), self._units or 0))
