"""Generators of the user's own."""

import pytest

from scenarios import InputError, gymnasium_env, load, run, stress, sweep, verify

MINE = """
import numpy as np
from scenarios import Prior


class Two(Prior):
    high: int = 8

    def cases(self):
        market = {"supply": 2, "bidders": [{"values": [10, 10]}, {"name": "Rival"}]}
        for weight, values in ((0.1, [3, 3]), (0.3, [self.high]), (0, "never")):
            market["bidders"][1]["values"] = values
            yield weight, market


class Drawn(Prior):
    def draw(self):
        values = np.array([self.random.randint(1, 9) for _ in range(self.random.randint(1, 3))])
        rival = {"values": [5], "strategy": "other.py:Shy" if values[0] > 7 else "truthful"}
        return {"supply": 2, "bidders": [{"values": -np.sort(-values)}, rival]}


class Silent(Prior):
    pass


class Broken(Prior):
    def draw(self):
        return {}["market"]


class Given(Prior):
    given: list

    def cases(self):
        return self.given


class Unseeded(Prior):
    def draw(self):
        return {"supply": 1, "bidders": [{"values": [int(np.random.default_rng().integers(1, 10**15))]}]}


class Endless(Prior):
    def cases(self):
        while True:
            yield 1, {"bidders": []}
"""
OTHER = """
from bidders import Strategy


class Shy(Strategy):
    def misreport(self):
        return self.valuation.with_bids([])
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    (tmp_path / "priors").mkdir()
    (tmp_path / "priors" / "mine.py").write_text(MINE)
    (tmp_path / "priors" / "other.py").write_text(OTHER)
    (tmp_path / "priors" / "sale.toml").write_text('[generator]\nkind = "mine.py:Drawn"\n')
    monkeypatch.chdir(tmp_path)


def test_cases_are_drawn_by_their_weights():
    rows = sweep(load("priors/mine.py:Two", {"generator.settings.high": 7}), {}, "inline", seeds=200).rows()
    assert {row["payment.A"] for row in rows} == {6, 7}
    assert sum(row["payment.A"] == 6 for row in rows) == pytest.approx(50, abs=15)


def test_the_scenarios_own_keys_win_and_a_stored_run_needs_no_prior(tmp_path):
    scenario = load("priors/mine.py:Two", {"supply": 1, "bidders.*.strategy": "shading"})
    result = run(scenario, "inline", out="stored")
    assert [(row.name, row.strategy, row.bundle["units"]) for row in result.bidders] == [
        ("A", "shading", 1),
        ("Rival", "shading", 0),
    ]
    (tmp_path / "priors" / "mine.py").unlink()
    assert verify("stored").revenue == run(load("stored/scenario.toml"), "inline").revenue == result.revenue


def test_the_files_that_a_prior_names_travel_with_it(on_ray):
    scenario = load("priors/sale.toml")
    done = sweep(scenario, {}, on_ray, seeds=12)
    assert done == sweep(scenario, {}, "inline", seeds=12)
    assert {row["status"] for row in done.rows()} == {"cleared"}
    assert 0 in {row["payoff.B"] for row in done.rows()}


def test_no_interval_is_cut_at_the_bounds_of_a_built_in_generator():
    scenario = load("priors/mine.py:Two", {"generator.settings.high": 10**6})
    (row,) = sweep(scenario, {}, "inline", seeds=10).means()
    assert row["welfare_high"] > row["welfare"] > 10**5
    (cell,) = stress(
        scenario, "inline", rules=["envelope"], strategies=["shading"], mechanisms=["uce"], markets=6
    ).cells
    assert (cell.cases, cell.exact) == (6, False)


def test_an_environment_has_room_for_any_draw():
    auction = gymnasium_env(load("priors/sale.toml"))
    assert auction.action_space.n == 4
    assert all(auction.observation_space.contains(auction.reset(seed=seed)[0]) for seed in range(10))


def test_generate_writes_a_draw_out(uce):
    assert 'name = "Rival"' in uce("generate", "priors/mine.py:Two", "--seed", 3).out


def given(*cases):
    return "Given", {"generator.settings.given": list(cases)}


ONE = {"supply": 1, "bidders": [{"values": [1]}]}


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("Too", {}, "generator.kind: priors/mine.py has no class 'Too'. Did you mean 'Two'"),
        ("Silent", {}, "Override cases or draw"),
        ("Broken", {}, r"line \d+, in draw: KeyError"),
        ("Unseeded", {}, "two different markets for one seed. Draw only from self.random"),
        ("Endless", {}, "1 to 100,000 markets"),
        ("Two", {"generator.settings.hi": 1}, "generator.settings: unknown key 'hi'. Did you mean 'high'"),
        ("Two", {"generator.bidders": 3}, "generator.bidders: a prior of your own reads only settings"),
        (*given(), "1 to 100,000 markets with a weight above 0"),
        (*given(ONE), "must give pairs"),
        (*given([-1, ONE]), "weight must be a number of 0 or more"),
        (*given([float("nan"), ONE]), "weight must be a number"),
        (*given([1, {"supply": 1}]), "a market must be a dictionary"),
        (*given([1, ONE | {"auction": {}}]), "Put 'auction' in the scenario"),
        (*given([1, ONE | {"bidders": [{"values": [1, 2]}]}]), r"in a market that it gave, bidders.A.values\[1\]"),
    ],
)
def test_a_fault_in_a_prior_is_pointed_at(name, changes, message):
    with pytest.raises(InputError, match=message):
        load(f"priors/mine.py:{name}", changes)
