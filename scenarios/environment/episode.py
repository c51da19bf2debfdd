"""One auction under the real round loop, which stops wherever an agent has a line to answer."""

from collections.abc import Collection, Mapping
from typing import cast

from auctioneer.asking.base import LineAsker, OpenQuery
from auctioneer.round_loop import RoundLoop
from auctioneer.solvers import best_use
from bidders.agent import Agent, awaited
from protocol.demand import Piece
from protocol.messages import RangeQuote, Reply, encode
from protocol.ticks import to_ticks
from scenarios.environment.actions import Actions
from scenarios.environment.turns import Asked, RangeTurn, Turn, report_of
from scenarios.runs.setup import Setup


class Episode:
    def __init__(self, setup: Setup, agents: Collection[int], actions: Actions) -> None:
        self.setup, self.loop, self._actions = setup, RoundLoop(setup.terms, forgiven=agents), actions
        self._others = {seat.number: Agent(seat) for seat in setup.seats if seat.number not in agents}
        self.turns: dict[int, Turn] = {}
        self._queue = self.loop.start()
        self._serve()

    def answer(self, pieces: Mapping[int, Piece]) -> None:
        """A piece for each agent that has a turn. When there are no turns left, the auction is over."""
        for bidder, piece in pieces.items():
            turn = self.turns[bidder]
            if replied := turn.answer(piece):
                self._reply(*replied)
            if not turn.lines:
                del self.turns[bidder]
        self._serve()

    def _reply(self, query: OpenQuery, reply: Reply) -> None:
        self._queue += self.loop.receive(query, encode(reply))

    def _serve(self) -> None:
        """One stream's round at a time, so that the rule has heard all earlier answers before a mask is made."""
        while self._queue and not self.turns:
            stream, lines = self._queue[0].stream, dict[int, list[Asked]]()
            queries = [query for query in self._queue if query.stream == stream]
            self._queue = [query for query in self._queue if query.stream != stream]
            for query in queries:
                if query.closed:
                    continue
                if other := self._others.get(query.bidder):
                    self._queue += self.loop.receive(query, awaited(other.receive(query.data)) or b"")
                elif asked := cast(LineAsker, query.asker).lines_asked(query):
                    lines.setdefault(query.bidder, []).extend([Asked(query, *line) for line in enumerate(asked)])
                else:
                    self._reply(query, report_of(query, ()))
            turn = RangeTurn if isinstance(queries[0].message, RangeQuote) else Turn
            self.turns = {bidder: turn(self.loop, self._actions, bidder, own) for bidder, own in lines.items()}

    def ending(self, agents: Collection[int]) -> tuple[bool, dict[int, dict[str, object]]]:
        """Whether it cleared, and each agent's award with its payoff by its true values."""
        outcome, market, truth = self.loop.outcome(), self.setup.true_market, self.setup.truth | self.setup.uncapped
        awards: dict[int, dict[str, object]] = {}
        for bidder in agents:
            bundle = outcome.settlement.bundles.get(bidder, ())
            paid = outcome.settlement.payments.get(bidder, 0) * to_ticks(self.setup.terms.market.tick, market.tick)
            awards[bidder] = {
                "bundle": market.bundle_by_name(bundle),
                "payment": market.total_amount(paid, bundle),
                "payoff": market.money(best_use(market, truth[bidder], bundle).value - paid),
                "dead_ends": sum(breach.bidder == bidder for breach in outcome.breaches),
            }
        return outcome.cleared, awards
