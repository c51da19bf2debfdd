"""Users' own mechanisms."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import (
    InputError,
    Scenario,
    VerificationError,
    attack,
    compare,
    load,
    report,
    resume,
    run,
    stress,
    sweep,
    verify,
)
from tests.brute import Brute
from tests.markets import any_market, inline, one_good, payments, untimed

ALGORITHM_1 = "algorithm1.py:Algorithm1"

MINE = """
from auctioneer import Closing, Mechanism


class Fee(Mechanism):
    based_on = "uce"
    fee: int = 3

    def pay(self, closing):
        return {n: paid + self.fee for n, paid in closing.payments.items() if closing.bundles[n]}


class English(Mechanism):
    def prepare(self):
        self.price = list(self.start)

    def quote(self, bidder):
        return [(self.price, 0)]

    def advance(self, demand):
        won = {n: [(b.goods[0], b.quantity) for b in piece if not b.optional] for n, (piece,) in demand.items()}
        wanted = [sum(k for own in won.values() for g, k in own if g == good) for good in range(len(self.price))]
        over = [good for good, units in enumerate(wanted) if units > self.market.supply[good]]
        for good in over:
            self.price[good] += 1
        if not over:
            return Closing(won, {n: self.market.charge(own, self.price) for n, own in won.items()})
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_the_printed_algorithm_charges_243_and_168(uce):
    found = json.loads(uce("run", "spectrum", "--mechanism", ALGORITHM_1, "--runtime", "inline", "--json").out)
    assert [row["payment"] for row in found["bidders"]] == ["243", "0", "168", "0", "0"]
    assert (found["guarantee"], found["benchmark"]["payoff_gap"]) == ("none", "18")
    assert payments(run(load("worked-example"), "inline", mechanism=ALGORITHM_1)) == [5, 4, 4]


def printed_algorithm(brute, supply, rounds):
    """The prices of each round, with demand sets taken from the envelope by listing every size."""
    names = list(brute.values)
    p, alpha = dict.fromkeys([None, *names], 0), {(i, j): 0 for i in names for j in [None, *names] if j != i}
    for _ in range(rounds):
        yield [[p[j] for j in p if j != i] for i in names], [[alpha[i, j] for j in p if j != i] for i in names]
        sets = {}
        for i, values in brute.values.items():
            gains = {k: v - min(k * p[j] + alpha[i, j] for j in p if j != i) for (k,), v in values.items()}
            sets[i] = [k for k, gain in gains.items() if gain == max(gains.values())]
        unbalanced = [
            (j, step, pick)
            for j in p
            for step, pick in ((1, min), (-1, max))
            if step * sum(pick(sets[i]) for i in names if i != j) > step * supply
        ]
        if not unbalanced:
            return
        j, step, pick = unbalanced[0]
        p[j] += step
        alpha = {(i, other): offset + step * pick(sets[i]) * (other != j) for (i, other), offset in alpha.items()}


@given(one_good(fewest=2))
def test_the_example_quotes_what_the_printed_algorithm_does(tmp_path_factory, data):
    data, folder, rounds = data | {"reserve": 0}, tmp_path_factory.mktemp("run"), 30
    expected = list(printed_algorithm(Brute(data), data["supply"], rounds))
    scenario = Scenario.model_validate(data | {"auction": {"mechanism": ALGORITHM_1, "max_rounds": rounds}})
    try:
        run(scenario, "inline", out=folder)
    except InputError as error:
        assert "stuck" in str(error)
        return
    entries = map(json.loads, (folder / "transcript.jsonl").read_text().splitlines())
    quotes = [entry["message"] for entry in entries if entry["event"] == "query"]
    assert [[p for (p,) in quote["prices"]] for quote in quotes] == [row for prices, _ in expected for row in prices]
    assert [quote["offsets"] for quote in quotes] == [row for _, offsets in expected for row in offsets]


@given(any_market(), st.sampled_from([(0, "sealed"), (100, "pay-as-bid")]))
def test_a_payment_rule_joins_any_market(data, case):
    percent, same = case
    blend = inline(data, mechanism="payment_rules.py:Blend", settings={"percent": percent})
    assert payments(blend) == payments(inline(data, mechanism=same))


@pytest.mark.parametrize(
    ("name", "mechanism", "paid"),
    [("spectrum", "mine.py:Fee", [228, 0, 163, 0, 0]), ("spectrum", "mine.py:English", [255, 0, 170, 0, 0])],
)
def test_it_runs_on_ray_and_its_stored_run_needs_no_other_file(name, mechanism, paid, mine, on_ray):
    result = run(load(name), on_ray, mechanism=mechanism, out="run")
    assert payments(result) == paid
    assert untimed(result) | {"mechanism": mechanism} == untimed(run(load(name), "inline", mechanism=mechanism))
    mine.unlink()
    transcript = Path("run/transcript.jsonl")
    whole = transcript.read_bytes()
    for cut in (len(whole) // 2, len(whole) - 300):
        transcript.write_bytes(whole[:cut])
        with pytest.raises(VerificationError, match="line"):
            verify("run")
        assert payments(resume("run", "inline")) == payments(verify("run")) == paid
    assert payments(verify("run", run_code=True)) == paid
    report("run", "page.html")
    assert mechanism in Path("page.html").read_text()


@pytest.mark.parametrize("name", ["Fee", "English"])
def test_verify_runs_the_file_only_when_asked(name, mine, uce):
    mine.write_text(MINE + "\nopen('ran', 'w').close()\n" + f"# {name}\n")
    assert (
        uce("run", "worked-example", "--mechanism", f"mine.py:{name}", "--runtime", "inline", "--out", "run").code == 0
    )
    from protocol import plugins

    plugins._run_file.cache_clear()
    Path("ran").unlink()
    assert "taken from the transcript" in uce("verify", "run").out
    assert not Path("ran").exists()
    assert "taken from the transcript" not in uce("verify", "run", "--run-code").out
    assert Path("ran").exists()


def test_every_study_takes_it(mine, on_ray):
    both = ["uce", "mine.py:Fee"]
    assert [row["revenue"] for row in compare(load("spectrum"), "inline", mechanisms=both).rows()] == [385, 391]
    rows = sweep(load("spectrum"), {"auction.mechanism": both[1:], "auction.settings.fee": [0, 10]}, on_ray).rows()
    assert [row["revenue"] for row in rows] == [385, 405]
    matrix = stress(None, on_ray, strategies=["truthful"], mechanisms=["mine.py:English"], markets=2)
    assert {cell.rule: cell.caught.mean for cell in matrix.cells if cell.rule in ("garp", "envelope")} == {"garp": 0}
    assert "pays 3 for a bundle worth" in attack("envelope", "no-loss", mechanism="mine.py:Fee", tries=50).finding


def test_an_excluded_bidder_leaves_the_list(mine):
    result = run(
        load("spectrum", {"bidders.A.strategy": {"kind": "erratic", "rate": 1}}), "inline", mechanism="mine.py:English"
    )
    without = run(load("spectrum", {"bidders.A.values": []}), "inline", mechanism="linear")
    assert (result.bidders[0].excluded, payments(result)) == (True, payments(without))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("Fee", "paid + self.fee", "paid / 2", "is not a whole number of ticks"),
        ("Fee", "{n: paid", "{str(n): paid", "'.' is not the number of a bidder"),
        ("Fee", "self.fee for", "self.free for", r"mine.py, line 10, in .*AttributeError"),
        ("Fee", "def pay(", "def payments(", "nothing would call Fee.payments"),
        ("Fee", '"uce"', '"seald"', "Did you mean 'sealed'"),
        ("Fee", 'based_on = "uce"', "pass", "does not say how its auction runs"),
        ("English", "if not over:", "if over:", "allocated more than the supply"),
        ("English", "[(self.price, 0)]", "[((1, 2), 0)]", "a tuple of length 1"),
        ("English", "Closing(won,", "Closing({1: [(3, 1)]},", "is not a bundle"),
    ],
)
def test_a_mistake_is_reported_at_the_users_file(name, old, new, message, mine):
    mine.write_text(MINE.replace(old, new))
    with pytest.raises(InputError, match=message):
        run(load("spectrum"), "inline", mechanism=f"mine.py:{name}")


def test_what_it_cannot_run_is_refused(mine):
    with pytest.raises(InputError, match="quotes prices per unit"):
        load("shill", {"auction.mechanism": "mine.py:English"})
    with pytest.raises(InputError, match="Did you mean 'fee'"):
        load("shill", {"auction.mechanism": "mine.py:Fee", "auction.settings.fees": 1})


def test_the_printed_algorithm_goes_on_after_an_exclusion():
    changes = {"auction.mechanism": "algorithm1.py:Algorithm1"}
    scenario = load("spectrum", changes | {"bidders.D.strategy": {"kind": "script", "answers": [0, 3]}})
    without = load("spectrum", changes | {"bidders.D.values": []})
    result = run(scenario, "inline")
    assert result.bidder("D").excluded
    assert [row.bundle for row in result.bidders] == [row.bundle for row in run(without, "inline").bidders]
