"""One suite that every strategy must pass, each strategy's own behaviour, and users' classes."""

import pytest

from auctioneer.mechanisms import MECHANISMS, mechanisms_for
from bidders.strategies import STRATEGIES
from scenarios import InputError, Scenario, load, run, stress, sweep
from tests.markets import inline, payments, payoffs, untimed

MARKETS = {"shared": "worked-example", "substitutes": "matching", "packages": "no-item-prices"}
MISREPORTING = {"shading", "overbidding", "reduction", "misreport", "spite", "budget", "ring", "shill"}
INFORMED = {"tacit", "trigger", "squeezer"}
CONSISTENT = {"truthful", "single", "clock-only", "lifter", *MISREPORTING}


def playing(kind, scenario):
    rival = scenario.data()["bidders"][1]
    needs = {"misreport": {key: rival[key] for key in rival if key != "name"}, "script": {"answers": [{}]}}
    return {"bidders.A.strategy": {"kind": kind} | needs.get(kind, {}), "auction.max_rounds": 120}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("kind", STRATEGIES)
def test_a_strategy_runs_or_is_refused_with_a_reason(kind, market):
    base, strategy = load(MARKETS[market]), STRATEGIES[kind]
    assert strategy.__doc__
    joint = []
    for mechanism in mechanisms_for(market):
        changes = playing(kind, base) | {"auction.mechanism": mechanism, "activity.rule": "none"}
        names_none = mechanism in ("primal-dual", "cca") and kind not in {
            *CONSISTENT,
            "lazy",
            "neglect",
            "erratic",
            "drifting",
        }
        if (
            market not in strategy.markets
            or names_none
            or (mechanism in ("sealed", "pay-as-bid") and kind not in {*CONSISTENT, *INFORMED, "lazy", "neglect"})
        ):
            with pytest.raises(InputError, match=f"bidders.A.strategy: {kind} (is for|reacts to)"):
                base.changed(changes)
            continue
        result = run(base.changed(changes), "inline")
        assert not result.violations
        if mechanism == "uce":
            assert untimed(result) == untimed(run(base.changed(changes), "inline"))
        if kind in CONSISTENT and MECHANISMS[mechanism].vickrey:
            assert result.guarantee == "holds"
            joint.append([row.payoff for row in result.bidders if row.strategy == "truthful"])
    assert all(honest == joint[0] for honest in joint)


def spectrum(mechanism="uce", **strategies):
    changes = {f"bidders.{name}.strategy": strategy for name, strategy in strategies.items()}
    return run(load("spectrum", changes | {"activity.rule": "none"}), "inline", mechanism=mechanism)


@pytest.mark.parametrize(
    ("strategy", "values"),
    [
        ({"kind": "shading", "factor": 0.7}, [86, 79, 72]),
        ({"kind": "overbidding", "factor": 1.1}, [135, 124, 113]),
        ({"kind": "reduction"}, [123, 113]),
        ({"kind": "reduction", "units": 1}, [123]),
        ({"kind": "spite"}, [123, 123, 123]),
        ({"kind": "budget", "limit": 200}, [123, 77]),
    ],
)
def test_a_consistent_strategy_is_the_misreport_it_describes(strategy, values):
    told = spectrum(A={"kind": "misreport", "values": values})
    assert (payments(spectrum(A=strategy)), spectrum(A=strategy).lines) == (payments(told), told.lines)


def test_demand_reduction_pays_under_linear_only():
    fewer = {"kind": "reduction", "units": 2}
    assert [spectrum("linear").bidder("A").payoff, spectrum("linear", A=fewer).bidder("A").payoff] == [84, 86]
    assert [spectrum().bidder("A").payoff, spectrum(A=fewer).bidder("A").payoff] == [114, 96]


def test_spite_and_favours_move_the_winners_payments():
    assert payments(spectrum(D={"kind": "spite", "up_to": 102, "units": 2})) == [279, 0, 204, 0, 0]
    out = {"kind": "reduction", "units": 0}
    assert payments(spectrum(B=out, D=out)) == [119, 0, 70, 0, 0]


def test_laziness_ruins_parallel_and_not_uce():
    assert payments(spectrum("parallel", D="lazy")) == [326, 157, 277, 0, 157]
    assert payments(spectrum(D="lazy")) == [225, 0, 160, 0, 0]


def test_a_ring_reports_its_joint_payoff():
    """Without D's bids, A's three units displace only 75, 49 and 45."""
    result = spectrum(A="ring", D="ring")
    (team,) = result.teams
    assert (team.members, team.payment, team.payoff, team.vcg_payoff) == (("A", "D"), 169, 339 - 169, 114)
    assert result.benchmark.efficiency == 1


def test_a_shill_gains_nothing_with_one_good():
    result = spectrum(A={"kind": "shill", "names": 3})
    (team,) = result.teams
    assert (team.members, team.payment, team.payoff) == (("A", "A#2", "A#3"), 3 * 85, 339 - 255)


def test_parking_hides_demand_until_it_switches():
    changes = {"bidders.A.strategy": {"kind": "parking", "until": 3}, "activity.rule": "points"}
    result = run(load("matching", changes), "inline", trace=True)
    asked = [line.demand["A"].text for line in result.trace if line.main]
    assert (asked[:3], result.violations) == (["1 studio"] * 3, ())
    assert "studio" not in asked[3]


def test_the_cycler_passes_warp_and_fails_garp():
    caught = {"warp": 0, "garp": 0}
    for seed in range(6):
        generator = {"kind": "regional", "bidders": 4, "goods": 3, "bids": 2, "max_value": 20}
        data = {"seed": seed, "generator": generator | {"strategies": {"cycler": 0.25}}}
        for rule in caught:
            caught[rule] += len(inline(data | {"activity": {"rule": rule}}).violations)
    assert caught["warp"] == 0 < caught["garp"]


def test_the_seed_sets_what_erratic_does():
    def outcome(seed):
        return untimed(run(load("spectrum", {"bidders.A.strategy": "erratic", "seed": seed}), "inline"))

    assert outcome(1) == outcome(1) != outcome(2)


MINE = '''
from auctioneer import Rule
from bidders import Strategy


class Timid(Strategy):
    """Bids as if prices were `margin` ticks higher."""

    margin: int = 2

    def demand(self, price, quote):
        return self.valuation.demand(tuple(unit + self.margin for unit in price))


class Cap(Rule):
    most: int

    def check(self, new):
        if new.piece.lo > self.most:
            return f"It asked for {new.piece.lo} units in round {new.round}."


class Broken(Strategy):
    def demand(self, price, quote):
        return {}[price]


class Faulty(Rule):
    def check(self, new):
        return new.missing


class Misspelt(Strategy):
    def demands(self, price, quote):
        return self.valuation.demand((0,))


class Yes(Rule):
    def check(self, new):
        return True


class Stateful(Strategy):
    def __init__(self):
        self.seen = []
'''


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)


def test_a_users_strategy_and_rule_run_on_both_runtimes(mine, on_ray):
    changes = {
        "bidders.C.strategy": {"kind": "mine.py:Timid", "margin": 1},
        "activity.rule": {"kind": "mine.py:Cap", "most": 3},
    }
    scenario = load("worked-example", changes)
    result = run(scenario, "inline")
    assert result.violations[0].witness == "It asked for 4 units in round 1."
    assert payoffs(result) == [0, 12, 6]
    assert untimed(run(scenario, on_ray)) == untimed(result)


def test_experiments_on_ray_find_a_users_file_in_the_working_folder(mine, on_ray):
    scenario = load("worked-example")
    vary = {"bidders.C.strategy": ["truthful", {"kind": "mine.py:Timid", "margin": 1}]}
    swept = sweep(scenario, vary, on_ray)
    assert [row["status"] for row in swept.rows()] == ["cleared", "cleared"]
    assert swept == sweep(scenario, vary, "inline")
    assert swept.tables()[0].header[2] == "Payoff of C"
    options = {"rules": {"kind": "mine.py:Cap", "most": 3}, "strategies": "mine.py:Timid", "markets": 1}
    tested = stress(scenario, on_ray, **options)
    assert [cell.mechanism for cell in tested.cells] == ["uce", "parallel"]
    assert tested == stress(scenario, "inline", **options)


def test_a_sweep_does_not_resume_once_a_varied_file_has_changed(mine, tmp_path):
    vary = {"bidders.C.strategy": ["mine.py:Timid"]}
    sweep(load("worked-example"), vary, "inline", out="rows.csv")
    (tmp_path / "mine.py").write_text(MINE.replace("margin: int = ", "margin: int = 1"))
    with pytest.raises(InputError, match="holds another sweep"):
        sweep(load("worked-example"), vary, "inline", out="rows.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"bidders.A.strategy": "mine.py:Broken"},
            r"mine.py, line 25, in demand: KeyError: \(0,\)\n    return {}\[price\]",
        ),
        ({"activity.rule": "mine.py:Faulty"}, "mine.py, line 30, in check: AttributeError"),
        ({"bidders.A.strategy": "mine.py:Timd"}, "no class 'Timd'. Did you mean 'Timid'"),
        ({"bidders.A.strategy": "mine.py:Cap"}, r"class Cap\(Strategy\)"),
        ({"bidders.A.strategy": "mine.py:Misspelt"}, "nothing would call Misspelt.demands.*Did you mean 'demand'"),
        ({"activity.rule": "mine.py:Yes"}, "check returned True. It must give None"),
        ({"bidders.A.strategy": "mine.py:Stateful"}, r"in prepare\(self\)"),
        ({"bidders.A.strategy": "mine.py"}, "file.py:Class"),
        ({"activity.rule": "mine.py:Cap"}, "activity.rule.most: this key is missing"),
    ],
)
def test_a_fault_in_a_users_file_is_pointed_at(mine, changes, message):
    with pytest.raises(InputError, match=message):
        run(load("worked-example", changes), "inline")


@pytest.mark.parametrize(
    "answer",
    [
        "None",
        "3",
        "'many'",
        "Piece.between(3, 1)",
        "Piece([Block(1, (7,))])",
        "Piece([Block(1.5)])",
        "Piece([Block(1, ())])",
        "object()",
    ],
)
def test_a_malformed_report_is_never_accepted(answer):
    code = (
        f"from bidders import *\nclass Odd(Strategy):\n    def demand(self, price, quote):\n        return {answer}\n"
    )
    data = load("spectrum").data() | {"activity": {"rule": "none", "on_violation": "warn"}}
    data["bidders"][3]["strategy"] = "odd.py:Odd"
    result = run(Scenario.model_validate(data, context={"code": {"odd.py": code}}), "inline")
    assert [(found.rule, found.action) for found in result.violations] == [("well-formed", "retry")] * 2 + [
        ("well-formed", "exclude")
    ]
    assert "must be a Piece" in result.warnings[0]
    assert payments(result) == [169, 0, 120, 0, 0]
