"""Real processes that die or hang, packed actors, and a cluster of two nodes."""

import json
import os
import signal
import socket

import pytest

from protocol.errors import WorkerLostError
from scenarios import InputError, load, open_runtime, resume, run, verify
from scenarios.inputs.text import InputWarning
from scenarios.runtimes import actors
from tests.markets import payments, untimed
from tests.scenarios.runtimes.test_ray import UCE, start, survivors

TROUBLE = """
import os, signal, time
from pathlib import Path
from bidders import Strategy

class Trouble(Strategy):
    '''Truthful only while it remembers every round, so a restart that lost its past would show.'''
    hang: bool = False
    once: str = ""

    def prepare(self):
        self.rounds = {}

    def report(self, quote):
        self.rounds[quote.path] = self.rounds.get(quote.path, 0) + 1
        assert self.rounds[quote.path] == quote.round
        if quote.round == 30 and not (self.once and Path(self.once).exists()):
            if self.once:
                Path(self.once).touch()
            time.sleep(1000) if self.hang else os.kill(os.getpid(), signal.SIGKILL)
        return super().report(quote)
"""

WITHOUT_D = [169, 0, 120, 0, 0]


@pytest.fixture
def troubled(tmp_path):
    (tmp_path / "trouble.py").write_text(TROUBLE)

    def scenario(changes=None, **settings):
        strategy = {"kind": f"{tmp_path}/trouble.py:Trouble"} | settings
        return load("spectrum", {"bidders.D.strategy": strategy} | (changes or {}))

    return scenario


@pytest.mark.parametrize(
    "changes", [{}, {"auction.mechanism": "parallel", "auction.start": 50}, {"network.latency": 0.001}]
)
def test_a_killed_bidder_is_restarted_and_brought_up_to_date(changes, troubled, on_ray, tmp_path):
    result = run(troubled(changes, once=str(tmp_path / "died")), on_ray, out=tmp_path / "run")
    calm = run(load("spectrum", changes), "inline")
    assert payments(result) == [225, 0, 160, 0, 0]
    assert [(fault.bidder, fault.kind) for fault in result.faults] == [("D", "restarted")]
    assert result.communication.by_bidder == calm.communication.by_bidder
    assert result.communication.repeats.queries >= 30
    assert verify(tmp_path / "run").revenue == 385


def test_a_bidder_that_keeps_crashing_is_excluded(troubled, on_ray):
    result = run(troubled(), on_ray)
    assert (payments(result), result.bidder("D").excluded_because) == (WITHOUT_D, "kept crashing")


@pytest.mark.parametrize("pack", [1, 3])
def test_a_hung_bidder_is_excluded_and_its_neighbours_are_not(pack, troubled, on_ray):
    run(load("worked-example"), on_ray)
    scenario = troubled({"network": {"deadline": 1, "retries": 1}}, hang=True)
    with open_runtime("ray", bidders_per_actor=pack) as packed:
        result = run(scenario, on_ray if pack == 1 else packed)
    assert (payments(result), result.warnings) == (WITHOUT_D, ("D was excluded: it hung.",))


def test_a_run_whose_auctioneer_was_killed_resumes(on_ray, tmp_path, monkeypatch):
    scenario = load("spectrum", {"network.thinking": 0.005})
    run(load("worked-example"), on_ray)
    import ray

    victims = [ray.get(on_ray.auctioneer.where.remote())]

    def watch(what, done, total):
        if victims and what.startswith("uce: round") and int(what.split()[-1]) > 20:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(on_ray, "watch", watch)
    with pytest.raises(WorkerLostError, match="uce resume"):
        run(scenario, on_ray, out=tmp_path)
    assert not (tmp_path / "result.json").exists()
    with (tmp_path / "transcript.jsonl").open("a") as file:
        file.write('{"line":99999,"event":"rep')
    result = resume(tmp_path, on_ray)
    assert (payments(result), result.communication.queries) == ([225, 0, 160, 0, 0], 430)
    assert verify(tmp_path).rounds == 86


def test_packed_bidders_give_the_same_result_and_counts(on_ray):
    run(load("worked-example"), on_ray)
    scenario = load("bank-of-england", {"auction.mechanism": "parallel"})
    with open_runtime("ray", bidders_per_actor=5) as packed:
        assert untimed(run(scenario, packed)) == untimed(run(scenario, "inline"))
        assert len(packed.bidders) == 2


def test_too_many_actors_are_refused_with_both_ways_out(monkeypatch):
    monkeypatch.setattr(actors, "_free_memory", lambda: 2**30)
    monkeypatch.setattr(actors.cluster, "connected", lambda *_: pytest.fail("Ray was started"))
    scenario = load("spectrum", {"bidders": [{"name": f"B{k}", "values": [k]} for k in range(100)]})
    with pytest.raises(InputError, match=r"--bidders-per-actor \d+, or --runtime inline"):
        run(scenario, open_runtime("ray", bidders_per_actor=1))
    monkeypatch.setattr(actors, "_free_memory", lambda: 2**20)
    with pytest.raises(InputError, match="Free some, or use --runtime inline"):
        run(scenario)


def test_bidders_are_packed_unasked_where_memory_is_short(on_ray, monkeypatch):
    run(load("spectrum"), on_ray)
    there = len(on_ray.bidders)
    monkeypatch.setattr(actors, "_free_memory", lambda: 0)
    scenario = load("spectrum", {"bidders": [{"name": f"B{k}", "values": [k % 9]} for k in range(100)]})
    with pytest.warns(InputWarning, match=f"each actor holds up to {-(-100 // min(there, 16))} bidders"):
        assert untimed(run(scenario, on_ray)) == untimed(run(scenario, "inline"))
    assert len(on_ray.bidders) == there


def test_an_actor_that_cannot_be_placed_is_an_error(on_ray, monkeypatch):
    run(load("worked-example"), on_ray)
    import ray

    remote = ray.remote
    monkeypatch.setattr(ray, "remote", lambda **options: remote(**options, resources={"nowhere": 1}))
    monkeypatch.setattr(actors, "PLACING_SECONDS", 0.5)
    with pytest.raises(WorkerLostError, match="no place for 4 of the actors"):
        run(load("worked-example"), "ray")


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_address_where_no_cluster_answers_is_refused(listening, tmp_path):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        process = start([*UCE, "run", "spectrum", "--address", f"127.0.0.1:{own.getsockname()[1]}"], tmp_path)
        _, errors = process.communicate(timeout=100)
    assert process.returncode == 2
    assert "cannot join the Ray cluster at 127.0.0.1" in errors


CLUSTER = """
import glob, json, os, subprocess, sys, time
from scenarios.runtimes import cluster

CLIENT = '''
import json, sys
from scenarios import load, open_runtime, run, sweep
with open_runtime("ray", address=sys.argv[1]) as runtime:
    # The sweep goes first, which gives the nodes time to hear of each other.
    rows = sweep(load("worked-example"), {"supply": [1, 4]}, runtime).rows()
    result = run(load("worked-example"), runtime)
    import ray
    nodes = [ray.get(a.__ray_call__.remote(lambda _: ray.get_runtime_context().get_node_id())) for a in runtime.bidders]
    broken = sweep(load("worked-example", {"bidders.A.strategy": "wait.py:Wait"}), {"supply": [1, 4]}, runtime).rows()
    addresses = sorted({node["NodeManagerAddress"] for node in ray.nodes()})
payments, revenues = [int(row.payment) for row in result.bidders], [int(row["revenue"]) for row in rows]
print(json.dumps([payments, len(set(nodes)), revenues, addresses, sorted(row["status"] for row in broken)]))
'''
started = []

def start(ray, folder):
    from ray.cluster_utils import Cluster
    # Cluster writes its address where any Ray program would find it, unless sent elsewhere.
    os.environ["RAY_TMPDIR"] = folder
    os.mkdir(f"{folder}/ray")
    started.append(Cluster(initialize_head=True, head_node_args=cluster.NODE | {"temp_dir": folder}))
    started.append(started[0].add_node(**cluster.NODE))

with cluster.embedded(start):
    client = subprocess.Popen([sys.executable, "-P", "-c", CLIENT, started[0].address])
    while client.poll() is None and len(glob.glob("*.waiting")) < 2:
        time.sleep(0.1)
    started[0].remove_node(started[1])
    open("go", "w").close()
    assert client.wait() == 0
    print(json.dumps(started[0].remaining_processes_alive()))
"""


WAIT = """
import os, time
from bidders import Strategy

class Wait(Strategy):
    def prepare(self):
        open("{folder}/%d.waiting" % os.getpid(), "w").close()
        while not os.path.exists("{folder}/go"):
            time.sleep(0.05)
"""


def test_a_run_killed_for_memory_becomes_an_error_row(tmp_path):
    """At this threshold Ray kills every task."""
    (tmp_path / "wait.py").write_text(WAIT.format(folder=tmp_path))
    script = "import os; os.environ['RAY_memory_usage_threshold'] = '0.0001'; " + UCE[1]
    process = start(["-c", script, "sweep", "spectrum", "--set", "bidders.A.strategy=wait.py:Wait", "--json"], tmp_path)
    output, errors = process.communicate(timeout=200)
    (row,) = json.loads(output)["runs"]
    assert (row["status"], "lack of memory" in row["error"]) == ("error", True), errors


def test_an_auctioneer_killed_for_memory_gets_the_advice_to_resume(on_ray):
    run(load("worked-example"), on_ray)
    from ray.exceptions import OutOfMemoryError

    with pytest.raises(WorkerLostError, match=r"out of memory.*uce resume"), open_runtime("ray")._guarded():
        raise OutOfMemoryError("killed")


def test_an_auction_and_a_sweep_run_on_two_nodes_and_a_lost_node_costs_one_row(tmp_path):
    (tmp_path / "wait.py").write_text(WAIT.format(folder=tmp_path))
    process = start(["-c", CLUSTER], tmp_path)
    output, errors = process.communicate(timeout=200)
    assert process.returncode == 0, errors
    found, still_running = map(json.loads, output.splitlines()[-2:])
    assert found == [[5, 4, 4], 2, [7, 13], ["127.0.0.1"], ["cleared", "error"]]
    assert still_running
    assert survivors(process) == []
