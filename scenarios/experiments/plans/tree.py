"""The real auction as a tree of all bidders' answers. It holds no values, so all cases and plans share it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from auctioneer.asking.base import OpenQuery
from auctioneer.round_loop import RoundLoop
from protocol.bids import size
from protocol.errors import InputError
from scenarios.experiments.plans.cases import SMALLER
from scenarios.experiments.plans.game import Game
from scenarios.experiments.plans.moves import Limits, Moves, Replies, moves_for

# The rounds that one market may take, replays included. How many passes plans in turn need is not known beforehand.
MOST_ROUNDS = 5_000_000


@dataclass(slots=True, eq=False)
class Seen:
    """All that one bidder knows when it gets these `queries`: the bytes of every message so far."""

    earlier: "Seen | None"
    answered: Replies
    queries: tuple[bytes, ...]
    moves: Moves | None = None
    later: dict[tuple[Replies, tuple[bytes, ...]], "Seen"] = field(default_factory=dict)

    def history(self) -> list["Seen"]:
        chain = [self]
        while earlier := chain[-1].earlier:
            chain.append(earlier)
        return chain[-2::-1]


class Ending(NamedTuple):
    """Lots and ticks paid, by bidder from 0."""

    units: tuple[int, ...]
    payments: tuple[int, ...]
    cleared: bool
    excluded: bool


class Running(NamedTuple):
    """An auction, and the queries that it has yet to send."""

    loop: RoundLoop
    queue: list[OpenQuery]

    def due(self) -> dict[int, list[OpenQuery]]:
        """One stream's round at a time, so that the rule has heard all earlier answers before moves are listed."""
        self.queue[:] = [query for query in self.queue if not query.closed]
        by_bidder: dict[int, list[OpenQuery]] = {}
        for query in self.queue:
            if query.stream == self.queue[0].stream:
                by_bidder.setdefault(query.bidder, []).append(query)
        return by_bidder

    def answer(self, replies: Sequence[Replies]) -> None:
        for queries, own in zip(self.due().values(), replies, strict=True):
            for query, reply in zip(queries, own, strict=True):
                self.queue.extend(self.loop.receive(query, reply))


@dataclass(slots=True, eq=False)
class Node:
    """`asked` lists the bidders who answer now. For each bidder from 0, `latest` holds what it last saw and said."""

    parent: "Node | None"
    replies: tuple[Replies, ...]
    asked: tuple[int, ...]
    latest: list[tuple[Seen, Replies]]
    running: Running | None = None
    ending: Ending | None = None
    children: dict[tuple[Replies, ...], "Node"] = field(default_factory=dict)

    def seen_by(self, bidder: int) -> Seen:
        return self.latest[bidder - 1][0]


class Tree:
    def __init__(self, game: Game, planners: Collection[int]) -> None:
        terms, units, top = game.terms, game.units, game.top
        self._terms, self.rounds = terms, 0
        self._must_clear = not game.scenario.auction.max_rounds
        self._limits = {n: Limits(terms.market, min(units, terms.caps.get(n, units)), top) for n in planners}
        self.root = self._node(None, (), self._start(), [(Seen(None, (), ()), ()) for _ in terms.bidders])

    def _start(self) -> Running:
        loop = RoundLoop(self._terms)
        return Running(loop, loop.start())

    def after(self, node: Node, replies: tuple[Replies, ...]) -> Node:
        if (child := node.children.get(replies)) is None:
            # The first child takes the auction over. Copying one would cost more than running it again.
            running, node.running = node.running or self._replayed(node), None
            running.answer(replies)
            latest = list(node.latest)
            for bidder, own in zip(node.asked, replies, strict=True):
                latest[bidder - 1] = node.seen_by(bidder), own
            child = node.children[replies] = self._node(node, replies, running, latest)
        return child

    def _replayed(self, node: Node) -> Running:
        running, path = self._start(), []
        while node.parent:
            path.append(node.replies)
            node = node.parent
        for replies in reversed(path):
            running.answer(replies)
        self.rounds += len(path)
        return running

    def _node(
        self, parent: Node | None, replies: tuple[Replies, ...], running: Running, latest: list[tuple[Seen, Replies]]
    ) -> Node:
        self.rounds += 1
        if self.rounds > MOST_ROUNDS:
            raise InputError(f"exact plans ran {MOST_ROUNDS:,} rounds, which is the limit. {SMALLER}")
        if not (due := running.due()):
            return Node(parent, replies, (), [], ending=self._ending(running.loop))
        for bidder, queries in due.items():
            (earlier, answered), sent = latest[bidder - 1], tuple([query.data for query in queries])
            if (seen := earlier.later.get((answered, sent))) is None:
                seen = earlier.later[answered, sent] = Seen(earlier, answered, sent)
                if limits := self._limits.get(bidder):
                    seen.moves = moves_for(queries, running.loop.trial(bidder), limits)
            latest[bidder - 1] = seen, ()
        return Node(parent, replies, tuple(due), latest, running)

    def _ending(self, loop: RoundLoop) -> Ending:
        outcome, bidders = loop.outcome(), self._terms.bidders
        if self._must_clear and not outcome.cleared:
            what = f"a strategy kept the auction open for {outcome.rounds:,} rounds, far past any value"
            raise InputError(
                f"auction.max_rounds: {what}. Set this, and an auction that reaches it counts as no trade."
            )
        won, paid = outcome.settlement.bundles, outcome.settlement.payments
        units, payments = tuple(size(won.get(n, ())) for n in bidders), tuple(paid.get(n, 0) for n in bidders)
        return Ending(units, payments, outcome.cleared, bool(outcome.excluded))
