"""What every kind of result can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from io import StringIO
from numbers import Number
from typing import Any

from scenarios.tables.console import draw, safe
from scenarios.tables.layout import Table


def frame(rows: Sequence[Mapping[str, Any]]) -> Any:
    import pandas as pd

    table = pd.DataFrame(rows)
    for name in table.columns[table.dtypes == "object"]:
        if all(isinstance(cell, Number) and not isinstance(cell, bool) for cell in table[name].dropna()):
            table[name] = table[name].astype(float)
    return table


class Shown(ABC):
    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Flat rows with exact amounts."""

    def csv_rows(self) -> list[dict[str, Any]]:
        """What `--csv` writes."""
        return self.rows()

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`, with amounts as floats, so that means and plots do not drop them."""
        return frame(self.rows())

    @abstractmethod
    def tables(self) -> list[Table]:
        """What the command line prints."""

    def cautions(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        return []

    def caveats(self) -> list[str]:
        """What must stand beside any table or figure of a study, since those travel alone."""
        return []

    def __str__(self) -> str:
        text = StringIO()
        draw(self.tables(), text)
        return "\n".join([text.getvalue().rstrip(), *(safe(f"warning: {caution}") for caution in self.cautions())])

    def _repr_html_(self) -> str:
        from scenarios.tables.markup import fragment

        return fragment(self.tables(), self.cautions())
