"""What a kind of query is to a bidder."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

from bidders.strategy import Line, QuoteView, Strategy
from protocol.disclosure import TotalDemand, Totals
from protocol.messages import PriceQuery, Query


class Answerers(dict[type["Answerer"], Any]):
    """One bidder's answerers by class. Each is made when it is first needed."""

    __slots__ = ("strategy",)

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy

    def __missing__(self, kind: type["Answerer"]) -> Any:
        return self.setdefault(kind, kind(self))


class Answerer(ABC):
    """Where its queries go on from those of another kind, it finds that one among the `others`."""

    query: ClassVar[type[Query]]

    def __init__(self, others: Answerers) -> None:
        self.strategy = others.strategy

    @abstractmethod
    def answer(self, query: Any) -> bytes: ...


def view(query: PriceQuery, lines: Sequence[Line] = (), asked: Sequence[Line] = ()) -> QuoteView:
    """All that a strategy sees of any query at prices is put together here."""
    seen = tuple.__new__(QuoteView, (query.round, query.path, query.retry or 0, lines, asked))
    if query.total_demand:
        seen.total_demand = _named(query.total_demand)
    return seen


@lru_cache(maxsize=64)
def _named(totals: tuple[tuple[int, int | None], ...]) -> Totals:
    return tuple(map(TotalDemand._make, totals))


def verbatim(query: Query, **content: Any) -> bytes:
    """What a strategy says goes out even if it is no valid reply. Refusing it is the auctioneer's job."""
    kind = query.reply.model_fields["type"].default
    fields = {"type": kind, "round": query.round, "path": query.path, "retry": query.retry} | content
    given = {key: value for key, value in fields.items() if value is not None}
    return json.dumps(given, separators=(",", ":"), default=_plain, skipkeys=True).encode()


def _plain(value: Any) -> object:
    """numpy's numbers are numbers; anything else is named by its type."""
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__
