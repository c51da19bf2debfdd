"""Holds the bid log of any clock auction to the activity rules."""

from collections.abc import Mapping, Sequence
from itertools import compress
from operator import not_
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from auctioneer.enforcement import RuleCheck
from auctioneer.rules import CONSISTENCY_RULES, rule_class
from auctioneer.rules.menu import MOST_PRICES
from auctioneer.rules.points import Points
from auctioneer.rules.preference import Monotone
from protocol.errors import InputError
from protocol.frozen import Frozen
from protocol.market import Market
from protocol.plugins import Plugin, is_users, settings_model, split_kind
from protocol.ticks import finest_tick
from scenarios.bid_sheets.logs import read_log
from scenarios.experiments.log_history import LogHistory
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import read_bytes, read_text
from scenarios.model import Choice
from scenarios.runs.arguments import several
from scenarios.runs.result_fields import Violation
from scenarios.runs.tables import violations_table
from scenarios.sheets import frames
from scenarios.tables.layout import Table
from scenarios.tables.showing import Shown

if TYPE_CHECKING:
    from pandas import DataFrame

RULES = ("monotone", "points", "hybrid", "warp", "garp")
NO_ENVELOPE = "envelope does not apply: it needs whole demand sets, and a log shows one bundle a round."


class Audit(Shown, Frozen):
    """After a violation a rule starts afresh from that round, so that one slip counts once.

    In a log of `standing` bids, `unproven` holds what would be violations if the log showed all that a bidder did.
    """

    format: Literal[1] = 1
    rules: tuple[str, ...]
    goods: tuple[str, ...]
    rounds: dict[str, int]
    violations: tuple[Violation, ...]
    reading: str | None = None
    standing: bool = False
    unproven: tuple[Violation, ...] = ()

    def rows(self) -> list[dict[str, Any]]:
        return [violation.model_dump(exclude={"path", "action"}) for violation in self.violations]

    def tables(self) -> list[Table]:
        first = {
            (found.bidder, found.rule): f"{verdict} in round {found.round}"
            for verdict, listed in (("unproven", self.unproven), ("fails", self.violations))
            for found in reversed(listed)
        }
        rows = [
            (
                bidder,
                str(count),
                *(first.get((bidder, rule), "none seen" if self.standing else "passes") for rule in self.rules),
            )
            for bidder, count in self.rounds.items()
        ]
        header = ("Bidder", "Rounds", *self.rules)
        prices = [f"Prices are for {', '.join(self.goods)}."] * (len(self.goods) <= MOST_PRICES)
        verdicts = Table(
            "Audit",
            header,
            rows,
            (0, *range(2, len(header))),
            [NO_ENVELOPE, *filter(None, [self.reading]), *prices],
        )
        return [verdicts, *[violations_table(self.violations, actions=False)] * bool(self.violations)]


def audit(
    file: "str | PathLike[str] | DataFrame",
    rules: Sequence[str | Mapping[str, Any]] = RULES,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    side: str | None = None,
    **settings: Any,
) -> Audit:
    """Check each bidder's bids against each rule: a name, or a table of `kind` and settings.

    `columns` gives the headings of `round`, `bidder`, `good`, `price`, `quantity` and `points`. `where` picks rows by
    heading. With `side` "buy", the quantities are offers to supply. `settings` are the log's other keys: `quantity`,
    `standing`, `header`, `rows` and `spare`.
    """
    settings |= {"decimal": decimal, "encoding": encoding, "sheet": sheet, "side": side}
    settings |= {"columns": columns or {}, "where": where or {}}
    data = frames.frame_bytes(file)
    log = read_log(data or read_bytes(Path(file)), frames.NAME if data else str(Path(file)), settings)
    prices = [price for history in log.bids.values() for bid in history.values() for price, _ in bid.values()]
    zeros = (0,) * len(log.goods)
    # A rule judges bids by prices alone, so the supply and the reserves play no part.
    market = Market(
        kind="substitutes", goods=log.goods, supply=zeros, reserve=zeros, premiums=zeros, tick=finest_tick(prices)
    )
    if side == "buy":
        market = Market(**dict(market) | {"side": "buy", "origin": (market.ticks(max(prices)),) * len(log.goods)})
    plugins = [_plugin(rule, market, log.points) for rule in several(rules)]
    history = LogHistory(log, market)
    found = [violation for bidder in log.bids for violation in _violations(history, bidder, plugins)]
    proven = [log.complete is None or (own.rule == "points" and own.bidder in log.complete) for own in found]
    return Audit(
        rules=tuple(plugin.kind for plugin in plugins),
        goods=log.goods,
        rounds={bidder: len(history) for bidder, history in log.bids.items()},
        violations=tuple(compress(found, proven)),
        unproven=tuple(compress(found, map(not_, proven))),
        reading=log.reading,
        standing=log.complete is not None,
    )


def _plugin(rule: str | Mapping[str, Any], market: Market, points: Mapping[str, int]) -> Plugin:
    with explained("--rule"):
        choice = Choice.model_validate(rule)
        if choice.kind in CONSISTENCY_RULES:
            raise InputError(f"{NO_ENVELOPE.replace('envelope', choice.kind)} Use garp.")
        source = read_text(Path(split_kind(choice.kind)[0])) if is_users(choice.kind) else None
        plugin = Plugin(kind=choice.kind, settings=choice.model_extra or {}, source=source)
        chosen = rule_class(plugin)
        if points and issubclass(chosen, Points | Monotone):
            plugin = Plugin(kind=choice.kind, settings={"weights": points} | plugin.settings, source=source)
        chosen.check_settings(settings_model(chosen).model_validate(plugin.settings), market.kind, market.goods)
    return plugin


def _violations(history: LogHistory, bidder: str, plugins: list[Plugin]) -> list[Violation]:
    checks = [RuleCheck(history.menu, plugin, "warn") for plugin in plugins]
    return [
        Violation(bidder=bidder, round=seen.round, path=None, rule=plugin.kind, witness=witness, action="warn")
        for seen in history.observations(bidder)
        for plugin, check in zip(plugins, checks, strict=True)
        if (witness := check.review([seen]))
    ]
