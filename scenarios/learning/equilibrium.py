"""What `learn` found."""

import json
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from auctioneer.mechanisms import MECHANISMS
from bidders.bid_table import BidTable
from bidders.strategies.learned import BidFunction, is_strategy_file
from protocol.errors import InputError, suggest
from protocol.frozen import Frozen
from protocol.market import Side
from scenarios.experiments.estimates import ROUGH, Estimate, flat
from scenarios.files.writing import write
from scenarios.runs.tables import headings
from scenarios.tables.layout import Table, amount
from scenarios.tables.showing import Shown

_ROUNDED = "In an auction, each bid is rounded to the nearest tick."
SEARCHED = (
    "Only bids fixed in advance were searched, with one function for all bidders who are alike. "
    "Reactions to prices or to any disclosed totals were not, and there may be other equilibria."
)
_OWN_PACKAGES = (
    "Each bidder was held to one bid, for its own package, also in the search for its regret. Under these payments a "
    "local bidder may gain by a second bid, for both goods. So this need not be an equilibrium of the whole auction."
)
_UNCHECKED = "An earlier version saved this, and its test of convergence passed wrong figures too. Learn it again."


class Checks(Frozen):
    """Shares of what is at stake: the regret's upper end, the change on a finer grid, and the error in the payments."""

    regret: float
    drift: float
    payment_gap: Estimate


class Equilibrium(Shown, Frozen):
    """`regret` is the most that a bidder gains, on average over its values, by the best deviation that was found.

    `efficiency` is the mean welfare over the mean of the most possible. `strategy` is what a strategy file holds.
    Results that earlier versions saved have no `rule` and no `checks`.
    """

    format: Literal[1] = 1
    source: str
    mechanism: str
    rule: str | None = None
    side: Side
    revenue: Estimate
    efficiency: Estimate
    regret: Estimate
    regret_share: float
    converged: bool
    checks: Checks | None = None
    auctions: int
    seeds: int
    seconds: float
    searched: str = SEARCHED
    warnings: tuple[str, ...]
    strategy: dict[str, Any]

    @property
    def functions(self) -> dict[str, BidFunction]:
        return {own["role"]: BidFunction.model_validate(own) for own in self.strategy["functions"]}

    @property
    def doubt(self) -> str:
        """What must stand beside the mechanism's name, if anything."""
        if not (self.converged and self.checks):
            return "unchecked" if self.converged else "not converged"
        return "own packages only" * self.is_restricted

    @property
    def is_restricted(self) -> bool:
        """Whether bids that the learner does not know could pay. Under VCG none beats the truth."""
        declared = MECHANISMS.get(self.strategy["mechanism"])
        vickrey = declared and declared.vickrey and self.strategy["payment"] in (None, "vcg")
        return not vickrey and "local" in self.functions

    def reserve(self, role: str) -> float:
        """Of one unit of this role's. The global bidder's holds two goods."""
        return float(self.strategy["reserve"]) * (1 + (role == "global"))

    def bids(self, values: Sequence[float | Decimal] | Any, role: str | None = None) -> Any:
        """The bids before rounding, as a numpy array, for one list of marginal values or for a row of them each.

        `role` is `local` or `global` in such a market. A unit that cannot gain at the reserve gets nan.
        """
        functions = self.functions
        if role is not None and role not in functions:
            raise InputError(f"there is no role {role!r}. {suggest(role, functions)}")
        own = functions[role or next(iter(functions))]
        table, sign = BidTable(own.low, own.high, own.steps, own.bids), -1 if self.side == "buy" else 1
        reserve, given = self.reserve(own.role), np.array(values, dtype=float)
        margins = sign * (np.atleast_2d(given) - reserve)
        if margins.shape[1] != table.units or (np.diff(margins) > 0).any():
            raise InputError(f"give {table.units} marginal values a bidder, with the best unit first.")
        return np.where(margins < 0, np.nan, reserve + sign * table.smooth(margins)).reshape(given.shape)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the strategy file, which a scenario can name as a strategy."""
        if not is_strategy_file(str(path)):
            raise InputError(f"{path}: a scenario knows a strategy file by its ending. Name a .json file.")
        write(Path(path), json.dumps(self.strategy, separators=(",", ":")) + "\n", overwrite)

    def rows(self) -> list[dict[str, Any]]:
        measures = {name: getattr(self, name) for name in ("revenue", "efficiency", "regret")}
        return [{"mechanism": self.mechanism, **flat(measures), "converged": self.converged}]

    def cautions(self) -> list[str]:
        return [*self.warnings, *[_UNCHECKED] * (self.doubt == "unchecked"), *restrictions([self])]

    def tables(self) -> list[Table]:
        return [_summary([self]), self._some_bids()]

    def _some_bids(self) -> Table:
        rows, sign = [], -1 if self.side == "buy" else 1
        for role, own in self.functions.items():
            reserve, units = self.reserve(role), len(own.bids[0])
            tick = float(self.strategy["tick"])
            for value in reserve + sign * tick * np.unique(
                np.ceil(np.linspace(own.low, own.high, 5)[1:] / tick - 1e-6)
            ):
                bids = ", ".join(f"{round(bid, 9) + 0:,.4g}" for bid in self.bids([value] * units, role))
                rows.append((role, f"{value:,.6g}", bids))
        each = f"{headings(self.side).value}{' of each unit' * (units > 1)}"
        return Table("Some bids", ("Role", each, "Bid" + "s" * (units > 1)), rows, (0, 2), [_ROUNDED])


class Equilibria(Shown, Frozen):
    """An equilibrium for each mechanism, with the same prior."""

    format: Literal[1] = 1
    equilibria: dict[str, Equilibrium]

    def rows(self) -> list[dict[str, Any]]:
        return [row for found in self.equilibria.values() for row in found.rows()]

    def cautions(self) -> list[str]:
        return [f"{name}: {warning}" for name, found in self.equilibria.items() for warning in found.cautions()]

    def tables(self) -> list[Table]:
        return [_summary(list(self.equilibria.values()))]


def differing_defaults(found: Sequence[Equilibrium]) -> list[str]:
    """A sentence for each setting that is not the same under all the mechanisms, and that their names do not show."""
    if len({own.rule for own in found}) < 2:
        return []
    rules = ", ".join(f"{own.rule} under {own.mechanism}" for own in found)
    return [f"The default activity.rule differs: {rules}. Each admits all bids that are fixed in advance."]


def restrictions(found: Sequence[Equilibrium]) -> list[str]:
    return [_OWN_PACKAGES] * any(own.is_restricted for own in found)


def _regret_text(found: Estimate) -> str:
    """Two digits however small, so that only a regret of exactly 0 reads as 0."""
    mean, low, high = (
        amount(Context(2, rounding).create_decimal(repr(own or 0)))
        for own, rounding in ((found.mean, None), (found.low, ROUND_FLOOR), (found.high, ROUND_CEILING))
    )
    return f"{mean} [{low}, {high}]" if found.high else mean


def _summary(found: Sequence[Equilibrium]) -> Table:
    rows = [
        (
            own.mechanism,
            own.revenue.text(),
            own.efficiency.text(share=True),
            _regret_text(own.regret),
            (own.doubt or "yes") if own.converged else "NO",
        )
        for own in found
    ]
    failed = ", ".join(own.mechanism for own in found if not own.converged)
    notes = [
        *[f"Not converged: {failed}. Those figures need not be an equilibrium's."] * bool(failed),
        f"Means over {found[0].auctions:,} fresh auctions. The 95% intervals cover the draws, not errors in the bids.",
        "Regret: what a bidder could still gain, on average, by the best other bids. It is 0 only if none did better.",
        *["The estimate of regret errs high. Its interval allows for that."] * any(own.regret.mean for own in found),
        *[ROUGH] * any(own.revenue.rough or own.efficiency.rough for own in found),
        *["A figure with no interval never varied in these draws, though rarer cases could differ."]
        * any(one.low == one.high for own in found for one in (own.revenue, own.efficiency, own.regret)),
        *differing_defaults(found),
        *restrictions(found),
        SEARCHED,
    ]
    header = ("Mechanism", headings(found[0].side).revenue, "Efficiency %", "Regret", "Converged")
    return Table("Equilibrium bidding", header, rows, (0, 4), notes)
