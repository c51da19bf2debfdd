"""The best misreport that a search finds for a bidder or a coalition."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import islice
from random import Random
from typing import Any, Literal, overload

from auctioneer.exchange.running import RunRequest
from auctioneer.solvers import solve
from bidders.preferences import Preferences
from bidders.valuation import Valuation
from protocol.disclosure import Disclosure
from protocol.errors import InputError, suggest
from protocol.frozen import Frozen
from protocol.market import Side
from protocol.ticks import EXACT, Exact, Size
from scenarios.experiments.compare import setups_by_mechanism, unsuited
from scenarios.experiments.comparison import left_out, troubles_of, troubles_told, warnings_told
from scenarios.experiments.defaults import as_cell, between_mechanisms, defaults_of
from scenarios.experiments.misreports import classics, nudged
from scenarios.experiments.plans.result import Plans
from scenarios.experiments.plans.study import exact_plans, only_for_exact_plans
from scenarios.experiments.policies import policies_told
from scenarios.experiments.seeds import depends_on_seed
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario, several
from scenarios.runs.result import Result
from scenarios.runs.result_fields import HONEST
from scenarios.runs.running import run_setup
from scenarios.runs.setup import set_up
from scenarios.runtimes import Runtime, borrowed, open_runtime
from scenarios.tables.layout import Table, amount, listed, signed
from scenarios.tables.showing import Shown

TRIES = 150


class Best(Frozen):
    """`misreport` is empty where nothing tried beat the truth. Payoffs are the coalition's together.

    `troubles` says what went wrong in the run with the truth, or in that with the misreport.
    """

    mechanism: str
    tried: int
    truthful_payoff: Exact
    payoff: Exact
    gain: Exact
    misreport: dict[str, Preferences]
    troubles: tuple[str, ...] = ()
    defaults: dict[str, str] = {}
    disclosure: Disclosure = "none"


class Deviation(Shown, Frozen):
    format: Literal[1] = 1
    bidders: tuple[str, ...]
    best: dict[str, Best]
    left_out: dict[str, str] = {}
    by_chance: bool = False
    warnings: tuple[str, ...] = ()
    band: Size | None = None
    side: Side = "sell"

    def rows(self) -> list[dict[str, Any]]:
        return [
            dict(best)
            | {"misreport": _told(best), "troubles": "; ".join(best.troubles), "defaults": as_cell(best.defaults)}
            for best in self.best.values()
        ]

    def caveats(self) -> list[str]:
        troubles = troubles_told({name: best.troubles for name, best in self.best.items()})
        chance = ["Chance plays a part here, and a gain may hold for this seed alone."] * self.by_chance
        defaults = between_mechanisms([{name: best.defaults for name, best in self.best.items()}])
        return [*troubles, *chance, *self.warnings, *defaults]

    def tables(self) -> list[Table]:
        rows = [
            (name, amount(best.truthful_payoff), amount(best.payoff), signed(best.gain), str(best.tried), _told(best))
            for name, best in self.best.items()
        ]
        header = ("Mechanism", "Truthful payoff", "Best found", "Gain", "Tried", "Misreport")
        # The sealed mechanisms have none, and all the others the same.
        policy = max((best.disclosure for best in self.best.values()), key="none".__ne__)
        told = policies_told([policy], self.band, self.side)
        told += " A misreport does not react to that: --exact finds plans that do." * (policy != "none")
        notes = [
            "A search, not a proof: a better misreport may exist.",
            told,
            *self.caveats(),
            *left_out(self.left_out),
        ]
        return [Table(f"Deviations by {listed(self.bidders)}", header, rows, (0, 5), notes)]


def _told(best: Best) -> str:
    return "; ".join(f"{name}: {report.text()}" for name, report in best.misreport.items()) or "none found"


@overload
def deviate(
    scenario: Scenario,
    bidders: Sequence[str],
    runtime: str | Runtime = "ray",
    *,
    mechanisms: Sequence[str] = (),
    tries: int = TRIES,
) -> Deviation: ...
@overload
def deviate(
    scenario: Scenario,
    bidders: Sequence[str],
    runtime: str | Runtime = "ray",
    *,
    mechanisms: Sequence[str] = (),
    exact: Literal[True],
    disclosures: Sequence[str] = (),
    markets: int | None = None,
) -> Plans: ...
def deviate(
    scenario: Scenario,
    bidders: Sequence[str],
    runtime: str | Runtime = "ray",
    *,
    mechanisms: Sequence[str] = (),
    tries: int = TRIES,
    exact: bool = False,
    disclosures: Sequence[str] = (),
    markets: int | None = None,
) -> Deviation | Plans:
    """Search for false values that raise the named bidders' joint payoff. The others keep their strategies.

    With `exact`, work out one bidder's best plan over all the markets that the scenario's generator can draw.
    """
    expect_scenario(scenario)
    if exact:
        if len(named := set(several(bidders))) != 1 or tries != TRIES:
            raise InputError("an exact plan is for one bidder, and tries them all. Name one, and leave out --tries.")
        return exact_plans(scenario, named.pop(), runtime, mechanisms, disclosures, markets)
    only_for_exact_plans(disclosures, markets)
    scenario = scenario.resolved()
    names = [bidder.name for bidder in scenario.bidders]
    chosen = tuple(dict.fromkeys(several(bidders)))
    for name in chosen or ("",):
        if name not in names:
            raise InputError(f"{scenario.source}: there is no bidder {name!r}. {suggest(name, names)}")
    coalition = [names.index(name) for name in chosen]
    sincere = scenario.with_strategies(dict.fromkeys(coalition, "truthful"))
    setups, refused = setups_by_mechanism(sincere, mechanisms)
    jobs = [(setup.scenario, coalition, tries) for setup in setups.values()]
    with borrowed(runtime) as ready:
        best = dict(zip(setups, ready.outputs(_search, jobs, "Searching"), strict=True))
    warnings = {name: [text for text in own.warnings if text not in scenario.assumed] for name, own in setups.items()}
    return Deviation(
        bidders=chosen,
        best=best,
        left_out=refused | unsuited(sincere, mechanisms),
        by_chance=depends_on_seed(sincere),
        warnings=(*_about_strategies(scenario, chosen), *warnings_told(warnings)),
        band=scenario.auction.band,
        side=scenario.side,
    )


def _about_strategies(scenario: Scenario, chosen: Sequence[str]) -> Iterator[str]:
    labels = {
        own.name: own.strategy.label for own in scenario.bidders if own.strategy and own.strategy.kind not in HONEST
    }
    if own := [f"{name} ({label})" for name, label in labels.items() if name in chosen]:
        yield f"The scenario's strategy is not used for {listed(own, 3)}: gains are over bidding the truth, in no ring."
    if others := [f"{name} ({label})" for name, label in labels.items() if name not in chosen]:
        yield f"The others keep their strategies, on which a gain may depend: {listed(others, 3)}."


def _search(job: tuple[Scenario, list[int], int]) -> Best:
    """The classic deviations first, by all members at once and by each alone. Then a random climb from the best."""
    scenario, coalition, tries = job
    sincere = set_up(scenario)
    solved, runtime, random = solve(sincere.true_market, sincere.truth), open_runtime("inline"), Random(scenario.seed)
    valuations = [Valuation(seat.market, seat.offer) for seat in sincere.seats]
    truth = [valuations[k] for k in coalition]
    rivals = [
        value for k, own in enumerate(valuations) if k not in coalition for bid in own.bids for _, value in bid.values
    ]
    payoffs: dict[tuple[object, ...], Decimal] = {}

    def played(reports: list[Valuation]) -> Result:
        lies = [{"kind": "misreport"} | _written(report).model_dump(exclude_none=True) for report in reports]
        setup = set_up(scenario.with_strategies(dict(zip(coalition, lies, strict=True))))
        return run_setup(setup, RunRequest(setup.terms), runtime, best=solved, brief=True)

    def payoff(reports: list[Valuation]) -> Decimal:
        key = tuple(report.offer for report in reports)
        if key not in payoffs:
            result = played(reports)
            with localcontext(EXACT):
                payoffs[key] = sum((result.bidders[k].payoff for k in coalition), Decimal(0))
        return payoffs[key]

    def swapped(reports: list[Valuation], member: int, report: Valuation) -> list[Valuation]:
        return [report if k == member else old for k, old in enumerate(reports)]

    options = [list(classics(own, rivals)) for own in truth]
    together = [list(reports) for reports in zip(*(reversed(row) for row in options), strict=False)]
    alone = [swapped(truth, member, row[k]) for k in range(30) for member, row in enumerate(options) if k < len(row)]
    best = max([truth, *islice([*together * (len(truth) > 1), *alone], max(tries, 0))], key=payoff)
    current = best
    for _ in range(5 * tries):
        if len(payoffs) > tries:
            break
        member = random.randrange(len(truth))
        step = swapped(current, member, nudged(current[member], truth[member], rivals, random))
        # Equal steps are taken too: most single changes make no difference.
        current = step if payoff(step) >= payoff(current) else current
        best = max(best, current, key=payoff)
    lies = {
        scenario.bidders[k].name: _written(report)
        for k, report, own in zip(coalition, best, truth, strict=True)
        if report.offer != own.offer
    }
    honestly = played(truth)
    troubles = [f"{text} with the truth" for text in troubles_of(honestly)]
    troubles += [f"{text} with the misreport" for text in troubles_of(played(best))] if lies else []
    return Best(
        mechanism=scenario.auction.mechanism,
        tried=len(payoffs) - 1,
        truthful_payoff=payoff(truth),
        payoff=payoff(best),
        gain=EXACT.subtract(payoff(best), payoff(truth)),
        misreport=lies,
        troubles=tuple(troubles),
        defaults=defaults_of(scenario, honestly),
        disclosure=scenario.disclosure,
    )


def _written(valuation: Valuation) -> Preferences:
    return Preferences.of(valuation.offer, valuation.market)
