"""The general auction, under every embedding."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.asking import bundles
from auctioneer.embeddings import NAMES
from auctioneer.mechanisms.primal_dual import search
from scenarios import InputError, Scenario, VerificationError, compare, load, lp, report, resume, run, verify
from tests.auctioneer.test_exact import crowded_packages, near_ties
from tests.auctioneer.test_vickrey import assert_exact, demand_set
from tests.brute import Brute
from tests.markets import any_market, packages, payments, payoffs, untimed, with_strategy
from tests.scenarios.model.test_tenders import bought

few = settings(max_examples=settings().max_examples // 3)

CODE = {
    "own.py": """
from bidders import Strategy


def halves(bidder, bundle):
    return {"size": sum(bundle.values()) / 2, "any": int(any(bundle.values()))}


class Quitter(Strategy):
    def rank(self, line, quote):
        return super().rank(line, quote)._replace(**{"complete": -9} if quote.round > 2 else {})


class Fickle(Strategy):
    def rank(self, line, quote):
        return self.valuation.revalued(lambda value: value * quote.round).rank(line)
"""
}
EMBEDDINGS = (*NAMES, "own.py:halves")


def general(data, embedding="linear", **auction):
    chosen = data | {"auction": {"mechanism": "primal-dual", "embedding": embedding} | auction}
    return run(Scenario.model_validate(chosen, context={"code": CODE}), "inline", trace=True)


@pytest.mark.parametrize("embedding", EMBEDDINGS)
@few
@given(data=any_market(top=5) | near_ties(packages(top=3)), buying=st.booleans())
def test_it_is_exact_at_prices_that_are_competitive_in_every_economy(embedding, data, buying):
    result = general(bought(data, 7) if buying and isinstance(data.get("reserve"), int) else data, embedding)
    data = result._record[0].scenario.data()
    assert_exact(data, result)
    brute, (setup, record) = Brute(data), result._record
    tick, price_of = Fraction(setup.terms.market.tick), record.outcome.settlement.price_of
    prices = {
        name: {x: brute.cost(x) + tick * price_of(n, tuple((g, k) for g, k in enumerate(x) if k)) for x in values}
        for n, (name, values) in enumerate(brute.values.items(), 1)
    }
    for without in (None, *brute.values):
        members = [name for name in brute.values if name != without]
        demanded = [{x: prices[name][x] for x in demand_set(brute.values[name], prices[name])} for name in members]
        assert brute.best(demanded) == brute.best([prices[name] for name in members])


@few
@given(near_ties(crowded_packages()), st.sampled_from([1, 2, 500]))
def test_it_is_exact_on_crowded_markets_however_short_the_lists(data, most):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bundles, "MOST_NEW", most)
        assert_exact(data, general(data))


@pytest.mark.parametrize("embedding", EMBEDDINGS)
@few
@given(data=packages(top=10**6) | any_market(top=1000))
def test_the_gap_is_that_of_the_linear_program_up_to_rounding(embedding, data, tmp_path_factory):
    """Rounding moves each price by half a tick at most, and U by that for each unit that a party could take."""
    result = general(data, embedding)
    (file := tmp_path_factory.mktemp("own") / "own.py").write_text(CODE["own.py"])
    program = lp(Scenario.model_validate(data), embedding.replace("own.py", str(file)))
    relaxed = {row.without: row.relaxed - row.welfare for row in program.economies}
    units = sum(max(map(sum, values)) + 2 for values in Brute(data).values.values())
    for row in result.gaps:
        assert 0 <= Fraction(row.gap) - relaxed[row.without] <= units + sum(Brute(data).supply)


@few
@given(any_market(fewest=2, top=4), st.sampled_from(["first", "last", "random"]))
def test_package_ties_go_as_under_sealed(data, ties):
    ours = general(data, ties=ties)
    sealed = run(Scenario.model_validate(data | {"auction": {"mechanism": "sealed", "ties": ties}}), "inline")
    assert payoffs(ours) == payoffs(sealed)
    if "packages" in data["bidders"][0]:
        assert ([row.bundle for row in ours.bidders], ours.tie) == ([row.bundle for row in sealed.bidders], sealed.tie)


@few
@given(any_market(fewest=2, top=30), st.sampled_from(EMBEDDINGS), st.sampled_from(["Quitter", "Fickle"]))
def test_after_an_exclusion_the_rest_get_the_vickrey_outcome(data, embedding, strategy):
    result = general(with_strategy(data, 0, f"own.py:{strategy}"), embedding)
    if result.bidders[0].excluded:
        Brute(data | {"bidders": data["bidders"][1:]}).assert_vickrey(result)
    assert min(payoffs(result)[1:]) >= 0


@few
@given(
    any_market(fewest=2, top=30),
    st.sampled_from([{"kind": "erratic", "rate": 0.4}, {"kind": "drifting", "step": 4}, "shading", "spite", "shill"]),
    st.sampled_from(["exclude", "retry", "warn"]),
)
def test_a_deviator_that_passes_the_rule_gains_nothing_and_ruins_no_one(data, strategy, policy):
    result = general(with_strategy(data, 0, strategy) | {"activity": {"on_violation": policy}})
    assert result.status == "cleared"
    assert {found.bidder for found in result.violations} <= {"A"}
    if result.guarantee == "holds" and strategy != "shill":
        assert result.bidders[0].payoff <= Brute(data).payoff("A")
        assert min(payoffs(result)[1:]) >= 0


@few
@given(any_market(), st.sampled_from(["warp", "garp"]), st.sampled_from(NAMES))
def test_revealed_preference_never_flags_the_truth(data, rule, embedding):
    assert_exact(data, general(data | {"activity": {"rule": rule}}, embedding))


def test_the_rule_names_the_contradiction():
    (found,) = general(with_strategy(load("spectrum").data(), 3, "own.py:Fickle")).violations
    assert (found.bidder, found.rule) == ("D", "margins")
    assert "margin" in found.witness


@pytest.mark.parametrize("embedding", ["linear", "nonlinear", "own.py:halves"])
def test_it_runs_on_ray_and_verifies_and_resumes_whatever_the_solver(embedding, on_ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(CODE["own.py"])
    changes = {"auction.mechanism": "primal-dual", "auction.embedding": embedding, "auction.tick": "0.01"}
    scenario = load("no-item-prices", changes | {"network": {"loss": 0.1, "latency": 0.001, "duplication": 0.1}})
    result = run(scenario, on_ray, out="run")
    assert untimed(result) == untimed(run(scenario, "inline", out="inline"))
    report("run", "page.html")
    assert "How the gaps close" in Path("page.html").read_text()
    monkeypatch.setattr(search, "propose", lambda *_: None)
    assert payments(verify("run")) == payments(verify("run", run_code=True)) == payments(result) == [2, 0]
    lines = Path("run/transcript.jsonl").read_bytes().splitlines(keepends=True)
    for cut in range(0, len(lines), 7):
        Path("run/transcript.jsonl").write_bytes(b"".join(lines[:cut]))
        with pytest.raises(VerificationError):
            verify("run")
        assert payments(resume("run", "inline")) == payments(verify("run")) == [2, 0]


def test_the_result_says_whether_the_prices_cleared(uce):
    words = ["run", "no-item-prices", "--mechanism", "primal-dual", "--runtime", "inline", "--set", "auction.tick=0.1"]
    assert json.loads(uce(*words, "--json").out)["gaps"][0] == {
        "without": None,
        "gap": "0.5",
        "prices": {"a": "1.5", "b": "1.5"},
    }
    assert "main 0.5. No linear prices in whole ticks were found to clear there" in uce(*words, "--trace").out
    assert "none: nonlinear prices cleared every economy" in uce(*words, "--set", "auction.embedding=nonlinear").out


def test_it_stands_in_where_no_mechanism_is_named_and_uce_would_refuse():
    fine = load("no-item-prices", {"auction.tick": "0.0001"})
    result = run(fine, "inline")
    assert (result.mechanism, payments(result)) == ("primal-dual", [2, 0])
    assert "So primal-dual was run" in result.warnings[0]
    with pytest.raises(InputError, match="--mechanism primal-dual"):
        run(fine, "inline", mechanism="uce")
    assert "primal-dual takes far fewer rounds" in run(fine.changed({"auction.tick": "0.01"}), "inline").warnings[0]
    assert "primal-dual" in compare(fine, "inline").results


def test_hundreds_of_bidders_open_only_the_winners_economies():
    bidders = [{"name": f"B{k}", "packages": [{"goods": {"ab"[k % 2]: 1}, "value": 1000 + k}]} for k in range(300)]
    result = general({"goods": {good: {"supply": 1} for good in "ab"}, "bidders": bidders})
    assert [(row.without, row.gap) for row in result.gaps] == [(None, 0), ("B298", 0), ("B299", 0)]
    assert result.revenue == 1296 + 1297
    assert len({line.without for line in result.trace}) <= 12


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("bank-of-england", {}, "every bundle must be listed, and A may have over 100,000"),
        ("regional-spectrum", {"auction.embedding": "nonlinear"}, "the limit is .*Use auction.embedding = linear"),
        ("shill", {"auction.embedding": "lineal"}, "Did you mean 'linear'"),
        ("shill", {"activity.rule": "envelope"}, "Use margins"),
        ("shill", {"bidders.A.strategy": "cycler"}, "overrides misreport or rank"),
        ("spectrum", {"auction.ties": "pro-rata"}, "cannot be shared"),
    ],
)
def test_what_it_cannot_run_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        run(load(name, changes | {"auction.mechanism": "primal-dual"}), "inline")
