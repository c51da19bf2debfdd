"""Every market up to a size: each supply, number of rivals, profile of their values, and both directions."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, product
from math import comb
from typing import Any, NamedTuple

from auctioneer.terms import Terms
from protocol.errors import InputError, InternalError
from protocol.frozen import Frozen
from scenarios.experiments.exhaustive.admission import Admission
from scenarios.experiments.exhaustive.game import Ending, Game, Values
from scenarios.experiments.exhaustive.leak import Bits, Leak, measure
from scenarios.experiments.exhaustive.riskless import Harm, HarmSearch
from scenarios.experiments.exhaustive.walk import Find, walk
from scenarios.experiments.properties import LEAK, OF_ALL_PROFILES, PROPERTIES, RISKLESS, Settled, unexplained
from scenarios.model import Scenario, validated
from scenarios.runs.running import run
from scenarios.runs.setup import set_up
from scenarios.runtimes import Runtime
from scenarios.tables.layout import counted

SIZE = (2, 2, 4)
MOST_MARKETS = 100_000
_NAMES = "ABCDEFGH"
_REPLAY_ROUNDS = 200


class Coverage(Frozen):
    """What was walked. `histories` is None if there are infinitely many, or the walk stopped early.

    `cut_off` counts the markets with too many states to finish. `rise` and `fall` hold the riskless harm by direction,
    and `grows` the directions in which longer auctions allow more. `bits` are those of the largest markets.
    """

    supply: int
    rivals: int
    top_value: int
    markets: int
    states: int
    histories: int | None
    cut_off: int
    rise: dict[str, int] = {}
    fall: dict[str, int] = {}
    grows: tuple[str, ...] = ()
    bits: dict[str, Bits] = {}


class Job(NamedTuple):
    """Markets that differ only in the rivals' values."""

    probe: Scenario
    claim: str
    supply: int
    top: int
    start: int
    profiles: Sequence[Sequence[Values]]


class Done(NamedTuple):
    markets: int
    states: int
    histories: int | None
    cut_off: int
    replay: Scenario | None
    harm: Harm = Harm()
    bits: Bits | None = None


def search(probe: Scenario, claim: str, size: Sequence[int], runtime: Runtime) -> tuple[Coverage, Scenario | None]:
    """`probe` holds the rule. A find comes as a scenario, whose description says what the real auction made of it."""
    _check(probe, size)
    results: list[tuple[Job, Done]] = []
    for jobs in _stages(probe, claim, size):
        results += zip(jobs, runtime.outputs(_do, jobs, f"Supply {jobs[0].supply}"), strict=True)
        if claim not in OF_ALL_PROFILES and any(done.replay for _, done in results):
            break
    every = [done for _, done in results]
    ways = {"ascending": [done for job, done in results if not job.start]}
    ways["descending"] = [done for job, done in results if job.start]
    coverage = Coverage(
        supply=size[0],
        rivals=size[1],
        top_value=size[2],
        markets=sum(done.markets for done in every),
        states=sum(done.states for done in every),
        histories=None if any(done.histories is None for done in every) else sum(done.histories or 0 for done in every),
        cut_off=sum(done.cut_off for done in every),
        rise={way: max(done.harm.rise for done in own) for way, own in ways.items() if claim == RISKLESS},
        fall={way: max(done.harm.fall for done in own) for way, own in ways.items() if claim == RISKLESS},
        grows=tuple(way for way, own in ways.items() if any(done.harm.grows for done in own)),
        bits={way: bits for way, own in ways.items() if (bits := own[-1].bits)},
    )
    return coverage, max(every, key=lambda done: (bool(done.replay), done.harm.rise)).replay


def _check(probe: Scenario, size: Sequence[int]) -> None:
    if len(size) != 3 or not all(type(number) is int and number >= 1 for number in size):
        raise InputError("attack: the size is three whole numbers from 1: supply, rivals and top value, as in 2,2,4.")
    supply, rivals, top = size
    if max(size) > 50 or rivals > len(_NAMES) or 2 * comb(supply + top, supply) ** rivals > MOST_MARKETS:
        raise InputError(f"attack: that size is too large to walk. The limit is {MOST_MARKETS:,} markets. Try 2,2,4.")
    if probe.auction.mechanism != "uce" or probe.kind != "shared":
        raise InputError("attack: --exhaustive walks one-good markets under uce. Leave it out to search at random.")
    Admission(set_up(probe).terms.market, probe.plugin(probe.rule))


def _valuations(supply: int, top: int) -> list[Values]:
    return [tuple(filter(None, own[::-1])) for own in combinations_with_replacement(range(top + 1), supply)]


def _stages(probe: Scenario, claim: str, size: Sequence[int]) -> Iterator[list[Job]]:
    """Small markets first, so that a find is a small one. An attacker that is unsure faces all profiles at once."""
    for supply, rivals in product(range(1, size[0] + 1), range(1, size[1] + 1)):
        profiles = list(product(_valuations(supply, size[2]), repeat=rivals))
        step = len(profiles) if claim in OF_ALL_PROFILES else 60
        yield [
            Job(probe, claim, supply, size[2], start, profiles[k : k + step])
            for start in (0, size[2] + 1)
            for k in range(0, len(profiles), step)
        ]


def _do(job: Job) -> Done:
    terms = set_up(scenario_of(job, job.profiles[0], Find([]))).terms
    rule, valuations = Admission(terms.market, terms.rule), _valuations(job.supply, job.top)
    games = [Game(terms, rivals, rule, offsets=job.claim not in ("ends", "no-gain")) for rivals in job.profiles]
    if job.claim == RISKLESS:
        return _riskless(job, HarmSearch(games, valuations))
    if job.claim == LEAK:
        bits, leak = measure(games, valuations)
        return Done(len(games), 0, len(games) * len(valuations), 0, leak and _leaking(job, leak), bits=bits)
    states, cut_off = 0, 0
    histories: int | None = 0
    for count, game in enumerate(games, 1):
        walked = walk(game, _test(job, terms, game, valuations))
        states += walked.states
        if walked.find:
            return Done(count, states, None, cut_off, _confirmed(job, game.rivals, walked.find))
        cut_off += not walked.complete
        histories = None if histories is None or walked.histories is None else histories + walked.histories
    return Done(len(games), states, histories, cut_off, None)


def _riskless(job: Job, search: HarmSearch) -> Done:
    harm, counts = search.harm(), [own.histories for own in search.markets]
    replay = _confirmed(job, harm.rivals, Find(harm.answers, harm.values)) if harm.rise else None
    histories = None if None in counts else sum(own or 0 for own in counts)
    return Done(len(counts), 0, histories, search.cut_off, replay, harm)


def _leaking(job: Job, leak: Leak) -> Scenario:
    def text(values: Values) -> str:
        return f"({', '.join(map(str, values))})" if values else "none"

    first, second = (" and ".join(map(text, own)) for own in (leak.rivals, leak.others))
    start = f"With {counted(job.supply, 'unit')} from price {job.start} and values of {text(leak.values)}"
    finding = f"{start}, X's lines tell rivals with values of {first} from {second}. One clock would not."
    return scenario_of(job, leak.others, Find([], leak.values)).changed(
        {"description": finding, "bidders.X.strategy": None}
    )


def _test(job: Job, terms: Terms, game: Game, valuations: Sequence[Values]) -> Callable[[Ending], Values | None] | None:
    def payoff(values: Values, ending: Ending | None, bidder: int = -1) -> int:
        return sum(values[: ending.units[bidder] or 0]) - ending.payments[bidder] if ending else 0

    if job.claim == "no-gain":
        sincere = {values: payoff(values, game.truthful(values)) for values in valuations}
        return lambda ending: next((own for own in valuations if payoff(own, ending) > sincere[own]), None)
    if job.claim == "no-loss":
        return lambda ending: () if any(payoff(own, ending, k) < 0 for k, own in enumerate(game.rivals)) else None
    if job.claim == "ends":
        return None
    truth = set_up(scenario_of(job, game.rivals, Find([]))).truth

    def not_vickrey(ending: Ending) -> Values | None:
        rivals = {
            k + 1: Settled(_NAMES[k], truth[k + 1], sum(own[: ending.units[k]]), ending.payments[k])
            for k, own in enumerate(game.rivals)
            if ending.units[k] is not None
        }
        return () if unexplained(terms.market, rivals, (ending.units[-1] or 0,), ending.payments[-1]) else None

    return not_vickrey


def scenario_of(job: Job, rivals: Sequence[Values], find: Find) -> Scenario:
    """The real auction in which the attacker gives these answers."""
    answers = [lo if lo == hi else [lo, hi] for own in find.answers for lo, hi in own]
    script: dict[str, Any] = {"kind": "script", "answers": answers, "then": "last"}
    if find.cycle_from is not None:
        script |= {"then": "cycle", "cycle_from": sum(map(len, find.answers[: find.cycle_from]))}
    bidders: list[dict[str, Any]] = [{"name": _NAMES[k], "values": list(own)} for k, own in enumerate(rivals)]
    data = {
        "supply": job.supply,
        "auction": {"start": job.start, "tick": 1, "increment": 1, "quotes": "full", "max_rounds": _REPLAY_ROUNDS}
        | job.probe.auction.model_dump(include={"disclosure", "band"}, exclude_defaults=True),
        "activity": {"rule": job.probe.rule.model_dump()},
        "bidders": [*bidders, {"name": "X", "values": list(find.values), "strategy": script}],
    }
    return validated(data, "attack", code=job.probe.code)


def _confirmed(job: Job, rivals: Sequence[Values], find: Find) -> Scenario:
    scenario = scenario_of(job, rivals, find)
    result = run(scenario, "inline")
    if find.cycle_from is not None:
        finding = (
            None if result.status == "cleared" else "X's answers go round in a circle, and the auction never ends."
        )
    else:
        finding = PROPERTIES[job.claim][1](scenario, result)
    if not finding or any(violation.bidder == "X" for violation in result.violations):
        if job.probe.code:
            raise InputError("attack: a find did not replay. Check that your rule's `memory` holds all that it uses.")
        raise InternalError("a history that the exhaustive search found did not replay in the real auction")
    return scenario.changed({"description": finding})
