"""What a kind of query is to the auctioneer: it checks a reply, shows it to the rule, and may replace it."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from auctioneer.holding import LineBid, Refused
from auctioneer.revealed import RevealedValues
from auctioneer.rules.base import Observation
from auctioneer.terms import Terms
from protocol.demand import Piece, Price
from protocol.disclosure import Totals
from protocol.messages import Query, encode


@dataclass(slots=True, eq=False)
class OpenQuery:
    """A query on its way to a bidder, until the reply is in. `context` is the asker's note of what it asked."""

    asker: "Asker"
    bidder: int
    message: Query
    data: bytes
    context: Any
    stream: int
    # For a further query about a reply: the one that the reply answered.
    follows: "OpenQuery | None"
    reply: bytes = b""
    closed: bool = False
    # Set by the recorder: when it was first sent, and its line in the transcript.
    sent: float = 0.0
    transcript_line: int = 0


@dataclass(slots=True)
class Heard:
    """What the accepted replies amount to: the lines answered, those off the main economy, and the values known.

    `total_demand` is what the next queries disclose of them.
    """

    answers: int = 0
    side_answers: int = 0
    revealed: defaultdict[int, RevealedValues] = field(default_factory=lambda: defaultdict(RevealedValues))
    total_demand: Totals | None = None


class Lowered(NamedTuple):
    """Says that a reply was accepted with less than it asked for, and by which of the auction's own rules."""

    rule: str
    witness: str


class Asker(ABC):
    """It keeps the accepted answers, and its auction reads them there. A reply has the class that its query names."""

    # What a strategy must be able to give: its demand at unit prices, single bundles, or its values unprompted.
    asks_for: ClassVar[Literal["demand", "bundles", "values"]] = "demand"
    # Whether the activity rule sees anything of the replies.
    judged: ClassVar[bool] = True

    def __init__(self, terms: Terms, heard: Heard) -> None:
        self.terms = terms
        self.market = terms.market
        self.heard = heard
        self._encoded: tuple[Query | None, bytes] = None, b""

    def ask(
        self, bidder: int, message: Query, context: Any = None, stream: int = 0, follows: OpenQuery | None = None
    ) -> OpenQuery:
        """Every query is made here. One that goes to several bidders in turn is encoded once."""
        if message is not self._encoded[0]:
            if (totals := self.heard.total_demand) and "total_demand" in (fields := message.__dict__):
                # Set in place, since a copy of each query would add over a tenth to a round. A retry keeps its own.
                fields["total_demand"] = fields["total_demand"] if message.retry else totals
            self._encoded = message, encode(message)
        return OpenQuery(self, bidder, message, self._encoded[1], context, stream, follows)

    @abstractmethod
    def read(self, query: OpenQuery, reply: Any) -> tuple[list[Observation], Any] | OpenQuery:
        """What the activity rule sees of a reply and what `accept` needs, or a further query. Raises MalformedError."""

    @abstractmethod
    def accept(self, query: OpenQuery, reading: Any) -> Lowered | None: ...

    def refused(self, query: OpenQuery, reply: Any) -> Refused | None:
        """A reply that `read` has taken and the rule has refused, line by line. None if nothing can replace it."""
        return None

    @classmethod
    def can_hold(cls) -> bool:
        return not cls.judged or cls.refused is not Asker.refused


class LineAsker(Asker):
    """Its queries can be answered a line at a time, as the environments do."""

    @abstractmethod
    def lines_asked(self, query: OpenQuery) -> list[list[Observation]]:
        """For each line, what the rule would see of a demand for nothing."""


class PieceAsker(Asker):
    """Each line gets one piece. For the rule, it follows the line at its place in the `last` accepted reply."""

    one_bundle: ClassVar[bool] = False

    def __init__(self, terms: Terms, heard: Heard) -> None:
        super().__init__(terms, heard)
        self.last: dict[int, list[Observation]] = {}

    @abstractmethod
    def observe(self, query: OpenQuery, reply: Any) -> list[Observation]:
        """Check the reply, and pass its lines through `observed`."""

    def observed(self, query: OpenQuery, lines: Iterable[tuple[Price, int, Piece]]) -> list[Observation]:
        earlier = iter(self.last.get(query.bidder, ()))
        return [Observation(query.message.round, None, *line, next(earlier, None)) for line in lines]

    def read(self, query: OpenQuery, reply: Any) -> tuple[list[Observation], Any]:
        seen = self.observe(query, reply)
        return seen, (seen, reply)

    def accept(self, query: OpenQuery, reading: tuple[Sequence[Observation], Any]) -> None:
        self.last[query.bidder] = [seen._replace(before=None) for seen in reading[0]]
        self.heard.answers += len(reading[0])

    def refused(self, query: OpenQuery, reply: Any) -> Refused:
        seen = self.observe(query, reply)
        return Refused(
            [LineBid(own.piece) for own in seen],
            lambda line, bid: [seen[line].demanding(bid.piece)],
            lambda held: ([own.demanding(bid.piece) for own, bid in zip(seen, held, strict=True)], reply),
            one_bundle=self.one_bundle,
        )
