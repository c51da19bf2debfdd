"""Near ties at every magnitude up to the limits, for every solver, and the checks behind a result."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer import solvers
from auctioneer.cp_sat import Limit, Problem, maximise
from auctioneer.embeddings import NAMES
from auctioneer.lp import Program
from auctioneer.lp.program import Row
from auctioneer.mechanisms.uce import Steps
from auctioneer.solvers import flow
from protocol.progress import watched_by
from scenarios import InputError, InternalError, Scenario, formulate, load, lp, run, slack
from tests.auctioneer.test_vickrey import assert_exact
from tests.brute import Brute
from tests.markets import any_market, inline, packages, payoffs, revalued, shared, substitutes, unit_priced

few = settings(max_examples=settings().max_examples // 3)


@st.composite
def near_ties(draw, markets):
    """Values of up to 18 digits and 12 places, so up to 10^30 ticks, and totals a tick or two apart."""
    digits, random = draw(st.integers(1, 29)), Random(draw(st.integers(0, 99)))
    scale = random.randrange(10 ** (digits - 1), 10**digits) + 3

    def large(amount, _):
        return Decimal(f"{amount * scale + random.randint(0, 2)}e-{max(0, digits - 17)}")

    data = revalued(draw(markets), large)
    for good in data.get("goods", {}).values():
        good |= {"premium": large(good["premium"], 1)} if "premium" in good else {}
    for bidder in data["bidders"]:
        bidder.get("values", []).sort(reverse=True)
    return data


@st.composite
def crowded_packages(draw):
    """A package is worth about as much as its goods, so that many allocations nearly tie."""
    goods = {name: {"supply": draw(st.integers(1, 2))} for name in "abcde"}
    bundle = st.dictionaries(st.sampled_from(list(goods)), st.just(1), min_size=1, max_size=4)
    listed = st.lists(bundle.map(lambda own: {"goods": own, "value": len(own)}), min_size=1, max_size=3)
    rows = draw(st.lists(listed, min_size=5, max_size=8))
    return {"goods": goods, "bidders": [{"name": f"B{k}", "packages": row} for k, row in enumerate(rows)]}


@given(near_ties(packages(top=3) | crowded_packages()))
def test_packages_are_exact_at_any_size(data):
    assert_exact(data, inline(data, mechanism="sealed"))


@given(near_ties(shared(top=4)), st.sampled_from(["sealed", "uce", "parallel", "clinching"]))
def test_a_shared_supply_is_exact_at_any_size(data, mechanism):
    assert_exact(data, inline(data, mechanism=mechanism))


@pytest.mark.parametrize("library_from", [0, 10**9], ids=["or-tools", "python"])
@given(data=near_ties(substitutes(top=4)), mechanism=st.sampled_from(["sealed", "uce"]))
def test_substitutes_are_exact_at_any_size(library_from, data, mechanism):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flow, "LIBRARY_FROM", library_from)
        assert_exact(data, inline(data, mechanism=mechanism))


@pytest.mark.parametrize("kind", ["regional", "matching"])
@pytest.mark.parametrize("top", [5, 10**9, 10**15])
def test_large_flows_agree_with_solving_each_economy_afresh(kind, top, monkeypatch):
    data = {"generator": {"kind": kind, "bidders": 25, "goods": 12, "max_value": top, "max_quantity": 1000}}
    data = Scenario.model_validate(data).resolved().data()
    result = inline(data, mechanism="sealed")
    monkeypatch.setattr(flow, "LIBRARY_FROM", 10**9)
    rest = [data | {"bidders": data["bidders"][:k] + data["bidders"][k + 1 :]} for k in range(25)]
    assert payoffs(result) == [result.welfare - inline(own, mechanism="sealed").welfare for own in rest]


@few
@given(near_ties(packages(top=3)), st.integers(0, 11))
def test_packages_of_many_units_never_oversell(data, digits):
    """Each supply is one unit short of a round number, which a tolerance would let pass."""
    for good in data["goods"].values():
        good |= {"supply": (good["supply"] + 1) * 10**digits - 1, "reserve": 0}
    for package in (package for bidder in data["bidders"] for package in bidder["packages"]):
        package["goods"] = {good: units * 10**digits for good, units in package["goods"].items()}
    assert_exact(data, inline(data, mechanism="sealed"))


@few
@given(near_ties(any_market(top=3)), st.sampled_from(NAMES))
def test_the_linear_program_is_exact_at_any_size(data, embedding):
    brute, found = Brute(data), lp(Scenario.model_validate(data), embedding)
    assert [row.welfare for row in found.economies] == [brute.welfare(name) for name in (None, *brute.values)]
    market = formulate(Scenario.model_validate(data), embedding)
    optima = [market.equilibrium_primal(j).solve() for j in market.economies]
    assert [row.relaxed for row in found.economies] == [optimum.value for optimum in optima if optimum.proven]
    if embedding == "personalized-nonlinear" or found.integral:
        worth = {name: brute.values[name][tuple(bundle.values())] for name, bundle in found.allocation.items()}
        assert found.payments == {name: value - brute.payoff(name) for name, value in worth.items()}


@pytest.mark.parametrize("scale", [10**15, 10**17])
def test_the_linear_program_takes_large_quantities(scale):
    bids = {"A": [(2 * scale, 8), (1, 3)], "B": [(2 * scale + 1, 7)], "C": [(scale, 5), (3, 2)]}
    bidders = [{"name": n, "bids": [{"quantity": k, "value": v} for k, v in own]} for n, own in bids.items()]
    scenario = Scenario.model_validate({"supply": 3 * scale + 1, "bidders": bidders})
    assert lp(scenario).payments == {"A": 12 * scale, "B": 5 * scale + 3, "C": 0}
    assert slack(scenario, [7, 2, 3, 7]) == 0 < slack(scenario, [7, 2, 5, 6])


@few
@given(unit_priced() | packages(), st.sampled_from(NAMES))
def test_the_simplex_method_agrees_with_highs(data, embedding):
    market = formulate(Scenario.model_validate(data), embedding)
    for program in (market.equilibrium_dual(), market.equilibrium_primal()):
        found = program._judged(*program._by_simplex())
        assert (found.proven, found.value) == (True, program.propose().value)


@pytest.mark.parametrize("bound", [-1, 1], ids=["infeasible", "unbounded"])
def test_a_program_without_an_optimum_says_so(bound):
    with pytest.raises(InputError, match="no optimum"):
        Program(False, {("x",): 1}, {("r",): Row({("x",): Fraction(-bound)}, bound)}).solve()


def test_one_tick_lost_is_not_full_efficiency():
    bidders = [{"name": "A", "values": [10**17 + 1]}, {"name": "B", "values": [10**17]}]
    result = inline({"supply": 1, "bidders": bidders}, mechanism="sealed", tick=10)
    assert result.benchmark.efficiency < 1
    assert ">99.9%" in str(result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda best: {"bundles": best.bundles | {2: ((0, 1),)}}, "exceeds the supply"),
        (lambda best: {"payoffs": best.payoffs | {2: -1}}, "more welfare without a bidder"),
        (lambda best: {"welfare": best.welfare + 1}, "not worth the welfare"),
        (lambda best: {"welfare": best.welfare - 1, "values": best.values | {1: 338}}, "more welfare than the bench"),
        (lambda best: {"payoffs": best.payoffs | {1: 113}}, "disagree about the VCG outcome"),
    ],
)
def test_a_wrong_solver_gives_no_result(change, message, uce, monkeypatch):
    right = solvers.solve_by_sorting
    monkeypatch.setitem(solvers._SOLVERS, "shared", lambda *given: right(*given)._replace(**change(right(*given))))
    done = uce("run", "spectrum", "--runtime", "inline")
    assert (done.code, done.out) == (3, "")
    assert message in done.err
    assert "a fault in uce-auction, not in your input" in done.err


def test_a_wrong_mechanism_gives_no_result(monkeypatch):
    monkeypatch.setattr(Steps, "pay", lambda self, bundles, *_: dict.fromkeys(bundles, 0))
    with pytest.raises(InternalError, match="disagree"):
        run(load("spectrum"), "inline")


def test_a_long_solve_reports_progress_and_stops_when_interrupted():
    """Hitting 40 random sums at once with 300 items is far beyond any solver."""
    random, heard = Random(0), []
    rows = [{k: random.randrange(1, 10**6) for k in range(300)} for _ in range(40)]
    hopeless = Problem([sum(row[k] for row in rows) for k in range(300)], [Limit(row, 75 * 10**6) for row in rows])

    def interrupt(*step):
        heard.append(step)
        raise KeyboardInterrupt

    with watched_by(interrupt), pytest.raises(KeyboardInterrupt):
        maximise([hopeless] * 3)
    assert heard == [("Solving integer programs", 0, 3)]
