"""The strategies that bid by a valuation, each against its description, on every kind of market."""

from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from pathlib import Path

import pytest

from auctioneer.mechanisms import auction_class, mechanisms_for
from scenarios import Scenario, load, run
from tests.bidders.drawn import PACKAGES, UNIT_PRICED, Plain, markets, sealed_tables
from tests.markets import inline, payments, payoffs, with_strategy


def told(data, kind, **settings):
    return sealed_tables(with_strategy(data, 0, {"kind": kind} | settings))["A"]


def some_mechanism(data, random, vickrey=True):
    kind = Scenario.model_validate(data).kind
    names = [name for name in mechanisms_for(kind) if auction_class(name, kind).declared.vickrey or not vickrey]
    return random.choice([name for name in names if name != "clock" or kind != "shared" or "goods" not in data])


def test_the_honest_strategies_bid_their_values():
    for data, random in markets():
        plain = Plain(data)
        kind = random.choice(["truthful", "lazy", *(["clock-only", "lifter"] if plain.by_package else ["single"])])
        assert told(data, kind) == plain.table_of(plain.rows())
        assert plain.cap or told(data, kind) == plain.table()


def test_shading_and_overbidding_scale_what_is_positive():
    for data, random in markets():
        plain = Plain(data)
        for kind, usual, other in (("shading", "0.8", "0.35"), ("overbidding", "1.2", "2.5")):
            settings = random.choice([{}, {"factor": other}])
            factor = Fraction(settings.get("factor", usual))
            rows = [{key: floor(v * factor) if v > 0 else v for key, v in row.items()} for row in plain.rows()]
            assert told(data, kind, **settings) == plain.table_of(rows)


def test_reduction_keeps_the_best_units_or_the_small_packages():
    for data, random in markets():
        plain, settings = Plain(data), random.choice([{}, {"share": "0.3"}, {"units": random.randint(0, 3)}])
        most = settings.get("units", ceil(max(map(sum, plain.table())) * Fraction(settings.get("share", "0.5"))))
        small = {own: value for own, value in plain.table().items() if sum(own) <= most}
        assert told(data, "reduction", **settings) == (
            small if plain.by_package else plain.table_of(plain.rows()[:most])
        )


def test_misreport_bids_another_valuation_within_the_cap():
    for data, _ in markets():
        _, rival, *_ = Plain(data).data["bidders"]
        other = Plain(data | {"bidders": [rival | {"name": "A"}]})
        settings = {key: value for key, value in rival.items() if key != "name"}
        assert told(data, "misreport", **settings) == other.table_of(other.rows())


def spiteful(random):
    return random.choice([{}, {"up_to": random.randint(-3, 14)}]) | random.choice([{}, {"units": random.randint(0, 3)}])


def test_spite_lifts_the_goods_of_a_bid_alike_until_one_reaches_the_level():
    for data, random in markets(UNIT_PRICED):
        plain, settings = Plain(data), spiteful(random)
        rows = plain.rows()
        levels = dict.fromkeys(plain.goods, max((v for row in rows for v in row.values()), default=0))
        levels |= {good: plain.inner(settings["up_to"], plain.alone(good)) for good in levels if "up_to" in settings}
        for row in rows[: settings.get("units")]:
            while all(value < levels[good] for good, value in row.items()):
                row |= {good: value + 1 for good, value in row.items()}
        assert told(data, "spite", **settings) == plain.table_of(rows)


def test_spite_lifts_packages_of_a_size_alike_and_no_more_than_larger_ones():
    for data, random in markets(PACKAGES):
        plain, settings = Plain(data), spiteful(random)
        (values,) = plain.rows()
        per_unit = max((value / sum(own) for own, value in values.items()), default=0)
        levels = {own: floor(per_unit * sum(own)) for own in values}
        levels |= {own: plain.inner(settings["up_to"], own) for own in values if "up_to" in settings}
        for least in sorted({sum(own) for own in values if sum(own) <= settings.get("units", 99)}):
            larger = [own for own in values if sum(own) >= least]
            while all(values[own] < levels[own] for own in larger):
                values |= {own: values[own] + 1 for own in larger}
        assert told(data, "spite", **settings) == plain.table_of([values])


def as_packages(data):
    plain = Plain(data)

    def packages(name):
        rows = [(dict(zip(plain.goods, own, strict=True)), worth) for own, worth in plain.values[name].items()]
        return [{"goods": goods, "value": int(plain.sign * worth)} for goods, worth in rows if any(goods.values())]

    return data | {"bidders": [{"name": name, "packages": packages(name)} for name in plain.values]}


def test_no_rival_gains_by_spite_unless_it_wins_complements():
    for data, random in markets():
        plain, strategy = Plain(data), {"kind": "spite"} | spiteful(random)
        for market in [data, *[as_packages(data)] * (not plain.shared and not plain.by_package)]:
            result = inline(with_strategy(market, 0, strategy), mechanism=some_mechanism(market, random))
            if not (plain.by_package and any(result.bidders[0].bundle.values())):
                assert all(row.payoff <= plain.payoff(row.name) for row in result.bidders)


def test_spite_does_not_leave_the_goods_that_its_rivals_want():
    """Bidding 440 for every package, Big would take one unit and let Second pay 70."""
    file = Path(__file__).with_name("spite-packages.toml")
    spite, truth = (
        run(load(file, {"bidders.Big.strategy": kind}), "inline", mechanism="sealed") for kind in ("spite", "truthful")
    )
    assert payments(spite) == payments(truth) == [305, 280, 0, 20]


def test_a_budget_is_used_up_on_the_best_units_and_never_passed():
    for data, random in markets(sides=["sell"]):
        plain, settings = Plain(data), random.choice([{}, {"limit": random.randint(0, 25)}])
        rows = plain.rows()
        left = limit = settings.get("limit", max(plain.table_of(rows).values()) // 2)
        for row in rows:
            top = max(row.values(), default=0)
            row |= {key: min(value, left) for key, value in row.items()}
            left -= min(top, left)
        assert told(data, "budget", **settings) == plain.table_of(rows)
        strategy, mechanism = {"kind": "budget"} | settings, some_mechanism(data, random, vickrey=False)
        assert payments(inline(with_strategy(data, 0, strategy), mechanism=mechanism))[0] <= limit


def test_a_ring_earns_what_its_members_add_together():
    for data, random in markets():
        data = {key: value for key, value in data.items() if key != "cap"}
        plain, ring = Plain(data), with_strategy(with_strategy(data, 0, "ring"), 1, "ring")
        result = inline(ring, mechanism=some_mechanism(data, random))
        others = [table for name, table in plain.values.items() if name not in "AB"]
        assert (result.teams[0].payoff, result.welfare) == (plain.welfare() - plain.best(others), plain.welfare())
        tables = sealed_tables(ring)
        assert not any(map(any, tables["B"]))
        assert not (plain.shared or plain.by_package) or all(plain.fits(plain.used(own)) for own in tables["A"])


@pytest.mark.parametrize("mechanism", ["uce", "linear", "clinching", "clock", "sealed"])
def test_a_ring_pays_the_best_outside_bid_for_one_unit(mechanism):
    bidders = [{"name": "A", "values": [9]}, {"name": "B", "values": [8]}, {"name": "C", "values": [2]}]
    data = with_strategy(with_strategy({"supply": 1, "bidders": bidders}, 0, "ring"), 1, "ring")
    assert payments(inline(data, mechanism=mechanism)) == [2, 0, 0]


def test_a_shill_deals_out_its_units_or_its_best_package():
    for data, random in markets():
        plain, count = Plain(data), random.randint(2, 3)
        rows, names = plain.rows(), ["A", "A#2", "A#3"][:count]
        tables = sealed_tables(with_strategy(data, 0, {"kind": "shill", "names": count}))
        if not plain.by_package:
            assert [tables[name] for name in names] == [plain.table_of(rows[k::count]) for k in range(count)]
        elif rows[0]:
            parts = [(own, value) for name in names for own, value in tables[name].items() if any(own)]
            whole = tuple(map(sum, zip(*(own for own, _ in parts), strict=True)))
            assert {value for _, value in parts} == {rows[0][whole]} == {max(rows[0].values())}
            assert len(parts) == min(count, sum(whole))
            assert all(0 <= sum(first) - sum(second) <= 1 for (first, _), (second, _) in pairwise(parts))


def test_a_shills_names_bid_its_parts():
    for data, _ in markets():
        own = Plain(data).data["bidders"][:2]
        parts = [{key: value for key, value in bidder.items() if key != "name"} for bidder in own[::-1]]
        tables = sealed_tables(with_strategy(data, 0, {"kind": "shill", "parts": parts}))
        honest = sealed_tables(data)
        assert (tables["A"], tables["A#2"]) == (honest["B"], honest["A"])


def test_lifters_bids_never_win_and_lower_no_payment():
    raised = 0
    for data, random in markets(PACKAGES):
        auction = {"mechanism": "cca", "supplementary_bids": random.randint(0, 6), "rise": 30}
        truth, lifted = (inline(with_strategy(data, 0, kind), **auction) for kind in ("truthful", "lifter"))
        assert (lifted.welfare, payoffs(lifted)[0], lifted.violations) == (truth.welfare, payoffs(truth)[0], ())
        assert all(after <= before for after, before in zip(payoffs(lifted), payoffs(truth), strict=True))
        raised += payoffs(lifted) != payoffs(truth)
    assert raised
