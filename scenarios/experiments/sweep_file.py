"""The CSV file of a sweep: rows are appended as runs finish, and put in order at the end."""

import csv
import io
import json
import re
from collections.abc import Sequence
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any, get_args

from protocol.disclosure import Disclosure
from protocol.errors import InputError
from scenarios.files.writing import csv_lines, writing
from scenarios.inputs.text import assume

FORMAT = 2
LEADING = ("format", "sweep", "point", "replication", "seed")
TEXT = (
    "sweep",
    "status",
    "error",
    "mechanism",
    "guarantee",
    "rings",
    "ceilings",
    "defaults",
    "warnings",
    "side",
    "disclosure",
)

_FLOATS = {"efficiency", "revealed", "most_revealed", "seconds"}
_AMOUNTS = ("welfare", "revenue", "payoff", "payment")
_UNITS = ("sold.", "supply.")

Row = dict[str, Any]


def sweep_path(path: Path) -> Path:
    return path if path.suffix.lower() == ".csv" else path / "sweep.csv"


def read_sweep(path: Path) -> tuple[list[str], list[Row]]:
    """The varied keys, and the rows. A torn last row is left out."""
    try:
        text = path.read_bytes().decode("utf-8-sig", errors="replace")
        header, *cells = csv.reader(io.StringIO(text[: text.rfind("\n") + 1] or "\n"))
        if tuple(header[: len(LEADING)]) != LEADING:
            raise ValueError("it lacks a sweep's first columns")
        keys = header[len(LEADING) : header.index("status")]
        if newer := [row[0] for row in cells if row and row[0].isdecimal() and int(row[0]) > FORMAT]:
            raise InputError(f"{path} has format {newer[0]}, and this version reads {FORMAT}. Upgrade uce-auction.")
        rows = [_row(number, header, row, keys) for number, row in enumerate(cells, 2) if row]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, ArithmeticError, csv.Error) as error:
        raise InputError(f"{path} is not a sweep as uce wrote it ({error}). Name another file.") from None
    if text[text.rfind("\n") + 1 :].strip():
        assume(f"{path}: its last row has no line end, so it may be cut short and is left out. The sweep can redo it.")
    return keys, rows


def _row(number: int, header: Sequence[str], cells: Sequence[str], keys: Sequence[str]) -> Row:
    if len(cells) != len(header):
        raise ValueError(f"row {number} has {len(cells)} cells for {len(header)} columns")
    row = {}
    for name, cell in zip(header, cells, strict=True):
        try:
            row[name] = value = _typed(name, cell, keys)
            if not _is_possible(name, value):
                raise ValueError
        except (ValueError, ArithmeticError):
            raise ValueError(f"row {number} has {cell[:40]!r} under {name}") from None
    return row


def _is_possible(name: str, value: Any) -> bool:
    if name == "warnings" and value:
        return _are_texts(json.loads(value))
    if name == "rings" and value:
        return isinstance(rings := json.loads(value), list) and all(ring and _are_texts(ring) for ring in rings)
    if name == "ceilings" and value:
        table = json.loads(value)
        return isinstance(table, dict) and all(type(most) in (int, float) and most >= 0 for most in table.values())
    if name == "disclosure":
        return value in get_args(Disclosure)
    if name == "status":
        return value in ("cleared", "no_convergence", "error")
    return isfinite(value) if isinstance(value, float | Decimal) else value is not None or name not in LEADING


def _are_texts(listed: Any) -> bool:
    return isinstance(listed, list) and all(isinstance(text, str) for text in listed)


def _typed(name: str, cell: str, keys: Sequence[str]) -> Any:
    if name in keys:
        # 007 is a name: no number is written that way.
        is_number = re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?", cell)
        return (Decimal(cell) if "." in cell else int(cell)) if is_number else cell.removeprefix("'")
    if not cell or name in TEXT:
        return cell.removeprefix("'") or None
    if name in _FLOATS:
        return float(cell)
    return Decimal(cell) if name.startswith(_AMOUNTS) or (name.startswith(_UNITS) and "." in cell) else int(cell)


def append_row(path: Path, row: Row, columns: Sequence[str]) -> None:
    with writing(path), path.open("a", encoding="utf-8", newline="") as file:
        file.write(csv_lines([[row[column] for column in columns]]))
