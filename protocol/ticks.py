"""Exact amounts. Users write decimals; inside an auction every amount is a whole number of ticks."""

import re
from collections.abc import Iterable
from decimal import MIN_EMIN, Context, Decimal, Inexact
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)

from protocol.frozen import problem

MAX_DIGITS = 18
MAX_PLACES = 12
# Enough for any float written out in full.
MAX_FLOAT_PLACES = 350

# The default context rounds silently at 28 digits; this one is wide enough and would raise.
EXACT = Context(prec=500, traps=[Inexact])

_ZERO, _MOST_UNITS = Decimal(0), 10**MAX_DIGITS
# Most amounts are written so. They are within every limit, and need no tidying.
_is_tidy = re.compile(r"0|-?[1-9][0-9]{0,8}(?:\.[0-9]{0,5}[1-9])?").fullmatch


def plain(amount: Decimal) -> str:
    """The amount without exponent or trailing zeros."""
    return format(EXACT.normalize(amount), "f") if amount else "0"


def ratio_text(number: Fraction) -> str:
    """A decimal if that is exact, and else a fraction such as 25/3."""
    try:
        return plain(EXACT.divide(number.numerator, number.denominator))
    except Inexact:
        return str(number)


def places(amount: Decimal) -> int:
    """How many decimal places the amount needs."""
    if "E" not in (text := str(amount).upper()):
        return len(text.partition(".")[2].rstrip("0"))
    _, digits, exponent = amount.as_tuple()
    assert isinstance(exponent, int)
    if exponent >= 0 or not amount:
        return 0
    zeros = next(index for index, digit in enumerate(reversed(digits)) if digit)
    return max(0, -exponent - zeros)


def finest_tick(amounts: Iterable[Decimal]) -> Decimal:
    """The largest power of ten, at most 1, of which every amount is a multiple. It stops at the limit of places."""
    most, tick, rest = 0, Decimal(1), EXACT.remainder
    for amount in amounts:
        if rest(amount, tick) and most < MAX_PLACES:
            most = min(MAX_PLACES, places(amount))
            tick = Decimal(1).scaleb(-most)
    return tick


def to_ticks(amount: Decimal, tick: Decimal) -> int:
    """The amount in whole ticks, rounded down."""
    whole, rest = EXACT.divmod(amount, tick)
    return int(whole) - (rest < 0)


def to_amount(ticks: int, tick: Decimal) -> Decimal:
    """Ticks as the decimal that a user would write."""
    return Decimal(plain(EXACT.multiply(ticks, tick))) if ticks else _ZERO


def exact_sum(amounts: Iterable[Decimal]) -> Decimal:
    return Decimal(plain(reduce(EXACT.add, amounts, Decimal(0))))


def denoised(amount: Decimal) -> Decimal:
    """17.199999999999999 is how binary floating point spells 17.2. Other long numbers stay as they are."""
    if len(str(amount)) < 16:
        return amount
    if not 16 <= len("".join(map(str, amount.as_tuple().digits)).rstrip("0")) <= 17 or places(amount) < 5:
        return amount
    rounded = Context(prec=15, Emin=MIN_EMIN).normalize(amount)
    return rounded if len(rounded.as_tuple().digits) <= 12 else amount


def _within_limits(amount: Decimal, most_places: int = MAX_PLACES) -> Decimal:
    amount = denoised(amount)
    if amount and amount.adjusted() >= MAX_DIGITS:
        raise problem(f"the limit is {MAX_DIGITS} digits before the point. State amounts in a larger unit.")
    if places(amount) > most_places:
        raise problem(f"the limit is {MAX_PLACES} decimal places. Round the amount.")
    return Decimal(plain(amount))


def _as_value(amount: Decimal) -> Decimal:
    return amount if _is_tidy(str(amount)) else _within_limits(amount, MAX_FLOAT_PLACES)


def _not_negative(amount: Decimal) -> Decimal:
    if amount < 0:
        raise problem(f"{amount} is negative. Write an amount of 0 or more.")
    return amount


def _as_size(size: Decimal) -> int | Decimal:
    size = denoised(size)
    if size > _MOST_UNITS or places(size) > MAX_PLACES:
        raise problem(f"the limit is {MAX_DIGITS} digits and {MAX_PLACES} decimal places. Count in another unit.")
    return Decimal(plain(size)) if places(size) else int(size)


def _positive(given: Any, as_size: ValidatorFunctionWrapHandler) -> Any:
    if type(given) is int and 0 < given <= _MOST_UNITS:
        return given
    negative = isinstance(given, int | float | Decimal) and str(given)[:1] == "-"
    if negative or not (size := as_size(given)):
        raise problem(f"{given if negative else 0} is too small. Write 1 or more, or a fraction such as 0.5.")
    return size


def _not_a_flag(size: Any) -> Any:
    if isinstance(size, bool):
        raise problem("expected a whole number or a decimal, not true or false.")
    return size


def _size_text(size: int | Decimal, info: SerializationInfo) -> Any:
    return plain(size) if isinstance(size, Decimal) and info.mode_is_json() else size


def _as_ratio(ratio: Decimal) -> Decimal:
    if places(ratio) > 30:
        raise problem("the limit is 30 decimal places. Round it.")
    return denoised(ratio)


def _countable(number: Any) -> Any:
    if isinstance(number, bool):
        raise problem("expected a whole number, not true or false.")
    # Checked before conversion: turning 1e999999999 into an integer would take minutes.
    if isinstance(number, Decimal) and number.is_finite() and number and abs(number.adjusted()) > MAX_DIGITS:
        raise problem(f"expected a whole number of at most {MAX_DIGITS} digits.")
    return number


Exact = Annotated[Decimal, PlainSerializer(plain, return_type=str, when_used="json")]
SignedAmount = Annotated[Exact, Field(allow_inf_nan=False), AfterValidator(_within_limits)]
Amount = Annotated[SignedAmount, AfterValidator(_not_negative)]
# A bidder's value or cost. Whether it may be negative, or finer than any tick, is for its scenario to say.
Value = Annotated[Exact, Field(allow_inf_nan=False), AfterValidator(_as_value)]
# A factor or share never sets the tick, so it may have all the places of a float.
Ratio = Annotated[Exact, Field(allow_inf_nan=False, ge=0, le=1000), AfterValidator(_as_ratio)]
Count = Annotated[int, Field(ge=0, le=10**MAX_DIGITS), BeforeValidator(_countable)]
Quantity = Annotated[int, Field(ge=1, le=10**MAX_DIGITS), BeforeValidator(_countable)]

# A number of units as users write it: an int if it is whole, and else a decimal.
if TYPE_CHECKING:
    Size = int | Decimal
else:
    Size = Annotated[
        Decimal,
        Field(allow_inf_nan=False, ge=0),
        BeforeValidator(_not_a_flag),
        AfterValidator(_as_size),
        PlainSerializer(_size_text),
        WithJsonSchema({"type": ["number", "string"], "minimum": 0}),
    ]
PositiveSize = Annotated[Size, WrapValidator(_positive)]
