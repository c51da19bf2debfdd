"""Files that earlier releases wrote keep opening, whole. `stored/N` holds format N, and is never written again."""

import csv
import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from auctioneer.exchange.transcript import Transcript
from scenarios import Result, VerificationError, load, resume, run, sweep, verify
from scenarios.reports.opening import read_result
from tests.markets import payments, payoffs

STORED = Path(__file__).parents[2] / "stored"
PAYMENTS = {
    "worked-example": [5, 4, 4],
    "troubled": [Decimal("14.2"), 6, 0, 0],
    "substitutes": [0, 2],
    "packages": [2, 0],
    "sealed": [36, 32, 18, 22, 0],
    "procurement": [Decimal("10.6"), Decimal("11.4"), 0],
}
# Another solver made these, and broke their ties in another way.
TIED = {"tied-packages": [0, 4, 0], "tied-substitutes": [3, 2, 1, 0], "tied-sealed-packages": [2, 0]}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(STORED / "1", tmp_path / "stored"))


def kept(old, new):
    """Later releases may add keys, but may lose or change none."""
    if isinstance(old, dict):
        return all(key in new and kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(kept, old, new))
    return old == new


@pytest.mark.parametrize("name", PAYMENTS)
def test_a_stored_run_opens_verifies_and_runs_again(name, stored):
    text = (stored / name / "result.json").read_text("utf-8")
    assert kept(json.loads(text), Result.model_validate_json(text).model_dump(mode="json"))
    assert payments(read_result(stored / name)) == payments(verify(stored / name)) == PAYMENTS[name]
    assert payments(run(load(stored / name / "scenario.toml"), "inline")) == PAYMENTS[name]


@pytest.mark.parametrize("name", PAYMENTS)
def test_half_a_stored_transcript_resumes(name, stored):
    transcript = stored / name / "transcript.jsonl"
    transcript.write_bytes(transcript.read_bytes()[: transcript.stat().st_size // 2])
    (stored / name / "result.json").unlink()
    assert payments(resume(stored / name, "inline")) == PAYMENTS[name]


@pytest.mark.parametrize("name", TIED)
def test_another_solvers_best_choice_verifies_and_resumes_from_any_line(name, stored):
    fresh = run(load(stored / name / "scenario.toml"), "inline")
    assert payments(verify(stored / name)) == TIED[name] != payments(fresh)
    transcript = stored / name / "transcript.jsonl"
    lines = transcript.read_bytes().splitlines(keepends=True)
    for cut in range(len(lines)):
        transcript.write_bytes(b"".join(lines[:cut]))
        (stored / name / "result.json").unlink()
        resumed = resume(stored / name, "inline")
        assert (payoffs(resumed), payments(verify(stored / name))) == (payoffs(fresh), payments(resumed))
    assert payments(resumed) == TIED[name]


@pytest.mark.parametrize("name", TIED)
def test_an_award_that_is_not_a_best_choice_does_not_verify(name, stored):
    transcript, forged = stored / name / "transcript.jsonl", Transcript()
    for entry in map(json.loads, transcript.read_text().splitlines()):
        if entry["event"] == "award":
            entry["message"] |= {"bundle": [], "payment": 0}
        forged.add(**{key: value for key, value in entry.items() if key not in ("line", "check")})
    transcript.write_text(forged.take())
    (stored / name / "result.json").unlink()
    with pytest.raises(VerificationError, match=r"the earlier messages imply.*award"):
        verify(stored / name)


@pytest.mark.parametrize(
    ("name", "paid"),
    [
        # Its waivers were spent by the answer, and stay so in its replay.
        ("1/waiver", [80, 0, 0]),
        ("2/waiver", [100, 20, 0]),
        ("2/single", [36, 32, 18, 22, 0]),
        ("2/primal-dual", [29, 88, 0, 89, 0]),
        ("2/cca", [2, 0]),
        ("2/clock", [8, 4, 4]),
        ("2/held", [4, 1, 3]),
        ("2/disclosure", [2, 3, 2]),
    ],
)
def test_a_run_keeps_the_rules_of_its_format(name, paid, tmp_path):
    folder = Path(shutil.copytree(STORED / name, tmp_path / "run"))
    assert payments(read_result(folder)) == payments(verify(folder)) == paid
    transcript = folder / "transcript.jsonl"
    transcript.write_bytes(transcript.read_bytes()[: transcript.stat().st_size // 3])
    (folder / "result.json").unlink()
    assert payments(resume(folder, "inline")) == payments(verify(folder)) == paid


def test_a_stored_sweep_opens_and_grows(stored):
    def cells():
        return list(csv.DictReader((stored / "sweep.csv").read_text("utf-8-sig").splitlines()))

    before = cells()
    assert [row["revenue"] for row in read_result(stored / "sweep.csv").rows()] == [7, 13]
    with pytest.warns(match="An earlier release made 2 runs|Every seed"):
        grown = sweep(load("worked-example"), {"supply": [1, 4]}, "inline", seeds=2, out=stored / "sweep.csv")
    assert [row["revenue"] for row in grown.rows()] == [7, 7, 13, 13]
    assert kept(before, cells()[::2])
    assert [(row["format"], bool(row["defaults"])) for row in cells()] == [("1", False), ("2", True)] * 2
    assert read_result(stored / "sweep.csv").runs == grown.runs


def test_a_sweep_of_format_2_opens_with_its_caveats():
    stored = read_result(STORED / "2" / "sweep.csv")
    assert [row["revenue"] for row in stored.rows()] == [1, 1, 4, 4]
    assert stored.caveats() == [
        "A bidder was excluded in 3 of 4 runs: 2 of 2 under uce and 1 of 2 under clock.",
        "Defaults that differ: activity.rule is envelope under uce, points under clock; auction.rise is 5 under clock.",
    ]


@pytest.mark.parametrize("name", ["comparison.json", "stress.json", "plans.json"])
def test_a_stored_study_opens(name, stored):
    assert kept(json.loads((stored / name).read_bytes()), read_result(stored / name).model_dump(mode="json"))
