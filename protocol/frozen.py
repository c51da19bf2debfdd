"""The base of every model in the project."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from protocol.errors import suggest

# Marks a key that serves stored data. It is accepted, but never listed or suggested.
NOT_OFFERED = "not offered"


class Frozen(BaseModel):
    """Immutable and closed to unknown keys. Its validator is built on first use, to keep start-up short."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class UserTable(Frozen):
    """A table that people write by hand, where a misspelt key gets a suggestion."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = cls.__pydantic_fields__
        for key in data if isinstance(data, dict) else ():
            if key not in known and cls.model_config.get("extra") == "forbid":
                raise problem(f"unknown key {key!r}. {suggest(str(key), offered_keys(cls))}")
        return data


def offered_keys(table: type[UserTable]) -> list[str]:
    return [key for key, field in table.__pydantic_fields__.items() if NOT_OFFERED not in field.metadata]


def problem(text: str, *place: str | int) -> PydanticCustomError:
    """A validation error in our own words. `place` leads from the model being validated to the fault."""
    return PydanticCustomError("problem", "{text}", {"text": text, "place": place})


def check_names(named: Iterable[str], goods: Sequence[str], *place: str | int) -> None:
    for name in named:
        if name not in goods:
            raise problem(f"unknown good {name!r}. {suggest(name, goods)}", *place)
