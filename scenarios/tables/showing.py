"""What every kind of result can do."""

from abc import ABC, abstractmethod
from io import StringIO
from numbers import Number
from typing import Any

from scenarios.tables.console import draw, safe
from scenarios.tables.layout import Table


class Shown(ABC):
    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Flat rows with exact amounts."""

    def csv_rows(self) -> list[dict[str, Any]]:
        """What `--csv` writes."""
        return self.rows()

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`, with amounts as floats, so that means and plots do not drop them."""
        import pandas as pd

        table = pd.DataFrame(self.rows())
        for name in table.columns[table.dtypes == "object"]:
            if all(isinstance(cell, Number) and not isinstance(cell, bool) for cell in table[name].dropna()):
                table[name] = table[name].astype(float)
        return table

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
        from scenarios.tables.markup import templates

        return templates().get_template("tables.html").render(tables=self.tables(), cautions=self.cautions()[:20])
