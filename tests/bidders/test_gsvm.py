"""The generators `gsvm` and `lsvm` against their definitions, and `cca` on GSVM against a second implementation.

A mean over a few markets cannot tell a wrong model, since one market's efficiency varies by about 8 points. So the
draws are tested as they are, and each auction to the cent.
"""

from itertools import product

import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from protocol.package_table import mask_of
from scenarios import load, run
from scenarios.model.generators import GENERATORS
from scenarios.model.tables import Generator
from scenarios.runs.setup import true_market
from tests.bidders import gsvm


def models(kind, count):
    settings = Generator(kind=kind)
    drawn = (GENERATORS[kind](settings, np.random.default_rng(seed))[1] for seed in range(count))
    return [[bidder["model"] for bidder in bidders] for bidders in drawn]


def assert_uniform_and_independent(shares):
    """A row for each market. A column that fell 2% short of either end would be found."""
    shares = np.array(shares, float)
    assert 0 <= shares.min(axis=0).min() <= shares.min(axis=0).max() < 0.02
    assert 0.98 < shares.max(axis=0).min() <= shares.max() <= 1
    assert kstest(shares.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(shares.T) - np.eye(shares.shape[1])).max() < 4.5 / len(shares) ** 0.5


def test_gsvm_draws_the_published_goods_and_ranges():
    shares = []
    for market in models("gsvm", 600):
        wanted = [{gsvm.GOODS.index(good): value for good, value in model["values"].items()} for model in market]
        assert list(map(set, wanted)) == list(map(set, gsvm.TOPS))
        shares.append(
            [100 * own[good] / tops[good] for own, tops in zip(wanted, gsvm.TOPS, strict=True) for good in tops]
        )
    assert_uniform_and_independent(shares)


def test_lsvm_draws_the_published_goods_and_ranges():
    cells = {f"{row}{column + 1}": (k, column) for (k, row), column in product(enumerate("abc"), range(6))}
    around = [{good for good, (a, b) in cells.items() if abs(a - c) + abs(b - d) <= 2} for c, d in cells.values()]
    shares, homes = [], []
    for *regional, national in models("lsvm", 600):
        assert [(own["a"], own["b"]) for own in (*regional, national)] == [(160, 4)] * 5 + [(320, 10)]
        homes += [around.index(set(own["values"])) for own in regional]
        firsts = [(value - 3) / 17 for own in regional for value in [*own["values"].values()][:6]]
        shares.append([*firsts, *((national["values"][good] - 3) / 6 for good in cells)])
    assert_uniform_and_independent(shares)
    assert chisquare(np.bincount(homes, minlength=18)).pvalue > 0.001


@pytest.mark.parametrize("seed", range(3))
def test_a_gsvm_market_has_the_values_and_the_efficiencies_of_a_second_implementation(seed):
    """Over seeds 0 to 399 that one gives 90.9 ± 0.4, 93.4 ± 0.3 and 100.0. Published are 90.4, 93.6 and 100.0."""
    scenario = load("cca-gsvm", {"seed": seed})
    drawn = [bidder.model.values for bidder in scenario.resolved().bidders]
    bases = [{gsvm.GOODS.index(good): int(100 * value) for good, value in own.items()} for own in drawn]
    offers = true_market(scenario)[1].values()
    ours = [{mask_of(bundle): value for bundle, value in offer.packages} for offer in offers]
    assert ours == [{mask: value for mask, value in gsvm.values(base).items() if value} for base in bases]
    settings = [{"generator.strategies": {"clock-only": 1}}, {"auction.supplementary_bids": 0}, {}]
    alone, *others = (run(scenario.changed(changes), "inline").benchmark.efficiency for changes in settings)
    (least, most), *expected = gsvm.efficiencies(bases)
    assert least <= alone <= most
    assert others == expected
