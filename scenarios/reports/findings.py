"""The sentence that opens each kind of page."""

from scenarios.experiments.ceilings import SHARES
from scenarios.experiments.comparison import Comparison
from scenarios.experiments.estimates import Estimate
from scenarios.experiments.matrix import StressTest
from scenarios.experiments.plans.result import Plans
from scenarios.experiments.reproduce import Reproduction
from scenarios.experiments.sweep_caveats import has_both_sides, point_name, reading_notes
from scenarios.experiments.sweep_result import Sweep, difference, estimate
from scenarios.learning.equilibrium import Equilibria, Equilibrium
from scenarios.reports.sweep_figures import Drawing, flat_measures
from scenarios.runs.result import Result
from scenarios.runs.tables import headings
from scenarios.tables.layout import amount, counted, listed, percent
from scenarios.tables.showing import Shown


def finding(shown: Shown, drawing: Drawing) -> str:
    match shown:
        case Result():
            return _run(shown)
        case Comparison():
            return _comparison(shown)
        case StressTest():
            return _stress(shown)
        case Sweep():
            noted = shown.caveats() or reading_notes(shown.runs, shown.keys)
            return _sweep(shown, drawing) + " Read this with the notes below." * bool(noted)
        case Equilibrium():
            return _equilibria([shown])
        case Equilibria():
            return _equilibria(list(shown.equilibria.values()))
        case Plans():
            return _plans(shown)
    assert isinstance(shown, Reproduction)
    return f"{len(shown.figures) - len(shown.differences)} of {len(shown.figures)} figures match the paper's."


def _run(result: Result) -> str:
    rounds = counted(result.rounds, "round")
    if result.status != "cleared":
        return f"The auction had not cleared after {rounds}, so nothing was traded."
    winners, gap = [row.name for row in result.bidders if any(row.bundle.values())], result.benchmark.payoff_gap
    paid = f"{'for' if result.side == 'sell' else 'and the buyer paid'} {amount(result.revenue)} in all"
    against = (
        f"payoffs differ from truthful VCG by up to {amount(gap)}" if gap else "every payoff is that of truthful VCG"
    )
    won = f"{listed(winners, 5)} won, {paid}" if winners else "nothing was traded"
    return f"After {rounds}, {won}; efficiency is {percent(result.benchmark.efficiency)}, and {against}."


def _comparison(comparison: Comparison) -> str:
    results = comparison.results
    exact = {name: own for name, own in results.items() if own.status == "cleared" and not own.benchmark.payoff_gap}
    queries = {name: own.communication.queries for name, own in exact.items()}
    if not queries:
        return f"None of {listed(list(results))} gives the payoffs of truthful VCG here."
    fewest, most = min(queries.values()), max(queries.values())
    asked = f"{fewest:,}" + f" to {most:,}" * (most > fewest)
    endless = [name for name, own in results.items() if own.status != "cleared"]
    others = [name for name in results if name not in queries and name not in endless]
    differ = f"; those of {listed(others)} differ" * bool(others) + f"; {listed(endless)} did not clear" * bool(endless)
    return f"The payoffs of truthful VCG come from {listed(list(queries))}, with {asked} queries{differ}."


def _stress(test: StressTest) -> str:
    """Each policy has its own verdict: a rule that only warns protects no one."""
    verdicts = []
    for policy in dict.fromkeys(cell.policy or test.policy for cell in test.cells):
        cells = [cell for cell in test.cells if (cell.policy or test.policy) == policy]
        failed = {cell.rule for cell in cells if cell.honest_loss.mean or cell.endless.mean or cell.blocked.mean}
        safe = [rule for rule in dict.fromkeys(cell.rule for cell in cells) if rule not in failed]
        found = f"under {listed(safe)} no honest bidder was flagged or lost money, and every auction ended"
        none = "every rule at times flagged an honest bidder, let one lose money, or let the auction run on"
        verdicts.append(f"with the policy {policy}, {found if safe else none}")
    # In floats, 0.8 is more than 0.7 + 0.1.
    faults = any(own.excluded and own.excluded.mean > own.caught.mean + own.blocked.mean + 1e-9 for own in test.cells)
    return f"In {test.scope}, {'; '.join(verdicts)}. {test.told}" + " Bidders were also excluded for faults." * faults


def _sweep(sweep: Sweep, drawing: Drawing) -> str:
    flat = flat_measures(sweep, drawing)
    usual = ("queries",) if has_both_sides(sweep.runs) else ("revenue", "queries")
    measure = next((name for name in (*drawing.measures, *sweep.payoffs(), *usual) if name not in flat), usual[0])
    title, share = sweep.title(measure), measure in SHARES
    means = [(own, runs[0]) for runs in sweep.points() if (own := estimate(runs, measure))]
    if not means:
        return "No run cleared."
    pairs = sweep.pairs()
    if len(pairs) == 1 and len(pairs[0][0]) > 1 and (gap := difference(*pairs[0], measure)):
        own, other = (runs[0][sweep.compared or ""] for runs in pairs[0])
        return f"{title} under {own}, less that under {other}, is {gap.text(share)} {_basis(gap)}."
    (low, at_low), (high, at_high) = (
        (own.text(share), point_name(row, sweep.keys))
        for own, row in (pick(means, key=lambda pair: pair[0].mean) for pick in (min, max))
    )
    span = f"runs from {low} ({at_low}) to {high} ({at_high})" if low != high else f"is {low}"
    return f"The mean of {title[:1].lower()}{title[1:]} {span}."


def _basis(gap: Estimate) -> str:
    if gap.low is None or gap.high is None:
        return "in the one pair of runs that cleared"
    if gap.agreeing:
        return f"in each of {gap.agreeing:,} pairs of runs"
    return "seed by seed" + ", so these seeds do not tell them apart" * (gap.low <= 0 <= gap.high)


def _equilibria(found: list[Equilibrium]) -> str:
    figures = [f"{own.revenue.text()} under {own.mechanism}" + f" ({own.doubt})" * bool(own.doubt) for own in found]
    return f"With the bids that were learnt, the mean {headings(found[0].side).revenue.lower()} is {listed(figures)}."


def _plans(plans: Plans) -> str:
    """Revenue under the last policy, against the first if there are several."""
    first, last, title = plans.outcomes[0].disclosure, plans.outcomes[-1].disclosure, plans.title("revenue").lower()
    found = {
        own.mechanism: own.differences.get("revenue", own.revenue) for own in plans.outcomes if own.disclosure == last
    }
    figures = listed([f"{own.text()} under {name}" for name, own in found.items()])
    who = f"{plans.bidder}'s best plan" if plans.bidder else "the plans that best replies led to"
    against = f", less that with {first}," * (first != last)
    return f"With {who}, the mean {title} with disclosure {last}{against} is {figures}."
