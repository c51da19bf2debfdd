"""The auctions that regulators run: the combinatorial clock auction and the ascending clock."""

import json
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from auctioneer.clearing.demand_changes import Holder, process
from protocol.messages import DemandChange
from protocol.price_caps import ClockChoice, PriceCaps
from scenarios import InputError, Scenario, load, report, resume, run, verify
from tests import markets
from tests.auctioneer.test_core import locals_and_globals, singles
from tests.brute import Brute
from tests.markets import inline, payments, payoffs, untimed, with_strategy

A, B, AB = ((0, 1),), ((1, 1),), ((0, 1), (1, 1))


@pytest.mark.parametrize(("total", "holds", "posted"), [(8, 2, 6000), (7, 2, 5500), (6, 3, 5500), (5, 4, 5000)])
def test_the_fcc_table(total, holds, posted):
    holders = {1: Holder(((0, 4),), [DemandChange(0, 5500, 2)], [1]), 2: Holder(((0, total - 4),), [], [1])}
    held, prices = process([5], (5000,), (6000,), holders)
    assert (held[1], prices) == (((0, holds),), (posted,))


def test_a_switch_waits_for_the_rise_that_frees_it():
    """1 cannot leave a until 2 comes in later. Only then has it the eligibility for c."""
    first = Holder(A, [DemandChange(0, 101, 0), DemandChange(2, 101, 1)], [1, 1, 1], points=1)
    second = Holder(B, [DemandChange(0, 108, 1), DemandChange(1, 108, 0)], [1, 1, 1], points=1)
    third = Holder(B, [], [1, 1, 1], points=1)
    assert process([1, 1, 1], (100,) * 3, (110,) * 3, {1: first, 3: third}) == ({1: A, 3: B}, (100, 100, 100))
    held, prices = process([1, 1, 1], (100,) * 3, (110,) * 3, {1: first, 2: second, 3: third})
    assert (held, prices) == ({1: ((2, 1),), 2: A, 3: B}, (101, 108, 100))


@given(markets.one_good(2, 10**9), st.sampled_from([1, 20, 100]), st.sampled_from(["last", "first"]))
def test_with_one_good_the_clock_is_the_uniform_price_auction(data, rise, ties):
    if rise == 1:
        data = markets.revalued(data, lambda value, _: value % 50)
        data["bidders"] = [own | {"values": sorted(own["values"])[::-1]} for own in data["bidders"]]
    values = sorted((value for own in data["bidders"] for value in own["values"]), reverse=True)
    price = max([data["reserve"], *values[data["supply"] : data["supply"] + 1]])
    result = inline(data, mechanism="clock", rise=rise, ties=ties)
    assert result.clearing_prices == {"units": price}
    assert result.welfare == Brute(data).welfare()
    assert all(row.payment == price * row.bundle["units"] for row in result.bidders)


@given(markets.one_good(), st.sampled_from(["last", "first", "random"]), st.booleans(), st.none() | st.integers(1, 3))
@example({"supply": 1, "reserve": 6, "bidders": [{"name": "A", "values": [6]}]}, "last", False, None)
def test_from_the_reserve_the_clock_awards_and_charges_as_linear_does(data, ties, buying, cap):
    if buying:
        data = markets.revalued(data, lambda value, _: 12 - value) | {"side": "buy"}
    clock, linear = (inline(data | {"cap": cap}, mechanism=name, ties=ties, rise=30) for name in ("clock", "linear"))
    assert (clock.rows(), clock.clearing_prices) == (linear.rows(), linear.clearing_prices)


def test_the_clock_cannot_fall_from_a_start_that_is_too_high():
    data = {"supply": 1, "bidders": [{"name": "A", "values": [6]}]}
    assert [inline(data, mechanism=name, start=9).welfare for name in ("clock", "linear")] == [0, 6]


@pytest.mark.parametrize(
    ("ties", "efficiency", "warnings"),
    [("last", 0.924, ("Bidding truthfully, B had to take units of no use.",)), ("first", 1, ())],
)
def test_a_tie_decides_whether_the_clock_leaves_a_bidder_a_useless_unit(ties, efficiency, warnings):
    result = run(load("regional-spectrum", {"auction.ties": ties}), "inline", mechanism="clock")
    assert (round(result.benchmark.efficiency, 3), result.warnings) == (efficiency, warnings)


def test_a_truthful_bidders_loss_is_pointed_out():
    result = run(load("regional", {"seed": 673228719, "auction.rise": 20}), "inline", mechanism="clock")
    (loser,) = (row for row in result.bidders if row.payment > row.value)
    assert f"Bidding truthfully, {loser.name} lost {loser.payment - loser.value}." in result.warnings
    assert result.summary()["honest_losses"] == 1


@pytest.mark.parametrize(
    ("mechanism", "changes"), [("primal-dual", {}), ("cca", {"auction.rise": 20, "auction.supplementary_bids": 20})]
)
def test_the_share_of_all_values_does_not_hide_what_one_bidder_reveals(mechanism, changes):
    result = run(load("cca-gsvm", changes), "inline", mechanism=mechanism)
    # A regional bidder has 56 packages of up to four of its six goods, and the national one 4,095.
    counts = [row.revealed * size for row, size in zip(result.bidders, [56] * 6 + [4095], strict=True)]
    assert counts == pytest.approx([round(count) for count in counts])
    assert sum(counts) / 4431 == pytest.approx(result.revealed)
    assert result.summary()["most_revealed"] == max(counts[:6]) / 56 > 5 * result.revealed


@given(markets.substitutes(2, 300), st.sampled_from(["points", "garp"]), st.sampled_from(["truthful", "single"]))
def test_the_clock_never_flags_the_honest_and_never_undersells_what_was_wanted(data, rule, strategy):
    data = with_strategy(data, 0, strategy) | {"activity": {"rule": rule}}
    result = inline(data, trace=True, mechanism="clock", rise=10)
    assert (result.status, result.violations) == ("cleared", ())
    for good, table in data["goods"].items():
        sold, prices = sum(row.bundle[good] for row in result.bidders), [line.price[good] for line in result.trace]
        assert prices == sorted(prices)
        assert sold == table["supply"] or (sold < table["supply"] and prices[-1] == table["reserve"])


def test_the_upper_limit_lets_a_clock_bidder_ask_for_more_than_it_is_granted():
    data = {
        "goods": {"a": {"supply": 5}, "b": {"supply": 9}},
        "bidders": [
            {"name": "A", "bids": [{"quantity": 5, "values": {"a": 50}}]},
            {
                "name": "X",
                "bids": [{"quantity": 1, "values": {"b": 1}}],
                "strategy": {"kind": "script", "answers": [{"a": 5}, {"b": 6}], "then": "last"},
            },
        ],
    }
    assert inline(data, mechanism="clock").bidder("X").excluded
    result = inline(data | {"activity": {"rule": {"kind": "points", "upper_limit": 1.2}}}, mechanism="clock")
    assert (result.violations, result.bidder("X").bundle) == ((), {"a": 0, "b": 5})


def test_a_procurement_clock_falls_by_a_percentage():
    data = {
        "side": "buy",
        "supply": 1,
        "reserve": 1000,
        "bidders": [{"name": n, "values": [c]} for n, c in (("A", 500), ("B", 700))],
    }
    result = inline(data, trace=True, mechanism="clock", rise=10)
    assert ([line.price["units"] for line in result.trace], payments(result)) == ([1000, 900, 810, 729, 700], [700, 0])


def test_the_relative_and_final_price_caps():
    choices = (ClockChoice(None, (0, 0), AB, 20), ClockChoice(2, (15, 10), B, 14), ClockChoice(1, (30, 14), B, 14))
    caps = PriceCaps((1, 1), choices)
    assert caps.apply({A: 99, AB: 99}) == {A: 30, AB: 29}
    assert caps.apply({A: 99, AB: 99, B: 50}) == {A: 66, AB: 65, B: 50}
    assert PriceCaps((1, 1), choices[2:]).apply({AB: 1}) == {}


@given(markets.packages(1, 40) | locals_and_globals(), st.sampled_from(["warp", "garp", "none"]))
def test_truthful_bids_meet_the_caps_so_a_full_supplementary_round_gives_vickrey(data, rule):
    result = inline(data | {"activity": {"rule": rule}}, mechanism="cca")
    assert result.violations == ()
    Brute(data).assert_vickrey(result)


@settings(max_examples=settings().max_examples // 2)
@given(locals_and_globals(100) | markets.packages(2, 400), st.integers(0, 7), st.sampled_from([3, 20]))
def test_a_lifter_never_changes_its_own_outcome_nor_lowers_a_payment(data, place, rise):
    place %= len(data["bidders"])
    honest, lifted = (
        inline(own, mechanism="cca", rise=rise, supplementary_bids=6)
        for own in (data, with_strategy(data, place, "lifter"))
    )
    assert lifted.violations == ()
    assert (payoffs(lifted)[place], lifted.welfare) == (payoffs(honest)[place], honest.welfare)
    assert all(after <= before for after, before in zip(payoffs(lifted), payoffs(honest), strict=True))


def test_a_lifter_makes_a_rival_pay():
    """The clock stops at 32 for each good, and the lifter bids a tick less."""
    data = singles(("a", 100), ("b", 100), ("ab", 60))
    assert payments(inline(data, mechanism="cca")) == [0, 0, 0]
    assert payments(inline(with_strategy(data, 2, "lifter"), mechanism="cca"))[:2] == [31, 31]


def test_a_bid_over_its_cap_is_lowered(tmp_path):
    (tmp_path / "greedy.py").write_text(
        "from bidders import Strategy\nclass Greedy(Strategy):\n"
        "    def supplement(self, round):\n        return dict.fromkeys(round.bundles, 10**6)\n"
    )
    result = inline(with_strategy(singles(("a", 100), ("a", 10)), 1, f"{tmp_path}/greedy.py:Greedy"), mechanism="cca")
    assert (payments(result), [(found.rule, found.action) for found in result.violations]) == (
        [11, 0],
        [("price-cap", "hold")],
    )


def test_a_clock_bid_at_the_reserve_wins():
    data = singles(("a", 9), ("b", 9)) | {"reserve": 2}
    data["bidders"] = [own | {"strategy": "clock-only"} for own in data["bidders"]]
    assert payments(inline(data, mechanism="cca")) == [2, 2]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("complements", {"auction.mechanism": "cca", "auction.payment": "core"}),
        (
            "cca-gsvm",
            {
                "auction.rise": 20,
                "activity.rule": "hybrid",
                "activity.on_violation": "hold",
                "generator.strategies": {"erratic": 0.15, "lifter": 0.15},
            },
        ),
        (
            "regional-spectrum",
            {"auction.mechanism": "clock", "activity.on_violation": "hold", "bidders.A.strategy": "erratic"},
        ),
        ("spectrum", {"auction.mechanism": "clock", "network.loss": 0.05}),
    ],
)
def test_runs_are_the_same_on_ray_and_verify_resume_and_draw(name, changes, tmp_path, on_ray):
    scenario = load(name, changes)
    result = run(scenario, "inline", out=tmp_path)
    if "network.loss" not in changes:
        assert untimed(run(scenario, on_ray)) == untimed(result)
    assert verify(tmp_path).revenue == result.revenue
    report(tmp_path, tmp_path / "page.html")
    lines = (tmp_path / "transcript.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "transcript.jsonl").write_text("".join(lines[: len(lines) // 2]))
    (tmp_path / "result.json").unlink()
    assert resume(tmp_path, "inline").bidders == result.bidders


def test_no_value_goes_into_the_terms(tmp_path):
    for top in (20, 2000):
        scenario = Scenario.model_validate(singles(("a", top), ("a", 10)) | {"auction": {"mechanism": "cca"}})
        run(scenario, "inline", out=tmp_path / str(top))
    first, second = (
        json.loads((tmp_path / top / "transcript.jsonl").read_text().split("\n")[0]) for top in ("20", "2000")
    )
    assert first["terms"] == second["terms"]


def test_an_insatiable_bidder_ends_in_no_convergence():
    changes = {"auction.mechanism": "clock", "auction.rise": 100, "auction.max_rounds": 300}
    result = run(load("spectrum", changes | {"bidders.A.strategy": {"kind": "staller", "insatiable": True}}), "inline")
    assert (result.status, result.revenue) == ("no_convergence", Decimal(0))


@pytest.mark.parametrize(
    ("name", "changes", "cure"),
    [
        ("spectrum", {"auction.mechanism": "cca"}, "name packages"),
        ("bank-of-england", {"auction.mechanism": "clock"}, "supply for each good"),
        ("spectrum", {"auction.mechanism": "clock", "activity.rule": "hybrid"}, "Use points"),
        ("cca-gsvm", {"activity.rule": "envelope"}, "Use garp"),
        ("cca-gsvm", {"auction.rise": 0}, "auction.rise"),
    ],
)
def test_what_does_not_fit_is_refused(name, changes, cure):
    with pytest.raises(InputError, match=cure):
        load(name, changes)
