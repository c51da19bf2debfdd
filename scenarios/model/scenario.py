"""A scenario that has passed its checks, and the ways to make and to change one."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ModelWrapValidatorHandler, PrivateAttr, ValidationError, ValidationInfo, model_validator

from protocol.frozen import problem
from protocol.memory import rare_collections
from protocol.network import Link
from scenarios.bid_sheets.roles import for_side
from scenarios.bid_sheets.source import BidSource
from scenarios.inputs.dotted_keys import apply, without_numpy
from scenarios.inputs.explaining import explained, first_problem, place_text
from scenarios.inputs.limits import MAX_BIDDERS, MAX_GOODS
from scenarios.model.checks import check, read_code
from scenarios.model.tables import Activity, AuctionSettings, Generator, ScenarioTables


class Scenario(ScenarioTables):
    """A market, its bidders and how to run it. A scenario that names `file.py:Class` runs that file."""

    _source: str = PrivateAttr("the scenario")
    # Files that only a later change will name, and what was assumed in reading the scenario.
    _spare: dict[str, str] = PrivateAttr(default_factory=dict)
    _assumed: tuple[str, ...] = PrivateAttr(())
    _reading: str | None = PrivateAttr(None)
    _sheet: BidSource | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _count_first(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # Counted first: pydantic would validate every entry before it noticed.
        for key, limit in (("bidders", MAX_BIDDERS), ("goods", MAX_GOODS)):
            if isinstance(data.get(key), list | tuple | dict) and len(data[key]) > limit:
                raise problem(f"there are {len(data[key]):,}, and the limit is {limit:,}. Split the market.", key)
        if isinstance(data.get("bidders"), dict):
            raise problem("this must be a list. Head each bidder with [[bidders]], in double brackets.", "bidders")
        for key in (key for key in ("bidders", "goods") if type(data.get(key)) is int):
            cure = (
                f"set generator.{key}"
                if "generator" in data
                else f"use a generator, such as one-good, and its generator.{key}"
            )
            raise problem(f"this lists the {key}. For their number, {cure}.", key)
        for name, table in (
            ("auction", AuctionSettings),
            ("activity", Activity),
            ("network", Link),
            ("generator", Generator),
        ):
            for key in data.keys() & table.__pydantic_fields__.keys() - cls.__pydantic_fields__.keys():
                raise problem(f"unknown key {key!r}. It belongs under [{name}], or in --set {name}.{key}.")
        return without_numpy(data) if "numpy" in sys.modules else data

    @model_validator(mode="after")
    def _fits_together(self, info: ValidationInfo) -> Self:
        context = info.context or {}
        self._source = context.get("source", self._source)
        self._spare = context.get("spare", self._spare)
        self._assumed = context.get("assumed", self._assumed)
        self._reading = context.get("reading", self._reading)
        self._sheet = context.get("sheet", self._sheet)
        self._code = read_code(self, self._spare | context.get("code", self._code), context.get("folder", Path()))
        if self.generator is None:
            check(self)
        else:
            # Imported late, to keep numpy out of other runs.
            from scenarios.model.generators import draw

            self._drawn = self._validated_case(draw(self, self.generator))
        return self

    # Defined last, so that it runs before the other validators.
    @model_validator(mode="wrap")
    @classmethod
    def _read_sheet(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, dict) or data.get("bids") is None:
            return handler(data)
        sheet = BidSource(without_numpy(data), Path(), "the scenario")
        read = sheet.read()
        scenario = handler(read.tables)
        scenario._sheet, scenario._reading, scenario._assumed = sheet, read.reading, read.assumed
        return scenario

    def _context(self) -> dict[str, Any]:
        return {
            "code": self._code,
            "source": self._source,
            "spare": self._spare,
            "assumed": self._assumed,
            "reading": self._reading,
            "sheet": self._sheet,
        }

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys set as by `--set`, such as {"goods.weak.premium": 16}.

        A key under `bids` reads the sheet again, and keeps the earlier changes.
        """
        context = self._context()
        if self._sheet:
            sheet = context["sheet"] = self._sheet.changed(changes)
            if self._sheet.is_affected_by(changes):
                self._sheet.check_rereadable()
                return from_sheet(sheet, **context)
        return validated(apply(self.data(), changes.items()), **context)

    def in_case(self, drawn: Mapping[str, Any], changes: Mapping[str, Any]) -> "Scenario":
        """The scenario in which the generator has drawn these tables, with dotted keys set."""
        with explained(self._source, drawn):
            return self._validated_case(apply(drawn, changes.items()))

    def _validated_case(self, drawn: Mapping[str, Any]) -> "Scenario":
        try:
            return Scenario.model_validate(drawn, context=self._context())
        except ValidationError as error:
            place, text = first_problem(error)
            if self.prior and place[:1] == ("bidders",):
                raise problem(f"in a market that it gave, {place_text(place, drawn)}: {text}", "generator") from None
            raise

    def assuming(self, text: str) -> "Scenario":
        """A copy whose results also warn of this, stored and resumed ones too."""
        copy = self.model_copy()
        copy._assumed = (*self._assumed, text)
        return copy

    def with_code(self, code: Mapping[str, str]) -> "Scenario":
        """A copy that holds the text of these files, so that a change made in another process can name them."""
        context = self._context()
        context["spare"] = dict(code)
        return validated(self.data(), **context) if code else self

    def with_strategies(self, strategies: Mapping[int, Any], others: str | None = None) -> "Scenario":
        """A copy in which the bidders at these positions play these strategies, and the rest `others` if given."""
        bidders = self.data()["bidders"]
        chosen = dict.fromkeys(range(len(bidders)) if others else (), others) | dict(strategies)
        changed = [row | {"strategy": chosen[k]} if k in chosen else row for k, row in enumerate(bidders)]
        return self.changed({"bidders": changed})

    @property
    def source(self) -> str:
        """Where it came from, for error messages."""
        return self._source

    @property
    def title(self) -> str:
        """Its name for a page, without the folders that it lies in. A stored run goes by its own folder."""
        path = Path(self._source)
        return path.absolute().parent.name if path.name == "scenario.toml" else path.name

    @property
    def assumed(self) -> tuple[str, ...]:
        return self._assumed

    @property
    def reading(self) -> str | None:
        """How its bids were read from a sheet."""
        return self._reading and for_side(self._reading, self.side)

    @property
    def sheet(self) -> BidSource | None:
        """The sheet that its bids were read from, and the settings since."""
        return self._sheet


def validated(data: Mapping[str, Any], source: str, **context: Any) -> Scenario:
    with explained(source, data):
        return Scenario.model_validate(data, context=context | {"source": source})


@rare_collections()
def from_sheet(sheet: BidSource, /, **context: Any) -> Scenario:
    read = sheet.read()
    context.update(assumed=read.assumed, reading=read.reading, sheet=sheet)
    return validated(read.tables, **context)
