"""Package markets, and CATS files."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, Scenario, compare, load, resume, run, verify
from scenarios.runs.setup import set_up
from tests.auctioneer.test_network import headline, links
from tests.auctioneer.test_rules import LATE, with_deviator
from tests.auctioneer.test_vickrey import assert_exact
from tests.brute import Brute
from tests.markets import inline, packages, payments, payoffs, untimed, with_strategy


@pytest.mark.parametrize("auction", [{}, {"quotes": "full"}, {"mechanism": "sealed"}], ids=["delta", "full", "sealed"])
@given(data=packages())
def test_packages_sell_at_vickrey_payments(auction, data):
    assert_exact(data, inline(data, **auction))


@given(packages(), st.sampled_from(["garp", "warp", "envelope"]), links)
def test_no_rule_flags_the_truth_and_no_network_changes_the_outcome(data, rule, link):
    data = data | {"activity": {"rule": rule}}
    result = inline(data | {"network": link})
    assert not result.violations
    assert headline(result) == headline(inline(data))


@given(with_deviator(packages(fewest=2)), st.sampled_from(["none", "garp", "envelope"]))
def test_a_lone_deviator_gains_nothing_and_ruins_no_one(data, rule):
    result = inline(data | {"activity": {"rule": rule}})
    assert result.bidders[0].payoff <= Brute(data).payoff("A")
    assert min(payoffs(result)[1:]) >= 0


@given(packages(fewest=2), st.integers(1, 6))
def test_after_an_exclusion_the_rest_get_the_vickrey_outcome_without_it(data, round):
    code = {"late.py": LATE.format(round=round)}
    result = run(Scenario.model_validate(with_strategy(data, 0, "late.py:Late"), context={"code": code}), "inline")
    Brute(data | {"bidders": data["bidders"][result.bidders[0].excluded :]}).assert_vickrey(result)
    assert result.bidders[0].excluded or round > 1


def test_garp_catches_a_return_to_a_dearer_package():
    script = {
        "kind": "script",
        "answers": [{"a": 1}, {"b": 1}, {"b": 1}, {"b": 1}, {"a": 1}, {"a": 1}, {"b": 1}],
        "then": "cycle",
    }
    result = run(load("no-item-prices", {"bidders.B.strategy": script, "bidders.A.packages.0.value": 30}), "inline")
    assert (result.rule, [found.bidder for found in result.violations], payments(result)) == ("garp", ["B"], [0, 0])
    assert "for 1 a" in result.violations[0].witness


def test_revenue_falls_to_zero_when_a_bidder_joins():
    assert run(load("zero-revenue", {"bidders.C.packages": []}), "inline").revenue == 10
    assert run(load("zero-revenue"), "inline").revenue == 0


def test_losers_win_by_colluding():
    assert payoffs(run(load("collusion", {"bidders.*.strategy": "truthful"}), "inline")) == [4, 0, 0]
    assert payoffs(run(load("collusion"), "inline")) == [0, 3, 3]


@pytest.mark.parametrize("mechanism", ["uce", "sealed"])
def test_a_shill_profits(mechanism):
    (team,) = run(load("shill"), "inline", mechanism=mechanism).teams
    assert (team.payment, team.payoff, team.vcg_payoff) == (4, 4, 0)


def test_packages_on_ray_with_a_transcript(on_ray, tmp_path):
    result = run(load("shill"), on_ray, out=tmp_path)
    assert untimed(result) == untimed(run(load("shill"), "inline"))
    transcript = tmp_path / "transcript.jsonl"
    transcript.write_bytes(transcript.read_bytes()[:5000])
    assert payments(resume(tmp_path, "inline")) == [row.payment for row in verify(tmp_path).bidders] == [0, 2, 2]


@pytest.mark.parametrize("mechanism", ["linear", "parallel", "merged", "clinching"])
def test_other_mechanisms_refuse_packages(mechanism):
    with pytest.raises(InputError, match=r"no such prices need clear the market\. Use one of: uce, primal-dual"):
        load("shill", {"auction.mechanism": mechanism})


def test_sealed_tells_one_tick_in_a_billion():
    """At HiGHS's default gap, either allocation would pass as the best."""
    rows = {
        "A": ("abc", 3 * 10**9),
        "B": ("a", 10**9),
        "C": ("b", 10**9),
        "D": ("c", 10**9 + 1),
        "E": ("ab", 2 * 10**9 - 1),
    }
    bidders = [
        {"name": n, "packages": [{"goods": dict.fromkeys(goods, 1), "value": v}]} for n, (goods, v) in rows.items()
    ]
    data = {"goods": {good: {"supply": 1} for good in "abc"}, "bidders": bidders}
    Brute(data).assert_vickrey(inline(data, mechanism="sealed"))


CATS = """%% A sample in the format of CATS
goods 3
bids 9
dummy 2

0\t5.25\t0\t3\t#
1\t9\t1\t3\t4\t#   % excludes both its neighbours
2\t4.5\t2\t4\t#
3\t3\t0\t2\t#
4\t0.5e1\t1\t#
"""


def test_cats_bids_joined_by_dummies_are_one_bidder_and_may_win_together(tmp_path):
    (tmp_path / "sample.txt").write_text(CATS)
    result = run(load(tmp_path / "sample.txt"), "inline", mechanism="sealed")
    assert [(row.name, row.value, row.payment) for row in result.bidders] == [
        ("bid0", Decimal("9.75"), 3),
        ("bid3", 0, 0),
        ("bid4", 5, Decimal("2.25")),
    ]


def test_primal_dual_takes_over_where_the_bidders_ticks_add_up_to_too_many(tmp_path):
    (tmp_path / "blocks.csv").write_text("supplier,mw,cost\nAsh,60,1800\nBay,50,1600\nCob,45,1575\nDun,40,1700\n")
    changes = {"side": "buy", "goods.mw.supply": 100, "reserve": 100, "bids.columns.packages": ["mw"]}
    scenario = load(tmp_path / "blocks.csv", changes)
    result = run(scenario, "inline", out=tmp_path / "run")
    assert (result.mechanism, result.rounds < 50) == ("primal-dual", True)
    assert "could take over 5,000 rounds" in result.warnings[-1]
    # Ash and Dun save 6,500 against the reserve. Without either, Bay and Cob would save 6,325.
    assert payments(result) == [1975, 0, 0, 1875]
    assert set_up(scenario.changed({"auction.mechanism": "uce"})).terms.mechanism == "uce"
    assert set_up(scenario, edition=1).terms.mechanism == "uce"
    (tmp_path / "run" / "result.json").unlink()
    assert untimed(resume(tmp_path / "run", "inline")) == untimed(result)


@given(packages(2, 30))
def test_the_package_auction_takes_at_most_a_round_for_each_tick_of_each_bidders_best_gain(data):
    def gain(package):
        return package["value"] - sum(data["goods"][good]["reserve"] * k for good, k in package["goods"].items())

    assert inline(data).rounds <= 1 + sum(max(0, *map(gain, own["packages"])) for own in data["bidders"])


def test_too_many_ticks_name_sealed_and_a_coarser_tick(tmp_path):
    (tmp_path / "fine.txt").write_text(CATS.replace("5.25", "5.2501"))
    with pytest.raises(InputError, match=r"--mechanism sealed, or a coarser tick: --set auction.tick=0.01"):
        run(load(tmp_path / "fine.txt"), "inline", mechanism="uce")
    assert list(compare(load(tmp_path / "fine.txt"), "inline").refused) == ["uce"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("3\t3\t0\t2\t#", "3\t3\t0\t2"), ("3\t3\t0", "3\tx\t0"), ("3\t3\t0\t2", "3\t3\t4"), ("3\t3\t0", "2\t3\t0")],
)
def test_a_bad_cats_line_is_named(old, new, tmp_path):
    (tmp_path / "bad.txt").write_text(CATS.replace(old, new))
    with pytest.raises(InputError, match=r"bad\.txt, line 9: "):
        load(tmp_path / "bad.txt")
