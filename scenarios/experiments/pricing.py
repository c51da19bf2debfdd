"""The result of solving the universal dual."""

from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer

from protocol.frozen import Frozen
from protocol.market import Side
from protocol.ticks import Size, ratio_text
from scenarios.runs.tables import headings
from scenarios.tables.layout import Table, bundle, listed
from scenarios.tables.showing import Shown

Ratio = Annotated[Fraction, PlainSerializer(ratio_text, return_type=str, when_used="json")]


class EconomyPrices(Frozen):
    """`relaxed` is the program's optimum, and `welfare` the best in whole bundles."""

    without: str | None
    relaxed: Ratio
    welfare: Ratio
    prices: dict[str, Ratio]
    offsets: dict[str, Ratio]


class UniversalPricing(Shown, Frozen):
    """Prices are net of reserves and premiums, and payments include them. `dimension` counts prices and offsets."""

    format: Literal[1] = 1
    embedding: str
    objective: Ratio
    integral: bool
    gap: Ratio
    dimension: int
    prices_per_economy: int
    economies: tuple[EconomyPrices, ...]
    allocation: dict[str, dict[str, Size]] | None
    payments: dict[str, Ratio] | None
    notes: tuple[str, ...]
    side: Side = "sell"

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"without": economy.without, "relaxed": economy.relaxed, "welfare": economy.welfare}
            | {f"price.{key}": price for key, price in economy.prices.items()}
            | {f"offset.{name}": offset for name, offset in economy.offsets.items()}
            for economy in self.economies
        ]

    def tables(self) -> list[Table]:
        verdict = f"no: such prices cannot clear every economy. The gaps add up to {ratio_text(self.gap)}."
        summary = [
            ("Objective", ratio_text(self.objective)),
            ("Integral", "yes, confirmed in exact arithmetic" if self.integral else verdict),
            ("Dimension", f"{self.dimension}: {self.prices_per_economy} per economy, and the offsets"),
        ]
        rows = [
            (
                "main" if economy.without is None else f"-{economy.without}",
                ratio_text(economy.relaxed),
                ratio_text(economy.welfare),
                _nonzero(economy.prices),
                _nonzero(economy.offsets),
            )
            for economy in self.economies
        ]
        counted = "count down from the reserves" if self.side == "buy" else "are net of reserves and premiums"
        header = ("Economy", "LP", "Integer", "Prices", "Offsets")
        tables = [
            Table(f"Universal dual with {self.embedding} prices", (), summary, (0, 1), self.notes),
            Table("", header, rows, (0, 3, 4), [f"Prices {counted}. Zeros are left out."]),
        ]
        if self.allocation and self.payments:
            won = [(name, bundle(units), ratio_text(self.payments[name])) for name, units in self.allocation.items()]
            tables.append(Table("", ("Bidder", "Bundle", headings(self.side).payment), won, (0, 1)))
        return tables


def _nonzero(amounts: dict[str, Fraction]) -> str:
    return listed([f"{key} = {ratio_text(amount)}" for key, amount in amounts.items() if amount], 12) or "-"
