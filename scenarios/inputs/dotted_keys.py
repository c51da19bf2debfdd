"""Dotted keys, as `--set` takes them."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from protocol.errors import InputError, suggest
from protocol.ticks import plain
from scenarios.inputs.limits import MAX_NESTING, MAX_SWEEP_RUNS

_RANGE = re.compile(r"({0})\.\.({0})(?::({0}))?".format(r"-?[0-9]{1,18}(?:\.[0-9]{1,9})?"))
_PART = re.compile(r'"([^"]*)"|([^.\[\]]+)')


def parse_value(text: str) -> Any:
    """A TOML value, or else plain text, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
    except (ValueError, ArithmeticError, RecursionError):
        return text.strip()


def parse_values(text: str) -> list[Any]:
    """Values with commas between them, where `low..high` or `low..high:step` stands for a range."""
    listed = parse_value(f"[{text}]")
    if isinstance(listed, list):
        return listed
    values: list[Any] = []
    # A comma within a table's braces is the table's own.
    for part in re.split(r",(?![^{}]*\})", text) if "{" in text else text.split(","):
        if found := _RANGE.fullmatch(part.strip()):
            low, high, step = Decimal(found[1]), Decimal(found[2]), Decimal(found[3] or 1)
            if step <= 0 or not 0 <= (high - low) / step < MAX_SWEEP_RUNS:
                raise InputError(f"--vary: {part} must rise, in at most {MAX_SWEEP_RUNS:,} steps, as in 0..1:0.25.")
            values += [parse_value(plain(low + k * step)) for k in range(int((high - low) / step) + 1)]
        else:
            values.append(parse_value(part))
    return values


def varied_values(key: str, text: str) -> list[Any]:
    """For `--vary`. A sheet's cells may look like anything, but elsewhere these two are slips."""
    if not key.startswith("bids."):
        if found := re.search(r"(?:^|,) *(\d+)-(\d+) *(?:,|$)", text):
            raise InputError(f"--vary {key}: write a range with two dots, as in {found[1]}..{found[2]}.")
        if found := re.search(r"(?<![\d.])\d{1,3}(?:,\d{3})*,0\d\d(?:,000)*(?!\d)", text):
            whole = found[0].replace(",", "")
            raise InputError(f"--vary {key}: commas separate the values, so write {found[0]} as {whole}.")
    return parse_values(text)


def split_setting(setting: str, flag: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {setting}: write KEY=VALUE, as in {flag} auction.start=10.")
    return key.strip(), value


def without_numpy(value: Any, depth: int = MAX_NESTING) -> Any:
    """numpy's arrays and numbers as plain ones."""
    if type(value) in (str, int, Decimal):
        return value
    if hasattr(value, "tolist"):
        # Widened bit for bit, a float32 of 0.7 would be 0.69999999 and round down to the wrong tick.
        narrow = getattr(value, "dtype", None) in ("float16", "float32")
        return (value.astype(str).astype(float) if narrow else value).tolist()
    if depth and type(value) is dict:
        return {key: without_numpy(item, depth - 1) for key, item in value.items()}
    if depth and type(value) in (list, tuple):
        return [without_numpy(item, depth - 1) for item in value]
    return value


def key_parts(key: str) -> list[str]:
    return [quoted or bare for quoted, bare in _PART.findall(key)]


def apply(data: Mapping[str, Any], changes: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A changed copy. In a list, a step is a bidder's name, a position from 0, or `*` for all."""
    changed = dict(data)
    for key, value in changes:
        parts = key_parts(key)
        if not parts:
            raise InputError(f"cannot set {key!r}: name a key, such as auction.start.")
        if parts == ["bidders", "*", "strategy"] and "generator" in changed:
            strategy = value if isinstance(value, Mapping) else {"kind": value}
            parts, value = ["generator", "strategies"], [{**strategy, "of_bidders": 1}]
        if parts[0] == "bidders" and parts[1:] and "generator" in changed:
            raise InputError(f"cannot set {key}: a generator draws these bidders. Write them out with uce generate.")
        changed = _set(changed, parts, value, key)
    return changed


def _set(node: Any, parts: list[str], value: Any, key: str) -> Any:
    if not parts:
        return value
    step, rest = parts[0], parts[1:]
    if isinstance(node, list | tuple):
        names = [str(item["name"]) if isinstance(item, Mapping) and "name" in item else None for item in node]
        places = range(len(node)) if step == "*" else [k for k, name in enumerate(names) if name == step]
        if not places and step.isdecimal() and len(step) < 10 and int(step) < len(node):
            places = [int(step)]
        if not places:
            known = [name or str(k) for k, name in enumerate(names)]
            raise InputError(f"cannot set {key}: there is no {step!r}. {suggest(step, known)}")
        return [_set(item, rest, value, key) if k in places else item for k, item in enumerate(node)]
    # A bare name stands for a table with that kind; any other value gives way to a table.
    table = dict(node) if isinstance(node, Mapping) else {"kind": node} if isinstance(node, str) else {}
    table[step] = _set(table.get(step), rest, value, key)
    if table[step] is None:
        del table[step]
    return table
