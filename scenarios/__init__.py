"""Scenarios, the calls that run them, and their results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from protocol.errors import InputError, InternalError, VerificationError
from scenarios.files.loading import load
from scenarios.model import Scenario
from scenarios.model.priors import Prior
from scenarios.runs.result import Result
from scenarios.runs.running import run
from scenarios.runtimes import open_runtime

if TYPE_CHECKING:
    from scenarios.environment import gymnasium_env, parallel_env
    from scenarios.experiments.attack import attack
    from scenarios.experiments.audit import audit
    from scenarios.experiments.compare import compare
    from scenarios.experiments.deviate import deviate
    from scenarios.experiments.lp import formulate, lp, slack
    from scenarios.experiments.reproduce import reproduce
    from scenarios.experiments.stress import stress
    from scenarios.experiments.sweep import sweep
    from scenarios.learning.learn import learn
    from scenarios.reports.pages import figures, report
    from scenarios.runs.stored import resume, verify

__all__ = [
    "InputError",
    "InternalError",
    "Prior",
    "Result",
    "Scenario",
    "VerificationError",
    "attack",
    "audit",
    "compare",
    "deviate",
    "figures",
    "formulate",
    "gymnasium_env",
    "learn",
    "load",
    "lp",
    "open_runtime",
    "parallel_env",
    "report",
    "reproduce",
    "resume",
    "run",
    "slack",
    "stress",
    "sweep",
    "verify",
]

_HOMES = {
    "learn": "learning.learn",
    "parallel_env": "environment",
    "gymnasium_env": "environment",
    "figures": "reports.pages",
    "report": "reports.pages",
    "formulate": "experiments.lp",
    "slack": "experiments.lp",
    "resume": "runs.stored",
    "verify": "runs.stored",
}


def __getattr__(name: str) -> Any:
    """Each experiment is imported on first use, so that a plain run starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"scenarios.{_HOMES.get(name, f'experiments.{name}')}"), name)
