"""Stored runs and sweeps: verifying, resuming, and never losing one."""

import csv
import fcntl
import json
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from auctioneer.exchange.transcript import checksum, compact
from scenarios import InputError, VerificationError, load, open_runtime, resume, run, sweep, verify
from scenarios.inputs.text import InputWarning
from tests.markets import payments, untimed


@pytest.fixture
def stored(tmp_path):
    run(load("worked-example"), "inline", out=tmp_path / "run")
    return tmp_path / "run"


def lines_of(folder):
    return (folder / "transcript.jsonl").read_text().splitlines(keepends=True)


def test_a_stored_run_verifies_without_its_valuations(stored, uce):
    assert untimed(run(load(stored / "scenario.toml"), "inline")) == untimed(run(load("worked-example"), "inline"))
    (stored / "scenario.toml").unlink()
    assert [row.payment for row in verify(stored).bidders] == [5, 4, 4]
    assert uce("verify", stored).code == 0


def test_a_run_is_never_overwritten_unasked(stored, uce):
    before = lines_of(stored)
    done = uce("run", "spectrum", "--out", stored)
    assert (done.code, lines_of(stored)) == (2, before)
    assert "--overwrite" in done.err
    assert uce("run", "spectrum", "--out", stored, "--overwrite", "--runtime", "inline").code == 0
    assert verify(stored).rounds == 86


def test_every_missing_line_is_named(stored):
    lines = lines_of(stored)
    for k in range(len(lines)):
        (stored / "transcript.jsonl").write_text("".join(lines[:k] + lines[k + 1 :]))
        with pytest.raises(VerificationError, match=f"line {k + 1} is missing"):
            verify(stored)


def test_an_edited_line_is_named(stored, uce):
    lines = lines_of(stored)
    lines[4] = lines[4].replace("[[[4,", "[[[3,")
    (stored / "transcript.jsonl").write_text("".join(lines))
    done = uce("verify", stored)
    assert done.code == 1
    assert "line 5 does not fit" in done.err


@pytest.mark.parametrize(
    ("line", "old", "new", "named"),
    [
        (5, "[[[4,", "[[[3,", 8),
        (33, '"payment":5', '"payment":4', 33),
        (6, '"to":3', '"to":2', 6),
        (7, '"to"', '"too"', 7),
    ],
)
def test_a_forgery_with_sound_checksums_is_still_caught(stored, line, old, new, named):
    lines = lines_of(stored)
    assert old in lines[line - 1]
    lines[line - 1] = lines[line - 1].replace(old, new)
    check, forged = 0, ""
    for entry in map(json.loads, lines):
        check = entry["check"] = checksum(entry, check)
        forged += compact(entry) + "\n"
    (stored / "transcript.jsonl").write_text(forged)
    with pytest.raises(VerificationError, match=f"line {named} does not fit"):
        verify(stored)


def test_an_edited_result_is_caught(stored):
    result = json.loads((stored / "result.json").read_text())
    result["bidders"][1]["payment"] = "3"
    (stored / "result.json").write_text(json.dumps(result))
    with pytest.raises(VerificationError, match=r"bidders\[1\].payment is 3, but the transcript gives 4"):
        verify(stored)


def test_resume_refuses_a_changed_scenario(stored):
    (stored / "transcript.jsonl").write_text("".join(lines_of(stored)[:15]))
    scenario = (stored / "scenario.toml").read_text()
    for old, new in (("supply = 4", "supply = 3"), ("[8, 5, 4, 2]", "[8, 5]")):
        (stored / "scenario.toml").write_text(scenario.replace(old, new))
        with pytest.raises(InputError, match="changed after the run began"):
            resume(stored, "inline")


def test_a_run_carries_its_code_and_verify_does_not_run_it(tmp_path):
    (tmp_path / "rule.py").write_text(
        "from auctioneer import Rule\nclass Cap(Rule):\n"
        "    def check(self, new):\n        return 'Too many.' * (new.piece.lo > 3)\n"
    )
    run(load("worked-example", {"activity.rule": f"{tmp_path}/rule.py:Cap"}), "inline", out=tmp_path / "run")
    (tmp_path / "rule.py").unlink()
    moved = Path(shutil.move(tmp_path / "run", tmp_path / "moved"))
    assert "not recomputed" in verify(moved).notes[-1]
    (moved / "transcript.jsonl").write_text("".join(lines_of(moved)[:5]))
    assert payments(resume(moved, "inline")) == [0, 1, 0]


GRID = {"bidders.A.strategy.rate": [0, 0.5], "auction.mechanism": ["uce", "sealed"]}
FAILED = ("erratic reacts to prices, and sealed has none", "The run failed in 6 of 12 runs", "Means leave out the runs")
ERRATIC = ("The VCG guarantee is void", "A truthful bidder lost money", "Bidding truthfully, [BC] lost")


@contextmanager
def warned(*patterns):
    """Each of these is warned of. Any other warning is passed on."""
    with ExitStack() as stack:
        for pattern in patterns:
            stack.enter_context(pytest.warns(InputWarning, match=pattern))
        yield


def erratic():
    return load("worked-example", {"bidders.A.strategy": "erratic", "activity.rule": "none"})


def test_a_sweep_has_a_row_per_run_and_survives_failures():
    with warned(*FAILED, *ERRATIC):
        rows = sweep(erratic(), GRID, "inline", seeds=3).rows()
    assert [(row["point"], row["replication"]) for row in rows] == [(p, r) for p in range(4) for r in range(3)]
    assert len({row["seed"] for row in rows}) == 3
    assert all((row["status"] == "error") == (row["auction.mechanism"] == "sealed") for row in rows)
    row = rows[7]
    again = run(erratic().changed({"seed": row["seed"], "bidders.A.strategy.rate": 0.5}), "inline")
    assert again.summary().items() <= row.items()


def test_the_rows_do_not_depend_on_the_workers(on_ray, tmp_path):
    with warned(*FAILED, *ERRATIC):
        sweep(erratic(), GRID, on_ray, seeds=3, out=tmp_path / "two.csv")
    with open_runtime("ray", workers=1) as single, warned(*FAILED, *ERRATIC):
        sweep(erratic(), GRID, single, seeds=3, out=tmp_path / "one.csv")
    with warned(*FAILED, *ERRATIC):
        sweep(erratic(), GRID, "inline", seeds=3, out=tmp_path / "inline.csv")
    assert len({(tmp_path / name).read_bytes() for name in ("one.csv", "two.csv", "inline.csv")}) == 1


def test_a_run_that_kills_its_worker_does_not_sink_the_sweep(on_ray, tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import os\nfrom bidders import Strategy\nclass Fatal(Strategy):\n"
        "    def report(self, quote):\n        os._exit(1)\n"
    )
    vary = {"bidders.A.strategy": ["truthful", f"{tmp_path}/fatal.py:Fatal", "shading"]}
    with warned("The run failed in 1 of 3 runs", "Means leave out the runs that did not clear", "1 run failed: "):
        rows = sweep(load("worked-example"), vary, on_ray).rows()
    assert [row["status"] for row in rows] == ["cleared", "error", "cleared"]


def test_an_interrupted_sweep_resumes(tmp_path):
    grid, path, started = {"supply": [1, 2, 3]}, tmp_path / "sweep.csv", []
    with warned(*ERRATIC):
        whole = sweep(erratic(), grid, "inline", seeds=2, out=tmp_path / "whole.csv")

    def interrupt(what, done, total):
        started.append(total)
        if (done, total) == (4, 6):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(erratic(), grid, open_runtime("inline", watch=interrupt), seeds=2, out=path)
    path.write_bytes(path.read_bytes()[:-9])
    with warned("its last row has no line end", *ERRATIC):
        assert sweep(erratic(), grid, open_runtime("inline", watch=interrupt), seeds=2, out=path) == whole
    assert (started[-1], path.read_bytes()) == (3, (tmp_path / "whole.csv").read_bytes())
    with pytest.raises(InputError, match="another sweep"):
        sweep(erratic(), {"supply": [4]}, "inline", out=path)


def test_sweep_on_the_command_line(uce):
    done = uce("sweep", "bank-of-england", "--vary", "goods.weak.premium=13..14:0.5,16", "--runtime", "inline")
    rows = list(csv.DictReader(done.out.splitlines()))
    assert [(row["goods.weak.premium"], row["sold.weak"]) for row in rows] == [
        ("13", "5000"),
        ("13.5", "4720"),
        ("14", "4004"),
        ("16", "3809"),
    ]
    assert "Did you mean 'supply'" in uce("sweep", "spectrum", "--vary", "suply=1,2").err


def test_a_lock_that_was_opened_before_a_run_ended_still_keeps_writers_out(tmp_path):
    """A second writer opens the lock's file, the first ends, and only then does the second take the lock."""
    run(load("worked-example"), "inline", out=tmp_path)
    with (tmp_path / ".lock").open("a") as second:
        run(load("worked-example"), "inline", out=tmp_path, overwrite=True)
        fcntl.flock(second, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="another run is writing"):
            run(load("worked-example"), "inline", out=tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("A market", "\\ud83d", "U+D83D"), ("Ada", "\\uffff", "U+FFFF"), ("Ada", "\\udc00", "U+DC00")],
)
def test_what_is_not_a_character_is_refused_before_anything_is_stored(old, new, named, uce, tmp_path):
    text = '{"description": "A market", "supply": 1, "bidders": [{"name": "Ada", "values": [1]}]}'
    (tmp_path / "odd.json").write_text(text.replace(old, old + new))
    done = uce("run", "odd.json", "--runtime", "inline", "--out", "run", "--report")
    assert (done.code, named in done.err, (tmp_path / "run" / "scenario.toml").exists()) == (2, True, False)
