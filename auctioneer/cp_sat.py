"""OR-Tools' CP-SAT solver, made exact for weights of any size. It knows nothing of auctions."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, NamedTuple

from auctioneer.or_tools import load_or_tools
from protocol.errors import InputError, InternalError
from protocol.progress import REPORT_EVERY, report_progress

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver

# CP-SAT reasons in 64-bit integers but keeps some bounds as floats, which are exact below 2^53.
_OBJECTIVE_BITS = 50
_MOST_IN_A_ROW = 2**62


class Limit(NamedTuple):
    """The chosen variables together may use at most `most`. `uses` holds positive amounts, by variable."""

    uses: Mapping[int, int]
    most: int


class Problem(NamedTuple):
    """Choose the variables of greatest total weight within the limits. `hint` is a choice to start from."""

    weights: Sequence[int]
    limits: Sequence[Limit]
    hint: frozenset[int] | None = None


def maximise(problems: Sequence[Problem]) -> list[set[int]]:
    """A best choice for each problem. They are solved in other threads, so that this one can hear Ctrl-C."""
    search = _Search()
    with ThreadPoolExecutor(os.cpu_count() or 1) as pool:
        try:
            futures = [pool.submit(search.solve, problem) for problem in problems]
            while waiting := wait(futures, REPORT_EVERY).not_done:
                if len(problems) > 1:
                    report_progress("Solving integer programs", len(problems) - len(waiting), len(problems))
                else:
                    report_progress("Solving an integer program")
        except BaseException:
            search.stop()
            raise
    return [future.result() for future in futures]


class _Search:
    def __init__(self) -> None:
        self._stopped = False
        self._running: set[CpSolver] = set()

    def stop(self) -> None:
        """A solver that is only just starting misses the request, so it is repeated."""
        self._stopped = True
        while running := list(self._running):
            for solver in running:
                solver.stop_search()

    def solve(self, problem: Problem) -> set[int]:
        """Large weights are taken a block of leading bits at a time.

        Say the leading bits can reach H. The rest add less than one of their units per variable, so every best
        choice falls short of H by less than their number. That shortfall joins the next, far smaller, objective.
        """
        load_or_tools()
        # Imported late: it brings in pandas.
        from ortools.sat.python import cp_model

        if self._stopped:
            return set()
        weighted = cp_model.LinearExpr.weighted_sum
        model = cp_model.CpModel()
        choices = [model.new_bool_var("") for _ in problem.weights]
        for uses, most in problem.limits:
            if sum(uses.values()) >= _MOST_IN_A_ROW:
                raise InputError("the packages' quantities add up to more than 64 bits hold. Count in larger units.")
            if sum(uses.values()) > most:
                model.add(weighted([choices[k] for k in uses], list(uses.values())) <= most)
        for k, choice in enumerate(choices if problem.hint is not None else ()):
            model.add_hint(choice, k in (problem.hint or ()))
        # The objective is `weights . choices - shortfall * 2^place`.
        weights, shortfall, place = list(problem.weights), model.new_int_var(0, 0, ""), 0
        while True:
            size = sum(map(abs, weights)) + (len(choices) << place)
            shift = max(0, size.bit_length() - _OBJECTIVE_BITS)
            leading = [weight >> shift for weight in weights]
            objective = weighted([*choices, shortfall], [*leading, -(1 << place >> shift)])
            model.maximize(objective)
            solver = self._solved(model)
            if not shift:
                return _checked(problem, {k for k, choice in enumerate(choices) if solver.value(choice)})
            shortfall, place = model.new_int_var(0, len(choices), ""), shift
            model.add(objective + shortfall == solver.value(objective))
            weights = [weight - (lead << shift) for weight, lead in zip(weights, leading, strict=True)]

    def _solved(self, model: "CpModel") -> "CpSolver":
        from ortools.sat.python import cp_model

        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        # Packing problems are best left to the linear relaxation. Simplifying them first takes longer than solving.
        solver.parameters.linearization_level = 2
        solver.parameters.add_lp_constraints_lazily = False
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = solver.parameters.cut_level = 0
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        self._running.add(solver)
        try:
            status = None if self._stopped else solver.solve(model)
        finally:
            self._running.remove(solver)
        if status != cp_model.OPTIMAL:
            raise InternalError(f"CP-SAT ended with the status {status}")
        return solver


def _checked(problem: Problem, chosen: set[int]) -> set[int]:
    if any(sum(units for k, units in uses.items() if k in chosen) > most for uses, most in problem.limits):
        raise InternalError("CP-SAT's answer breaks a limit")
    return chosen
