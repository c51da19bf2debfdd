"""GSVM and LSVM, against their formulas worked out package by package."""

import math
import tomllib
from decimal import Decimal
from itertools import combinations
from statistics import fmean, stdev

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.solvers import solve
from scenarios import InputError, Scenario, load, run
from scenarios.runs.setup import true_market
from tests.auctioneer.test_vickrey import assert_exact
from tests.markets import inline, payoffs, untimed

GOODS = "abcdef"


def groups(cells):
    left = set(cells)
    while left:
        group = [left.pop()]
        for row, column in group:
            near = left & {(row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)}
            left -= near
            group += near
        yield group


def by_formula(model, chosen):
    base = model["values"]
    if model["kind"] == "gsvm":
        return sum(base[good] for good in chosen) * (4 + len(chosen)) // 5 * (len(chosen) <= model["most"])
    named = {divmod(GOODS.index(good), model["columns"]): good for good in chosen}
    factor = [round(10**6 * (1 + model["a"] / (100 * (1 + math.exp(model["b"] - k))))) for k in range(7)]
    return sum(sum(base[named[cell]] for cell in group) * factor[len(group)] // 10**6 for group in groups(named))


def listed(bidder):
    wanted = list(bidder["model"]["values"])
    subsets = [chosen for size in range(1, 7) for chosen in combinations(wanted, size)]
    packages = [{"goods": dict.fromkeys(chosen, 1), "value": by_formula(bidder["model"], chosen)} for chosen in subsets]
    return {key: value for key, value in bidder.items() if key != "model"} | {"packages": packages}


@st.composite
def modelled(draw):
    values = st.dictionaries(st.sampled_from(GOODS), st.integers(0, draw(st.sampled_from([9, 10**6]))), max_size=5)
    common = {"values": values, "places": st.just(0)}
    gsvm = st.fixed_dictionaries(common | {"kind": st.just("gsvm"), "most": st.integers(1, 6)})
    shape = {"columns": st.integers(1, 4), "a": st.integers(0, 320), "b": st.integers(0, 5)}
    models = draw(
        st.lists(gsvm | st.fixed_dictionaries(common | shape | {"kind": st.just("lsvm")}), min_size=1, max_size=4)
    )
    goods = {good: {"supply": 1, "reserve": draw(st.integers(0, 2))} for good in GOODS}
    return {"goods": goods, "bidders": [{"name": f"B{k}", "model": model} for k, model in enumerate(models)]}


@settings(max_examples=settings().max_examples // 2)
@given(modelled(), st.sampled_from(["primal-dual", "sealed"]), st.integers(0, 2), st.sampled_from([6, 2]))
def test_a_model_gives_the_outcome_of_its_packages(data, mechanism, also_listed, cap):
    data = data | {"cap": cap}
    mixed = [listed(bidder) if k == also_listed else bidder for k, bidder in enumerate(data["bidders"])]
    result = inline(data | {"bidders": mixed}, mechanism=mechanism)
    assert_exact(data | {"bidders": list(map(listed, data["bidders"]))}, result)


@settings(max_examples=settings().max_examples // 3)
@given(modelled(), st.sampled_from(["shading", "reduction", "spite", "budget"]), st.sampled_from([1, 5]))
def test_strategies_and_ticks_treat_a_model_like_its_packages(data, strategy, tick):
    data["bidders"][0]["strategy"] = strategy
    for good in data["goods"].values():
        good["reserve"] *= tick
    both = [data, data | {"bidders": list(map(listed, data["bidders"]))}]
    model, packages = (inline(own, mechanism="primal-dual", tick=tick) for own in both)
    assert (payoffs(model), model.welfare) == (payoffs(packages), packages.welfare)


def test_the_national_bidders_highest_value():
    values = {f"g{k}": 26 if k < 4 else 16 for k in range(12)}
    data = {
        "goods": {good: {"supply": 1} for good in values},
        "bidders": [{"name": "N", "model": {"kind": "gsvm", "values": values}}],
    }
    assert inline(data).welfare == Decimal("742.4")


def test_gsvm_has_the_known_mean_welfare_and_revenue():
    """Other draws gave 448 and 292, each with a standard error of 4."""
    drawn = [Scenario.model_validate({"seed": seed, "generator": {"kind": "gsvm"}}) for seed in range(100)]
    solved = [solve(*true_market(scenario)) for scenario in drawn]
    welfare = [best.welfare / 100 for best in solved]
    revenue = [(best.welfare - sum(best.payoffs.values())) / 100 for best in solved]
    for ours, known in ((welfare, 448), (revenue, 292)):
        assert abs(fmean(ours) - known) < 2 * math.hypot(4, stdev(ours) / 10)
    assert [(round(fmean(ours)), round(stdev(ours) / 10)) for ours in (welfare, revenue)] == [(441, 3), (301, 4)]


def test_gsvm_is_the_same_on_ray_and_from_a_file(on_ray, uce):
    assert uce("generate", "gsvm", "--out", "drawn.toml").code == 0
    result = run(load("drawn.toml"), on_ray)
    assert untimed(result) == untimed(inline({"generator": {"kind": "gsvm"}}))
    assert (result.mechanism, result.guarantee) == ("primal-dual", "holds")
    assert payoffs(result) == payoffs(run(load("drawn.toml"), "inline", mechanism="sealed"))


def test_lsvm_is_written_as_a_model_and_is_too_long_to_send(uce):
    text = uce("generate", "lsvm").out
    scenario = Scenario.model_validate(tomllib.loads(text, parse_float=Decimal))
    assert len(text) < 5000
    assert len(true_market(scenario)[1][6].packages) == 2**18 - 1
    with pytest.raises(InputError, match="over 100,000 packages"):
        run(scenario, "inline", mechanism="sealed")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generator.bidders": 3}, "gsvm is a fixed market"),
        ({"side": "buy", "reserve": 5}, "a value model suits a sale"),
        ({"goods.n0.supply": 2}, "each with a supply of 1"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario.model_validate({"generator": {"kind": "gsvm"}}).changed(changes)
