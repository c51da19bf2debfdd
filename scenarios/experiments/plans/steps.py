"""A plan in words: the points at which it departs from the truth."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from typing import cast

from bidders.answering import QUERIES
from protocol.disclosure import TotalDemand
from protocol.market import Market
from protocol.messages import PriceQuery, Query, decoder
from scenarios.experiments.plans.game import Game
from scenarios.experiments.plans.induction import BestPlans, Player
from scenarios.experiments.plans.moves import Moves
from scenarios.experiments.plans.result import Step
from scenarios.experiments.plans.tree import Seen
from scenarios.runs.tables import told_text
from scenarios.runs.tracing import by_name


def steps_of(game: Game, best: BestPlans, players: list[Player]) -> Iterator[Step]:
    """Of the plans that the players of one bidder hold now."""
    for kind, player in enumerate(players):
        waiting = [best.first]
        for choice in waiting:
            move, moves = player.reply(choice.seen), cast(Moves, choice.seen.moves)
            if move not in moves.sizes:
                # Its own strategy gives an answer that no plan would.
                continue
            if move != moves.nearest_first(player.valuation)[0]:
                yield Step(
                    bidder=player.type.seat.name,
                    values=player.type.text,
                    chance=float(Fraction(choice.weight(kind), best.first.weight(kind))),
                    round=_queries(choice.seen)[0].round,
                    seen=_seen_text(game.terms.market, choice.seen),
                    answer=moves.words(moves.sizes[move]),
                    truth=moves.words(moves.truth(player.valuation)),
                )
            waiting += [later for later in choice.onward[move] if later.weight(kind)]


def _queries(seen: Seen) -> list[Query]:
    return list(map(decoder(*QUERIES), seen.queries))


def _seen_text(market: Market, seen: Seen) -> str:
    """The totals of the rounds so far, and where its other price lines stand."""
    totals: dict[int, str] = {}
    lines: list[tuple[int, ...]] = []
    for query in (query for own in seen.history() for query in _queries(own)):
        if told := getattr(query, "total_demand", None):
            totals.setdefault(query.round, told_text(by_name(market, tuple(map(TotalDemand._make, told)))))
        if hasattr(query, "drop"):
            kept = [] if query.drop is None else [own for k, own in enumerate(lines) if k not in query.drop]
            lines = sorted([*kept, *getattr(query, "prices", ())])
    runs = [(text, len(list(run))) for text, run in groupby(totals.values())]
    parts = ["totals " + ", ".join(text + f" ({count} times)" * (count > 1) for text, count in runs)] * bool(runs)
    parts += ["lines at " + ", ".join(map(market.price_text, lines))] * (len(lines) > 1)
    paths = sorted({query.path for query in _queries(seen) if query.path is not None})
    parts += [f"asked on path {', '.join(map(str, paths))}"] * bool(paths)
    return "; ".join(parts) or ("prices only" if isinstance(query, PriceQuery) else "nothing")
