"""OR-Tools beside another package that brings a libhighs.so.1, as highspy does."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The clash is in Linux's loader.")

# Like highspy, it fails unless the library of that name is its own.
RIVAL = """
import ctypes, os
loader = ctypes.CDLL(None)
loader.dlopen.restype = ctypes.c_void_p
own = loader.dlopen(os.path.join(os.path.dirname(__file__), "libhighs.so.1").encode(), os.RTLD_LAZY)
if not own or own != loader.dlopen(b"libhighs.so.1", os.RTLD_LAZY):
    raise ImportError("another libhighs.so.1 came first")
"""
SOLVE = "from auctioneer.cp_sat import *; print(maximise([Problem([2, 3], [Limit({0: 1, 1: 1}, 1)])]))"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs code with a stand-in for highspy: OR-Tools' own HiGHS, less a function that OR-Tools refers to."""
    folder = tmp_path_factory.mktemp("rival")
    library = (Path(find_spec("ortools").origin).parent / ".libs" / "libhighs.so.1").read_bytes()
    (folder / "libhighs.so.1").write_bytes(library.replace(b"setLocalOptionValue", b"setLocalOptionOther"))
    (folder / "highspy.py").write_text(RIVAL)

    def call(code):
        path = os.pathsep.join([str(folder), str(Path(__file__).parents[2])])
        environment = os.environ | {"PYTHONPATH": path}
        done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
        return done.stdout + done.stderr

    return call


def test_the_stand_in_clashes_with_or_tools_in_either_order(python):
    assert "undefined symbol" in python("import highspy, ortools.init.python.init")
    assert "came first" in python("import ortools.init.python.init, highspy")


@pytest.mark.parametrize("code", [f"import highspy; {SOLVE}", f"{SOLVE}; import highspy"], ids=["first", "last"])
def test_our_solver_and_highspy_work_in_either_order(code, python):
    assert python(code) == "[{1}]\n"


def test_a_clash_that_cannot_be_avoided_is_named(python):
    # As under LD_BIND_NOW, which would stop the stand-in itself from loading.
    eager = "import os, highspy; os.RTLD_LAZY = os.RTLD_NOW"
    assert "cannot be loaded beside highspy" in python(f"{eager}; {SOLVE}")
