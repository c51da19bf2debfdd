"""A scenario that takes its bidders from a sheet, kept so that the sheet can be read again with other settings."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, Self

from protocol.errors import InputError, suggest
from protocol.ticks import MAX_DIGITS
from scenarios.bid_sheets import headings
from scenarios.bid_sheets.bids import Bids, read_bids
from scenarios.bid_sheets.columns import needed
from scenarios.bid_sheets.facts import ScenarioFacts
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.picking import distinct, matching
from scenarios.bid_sheets.questions import Asked, Placeholder, Question, settled, with_samples
from scenarios.bid_sheets.sides import side_question
from scenarios.bid_sheets.whole_bids import per_question
from scenarios.inputs.dotted_keys import apply, key_parts, without_numpy
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import listing, noting, read_bytes
from scenarios.sheets.reading import read_sheet
from scenarios.sheets.sheet import Sheet, fold

# As the value of a varied `bids.where.COLUMN`, this stands for everything that the column holds.
EACH = "*"


class Read(NamedTuple):
    """The scenario's tables with the bidders filled in, and a line on how they were read."""

    tables: dict[str, Any]
    reading: str
    assumed: tuple[str, ...]


def is_bids_key(key: str) -> bool:
    return key_parts(key)[:1] == ["bids"]


@dataclass(frozen=True)
class BidSource:
    """`tables` are as the user wrote them, and `changes` the dotted keys set since, in order.

    `files` keeps each file once it is read, so that a copy in another process needs no disk.
    """

    tables: Mapping[str, Any]
    folder: Path
    name: str
    assumed: tuple[str, ...] = ()
    changes: Mapping[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict, repr=False)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        earlier = {key: value for key, value in self.changes.items() if key not in changes}
        return replace(self, changes=earlier | without_numpy(dict(changes)))

    def is_affected_by(self, keys: Iterable[str]) -> bool:
        """Whether setting these keys calls for another reading."""
        roots = {root for key in keys for root in key_parts(key)[:1]}
        if roots & {"supply", "reserve"} and roots & self._options().columns.model_fields_set:
            return True
        return "bids" in roots or ("side" in roots and "bidders" not in self.changes)

    def check_rereadable(self) -> None:
        if "bidders" in self.changes:
            cure = "Change the keys under bids first."
            raise InputError(f"{self.name}: the bidders were replaced, so the sheet cannot be read again. {cure}")

    def read(self) -> Read:
        (tables, reading), assumed = settled(lambda trials, asked: self.changed(trials)._read(asked), self._unreached)
        return Read(tables, reading, tuple(dict.fromkeys([*self.assumed, *assumed])))

    def each(self, key: str, values: list[Any]) -> list[Any]:
        """The values of a varied key, with `EACH` spelt out."""
        parts = key_parts(key)
        if values != [EACH] or parts[:-1] != ["bids", "where"]:
            return values
        options = self._options()
        with noting(quiet=True):
            sheet = self._sheet(options)
        column = sheet.column(parts[-1])
        where = {sheet.column(name): value for name, value in options.where.items()}
        where.pop(column, None)
        return [
            int(text) if re.fullmatch("0|[1-9][0-9]{0,17}", text) else text
            for text in distinct(sheet, matching(sheet, where), column)
        ]

    def identity(self, vary: Mapping[str, list[Any]]) -> list[Any]:
        """All that the readings at these values depend on, as plain data."""
        names = {self._options().file, *map(str, vary.get("bids.file", ())), *map(str, vary.get("bids", ()))}
        digests = {name: sha256(data).hexdigest() for name, data in self.files.items() if name in names}
        return [self.tables, {key: value for key, value in self.changes.items() if key not in vary}, digests]

    def _options(self) -> BidsFile:
        given = self.tables.get("bids")
        table = {"bids": {"file": given} if isinstance(given, str) else given}
        for key, value in self.changes.items():
            if is_bids_key(key):
                table = apply(table, [(key, {"file": value} if key == "bids" and isinstance(value, str) else value)])
        with explained(f"{self.name}: bids"):
            return BidsFile.model_validate(table.get("bids") or {})

    def _sheet(self, options: BidsFile) -> Sheet:
        path = self.folder / options.file
        if options.file not in self.files:
            self.files[options.file] = read_bytes(path)
        return read_sheet(self.files[options.file], str(path), needed(options), options, "--set bids.{}=")

    def _unreached(self, asked: Asked) -> Iterator[Question]:
        """Once the columns are named, a default would otherwise settle these without a word."""
        sheet, options = asked.questions[0].sheet, self._options()
        if asked.is_describing and self._facts(self.changes, asked).side is None:
            yield side_question(sheet)
        if asked.is_guessing and options.per is None and options.quantity != 1:
            yield per_question(sheet)

    def _read(self, asked: Asked) -> tuple[dict[str, Any], str]:
        options = self._options()
        declared, listed = self.tables.get("goods", {}), self.tables.get("bidders", [])
        if (
            not isinstance(declared, Mapping)
            or not isinstance(listed, list | tuple)
            or not all(isinstance(row, Mapping) for row in listed)
        ):
            raise InputError(f"{self.name}: write goods as a [goods] table, and bidders as [[bidders]] tables.")
        later = {key: value for key, value in self.changes.items() if not is_bids_key(key)}
        sheet = self._sheet(options)
        bids = read_bids(sheet, options, self._facts(later, asked))
        tables = {key: value for key, value in self.tables.items() if key != "bids"}
        tables["bidders"] = self._bidders(bids, listed, options.file)
        if bids.goods:
            tables["goods"] = {good: {} for good in bids.goods} | dict(declared)
        goods = tables.get("goods", {})
        tables = apply(tables, [(_as_in_sheet(key, goods), value) for key, value in later.items()]) | bids.keys
        if bids.roles.by_package and tables.get("supply") is None:
            tables["goods"] = _with_supplies(sheet, bids, tables.get("goods", {}))
        _ask_terms(sheet, bids, tables)
        return tables, bids.reading

    def _facts(self, later: Mapping[str, Any], asked: Asked) -> ScenarioFacts:
        roots = {"side", "supply", "reserve", "auction", "goods"}
        seen = apply(self.tables, [(key, value) for key, value in later.items() if roots & set(key_parts(key)[:1])])
        auction, goods = _table(seen.get("auction")), _table(seen.get("goods"))
        return ScenarioFacts(
            side=seen.get("side"),
            has_supply=seen.get("supply") is not None,
            has_reserve=seen.get("reserve") is not None,
            reserve=_amount(seen.get("reserve")),
            has_tick=auction.get("tick") is not None,
            declared=list(map(str, goods if "goods" in later else self.tables.get("goods", {}))),
            mentioned=list(map(str, goods)),
            asked=asked,
        )

    def _bidders(self, bids: Bids, listed: Iterable[Mapping[str, Any]], file: str) -> list[Mapping[str, Any]]:
        """A listed bidder of the same name adds its strategy or network to the bids from the file."""
        own = {str(row.get("name")): row for row in listed}
        bidders = [{"name": name} | table | dict(own.pop(name, {})) for name, table in bids.bidders.items()]
        for name, row in own.items():
            if not {"values", "bids", "packages"} & set(row):
                raise InputError(f"{self.name}: {file} has no bids of {name!r}. {suggest(name, bids.bidders)}")
        return [*bidders, *own.values()]


def _table(given: Any) -> Mapping[str, Any]:
    """Anything else is for the scenario to refuse."""
    return given if isinstance(given, Mapping) else {}


def _as_in_sheet(key: str, goods: Mapping[str, Any]) -> str:
    """Headings are read in any letter case, so a key may name a good in any too."""
    found = re.fullmatch(r'(goods\.|auction\.start\.)(?:"([^"]+)"|([^."]+))(.*)', key)
    if not found or (name := found[2] or found[3]) in goods:
        return key
    good = {fold(good): good for good in goods}.get(fold(name))
    if good is None and not found[2]:
        raise InputError(f"cannot set {key}: the bids name no good {name!r}. {suggest(name, goods)}")
    return f'{found[1]}"{good or name}"{found[4]}'


def _with_supplies(sheet: Sheet, bids: Bids, goods: Any) -> Any:
    """A good of which no package holds more than one unit is one item, unless its supply is set."""
    if not isinstance(goods, Mapping) or not all(isinstance(table, Mapping) for table in goods.values()):
        return goods
    packages = [package["goods"] for table in bids.bidders.values() for package in table["packages"]]
    unset = [good for good in bids.goods if goods.get(good, {}).get("supply") is None]
    if several := [good for good in unset if any(package.get(good, 0) > 1 for package in packages)]:
        text = "Packages hold several units of a good whose supply is not set."
        raise Question(sheet, text, {f'goods."{good}".supply': Placeholder("UNITS", 1) for good in several})
    return dict(goods) | {good: dict(goods.get(good, {}), supply=1) for good in unset}


def _ask_terms(sheet: Sheet, bids: Bids, tables: Mapping[str, Any]) -> None:
    """The scenario would refuse these too. Asked here, they go into the command that is proposed."""
    own = list(map(_table, _table(tables.get("goods")).values()))
    if tables.get("supply") is None and not any("supply" in table for table in own):
        text = "The supply is not set: the units to sell or to buy. Set supply"
        text += ", or give each good its own with goods.NAME.supply" * bool(own)
        raise _term_question(sheet, bids, text, "supply", Placeholder("UNITS", 1), headings.hints_supply)
    if tables.get("side") == "buy" and tables.get("reserve") is None and not any("reserve" in table for table in own):
        text = "With side=buy, set reserve: the most that the buyer pays for a unit"
        raise _term_question(sheet, bids, text, "reserve", Placeholder("PRICE", 0), headings.hints_reserve)


def _term_question(
    sheet: Sheet, bids: Bids, text: str, key: str, blank: Placeholder, hints: Callable[[str], bool]
) -> Question:
    if columns := [column for column in bids.roles.others(sheet) if hints(sheet.titles[column])]:
        named = listing(with_samples(sheet, columns), "or")
        text += f". If {named} holds it, name that with bids.columns.{key} in its place"
    return Question(sheet, f"{text}.", {key: blank})


def _amount(given: Any) -> Decimal | None:
    """Anything else is for the scenario to refuse."""
    with suppress(ArithmeticError):
        if (amount := Decimal(str(given))).is_finite() and abs(amount.adjusted()) < MAX_DIGITS:
            return amount
    return None
