"""The linear programs, against brute force, the iterative auction and the paper's figures."""

import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.embeddings import NAMES
from auctioneer.lp import restricted_dual
from auctioneer.lp.export import lp_format
from auctioneer.lp.restricted import direction
from scenarios import InputError, Scenario, formulate, load, lp, run, slack
from tests.brute import Brute
from tests.markets import from_anywhere, inline, packages, shared, unit_priced

few = settings(max_examples=settings().max_examples // 3)


@pytest.mark.parametrize(
    ("name", "embedding", "objective", "payments"),
    [
        ("worked-example", "linear", "91", ["5", "4", "4"]),
        ("spectrum", "linear", "3330", ["225", "0", "160", "0", "0"]),
        ("spectrum", "personalized-nonlinear", "3330", ["225", "0", "160", "0", "0"]),
        ("no-item-prices", "linear", "8.5", None),
        ("no-item-prices", "personalized-nonlinear", "8", ["2", "0"]),
    ],
)
def test_known_objectives_and_payments(name, embedding, objective, payments, uce):
    found = json.loads(uce("lp", name, "--embedding", embedding, "--json").out)
    assert (found["objective"], found["integral"]) == (objective, payments is not None)
    assert (found["payments"] and list(found["payments"].values())) == payments


def test_prices_that_cannot_clear_show_the_gap_and_no_payments(uce):
    shown = uce("lp", "no-item-prices", "--embedding", "linear").out
    assert "cannot clear every economy. The gaps add up to 0.5" in shown
    assert "Payment" not in shown


def test_the_simplest_embedding_that_works_is_found():
    found = lp(load("worked-example"))
    assert (found.embedding, found.dimension) == ("linear", 3 * 3 + 3 + 1)
    assert lp(load("no-item-prices")).embedding == "nonlinear"


@few
@given(unit_priced() | packages(), st.sampled_from(NAMES))
def test_primal_equals_dual(data, embedding):
    market = formulate(Scenario.model_validate(data), embedding)
    duals = [market.equilibrium_dual(j).solve() for j in market.economies]
    assert [dual.value for dual in duals] == [market.equilibrium_primal(j).solve().value for j in market.economies]
    primal, dual = market.universal_primal().solve(), market.universal_dual().solve()
    assert primal.proven
    assert primal.value == dual.value == sum(dual.value for dual in duals)


@pytest.mark.parametrize("embedding", NAMES)
@few
@given(data=packages() | unit_priced())
def test_an_integral_program_gives_vickrey_payments(embedding, data):
    brute, found = Brute(data), lp(Scenario.model_validate(data), embedding)
    whole = sum(brute.welfare(without) for without in (None, *brute.values))
    assert found.integral == (found.objective == whole)
    assert found.objective - whole == found.gap >= 0
    if embedding == "personalized-nonlinear" or (embedding == "linear" and "packages" not in data["bidders"][0]):
        assert found.integral
    if found.integral:
        worth = {name: brute.values[name][tuple(bundle.values())] for name, bundle in found.allocation.items()}
        assert found.payments == {name: value - brute.payoff(name) for name, value in worth.items()}


def by_economy(result, lines):
    """The price and offsets of each economy, the main one first."""
    standing = {name: line for line in lines for name in (*[None] * line.main, *line.without)}
    ordered = [standing[name] for name in (None, *(row.name for row in result.bidders))]
    return [line.price for line in ordered], [line.offsets for line in ordered]


def point_of(scenario, result, lines):
    prices, offsets = by_economy(result, lines)
    reserves, numbers = scenario.reserves(), {row.name: k for k, row in enumerate(result.bidders, 1)}
    point = {
        ("p", j, good): Fraction(price - reserves[good]) for j, row in enumerate(prices) for good, price in row.items()
    }
    return point | {
        ("alpha", j, numbers[name]): Fraction(a)
        for j, row in enumerate(offsets)
        for name, a in row.items()
        if numbers[name] != j
    }


@given(from_anywhere(unit_priced()))
def test_the_auctions_final_lines_are_optimal_in_the_universal_dual(data):
    scenario, result = Scenario.model_validate(data), inline(data)
    market = formulate(scenario)
    dual, point = market.universal_dual(), market.completed(point_of(scenario, result, result.lines))
    assert dual.is_feasible(point)
    assert dual.value(point) == dual.solve().value
    assert slack(scenario, *by_economy(result, result.lines)) == 0


def test_slack_is_positive_until_the_last_round_of_the_worked_example():
    scenario = load("worked-example")
    result = run(scenario, "inline", trace=True)
    slacks = [slack(scenario, *by_economy(result, [x for x in result.trace if x.round <= k])) for k in range(1, 6)]
    assert [value > 0 for value in slacks] == [True, True, True, True, False]


def test_slack_is_positive_where_the_printed_algorithm_stops(uce):
    assert slack(load("spectrum"), [85, 0, 0, 0, 0, 0]) > 0
    assert json.loads(uce("lp", "spectrum", "--prices", "85,49,85,65,75,85", "--json").out)["universal"]
    assert "give 6 prices" in uce("lp", "spectrum", "--prices", "85").err


@given(from_anywhere(shared()), st.integers(1, 5))
def test_theorem_4s_direction_is_feasible_and_improving(data, round):
    scenario, result = Scenario.model_validate(data), inline(data, trace=True)
    market = formulate(scenario)
    lines = point_of(scenario, result, [line for line in result.trace if line.round <= round])
    dual = restricted_dual(market, lines)
    sizes = {i: [sum(k for _, k in bundle) for bundle in market.demanded(lines, i)] for i in market.values}
    for j in market.economies:
        over = sum(min(sizes[i]) for i in market.members(j)) > data["supply"]
        under = sum(max(sizes[i]) for i in market.members(j)) < data["supply"] and lines["p", j, "units"] > 0
        if over or under:
            step = direction(market, lines, j, 1 if over else -1)
            assert dual.is_feasible(step)
            assert dual.solve().value <= dual.value(step) < 0


def test_theorem_4_on_the_worked_example():
    market = formulate(load("worked-example"))
    step = direction(market, {}, 0, 1)
    assert (step["q", 0, "units"], step["nu", 0, 1], step["nu", 2, 1], step["nu", 1, 3]) == (0.25, 0, 1, 0.5)
    assert restricted_dual(market, {}).value(step) == 1 - Fraction(4 + 3 + 2, 4)


def test_a_users_embedding(uce, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def pairs(bidder, bundle):\n    return [bundle['a'], bundle['b'], bundle['a'] * bundle['b'], 1]\n\n"
        "def broken(bidder, bundle):\n    return bundle['c']\n"
    )
    found = json.loads(uce("lp", "no-item-prices", "--embedding", "mine.py:pairs", "--json").out)
    assert (found["prices_per_economy"], found["payments"]) == (3, {"A": "2", "B": "0"})
    assert "mine.py, line 5" in uce("lp", "no-item-prices", "--embedding", "mine.py:broken").err
    assert lp(load("worked-example"), lambda bidder, bundle: {"size": bundle["units"]}).objective == 91


@pytest.mark.parametrize("program", ["universal_dual", "universal_primal"])
def test_the_written_program_is_read_back_by_highs(program, tmp_path):
    from scipy.optimize._highspy._core import _Highs

    (tmp_path / "out.lp").write_text(lp_format(getattr(formulate(load("bank-of-england")), program)()))
    highs = _Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "out.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(277502.6)


def test_a_program_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"up to [\d,]+ constraints, and the limit is 100,000.*--mechanism sealed"):
        lp(load("bank-of-england"), "nonlinear")


def test_a_wrong_answer_from_the_solver_is_put_right(monkeypatch):
    from auctioneer.lp import program

    monkeypatch.setattr(program, "_snap", lambda value: Fraction(value) + Fraction(7, 3))
    found = lp(load("worked-example"), "linear")
    assert (found.objective, found.payments) == (91, {"A": 5, "B": 4, "C": 4})
    assert lp(load("no-item-prices"), "linear").gap == Fraction(1, 2)
