"""Tables as HTML, for pages and notebooks. Every piece of text is escaped."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


@cache
def templates(*packages: str) -> Environment:
    """The template for tables, and those of other packages that include it."""
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "scenarios.tables")])
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
