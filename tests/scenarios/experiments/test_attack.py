"""What `attack` finds depends on its seed and on this project alone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios import attack, run
from scenarios.experiments.histories import Draws, History, shrunk


def test_a_seed_gives_one_find_without_hypothesis_and_leaves_nothing_behind(tmp_path):
    """The stream of `Random.random` is the same in every version of Python, so these figures are too."""
    code = (
        "import sys; sys.modules['hypothesis'] = None; from scenarios import attack; found = attack('none', 'no-loss')"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONHASHSEED": "random"}
    command = [sys.executable, "-c", f"{code}; print(found.tried, found.finding)"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("78 A bids truthfully, and pays 2 for a bundle worth 1.\n", "")
    assert not list(tmp_path.iterdir())


def test_a_find_is_as_small_as_any_can_be():
    scenario = attack("none", "no-loss", seed=0).scenario
    rival, attacker = scenario.data()["bidders"]
    assert (list(rival["values"]), list(attacker["values"]), len(attacker["strategy"]["answers"])) == ([1], [1], 1)
    assert run(scenario, "inline").bidder("A").payoff < 0


@pytest.mark.parametrize("one_good", [True, False])
def test_the_histories_differ_and_never_ask_for_more_than_the_supply(one_good):
    tables = [history.tables() for history in Draws(1, one_good, scripted=True).distinct(300)]
    assert len(set(map(str, tables))) == 300
    assert tables != [history.tables() for history in Draws(2, one_good, scripted=True).distinct(300)]
    for market in tables:
        for answer in market["bidders"][-1]["strategy"].get("answers", ()):
            if one_good:
                assert max(answer if isinstance(answer, list) else [answer]) <= market["supply"]
            for good, own in market.get("goods", {}).items():
                asked = answer[good] if isinstance(answer, dict) else sum(good in block["goods"] for block in answer)
                assert asked <= own["supply"]


def test_shrinking_takes_two_steps_at_once_where_one_is_no_use():
    """The script must be as long as the rival's best value, so neither can shrink alone."""
    unit = (((0,), False),)
    large = History((3,), (((5,), (2,)), ((4,),), ((6,),)), (), (unit,) * 5, "cycle", True)
    small = shrunk(large, lambda own: len(own.answers) == max(own.values[0])[0] >= 2, [])
    assert small == History((1,), (((2,),), ((1,),)), (), ((), ()))


def test_a_mechanism_that_takes_no_script_is_tried_with_false_values():
    found = attack("none", "no-gain", mechanism="primal-dual", tries=30)
    assert (found.tried, found.finding) == (30, None)
    assert found.tables()[0].rows[-1][1].endswith("steady bids by false values only.")


def test_a_gain_over_a_truth_that_the_rule_excludes_says_so():
    found = attack("points", "no-gain", exhaustive=True, size=(2, 2, 2))
    assert found.finding == "X makes 1, against 0 by the truth, for which the rule excludes it."
    assert run(found.scenario.with_strategies({}, others="truthful"), "inline").bidder("X").excluded
