"""The keys of the scenario format, table by table. Checks that span several tables are in `checks`."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from auctioneer.mechanisms import auction_class
from auctioneer.mechanisms.custom_auction import mechanism_class
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.terms import Payment, Policy, Quotes, Schedule, Ties
from bidders.preferences import Preferences
from bidders.strategies.learned import is_strategy_file
from protocol.disclosure import Disclosure
from protocol.errors import suggest
from protocol.frozen import UserTable, problem
from protocol.market import Kind, Side
from protocol.network import Link
from protocol.plugins import Plugin, is_users, split_kind
from protocol.ticks import Amount, Count, PositiveSize, Quantity, SignedAmount, Size
from scenarios.bid_sheets.options import BidsFile
from scenarios.inputs.limits import MAX_BIDDERS, MAX_GOODS, MAX_NAME
from scenarios.model.fitting import MarketForm
from scenarios.model.named_files import strategy_settings

FORMAT = 1

GENERATOR_KINDS = ("one-good", "tender", "matching", "regional", "local-global", "gsvm", "lsvm")


def _as_text(name: Any) -> Any:
    return str(name) if type(name) is int else name


def _printable(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME:
        raise problem(f"a name needs 1 to {MAX_NAME} characters.")
    if name.isprintable():
        return name
    if any(unicodedata.category(letter) == "Cc" for letter in name):
        raise problem(f"{name!r} holds a control character. Remove it.")
    return _storable(name)


def _storable(text: str) -> str:
    """Half a surrogate pair has no place in UTF-8, nor have U+FFFE and U+FFFF in a figure."""
    if found := re.search("[\ud800-\udfff\ufffe\uffff]", text):
        raise problem(f"this holds U+{ord(found[0]):04X}, which is not a character. Remove it.")
    return text


def _readable(format: Any) -> Any:
    if isinstance(format, int) and format > FORMAT:
        raise problem(f"this version reads format {FORMAT}, not {format}. Upgrade uce-auction.")
    return format


def _known_generator(kind: str) -> str:
    if kind not in GENERATOR_KINDS and not is_users(kind):
        raise problem(f"{kind[:40]!r} is not a choice here. {suggest(kind, GENERATOR_KINDS)}")
    return kind


Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_printable)]
Step = Annotated[Amount, Field(gt=0)]


class Choice(UserTable):
    """A strategy or a rule: a bare name, or a table of `kind` and its settings."""

    model_config = ConfigDict(extra="allow")

    kind: str = Field(description="A built-in name, file.py:Class, or a strategy file from uce learn.")

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, data: Any) -> Any:
        if isinstance(data, type):
            raise problem(f"a class travels to its actor as a file. Save it, and name it 'file.py:{data.__name__}'.")
        if isinstance(data, dict) and "kind" not in data:
            raise problem("these settings belong to no strategy or rule. Name one first, or add the key kind.")
        return {"kind": data} if isinstance(data, str) else data

    @property
    def label(self) -> str:
        settings = ", ".join(f"{key}={value}" for key, value in (self.model_extra or {}).items())
        return f"{self.kind}({settings})" if settings else self.kind

    @model_serializer(mode="wrap")
    def _shortest(self, handler: SerializerFunctionWrapHandler) -> Any:
        return handler(self) if self.model_extra else self.kind


class Good(UserTable):
    premium: Amount = Field(Decimal(0), description="Added to the unit price, where goods share one supply.")
    supply: PositiveSize | None = Field(None, description="This good's own supply.")
    reserve: SignedAmount | None = Field(None, description="This good's own reserve, where it has its own supply.")


class Bidder(Preferences):
    name: Name
    cap: Size | None = Field(None, description="Overrides the scenario's cap for this bidder.")
    strategy: Choice | None = Field(None, description="Truthful by default.")
    network: Link | None = Field(None, description="Overrides [network] for this bidder.")


class AuctionSettings(UserTable):
    mechanism: str = Field("uce", description="A built-in name, or file.py:Class.")
    settings: dict[str, Any] = Field({}, description="The annotated attributes of a mechanism of your own.")
    start: SignedAmount | dict[str, SignedAmount] | None = Field(
        None, description="The first unit price; by default the reserve."
    )
    tick: Step | None = Field(None, description="By default the largest power of ten, at most 1, that fits.")
    increment: Step | Literal["auto"] = Field("auto", description="The price range that one round covers.")
    ceiling: SignedAmount | None = Field(
        None, description="The highest price expected, or the lowest when buying. It is public."
    )
    embedding: str = Field("linear", description="The form of prices in primal-dual: a name, or file.py:function.")
    payment: Payment | None = Field(None, description="What the winners of sealed and cca pay. By default vcg.")
    rise: Annotated[Amount, Field(gt=0, le=100)] = Field(Decimal(5), description="In percent, for cca and clock.")
    clock_rounds: Quantity | None = Field(None, description="The most that cca runs before its supplementary round.")
    supplementary_bids: Annotated[Count, Field(le=10_000)] = Field(
        100, description="How many packages a bidder in cca may add to those of its clock rounds."
    )
    schedule: Schedule = "all"
    quotes: Quotes = "delta"
    max_rounds: Quantity | None = None
    ties: Ties = Field("last", description="Who wins among equal bids: by the order listed, by lot, or in proportion.")
    disclosure: Disclosure = Field("none", description="What bidders are told of total demand after each round.")
    band: PositiveSize | None = Field(None, description="The width of a band in units, for the disclosure band.")


class Activity(UserTable):
    rule: Choice | None = Field(None, description="Each mechanism has its own default.")
    on_violation: Policy = "exclude"
    retries: Annotated[Count, Field(le=100)] = Field(2, description="How often a refused report may be replaced.")


class Generator(UserTable):
    """Draws a market from the scenario's seed, in place of listed bidders."""

    kind: Annotated[str, AfterValidator(_known_generator)] = Field(description="A built-in name, or file.py:Class.")
    settings: dict[str, Any] = Field({}, description="The annotated attributes of a prior of your own.")
    bidders: Annotated[Quantity, Field(le=MAX_BIDDERS)] = 8
    goods: Annotated[Quantity, Field(le=MAX_GOODS)] = Field(6, description="For matching and regional.")
    bids: Annotated[Quantity, Field(le=1000)] = Field(3, description="Per bidder, for one-good and regional.")
    max_value: Annotated[Quantity, Field(le=10**15)] = Field(100, description="Not for tender.")
    max_quantity: Annotated[Quantity, Field(le=10**12)] = Field(1, description="Per bid, for one-good and regional.")
    places: Annotated[Count, Field(le=6)] = Field(0, description="Of the values. 2 for gsvm and lsvm; not for tender.")
    strategies: tuple[Choice, ...] = Field((), description="Each with a share, of_bidders. The rest are truthful.")

    @model_validator(mode="before")
    @classmethod
    def _shares_by_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(mix := data.get("strategies"), dict):
            return data | {"strategies": [{"kind": kind, "of_bidders": share} for kind, share in mix.items()]}
        return data


class ScenarioTables(UserTable):
    """What a scenario says, and what follows from it. `Scenario` adds the checks, and the ways to change it."""

    format: Annotated[Literal[1], BeforeValidator(_readable)] = 1
    description: Annotated[str, AfterValidator(_storable)] = ""
    side: Side = Field("sell", description="With buy, bidders are suppliers and their values are costs.")
    supply: PositiveSize | None = Field(None, description="The units to trade, unless each good has its own supply.")
    reserve: SignedAmount = Field(Decimal(0), description="The least that a unit sells for, or the most paid for one.")
    cap: Size | None = Field(None, description="The most units that one bidder may demand or win.")
    seed: Annotated[Count, Field(description="The only source of randomness.")] = 0
    goods: dict[Name, Good] = {}
    auction: AuctionSettings = Field(default_factory=AuctionSettings)
    activity: Activity = Field(default_factory=Activity)
    network: Link = Field(default_factory=Link)
    generator: Generator | None = None
    bids: BidsFile | None = Field(None, description="Read into the bidders when the scenario is loaded.")
    bidders: tuple[Bidder, ...] = ()

    # The text of each user's file, read once so that it can travel to other processes.
    _code: dict[str, str] = PrivateAttr(default_factory=dict)
    _drawn: Any = PrivateAttr(None)

    def resolved(self) -> Self:
        """The same scenario with any generator replaced by the bidders it draws."""
        return self._drawn or self

    def data(self) -> dict[str, Any]:
        """The keys that were set, as plain tables and lists."""
        return self.model_dump(exclude_unset=True, exclude_none=True)

    @property
    def code(self) -> Mapping[str, str]:
        return self._code

    @property
    def kind(self) -> Kind:
        market = self.resolved()
        if market.supply is not None:
            return "shared"
        return "packages" if any(bidder.by_package for bidder in market.bidders) else "substitutes"

    @property
    def good_names(self) -> tuple[str, ...]:
        return tuple(self.resolved().goods) or ("units",)

    @property
    def rule(self) -> Choice:
        return self.activity.rule or Choice(kind=self.declared.default_rule(self.kind))

    @property
    def market_form(self) -> MarketForm:
        kind = self.kind
        return MarketForm(kind, kind == "shared" and len(self.good_names) > 1, self.side)

    @property
    def declared(self) -> Declaration:
        """Of the mechanism whose auction runs."""
        return auction_class(self.base_mechanism, self.kind).declared

    @property
    def disclosure(self) -> Disclosure:
        """What its bidders are in fact told."""
        return self.auction.disclosure if "disclosure" in self.declared.reads else "none"

    @property
    def embedding(self) -> Plugin:
        name = self.auction.embedding
        return Plugin(kind=name, source=self._code[split_kind(name)[0]] if is_users(name) else None)

    @property
    def custom_mechanism(self) -> Plugin | None:
        name = self.auction.mechanism
        if not is_users(name):
            return None
        return Plugin(kind=name, settings=self.auction.settings, source=self._code[split_kind(name)[0]])

    @property
    def prior(self) -> Plugin | None:
        """The user's own generator, if it names one."""
        if not (generator := self.generator) or not is_users(generator.kind):
            return None
        source = self._code[split_kind(generator.kind)[0]]
        return Plugin(kind=generator.kind, settings=generator.settings, source=source)

    @property
    def base_mechanism(self) -> str:
        """The mechanism whose auction runs: the one named, unless that only brings its own payments."""
        custom = self.custom_mechanism
        return (custom and mechanism_class(custom).based_on) or self.auction.mechanism

    @property
    def mechanism_plugin(self) -> Plugin:
        return self.custom_mechanism or Plugin(kind=self.auction.mechanism)

    def plugin(self, choice: Choice | None) -> Plugin:
        if choice is None:
            return Plugin(kind="truthful")
        if is_strategy_file(choice.kind):
            saved = strategy_settings(choice.kind, self._code[choice.kind])
            return Plugin(kind=choice.kind, settings=saved | (choice.model_extra or {}))
        source = self._code[split_kind(choice.kind)[0]] if is_users(choice.kind) else None
        return Plugin(kind=choice.kind, settings=choice.model_extra or {}, source=source)

    def seller_amounts(self) -> Iterator[tuple[tuple[str, ...], Decimal]]:
        """Each price and cost with its place. Unlike values, these cannot be rounded to the tick."""
        yield ("reserve",), self.reserve
        for name, good in self.goods.items():
            yield ("goods", name, "premium"), good.premium
            yield ("goods", name, "reserve"), good.reserve or Decimal(0)
        start, increment = self.auction.start, self.auction.increment
        if isinstance(start, dict):
            yield from ((("auction", "start", name), amount) for name, amount in start.items())
        elif start is not None:
            yield ("auction", "start"), start
        if self.auction.ceiling is not None:
            yield ("auction", "ceiling"), self.auction.ceiling
        if increment != "auto":
            yield ("auction", "increment"), increment

    def reserves(self) -> dict[str, Decimal]:
        """The reserve of each supply."""
        if self.supply is not None:
            return {"units": self.reserve}
        return {name: self.reserve if good.reserve is None else good.reserve for name, good in self.goods.items()}

    def cap_of(self, bidder: Bidder) -> Size | None:
        return self.cap if bidder.cap is None else bidder.cap

    def quantities(self) -> Iterator[tuple[tuple[str | int, ...], Size]]:
        """Each supply and cap with its place."""
        placed: list[tuple[tuple[str | int, ...], Size | None]] = [(("supply",), self.supply), (("cap",), self.cap)]
        placed += [(("goods", name, "supply"), good.supply) for name, good in self.goods.items()]
        placed += [(("bidders", k, "cap"), bidder.cap) for k, bidder in enumerate(self.bidders)]
        return ((place, size) for place, size in placed if size is not None)

    def starts(self) -> dict[str, Decimal]:
        """The first price of each supply."""
        start, reserves = self.auction.start, self.reserves()
        if isinstance(start, dict):
            return reserves | start
        return reserves if start is None else dict.fromkeys(reserves, start)
