"""The Python calls, with the arguments that people reach for."""

import numpy as np
import pytest

from bidders import Strategy
from scenarios import InputError, Scenario, compare, deviate, formulate, load, lp, run, stress, sweep
from scenarios.experiments.estimates import mean
from scenarios.tables.layout import percent
from tests.markets import payments


def test_numpy_values_are_numbers():
    bidders = [{"name": "A", "values": np.array([10, 7])}, {"name": "B", "values": [np.float64(8.5), np.int64(1)]}]
    scenario = Scenario.model_validate({"supply": np.int64(2), "bidders": bidders})
    assert payments(run(scenario, "inline")) == [1, 7]
    assert payments(run(scenario.changed({"bidders.A.values": np.array([10, 9])}), "inline")) == [9.5, 0]


def test_a_factor_may_be_any_float():
    bidders = [{"name": "A", "values": [100]}, {"name": "B", "values": [50], "strategy": "shading"}]
    scenario = Scenario.model_validate({"supply": 1, "bidders": bidders})
    rows = sweep(scenario, {"bidders.B.strategy.factor": np.linspace(0.5, 1, 4)}, "inline").rows()
    assert [row["revenue"] for row in rows] == [25, 33, 41, 50]


@pytest.mark.parametrize("call", [run, compare, sweep, stress, lp, formulate, lambda name: deviate(name, "A")])
def test_a_name_in_place_of_a_scenario_points_to_load(call):
    with pytest.raises(InputError, match=r"load\(name_or_path\)"):
        call("spectrum")


def test_a_class_in_place_of_its_file_is_explained():
    with pytest.raises(InputError, match=r"file\.py:Strategy"):
        load("spectrum", {"bidders.A.strategy": Strategy})


def test_one_name_is_a_list_of_one():
    assert list(compare(load("worked-example"), "inline", mechanisms="sealed").results) == ["sealed"]


def test_printing_a_result_shows_what_the_command_does(uce, monkeypatch):
    shown = uce("run", "worked-example", "--runtime", "inline").out
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert f"{run(load('worked-example'), 'inline')}\n" == shown


def test_a_package_that_cannot_be_had_is_pointed_out():
    scenario = load("no-item-prices", {"bidders.A.packages": [{"goods": {"a": 2}, "value": 9}]})
    assert run(scenario, "inline").warnings[0].startswith("A lists a package that is larger than the supply")


def test_rounding_claims_nothing_impossible():
    assert [percent(share) for share in (2 / 3, 0.9991, 0.99999, 1)] == ["66.7%", "99.9%", ">99.9%", "100%"]
    assert mean([2e17 + 10] * 2).text() == "about 200,000,000,000,000,000"
    assert mean([-999_999_999_999_999] * 2).text() == "-999,999,999,999,999"
    assert mean([1, 30], least=1).low == 1


def test_the_version_is_printed(uce):
    assert uce("--version").out.startswith("uce-auction 0.")
