"""The table `bids` of a scenario: which sheet, and how to read it."""

from datetime import date, time
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from protocol.frozen import UserTable, problem
from protocol.market import Side
from protocol.ticks import PositiveSize, Quantity
from scenarios.inputs.limits import MAX_COLUMNS, MAX_GOODS
from scenarios.sheets.sheet import SheetOptions


def _as_text(given: Any) -> Any:
    """TOML reads 70001 and 2031-05-01 as a number and a date, but a heading or a cell is matched as text."""
    return str(given) if isinstance(given, int | float | Decimal | date | time) else given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool)]
Headings = Annotated[tuple[Text, ...], BeforeValidator(_as_list, json_schema_input_type=list[str | float] | str)]


def _as_pairs(given: Any) -> Any:
    if not isinstance(given, list | tuple) or any(
        not isinstance(step, list | tuple) or len(step) != 2 for step in given
    ):
        raise problem('write a pair for each step, as in [["MW 1", "Price 1"], ["MW 2", "Price 2"]].')
    return given


class Columns(UserTable):
    """The heading or number of each column. Those left out are told from the headings, or asked for."""

    bidder: Text | None = None
    quantity: Text | None = None
    value: Text | None = Field(None, description="The value or cost. See bids.per.")
    goods: Headings = Field((), max_length=MAX_GOODS, description="A column of values for each good.")
    packages: Headings = Field((), max_length=MAX_GOODS, description="A column of units for each good.")
    steps: Annotated[tuple[tuple[Text, Text], ...], BeforeValidator(_as_pairs)] = Field(
        (), max_length=MAX_GOODS, description="A column of quantities and one of values for each step across a row."
    )
    package: Text | None = Field(None, description="A bidder's rows with the same cell here make one package.")
    good: Text | None = Field(None, description="The good that each row is for.")
    supply: Text | None = Field(None, description="The same on every row that is read.")
    reserve: Text | None = Field(None, description="The same on every row that is read.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.goods and (self.value or self.packages):
            raise problem("goods names the columns of values, so leave out value and packages.", "goods")
        if self.packages and (self.quantity or self.supply):
            raise problem("packages have units and a supply by good, so leave out quantity and supply.", "packages")
        for key, excluded in (
            ("steps", ("quantity", "value", "goods", "packages", "package")),
            ("package", ("goods", "packages", "supply")),
            ("good", ("goods", "packages")),
        ):
            for other in (other for other in excluded if getattr(self, key) and getattr(self, other)):
                raise problem(f"{key} and {other} belong to different layouts. Leave one out.", key)
        return self


class LogColumns(UserTable):
    """The headings in a clock auction's log. Those left out are told from the headings, or asked for."""

    round: Text | None = None
    bidder: Text | None = None
    good: Headings = Field((), max_length=10, description="The columns that together name a row's good.")
    price: Text | None = None
    quantity: Text | None = None
    points: Text | None = Field(None, description="The eligibility points of one unit of the row's good.")

    @model_validator(mode="before")
    @classmethod
    def _as_for_bids(cls, data: Any) -> Any:
        same = {"value": "price", "goods": "good"}
        return {same.get(key, key): name for key, name in data.items()} if isinstance(data, dict) else data


class LogOptions(SheetOptions):
    columns: LogColumns = Field(default_factory=LogColumns)
    where: dict[str, Text] = {}
    side: Side | None = None
    quantity: Quantity | None = Field(None, description="Of every row, if no column holds it.")
    standing: bool | None = Field(None, description="Whether a high bid stands until it is outbid.")

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        if self.quantity and self.columns.quantity:
            raise problem("this stands in for a missing column, and columns names one. Leave one out.", "quantity")
        return self


class BidsFile(SheetOptions):
    """A sheet with a row per bid, beside the scenario: its name, or a table."""

    file: str
    columns: Columns = Field(default_factory=Columns)
    quantity: PositiveSize | None = Field(None, description="Of every bid, if no column holds it.")
    anonymous: bool = Field(False, description="No column names the bidders, so each row or package is its own.")
    per: Literal["unit", "bid"] | None = Field(
        None, description="What a value is for. By default each unit, and in a sheet of packages the whole bid."
    )
    cumulative: bool | Literal["bidder", "market"] | None = Field(
        None, description="Whether a quantity includes the steps before it: its bidder's, or everyone's."
    )
    negative: dict[str, Text] = Field({}, description="A value is negative on the rows with this cell, by heading.")
    where: dict[str, Text] = Field({}, description="Reads only the rows with these cells, by heading.")
    ignore: Headings = Field((), max_length=MAX_COLUMNS, description="Columns to leave out without a question.")
    blanks: Literal["refuse", "skip"] = Field("refuse", description="What becomes of a row with no value or units.")

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _fits_columns(self) -> Self:
        named, twice = self.columns, "this stands in for a missing column, and bids.columns names one. Leave one out."
        if self.quantity and (named.quantity or named.packages or named.steps):
            raise problem(twice, "quantity")
        if self.anonymous and named.bidder:
            raise problem(twice, "anonymous")
        if named.package and not isinstance(self.quantity or 1, int):
            raise problem("packages hold whole units. Write a whole number.", "quantity")
        if self.cumulative and (self.quantity or named.packages or named.package or self.per == "bid"):
            raise problem(
                "this needs a column of quantities, values for each unit, and no packages. Leave it out.", "cumulative"
            )
        if self.cumulative == "market" and named.steps:
            raise problem("the steps across a row are one bidder's. Write true.", "cumulative")
        return self

    @property
    def is_plain(self) -> bool:
        """Whether the sheet is read by its headings alone, and so was likely written for this program."""
        return not (self.columns.model_fields_set - {"supply", "reserve"} or self.quantity or self.anonymous)
