"""Runs that were stored before a strategy changed. `stored/edition-1` is never written again."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from auctioneer.exchange.transcript import data_of
from bidders.agent import Agent
from scenarios import load, verify
from scenarios.reports.opening import read_result
from scenarios.runs.setup import set_up
from tests.markets import payments

STORED = Path(__file__).parents[1] / "stored" / "edition-1"
CHANGED = ["spite", "ring", "raiser", "cycler", "single"]


@pytest.mark.parametrize("name", CHANGED)
def test_only_the_first_edition_gives_the_stored_replies(name):
    folder = STORED / name
    entries = list(map(json.loads, (folder / "transcript.jsonl").read_text().splitlines()))
    replies = [entry for entry in entries if entry["event"] == "reply" and entry["bidder"] == 1]
    seat = set_up(load(folder / "scenario.toml")).seats[0]
    then, now = (
        [agent.receive(data_of(entries[reply["to"] - 1])) for reply in replies]
        for agent in (Agent(replace(seat, edition=1)), Agent(seat))
    )
    assert then == list(map(data_of, replies)) != now
    assert payments(verify(folder)) == payments(read_result(folder))
