"""What every auction is: a state machine that takes replies, and gives queries or a settlement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from auctioneer.asking.base import Heard, OpenQuery
from auctioneer.clearing.ties import TieRule
from auctioneer.holding import LineBid
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.rules.menu import Menu
from auctioneer.solvers import Solution
from auctioneer.terms import Terms
from protocol.bids import Bundle, Offer
from protocol.demand import Piece, Price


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
    """Each round the loop calls `quote`, has each query's asker take the reply, and then calls `advance`.

    A *stream* is a run of rounds that waits for no other. Only `parallel` has more than one: one for each price path.
    """

    declared: ClassVar[Declaration]

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        self.terms = terms
        self.market = terms.market
        self.trace = trace
        self.streams: Sequence[int] = (0,)
        self.open = True
        self.heard = Heard()
        self.hints = ReplayHints()
        self.run_code = True
        # Replaces the payments that `settle` gives.
        self.payment_rule: Callable[[Settlement], Mapping[int, int]] | None = None
        self._menu = Menu(terms.market)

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

    def main_demand(self, stream: int) -> Iterable[Piece] | None:
        """Each bidder's, in the main economy at the last price that this stream judged. None if it has no news."""
        return None

    def is_open(self, stream: int) -> bool:
        return self.open

    @abstractmethod
    def quote(self, stream: int, round: int) -> list[OpenQuery]: ...

    @abstractmethod
    def advance(self, stream: int, round: int) -> None:
        """Judge the answers to this stream's round, and move the prices."""

    @abstractmethod
    def exclude(self, bidder: int) -> None:
        """Go on as if the bidder had never entered."""

    def end(self, settlement: Settlement) -> None:
        self.open, self._settlement = False, settlement

    def settle(self) -> Settlement:
        """Once no stream is open. An auction overrides this, or else has called `end`."""
        return self._settlement
