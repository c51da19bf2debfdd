"""`public_names.txt` lists what users' programs may rely on. Lines are added to it, and never removed."""

import inspect
import re
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from protocol.market import Market
from scenarios.cli import app

PACKAGES = ("auctioneer.lp", "auctioneer", "bidders", "protocol", "scenarios")
NAMES = Path(__file__).with_name("public_names.txt").read_text().splitlines()


def split(name):
    package = next(package for package in PACKAGES if name.startswith(f"{package}."))
    return package, *re.fullmatch(r"(\w+)(?:\.(\w+))?(?:\((\w+)\))?", name[len(package) + 1 :]).groups()


def exists(name):
    package, owner, member, argument = split(name)
    found = getattr(import_module(package), owner)
    if member:
        fields = {field for base in found.__mro__ for field in inspect.get_annotations(base)}
        return hasattr(found, member) or member in fields
    return not argument or argument in inspect.signature(found).parameters


def test_every_listed_name_exists():
    assert [name for name in NAMES if not name.startswith("uce ") and not exists(name)] == []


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
