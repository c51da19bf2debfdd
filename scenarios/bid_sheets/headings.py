"""What the words of a heading say about its column in a sheet of bids."""

import re
from collections.abc import Sequence
from functools import lru_cache

from scenarios.inputs.text import without_accents
from scenarios.sheets.sheet import fold, without_unit

# The first of these that a sheet has is the column.
BIDDER = ("bidder", "name", "bidder name")
QUANTITY = ("quantity", "qty", "units")
# One of these is the column if the sheet has no other.
_SUPPLIERS = ("supplier", "vendor", "contractor", "tenderer", "offeror")
OTHER_BIDDER = (
    "bidderid",
    *(f"{who}{tail}" for who in ("bidder", "dealer", "participant", *_SUPPLIERS) for tail in ("", " id", " name")),
)
OTHER_QUANTITY = ("bid quantity", "quantity bid", "bid qty", "offer quantity", "volume", "bid volume")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_COSTS = _set(
    "cost costs yield yields ytm offer offers offered ask asks asked asking quote quoted fee tariff "
    "kosten angebot rendite cout offre rendement costo coste custo oferta offerta"
)
_VALUES = _COSTS | _set(
    "value values valuation price prices bid bids wtp preis gebot wert prix valeur precio valor prezzo preco"
)
_PER_UNIT = _set("unit per marginal limit rate in of usd eur gbp chf mwh kwh")
_UNITS = _set("quantity quantities qty units volume size capacity lots shares mw menge quantite cantidad")
_OUTCOMES = _set(
    "payment payments paid payoff profit revenue award awarded allocated allocation allotted accepted won winner "
    "winning result status rank score clearing final closing total sum zahlung paiement pago"
)
_RECORDS = _set("id no nr num number code ref key date time timestamp type count step index name")
_TERMS = _set(
    "reserve ceiling floor estimate estimated open opening start starting min minimum budget supply quota cap"
)
_TENDERS = _set("tender tenders procurement letting solicitation rfq ausschreibung")
_AUCTIONS = _TENDERS | _set("auction auctions auktion subasta")
_AMOUNTS = _set("amount rate spread betrag montant importe")
_PARTIES = _set("user buyer seller firm company bank trader player agent plant generator team bieter")
_PARTIES |= {name.split()[0] for name in OTHER_BIDDER}
_KNOWN = _VALUES | _UNITS | _OUTCOMES | _RECORDS | _TERMS | _AUCTIONS | _PARTIES | _AMOUNTS | _set("unit level max")
_ALSO_GOODS = _set("unit level max mw open start floor cap no key type size shares")
_NO_GOODS = (_KNOWN - _PARTIES - _ALSO_GOODS) | {"bidder", "bidderid"}
_WORD = "|".join(sorted(_KNOWN, key=lambda word: (-len(word), word)))
_COMPOUND = re.compile(f"({_WORD})({_WORD})({_WORD})?")

_BOOKKEEPING = re.compile(
    r"|#|no\.?|(.* )?(id|date|timestamp)|row|index|line|unnamed.*|time|year|round|total|budget|cost|notes?|comments?"
)
_TAG = "(?:id|no|nr|num|number|code|ref|reference|key|name|title|date|day|month|year|round)"
_AUCTION = "|".join(sorted(_AUCTIONS))
_NAMES_AUCTION = re.compile(
    rf"(?:{_TAG}(?:of)?)?(?:{_AUCTION})(?:{_TAG}?|[a-z]*date)|pid|round{_TAG}?"
    rf"|(?:project|contract|listing|sale){_TAG}"
)
_NAMES_GOOD = re.compile(rf"(?:good|item|product){_TAG}?")
_NAMES_DAY = re.compile(r"(?:trade|trading|delivery|settlement|issue|operation)?(?:date|day|datum|fecha)|year|month")
_NAMES_LOT = re.compile(
    r"(?:trading|delivery|settlement)?(?:period|hour|interval)(?:id)?|isin|cusip|security"
    rf"|(?:lot|session|project|contract|sale|event){_TAG}?"
)
_NAMES_PART = re.compile(rf"week|quarter|maturity|tenor|(?:market|category|zone){_TAG}?")
_PER = re.compile(r"(?:usd|eur|gbp|chf|[$\u00a3\u20ac]) ?(?:/|per )")


@lru_cache(maxsize=8192)
def words(title: str) -> tuple[str, ...]:
    """In lower case, without accents, and with `UnitCost` or `reserveprice` taken apart."""
    bare = re.sub(r"(?<!per )(?<!/)#", " no ", without_accents(title[:200]))
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", bare).casefold()):
        parts = None if word in _KNOWN else _COMPOUND.fullmatch(word)
        found += filter(None, parts.groups()) if parts else [word]
    return tuple(found)


def _spoken(title: str) -> set[str]:
    return set(words(without_unit(title)))


def _joined(title: str) -> str:
    """Empty if it has a digit: `lot 1` is one lot, where `lot` is a list of them."""
    return "" if re.search(r"\d", fold(title)) else "".join(words(fold(title)))


def is_value(title: str) -> bool:
    """It says that it is the value of a unit, and nothing else."""
    found = _spoken(title)
    return fold(title) in ("rate", "willingness to pay") or (
        bool(found & _VALUES) and found <= _VALUES | _PER_UNIT and bool(_joined(title))
    )


def may_be_value(title: str) -> bool:
    found = _spoken(title)
    return is_value(title) or (bool(found & _VALUES) and not found & (_UNITS | _OUTCOMES | _RECORDS | _TERMS))


def is_cost(title: str) -> bool:
    """Where such a column is the value, the lowest usually wins."""
    return bool({*_COSTS, "discount"}.intersection(words(title)))


def is_supplier(title: str) -> bool:
    return bool({*_SUPPLIERS, "seller", "plant", "generator"}.intersection(words(title)))


def is_bookkeeping(title: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(fold(title)))


def may_be_good(title: str) -> bool:
    """Not if it speaks of a price, a bid, a cost, a date, an id, an outcome or the like."""
    name = fold(title)
    return not (
        is_bookkeeping(title) or is_value(title) or _NO_GOODS & _spoken(title) or "price" in name or _PER.match(name)
    )


def is_total(title: str) -> bool:
    """It holds the value of a whole row, and not of one unit."""
    found = set(words(title))
    return bool(found & {"total", "sum", "extended"}) and not found & {"unit", "per"}


def is_worth(title: str) -> bool:
    """A buyer has one, and a supplier does not."""
    return fold(title) in ("value", "values", "valuation", "wtp", "willingness to pay")


def says_per_unit(title: str) -> bool:
    return bool(
        {"unit", "per", "marginal"}.intersection(words(title)) or re.search(r"\S ?/ ?(?:[kM]Wh?|t|kg)\b", title)
    )


def is_cumulative(title: str) -> bool:
    return any(re.match("a?c?[ck]umul|cum$|running$", word) for word in words(title))


def unit_clash(quantity: str, value: str) -> str | None:
    """What the value is for, if its heading says so and that is not one unit of the quantity."""
    per = re.search(r"(?:/|\bper) ?(1[0,]{2,}|[kMGT]Wh?)\b", value)
    if re.search(r"[('\[ ]000s?\b|thousands", quantity):
        return "unit, while the quantity is in thousands"
    units = re.findall(r"(?<![a-zA-Z])[kMGT](?=Wh?(?![a-zA-Z]))", quantity)
    return per[1] if per and (per[1][0] == "1" or (units and per[1][0] not in units)) else None


def is_outcome(title: str) -> bool:
    """For a heading, or for a cell under one."""
    return bool({*_OUTCOMES, "outcome", "rejected"}.intersection(words(title)))


def names_kinds(title: str) -> bool:
    """A firm may bid with plants of several kinds in one auction."""
    return bool(_set("type kind class fuel technology step").intersection(words(title)))


def names_signs(title: str) -> bool:
    return len(title) <= 3 or "sign" in words(title)


def is_record(title: str) -> bool:
    """It numbers or dates the rows."""
    found = set(words(title))
    may_number = bool(found) and found <= _set("lot seq sequence segment tranche block bid")
    return is_bookkeeping(title) or bool((found & _RECORDS) - {"type"}) or may_number


def numbers_rows(title: str) -> bool:
    return is_record(title) and not {"date", "time", "timestamp", "year", "round"}.intersection(words(title))


def names_ranks(title: str) -> bool:
    return bool({"rank", "ranking", "rang"}.intersection(words(title)))


def qualifies(title: str, other: str) -> bool:
    """It says more of a column with a longer heading than one word, as `energy price direction` does."""
    own, theirs = words(without_unit(title)), words(without_unit(other))
    return len(own) > len(theirs) > 1 and own[: len(theirs)] == theirs and not is_record(title) and "type" not in own


def lists_choices(title: str, cells: Sequence[str]) -> bool:
    """Whether the two cells abbreviate the two words of a heading such as `Price Compra/Venta`."""
    pairs = re.findall(r"([^\W\d_]{3,}) ?/ ?([^\W\d_]{3,})", without_unit(title).casefold())
    return any(all(map(str.startswith, pair, order)) for pair in pairs for order in (cells, cells[::-1]))


def names_auctions(title: str) -> bool:
    return bool(_NAMES_AUCTION.fullmatch(_joined(title)))


def names_goods(title: str) -> bool:
    return bool(_NAMES_GOOD.fullmatch(_joined(title)))


def names_days(title: str) -> bool:
    """These may be the days of several auctions, or the days on which the bids of one came in."""
    return bool(_NAMES_DAY.fullmatch(_joined(title)))


def names_tenders(title: str) -> bool:
    """A tender may be a sale or a purchase."""
    return names_auctions(title) and bool({*_TENDERS, "project", "contract"}.intersection(words(title)))


def names_lots(title: str) -> bool:
    """These tell auctions apart, unless each bid has its own."""
    return bool(_NAMES_LOT.fullmatch(_joined(title)))


def names_currencies(title: str) -> bool:
    return _joined(title) in ("currency", "currencycode", "ccy")


def names_parts(title: str) -> bool:
    """These may tell auctions apart, or only describe a bid."""
    return bool(_NAMES_PART.fullmatch(_joined(title)))


def starts_auction(remark: str) -> bool:
    """Such as `Tender 2`, on a row of its own."""
    return bool(_AUCTIONS.union(("lot", "round")).intersection(words(remark)[:2]))


# The hints below never settle a reading. They raise a question, or choose what it proposes.


def hints_bidder(title: str) -> bool:
    return bool(_PARTIES.intersection(words(title)))


def hints_quantity(title: str) -> bool:
    found = _spoken(title)
    named = found & (_UNITS | {"amount", "mwh"}) and not found & (_OUTCOMES | _TERMS | {"per", "auction"})
    return bool(named or re.fullmatch("q.?", fold(title)))


def hints_value(title: str) -> bool:
    return bool(_AMOUNTS.intersection(words(title)) or re.fullmatch("[pv].?", fold(title)))


def mentions_value(title: str) -> bool:
    """Also inside a longer word, as in `Leistungspreis`."""
    inside = re.search("pri[cx]e?|preis|precio|prezzo", fold(title))
    return bool(inside or _VALUES & _spoken(title)) and not _spoken(title) & (_OUTCOMES | _RECORDS | _TERMS)


def hints_per_unit(title: str) -> bool:
    """By custom these are for each unit, where a bid, a cost or an amount may be for all."""
    usual = _set("price prices value values valuation wtp rate yield preis prix precio prezzo")
    return not is_total(title) and (says_per_unit(title) or bool(usual & _spoken(title)))


def stem(title: str) -> str:
    """Without the number that tells `Price 2` or `Price.1` from `Price`."""
    return re.sub(r"[\d\s._#-]+", " ", title).strip().casefold()


def hints_goods(titles: Sequence[str]) -> bool:
    """Such as `price north` and `price south`: each adds a name to the same words."""
    named = all(_spoken(title) - _KNOWN - _PER_UNIT for title in titles)
    return len(titles) > 1 and named and len({_KNOWN & _spoken(title) for title in titles}) == 1


def hints_supply(title: str) -> bool:
    return fold(title).startswith(("supply", "quota"))


def hints_reserve(title: str) -> bool:
    return bool(re.fullmatch("(reserve|ceiling)(price)?|price(ceiling|cap)|max(imum)?price", _joined(title)))


def hints_ceiling(title: str) -> bool:
    worth = re.fullmatch("(tender|contract|project)(value|budget|amount)", _joined(title))
    return bool(hints_reserve(title) or worth or {"estimate", "estimated"}.intersection(words(title)))
