"""How a result reads: in its table, on its page and in its figure."""

from pathlib import Path

import pytest

from scenarios import figures, report
from scenarios.experiments.estimates import Estimate
from scenarios.learning.equilibrium import Checks, Equilibria
from scenarios.reports.opening import read_result

STORED = Path(__file__).parents[2] / "stored" / "1" / "equilibrium.json"


def estimate(mean, low, high):
    return Estimate(mean=mean, low=low, high=high)


def result(**changes):
    checks = Checks(regret=0, drift=0, payment_gap=estimate(0, 0, 0))
    return read_result(STORED).model_copy(update={"checks": checks, "rule": "envelope"} | changes)


def legend(shown):
    return [text.get_text() for text in figures(shown)["bids"].legends[0].get_texts()]


@pytest.mark.parametrize(
    ("name", "found", "text"),
    [
        ("regret", (0, 0, 0), "0"),
        ("regret", (1.234e-15, 0, 2.01e-15), "0.0000000000000012 [0, 0.0000000000000021]"),
        ("regret", (1234, 1199, 1301), "1,200 [1,100, 1,400]"),
        ("revenue", (20.02, 19.939, 20.101), "20.020 \u00b1 0.081"),
        ("revenue", (0.002, 0, 0.0059), "0.002 [0, 0.006]"),
        ("efficiency", (0.99999, 0.999988, 0.999992), "99.99900 \u00b1 0.00020"),
        ("efficiency", (0.99999, 0.99996, 1), "99.9990 [99.9960, 100]"),
        ("efficiency", (1, 1, 1), "100"),
    ],
)
def test_no_end_is_impossible_and_only_0_reads_as_0(name, found, text):
    (row,) = result(**{name: estimate(*found)}).tables()[0].rows
    assert row[1 + ["revenue", "efficiency", "regret"].index(name)] == text


def test_what_has_not_converged_and_defaults_that_differ_are_named_everywhere(tmp_path):
    both = [result(converged=False), result(mechanism="primal-dual", rule="margins")]
    shown = Equilibria(equilibria={own.mechanism: own for own in both})
    report(shown, tmp_path / "page.html")
    rules = "activity.rule differs: envelope under pay-as-bid, margins under primal-dual"
    for text in (" ".join(str(shown).split()), (tmp_path / "page.html").read_text()):
        assert ("Not converged: pay-as-bid." in text, rules in text) == (True, True)
    assert legend(shown) == ["the truth", "pay-as-bid (not converged)", "primal-dual"]
    assert rules in " ".join(figures(shown)["bids"].get_supxlabel().split())


def test_a_result_of_an_earlier_version_opens_but_is_not_called_converged():
    old = read_result(STORED)
    assert (round(old.revenue.mean, 2), old.tables()[0].rows[0][-1]) == (97.95, "unchecked")
    assert ("Learn it again" in old.cautions()[0], legend(old)[1]) == (True, "pay-as-bid (unchecked)")
