"""An agent's part in one round: the lines that it has yet to answer, and what it may say on the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, cast

from auctioneer.asking.base import OpenQuery
from auctioneer.enforcement import RuleCheck
from auctioneer.round_loop import RoundLoop
from auctioneer.rules.base import Observation
from bidders.answering.ranges import changes_through, one_bundle, price_at, steps_in, wanted
from protocol.bids import Bundle
from protocol.demand import Piece
from protocol.messages import DemandChanges, PriceQuery, Quote, RangeQuote, Reply, Report
from scenarios.environment.actions import Actions


class Asked(NamedTuple):
    """Line `number` of a query, and what the rule will see of it."""

    query: OpenQuery
    number: int
    seen: Sequence[Observation]


class Turn:
    """`allowed` holds the piece for each action that the rule admits on the first of the `lines`."""

    def __init__(self, loop: RoundLoop, actions: Actions, bidder: int, lines: list[Asked]) -> None:
        self.lines, self._loop, self._actions, self._bidder = lines, loop, actions, bidder
        self._trial, self._allowance = loop.trial(bidder), loop.terms.allowance(bidder)
        self._pieces, self._seen, self._refused = list[Piece](), list[Observation](), False
        self._find_allowed()

    def _find_allowed(self) -> None:
        reports = self._actions.reports(self.lines[0].seen[0])
        within_cap = {action: reports[action] for action in self._actions.within(self._allowance, range(len(reports)))}
        admitted = {action: next(filter(self.admits, pieces), None) for action, pieces in within_cap.items()}
        self.allowed = {action: piece for action, piece in admitted.items() if piece is not None}
        # At a dead end it may do as it likes.
        self.allowed = self.allowed or {action: pieces[0] for action, pieces in within_cap.items()}

    def admits(self, piece: Piece) -> bool:
        return self._allowance.allows(piece) and self._trial.admits(
            [own.demanding(piece) for own in self.lines[0].seen]
        )

    def reading(self, piece: Piece) -> tuple[int, Piece | None]:
        """For a whole piece: the action for one of its bundles, and the piece itself if it can go out as it is."""
        return self._actions.number(one_bundle(piece, ())), piece if self.admits(piece) else None

    def shown(self, last: Sequence[int]) -> list[int]:
        """The start of a view, from the message alone. `last` is the bundle of the agent's last action."""
        query, line, _ = self.lines[0]
        message = cast(Quote, query.message)
        offset = message.offsets[line] if message.offsets else 0
        return [len(self.lines), message.round, message.path or 0, offset, *message.prices[line], *last, *self._told()]

    def _told(self) -> list[int]:
        """-1 stands for what was not told."""
        terms, totals = self._loop.terms, cast(PriceQuery, self.lines[0].query.message).total_demand
        if terms.disclosure == "none":
            return []
        totals = totals or ((-1, None),) * len(terms.market.supply)
        return [end for least, most in totals for end in (least, -1 if most is None else most)]

    def answer(self, piece: Piece) -> tuple[OpenQuery, Reply] | None:
        """Returns the query and its reply, if that was its last line."""
        query, _, seen = self.lines.pop(0)
        self._pieces.append(piece)
        complete = not self.lines or self.lines[0].query is not query
        if self.lines:
            self._hear([own.demanding(piece) for own in seen], complete)
            self._find_allowed()
        if not complete:
            return None
        pieces, self._pieces = self._pieces, []
        return query, report_of(query, pieces)

    def _hear(self, observations: list[Observation], complete: bool) -> None:
        """Keep in step with the real rule, which starts afresh from a report that it refuses."""
        self._seen += observations
        if self._trial.admits(observations):
            self._trial.keep(observations)
        else:
            self._refused = True
        if complete and self._refused:
            afresh = RuleCheck(self._loop.auction.menu(self._bidder), self._loop.terms.rule, "warn")
            afresh.review(self._seen)
            self._trial = afresh.trial()
        if complete:
            self._seen, self._refused = [], False


def report_of(query: OpenQuery, pieces: Sequence[Piece]) -> Report:
    asked = query.message
    return Report(round=asked.round, path=asked.path, retry=asked.retry, pieces=tuple(pieces))


class RangeTurn(Turn):
    """A round of the ascending clock. The agent answers at the clock prices, and that is all that the rule sees.

    If it changes its bundle there, it is asked at lower prices, by bisection, until each change has its own price.
    """

    def __init__(self, loop: RoundLoop, actions: Actions, bidder: int, lines: list[Asked]) -> None:
        super().__init__(loop, actions, bidder, lines)
        self._quote = cast(RangeQuote, lines[0].query.message)
        self._step = steps_in(self._quote)
        self._bundles: dict[int, Bundle] = {}

    def reading(self, piece: Piece) -> tuple[int, None]:
        return self._actions.number(wanted(self._quote, piece)), None

    def shown(self, last: Sequence[int]) -> list[int]:
        price = price_at(self._quote, self._step) if self._bundles else self._quote.clock
        return [
            1,
            self._quote.round,
            bool(self._bundles),
            0,
            *price,
            *self._actions.row(self._quote.held),
            *self._told(),
        ]

    def answer(self, piece: Piece) -> tuple[OpenQuery, Reply] | None:
        quote = self._quote
        self._bundles[self._step] = piece.bundle
        *before, (_, goal) = answered = sorted(self._bundles.items())
        # The bundle held stands a step before the posted prices, so that the first question is at those.
        for (low, first), (high, last) in pairwise([(-1, quote.held), *answered]):
            if first != last and high - low > 1:
                self._step = 0 if low < 0 else (low + high) // 2
                self.allowed = self._actions.between(first, last, self._allowance)
                return None
        changes = changes_through(quote, before, goal)
        return self.lines.pop().query, DemandChanges(round=quote.round, retry=quote.retry, changes=changes)
