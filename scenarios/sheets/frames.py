"""A pandas DataFrame as a sheet. It is kept as bytes, so that it travels and later edits do not reach it."""

import json
import sys
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from numbers import Real
from typing import Any

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from scenarios.sheets.rows import Cell, Grid, tidy, trimmed

NAME = "DataFrame"

_MARK = b"\0frame"


def frame_bytes(given: Any) -> bytes | None:
    """None if this is no DataFrame. Its index is a column too, unless it is unnamed and only numbers the rows."""
    pandas = sys.modules.get("pandas")
    if not pandas or not isinstance(given, pandas.DataFrame):
        return None
    if len(given) >= MAX_ROWS or len(given.columns) > MAX_COLUMNS or given.size > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        raise InputError(f"the {NAME} is over the limit of {limit}. Pick the rows of one auction first.")
    columns = [*_index_columns(given), *given.items()]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in columns]
    cells = [
        [None if gap else _stored(cell) for cell, gap in zip(own.array, own.isna(), strict=True)] for _, own in columns
    ]
    return _MARK + json.dumps([header, *zip(*cells, strict=True)]).encode()


def _index_columns(frame: Any) -> Iterator[tuple[Any, Any]]:
    for k, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(k)
        if name is None and level.dtype.kind not in "iu":
            yield "index" + f" {k + 1}" * (frame.index.nlevels > 1), level
        elif name is not None and name not in frame.columns:
            yield name, level


def _stored(cell: Any) -> str | list[str]:
    """A number stands in a list, as it prints: widened bit for bit, a float32 of 0.7 would be 0.69999999."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and Decimal(text := _digits(cell)).is_finite():
        return [text]
    return str(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)


def _digits(number: Any) -> str:
    text = str(number)
    return str(float(number)) if "/" in text else text.removesuffix(".0")


def is_frame(data: bytes) -> bool:
    return data.startswith(_MARK)


def frame_rows(data: bytes, name: str) -> Grid:
    """The headings are row 1."""
    rows = ([*map(_cell, row)] for row in json.loads(data.removeprefix(_MARK)))
    return Grid(list(tidy(enumerate(rows, 1), name)), header_first=True)


def _cell(stored: str | list[str] | None) -> Cell:
    return Decimal(stored[0]) if isinstance(stored, list) else trimmed((stored or "").encode(errors="replace").decode())
