"""Published figures, and the markets on which the printed algorithm goes wrong."""

from decimal import Decimal

import pytest

from bidders import valuation
from bidders.answering import demand as answering
from protocol import messages
from scenarios import Scenario, load, run
from scenarios.experiments import reproduce as reproduction
from tests.markets import inline, payments, payoffs

VICKREY = ["uce", "parallel", "merged", "clinching", "sealed"]


def one_good(supply, *values, **rest):
    return {"supply": supply, "bidders": [{"name": "ABC"[k], "values": row} for k, row in enumerate(values)]} | rest


def test_worked_example_round_by_round():
    result = run(load("worked-example"), "inline", trace=True)
    smallest = [tuple(demand.lo for demand in line.demand.values()) for line in result.trace if line.main]
    assert smallest == [(4, 3, 2), (4, 3, 1), (3, 2, 1), (3, 1, 1), (2, 1, 1)]
    assert [(line.round, line.without) for line in result.trace if not line.move] == [
        (2, ("A",)),
        (3, ("B",)),
        (4, ("C",)),
        (5, ()),
    ]
    assert (payments(result), result.rounds, result.communication.queries) == ([5, 4, 4], 5, 15)


def test_spectrum_prices_and_payments():
    result = run(load("spectrum"), "inline")
    assert [row.price for row in result.bidders] == [255, 0, 170, 0, 0]
    assert (payments(result), result.rounds, result.welfare, result.revenue) == ([225, 0, 160, 0, 0], 86, 589, 385)


@pytest.mark.parametrize("change", [{"auction.schedule": "one"}, {"auction.start": 130}, {"auction.start": 70}])
def test_spectrum_payments_do_not_depend_on_the_path(change):
    assert payments(run(load("spectrum", change), "inline")) == [225, 0, 160, 0, 0]


def test_linear_is_not_vickrey():
    result = run(load("spectrum"), "inline", mechanism="linear")
    assert payments(result) == [255, 0, 170, 0, 0]
    assert (result.benchmark.payoff_gap, result.benchmark.revenue_gap, result.guarantee) == (30, 40, "none")


def test_the_paper_is_reproduced(uce):
    done = uce("reproduce", "--runtime", "inline")
    assert (done.code, done.err.strip()) == (0, "26 of 26 rows match the paper.")
    assert "1191/3809 18/144 20/160 20/1250" in done.out


def test_reproduce_fails_on_a_difference(uce, monkeypatch):
    monkeypatch.setattr(reproduction, "TABLE_3", {("1.5", 16): (1191, 3809, 4, 32, 4, 32, 4, 159)})
    done = uce("reproduce", "--runtime", "inline")
    assert done.code == 1
    assert "DIFFERS" in done.out


@pytest.mark.parametrize("mechanism", VICKREY)
def test_bank_of_england_payoffs(mechanism):
    result = run(load("bank-of-england"), "inline", mechanism=mechanism)
    assert payoffs(result) == list(map(Decimal, ["273", "392", "2705.6", "4726.5", "5059.6", "2746.8", "2039.6", "0"]))
    assert result.welfare == Decimal("32827.3")


@pytest.mark.parametrize("mechanism", VICKREY)
@pytest.mark.parametrize(
    ("data", "welfare", "expected"),
    [
        (one_good(1, [10], [10], [8]), 10, [0, 0, 0]),
        (one_good(3, [10, 3, 2], [9, 8, 7], [1]), 27, [3, 12, 0]),
        (one_good(2, [2], [1]), 3, [2, 1]),
        (one_good(3, [9, 4], reserve=2, auction={"start": 12}), 9, [9]),
        (one_good(4, [8, 5, 4, 2], [7, 3, 2], [6, 1], reserve=5.5), 4.5, [2.5, 1.5, 0.5]),
    ],
    ids=["tie", "hole", "undersold", "alone", "reserve"],
)
def test_counterexamples_to_the_printed_algorithm(data, welfare, expected, mechanism):
    result = inline(data, mechanism=mechanism)
    assert (result.welfare, payoffs(result)) == (welfare, expected)


def blocks(scale):
    rows = {"A": [(3, 9.5), (1, 4)], "B": [(4, 6.1)], "C": [(1, 2.3)]}
    bidders = [
        {"name": name, "bids": [{"quantity": k * scale, "value": v} for k, v in row]} for name, row in rows.items()
    ]
    return {"supply": 5 * scale, "bidders": bidders}


@pytest.mark.parametrize("mechanism", VICKREY)
def test_five_billion_units_take_the_same_steps_as_five(mechanism):
    """Counts Python calls, which unlike time are exact."""
    import cProfile
    import pstats

    warm_up = Scenario.model_validate(blocks(7) | {"auction": {"mechanism": mechanism}})

    def calls(scale):
        scenario = Scenario.model_validate(blocks(scale) | {"auction": {"mechanism": mechanism}})
        # An earlier run must not leave either size with its answers ready.
        for cached in (valuation._piece, messages.decoder):
            cached.cache_clear()
        answering._ENCODED.clear()
        run(warm_up, "inline")
        with cProfile.Profile() as profile:
            result = run(scenario, "inline")
        assert payoffs(result) == [14 * scale, Decimal("5.9") * scale, 0]
        return pstats.Stats(profile).total_calls

    assert calls(10**9) <= calls(1) * 1.01


def test_amounts_beyond_float_and_decimal_precision_stay_exact():
    top = Decimal("999999999999999999.999999999999")
    bids = [[{"quantity": 10**18, "value": value}] for value in (top, Decimal("123456789012345678.123456789012"))]
    result = inline(
        {"supply": 10**18 - 1, "bidders": [{"name": n, "bids": b} for n, b in zip("AB", bids, strict=True)]}
    )
    ticks = 123456789012345678123456789012 * (10**18 - 1)
    assert str(result.bidders[0].payment) == f"{ticks // 10**12}.{ticks % 10**12:012}"


def test_a_coarse_tick_rounds_values_down_and_warns():
    result = inline(one_good(1, [10.9], [7.7]), tick=1)
    assert (payments(result), payoffs(result)) == ([7, 0], [Decimal("3.9"), 0])
    assert result.benchmark.payoff_gap == Decimal("0.7")
    assert result.revealed == 0
    assert "coarser" in result.warnings[0]


def test_a_run_out_of_rounds_sells_nothing():
    result = run(load("spectrum", {"auction.max_rounds": 85}), "inline")
    assert (result.status, result.rounds, result.revenue, result.welfare) == ("no_convergence", 85, 0, 0)
    assert run(load("spectrum", {"auction.max_rounds": 86}), "inline").status == "cleared"
