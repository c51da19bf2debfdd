"""Finds, parses and validates a scenario."""

import os
import re
from collections.abc import Callable, Mapping
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from protocol.errors import InputError, suggest
from scenarios.bid_sheets.source import BidSource, is_bids_key
from scenarios.files.cats import is_cats, parse_cats
from scenarios.files.parsing import as_tables, parse_any
from scenarios.files.sats import is_sats, parse_sats
from scenarios.inputs.dotted_keys import apply
from scenarios.inputs.text import assume, decode, noting, opening, read_bytes, similar_file
from scenarios.model import Scenario, from_sheet, validated
from scenarios.model.tables import GENERATOR_KINDS
from scenarios.sheets import frames
from scenarios.sheets.delimited import DELIMITERS
from scenarios.sheets.sheet import SUFFIXES
from scenarios.sheets.workbooks import is_workbook

if TYPE_CHECKING:
    from pandas import DataFrame

BUILT_IN = Path(__file__).parents[1] / "builtin"

# A line of TOML or JSON: a bracket, or a key with its sign.
_KEYED = re.compile(r"""[\[\]{}]|[\w."'-]+\s*=|"[^"]*"\s*:""")
_JSON = re.compile(r"\s*(\[\s*)?\{")
_TOML = re.compile(r"^[\w.]+ *=", re.MULTILINE)
# A delimiter, or a number with a space beside it.
_ROW = re.compile(rf"[{DELIMITERS}]|(?:^| )\W?[0-9][0-9.]* |\S \W?[0-9][0-9.]*$")
_OWN_CLASS = re.compile(r"\.py:\w+$")
_MOST_POINTS = 50


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def load(source: "str | PathLike[str] | DataFrame", changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a TOML, JSON, CATS or SATS file, a sheet or DataFrame of bids, or a built-in's or prior's name.

    `changes` sets dotted keys, as `--set` does.

    >>> load("bank-of-england", {"goods.weak.premium": 16}).goods["weak"].premium
    Decimal('16')
    """
    if data := frames.frame_bytes(source):
        sheet = BidSource({"bids": frames.NAME}, Path(), frames.NAME, files={frames.NAME: data})
        return _first_from_sheet(sheet.changed(changes or {}), {})
    if not isinstance(source, str | PathLike):
        raise InputError(f"load takes a path, a name or a pandas DataFrame, and got a {type(source).__name__}.")
    return load_for_grid(source, changes or {}, {})


def load_for_grid(source: str | PathLike[str], changes: Mapping[str, Any], vary: Mapping[str, list[Any]]) -> Scenario:
    """As `load`. A scenario that needs the varied keys is read at the first of their values that works."""
    path, name = Path(source), str(source)
    if name in built_in() and not path.is_file():
        path = built_in()[name]
    elif (name in GENERATOR_KINDS or _OWN_CLASS.search(name)) and not path.is_file():
        return _first_from_tables(apply({"generator": {"kind": name}}, changes.items()), vary, name)
    elif not os.path.exists(path):
        cure = similar_file(path) or suggest(name, dict.fromkeys([*built_in(), *GENERATOR_KINDS]))
        raise InputError(f"{name}: no such file or built-in scenario. {cure}")
    data = read_bytes(path)
    with noting(quiet=True) as assumed:
        # Whoever says how to read the rows, and names no other file, takes this one for a sheet.
        as_sheet = any(map(is_bids_key, changes)) and not {"bids", "bids.file"} & {*changes, *vary}
        written = _tables(data, name, path.suffix.lower(), as_sheet)
    tables = {"bids": path.name} if written is None else written
    # A sheet is decoded again when it is read, with the user's options.
    noted = tuple(assumed) * (written is not None)
    for text in noted:
        assume(text)
    if tables.get("bids") is None and not any(map(is_bids_key, changes)):
        return _first_from_tables(apply(tables, changes.items()), vary, name, folder=path.parent, assumed=noted)
    sheet = BidSource(tables, path.parent, name, noted, files={path.name: data} if written is None else {})
    return _first_from_sheet(sheet.changed(changes), vary)


def _first_from_sheet(sheet: BidSource, vary: Mapping[str, list[Any]]) -> Scenario:
    values = {key: sheet.each(key, listed) for key, listed in vary.items()}
    return _first_readable(lambda own: from_sheet(sheet.changed(own), source=sheet.name, folder=sheet.folder), values)


def _first_from_tables(tables: dict[str, Any], vary: Mapping[str, list[Any]], name: str, **context: Any) -> Scenario:
    return _first_readable(lambda point: validated(apply(tables, point.items()), name, **context), vary)


def _first_readable(read: Callable[[dict[str, Any]], Scenario], vary: Mapping[str, list[Any]]) -> Scenario:
    points = [dict(zip(vary, point, strict=True)) for point in islice(product(*vary.values()), _MOST_POINTS)]
    errors = []
    for point in points if any(map(is_bids_key, vary)) else [{}, *filter(None, points)]:
        try:
            return read(point)
        except InputError as error:
            errors.append(error)
    # Only the refusal of a point takes the varied keys into account.
    raise errors[-len(points)]


def _tables(data: bytes, name: str, suffix: str, as_sheet: bool) -> dict[str, Any] | None:
    """None for a sheet. What the file holds decides; its ending only chooses the error for a broken one."""
    if is_workbook(data):
        return None
    start = opening(data)
    lines = [line for line in map(str.strip, start.split("\n")) if line and not line.startswith(("#", "sep="))][:50]
    keyed = [bool(_KEYED.match(line)) for line in lines]
    rows = sum(not is_keyed and bool(_ROW.search(line)) for line, is_keyed in zip(lines, keyed, strict=True))
    if not any(keyed[:1]):
        if is_cats(start) and ("#" in start or suffix not in SUFFIXES):
            return parse_cats(decode(data, name), name)
        if suffix in SUFFIXES or rows > 2 * sum(keyed) or (as_sheet and suffix not in (".toml", ".json")):
            return None
    try:
        text = decode(data, name)
        parsed = parse_any(
            text, name, is_json=bool(_JSON.match(text)) or (suffix == ".json" and not _TOML.search(start))
        )
    except InputError:
        if suffix in SUFFIXES or (suffix not in (".toml", ".json") and rows > 2 * sum(keyed)):
            return None
        raise
    return parse_sats(parsed, name) if is_sats(parsed) else as_tables(parsed, name)
