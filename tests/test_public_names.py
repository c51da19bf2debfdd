"""`public_names.txt` lists what users' programs may rely on. Lines are added to it, and never removed.

`f(x)` is an argument, and `f().x` an attribute of what `f` returns. After a tuple or a dictionary, `.x` is an attribute
of its items, as in `scenarios.Result.bidders.name`.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from typer.main import get_command

from protocol.market import Market
from scenarios.cli import app
from scenarios.environment import adapters

PACKAGES = ("auctioneer.lp", "auctioneer", "bidders", "protocol", "scenarios")
NAMES = Path(__file__).with_name("public_names.txt").read_text().splitlines()


def classes(hint):
    """Our own classes in an annotation."""
    if get_args(hint):
        return [found for part in get_args(hint) for found in classes(part)]
    return [hint] if inspect.isclass(hint) and hint.__module__.startswith(PACKAGES) else []


def has(owner, member):
    """Whether it is a class attribute or a field, or is set by `__init__`."""
    if hasattr(owner, member) or any(member in inspect.get_annotations(base) for base in owner.__mro__):
        return True
    source = inspect.getsource(owner.__init__) if inspect.isfunction(owner.__init__) else ""
    return bool(re.search(rf"^ +(self\.\w+, )*self\.{member}(, self\.\w+)*(: .+)? = ", source, re.MULTILINE))


def follow(owner, step):
    """What a step leads to. An attribute without an annotation has that of `__init__`'s argument of the same name."""
    if step == "()":
        returned = inspect.signature(owner).return_annotation
        # The environments' classes are named in quotes, since they need an extra.
        return classes(getattr(adapters, returned) if isinstance(returned, str) else returned)
    if inspect.isfunction(member := getattr(owner, step, None)):
        return [member]
    return classes(get_type_hints(owner).get(step) or get_type_hints(owner.__init__).get(step))


def exists(name):
    package = next(package for package in PACKAGES if name.startswith(f"{package}."))
    first, *steps = re.split(r"\.|(?=\()", name.removeprefix(f"{package}."))
    owners = [getattr(import_module(package), first)]
    while steps:
        step = steps.pop(0)
        if argument := re.fullmatch(r"\((\w+)\)", step):
            owners = [owner for owner in owners if argument[1] in inspect.signature(owner).parameters]
        elif step != "()":
            owners = [owner for owner in owners if has(owner, step)]
        if steps:
            owners = [found for owner in owners for found in follow(owner, step)]
    return bool(owners)


def test_every_listed_name_exists():
    assert [name for name in NAMES if not name.startswith("uce ") and not exists(name)] == []


@pytest.mark.parametrize(
    "name",
    ["bidders.Strategy.offer", "scenarios.run(seat)", "scenarios.compare().cells", "scenarios.Result.bidders.count"],
)
def test_a_missing_name_is_noticed(name):
    assert not exists(name)


def test_every_exported_name_is_listed():
    exported = {f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__}
    assert exported - set(NAMES) == set()


def test_the_options_are_exactly_those_listed():
    offered = {
        f"uce {name} {flag}"
        for name, command in get_command(app).commands.items()
        for flag in ("--help", *(flag for option in command.params for flag in option.opts))
        if flag.startswith("--")
    }
    assert offered == {name for name in NAMES if name.startswith("uce ")}


def test_a_strategy_may_give_its_market_a_float():
    market = Market(kind="shared", goods=("units",), supply=(1,), reserve=(0,), premiums=(0,), tick="0.5")
    assert (market.ticks(7.75), market.price_ticks(7.75)) == (15, 15)
