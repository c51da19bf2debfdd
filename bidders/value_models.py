"""Valuations given by a formula: the two benchmarks of the literature on combinatorial auctions.

Each is worked out into a table with a value for every package of the goods that the bidder wants.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from protocol.frozen import UserTable, problem
from protocol.market import Market
from protocol.package_table import PackageTable
from protocol.ticks import Amount, Count, Quantity, Ratio, places, plain

MAX_MODEL_GOODS = 20
_FACTOR_SCALE = 10**6
_KEYS = {"gsvm": {"most"}, "lsvm": {"columns", "a", "b"}}


class ValueModel(UserTable):
    """A package of k goods is worth its base `values` times a factor, rounded down to so many `places`.

    gsvm: the factor is 1 + 0.2 (k - 1).
    lsvm: the goods fill a grid in their listed order, and each connected group of k goods counts on its own,
    with the factor 1 + a / (100 (1 + e^(b - k))), to six places.
    """

    kind: Literal["gsvm", "lsvm"]
    values: dict[str, Annotated[Amount, Field(le=10**6)]] = Field(description="The base value of each good it wants.")
    places: Annotated[Count, Field(le=6)] = 2
    most: Quantity | None = Field(None, description="For gsvm: the size of its largest package.")
    columns: Annotated[Quantity, Field(le=MAX_MODEL_GOODS)] = Field(6, description="For lsvm: the grid's width.")
    a: Ratio = Field(Decimal(160), description="For lsvm: the most that a group gains, in percent.")
    b: Ratio = Field(Decimal(4), description="For lsvm: the size at which it gains half of that.")

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        for key in self.model_fields_set & set().union(*_KEYS.values()) - _KEYS[self.kind]:
            raise problem(f"{self.kind} has no such setting. Remove it.", key)
        for good, value in self.values.items():
            if places(value) > self.places:
                raise problem(f"{plain(value)} has over {self.places} decimal places. Raise places.", "values", good)
        return self

    @property
    def grain(self) -> Decimal:
        return Decimal(1).scaleb(-self.places)

    def table(self, market: Market) -> PackageTable:
        import numpy as np

        masks = np.zeros(1, dtype=np.int64)
        for good in sorted(market.numbers[name] for name in self.values):
            masks = np.concatenate([masks, masks | 1 << good])
        base = [int(self.values.get(name, 0) / self.grain) for name in market.goods]
        values = self._global(masks, base) if self.kind == "gsvm" else self._local(masks, base)
        ratio = Fraction(self.grain) / Fraction(market.tick)
        if ratio != 1:
            values = np.array((values.astype(object) * ratio.numerator // ratio.denominator).tolist(), dtype=object)
            values = values.astype(np.int64) if values.max() < 2**62 else values
        return PackageTable(masks[values > 0], values[values > 0])

    def _global(self, masks: Any, base: Sequence[int]) -> Any:
        table = PackageTable(masks, masks)
        sizes = table.sums([1] * len(base))
        return table.sums(base) * (4 + sizes) // 5 * (sizes <= (self.most or len(base)))

    def _local(self, masks: Any, base: Sequence[int]) -> Any:
        """The group around each package's first good is grown a step at a time, and taken off, until none is left."""
        import numpy as np

        gains = [self.a / 100 / (1 + (self.b - size).exp()) for size in range(len(base) + 1)]
        factors = np.array([round((1 + gain) * _FACTOR_SCALE) for gain in gains])
        not_first = sum(1 << good for good in range(len(base)) if good % self.columns)
        values, rest = np.zeros_like(masks), masks.copy()
        while len(left := rest.nonzero()[0]):
            within = rest[left]
            group, grown = np.zeros_like(within), within & -within
            while (group != grown).any():
                group = grown
                beside = group << 1 & not_first | (group & not_first) >> 1
                grown = (group | beside | group << self.columns | group >> self.columns) & within
            table = PackageTable(group, group)
            # In two parts, so that the product stays within 64 bits.
            (whole, part), factor = np.divmod(table.sums(base), _FACTOR_SCALE), factors[table.sums([1] * len(base))]
            values[left] += whole * factor + part * factor // _FACTOR_SCALE
            rest[left] ^= group
        return values
