"""What the reference says of generators and value models, on settings other than its examples."""

import math
import tomllib
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from scipy.stats import chisquare

from protocol.package_table import mask_of
from scenarios import InputError, Scenario, load
from scenarios.files.writing import scenario_toml
from scenarios.model import validated
from scenarios.runs.setup import true_market
from tests.bidders.test_value_models import groups

READS = {
    "one-good": {"bidders", "bids", "max_value", "max_quantity", "places"},
    "tender": {"bidders"},
    "matching": {"bidders", "goods", "max_value", "places"},
    "regional": {"bidders", "goods", "bids", "max_value", "max_quantity", "places"},
    "local-global": {"max_value", "places"},
    "gsvm": {"places"},
    "lsvm": {"places"},
}
DEFAULTS = {"bidders": 8, "goods": 6, "bids": 3, "max_value": 100, "max_quantity": 1, "places": 0}


def drawn(kind, seed=0, keys=(), **settings):
    return validated({"seed": seed, "generator": {"kind": kind} | settings} | dict(keys), "a test").resolved()


@pytest.mark.parametrize("kind", READS)
def test_a_generator_reads_the_seed_and_its_listed_settings(kind):
    usual, defaults = drawn(kind, 3), DEFAULTS | ({"places": 2} if kind.endswith("svm") else {})
    assert usual == drawn(kind, 3, **{key: defaults[key] for key in READS[kind]})
    assert usual.bidders != drawn(kind, 4).bidders
    for key, value in defaults.items():
        if key in READS[kind] or "bidders" in READS[kind]:
            assert (drawn(kind, 3, **{key: 2 * value + 1}) != usual) == (key in READS[kind])
        else:
            with pytest.raises(InputError, match="is a fixed market"):
                drawn(kind, 3, **{key: value})


@pytest.mark.parametrize("kind", READS)
def test_the_scenarios_own_keys_win_and_a_drawn_market_can_be_written_out(kind):
    usual = drawn(kind, 5)
    good = usual.good_names[-1]
    keys = {"supply": 77} if usual.supply else {"goods": {good: {"reserve": 3}}}
    own = drawn(kind, 5, keys | {"cap": 5000})
    assert (own.bidders, own.cap) == (usual.bidders, 5000)
    assert (
        own.supply == 77
        if usual.supply
        else (own.goods[good].reserve, own.goods[good].supply) == (3, usual.goods[good].supply)
    )
    assert (
        Scenario.model_validate(tomllib.loads(scenario_toml(own), parse_float=Decimal)).model_dump() == own.model_dump()
    )


def test_values_stay_on_their_grid_and_markets_have_their_shape():
    for seed in range(20):
        random = Random(seed)
        top, places, most = random.choice([1, 7, 10**15]), random.randint(0, 6), random.choice([1, 4, 10**12])
        amounts = {"max_value": top, "places": places}
        bidders, goods, bids = (random.randint(1, 8) for _ in range(3))
        sizes = amounts | {"bidders": bidders, "bids": bids, "max_quantity": most}
        one, regions = drawn("one-good", seed, **sizes), drawn("regional", seed, goods=goods, **sizes)
        items, (east, west, both) = (
            drawn("matching", seed, goods=goods, bidders=bidders, **amounts),
            drawn("local-global", seed, **amounts).bidders,
        )
        for bidder in (*one.bidders, *regions.bidders, *items.bidders, east, west, both):
            assert all(0 < value <= top * (1 + (bidder is both)) for value in bidder.amounts())
            assert all((Fraction(value) * 10**places).denominator == 1 for value in bidder.amounts())
            assert all(1 <= quantity <= most for quantity in bidder.quantities())
        assert [len(own.values or own.bids) for own in (*one.bidders, *regions.bidders)] == [bids] * 2 * bidders
        assert one.supply == max(1, sum(sum(own.quantities()) or bids for own in one.bidders) // 3)
        assert [good.supply for good in items.goods.values()] == [1] * goods
        assert [[(bid.quantity, len(bid.values)) for bid in own.bids] for own in items.bidders] == [
            [(1, goods)]
        ] * bidders
        assert [set(own.packages[0].goods) for own in (east, west, both)] == [{"east"}, {"west"}, {"east", "west"}]
        for bid in (bid for own in regions.bidders for bid in own.bids):
            around = [{f"region{(home + step) % goods + 1}" for step in range(-2, 3)} for home in range(goods)]
            assert set(bid.values) in around


def test_one_goods_values_are_uniform_before_they_are_rounded_to_at_least_one_tick():
    counts = Counter(
        value for own in drawn("one-good", bidders=20, bids=200, max_value=4).bidders for value in own.values
    )
    assert chisquare([counts[value] for value in (1, 2, 3, 4)], [1500, 1000, 1000, 500]).pvalue > 0.001


def test_a_tender_spans_the_ranges_of_the_bank_of_england():
    def spans(scenario):
        bids = [bid for bidder in scenario.bidders for bid in bidder.bids]
        columns = zip(*((bid.quantity, bid.values["weak"], bid.values["strong"]) for bid in bids), strict=True)
        return [(min(column), max(column)) for column in columns]

    bank, ours = load("bank-of-england"), drawn("tender", bidders=3000)
    assert spans(ours) == [(500, 1000), (15, Decimal("24.5")), (Decimal("1.5"), Decimal("3.3"))]
    assert all(low <= first < last <= high for (low, high), (first, last) in zip(spans(ours), spans(bank), strict=True))
    assert (ours.goods, ours.supply // 3000) == (bank.goods, bank.supply // len(bank.bidders))


def test_strategies_get_their_shares_and_leave_the_values_alone():
    for seed in range(20):
        random = Random(seed)
        kind, count = random.choice(["one-good", "tender", "matching", "regional"]), random.randint(1, 30)
        first = random.randint(0, 20) / 20
        second = random.randint(0, 20 - round(20 * first)) / 20
        mix = [{"kind": "shading", "factor": 0.5, "of_bidders": first}, {"kind": "spite", "of_bidders": second}]
        bidders = drawn(kind, seed, bidders=count, strategies=mix).bidders
        dealt = Counter(own.strategy and own.strategy.kind for own in bidders)
        assert abs(dealt["shading"] - first * count) <= 0.5 + 1e-9
        assert abs(dealt["shading"] + dealt["spite"] - (first + second) * count) <= 0.5 + 1e-9
        assert [own.model_copy(update={"strategy": None}).text() for own in bidders] == [
            own.text() for own in drawn(kind, seed, bidders=count).bidders
        ]


@pytest.mark.parametrize("seed", range(12))
def test_a_value_model_follows_its_formula_up_to_its_limits(seed):
    random, goods = Random(seed), [f"g{k}" for k in range(20)]
    places, columns = random.randint(0, 6), random.choice([1, 3, 6, 7, 20])
    base = {k: random.randint(0, random.choice([9, 10**6]) * 10**places) for k in random.sample(range(20), 10)}
    a, b, most = random.choice([0, 12.5, 320, 1000]), random.choice([0, 2.5, 10, 1000]), random.randint(1, 20)
    model = {"kind": "lsvm", "a": a, "b": b, "columns": columns} if seed % 3 else {"kind": "gsvm", "most": most}
    model |= {"places": places, "values": {goods[k]: Decimal(value).scaleb(-places) for k, value in base.items()}}
    data = {"goods": {good: {"supply": 1} for good in goods}, "bidders": [{"name": "A", "model": model}]}
    ours = {mask_of(own): value for own, value in true_market(Scenario.model_validate(data))[1][1].packages}
    for _ in range(60):
        chosen = random.sample(sorted(base), random.randint(1, 10))
        due = sum(map(base.get, chosen)) * (4 + len(chosen)) // 5 * (len(chosen) <= most)
        if seed % 3:
            due = 0
            for group in groups(divmod(k, columns) for k in chosen):
                factor = round(10**6 * (1 + a / (100 * (1 + math.exp(min(b - len(group), 700))))))
                due += sum(base[row * columns + column] for row, column in group) * factor // 10**6
        assert ours.get(sum(1 << k for k in chosen), 0) == due
