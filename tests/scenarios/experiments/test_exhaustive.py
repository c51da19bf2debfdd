"""The exhaustive attack, against the real auction."""

from collections import Counter
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from scenarios import InputError, Scenario, attack, load, run
from scenarios.experiments.exhaustive.admission import Admission
from scenarios.experiments.exhaustive.game import Game
from scenarios.experiments.exhaustive.riskless import HarmSearch
from scenarios.experiments.exhaustive.search import Job, scenario_of
from scenarios.experiments.exhaustive.walk import Find
from scenarios.experiments.properties import PROPERTIES
from scenarios.runs.setup import set_up
from tests.auctioneer.test_disclosure import messages, recorded
from tests.scenarios.experiments.test_claims import EXAMPLES

RULES = ["none", "monotone", "points", "hybrid", "warp", "garp", "envelope"]
VALUES = st.lists(st.integers(1, 4), max_size=2).map(lambda own: tuple(sorted(own, reverse=True)))
MARKETS = st.tuples(st.sampled_from(RULES), st.integers(1, 2), st.lists(VALUES, min_size=1, max_size=2))


def breaks(claim, scenario, result):
    if claim == "ends":
        return (result.status, scenario.bidders[-1].strategy.then) == ("no_convergence", "cycle")
    return PROPERTIES[claim][1](scenario, result)


def game_of(rule, supply, rivals, start, told="none"):
    job = Job(load("spectrum", {"activity.rule": rule, "auction.disclosure": told}), "vcg", supply, 4, start, [rivals])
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


def quotes_to_x(scenario):
    return messages(recorded(scenario)[1], "query", len(scenario.bidders))


@given(MARKETS, st.sampled_from([0, 5]), st.randoms(use_true_random=False))
def test_the_attacker_is_shown_what_the_real_quotes_hold(market, start, random):
    job, game = game_of(*market, start, "exact")
    state, answers, shown = game.start, [], []
    while not state.is_over and len(answers) < 12 and (reports := game.admitted(state)):
        ((given_now, after),) = game.following(state, [random.choice(reports)])
        answers, shown, state = [*answers, given_now], [*shown, game.shown(state, given_now, after)], after
    quotes = quotes_to_x(scenario_of(job, game.rivals, Find(answers)))[1 : len(answers)]
    assert [(tuple(price for (price,) in own["prices"]), tuple(*own["total_demand"])) for own in quotes] == shown[:-1]


def harm_by_trying_all(games, values, rounds):
    """The largest rise, or None if nothing is safe. It follows whole histories with their offsets, and merges none."""

    def best(alike, left):
        rises = []
        for answers, _ in alike[0][0].admitted(alike[0][1]) if left else ():
            found, by_view = [], {}
            for game, state in alike:
                report = [own for own in game.admitted(state) if own[0] == answers]
                for _, after in game.following(state, report):
                    if not after.is_over:
                        by_view.setdefault(game.shown(state, answers, after), []).append((game, after))
                        continue
                    end, due = game.ending(after), game.truthful(values)
                    safe = due and (end.units[-1], end.payments[-1]) == (due.units[-1], due.payments[-1])
                    found.append(sum(end.payments) - sum(due.payments) if safe else None)
                found += [None] * (not report)
            if None not in found and None not in (later := [best(own, left - 1) for own in by_view.values()]):
                rises.append(max(found + later))
        return max(rises, default=None)

    return best([(game, game.start) for game in games], rounds)


@pytest.mark.parametrize(
    ("rule", "start", "told"),
    [
        ("envelope", 0, "exact"),
        ("envelope", 3, "none"),
        ("points", 0, "none"),
        ("points", 0, "exact"),
        ("monotone", 0, "none"),
    ],
)
def test_riskless_harm_is_what_trying_every_history_gives(rule, start, told):
    valuations = [(), (1,), (2,), (1, 1), (2, 1), (2, 2)]
    games = [game_of(rule, 2, rivals, start, told)[1] for rivals in product(valuations[::2], repeat=2)]
    rises = [harm_by_trying_all(games, values, 6) for values in valuations]
    assert HarmSearch(games, valuations).harm().rise == max(own for own in rises if own is not None)


def test_a_swinging_price_does_harm_without_end():
    found = attack("garp", "no-harm", exhaustive=True, size=(2, 1, 2), disclosure="exact")
    assert (found.coverage.grows, found.scenario.auction.disclosure) == (("ascending", "descending"), "exact")
    assert breaks("no-harm", found.scenario, run(found.scenario, "inline"))
    assert "More rounds allow more" in " ".join(str(found).split())


@pytest.mark.parametrize("told", ["none", "exact"])
def test_the_leak_is_that_of_the_real_bytes_offsets_and_all(told):
    found = attack("envelope", "no-leak", exhaustive=True, size=(1, 2, 3), disclosure=told)
    valuations, bits = [[], [1], [2], [3]], {}
    for mechanism, own in product(("uce", "linear"), valuations):
        views = Counter()
        for rivals in product(valuations, repeat=2):
            bidders = [{"name": name, "values": values} for name, values in zip("ABX", [*rivals, own], strict=True)]
            auction = {"mechanism": mechanism, "disclosure": told, "start": 4}
            views[str(quotes_to_x(Scenario(supply=1, bidders=bidders, auction=auction)))] += 1
        bits[mechanism] = bits.get(mechanism, 0) + entropy(list(views.values()), base=2) / 4
    walked = found.coverage.bits["descending"]
    assert (walked.by_lines, walked.by_one_clock, walked.in_all) == pytest.approx((bits["uce"], bits["linear"], 4))
    assert bits["uce"] > bits["linear"]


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
        ("garp", "no-harm", {"disclosure": "band"}, "--band 2"),
        ({"kind": "points", "waivers": 1}, "vcg", {}, "without waivers"),
    ],
)
def test_what_cannot_be_walked_is_refused(rule, claim, options, message):
    with pytest.raises(InputError, match=message):
        attack(rule, claim, exhaustive=True, **options)
