"""Algorithm 1 of Lahaie and Lubin (2026) as printed: `uce run spectrum --mechanism algorithm1.py:Algorithm1`.

It judges every economy by the smallest and largest size in a bidder's whole demand set. On the paper's own spectrum
example it so stops early, and charges 243 and 168 where VCG charges 225 and 160. `uce` is the corrected auction.
"""

from collections.abc import Mapping, Sequence
from itertools import product

from auctioneer import Closing, Mechanism
from protocol import Piece, Price


class Algorithm1(Mechanism):
    """For a few units of one good. Where the paper says "pick a j" this takes the first, which is the main economy."""

    markets = ("shared",)

    def prepare(self) -> None:
        if len(self.market.goods) > 1:
            raise ValueError("this example sells one good")
        (self.supply,) = self.market.supply
        self.p = dict.fromkeys([0, *self.bidders], self.start[0])
        self.alpha = {(i, j): 0 for i in self.bidders for j in self.p if j != i}
        # Each bidder's best utility on each line, up to a constant. Its demand set is made of the best lines' pieces.
        self.utility = dict(self.alpha)
        # The economies on each bidder's last quote. A rival may be excluded before the answers are judged.
        self.quoted: dict[int, list[int]] = {}

    def economies_of(self, i: int) -> list[int]:
        return [j for j in (0, *self.bidders) if j != i]

    def rho(self, i: int, k: int) -> int:
        return min(k * self.p[j] + self.alpha[i, j] for j in self.economies_of(i))

    def quote(self, bidder: int) -> list[tuple[Price, int]]:
        self.quoted[bidder] = self.economies_of(bidder)
        return [((self.p[j],), self.alpha[bidder, j]) for j in self.quoted[bidder]]

    def advance(self, demand: Mapping[int, Sequence[Piece]]) -> Closing | None:
        pieces = {(i, j): piece for i in demand for j, piece in zip(self.quoted[i], demand[i], strict=True)}
        best = {i: max(self.utility[i, j] for j in self.economies_of(i)) for i in demand}
        sets = {i: [pieces[i, j] for j in self.economies_of(i) if self.utility[i, j] == best[i]] for i in demand}
        smallest = {i: min(piece.lo for piece in sets[i]) for i in demand}
        largest = {i: max(piece.hi for piece in sets[i]) for i in demand}
        for j in (0, *self.bidders):
            if sum(smallest.values()) - smallest.get(j, 0) > self.supply:
                self.move(j, +1, smallest, pieces)
                return None
            if sum(largest.values()) - largest.get(j, 0) < self.supply:
                self.move(j, -1, largest, pieces)
                return None
        return self.close(sets)

    def move(self, j: int, step: int, sizes: Mapping[int, int], pieces: Mapping[tuple[int, int], Piece]) -> None:
        """Economy j's price moves a tick, and every other economy's offsets move with it."""
        self.p[j] += step
        for (i, other), piece in pieces.items():
            if other == j:
                self.utility[i, j] -= piece.least([step])
            else:
                self.alpha[i, other] += step * sizes[i]
                self.utility[i, other] -= step * sizes[i]

    def close(self, sets: Mapping[int, Sequence[Piece]]) -> Closing:
        """An allocation within the demand sets that sells all, by the main line if it can. Then Theorem 1 prices it."""
        by_total: dict[int, dict[int, int]] = {0: {}}
        for i in self.bidders:
            sizes = [k for piece in sets[i] for k in range(piece.lo, min(piece.hi, self.supply) + 1)]
            grown: dict[int, dict[int, int]] = {}
            for (total, earlier), k in product(by_total.items(), sizes):
                grown.setdefault(total + k, earlier | {i: k})
            by_total = grown
        if (units := by_total.get(self.supply)) is None:
            raise ValueError("the printed algorithm is stuck: no allocation within the demand sets sells the supply")
        prices = {i: self.rho(i, k) - self.rho(i, 0) for i, k in units.items()}
        payments = {i: prices[i] - (self.revenue(0) - self.revenue(i)) for i in units}
        return Closing({i: ((0, k),) for i, k in units.items()}, payments, prices, (self.p[0],))

    def revenue(self, j: int) -> int:
        """The seller's best revenue in economy j. Envelopes are concave, so the dearest further units make it up."""
        further = [self.rho(i, k + 1) - self.rho(i, k) for i in self.bidders if i != j for k in range(self.supply)]
        return sum(sorted(further, reverse=True)[: self.supply])
