import gc
import io
import os
import sys
import warnings
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from scenarios import open_runtime
from scenarios.cli import main
from scenarios.inputs.text import InputWarning

# Two workers on two cores leave none for threads of linear algebra, which would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# EXAMPLES=2000 pytest searches harder than the quick, repeatable default.
settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("EXAMPLES", 30)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """All tests that start Ray go to one worker, so that they never run side by side. Pages are built once.

    The manual's pages take longest, and would leave a worker idle if they came last. The tests that share one Ray run
    in a row.
    """
    items.sort(key=lambda item: (item.path.stem != "test_docs", "on_ray" not in item.fixturenames))
    for item in items:
        if "on_ray" in item.fixturenames or item.path.stem in ("test_ray", "test_faults"):
            item.add_marker(pytest.mark.xdist_group("ray"))
        elif "pages" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("pages"))


def pytest_collection_finish():
    """Every test's imports are loaded by now, and the collector would spend a twentieth of the time searching them."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


RAY = ExitStack()


@pytest.fixture(scope="session")
def on_ray():
    """One Ray and one set of actors for the whole suite."""
    with RAY:
        yield RAY.enter_context(open_runtime("ray"))


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    """The shared Ray stops after its last test. Idle, it takes an eighth of a core."""
    if "on_ray" in item.fixturenames and nextitem and "on_ray" not in nextitem.fixturenames:
        RAY.close()


class Done(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def uce(monkeypatch, tmp_path):
    """The command line, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["uce", *map(str, words)])
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
        printed = warnings.catch_warnings(action="default", category=InputWarning)
        with printed, redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main()
        return Done(int(stop.value.code or 0), out.buffer.getvalue().decode(), err.buffer.getvalue().decode())

    return call
