"""Learning, against the equilibria that are known in closed form. It starts from random bids."""

import json
from decimal import Decimal
from functools import cache
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from scipy.stats import binom

from scenarios import InputError, compare, figures, learn, load, resume, run, stress, sweep, verify
from scenarios.learning.fictitious_play import learn_tables
from scenarios.learning.grids import Window, levels_in, window_of
from scenarios.learning.setting import setting_of
from tests.markets import inline, untimed
from tests.scenarios.learning.priors import local_global, one_good

STORED = Path(__file__).parents[2] / "stored" / "1" / "strategy.json"


def error(found, formula, units=1, role=None):
    values = np.sort(np.random.default_rng(0).random((20_000, units)))[:, ::-1]
    return np.sqrt(np.nanmean((found.bids(values, role) - formula(values)) ** 2, axis=0)).max()


@cache
def first_price():
    return learn(one_good(3, 1, 1, {"places": 2}), "inline", mechanism="pay-as-bid")


@pytest.mark.parametrize("bidders", [2, 3, 4, 5])
def test_pay_as_bid(bidders):
    found = learn(one_good(bidders, 1, 1), "inline", mechanism="pay-as-bid")
    assert error(found, lambda v: v * (bidders - 1) / bidders) < 0.005
    assert found.converged
    assert found.revenue.mean == pytest.approx((bidders - 1) / (bidders + 1), abs=0.002)


def test_uniform_price_for_two_units_and_vickrey_beside_it(on_ray):
    found = learn(one_good(2, 2, 2), on_ray, mechanisms=["linear", "uce"]).equilibria
    assert error(found["linear"], lambda v: v * [1, 0], 2) < 0.001
    assert (found["linear"].revenue.mean, found["linear"].efficiency.mean) == pytest.approx((0, 0.952), abs=0.001)
    assert error(found["uce"], lambda v: v, 2) < 1e-9
    assert found["uce"].revenue.mean == pytest.approx(0.6, abs=0.002)
    assert (found["uce"].regret.high, found["uce"].efficiency.mean) == (0, 1)


def test_uniform_price_for_three_units():
    found = learn(one_good(2, 2, 3), "inline", mechanism="linear")
    assert error(found, lambda v: v ** [1, 2], 2) < 0.005
    assert figures(found)["bids"].axes[1].get_title("left") == "Second unit"


@pytest.mark.parametrize(
    ("payment", "shading", "revenue", "efficiency"), [("core", 0.17157, 0.533, 0.98), ("vcg", 0, 0.583, 1)]
)
def test_local_and_global(payment, shading, revenue, efficiency):
    found = learn(local_global(payment), "inline")
    assert error(found, lambda v: np.maximum(v - shading, 0)) < 0.003
    assert error(found, lambda v: v, role="global") < 1e-9
    assert (found.revenue.mean, found.efficiency.mean) == pytest.approx((revenue, efficiency), abs=0.002)
    assert found.converged
    for text in (str(found), " ".join(found.cautions()), figures(found)["bids"].get_supxlabel()):
        assert ("held to one bid" in text) == (payment == "core")
    assert found.doubt == "own packages only" * (payment == "core")


def test_regret_is_found_where_a_third_of_the_bids_stand_on_one_tick():
    """The last of 15 bidders wins ties, so its bid wins one of 12 units unless 12 rivals bid more."""
    found = learn(one_good(15, 1, 12, {"max_value": 100, "places": 2}), "inline", mechanism="pay-as-bid")
    values = np.arange(1, 10_001)
    bids = np.rint(100 * found.bids(values[:, None] / 100)[:, 0]).astype(int)
    ticks = np.arange(bids.max() + 1)
    chance = binom.cdf(11, 14, 1 - np.searchsorted(np.sort(bids), ticks, side="right") / len(bids))
    best = np.array([((value - ticks) * chance).max() for value in values])
    regret = (best - (values - bids) * chance[bids]).mean() / 100
    assert found.regret.low < regret < found.regret.high < 3 * regret
    assert found.efficiency.rough


def second_bid_payoff(value, bid, both, other, rival):
    """East bids for its good and for both, under the core payments nearest to VCG."""
    own, others = np.maximum(rival - other, 0), np.maximum(np.maximum(rival, both) - bid, 0)
    shared = value - own - np.maximum(rival - own - others, 0) / 2
    alone = np.where(both > rival, value - np.maximum(rival, other), 0)
    return np.where(bid + other > np.maximum(rival, both), shared, alone)


def test_a_second_bid_gains_what_the_guide_says():
    value, west, rival = np.random.default_rng(0).random((3, 400_000)) * [[1], [1], [2]]
    bid, other = np.maximum([value, west] - np.float64(0.17157), 0)
    without, with_it = (second_bid_payoff(value, bid, both, other, rival).mean() for both in (0, value))
    assert with_it / without - 1 == pytest.approx(0.07, abs=0.005)

    def package(value, *goods):
        return {"goods": dict.fromkeys(goods, 1), "value": value}

    lie = {"kind": "misreport", "packages": [package(58, "east"), package(75, "east", "west")]}
    bidders = [
        {"name": "East", "packages": [package(75, "east")], "strategy": lie},
        {"name": "West", "packages": [package(33, "west")]},
        {"name": "Global", "packages": [package(60, "east", "west")]},
    ]
    market = {"goods": {"east": {"supply": 1}, "west": {"supply": 1}}, "bidders": bidders}
    assert inline(market, mechanism="sealed", payment="core").bidders[0].payoff == second_bid_payoff(75, 58, 75, 33, 60)


def test_a_procurement_and_a_reserve():
    buying = learn(one_good(3, 1, 1, side="buy", reserve=1), "inline", mechanism="pay-as-bid")
    assert error(buying, lambda cost: cost + (1 - cost) / 3) < 0.005
    assert buying.revenue.mean == pytest.approx(0.5, abs=0.002)
    selling = learn(one_good(2, 1, 1, reserve=0.5), "inline", mechanism="pay-as-bid")
    assert error(selling, lambda v: (v**2 + 0.25) / (2 * v)) < 0.005
    assert selling.revenue.mean == pytest.approx(5 / 12, abs=0.002)


@pytest.mark.parametrize(("name", "revenue"), [("learn-buy", 200 / 3), ("learn-units", 260 / 3)])
def test_bids_that_crowd_into_a_small_range(name, revenue):
    found = learn(load(Path(__file__).with_name(f"{name}.toml")), "inline", mechanism="pay-as-bid")
    assert (found.converged, found.revenue.mean) == (True, pytest.approx(revenue, rel=0.003))
    assert 0 < found.regret.mean < found.regret.high < 0.01


@pytest.mark.parametrize(("bidders", "supply", "reserve"), [(15, 7, None), (15, 1, 10_000), (9, 8, 100)])
def test_pay_as_bid_for_one_of_several_units(bidders, supply, reserve):
    buying = {"side": "buy", "reserve": reserve} if reserve else {}
    found = learn(one_good(bidders, 1, supply, {"places": 2}, **buying), "inline", mechanism="pay-as-bid")
    expected = 100 * supply * (supply + 1 if reserve else bidders - supply) / (bidders + 1)
    assert (found.converged, found.revenue.mean) == (True, pytest.approx(expected, rel=0.005))


def test_pay_as_bid_converges_for_eight_bidders_who_want_three_of_eight_units():
    found = learn(one_good(8, 3, 8, {"places": 2}), "inline", mechanism="pay-as-bid")
    assert (found.converged, found.regret_share < 0.002) == (True, True)


def test_vickrey_bids_are_the_truth_even_where_they_hardly_matter():
    scenario = one_good(30, 2, 25, {"places": 2}, side="buy", reserve=10**6)
    costs = np.sort(np.random.default_rng(0).uniform(0, 100, (1000, 2)))
    (table,) = learn_tables(setting_of(scenario).game, 0)[1]
    assert table.smooth(100 * (10**6 - costs)) == pytest.approx(100 * (10**6 - costs), abs=1e-6)


def test_a_grid_is_fitted_to_package_bids_that_lie_beyond_the_costs():
    game = setting_of(local_global("core", side="buy", reserve=100)).game
    low, high = game.roles[0].span
    bids = game.roles[0].table_values(4) - (high - low) / 2
    window = window_of(game, [game.table(game.roles[0], 4, bids), game.table(game.roles[1], 4, 2 * bids)])
    assert not Window(low, high).suits(window)
    levels = levels_in(window, game, game.roles[0], game.effort)
    assert np.diff(levels[levels >= bids.min()]).max() <= (high - low) / 64
    assert np.isclose(levels[:, None], game.roles[0].table_values(64).T, rtol=1e-12).any(axis=0).all()


def test_it_says_when_it_has_not_converged(uce):
    settings = ["--set", "generator.max_value=6", "--set", "generator.places=0", "--set", "generator.bids=1"]
    done = uce(
        "learn", "two-bidders", "--mechanism", "pay-as-bid", *settings, "--set", "supply=1", "--runtime", "inline"
    )
    assert (done.code, "has not converged" in done.err, "fixed in advance" in done.out) == (1, True, True)
    assert "Not converged: pay-as-bid" in done.out


def test_the_saved_strategy_plays_everywhere(tmp_path, on_ray):
    found, file = first_price(), str(tmp_path / "bids.json")
    found.save(file)
    scenario = one_good(3, 1, 1, {"places": 2}).changed({"auction.mechanism": "pay-as-bid", "bidders.*.strategy": file})
    result = run(scenario, on_ray, out=tmp_path / "run")
    assert (result.warnings, abs(result.revenue - result.welfare * 2 / 3) < Decimal("0.5")) == ((), True)
    revenues = [float(row["revenue"]) for row in sweep(scenario, {}, on_ray, seeds=150).rows()]
    assert abs(fmean(revenues) - found.revenue.mean) < 3 * stdev(revenues) / 150**0.5
    assert "learnt for payments by pay-as-bid, not vcg" in compare(scenario, on_ray).results["uce"].warnings[0]
    plain = scenario.changed({"generator.strategies": None})
    (cell,) = stress(plain, on_ray, rules="none", strategies=file, mechanisms="pay-as-bid", markets=12).cells
    assert cell.gain.mean > 0
    Path(file).unlink()
    (tmp_path / "run" / "result.json").unlink()
    assert untimed(resume(tmp_path / "run", "inline")) == untimed(result)
    assert verify(tmp_path / "run").revenue == result.revenue


def test_the_command_saves_prints_and_draws(uce, tmp_path):
    words = ["--set", "generator.bids=1", "--set", "supply=1", "--runtime", "inline"]
    done = uce("learn", "two-bidders", "--mechanism", "pay-as-bid", "--seeds", 2, "--json", "--csv", "rows.csv", *words)
    assert {"revenue", "efficiency", "regret"} <= json.loads(done.out).keys()
    (tmp_path / "found.json").write_text(done.out)
    assert uce("report", "found.json").code == 0
    assert uce("run", "two-bidders", "--set", "bidders.*.strategy=pay-as-bid-bids.json", *words).code == 0
    assert "holds no bid functions" in uce("run", "two-bidders", "--set", "bidders.*.strategy=found.json").err


def test_a_stored_strategy_file_of_format_1_bids_as_it_did():
    data = {
        "supply": 1,
        "bidders": [
            {"name": name, "values": [value], "strategy": str(STORED)}
            for name, value in (("A", 90), ("B", 30), ("C", 1))
        ],
    }
    assert inline(data, mechanism="pay-as-bid").revenue == Decimal(60)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "Upgrade"), ({"side": "buy"}, "learnt for auctions that buy"), ({"functions": []}, "functions")],
)
def test_a_strategy_file_that_does_not_fit_is_refused(change, message, tmp_path):
    (tmp_path / "bids.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=message):
        run(one_good(3, 1, 1).changed({"bidders.*.strategy": str(tmp_path / "bids.json")}), "inline")


@pytest.mark.parametrize(("name", "message"), [("spectrum", "up to 1 whole units"), ("matching", "is for")])
def test_it_is_refused_in_another_kind_of_market(name, message):
    with pytest.raises(InputError, match=message):
        run(load(name, {"bidders.A.strategy": str(STORED)}), "inline")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("spectrum", {}, "takes a .generator."),
        ("cca-gsvm", {}, "takes a .generator."),
        ("two-bidders", {"generator.bids": 4}, "up to 3 bids"),
        ("two-bidders", {"generator.max_quantity": 2}, "max_quantity"),
        ("two-bidders", {"generator.bidders": 31}, "up to 30"),
        ("two-bidders", {"generator.max_value": 10**15}, "Lower max_value"),
        ("two-bidders", {"auction.mechanism": "clock"}, "but not clock"),
        ("two-bidders", {"auction.mechanism": "linear", "auction.start": 100}, "starts at the reserve"),
        ("two-bidders", {"auction.tick": 1}, "must divide"),
        ("two-bidders", {"activity.rule": "points"}, "activity.rule"),
        ("two-bidders", {"reserve": 100}, "nothing to learn"),
    ],
)
def test_other_markets_are_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        learn(load(name, changes), "inline")
