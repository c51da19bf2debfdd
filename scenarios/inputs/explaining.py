"""pydantic's errors in the user's terms: a dotted place and a cure."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from protocol.errors import InputError, suggest

Place = tuple[str | int, ...]

_CURES = {
    "missing": "this key is missing. Add it.",
    "finite_number": "{got} is not a finite amount. Write a number.",
    "decimal_parsing": "{got} is not a number. Write one such as 17.2.",
    "decimal_type": "{got} is not a number. Write one such as 17.2.",
    "float_parsing": "{got} is not a number. Write one such as 0.5.",
    "int_parsing": "{got} is not a whole number. Write one such as 5.",
    "int_type": "{got} is not a whole number. Write one such as 5.",
    "int_from_float": "{got} is not a whole number. Units cannot be split; count in a smaller unit.",
    "greater_than_equal": "{got} is too small. Write {ge} or more.",
    "greater_than": "{got} is too small. Write more than {gt}.",
    "less_than_equal": "{got} is too large. The limit is {le}.",
    "too_long": "there are too many entries. The limit is {max_length}.",
    "tuple_type": "{got} is not a list. Write one in square brackets.",
    "dict_type": "{got} is not a table. Write keys and values in braces.",
    "model_type": "{got} is not a table. Write keys and values in braces.",
    "string_type": "{got} is not text. Put it in quotes.",
}

# pydantic names the arm of a union in the place, as in `function-after[...]` or `dict[str,...]`.
_UNION_ARM = re.compile(
    r"(function-\w+|dict|tuple|literal|constrained-\w+|lax-or-strict|json-or-python)(\[.*)?|\[key\]"
)


def first_problem(error: ValidationError) -> tuple[Place, str]:
    return problems(error)[0]


def problems(error: ValidationError) -> list[tuple[Place, str]]:
    """One for each place. Of the arms of a union, the one that got furthest speaks."""
    found: dict[Place, tuple[tuple[int, bool], Place, str]] = {}
    for detail in error.errors(include_url=False):
        loc = detail["loc"]
        arms = [k for k, part in enumerate(loc) if isinstance(part, str) and _UNION_ARM.fullmatch(part)]
        place = (*(part for k, part in enumerate(loc) if k not in arms), *detail.get("ctx", {}).get("place", ()))
        key, rank = loc[: arms[0]] if arms else place, (len(place), detail["type"] == "problem")
        if key not in found or rank > found[key][0]:
            found[key] = rank, place, _text(detail)
    return [(place, text) for _, place, text in found.values()]


def _text(detail: ErrorDetails) -> str:
    given, context = detail["input"], detail.get("ctx", {})
    got = repr(given) if isinstance(given, str) else "this" if isinstance(given, dict | list | tuple) else str(given)
    got = got if len(got) <= 40 else got[:37] + "..."
    if detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        return f"{got} is not a choice here. {suggest(str(given), choices)}"
    if detail["type"].endswith("_parsing") and re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?", str(given)):
        point = f", or {given.replace(',', '.')} if that is a decimal comma" * (len(re.findall("[,.]", given)) == 1)
        return f"{got} is not a number. Write {given.replace(',', '')}{point}."
    if cure := _CURES.get(detail["type"]):
        return cure.format(got=got, **context)
    return detail["msg"]


def place_text(place: Place, data: Any) -> str:
    """As `--set` would write it. A bidder goes by its name where it has one."""
    text = ""
    for part in place:
        try:
            data = data[part]
        except (LookupError, TypeError):
            data = None
        name = data.get("name") if isinstance(data, Mapping) and isinstance(part, int) else part
        text += f".{name[:40]}" if isinstance(name, str) and name.strip() else f"[{part}]"
    return text.removeprefix(".")


@contextmanager
def explained(source: str, data: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Turns what fails validation inside into an error for the user."""
    try:
        yield
    except ValidationError as error:
        found = problems(error)
        lines = [": ".join(filter(None, (source, place_text(place, data), text))) for place, text in found[:5]]
        raise InputError("\n".join(lines + [f"... and {len(found) - 5} more."] * (len(found) > 5))) from None
    except PydanticCustomError as error:
        raise InputError(f"{source}: {error.message()}") from None
