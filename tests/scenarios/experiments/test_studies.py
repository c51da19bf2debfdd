"""Sweeps as studies: intervals, paired differences, figures, and growing a grid."""

import csv

import pytest
from scipy import stats

from scenarios import InputError, figures, load, sweep
from scenarios.inputs.text import InputWarning

INLINE = ("--runtime", "inline")
TICKS_DIFFER = "Defaults that differ: auction.tick is 1 under reserve 0, 0.1 under reserve 1.5"


@pytest.fixture(scope="module")
def study():
    vary = {"auction.mechanism": ["uce", "linear", "merged"], "generator.bidders": [2, 4]}
    with pytest.warns(InputWarning, match="Defaults that differ: supply is 2 under bidders 2, 4 under bidders 4"):
        return sweep(load("one-good", {"generator.max_value": 20}), vary, "inline", seeds=6)


def test_intervals_and_paired_differences_are_students(study):
    table, means = study.to_pandas(), study.means()
    base, own = (table[table.point == point].revenue.to_numpy() for point in (1, 3))
    interval = stats.ttest_1samp(own, 0).confidence_interval()
    assert (means[3]["revenue_low"], means[3]["revenue_high"]) == pytest.approx(interval)
    paired = stats.ttest_rel(own, base).confidence_interval()
    assert (means[3]["revenue_difference_low"], means[3]["revenue_difference_high"]) == pytest.approx(paired)
    assert (means[3]["against"], "against" in means[1]) == ("uce", False)
    assert "Differences from uce" in str(study)


def test_the_user_chooses_the_figure(study):
    drawn = figures(study, measures=["queries", "efficiency", "revenue"], log="xy")
    labels = [(axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) for axes in drawn["curves"].axes]
    assert labels == [("Bidders", "Queries", "log"), ("Bidders", "Revenue", "log")]
    widths = [line.get_linewidth() for line in drawn["curves"].axes[0].lines]
    assert widths == sorted(set(widths), reverse=True)
    assert figures(study, across="auction.mechanism")["curves"].axes[0].get_xlabel() == "Mechanism"
    with pytest.raises(InputError, match="Did you mean 'queries'"):
        figures(study, measures="querys")


def test_efficiency_stops_at_the_whole():
    with (
        pytest.warns(InputWarning, match="A bidder was excluded in 1 of 6 runs"),
        pytest.warns(InputWarning, match="in 1 run: B was excluded"),
    ):
        study = sweep(load("two-bidders"), {"bidders.*.strategy": ["truthful", "erratic"]}, "inline", seeds=3)
    assert max(row["efficiency_high"] for row in study.means()) == 1
    assert figures(study, measures="efficiency")["curves"].axes[0].get_ylim()[1] <= 100


def test_invalid_points_are_named_first_and_strict_fails(uce, tmp_path):
    words = ("sweep", "worked-example", "--vary", "supply=2,0", "--csv", "means.csv", "--overwrite", *INLINE)
    done = uce(*words)
    assert (done.code, uce(*words, "--strict").code) == (0, 1)
    assert done.err.startswith("warning: the point supply=0 will fail")
    rows = list(csv.DictReader((tmp_path / "means.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["cleared"], row["revenue"]) for row in rows] == [("1", "12.0"), ("0", "")]


def test_a_new_value_extends_a_sweep_and_reruns_nothing(tmp_path, monkeypatch):
    from scenarios.experiments import sweep as module

    scenario, file, ran = load("worked-example"), tmp_path / "grid.csv", []
    with pytest.warns(InputWarning, match=TICKS_DIFFER):
        sweep(scenario, {"supply": [2, 4], "reserve": [0, 1.5]}, "inline", out=file)
    grown = {"supply": [1, 4, 2], "reserve": [0, 1.5]}
    with pytest.warns(InputWarning, match=TICKS_DIFFER):
        whole = sweep(scenario, grown, "inline", out=tmp_path / "whole.csv")
    monkeypatch.setattr(
        module, "run", lambda own, runtime, real=module.run: ran.append(own.supply) or real(own, runtime)
    )
    with pytest.warns(InputWarning, match=TICKS_DIFFER):
        assert sweep(scenario, grown, "inline", out=file).runs == whole.runs
    assert (ran, file.read_bytes()) == ([1, 1], (tmp_path / "whole.csv").read_bytes())
    for other, vary in ((scenario, grown | {"supply": [1, 2]}), (scenario.changed({"cap": 2}), grown)):
        with pytest.raises(InputError, match="holds another sweep"):
            sweep(other, vary, "inline", out=file)


def test_a_sweep_passes_on_its_runs_warnings():
    with (
        pytest.warns(InputWarning, match="in 2 runs: The tick 5 is coarser"),
        pytest.warns(InputWarning, match="The tick is coarser than some values in 2 of 4 runs"),
        pytest.warns(InputWarning, match="Every seed gave the same figures"),
    ):
        sweep(load("worked-example"), {"auction.tick": [1, 5]}, "inline", seeds=2)
