"""What studies conclude: intervals over real draws only, and nothing that could explain a difference left unsaid."""

import csv
import html
import inspect
import json
import re
from itertools import permutations
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import stats

from auctioneer.mechanisms import MECHANISMS
from bidders import Strategy
from bidders.strategies import STRATEGIES
from scenarios import InputError, Scenario, compare, deviate, figures, learn, load, report, run, stress, sweep
from scenarios.experiments import stress as stress_module
from scenarios.experiments.ceilings import ceiling, ceilings_of, floor
from scenarios.experiments.estimates import Estimate, exact, mean, rate, unseen
from scenarios.experiments.seeds import SEEDED_STRATEGIES, depends_on_seed, replication_seeds
from scenarios.experiments.stress_cases import Design, design
from scenarios.inputs.dotted_keys import parse_values
from scenarios.model.generators import GENERATORS, largest
from scenarios.reports.findings import finding
from scenarios.reports.opening import read_result
from scenarios.reports.sweep_figures import Drawing
from scenarios.runs.setup import true_market
from tests.markets import inline, with_strategy

pytestmark = [
    pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning"),
    pytest.mark.xdist_group("sound"),
]

FIXED = {
    "supply": 2,
    "bidders": [{"name": "A", "values": [10, 9]}, {"name": "B", "values": [6]}, {"name": "C", "values": [2]}],
}
PATIENT = '''
from bidders import Piece, Strategy


class Patient(Strategy):
    """Drops to two units once the auction has gone on for `patience` rounds."""

    patience: int = 20

    def demand(self, price, quote):
        piece = self.valuation.demand(price)
        return Piece.between(min(piece.lo, 2), min(piece.hi, 2)) if quote.round > self.patience else piece
'''
ONE_CELL = {"rules": ["none"], "mechanisms": ["uce"]}


def with_patient(data):
    return Scenario.model_validate(data, context={"code": {"patient.py": PATIENT}})


def gain(data, seat, strategy):
    free = data | {"activity": {"rule": "none"}}
    return float(inline(with_strategy(free, seat, strategy)).bidders[seat].payoff - inline(free).bidders[seat].payoff)


def test_a_fixed_market_runs_each_case_once_whatever_the_number_of_markets(monkeypatch):
    played = []
    monkeypatch.setattr(
        stress_module, "play_case", lambda job, real=stress_module.play_case: played.append(job) or real(job)
    )
    few, some, many = (
        stress(Scenario.model_validate(FIXED), "inline", strategies=["reduction"], markets=count, **ONE_CELL)
        for count in (1, 6, 201)
    )
    (cell,) = many.cells
    assert few == some == many
    assert [job.case.deviator for job in played] == [0, 1, 2] * 3
    assert fmean(gain(FIXED, seat, "reduction") for seat in range(3)) == -1
    assert (cell.gain, cell.caught) == (Estimate(mean=-1, low=-1, high=-1), Estimate(mean=0, low=0, high=0))
    assert (cell.exact, many.rows()[0]["markets"]) == (True, 3)
    assert not re.search("95%|±|\\[", str(many))


def test_a_users_strategy_that_draws_nothing_is_exact_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "patient.py").write_text(PATIENT)
    (tmp_path / "moody.py").write_text(PATIENT.replace("> self.patience", "> self.random().randint(0, 9)"))
    chosen = ["patient.py:Patient", "moody.py:Patient"]
    found = stress(Scenario.model_validate(FIXED), "inline", strategies=chosen, markets=7, **ONE_CELL)
    assert [(cell.exact, cell.cases) for cell in found.cells] == [(True, 3), (False, 9)]


def test_chance_in_a_fixed_market_gives_an_interval_over_whole_rounds_of_turns():
    found = stress(Scenario.model_validate(FIXED), "inline", strategies=["erratic"], markets=18, **ONE_CELL)
    gains = [gain(FIXED | {"seed": seed}, k % 3, "erratic") for k, seed in enumerate(replication_seeds(0, 18))]
    expected = stats.ttest_1samp(np.reshape(gains, (6, 3)).mean(axis=1), 0).confidence_interval()
    assert expected.low < expected.high
    assert (found.cells[0].gain.low, found.cells[0].gain.high) == pytest.approx(expected)
    assert "cover that chance, and not other markets" in str(found)


@pytest.mark.parametrize("kind", STRATEGIES)
def test_the_strategies_that_draw_are_known(kind):
    own = [base for base in STRATEGIES[kind].__mro__ if issubclass(base, Strategy) and base is not Strategy]
    assert any(re.search(r"\.random\(|\.seed\b", inspect.getsource(base)) for base in own) == (
        kind in SEEDED_STRATEGIES
    )


@pytest.mark.parametrize(
    ("changes", "depends"),
    [
        ({"network.latency": {"kind": "uniform", "low": 0, "high": 1}}, True),
        ({"network.latency": 0.5, "bidders.A.network.deadline": 1}, False),
        ({"bidders.B.network.loss": 0.1}, True),
        ({"auction.ties": "random"}, True),
        ({"bidders.C.strategy": "single"}, True),
        ({"bidders.C.strategy": "shading"}, False),
    ],
)
def test_what_a_seed_can_change(changes, depends):
    assert depends_on_seed(Scenario.model_validate(FIXED).changed(changes)) == depends


def test_unlike_bidders_deviate_equally_often_with_any_number_of_markets():
    seats = [case.deviator for seed in range(150) for case in design(load("local-global", {"seed": seed}), 4).cases]
    assert stats.chisquare(np.bincount(seats) - 150).pvalue > 0.01
    assert [case.deviator for case in design(load("local-global"), 6).cases] == [0, 1, 2] * 2


def test_stress_says_what_it_replaced_and_when_the_truth_did_not_clear():
    changes = {"auction.mechanism": "linear", "bidders.B.strategy": "shading", "auction.max_rounds": 2}
    found = stress(Scenario.model_validate(FIXED).changed(changes), "inline", strategies=["reduction"], **ONE_CELL)
    told = " ".join(found.cautions())
    assert all(text in told for text in ("linear was not run", "own strategies", "did not always clear"))
    assert "did not always clear" in " ".join(figures(found)["heat-map"].get_supxlabel().split())


def test_lost_revenue_is_net_of_the_reserve_on_both_sides():
    def lost(side, reserve, *values):
        bidders = [{"name": name, "values": own} for name, own in zip("AB", values, strict=True)]
        data = {"side": side, "supply": 2, "reserve": reserve, "auction": {"max_rounds": 50}, "bidders": bidders}
        staller = [{"kind": "staller", "insatiable": True}]
        return (
            stress(Scenario.model_validate(data), "inline", strategies=staller, **ONE_CELL).cells[0].lost_revenue.mean
        )

    # By the truth A pays 15 and 10 for two units that cost the seller 10 each. With a staller nothing is traded.
    assert lost("sell", 10, [19, 17], [15]) == lost("buy", 20, [11, 13], [15]) == 5


def test_the_lead_of_a_stress_page_keeps_policies_apart_and_tells_of_faults():
    chosen = {"rules": ["envelope"], "mechanisms": ["parallel"]}
    found = stress(load("worked-example"), "inline", strategies=["lazy"], policies=["exclude", "warn"], **chosen)
    excluding, warning = finding(found, Drawing()).split("; ")
    assert "policy exclude, under envelope no honest" in excluding
    assert "policy warn, every rule at times" in warning
    lossy = load("worked-example", {"network.loss": 0.2, "network.retries": 0})
    found = stress(lossy, "inline", strategies=["truthful"], markets=1, **chosen)
    assert finding(found, Drawing()).endswith("also excluded for faults.")
    assert "leave out what those cost" in found.cautions()[0]


def test_revenues_that_differ_by_a_unit_at_the_reserve_are_explained():
    bidders = [{"name": "A", "values": [10]}, {"name": "B", "values": [8]}]
    scenario, chosen = Scenario.model_validate({"supply": 2, "reserve": 8, "bidders": bidders}), ["uce", "primal-dual"]
    for found in (
        compare(scenario, "inline", mechanisms=chosen),
        sweep(scenario, {"auction.mechanism": chosen}, "inline"),
    ):
        assert [row["revenue"] for row in found.rows()] == [16, 8]
        assert "a bid at just its reserve" in found.caveats()[0]


def test_a_difference_between_bidders_is_not_taken_for_chance():
    bidders = [{"name": "A", "values": [10, 8, 3]}, {"name": "B", "values": [9, 6]}, {"name": "C", "values": [5]}]
    scenario = Scenario.model_validate({"supply": 3, "auction": {"ties": "random"}, "bidders": bidders})
    chosen = {"rules": ["envelope"], "strategies": ["staller"], "mechanisms": ["uce"], "markets": 30}
    (cell,) = stress(scenario, "inline", **chosen).cells
    # Whatever the seed, A is never caught, B is in round 11, and C in round 7.
    assert (cell.caught.text(share=True), cell.caught_round.text(), cell.exact) == ("66.67", "9", False)


def test_a_default_that_two_mechanisms_share_is_not_said_to_differ():
    found = compare(load("zero-revenue"), "inline", mechanisms=["sealed", "cca"])
    assert found.caveats() == [
        "Defaults that differ: auction.rise is 5 under cca; auction.supplementary_bids is 100 under cca."
    ]


def test_draws_that_agree_by_luck_do_not_pass_for_exact():
    bidders = [{"name": "A", "values": [20, 13]}, {"name": "B", "values": [17, 9]}, {"name": "C", "values": [11]}]
    scenario = Scenario.model_validate({"supply": 3, "reserve": 4, "seed": 9, "bidders": bidders})
    found = stress(scenario, "inline", rules=["none"], strategies=["drifting"], mechanisms=["clinching"], markets=6)
    assert (found.cells[0].gain.text(), "gain" in found.rows()[0]["rough"]) == ("-2*", True)
    assert "in 2 draws, though up to 66% of others could differ" in str(found)


def test_a_mean_that_never_varied_counts_the_runs_that_cleared_and_not_the_seeds():
    changes = {"generator.bidders": 3, "generator.bids": 2, "generator.max_value": 20, "auction.max_rounds": 8}
    done = sweep(load("one-good", changes | {"seed": 38}), {"auction.mechanism": ["uce", "linear"]}, "inline", seeds=40)
    assert [row["cleared"] for row in done.means()] == [3, 3]
    # Wilson's upper end for none in n is z^2 / (n + z^2).
    bound = f"in 3 draws, though up to {100 * 1.96**2 / (3 + 1.96**2):.0f}% of others"
    assert all(bound in " ".join(table.notes) for table in done.tables())
    assert "is 0 in each of 3 pairs of runs" in finding(done, Drawing())


def test_the_round_of_a_catch_counts_the_cases_that_were_caught():
    found = design(load("one-good"), 40).mean([None] * 28 + [3] * 12)
    assert unseen([found, mean([0] * 40), exact([1, 2])]) == [
        "A mean with no interval never varied in 12 draws or more, though up to 24% of others could differ."
    ]


def test_a_setting_that_mechanisms_read_differently_is_told_by_mechanism():
    scenario = Scenario.model_validate(FIXED | {"auction": {"start": 8, "increment": 2}})
    chosen = ["uce", "clinching", "clock", "primal-dual"]
    for found in (
        compare(scenario, "inline", mechanisms=chosen),
        sweep(scenario, {"auction.mechanism": chosen}, "inline"),
    ):
        told = "\n".join(found.caveats())
        assert re.findall(r"(?m)^([\w-]+(?: and [\w-]+)?): .*?auction\.(\w+)", told) == [
            *(("clinching and primal-dual", "start"), ("clock", "start")),
            ("primal-dual", "increment"),
        ]
        assert "auction.rise" not in told


def test_a_sweeps_figure_warns_of_truthful_pay_as_bid():
    done = sweep(load("worked-example"), {"auction.mechanism": ["sealed", "pay-as-bid"]}, "inline")
    assert "pay-as-bid: Truthful bids are paid as bid" in figures(done)["curves"].get_supxlabel()


def test_stress_counts_exclusions_and_void_guarantees():
    chosen = {"rules": ["none", "envelope"], "strategies": ["lazy"], "mechanisms": ["parallel"]}
    free, ruled = stress(Scenario.model_validate(FIXED), "inline", **chosen).cells
    assert (free.excluded.mean, free.void.mean, ruled.excluded.mean, ruled.void.mean) == (0, 1, 1, 0)


@pytest.fixture(scope="module")
def excluded(tmp_path_factory):
    """Under its default rule `uce` excludes the patient bidder, and under another default `clock` does not."""
    mix = [{"kind": "patient.py:Patient", "of_bidders": 0.25}]
    scenario = with_patient({"generator": {"kind": "one-good", "bidders": 4, "bids": 4, "strategies": mix}})
    file = tmp_path_factory.mktemp("excluded") / "sweep.csv"
    return scenario, sweep(scenario, {"auction.mechanism": ["uce", "clock"]}, "inline", seeds=30, out=file), file


CAUSES = ("excluded in 25 of 60 runs: 25 of 30 under uce", "activity.rule is envelope under uce, points under clock")


def test_a_sweep_names_exclusions_and_defaults_wherever_it_is_shown(excluded, tmp_path):
    _, fresh, file = excluded
    stored = read_result(file)
    assert stored.runs == fresh.runs
    report(stored, tmp_path / "page.html", measures=["efficiency"])
    shown = [
        " ".join(stored.cautions()),
        html.unescape((tmp_path / "page.html").read_text("utf-8")).split("<section>")[0],
        *(" ".join(table.notes) for table in stored.tables()),
        *(" ".join(figure.get_supxlabel().split()) for figure in figures(stored, measures=["efficiency"]).values()),
    ]
    assert len(shown) == 6
    assert all(cause in text for text in shown for cause in CAUSES)
    assert [[row[2] for row in table.rows] for table in stored.tables()] == [["25", "0"], ["25"]]
    assert [(row["with_exclusion"], row["defaults"][:22]) for row in stored.means()] == [
        (25, "activity.rule=envelope"),
        (0, "activity.rule=points; "),
    ]
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
    assert sum(bool(re.match(r"[A-D] was excluded", json.loads(row["warnings"] or '[""]')[0])) for row in rows) == 25


def test_under_one_rule_the_exclusions_give_way_to_void_guarantees(excluded):
    like = sweep(
        excluded[0].changed({"activity.rule": "points"}), {"auction.mechanism": ["uce", "clock"]}, "inline", seeds=6
    )
    told = " ".join(like.caveats())
    assert ("activity.rule" in told, "excluded" in told, "guarantee is void" in told) == (False, False, True)


def test_a_drawn_supply_that_follows_a_varied_key_is_named():
    vary = {"auction.mechanism": ["sealed", "uce"], "generator.bidders": [2, 4]}
    assert sweep(load("one-good", {"generator.max_value": 9}), vary, "inline").caveats() == [
        "Defaults that differ: supply is 2 under bidders 2, 4 under bidders 4."
    ]
    assert sweep(load("one-good", {"generator.max_value": 9, "supply": 2}), vary, "inline").caveats() == []


def test_runs_that_fail_or_do_not_clear_are_counted_beside_the_means():
    done = sweep(load("one-good", {"generator.max_value": 9}), {"auction.max_rounds": [0, 6, 50]}, "inline", seeds=4)
    unfinished = sum(row["status"] == "no_convergence" for row in done.runs)
    assert 0 < unfinished < 4
    assert [row[2:4] for row in done.tables()[0].rows] == [("4", "0"), ("0", str(unfinished)), ("0", "0")]
    assert "may be biased" in " ".join(done.caveats())


def test_seeds_that_repeat_one_run_are_pointed_out():
    assert "Every seed gave the same figures" in str(
        sweep(load("worked-example"), {"supply": [2, 3]}, "inline", seeds=3)
    )


def test_no_interval_of_a_sweep_has_an_impossible_end():
    scenario = load("one-good", {"generator.bidders": 2, "generator.bids": 2, "generator.max_value": 9, "reserve": 5})
    done = sweep(scenario, {"auction.mechanism": ["uce", "clock", "sealed"], "supply": [1, 2]}, "inline", seeds=3)
    rows = done.means()
    for row in rows:
        assert all(row[f"{name}_low"] >= 0 for name in done.measures if name != "revenue_gap")
        assert (row["rounds_low"] >= 1, row["sold.units_high"] <= row["supply"]) == (True, True)
        assert all(row[f"{name}_high"] <= 1 for name in ("efficiency", "revealed", "most_revealed"))
        assert -1 <= row.get("revealed_difference_low", 0) <= row.get("revealed_difference_high", 0) <= 1
    assert any(row["revenue_low"] == 0 < row["revenue"] for row in rows)
    assert any(row["sold.units"] < row["sold.units_high"] == row["supply"] for row in rows)


ONE_UNIT = {"supply": 1, "generator.bidders": 2, "generator.bids": 1, "generator.places": 2}


@pytest.mark.parametrize(
    ("changes", "seeds", "welfare", "revenue"),
    [({"side": "buy", "reserve": 50}, 3, 50, 50), ({}, 2, 100, 100), ({"reserve": 10}, 2, 90, 100)],
)
def test_sums_of_money_stop_at_what_one_unit_allows(changes, seeds, welfare, revenue, tmp_path):
    vary = {"auction.mechanism": ["sealed", "pay-as-bid"]}
    sweep(load("one-good", ONE_UNIT | changes), vary, "inline", seeds=seeds, out=tmp_path / "sweep.csv")
    vickrey, as_bid = read_result(tmp_path / "sweep.csv").means()
    assert (vickrey["welfare_high"], vickrey["revenue_high"], as_bid["payoff_gap_high"]) == (welfare, revenue, welfare)
    assert -revenue <= as_bid["revenue_difference_low"] < as_bid["revenue_difference_high"] <= revenue
    assert as_bid["revenue_gap_low"] >= -welfare


def test_a_stress_tests_sums_stop_there_too():
    chosen = {"rules": ["none"], "strategies": [{"kind": "shading", "factor": 0.1}, {"kind": "spite", "up_to": 100}]}
    test = stress(load("one-good", ONE_UNIT), "inline", markets=2, mechanisms=["sealed", "pay-as-bid"], **chosen)
    modest, *_, spiteful = test.cells
    assert (modest.gain.low, modest.gain.high, modest.lost_revenue.high) == (-100, 100, 100)
    assert spiteful.gain.low < -100 < 100 < spiteful.gain.high


def test_overbidding_lifts_the_ceiling_on_revenue():
    """The highest of six bids of 1.2 times a value up to 100 has a mean of 102.45."""
    settings = {"generator.bidders": 6, "generator.bids": 1, "generator.strategies": {"overbidding": 1}}
    scenario = load("one-good", settings | {"supply": 1, "seed": 89, "auction.mechanism": "pay-as-bid"})
    done = sweep(scenario, {}, "inline", seeds=3)
    (row,) = done.means()
    assert max(own["revenue"] for own in done.runs) < 100 < 102.45 < row["revenue_high"]


@settings(max_examples=100)
@given(st.data())
def test_no_run_passes_its_bounds_whatever_its_strategies(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    reactive = ["lazy", "neglect", "erratic", "drifting", "staller"]
    strategy = pick("single", "shading", "reduction", "overbidding", "spite", "ring", "shill", *reactive)
    mechanism = pick(*sorted(set(MECHANISMS) - {"cca"} - ({"sealed", "pay-as-bid"} if strategy in reactive else set())))
    generator = {"kind": pick("one-good", "regional"), "bidders": 3, "bids": 2, "max_value": 9}
    changes = pick({}, {"reserve": -2}, {"reserve": 4}, {"side": "buy", "reserve": 7}) | {
        "seed": data.draw(st.integers(0, 999)),
        "generator": generator | {"strategies": {strategy: 0.67}},
        "auction": {"mechanism": mechanism, "max_rounds": 40},
        "activity": {"rule": pick(None, "none", "points"), "on_violation": pick("exclude", "warn", "hold")},
    }
    try:
        scenario = load("one-good", changes)
        result = run(scenario, "inline")
    except InputError:
        reject()
    bounds, alone = ceilings_of(scenario, result), [] if result.teams else result.bidders
    found = [
        (name, result.summary()[name]) for name in ("welfare", "efficiency", "revenue", "payoff_gap", "revenue_gap")
    ]
    found += [(f"{what}.{row.name}", getattr(row, what)) for row in alone for what in ("payment", "payoff")]
    assert [(name, own) for name, own in found if not floor(bounds, name) <= own <= ceiling(bounds, name)] == []


@pytest.mark.parametrize("strategy", ["ring", "shill"])
def test_a_team_that_is_paid_its_true_values_is_marked_too(strategy):
    scenario = Scenario.model_validate(FIXED).with_strategies({0: strategy})
    assert "nobody would bid its true values" in " ".join(run(scenario, "inline", mechanism="pay-as-bid").warnings)


def test_listed_bidders_ceilings_are_the_best_welfare_and_its_cost():
    scenario = Scenario.model_validate(FIXED | {"reserve": 3, "auction": {"max_rounds": 9}})
    found = ceilings_of(scenario, run(scenario, "inline"))
    money = {"welfare": 7 + 6, "payoff": 7 + 6, "revenue": 10 + 9}
    assert found == money | {f"least.{name}": 0 for name in money} | {"bidders": 3, "rounds": 9, "sold.units": 2}
    assert [(floor(found, name), ceiling(found, name)) for name in ("payoff.A", "payment.A")] == [(0, 13), (0, 19)]


@given(st.sampled_from([kind for kind in GENERATORS if kind not in ("gsvm", "lsvm")]), st.data())
def test_no_drawn_market_passes_its_generators_ceilings(kind, data):
    sizes = {key: data.draw(st.integers(1, 4)) for key in ("bidders", "goods", "bids", "max_quantity")}
    generator = {"kind": kind, "max_value": data.draw(st.sampled_from([1, 5]))} | (
        sizes if kind != "local-global" else {}
    )
    scenario = Scenario.model_validate(
        {"generator": generator, "auction": {"mechanism": "pay-as-bid"}}
        | data.draw(st.sampled_from([{}, {"reserve": -2}, {"reserve": 1}, {"side": "buy", "reserve": 40}]))
    )
    rows = sweep(scenario, {}, "inline", seeds=4).runs
    (ceilings,) = map(json.loads, {row["ceilings"] for row in rows})
    assert all(float(row[name]) <= ceilings[name] for row in rows for name in ceilings.keys() & row.keys())


@pytest.mark.parametrize("kind", ["gsvm", "lsvm"])
def test_no_package_of_a_value_model_is_worth_more_per_unit_than_its_ceiling(kind):
    tops = {"gsvm": (40, 20), "lsvm": (20, 9)}[kind]
    scenario = load(kind)
    bidders = scenario.resolved().data()["bidders"]
    for bidder in bidders:
        model = bidder["model"]
        model["values"] = dict.fromkeys(model["values"], tops[bidder["name"] == "National"])
    market, offers = true_market(scenario.resolved().changed({"bidders": bidders}))
    most = max(market.amount(value) / len(bundle) for own in offers.values() for bundle, value in own.packages[-400:])
    assert largest(scenario.generator).value - 1 < most <= largest(scenario.generator).value


def test_deviate_and_stress_pass_on_a_coarse_tick():
    scenario = load("docs/counterexamples/coarse-tick.toml", {"auction.increment": 10})
    chosen = ["uce", "primal-dual"]
    for found in (
        deviate(scenario, "A", "inline", mechanisms=chosen, tries=1),
        stress(scenario, "inline", rules=["none"], strategies=["shading"], mechanisms=chosen),
    ):
        told = "\n".join(found.caveats())
        assert re.search("(?m)^The tick 10 is coarser than some values", told)
        assert re.search("(?m)^primal-dual: .*auction.increment is not used", told)


def test_a_payment_rule_needs_no_mechanism_beside_it(uce):
    core = ("zero-revenue", "--set", "auction.payment=core", "--runtime", "inline")
    results = json.loads(uce("compare", *core, "--json").out)["results"]
    assert [results[name]["revenue"] for name in ("uce", "sealed", "cca")] == ["0", "10", "10"]
    assert list(json.loads(uce("deviate", *core, "--bidder=B", "--mechanism=cca", "--tries=1", "--json").out)["best"])
    assert uce("sweep", *core, "--vary", "auction.mechanism=sealed,cca", "--strict").code == 0
    assert "uce has its own payments" in uce("compare", *core, "--mechanism", "uce").err


def test_lost_efficiency_is_no_negative_share():
    cells = stress(None, "inline", strategies=["reduction", "spite"], markets=4, **ONE_CELL).cells
    assert any(cell.lost_efficiency.mean for cell in cells)
    assert all(0 <= cell.lost_efficiency.low <= cell.lost_efficiency.high <= 1 for cell in cells)


@given(st.lists(st.sampled_from([0, 1, 1e-6, 0.999999]) | st.floats(0.001, 1), min_size=1, max_size=300))
def test_a_printed_share_keeps_within_its_ends_and_off_them(samples):
    for found in (mean(samples, 0, 1), rate([own > 0.5 for own in samples])):
        centre, *rest = map(float, re.findall(r"-?[\d.]+", text := found.text(share=True)))
        low, high = (centre - rest[0], centre + rest[0]) if "±" in text else rest or (centre, centre)
        assert -1e-9 <= low <= centre <= high <= 100 + 1e-9
        assert (centre == 0, centre == 100) == (found.mean == 0, found.mean == 1)


def test_a_mean_that_few_draws_decide_is_marked():
    random = np.random.default_rng(0)
    assert mean([0] * 37 + [3, 5, 40]).text().endswith("*")
    assert not any(mean(list(random.normal(size=40))).rough for _ in range(20))


def test_compare_accounts_for_every_mechanism_and_warns_of_truthful_pay_as_bid(uce):
    for name in ("worked-example", "no-item-prices", "matching"):
        found = compare(load(name), "inline")
        assert sorted([*found.results, *found.refused, *found.unsuited]) == sorted(MECHANISMS)
        told = " ".join(note.split(" left out: ")[0] for note in found.tables()[0].notes if " left out: " in note)
        assert {*found.refused, *found.unsuited} <= set(re.split("[ ,]+", told))
    done = uce("compare", "worked-example", "--runtime", "inline")
    assert re.search(r"^Revenue .* 26\*$", done.out, re.MULTILINE)
    assert re.search("pay-as-bid: .*nobody would bid its true values", done.err)


def test_only_truthful_bids_that_are_paid_as_bid_get_that_warning():
    def warned(changes):
        return bool(run(load("worked-example", changes), "inline").warnings)

    assert warned({"auction.mechanism": "sealed", "auction.payment": "bid"})
    assert not warned({"auction.mechanism": "pay-as-bid", "bidders.*.strategy": "shading"})
    assert not warned({"auction.mechanism": "pay-as-bid", "supply": 1, "bidders.A.strategy": "overbidding"})
    assert not warned({"auction.mechanism": "sealed"})


def test_compare_runs_the_scenarios_own_mechanism():
    own = "algorithm1.py:Algorithm1"
    assert own in compare(load("worked-example", {"auction.mechanism": own}), "inline").results


def test_compare_and_deviate_name_exclusions_and_defaults(excluded):
    scenario, chosen = excluded[0].resolved(), ["uce", "clock"]
    found = compare(scenario, "inline", mechanisms=chosen)
    searched = deviate(scenario, "A", "inline", mechanisms=chosen, tries=1)
    for text in (str(found), str(searched), " ".join(figures(found)["costs"].get_supxlabel().split())):
        assert "Under uce, C was excluded" in text
        assert CAUSES[1] in text
    assert [row["defaults"].split(";")[0] for row in found.rows()] == ["activity.rule=envelope", "activity.rule=points"]


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ('"[""', '"{""', "warnings"),
        (",cleared,", ",Cleared,", "status"),
        (",1.0,", ",nan,", "efficiency"),
        ("\n2,", "\n2.0,", "format"),
        ("\n2,", "\n,", "format"),
    ],
)
def test_a_damaged_cell_of_a_sweep_is_refused_with_its_place(old, new, column, excluded, tmp_path):
    (tmp_path / "sweep.csv").write_text(excluded[2].read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"not a sweep as uce wrote it \(row \d+ has .* under {column}\)"):
        read_result(tmp_path / "sweep.csv")


TEAMED = {
    "supply": 3,
    "bidders": [{"name": "A", "values": [9, 8]}, {"name": "B", "values": [7, 3]}, {"name": "C", "values": [5, 2]}],
}


def test_a_sweep_charges_a_shill_for_its_false_names(tmp_path):
    path = tmp_path / "sweep.csv"
    done = sweep(Scenario(**TEAMED), {"bidders.A.strategy": ["truthful", "shill"]}, "inline", seeds=2, out=path)
    # A's two units are worth 17. They displace 5 and 3, but under two names each displaces the 5.
    assert [(row["payment.A"], row["payoff.A"]) for row in done.means()] == [(8, 9), (10, 7)]
    assert all(sum(row[f"payment.{name}"] for name in "ABC") == row["revenue"] for row in done.runs)
    assert "less that under truthful, is -2 in each" in finding(read_result(path), Drawing())
    assert not done.caveats()
    older = [row | {"format": 1, "payment.A": row["payment.A"] - 5 * row["point"]} for row in done.runs]
    assert "In 2 runs of an earlier release" in type(done)(keys=done.keys, runs=older).caveats()[0]


def test_a_sweep_shows_no_payoff_of_one_member_of_a_ring(tmp_path):
    scenario, path = Scenario(**TEAMED).changed({"bidders.A.strategy": "ring"}), tmp_path / "sweep.csv"
    sweep(scenario, {"bidders.B.strategy": ["truthful", "ring"]}, "inline", seeds=2, out=path)
    done = read_result(path)
    assert [row["payoff.A"] + row["payoff.B"] for row in done.means()] == [11, 17]
    assert "Payoff of" not in str(done) + finding(done, Drawing())
    assert "Where A and B are a ring" in figures(done)["curves"].get_supxlabel()


@pytest.mark.parametrize(
    ("settings", "told"),
    [({"auction.tick": 2}, "is coarser than some values"), ({}, "primal-dual: Its values known count whole bundles")],
)
def test_tables_and_figures_say_what_makes_their_numbers_unlike(settings, told):
    scenario, chosen = Scenario(**TEAMED).changed(settings), ["uce", "primal-dual"]
    for study in (
        compare(scenario, "inline", mechanisms=chosen),
        sweep(scenario, {"auction.mechanism": chosen}, "inline"),
    ):
        assert told in " ".join(study.tables()[0].notes)
        assert all(told in " ".join(figure.get_supxlabel().split()) for figure in figures(study).values())


def test_bundles_of_one_unit_are_counted_as_units_are():
    bidders = [{"name": name, "values": [value]} for name, value in zip("ABC", (9, 7, 5), strict=True)]
    assert not inline({"supply": 2, "bidders": bidders}, mechanism="primal-dual").warnings


def test_a_table_among_varied_names_keeps_its_commas():
    assert parse_values('truthful,{kind="ring",team="t"},shill') == ["truthful", {"kind": "ring", "team": "t"}, "shill"]


@pytest.mark.parametrize(("values", "gain"), [([29, 28], 28), ([29], 1)])
def test_a_rings_gain_from_asking_for_less_is_named(values, gain):
    scenario = Scenario(supply=1, bidders=[{"name": "A", "values": values}, {"name": "B", "values": [1]}])
    done = stress(scenario, "inline", rules=["envelope"], strategies=["ring"], mechanisms=["linear", "uce"])
    assert [cell.gain.mean for cell in done.cells if (cell.mechanism, cell.strategy) == ("linear", "ring")] == [gain]
    assert any(text.startswith("linear: A ring bids for no more") for text in done.caveats()) == (len(values) > 1)


def test_stress_says_that_nobody_would_bid_truthfully_when_paid_as_bid():
    done = stress(Scenario(**TEAMED), "inline", rules=["none"], strategies=["reduction"], mechanisms=["pay-as-bid"])
    assert "nobody would bid its true values" in " ".join(done.caveats())


def test_a_comparison_names_its_strategic_bidders():
    done = compare(Scenario(**TEAMED).changed({"bidders.B.strategy": "reduction"}), "inline", mechanisms=["uce"])
    assert done.caveats() == ["A gap to VCG may come from the strategies of B (reduction)."]


def test_refused_replies_are_counted_as_messages_and_not_as_answers():
    data = with_strategy(TEAMED, 1, {"kind": "erratic", "rate": 0.5}) | {"activity": {"on_violation": "retry"}}
    result = inline(data, mechanism="linear")
    assert result.communication.queries - result.communication.answers == len(result.violations) > 0


def test_the_round_of_a_catch_is_a_mean_over_catches_and_its_interval_covers():
    """One bidder is always caught in round 2, and the other in round 21 half the time."""
    plan, random, held = Design([], turns=2), np.random.default_rng(0), 0
    for _ in range(300):
        rounds = [own for coin in random.random(60) for own in (2, 21 if coin < 0.5 else None)]
        found = plan.mean(rounds, 1)
        assert found.mean == pytest.approx(fmean(filter(None, rounds)))
        held += found.low <= (2 + 21 / 2) / 1.5 <= found.high
    assert 0.91 < held / 300 < 0.99
    assert plan.mean([2, 21, 2, None], 1, 25).low == 1


@pytest.mark.parametrize(("units", "share"), [(1, 1), (10, None)])
def test_a_search_that_gave_up_gives_no_rate_of_dead_ends(units, share):
    wants = {
        "A": [(2, {"a": 12, "b": 9, "c": 7})],
        "B": [(1, {"a": 10}), (1, {"b": 8, "c": 9})],
        "C": [(1, {"a": 6, "b": 11, "c": 5})],
    }
    bidders = [
        {"name": name, "bids": [{"quantity": units * lots, "values": values} for lots, values in bids]}
        for name, bids in wants.items()
    ]
    scenario = Scenario(goods={good: {"supply": units} for good in "abc"}, bidders=bidders)
    done = stress(scenario, "inline", rules=["envelope"], strategies=["parking"], mechanisms=["uce"], policies=["hold"])
    assert done.rows()[-1]["dead_end"] == share
    assert ("no figure for dead ends" in " ".join(done.caveats())) == (share is None)


@pytest.mark.parametrize(("good", "taken"), [("east", 30), ("west", 0)])
def test_learning_does_not_vouch_for_goods_with_unequal_reserves(good, taken):
    scenario = load("local-global", {"generator.places": 2, f"goods.{good}.reserve": 30})
    found = learn(scenario, "inline", mechanism="sealed")
    assert not found.converged
    assert f"reserves differ, and it takes both to be {taken}. Do not rely" in " ".join(found.cautions())


def test_learning_does_not_vouch_for_a_rule_that_excludes_the_truth():
    settings = {"generator.places": 0, "generator.max_value": 6, "activity.rule": "monotone"}
    scenario = load("two-bidders", settings | {"auction.mechanism": "primal-dual"})
    assert any(row["excluded"] for row in sweep(scenario, {}, "inline", seeds=8).runs)
    found = learn(scenario, "inline")
    assert not found.converged
    assert "monotone excludes truthful bidders" in " ".join(found.cautions())


def test_a_mean_over_some_of_a_markets_bidders_is_marked():
    scenario = Scenario(supply=150, bidders=[{"name": f"B{k}", "values": [10 + k % 9]} for k in range(201)])
    done = stress(scenario, "inline", rules=["none"], strategies=["shading"], mechanisms=["pay-as-bid"], markets=12)
    assert done.cells[-1].gain.rough
    assert "189 of the 201 bidders never deviated" in " ".join(done.caveats())
    assert not design(scenario, 201).unseen


def test_a_mean_of_one_run_is_not_said_to_have_never_varied():
    settings = {"generator.bidders": 3, "generator.bids": 1, "generator.max_value": 20, "auction.max_rounds": 5}
    done = sweep(load("one-good", settings), {"auction.mechanism": ["uce", "sealed"]}, "inline", seeds=20)
    assert [row["cleared"] for row in done.means()] == [1, 20]
    assert "A mean with no interval rests on one draw" in " ".join(done.tables()[0].notes)
    assert "rest on one run" in " ".join(figures(done)["curves"].get_supxlabel().split())
    assert "less that under uce, is 0 in the one pair of runs that cleared" in finding(done, Drawing())


def test_an_empty_file_is_no_sweep(tmp_path):
    (tmp_path / "sweep.csv").touch()
    with pytest.raises(InputError, match="it lacks a sweep's first columns"):
        read_result(tmp_path / "sweep.csv")


def test_a_stored_sweep_that_was_cut_short_says_so(excluded, tmp_path):
    (tmp_path / "sweep.csv").write_bytes(excluded[2].read_bytes()[:-20])
    with pytest.warns(match="last row has no line end"):
        assert "The points have 29 to 30 runs" in " ".join(read_result(tmp_path / "sweep.csv").caveats())


def test_a_sweep_over_payment_rules_says_which_has_no_guarantee():
    done = sweep(load("complements", {"auction.mechanism": "sealed"}), {"auction.payment": ["vcg", "core"]}, "inline")
    said = "Under sealed with payment core there is no VCG guarantee"
    assert said in " ".join(done.tables()[0].notes)
    assert said in " ".join(figures(done)["curves"].get_supxlabel().split())


@pytest.mark.parametrize(("strategy", "said"), [("truthful", False), ("shill", True)])
def test_a_sweep_says_where_strategies_spoil_a_guarantee_that_holds(strategy, said):
    scenario = load("shill") if said else load("shill").with_strategies({}, others=strategy)
    notes = " ".join(sweep(scenario, {"auction.mechanism": ["sealed"]}, "inline").tables()[0].notes)
    assert ("In 1 run the VCG guarantee holds for the bids as made" in notes) == said


@pytest.mark.parametrize(("sides", "said"), [(["sell", "buy"], True), (["buy"], False)])
def test_a_sweep_over_sides_keeps_revenue_from_spending(sides, said):
    done = sweep(load("one-good", {"reserve": 50}), {"side": sides}, "inline")
    assert ("spent in a procurement" in " ".join(done.caveats())) == said
    assert ("spending" in finding(done, Drawing()).lower()) != said


def test_a_sweep_asked_for_fewer_seeds_than_it_holds_says_so(tmp_path):
    sweep(load("worked-example"), {}, "inline", seeds=3, out=tmp_path)
    with pytest.warns(match="already holds runs for 3 seeds"):
        assert len(sweep(load("worked-example"), {}, "inline", seeds=2, out=tmp_path).runs) == 3


def test_a_mechanism_that_did_not_clear_is_not_said_to_pay_otherwise():
    done = compare(load("worked-example", {"auction.max_rounds": 2}), "inline", mechanisms=["sealed", "uce"])
    assert finding(done, Drawing()).endswith("queries; uce did not clear.")


def test_a_deviation_says_whose_strategies_it_dropped_and_kept():
    scenario = load("spectrum", {"bidders.A.strategy": "ring", "bidders.D.strategy": "ring"})
    said = " ".join(deviate(scenario, ["A"], "inline", mechanisms=["sealed"], tries=1).caveats())
    assert "not used for A (ring)" in said
    assert "on which a gain may depend: D (ring)" in said
    assert not deviate(load("spectrum"), ["A"], "inline", mechanisms=["sealed"], tries=1).caveats()


def at_the_reserve(**second):
    return Scenario(supply=2, reserve=8, bidders=[{"name": "A", "values": [20]}, {"name": "B"} | second])


@pytest.mark.parametrize(("value", "tied"), [(10, True), (12, False)])
def test_a_tie_that_a_strategy_makes_is_named(value, tied):
    scenario, both = at_the_reserve(values=[value], strategy="shading"), ["uce", "primal-dual"]
    compared, swept = (
        compare(scenario, "inline", mechanisms=both),
        sweep(scenario, {"auction.mechanism": both}, "inline"),
    )
    assert [row["revenue"] for row in compared.rows()] == [16, 8 if tied else 16]
    for done in (compared, swept):
        assert ("For primal-dual against uce, revenue or welfare differ" in " ".join(done.caveats())) == tied


@pytest.mark.parametrize("order", list(permutations(["pay-as-bid", "uce", "primal-dual"])))
def test_a_sweep_finds_a_tie_whatever_the_order_of_its_mechanisms(order):
    done = sweep(at_the_reserve(values=[8]), {"auction.mechanism": order}, "inline", seeds=2)
    assert "For primal-dual against uce (2 pairs of runs), the payments differ only" in " ".join(done.caveats())


@pytest.mark.parametrize(("draws", "most"), [(40, 5), (1000, 9)])
def test_an_event_is_marked_as_often_as_the_manual_says(draws, most):
    marked = [seen for seen in range(1, 20) if mean([1] * seen + [0] * (draws - seen)).rough]
    assert marked == list(range(1, most + 1))


@pytest.mark.parametrize("loss", [0, 0.3])
def test_studies_of_a_faulty_network_say_what_their_counts_leave_out(loss):
    scenario = load("worked-example", {"network.loss": loss})
    compared = " ".join(compare(scenario, "inline", mechanisms=["uce"]).caveats())
    swept = " ".join(sweep(scenario, {}, "inline").tables()[0].notes)
    assert ["for one seed" in compared, "any copies" in compared, "any copies" in swept] == [bool(loss)] * 3


def test_only_the_payment_rule_that_pays_bids_is_said_to():
    done = sweep(load("complements", {"auction.mechanism": "sealed"}), {"auction.payment": ["vcg", "bid"]}, "inline")
    assert done.caveats() == ["sealed with payment bid: Truthful bids are paid as bid. Nobody would bid so."]


def test_replies_after_an_exclusion_are_repeats_and_said_to_be():
    values = {"A": [19, 14, 6], "B": [17, 11, 3], "C": [12, 9]}
    scenario = Scenario(supply=4, reserve=3, bidders=[{"name": name, "values": own} for name, own in values.items()])
    done = compare(scenario.changed({"bidders.C.strategy": "lazy"}), "inline", mechanisms=["parallel"])
    result = done.results["parallel"]
    talk = result.communication
    assert (result.faults, talk.repeats.queries, talk.repeats.messages) == ((), 0, 2)
    # Every query was answered, and two bidders get an award.
    assert talk.messages + talk.repeats.messages == 2 * talk.queries + 2
    assert "replies that came after their sender was excluded" in " ".join(done.caveats())


def test_equal_rates_do_not_say_who_was_excluded():
    bidders = [{"name": "A", "values": [5]}, {"name": "B", "values": [3]}]
    scenario = Scenario.model_validate({"supply": 1, "bidders": bidders, "auction": {"start": 9}})
    script = {"kind": "script", "answers": [0, 1, 0], "then": "last"}
    found = stress(scenario, "inline", mechanisms=["uce"], rules=["points"], policies=["retry"], strategies=[script])
    alone = inline(
        scenario.changed({"activity": {"rule": "points", "on_violation": "retry"}}).with_strategies({0: script}).data()
    )
    assert [row.excluded for row in alone.bidders] == [False, True]
    assert "Some bidder was excluded just as often" in " ".join(figures(found)["heat-map"].get_supxlabel().split())

    def rates(**means):
        shares = {name: exact([share]) for name, share in means.items()}
        return finding(found.model_copy(update={"cells": (found.cells[0].model_copy(update=shares),)}), Drawing())

    assert ["for faults" in rates(caught=0.7, blocked=0.1, excluded=share) for share in (0.8, 0.9)] == [False, True]


def test_values_known_are_those_within_the_cap_and_said_to_be():
    values = {"A": [10, 7, 4, 2], "B": [9, 6, 3, 1], "C": [8, 5, 5, 5]}
    scenario = Scenario(supply=2, cap=1, bidders=[{"name": name, "values": own} for name, own in values.items()])
    done = compare(scenario, "inline", mechanisms=["uce", "sealed"])
    assert [result.revealed for result in done.results.values()] == [1 / 3, 1]
    assert "values within any cap" in " ".join(str(done).split())
