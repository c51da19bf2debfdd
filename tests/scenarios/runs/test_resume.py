"""A run that is cut anywhere and resumed is the run that was never cut."""

import json
import shutil
from pathlib import Path
from random import Random

import pytest

from auctioneer.exchange.transport import Unreachable
from scenarios import Scenario, load, resume, run, verify
from scenarios.runtimes.inline import InlineTransport
from tests.markets import untimed
from tests.troubles import ALL_MECHANISMS, troubled

STORED = Path(__file__).parents[2] / "stored"


def cut(folder, kept):
    (folder / "transcript.jsonl").write_bytes(kept)
    (folder / "result.json").unlink()


def line_ends(transcript):
    return [0, *(k + 1 for k, byte in enumerate(transcript) if byte == ord("\n"))]


def check_cuts(scenario, folder, choose=lambda ends: ends):
    whole = run(scenario, "inline", out=folder, overwrite=True)
    transcript = (folder / "transcript.jsonl").read_bytes()
    for size in choose(line_ends(transcript)):
        cut(folder, transcript[:size])
        assert untimed(resume(folder, "inline")) == untimed(whole), (scenario.data(), size)
        assert (folder / "transcript.jsonl").read_bytes() == transcript, (scenario.data(), size)
    assert verify(folder).communication == whole.communication
    return whole


def test_primal_dual_asks_the_same_after_every_cut(tmp_path):
    values = {"A": [8, 8, 8], "B": [4, 1, 1], "C": [4, 3]}
    bidders = [{"name": name, "values": own} for name, own in values.items()]
    check_cuts(Scenario(supply=4, bidders=bidders, auction={"mechanism": "primal-dual"}), tmp_path)


def test_parallel_asks_the_same_after_an_exclusion(tmp_path):
    changes = {"auction.mechanism": "parallel", "bidders.B.strategy": {"kind": "script", "answers": [2] * 4 + [4]}}
    whole = check_cuts(load("worked-example", changes), tmp_path, lambda ends: ends[::3])
    assert whole.bidder("B").excluded
    assert whole.communication.repeats.messages


@pytest.mark.parametrize("mechanism", ALL_MECHANISMS)
def test_any_cut_gives_the_same_result_and_transcript(mechanism, tmp_path):
    random = Random(mechanism)

    def choose(ends):
        """Inside a line, between two, and among the last few, where the auction closes."""
        return [random.randrange(ends[-1]), random.choice(ends), random.choice(ends[-9:])]

    for scenario in troubled(mechanism, 2, lossy=True):
        check_cuts(scenario, tmp_path, choose)


def test_primal_dual_verifies_after_inconsistent_answers(tmp_path):
    """A replay works out each welfare once, where the run did so after every round. Both must find the best."""
    bids = {
        "A": [(2, {"x": 4, "y": 1, "z": 11}), (1, {"x": 5}), (1, {"x": 6, "z": 6})],
        "B": [(2, {"x": 9, "y": 5})],
        "C": [(1, {"y": 3, "z": 2})],
        "D": [(2, {"x": 12, "z": 6}), (2, {"x": 5, "y": 8}), (2, {"y": 11})],
    }
    bidders = [
        {"name": name, "bids": [{"quantity": units, "values": values} for units, values in own]}
        | {"strategy": {"kind": "erratic", "rate": 0.2} if name in "AB" else "truthful"}
        for name, own in bids.items()
    ]
    scenario = Scenario(
        seed=5,
        goods={"x": {"supply": 2}, "y": {"supply": 2}, "z": {"supply": 1}},
        auction={"mechanism": "primal-dual", "embedding": "nonlinear"},
        activity={"on_violation": "warn"},
        bidders=bidders,
    )
    assert check_cuts(scenario, tmp_path, lambda ends: ends[-5:-4]).guarantee == "void"


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_the_result_still_says_how_the_sheet_was_read(tmp_path):
    sheet = tmp_path / "bids.csv"
    sheet.write_bytes("bidder,quantity,value\nSøren,2,7\nZoë,1,5\n".encode("cp1252"))
    whole = check_cuts(load(sheet, {"supply": 2}), tmp_path / "run", lambda ends: ends[5:6])
    assert whole.reading
    assert whole.warnings
    assert check_cuts(load("worked-example"), tmp_path / "run", lambda ends: ends[5:6]).reading is None


@pytest.mark.parametrize("network", [{}, {"network.loss": 0.2, "network.duplication": 0.3, "network.latency": 0.1}])
def test_a_process_that_failed_before_the_cut_is_not_asked_again(network, tmp_path, monkeypatch):
    send = InlineTransport.send

    def failing(self, messages, thinking=0):
        """Bidder 1 is restarted in round 2, and bidder 2 is lost in round 3."""
        asked = [(bidder, json.loads(data)["round"]) for bidder, data in messages]
        if (1, 2) in asked:
            self.restarted.append(1)
            self.resent.append(messages[0])
        replies = zip(asked, send(self, messages), strict=True)
        return [Unreachable("crashed") if own == (2, 3) else reply for own, reply in replies]

    def sparing(self, messages, thinking=0):
        assert all(bidder != 2 for bidder, _ in messages)
        return send(self, messages)

    monkeypatch.setattr(InlineTransport, "send", failing)
    whole = run(load("worked-example", network), "inline", out=tmp_path)
    assert {fault.kind for fault in whole.faults} == {"restarted", "crashed"}
    monkeypatch.setattr(InlineTransport, "send", sparing)
    transcript = (tmp_path / "transcript.jsonl").read_bytes()
    for size in [end for end in line_ends(transcript) if end > transcript.rindex(b'"fault"')][::2]:
        cut(tmp_path, transcript[:size])
        assert untimed(resume(tmp_path, "inline")) == untimed(whole)


def test_a_lossy_run_resumes_on_ray(on_ray, tmp_path):
    network = {"loss": 0.2, "duplication": 0.3, "latency": {"kind": "uniform", "low": 0, "high": 0.002}}
    whole = run(load("worked-example", {"network": network}), "inline", out=tmp_path)
    transcript = (tmp_path / "transcript.jsonl").read_bytes()
    cut(tmp_path, transcript[: len(transcript) // 2])
    assert untimed(resume(tmp_path, on_ray)) == untimed(whole)
    times = [json.loads(line).get("time") for line in (tmp_path / "transcript.jsonl").read_bytes().splitlines()]
    assert list(filter(None, times)) == sorted(filter(None, times))


@pytest.mark.parametrize("name", ["resumed-lossy", "resumed-parallel", "resumed-primal-dual"])
def test_a_run_that_an_earlier_release_resumed_verifies_and_resumes_again(name, tmp_path):
    """Its events are not in the order of a run that was never cut."""
    folder = Path(shutil.copytree(STORED / "2" / name, tmp_path / "run"))
    settled = verify(folder).bidders
    transcript = (folder / "transcript.jsonl").read_bytes()
    ends = line_ends(transcript)
    for size in ends[:: len(ends) // 7]:
        cut(folder, transcript[:size])
        resume(folder, "inline")
        assert (folder / "transcript.jsonl").read_bytes().startswith(transcript[:size])
        assert verify(folder).bidders == settled
