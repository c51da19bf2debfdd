"""JSON files of the Spectrum Auction Test Suite (SATS), as scenario tables."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, Field, StrictInt

from protocol.errors import InputError
from scenarios.inputs.explaining import explained
from scenarios.inputs.limits import MAX_CATS_PACKAGES


class _Generic(BaseModel, defer_build=True):
    definition: dict[str, Any] = Field(alias="generic definition")
    quantity: Annotated[StrictInt, Field(ge=0)]


class _Bid(BaseModel, defer_build=True):
    licenses: list[Annotated[StrictInt, Field(ge=0)]] | None = None
    quantities: list[_Generic] | None = None
    value: Decimal


class _Bidder(BaseModel, defer_build=True):
    bidder: int | str
    bids: list[_Bid]


def is_sats(data: Any) -> bool:
    """A list of bidders, or of one bidder's bids."""
    first = data[0] if isinstance(data, list) and data else None
    return isinstance(first, Mapping) and bool({"bids", "licenses", "quantities"} & first.keys())


def parse_sats(data: list[Any], source: str) -> dict[str, Any]:
    """Each bidder wins at most one of its bids. The file does not hold the supply of a generic good."""
    entries = data if "bids" in data[0] else [{"bidder": 0, "bids": data}]
    bidders, licences, generic = [], set[int](), dict[str, dict[str, Any]]()
    room = MAX_CATS_PACKAGES
    for k, entry in enumerate(entries):
        with explained(f"{source}, entry {k + 1}"):
            bidder = _Bidder.model_validate(entry)
        room -= len(bidder.bids)
        if room < 0:
            raise InputError(f"{source} is over the limit of {MAX_CATS_PACKAGES:,} bids. Export fewer.")
        packages = []
        for number, bid in enumerate(bidder.bids):
            place = f"{source}, entry {k + 1}: bids[{number}]"
            goods = _goods(bid, place)
            licences.update(bid.licenses or ())
            generic |= {good: {} for good in goods if bid.quantities}
            if goods:
                packages.append({"goods": goods, "value": bid.value})
            elif bid.value:
                raise InputError(f"{place}: the bid has a value and no licences. Name some, or remove it.")
        bidders.append({"name": f"bidder{bidder.bidder}", "packages": packages})
    return {"goods": {f"g{licence}": {"supply": 1} for licence in sorted(licences)} | generic, "bidders": bidders}


def _goods(bid: _Bid, place: str) -> dict[str, int]:
    if (bid.licenses is None) == (bid.quantities is None):
        raise InputError(f"{place}: give either licenses or quantities.")
    units = [(f"g{licence}", 1) for licence in bid.licenses or ()]
    for part in bid.quantities or ():
        units.append(("-".join(f"{key}-{value}" for key, value in part.definition.items()), part.quantity))
    if len(dict(units)) < len(units):
        raise InputError(f"{place}: the bid names a good twice. Name each once.")
    return {good: count for good, count in units if count}
