"""A rule that only watches a run, and is said to agree, would have given that run."""

from dataclasses import replace

import pytest

from auctioneer.exchange.running import RunRequest
from auctioneer.mechanisms import MECHANISMS
from auctioneer.rules import RULE_NAMES
from protocol.plugins import Plugin
from scenarios import open_runtime
from scenarios.model.fitting import misfit
from scenarios.runs.running import run_setup
from scenarios.runs.setup import set_up
from tests.troubles import troubled

WATCHED = [name for name, own in MECHANISMS.items() if not own.sealed and not own.counts_points]


def course(result):
    """All but the name of the rule, and its words."""
    rows = [row.model_dump(exclude={"excluded_because"}) for row in result.bidders]
    return rows, result.communication, [(own.bidder, own.round) for own in result.violations]


@pytest.mark.parametrize("mechanism", WATCHED)
def test_a_rule_that_agrees_gives_the_same_run_by_itself(mechanism):
    agreed = differed = 0
    with open_runtime("inline") as runtime:
        for scenario in troubled(mechanism, 12):
            setup = set_up(scenario)
            rules = [Plugin(kind=name) for name in RULE_NAMES]
            rules = [rule for rule in rules if not misfit(scenario.market_form, scenario.mechanism_plugin, rule)]
            shared = run_setup(setup, RunRequest(setup.terms, other_rules=rules), runtime)
            agreeing = shared._record[1].outcome.agreeing
            for place in agreeing:
                terms = setup.terms.model_copy(update={"rule": rules[place]})
                alone = run_setup(replace(setup, terms=terms), RunRequest(terms), runtime)
                assert course(alone) == course(shared)
            agreed, differed = agreed + len(agreeing), differed + len(rules) - len(agreeing)
    assert agreed > 10
    assert differed
