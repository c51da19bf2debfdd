"""The `uce` command. Each command imports what it needs when it runs, to keep start-up short."""

import gc
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from protocol.errors import InputError, InternalError, VerificationError, WorkerLostError, suggest
from scenarios.cli import auctions, catalogue, laboratory, learning, pictures, programs, records, speed
from scenarios.cli.steps import with_bare_report
from scenarios.cli.terminal import say, warn, warned

_SECTIONS = {
    "Run auctions": ("run", "compare", "sweep", "report"),
    "Test strategies and rules": ("deviate", "learn", "stress", "attack", "audit"),
    "Scenarios": ("list", "init", "generate", "schema"),
    "Stored runs": ("verify", "resume"),
    "The paper, and speed": ("reproduce", "lp", "bench"),
}


class _Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{name:9}", self.commands[name].get_short_help_str(70)) for name in names])

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            raise InputError(f"there is no command {args[0]!r}. {suggest(args[0], self.commands)}")
        return super().resolve_command(ctx, args)


app = typer.Typer(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="A laboratory for iterative Vickrey auctions. Try: uce run spectrum",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (auctions, laboratory, learning, records, pictures, programs, catalogue, speed):
    app.add_typer(group.app)

# What is imported by now lives until exit. Sparing the collector that walk saves a tenth of a short run.
gc.freeze()


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"uce-auction {version('uce-auction')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    warned.clear()


def main() -> None:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn([str(message)])
            app(with_bare_report(sys.argv[1:]))
    except (InputError, InternalError, VerificationError, WorkerLostError) as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, InternalError) else 1)
