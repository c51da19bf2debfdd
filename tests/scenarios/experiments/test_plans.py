"""Exact plans, against answers worked out by hand, and against a model that shares no code with them."""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations_with_replacement, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import t as student

from scenarios import InputError, Scenario, deviate, figures, learn, load, run
from scenarios.experiments.plans import study
from scenarios.experiments.plans.cases import cases_of
from scenarios.model import validated
from scenarios.reports.opening import read_result

LISTED = """
from scenarios import Prior

class Listed(Prior):
    rows: list

    def cases(self):
        return [(weight, {"bidders": bidders}) for weight, bidders in self.rows]
"""


def prior(supply, rows, **tables):
    """`rows` holds (weight, each bidder's values or table)."""
    rows = [(weight, [own if isinstance(own, dict) else {"values": list(own)} for own in row]) for weight, row in rows]
    data = {"supply": supply, "generator": {"kind": "listed.py:Listed", "settings": {"rows": rows}}}
    return validated(data | tables, "test", code={"listed.py": LISTED})


TWO_RIVALS = [(1, [(10, 10), (3, 3)]), (1, [(10, 10), (8,)])]


def means(outcome, *names):
    return [getattr(outcome, name).mean for name in names]


def test_reduction_pays_only_if_you_can_see():
    vickrey = ["clinching", "uce", "parallel", "merged", "sequential", "sealed"]
    options = {"mechanisms": ["linear", *vickrey], "disclosures": ["none", "sign", "exact"]}
    found = deviate(prior(2, TWO_RIVALS), "A", "inline", exact=True, **options)
    by_policy = [means(found.outcome("linear", own), "payoff", "revenue") for own in options["disclosures"]]
    assert by_policy == [[10, 7], [10, 7], [11.5, 4]]
    assert {tuple(means(own, "payoff", "gain", "revenue")) for own in found.outcomes[3:]} == {(13, 0, 7)}
    steps = [[(own.seen, own.answer, own.chance) for own in one.steps] for one in found.outcomes]
    assert (steps[0], steps[2]) == ([("prices only", "1 to 2 at 4", 0.5)], [("totals 3", "1 to 2 at 1", 0.5)])
    assert not any(steps[3:])


def test_a_procurement_is_the_mirror_image():
    rows = [(weight, [[20 - value for value in own] for own in row]) for weight, row in TWO_RIVALS]
    scenario = prior(2, rows, side="buy", reserve=20, auction={"mechanism": "linear", "disclosure": "exact"})
    (outcome,) = deviate(scenario, "A", "inline", exact=True).outcomes
    assert (means(outcome, "payoff", "revenue", "efficiency"), outcome.steps[0].answer) == (
        [11.5, 36, 0.95],
        "1 to 2 at 19",
    )


def test_halves_of_units_and_of_money_scale_the_answer():
    def halved(values):
        return {"bids": [{"quantity": 0.1, "value": value / 2} for value in values]}

    rows = [(weight, list(map(halved, row))) for weight, row in TWO_RIVALS]
    scenario = prior(0.2, rows, auction={"mechanism": "linear", "disclosure": "exact", "tick": 0.5})
    assert means(deviate(scenario, "A", "inline", exact=True).outcomes[0], "payoff", "revenue") == [0.575, 0.2]


@pytest.mark.parametrize("mechanism", ["clinching", "uce"])
def test_against_a_rival_who_reacts_the_truth_is_not_best(mechanism):
    rival = {"values": [12, 12], "strategy": {"kind": "tacit", "within": 1}}
    scenario = prior(2, [(1, [(10, 10), rival])], auction={"mechanism": mechanism})
    found = deviate(scenario, "A", "inline", exact=True, disclosures=["none", "exact"])
    assert [means(own, "truthful_payoff", "payoff") for own in found.outcomes] == [[0, 0], [0, 9]]


def test_an_auction_of_over_a_thousand_ticks_clears():
    scenario = prior(1, [(1, [(3,), (1,)])], auction={"mechanism": "linear", "start": 1100})
    assert means(deviate(scenario, "A", "inline", exact=True).outcomes[0], "truthful_payoff", "payoff") == [0, 1]


def test_a_deviator_learns_nothing_from_the_strategy_that_it_does_not_play():
    rows = [(1, [(10,), (2,)]), (1, [{"values": [10], "strategy": "shading"}, (6,)])]
    scenario = prior(1, rows, auction={"mechanism": "pay-as-bid", "ties": "first"})
    assert deviate(scenario, "A", "inline", exact=True).outcomes[0].payoff.mean == 4


@pytest.mark.parametrize("mechanism", ["uce", "clock"])
def test_a_rival_who_bids_past_where_plans_stop_is_warned_of(mechanism):
    def warnings(strategy):
        rows = [(1, [(4, 4), (3, 3), {"values": [4], "strategy": strategy}])]
        scenario = prior(1, rows, auction={"mechanism": mechanism, "disclosure": "exact"})
        return deviate(scenario, "B", "inline", exact=True).warnings

    assert (warnings("truthful"), warnings("overbidding")) == ((), ())
    assert "A plan that followed it might earn more" in warnings("squeezer")[0]


def by_hand(supply, worlds, values, mechanism, view, top, units, price=0, held=None, clinched=(0, 0)):
    """The first bidder's best weighted payoff on a rising clock. `worlds` holds (weight, the rivals' values)."""
    options = [(lo, hi) for hi in ([held] if price else range(units + 1)) for lo in range(hi + 1)]
    best = None
    for lo, hi in (own for own in options if price < top or not own[0]):
        total, alike = 0, defaultdict(list)
        for weight, rivals, early, paid in worlds:
            firm, any_ = sum(own > price for own in rivals), sum(own >= price for own in rivals)
            if lo + firm > supply:
                now = max(0, supply - firm) if mechanism == "clinching" else 0
                alike[view(lo + firm)].append((weight, rivals, now, paid + (now - early) * price))
            else:
                # Those listed last win a tie.
                won = lo + min(hi - lo, max(0, supply - lo - any_))
                total += weight * (sum(values[:won]) - paid - (won - early) * price)
        total += sum(by_hand(supply, own, values, mechanism, view, top, units, price + 1, lo) for own in alike.values())
        best = total if best is None else max(best, total)
    return best


VALUES = st.lists(st.integers(1, 5), min_size=1, max_size=2).map(lambda own: tuple(sorted(own, reverse=True)))


@given(
    st.integers(1, 3),
    st.integers(2, 3).flatmap(
        lambda n: st.lists(st.tuples(st.integers(1, 3), st.tuples(*[VALUES] * n)), min_size=1, max_size=5)
    ),
    st.sampled_from(["linear", "clinching"]),
    st.booleans(),
)
def test_a_best_plan_earns_what_a_plain_recursion_finds(supply, rows, mechanism, one_type):
    rows = [(weight, (rows[0][1][0] if one_type else row[0], *row[1:])) for weight, row in rows]
    views = {"none": lambda total: 0, "band": lambda total: (total - supply + 1) // 2, "exact": lambda total: total}
    scenario = prior(supply, rows, auction={"mechanism": mechanism, "band": 2})
    found = deviate(scenario, "A", "inline", exact=True, disclosures=list(views))
    top, whole = 1 + max(max(map(max, row)) for _, row in rows), sum(weight for weight, _ in rows)
    for outcome, view in zip(found.outcomes, views.values(), strict=True):
        best = 0
        for values in {row[0] for _, row in rows}:
            worlds = [(weight, sum(row[1:], ()), 0, 0) for weight, row in rows if row[0] == values]
            best += by_hand(supply, worlds, values, mechanism, view, top, 3)
        assert outcome.payoff.mean == float(Fraction(best, whole))


@pytest.mark.parametrize("mechanism", ["linear", "clock", "uce", "pay-as-bid"])
@pytest.mark.parametrize("start", [0, 6])
def test_the_truth_earns_what_real_runs_pay_and_no_misreport_beats_the_best_plan(mechanism, start):
    start *= mechanism != "clock"
    rivals = [((4, 2), (3,)), ((1, 1), (4,)), ((2,), (2,))]
    tables = {"reserve": 1, "auction": {"mechanism": mechanism, "start": start or 1, "disclosure": "exact"}}

    def payoff(strategy):
        markets = [
            [
                {"name": "A", "values": [4, 3], "strategy": strategy},
                {"name": "B", "values": list(b)},
                {"name": "C", "values": list(c)},
            ]
            for b, c in rivals
        ]
        return sum(run(Scenario(supply=2, bidders=own, **tables), "inline").bidders[0].payoff for own in markets)

    (found,) = deviate(prior(2, [(1, [(4, 3), *own]) for own in rivals], **tables), "A", "inline", exact=True).outcomes
    lies = [
        payoff({"kind": "misreport", "values": list(own)}) for own in combinations_with_replacement(range(5, -1, -1), 2)
    ]
    assert found.truthful_payoff.mean == int(payoff("truthful")) / 3
    assert found.payoff.mean >= int(max(lies)) / 3
    assert mechanism in ("linear", "clock") or found.payoff.mean == int(max(lies)) / 3


def test_one_good_is_listed_with_the_chances_that_it_draws():
    scenario = load("one-good", {"generator.bidders": 1, "generator.bids": 2, "generator.max_value": 3, "supply": 1})
    cases = cases_of(scenario, 0)
    drawn = Counter(scenario.changed({"seed": seed}).resolved().bidders[0].values for seed in range(1500))
    for (kind,), weight in cases.weights.items():
        chance = weight / sum(cases.weights.values())
        assert drawn.pop(tuple(cases.types[0][kind]["values"])) / 1500 == pytest.approx(chance, abs=0.03)
    assert not drawn


def test_strategies_dealt_by_lot_are_cases_too():
    changes = {
        "generator.bidders": 3,
        "generator.bids": 1,
        "generator.max_value": 1,
        "generator.strategies.tacit": 0.34,
    }
    cases = cases_of(load("one-good", changes), 0)
    deals = [[bool(cases.types[k][kind].get("strategy")) for k, kind in enumerate(own)] for own in cases.weights]
    assert (sorted(deals), set(cases.weights.values())) == ([[0, 0, 1], [0, 1, 0], [1, 0, 0]], {1})


SMALL = {"generator.places": 0, "generator.max_value": 4, "supply": 2}


def test_best_plans_in_turn_reach_the_known_equilibria():
    """Under a Vickrey auction the truth. Under `linear`, two bidders split two units within a tick of the reserve."""
    found = learn(load("two-bidders", SMALL), "inline", mechanisms=["uce", "linear"], exact=True)
    truth, split = found.outcomes
    chances = {1: Fraction(3, 8), 2: Fraction(1, 4), 3: Fraction(1, 4), 4: Fraction(1, 8)}
    vcg = 0
    for draw in product(chances, repeat=4):
        chance, best = chances[draw[0]] * chances[draw[1]] * chances[draw[2]] * chances[draw[3]], sum(sorted(draw)[2:])
        vcg += chance * (sum(draw) - best)
    assert means(truth, "revenue", "efficiency", "gain", "regret") == [float(vcg), 1, 0, 0]
    assert (found.converged, truth.steps, split.regret.mean) == (True, (), 0)
    assert split.revenue.mean <= 2 < truth.revenue.mean
    assert split.efficiency.mean < 1


def test_a_cycle_is_reported_with_its_exact_regrets(uce, tmp_path):
    (tmp_path / "listed.py").write_text(LISTED)
    rows = [[weight, [{"values": list(own)} for own in row]] for weight, row in TWO_RIVALS]
    tables = {"supply": 2, "generator": {"kind": "listed.py:Listed", "settings": {"rows": rows}}}
    (tmp_path / "sale.json").write_text(json.dumps(tables))
    done = uce("learn", "sale.json", "--exact", "--mechanism", "pay-as-bid", "--runtime", "inline", "--json")
    (tmp_path / "found.json").write_text(done.out)
    (outcome,) = read_result(tmp_path / "found.json").outcomes
    assert (done.code, "No equilibrium was reached" in done.err) == (1, True)
    # A bids 4 for each unit. Half the time B has 8 and bids 5, where 4 would win the tie.
    assert (outcome.equilibria, outcome.cycles, outcome.regret.mean, outcome.revenue.mean) == (0, 1, 0.5, 8.5)
    assert min(own.regret for own in outcome.cycle) == 0.5
    revenues = [own.revenue for own in outcome.cycle]
    assert (outcome.revenue.low, outcome.revenue.high) == (min(revenues), max(revenues))


def test_drawn_markets_give_intervals_and_paired_differences(on_ray):
    scenario = load("small_sales.py:SmallSales", {"generator.settings": {"top": 4, "start": "tacit"}})
    options = {"mechanism": "clinching", "exact": True, "disclosures": ["none", "exact"]}
    found = learn(scenario, on_ray, markets=5, **options)
    assert found == learn(scenario, "inline", markets=5, **options)
    singles = [
        learn(scenario.changed({"seed": seed}), "inline", markets=1, **options).outcomes
        for seed in study.replication_seeds(0, 5)
    ]
    gaps = [told.revenue.mean - silent.revenue.mean for silent, told in singles]
    centre, gap = sum(gaps) / 5, found.outcomes[1].differences["revenue"]
    half = student.ppf(0.975, 4) * (sum((own - centre) ** 2 for own in gaps) / 20) ** 0.5
    assert (gap.low, gap.mean, gap.high) == pytest.approx((centre - half, centre, centre + half))
    assert half > 0
    assert "A difference between policies includes that" in found.warnings[0]
    assert len(figures(found)["policies"].axes) == 6


LONE = {"supply": 2, "bidders": [{"name": "A", "values": [5, 5]}, {"name": "B", "values": [3]}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bidders.A.values": [900, 5]}, "too many ways to bid for 2 lots at 902 prices.*100,000 runs"),
        ({"bidders.A.values": [440, 440]}, "too many ways.*3,000,000 answers"),
        ({"auction.start": 10**6}, "too many ways"),
        ({"bidders.B.strategy": {"kind": "staller", "insatiable": True}}, "auction.max_rounds: a strategy kept"),
        ({"supply": 10**18}, "too many ways"),
        ({"bidders.A.values": [10**17]}, "too many ways"),
        ({"auction.mechanism": "primal-dual"}, "cannot list the answers to primal-dual. Use uce"),
        ({"activity.rule": "garp"}, "activity.rule: under uce, exact plans take only envelope"),
        ({"auction.ties": "random"}, "would know how the lot falls"),
        ({"auction.increment": 2}, "a tick at a time"),
        ({"bidders.B.strategy": "erratic"}, "bidders.B.strategy: erratic draws at random"),
        ({"bidders.B.strategy": "shill"}, "no shill"),
        ({"supply": None, "goods.a.supply": 2}, "one good"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        deviate(Scenario.model_validate(LONE).changed(changes), "A", "inline", exact=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["learn", "two-bidders", "--exact"], "up to 100,000 cases"),
        (["learn", "one-good", "--exact", "--set", "generator.bidders=2000"], "up to 100,000 cases"),
        (["learn", "regional", "--exact"], "need every market that can be drawn"),
        (["learn", "worked-example", "--disclosure", "exact"], "are for exact plans. Add --exact"),
        (["learn", "worked-example", "--exact", "--out", "a.json"], "not saved as strategy files"),
        (["learn", "worked-example", "--exact", "--disclosure", "band"], "bands need a width"),
        (["learn", "worked-example", "--exact", "--disclosure", "all"], "no disclosure 'all'"),
        (["deviate", "worked-example", "--exact", "--bidder", "A", "--bidder", "B"], "is for one bidder"),
        (["deviate", "worked-example", "--exact", "--bidder", "Z"], "no bidder 'Z'"),
    ],
)
def test_the_commands_name_the_cure(words, message, uce):
    done = uce(*words, "--runtime", "inline")
    assert (done.code, message in done.err) == (2, True), done.err


def test_cases_must_differ_in_what_is_private_alone():
    with pytest.raises(InputError, match="same goods, reserves and bidders"):
        learn(prior(1, [(1, [(1,)]), (1, [(1,), (2,)])]), "inline", exact=True)
    with pytest.raises(InputError, match="same cap"):
        learn(prior(2, [(1, [{"values": [2, 2], "cap": cap}]) for cap in (1, 2)]), "inline", exact=True)


def test_a_percentage_rise_is_not_used_and_the_result_says_so():
    scenario = Scenario.model_validate(LONE | {"auction": {"mechanism": "clock", "rise": 100}})
    assert deviate(scenario, "A", "inline", exact=True).warnings == (
        "Exact plans move prices a tick a round, so auction.rise is not used.",
    )
