"""Copies of an environment, as libraries make them to train on several at once."""

import pickle
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pytest

from scenarios import Scenario, gymnasium_env, load, parallel_env

REGIONS = {"generator": {"kind": "regional", "bidders": 3, "goods": 2, "bids": 2, "max_value": 12}}
COPIERS = pytest.mark.parametrize(
    "copied", [deepcopy, lambda own: pickle.loads(pickle.dumps(own))], ids=["deep", "pickle"]
)


def steps(auction, count):
    """All that comes back over so many steps, through resets too."""
    seen = []
    for k in range(count):
        views, *rest = auction.step(dict.fromkeys("AB", 5 - k % 4)) if auction.agents else auction.reset()
        seen.append(([part.tolist() for view in views.values() for part in view.values()], rest))
    return seen


@COPIERS
@pytest.mark.parametrize("mechanism", ["uce", "merged", "clock"])
def test_a_copy_goes_on_as_the_original_does_and_leaves_it_alone(copied, mechanism):
    scenario = Scenario.model_validate(REGIONS | {"auction": {"max_rounds": 6, "rise": 90}})
    auction = parallel_env(scenario, ["A", "B"], mechanism=mechanism)
    early = copied(auction)
    early.reset(seed=3), auction.reset(seed=3)
    assert steps(early, 3) == steps(auction, 3)
    for count in (1, 2, 12):
        copy = copied(auction)
        assert steps(copy, count) == steps(auction, count)


@COPIERS
def test_unseeded_copies_draw_markets_of_their_own(copied):
    auction = gymnasium_env(load("two-bidders", {"generator.places": 6, "auction.max_rounds": 5}))
    copies = [gymnasium_env(load("two-bidders", {"generator.places": 6})), copied(auction), copied(auction)]
    auction.reset()
    copies += [copied(auction), auction]
    assert len({own.reset()[0]["observation"].tobytes() for own in copies}) == 5
    assert len({own.reset(seed=1)[0]["observation"].tobytes() for own in copies}) == 1
    assert len({own.reset()[0]["observation"].tobytes() for own in copies}) == 1


def test_a_copy_takes_a_users_strategy_to_another_process():
    code = "from bidders import Strategy\nclass Low(Strategy):\n    def misreport(self):\n"
    code += "        return self.valuation.revalued(lambda value: value - 3)\n"
    bidders = [{"name": "A", "values": [9]}, {"name": "B", "values": [5], "strategy": "low.py:Low"}]
    auction = gymnasium_env(
        Scenario.model_validate({"supply": 1, "bidders": bidders}, context={"code": {"low.py": code}})
    )
    auction.reset()
    auction.step(np.int64(1))
    script = "import pickle, sys\nauction = pickle.load(sys.stdin.buffer)\nprint([auction.step(1)[1] for _ in 'ab'])"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(auction), capture_output=True, check=True)
    assert done.stdout.strip() == b"[0.0, 7.0]"
