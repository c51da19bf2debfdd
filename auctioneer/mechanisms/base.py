"""What every auction is: a state machine that takes replies, and gives queries or a settlement."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from auctioneer.clearing.ties import TieRule
from auctioneer.disclosure import Disclosure
from auctioneer.holding import LineBid, Refused
from auctioneer.rules.base import Observation
from auctioneer.rules.menu import Menu
from auctioneer.solvers import Solution
from auctioneer.terms import Terms
from protocol.bids import Bundle, Offer
from protocol.demand import Piece, Price
from protocol.market import Kind
from protocol.messages import Question, Reply, encode


class Query:
    """A message on its way to a bidder, until the reply is in. `context` is the auction's note of what it asked."""

    __slots__ = (
        "bidder",
        "closed",
        "context",
        "data",
        "follows",
        "message",
        "reply",
        "sent",
        "stream",
        "transcript_line",
    )

    def __init__(
        self, bidder: int, stream: int, message: Question, context: Any = None, follows: "Query | None" = None
    ) -> None:
        self.bidder = bidder
        self.stream = stream
        self.message = message
        self.context = context
        # For a further question about a reply: the query that the reply answered.
        self.follows = follows
        self.data = encode(message)
        self.reply = b""
        self.closed = False
        # Set by the recorder: when it was first sent, and its line in the transcript.
        self.sent = 0.0
        self.transcript_line = 0


class Lowered(NamedTuple):
    """Says that a reply was accepted with less than it asked for, and by which of the auction's own rules."""

    rule: str
    witness: str


class JudgedGroup(NamedTuple):
    """Economies at one price as judged in a round, with all their bidders' lines. `move` is None if they cleared."""

    round: int
    economies: Sequence[int]
    price: Price
    move: Price | None
    offsets: Mapping[int, int]
    pieces: Mapping[int, Piece]


class PackageRound(NamedTuple):
    """A round of the package auction: demanded packages with their prices, and whose prices `economy` raised."""

    round: int
    economy: int | None
    demand: Mapping[int, Mapping[Bundle, int]]
    raised: Sequence[int]


class SearchRound(NamedTuple):
    """One economy of the primal-dual auction after a round, or at the close.

    `price` holds the markups on the supplies, where prices are by item. `demand` holds each bidder's best bundle with
    its price. `gap` is that of the best price so far, and None while the named bundles allow no allocation.
    """

    round: int
    economy: int
    price: Price
    demand: Mapping[int, tuple[Bundle, int]]
    depth: int
    gap: int | None


Trace = list[JudgedGroup | PackageRound | SearchRound]


@dataclass(frozen=True)
class Settlement:
    """`prices` holds the final price of each bundle won, normalised so that winning nothing is free.

    `solved` holds sealed bids and their solution. `clearing` is the unit price that clears the main economy, if
    there is one. `tied` lists the bidders whose bundles a tie decided. The primal-dual auction adds the economies
    that it `searched`, and its final price of any bundle for any bidder.
    """

    bundles: Mapping[int, Bundle] = field(default_factory=dict)
    payments: Mapping[int, int] = field(default_factory=dict)
    prices: Mapping[int, int] = field(default_factory=dict)
    lines: Sequence[JudgedGroup] = ()
    solved: tuple[Mapping[int, Offer], Solution] | None = None
    clearing: Price = ()
    tied: Sequence[int] = ()
    searched: Sequence[SearchRound] = ()
    price_of: Callable[[int, Bundle], int] | None = None


@dataclass(frozen=True)
class ReplayHints:
    """What a transcript says that the auctioneer did, so that a replay can follow any choice that was a best one.

    `queries` holds the encoded first query to each bidder, by (round, bidder). `witnesses` holds what was said against
    each refused report, by (bidder, round, path, retry). `choices` holds what `take_choice` gave, by round.
    `cleared_in` is the last round, if the auction cleared. `held` holds the bids that replaced refused ones.
    """

    queries: Mapping[tuple[int, int], bytes] = field(default_factory=dict)
    witnesses: Mapping[tuple[int, int, int | None, int | None], str] = field(default_factory=dict)
    awards: Mapping[int, Bundle] = field(default_factory=dict)
    payments: Mapping[int, int] = field(default_factory=dict)
    choices: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    cleared_in: int | None = None
    held: Mapping[tuple[int, int, int | None, int | None], Sequence[LineBid]] = field(default_factory=dict)


class Auction(ABC):
    """Each round the loop calls `quote`, then `read` and `accept` for each reply, then `advance`.

    A *stream* is a run of rounds that waits for no other. Only `parallel` has more than one: one for each price path.
    """

    summary: ClassVar[str] = ""
    # The kinds of market it cannot run, each with the reason.
    refuses: ClassVar[Mapping[Kind, str]] = {}
    # The kinds of market on which `compare` does not run it unasked, each with the reason.
    not_compared: ClassVar[Mapping[Kind, str]] = {}
    # The keys under `auction` that are its own, and that others do not read.
    own_settings: ClassVar[Sequence[str]] = ()
    vickrey: ClassVar[bool] = True
    # Whether bidders name single bundles at prices, where other iterative auctions ask for all the best.
    names_bundles: ClassVar[bool] = False
    # Whether bidders send their values once, and see no prices.
    sealed: ClassVar[bool] = False
    # What it makes of a start above the reserve: prices may fall from it, or never pass it, or it is not used.
    start_is: ClassVar[Literal["a guess", "a limit", "unused"]] = "a guess"
    # Whether each winner pays its own bid.
    pays_as_bid: ClassVar[bool] = False
    # Whether, with several goods, a truthful bidder can be made to take what it no longer wants.
    truth_can_lose: ClassVar[bool] = False
    # Whether `auction.payment` applies.
    chooses_payment: ClassVar[bool] = False
    # Whether the auction itself goes by the eligibility points of the activity rule.
    counts_points: ClassVar[bool] = False
    # Whether a refused reply can be replaced by another.
    can_hold: ClassVar[bool] = True

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        self.terms = terms
        self.market = terms.market
        self.trace = trace
        self.streams: Sequence[int] = (0,)
        self.answers = 0
        self.side_answers = 0
        self.disclosed: defaultdict[int, Disclosure] = defaultdict(Disclosure)
        self.hints = ReplayHints()
        self.run_code = True
        # Replaces the payments that `settle` gives.
        self.payment_rule: Callable[[Settlement], Mapping[int, int]] | None = None
        self._menu = Menu(terms.market)

    @classmethod
    def consistency_rule(cls, kind: Kind) -> str:
        """The activity rule that says whether a valuation explains a bidder's answers to this auction."""
        return "envelope"

    @classmethod
    def default_rule(cls, kind: Kind) -> str:
        return cls.consistency_rule(kind)

    @property
    def tie_rule(self) -> TieRule:
        return TieRule(self.terms.ties, self.terms.seed, self.hints.awards)

    def menu(self, bidder: int) -> Menu:
        """What the goods in this bidder's pieces stand for."""
        return self._menu

    @property
    def widest_range(self) -> int:
        """The most ticks that a round has covered."""
        return self.terms.increment

    def take_choice(self) -> dict[str, Any] | None:
        """What a floating-point solver just proposed, for the transcript. A replay follows it and checks the rest."""
        return None

    def holdouts(self) -> dict[int, int]:
        """Bidders who last insisted on what they could not have, each with the price that it was ready to pay."""
        return {}

    @abstractmethod
    def is_open(self, stream: int) -> bool: ...

    @abstractmethod
    def quote(self, stream: int, round: int) -> list[Query]: ...

    @abstractmethod
    def read(self, query: Query, reply: Reply) -> tuple[list[Observation], Any] | Query:
        """What the activity rule sees of a reply and what `accept` needs, or a further query. Raises MalformedError."""

    def lines_asked(self, query: Query) -> list[list[Observation]]:
        """For each line of a query, what the rule would see of a demand for nothing. Only clock auctions say."""
        raise NotImplementedError

    def reply_of(self, query: Query, pieces: Sequence[Piece]) -> Reply:
        """The reply that demands these pieces on those lines."""
        raise NotImplementedError

    def refused(self, query: Query, reply: Reply) -> Refused:
        """A reply that `read` has taken and the rule has refused, line by line."""
        raise NotImplementedError

    @abstractmethod
    def accept(self, query: Query, reading: Any) -> Lowered | None: ...

    @abstractmethod
    def advance(self, stream: int, round: int) -> None:
        """Judge the answers to this stream's round, and move the prices."""

    @abstractmethod
    def exclude(self, bidder: int) -> None:
        """Go on as if the bidder had never entered."""

    @abstractmethod
    def settle(self) -> Settlement: ...
