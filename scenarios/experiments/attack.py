"""Searches for a history that a rule admits and that breaks a property."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

from protocol.disclosure import Disclosure
from protocol.errors import InputError, suggest
from protocol.frozen import Frozen
from protocol.plugins import Plugin
from protocol.progress import Watch
from protocol.ticks import Size
from scenarios.experiments.exhaustive.leak import Bits
from scenarios.experiments.exhaustive.paths import MOST_STEPS
from scenarios.experiments.exhaustive.search import SIZE, Coverage, search
from scenarios.experiments.histories import GOODS, Draws, History, shrunk
from scenarios.experiments.policies import policies_told
from scenarios.experiments.properties import OF_ALL_PROFILES, PROPERTIES
from scenarios.model import Scenario, validated
from scenarios.model.fitting import misfit
from scenarios.runs.result import Result
from scenarios.runs.running import run
from scenarios.runtimes import Runtime, borrowed, open_runtime
from scenarios.tables.layout import Table, counted
from scenarios.tables.showing import Shown

MARKETS = ("one-good", "substitutes")
TRIES = 2000

_ROUNDS = 120
_DEVIATOR = "X alone. It never asks for more than the supply, and keeps to its answer on a line that has cleared."
_UNSURE = " It goes by the prices of its lines and by any totals, and not by its offsets."


class Attack(Shown, Frozen):
    """`tried` counts histories up to the first find; `admitted` those of them that the rule let through.

    After an exhaustive search both count the histories that end, if they are finitely many, and `coverage` says more.
    Where it is not `scripted`, the mechanism takes no script, and the attacker only bid by false values.
    """

    format: Literal[1] = 1
    rule: str
    claim: str
    mechanism: str
    tried: int
    admitted: int
    finding: str | None
    scenario: Scenario | None
    coverage: Coverage | None = None
    scripted: bool = True
    disclosure: Disclosure = "none"
    band: Size | None = None

    def rows(self) -> list[dict[str, Any]]:
        return [
            self.model_dump(exclude={"scenario", "format", "coverage"})
            | (self.coverage.model_dump() if self.coverage else {})
        ]

    def tables(self) -> list[Table]:
        bids = "short scripts" if self.scripted else "steady bids by false values"
        none = f"None found. That is no proof: the search covers small markets and {bids} only."
        tried = "1 history" if self.tried == 1 else f"{self.tried:,} histories"
        rows = [
            ("Claim", f"Under rule {self.rule} and mechanism {self.mechanism}, {self.claim}."),
            ("Told", self._told()),
            ("Tried", f"{tried}, of which the rule admitted {self.admitted:,}"),
            ("Counterexample", self.finding or none),
        ]
        if self.coverage:
            rows[2:] = self._walked(self.coverage)
        return [Table("Attack", (), rows, (0, 1))]

    def _told(self) -> str:
        if self.claim in (PROPERTIES[own][0] for own in OF_ALL_PROFILES):
            return policies_told([self.disclosure], self.band)
        return "It makes no difference: X's answers are tried whatever it knows, and truthful rivals ignore totals."

    def _walked(self, walk: Coverage) -> list[tuple[str, str]]:
        units, rivals = counted(walk.supply, "unit"), counted(walk.rivals, "truthful rival")
        size = f"Up to {units}, {rivals} and whole values up to {walk.top_value}"
        walked = f"{walk.markets:,} markets" + f", {walk.states:,} states" * bool(walk.states)
        if walk.histories is not None:
            walked += f", {walk.histories:,} histories"
        elif not self.finding and not walk.cut_off:
            walked += ", infinitely many histories"
        none = "None. The claim holds for all markets up to this size."
        if walk.cut_off:
            none = f"None found. That is no proof: {walk.cut_off:,} markets had too many states to finish."
        return [
            ("Size", f"{size}. One good, no reserve, a tick a round, from 0 and from {walk.top_value + 1}."),
            *[("Deviator", _DEVIATOR + _UNSURE * bool(walk.rise))] * (not walk.bits),
            ("Walked", walked),
            *((f"Riskless harm, {way}", _harm_text(walk, way)) for way in walk.rise),
            *((f"X learns, {way}", _bits_text(bits)) for way, bits in walk.bits.items()),
            ("Counterexample", self.finding or none),
        ]


def _harm_text(walk: Coverage, way: str) -> str:
    most = "at least" if walk.cut_off else "at most"
    text = f"The rivals' total payment rises by {most} {walk.rise[way]}, and falls by {most} {walk.fall[way]}"
    return text + f", in {MOST_STEPS} rounds. More rounds allow more." * (way in walk.grows)


def _bits_text(bits: Bits) -> str:
    whole = f"of the {bits.in_all:.2f} bits of its rivals' values in the largest markets"
    return f"{bits.by_lines:.2f} {whole}. One clock shows {bits.by_one_clock:.2f}."


def attack(
    rule: str | Mapping[str, Any],
    property: str,
    *,
    mechanism: str = "uce",
    market: str = "one-good",
    tries: int = TRIES,
    seed: int = 0,
    watch: Watch | None = None,
    exhaustive: bool = False,
    size: Sequence[int] | None = None,
    runtime: str | Runtime = "inline",
    disclosure: str = "none",
    band: int | None = None,
) -> Attack:
    """Try to break `no-loss`, `ends`, `no-gain` or `vcg`. A find is shrunk, and comes with a scenario that replays it.

    One attacker, X, gives scripted answers or bids by false values. It never asks for more than the supply,
    since that keeps any auction open under any rule.

    An `exhaustive` search walks all of X's histories in the one-good markets up to a `size`, (supply, rivals, top
    value), spread over the `runtime`. It can also measure `no-harm` and `no-leak`, which depend on the `disclosure`.
    """
    for word, known in ((property, PROPERTIES), (market, MARKETS)):
        if word not in known:
            raise InputError(f"attack: unknown choice {word!r}. {suggest(word, known)}")
    if tries < 1:
        raise InputError("attack: tries must be 1 or more.")
    if not exhaustive and (size is not None or property in OF_ALL_PROFILES):
        raise InputError(f"attack: {'a size' if size else property} needs the exhaustive search. Add --exhaustive.")
    claim, broken = PROPERTIES[property]
    if (disclosure == "band") != (band is not None):
        raise InputError("attack: the disclosure band and a width go together, as in --disclosure band --band 2.")
    told = {"disclosure": disclosure, "band": band} if disclosure != "none" else {}
    fixed = {"activity": {"rule": rule}, "auction": {"mechanism": mechanism, "max_rounds": _ROUNDS} | told}
    sample = {"supply": 1} if market == "one-good" else {"goods": {good: {"supply": 1} for good in GOODS}}
    probe = validated(sample | fixed | {"bidders": [{"name": "X", "bids": []}]}, "attack")
    about: dict[str, Any] = {"rule": probe.rule.label, "claim": claim, "mechanism": mechanism} | told
    if exhaustive:
        with borrowed(open_runtime("inline", watch=watch) if runtime == "inline" else runtime) as ready:
            coverage, replay = search(probe, property, size or SIZE, ready)
        count, finding = coverage.histories or 0, replay.description if replay else None
        return Attack(**about, tried=count, admitted=count, finding=finding, scenario=replay, coverage=coverage)
    tried = admitted = 0
    about["scripted"] = not misfit(probe.market_form, probe.mechanism_plugin, strategy=Plugin(kind="script"))
    draws = Draws(seed, market == "one-good", about["scripted"])

    def judged(history: History) -> tuple[bool, str | None]:
        """Whether the rule admits it, and if so how it breaks the property."""
        scenario = validated(history.tables() | fixed, "attack", code=probe.code)
        result = run(scenario, "inline")
        passed = all(violation.bidder != "X" for violation in result.violations)
        if passed:
            draws.note(history, _ending(result))
        return passed, broken(scenario, result) if passed else None

    def breaks(history: History) -> bool:
        if watch:
            watch("Shrinking", tried, None)
        return bool(judged(history)[1])

    for history in draws.distinct(tries):
        passed, finding = judged(history)
        tried, admitted = tried + 1, admitted + passed
        if watch:
            watch("Searching", tried, tries)
        if finding:
            smallest = shrunk(history, breaks, draws.smallest())
            _, finding = judged(smallest)
            replay = validated({"description": finding} | smallest.tables() | fixed, "attack", code=probe.code)
            replay = replay.changed({"auction.max_rounds": None})
            return Attack(**about, tried=tried, admitted=admitted, finding=finding, scenario=replay)
    return Attack(**about, tried=tried, admitted=admitted, finding=None, scenario=None)


def _ending(result: Result) -> Hashable:
    """The ways in which a run departs from the truthful one, so that the search can stay near the unusual."""
    *rivals, attacker = result.bidders
    worse = [row for row in rivals if row.payoff < row.vcg_payoff]
    return (
        result.status,
        any(row.excluded for row in rivals),
        any(row.payment > 0 and row.payoff == 0 for row in worse),
        any(row.payment > 0 and not row.value for row in rivals),
        attacker.payoff >= attacker.vcg_payoff,
        any(attacker.bundle.values()),
        result.rounds > 2 + max(result.clearing_prices.values(), default=0),
    )
