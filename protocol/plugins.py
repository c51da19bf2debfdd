"""Strategies and rules as classes with settings, ours or from a user's file."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from inspect import isfunction
from types import CodeType, ModuleType
from typing import Any, ClassVar, TypeVar, get_origin, get_type_hints
from zlib import crc32

from pydantic import create_model

from protocol.errors import InputError, suggest
from protocol.frozen import Frozen, UserTable
from protocol.market import Kind


class Configurable:
    """A class whose annotated attributes are settings that a scenario can give."""

    markets: ClassVar[tuple[Kind, ...]] = ("shared", "substitutes", "packages")

    def __init__(self, settings: Mapping[str, Any]) -> None:
        if settings or settings_model(type(self)).__pydantic_fields__:
            for name, value in settings_model(type(self)).model_validate(dict(settings)):
                setattr(self, name, value)

    @classmethod
    def check_settings(cls, settings: Any, kind: Kind, goods: Sequence[str]) -> None:
        """Raise a validation problem if the settings do not suit the market."""


def settings_model(owner: type) -> type[UserTable]:
    """The model that validates a class's settings."""
    return _settings_model(owner)


@cache
def _settings_model(owner: type) -> type[UserTable]:
    fields: dict[str, Any] = {
        name: (hint, getattr(owner, name, ...))
        for name, hint in get_type_hints(owner, include_extras=True).items()
        if get_origin(hint) is not ClassVar and not name.startswith("_")
    }
    return create_model(owner.__name__, __base__=UserTable, **fields)


class Plugin(Frozen):
    """A choice of class. A user's file travels as `source`, because an actor may not see the user's folder."""

    kind: str
    settings: dict[str, Any] = {}
    source: str | None = None


C = TypeVar("C", bound=Configurable)


def is_users(kind: str) -> bool:
    return ".py" in kind


def split_kind(kind: str) -> tuple[str, str]:
    """The file and the class in `file.py:Class`."""
    file, _, name = kind.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"{kind!r} names nothing in the file. Write it as file.py:Class.")
    return file, name


def find_class(plugin: Plugin, built_in: Mapping[str, type[C]], base: type[C]) -> type[C]:
    if plugin.source is None:
        if plugin.kind not in built_in:
            raise InputError(f"unknown {base.__name__.lower()} {plugin.kind!r}. {suggest(plugin.kind, built_in)}")
        return built_in[plugin.kind]
    file, name = split_kind(plugin.kind)
    members = vars(_run_file(file, plugin.source))
    found = members.get(name)
    if not isinstance(found, type):
        classes = [key for key, member in members.items() if isinstance(member, type) and member is not base]
        raise InputError(f"{file} has no class {name!r}. {suggest(name, classes) if classes else 'Define it.'}")
    if not issubclass(found, base):
        raise InputError(f"{file}: {name} is not a {base.__name__}. Write: class {name}({base.__name__}):")
    _check_methods(file, found)
    with blaming(plugin):
        settings_model(found).model_rebuild()
    return found


def _check_methods(file: str, found: type) -> None:
    """With its only method misspelt, a strategy would quietly bid the truth and a rule admit everything."""
    own: set[str] = set()
    ours: set[str] = set()
    for owner in found.__mro__[:-1]:
        methods = own if owner.__module__ == found.__module__ else ours
        methods |= {name for name, member in vars(owner).items() if isfunction(member) and "__annotate" not in name}
    unused = sorted(name for name in own if not name.startswith("_"))
    if unused and not own & ours:
        cure = suggest(unused[0], sorted(name for name in ours if not name.startswith("_")))
        raise InputError(f"{file}: nothing would call {found.__name__}.{unused[0]}, as it overrides no method. {cure}")


@cache
def names_in(owner: type) -> frozenset[str]:
    """The attributes and global names that a class's own methods use."""
    code = [member.__code__ for member in vars(owner).values() if isfunction(member)]
    for own in code:
        code += [inner for inner in own.co_consts if isinstance(inner, CodeType)]
    return frozenset(name for own in code for name in own.co_names)


def find_function(plugin: Plugin) -> Callable[..., Any]:
    file, name = split_kind(plugin.kind)
    found: Callable[..., Any] | None = vars(_run_file(file, plugin.source or "")).get(name)
    if not callable(found):
        raise InputError(f"{file} has no function {name!r}. Define it.")
    return found


@cache
def _run_file(file: str, source: str) -> ModuleType:
    module = ModuleType(f"_uce_plugin_{crc32(source.encode()):x}")
    module.__file__ = file
    # Dataclasses and type hints look their module up by name.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise _point_at(file, source, error) from None
    return module


@contextmanager
def blaming(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise blame(plugin, error) from None


def blame(plugin: Plugin, error: BaseException) -> BaseException:
    """What to raise when a class raised `error`: for a user's class, an error that points at their line."""
    return error if plugin.source is None else _point_at(split_kind(plugin.kind)[0], plugin.source, error)


def _point_at(file: str, source: str, error: BaseException) -> InputError:
    what = f"{type(error).__name__}: {error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if isinstance(error, SyntaxError) and error.filename == file:
        return InputError(f"{file}, line {error.lineno}: {error.msg}\n    {(error.text or '').strip()}")
    if not frames and "__init__" in what:
        return InputError(f"{file}: {what}. Set up state in prepare(self), in place of __init__.")
    if not frames:
        return InputError(f"{file}: {what}. Check the arguments and return values of its methods.")
    # From the text that ran: the file may be elsewhere by now, or have been edited.
    number = frames[-1].lineno or 1
    line = "".join(source.split("\n")[number - 1 : number]).strip()
    return InputError(f"{file}, line {number}, in {frames[-1].name}: {what}\n    {line}")
