"""The one place where messages are counted."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

from protocol.frozen import Frozen
from protocol.messages import Message, Query, Reply

# Keys and type names hold no digits, so each run of digits on the wire is one number.
_ZEROS_AND_SPACES = bytes(48 if chr(byte) in "0123456789" else 32 for byte in range(256))


class Tally(Frozen):
    queries: int = 0
    messages: int = 0
    numbers: int = 0
    bytes: int = 0


class Communication(Tally):
    """Each message is counted once. Copies that faults caused, and replies after an exclusion, are `repeats` alone."""

    answers: int
    side_answers: int
    repeats: Tally
    by_bidder: dict[str, Tally]
    by_round: tuple[Tally, ...]
    by_direction: dict[str, Tally]
    by_type: dict[str, Tally]

    @property
    def tie_questions(self) -> int:
        return self.by_type.get("tie_query", Tally()).queries


MessageClass = type[Message]
# Messages, numbers and bytes: by class of message, then by bidder or round.
Counts = defaultdict[MessageClass, defaultdict[int, list[int]]]


def _counts() -> Counts:
    return defaultdict(lambda: defaultdict(lambda: [0, 0, 0]))


class Meter:
    """Counts encoded messages as they are sent."""

    def __init__(self) -> None:
        self._bidders = _counts()
        self._rounds = _counts()
        self._repeats = _counts()

    def count(self, bidder: int, round: int, kind: MessageClass, data: bytes, repeat: bool = False) -> None:
        numbers, size = (b" " + data).translate(_ZEROS_AND_SPACES).count(b" 0"), len(data)
        row = self._repeats[kind][0] if repeat else self._rounds[kind][round]
        row[0] += 1
        row[1] += numbers
        row[2] += size
        if not repeat:
            row = self._bidders[kind][bidder]
            row[0] += 1
            row[1] += numbers
            row[2] += size

    def summary(self, names: Sequence[str], answers: int, side_answers: int) -> Communication:
        """`names` are the bidders', in order. The mechanism knows how many answers the replies held."""
        rows = _rows(self._rounds)
        kinds = {kind.model_fields["type"].default: kind for kind in self._rounds}
        last_round = max((round for rounds in self._rounds.values() for round in rounds), default=0)
        return Communication(
            **_total(rows).model_dump(),
            answers=answers,
            side_answers=side_answers,
            repeats=_total(_rows(self._repeats)),
            by_bidder=dict(zip(names, _totals(self._bidders, len(names)), strict=True)),
            by_round=tuple(_totals(self._rounds, last_round)),
            by_direction={
                "to_bidders": _total(row for row in rows if not issubclass(row[0], Reply)),
                "to_auctioneer": _total(row for row in rows if issubclass(row[0], Reply)),
            },
            by_type={name: _total(row for row in rows if row[0] is kind) for name, kind in sorted(kinds.items())},
        )


def _rows(counts: Counts) -> list[tuple[MessageClass, list[int]]]:
    return [(kind, row) for kind, rows in counts.items() for row in rows.values()]


def _totals(counts: Counts, last: int) -> list[Tally]:
    groups: list[list[tuple[MessageClass, Sequence[int]]]] = [[] for _ in range(last)]
    for kind, rows in counts.items():
        for number, row in rows.items():
            groups[number - 1].append((kind, tuple(row)))
    # Of many bidders, most have sent and received just as much as some other.
    total = cache(_total)
    return [total(tuple(group)) for group in groups]


def _total(rows: Iterable[tuple[MessageClass, Sequence[int]]]) -> Tally:
    queries = messages = numbers = size = 0
    for kind, row in rows:
        queries += row[0] if issubclass(kind, Query) else 0
        messages += row[0]
        numbers += row[1]
        size += row[2]
    return Tally(queries=queries, messages=messages, numbers=numbers, bytes=size)
