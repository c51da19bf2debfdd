"""A table of plain text, before it is bound for a terminal or a page, and how numbers read in one."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import floor, log10
from typing import NamedTuple

from protocol.market import units_text
from protocol.ticks import plain


class Table(NamedTuple):
    """Columns in `text` are aligned left and may wrap. The others hold numbers, which are never cut."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: Sequence[int] = (0,)
    notes: Sequence[str] = ()


def amount(value: Decimal | int) -> str:
    return format(Decimal(plain(Decimal(value))), ",f")


def signed(value: Decimal) -> str:
    return "+" * (value > 0) + amount(value)


def percent(share: float) -> str:
    """Only the whole reads as 100%, and only nothing as 0%."""
    if 0 < share < 0.001:
        return f"{share_digits(share, 1)}%"
    rounded = round(share * 100, 1)
    return ">99.9%" if rounded == 100 and share < 1 else f"{rounded:g}%"


def seconds(time: float) -> str:
    if time >= 7200:
        return f"{time / 3600:,.1f} h"
    if time >= 0.9995:
        return f"{time:.3g} s" if time < 999 else f"{time:,.0f} s"
    return f"{time * 1000:.3g} ms" if time >= 1e-4 else "0 ms"


def bundle(units: Mapping[str, int | Decimal]) -> str:
    return " + ".join(units_text(amount(count), good) for good, count in units.items() if count) or "-"


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plus_minus(mean: float, half: float) -> str:
    """To the second digit of the half-width. A mean with no spread gets six digits, and all before the point."""
    if half <= 1e-12 * abs(mean):
        # A float holds 15 digits.
        rough = abs(mean) >= 1e15 or half >= 0.5
        return "about " * rough + amount(Decimal(f"{mean:.{min(max(6, len(str(int(mean)))), 15 if rough else 16)}g}"))
    digits = min(max(0, 1 - floor(log10(half))), 12)
    return f"{round(mean, digits) + 0:,.{digits}f} \u00b1 {half:,.{digits}f}"


def between(mean: float, low: float, high: float) -> str:
    """With as many digits as the interval's width calls for."""
    digits = min(max(0, 1 - floor(log10(2 * (high - low)))), 12)
    return f"{_rounded(mean, digits)} [{_rounded(low, digits)}, {_rounded(high, digits)}]"


def share_digits(share: float, digits: int = 2) -> str:
    """In percent, without the sign."""
    return amount(Decimal(_rounded(100 * share, digits).replace(",", "")))


def _rounded(value: float, digits: int) -> str:
    """Only nothing reads as 0, and only the whole as 100."""
    if value in (0, 100):
        return f"{value + 0:.0f}"
    digits = next((more for more in range(digits, 14) if round(value, more) not in (0, 100)), digits)
    return f"{round(value, digits) + 0:,.{digits}f}"
