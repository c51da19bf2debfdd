"""The benchmark measures what it says. How fast anything is, is not tested."""

import json

import pytest

from scenarios import load
from scenarios.bench import in_process, sheets
from scenarios.bench.measuring import Measurement, python
from scenarios.runs.running import run


def test_a_line_reports_its_ratio(uce):
    (line,) = json.loads(uce("bench", "--only", "supply", "--json").out)["lines"]
    assert (line["work"], line["at_most"]) == ("A supply of 10^9", 1.2)
    assert min(line["measured"], line["base"]) > 0
    assert "Did you mean 'supply'" in uce("bench", "--only", "suply").err


@pytest.mark.parametrize(("measured", "base", "holds"), [(1, 2, False), (2, 2, True), (3, 2, False), (1, 0, False)])
def test_a_ratio_outside_its_target_is_missed(measured, base, holds):
    assert Measurement(work="", baseline="", measured=measured, base=base, at_least=0.7, at_most=1.3).holds is holds


def test_the_baselines_carry_the_auctions_own_bytes():
    scenario = in_process.one_good(3)
    queries, replies = in_process.wire(scenario)
    counts = run(scenario, "inline").communication.by_type
    assert (sum(map(len, queries)), sum(map(len, replies))) == (counts["quote"].bytes, counts["report"].bytes)


def test_a_large_parent_does_not_hide_a_runs_memory():
    ballast = b"x" * 2**27
    assert 0 < in_process.population(200)[1] < len(ballast) / 2**20


def test_the_pandas_script_clears_the_same_tender(tmp_path):
    path, supply = sheets._tender(str(tmp_path), 300, 7)
    result = run(load(path, {"supply": supply}), "inline", mechanism="sealed")
    assert len(result.bidders) == 7
    assert float(result.clearing_prices["units"]) == float(python("-c", sheets._SORT, path, supply))
