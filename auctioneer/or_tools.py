"""Loads OR-Tools so that it can share a process with highspy.

Each ships its own version of HiGHS as `libhighs.so.1`, and a process loads only the first library of a name. Whichever
package comes second then misses symbols, and fails to import. We never use the HiGHS in OR-Tools. So highspy goes
first, where it is installed, and OR-Tools is told to look up a function only when it calls it.
"""

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from threading import Lock

from protocol.errors import InputError

_CLASH = (
    "OR-Tools cannot be loaded beside highspy, as each brings its own libhighs.so.1. "
    "Unset LD_BIND_NOW if it is set, or else use an environment without highspy (pip uninstall highspy)."
)
_loading = Lock()


@cache
def load_or_tools() -> None:
    """Call this before importing anything from `ortools`."""
    if sys.platform != "linux":
        return
    with _loading:
        with suppress(ImportError):
            import_module("highspy")
        usual = sys.getdlopenflags()
        sys.setdlopenflags(usual & ~os.RTLD_NOW | os.RTLD_LAZY)
        try:
            import_module("ortools.init.python.init")
        except ImportError as error:
            if "highs" not in str(error).partition("undefined symbol")[2].lower():
                raise
            raise InputError(_CLASH) from None
        finally:
            sys.setdlopenflags(usual)
