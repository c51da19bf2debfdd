"""The exhaustive attack, against the real auction."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, attack, load, run
from scenarios.experiments.exhaustive.admission import Admission
from scenarios.experiments.exhaustive.game import Game
from scenarios.experiments.exhaustive.search import Job, scenario_of
from scenarios.experiments.exhaustive.walk import Find
from scenarios.experiments.properties import PROPERTIES
from scenarios.runs.setup import set_up
from tests.scenarios.experiments.test_claims import EXAMPLES

RULES = ["none", "monotone", "points", "hybrid", "warp", "garp", "envelope"]
VALUES = st.lists(st.integers(1, 4), max_size=2).map(lambda own: tuple(sorted(own, reverse=True)))
MARKETS = st.tuples(st.sampled_from(RULES), st.integers(1, 2), st.lists(VALUES, min_size=1, max_size=2))


def breaks(claim, scenario, result):
    if claim == "ends":
        return (result.status, scenario.bidders[-1].strategy.then) == ("no_convergence", "cycle")
    return PROPERTIES[claim][1](scenario, result)


def game_of(rule, supply, rivals, start):
    job = Job(load("spectrum", {"activity.rule": rule}), "vcg", supply, 4, start, [rivals])
    terms = set_up(scenario_of(job, rivals, Find([]))).terms
    return job, Game(terms, rivals, Admission(terms.market, terms.rule), offsets=True)


@given(MARKETS, st.sampled_from([0, 5]), st.randoms(use_true_random=False))
def test_any_history_of_the_walk_ends_as_the_real_auction_does(market, start, random):
    job, game = game_of(*market, start)
    state, answers = game.start, []
    while not state.is_over and len(answers) < 60 and (reports := game.admitted(state)):
        ((given_now, state),) = game.following(state, [random.choice(reports)])
        answers.append(given_now)
    result = run(scenario_of(job, game.rivals, Find(answers)), "inline")
    assert all(found.round > len(answers) for found in result.violations if found.bidder == "X")
    if state.is_over:
        real = [(None if row.excluded else row.bundle["units"], row.payment) for row in result.bidders]
        assert (result.rounds, real) == (len(answers), list(zip(*game.ending(state), strict=True)))
    else:
        assert result.rounds > len(answers)


@pytest.mark.parametrize("start", [0, 3])
def test_the_walk_admits_just_the_histories_that_the_real_rule_does(start):
    job, game = game_of("envelope", 1, [(2,)], start)

    def check(state, answers):
        if state.is_over:
            return 1
        admitted = dict(game.following(state, game.admitted(state)))
        for report in product([(0, 0), (0, 1), (1, 1)], repeat=len(game.quoted(state))):
            result = run(scenario_of(job, game.rivals, Find([*answers, report])), "inline")
            assert any(found.round == len(answers) + 1 for found in result.violations) == (report not in admitted)
        return sum(check(after, [*answers, own]) for own, after in admitted.items())

    assert check(game.start, []) > 2


@pytest.mark.parametrize("claim", ["no-loss", "ends", "no-gain"])
def test_envelope_has_every_property_up_to_the_size_that_the_guide_states(claim):
    """The guide itself runs `vcg` and `no-harm` at this size, and `test_docs` holds it to every figure."""
    found = attack("envelope", claim, exhaustive=True)
    assert (found.finding, found.coverage.cut_off) == (None, 0)
    assert (found.coverage.markets, found.coverage.histories) == (540, 11_181)


@pytest.mark.parametrize(("rule", "claim"), [("none", "no-loss"), ("garp", "ends"), ("monotone", "vcg")])
def test_a_weaker_rule_falls(rule, claim, uce):
    words = ["--rule", rule, "--property", claim, "--exhaustive", "--runtime", "inline", "--out", "found.toml"]
    assert uce("attack", *words).code == 0
    scenario = load("found.toml")
    assert breaks(claim, scenario, run(scenario, "inline"))


LINKED = [path for rule in RULES for claim in PROPERTIES if (path := EXAMPLES / f"{rule}-{claim}.toml").exists()]


@pytest.mark.parametrize("file", LINKED, ids=lambda file: file.stem)
def test_a_linked_counterexample_breaks_its_property(file):
    rule, claim = file.stem.split("-", 1)
    scenario = load(file)
    result = run(scenario, "inline")
    assert (result.rule, [found for found in result.violations if found.bidder == "X"]) == (rule, [])
    assert breaks(claim, scenario, result)


@pytest.mark.parametrize(
    ("rule", "claim", "options", "message"),
    [
        ("envelope", "vcg", {"size": (9, 8, 50)}, "too large"),
        ("envelope", "vcg", {"size": (2, 2)}, "three whole numbers"),
        ("envelope", "vcg", {"mechanism": "linear"}, "one-good markets under uce"),
        ("garp", "no-harm", {}, "--rule envelope"),
        ({"kind": "points", "waivers": 1}, "vcg", {}, "without waivers"),
    ],
)
def test_what_cannot_be_walked_is_refused(rule, claim, options, message):
    with pytest.raises(InputError, match=message):
        attack(rule, claim, exhaustive=True, **options)
