"""stress, attack, deviate and audit."""

import csv
import json

import pytest

from scenarios import InputError, Scenario, attack, deviate, load, run, stress
from scenarios.experiments.estimates import mean, rate
from scenarios.experiments.stress import MARKET


def test_intervals_match_textbook_values():
    assert (rate([True] * 8 + [False] * 2).low, rate([False] * 10).high) == pytest.approx((0.4902, 0.2775), abs=1e-4)
    assert mean([1, 2, 3, 4, 5]).high == pytest.approx(3 + 2.776 * (2.5 / 5) ** 0.5, abs=1e-3)


def test_stress_measures_what_a_single_run_shows():
    """With five markets, each bidder of the spectrum example is lazy once."""
    matrix = stress(
        load("spectrum"), "inline", rules=["none", "envelope"], strategies=["lazy"], mechanisms=["parallel"], markets=5
    )
    free, ruled = matrix.cells
    truthful = run(load("spectrum"), "inline")
    harms = []
    for name in "ABCDE":
        lazy = run(
            load("spectrum", {f"bidders.{name}.strategy": "lazy", "activity.rule": "none"}),
            "inline",
            mechanism="parallel",
        )
        harms.append(
            sum(a.payoff - b.payoff for a, b in zip(truthful.bidders, lazy.bidders, strict=True) if a.name != name)
        )
    assert (free.caught.mean, free.gain.mean, free.harm.mean) == (0, 0, float(sum(harms) / 5))
    assert (ruled.caught.mean, ruled.blocked.mean, ruled.gain.mean) == (1, 0, -(114 + 90) / 5)


def test_stress_is_the_same_on_ray(on_ray):
    options = {"rules": ["points", "garp"], "strategies": ["erratic", "ring"], "mechanisms": ["uce"], "markets": 3}
    assert stress(None, on_ray, **options) == stress(None, "inline", **options)


def test_stress_writes_csv_and_says_what_it_left_out(uce, tmp_path):
    words = [
        "stress",
        "worked-example",
        "--runtime",
        "inline",
        "--markets",
        2,
        "--mechanism",
        "uce",
        "--rule",
        "none,warp",
    ]
    done = uce(*words, "--csv", "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (done.code, len(rows)) == (0, 9 * 2)
    assert "Left out: parking is for goods with their own supplies" in done.out
    assert uce(*words, "--csv", "out.csv").code == 2
    assert "Did you mean 'erratic'" in uce(*words, "--strategy", "lazy,eratic").err


def test_attack_finds_an_honest_bidders_loss_under_no_rule(uce):
    assert uce("attack", "--rule", "none", "--property", "no-loss", "--out", "found.toml").code == 0
    result = json.loads(uce("run", "found.toml", "--runtime", "inline", "--json").out)
    assert min(int(row["payoff"]) for row in result["bidders"] if row["strategy"] == "truthful") < 0
    assert len(result["bidders"]) <= 3


def test_attack_finds_an_endless_auction_under_monotone():
    found = attack("monotone", "ends")
    result = run(found.scenario, "inline")
    assert (result.status, result.violations, result.kept_open_by) == ("no_convergence", (), ("X",))


def test_attack_finds_a_gain_under_linear_and_an_outcome_that_is_not_vickrey():
    assert "by the truth" in attack("envelope", "no-gain", mechanism="linear").finding
    assert attack("none", "vcg").finding


@pytest.mark.parametrize("market", ["one-good", "substitutes"])
def test_attack_claims_no_proof(market, uce, tmp_path):
    done = uce("attack", "--rule", "envelope", "--property", "vcg", "--market", market, "--tries", 80)
    assert "80 histories" in done.out
    assert "no proof" in done.out
    assert not list(tmp_path.iterdir())


def test_deviate_finds_a_gain_under_linear_and_none_under_uce():
    best = deviate(load("spectrum"), ["A"], "inline", mechanisms=["linear", "uce"], tries=40).best
    assert (best["uce"].gain, best["uce"].misreport) == (0, {})
    assert best["linear"].gain >= 2
    lie = {"kind": "misreport"} | best["linear"].misreport["A"].model_dump(exclude_none=True)
    replayed = run(load("spectrum", {"bidders.A.strategy": lie}), "inline", mechanism="linear")
    assert replayed.bidder("A").payoff == best["linear"].payoff


def test_a_coalition_gains_even_under_vickrey():
    assert deviate(load("spectrum"), ["A", "D"], "inline", mechanisms=["sealed"]).best["sealed"].gain >= 225 - 169
    with pytest.raises(InputError, match="no bidder 'Z'"):
        deviate(load("spectrum"), ["Z"], "inline")


LOG = """round,bidder,price a,price b,price c,quantity a,quantity b,quantity c
1,cycler,1,1,1,1,0,0
2,cycler,1,1,2,0,1,0
3,cycler,2,1,2,0,0,1
1,steady,1,1,1,2,0,0
2,steady,1,1,2,2,0,0
3,steady,2,1,2,0,1,0
1,grower,1,1,1,1,0,0
2,grower,1,1,2,1,0,1
"""


def test_audit(uce, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    done = uce("audit", "log.csv", "--json")
    found = [(v["bidder"], v["round"], v["rule"]) for v in json.loads(done.out)["violations"]]
    assert found == [("cycler", 3, "garp")] + [
        ("grower", 2, rule) for rule in ("monotone", "points", "hybrid", "warp", "garp")
    ]
    assert done.code == 1
    assert uce("audit", "log.csv", "--rule", '{kind="points", requirement=0.5}').code == 0


def test_audit_reads_a_row_per_good(uce, tmp_path):
    rows = ["Round;Bidder;Good;Price;Qty", "1;X;a;1,5;0", "1;X;b;1;1", "2;X;a;5;1", "2;X;b;2;0"]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    assert "could have paid 2.5 less" in " ".join(uce("audit", "log.csv", "--rule", "warp").out.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG + "2,grower,1,1,2,1,0,1\n", "row 10"),
        (LOG.replace("quantity c", "amount c"), "no column 'quantity c'"),
        (LOG.replace("3,steady,2", "3,steady,"), "cell C7"),
        (LOG.replace("round", "turn"), "It could be 'turn' (1, 2, 3)"),
    ],
)
def test_a_bad_log_names_the_place(text, message, uce, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    done = uce("audit", "log.csv")
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize("policy", ["exclude", "retry", "warn"])
def test_rules_that_share_a_run_get_the_figures_that_they_get_alone(policy):
    scenario = Scenario.model_validate(MARKET | {"activity": {"on_violation": policy}})
    chosen = {"strategies": ["drifting", "parking"], "mechanisms": ["uce"], "markets": 2}
    together = stress(scenario, "inline", **chosen).cells
    rules = dict.fromkeys(cell.rule for cell in together)
    alone = [cell for rule in rules for cell in stress(scenario, "inline", rules=[rule], **chosen).cells]
    assert set(together) == set(alone)
    assert len({(cell.strategy, cell.caught, cell.caught_round) for cell in together}) > 3
