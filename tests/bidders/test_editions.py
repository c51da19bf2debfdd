"""Runs that were stored before a strategy changed. `stored/edition-1` is never written again."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from auctioneer.exchange.transcript import data_of
from bidders.agent import Agent
from scenarios import load, resume, run, verify
from scenarios.reports.opening import read_result
from scenarios.runs.setup import set_up
from tests.markets import inline, payments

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


@pytest.mark.parametrize("name", CHANGED)
@pytest.mark.parametrize("fresh", [False, True])
def test_a_run_of_either_edition_ends_as_it_would_have(name, fresh, tmp_path):
    folder = Path(shutil.copytree(STORED / name, tmp_path / "run"))
    whole = run(load(folder / "scenario.toml"), "inline", out=folder, overwrite=True) if fresh else read_result(folder)
    lines = (folder / "transcript.jsonl").read_bytes().splitlines(keepends=True)
    for cut in (1, len(lines) // 2):
        (folder / "transcript.jsonl").write_bytes(b"".join(lines[:cut]))
        (folder / "result.json").unlink()
        resumed = resume(folder, "inline")
        assert (payments(resumed), resumed.violations) == (payments(whole), whole.violations)
        assert (folder / "transcript.jsonl").read_bytes() == b"".join(lines)


@pytest.mark.parametrize(("name", "paid"), [("held", [0, 5]), ("clock", [0])])
def test_a_run_whose_course_has_changed_since_verifies_and_ends_as_it_began(name, paid, tmp_path):
    folder = Path(shutil.copytree(STORED / name, tmp_path / "run"))
    assert payments(verify(folder)) == paid != payments(run(load(folder / "scenario.toml"), "inline"))
    transcript = folder / "transcript.jsonl"
    transcript.write_bytes(transcript.read_bytes().splitlines(keepends=True)[0])
    (folder / "result.json").unlink()
    assert payments(resume(folder, "inline")) == paid


def test_spites_lift_gets_no_market_refused():
    packages = [{"goods": {"x": 1}, "value": 3000}, {"goods": {"x": 2}, "value": 3001}]
    data = {"goods": {"x": {"supply": 2}}, "bidders": [{"name": "A", "packages": packages, "strategy": "spite"}]}
    assert inline(data, mechanism="uce").status == "cleared"
