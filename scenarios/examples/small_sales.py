"""A prior that is small enough for exact plans: `uce learn small_sales.py:SmallSales --exact`."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from scenarios import Prior


class SmallSales(Prior):
    """Each seed gives another small game. In it, each bidder is one of a few types, and all know what those are.

    A type wants two units, at whole values from 1 to `top`. With the chance `restrained` it starts out with the
    strategy `start`, and otherwise with the truth. With `misreport` it bids 1 for its second unit.
    """

    bidders: int = 3
    supply: int = 3
    types: int = 2
    top: int = 6
    restrained: float = 0.5
    start: str = "truthful"

    def cases(self) -> Iterator[tuple[int, dict[str, Any]]]:
        types = [[self._type() for _ in range(self.types)] for _ in range(self.bidders)]
        for bidders in product(*types):
            yield 1, {"supply": self.supply, "cap": 2, "bidders": bidders}

    def _type(self) -> dict[str, Any]:
        values = sorted((self.random.randint(1, self.top) for _ in range(2)), reverse=True)
        start: dict[str, Any] = {"kind": self.start} | ({"values": [values[0], 1]} if self.start == "misreport" else {})
        return {"values": values, "strategy": start if self.random.random() < self.restrained else "truthful"}
