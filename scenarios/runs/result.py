"""The result of a run, as rows and as tables."""

import json
from collections.abc import Sequence
from typing import Any

from pydantic import PrivateAttr

from scenarios.runs.result_fields import BidderResult, ResultFields, honest_losers
from scenarios.runs.tables import result_tables
from scenarios.tables.layout import Table
from scenarios.tables.showing import Shown

SUMMARY = (
    *("status", "mechanism", "guarantee", "rounds", "welfare", "revenue", "efficiency", "payoff_gap", "revenue_gap"),
    *("queries", "answers", "side_answers", "messages", "numbers", "bytes", "repeats", "seconds", "revealed"),
    *("violations", "excluded", "honest_losses", "most_revealed"),
)
_MOST_IN_A_CELL = 10
_LONGEST_WARNING = 600


def warnings_cell(warnings: Sequence[str]) -> str | None:
    """The first few as a JSON list, short enough for any spreadsheet."""
    kept = [text[:_LONGEST_WARNING] + "\u2026" * (len(text) > _LONGEST_WARNING) for text in warnings[:_MOST_IN_A_CELL]]
    kept += ["There were more warnings. Run it alone to see them."] * (len(warnings) > _MOST_IN_A_CELL)
    return json.dumps(kept, ensure_ascii=False) if kept else None


class Result(Shown, ResultFields):
    """One auction's outcome, judged by the true values."""

    # What pictures need beyond these fields. Kept only with a trace.
    _record: Any = PrivateAttr(None)

    def bidder(self, name: str) -> BidderResult:
        return {row.name: row for row in self.bidders}[name]

    def rows(self) -> list[dict[str, Any]]:
        """One flat row per bidder, as `pandas.DataFrame` takes."""
        return [
            {"bidder": row.name, "strategy": row.strategy}
            | {f"bundle.{good}": units for good, units in row.bundle.items()}
            | row.model_dump(include={"value", "payment", "payoff", "vcg_payoff", "excluded"})
            for row in self.bidders
        ]

    def summary(self) -> dict[str, Any]:
        """The whole run as one flat row."""
        counts = {
            "repeats": self.communication.repeats.messages,
            "violations": len(self.violations),
            "excluded": sum(row.excluded for row in self.bidders),
            "honest_losses": len(honest_losers(self.bidders)),
            "most_revealed": self.most_revealed,
            "seconds": self.timing.total_seconds,
        }
        found = dict(self.benchmark) | dict(self.communication) | dict(self) | counts
        return {name: found[name] for name in SUMMARY}

    def cautions(self) -> list[str]:
        return list(self.warnings)

    def tables(self) -> list[Table]:
        return result_tables(self)
