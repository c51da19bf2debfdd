"""A linear program with labelled rows and columns, in exact arithmetic."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any, NamedTuple

from scipy.optimize import linprog
from scipy.sparse import coo_array

from auctioneer import simplex
from protocol.errors import InputError, InternalError
from protocol.progress import in_background

Number = int | Fraction
# The first part says what kind of row or variable it is. A row's label is also that of its dual variable.
Label = tuple[Hashable, ...]
Point = Mapping[Label, Number]


class Row(NamedTuple):
    """An equation if `tight`. Otherwise at least `bound` when minimising, and at most when maximising."""

    terms: dict[Label, Number]
    bound: Number
    tight: bool = False


class Optimum(NamedTuple):
    """`proven` means that exact arithmetic confirmed it optimal, which holds for all that `solve` returns."""

    value: Fraction
    point: dict[Label, Fraction]
    multipliers: dict[Label, Fraction]
    proven: bool


@dataclass
class Program:
    """`objective` has an entry for every variable. Those not in `free` are at least 0."""

    minimise: bool
    objective: dict[Label, Number] = field(default_factory=dict)
    rows: dict[Label, Row] = field(default_factory=dict)
    free: set[Label] = field(default_factory=set)

    def dual(self) -> "Program":
        rows = {variable: Row({}, cost, variable in self.free) for variable, cost in self.objective.items()}
        for label, row in self.rows.items():
            for variable, weight in row.terms.items():
                rows[variable].terms[label] = weight
        objective = {label: row.bound for label, row in self.rows.items()}
        return Program(not self.minimise, objective, rows, {label for label, row in self.rows.items() if row.tight})

    def value(self, point: Point) -> Fraction:
        """The objective at a point. Variables left out are 0."""
        return Fraction(total(self.objective, point))

    def is_feasible(self, point: Point) -> bool:
        if any(value < 0 and variable not in self.free for variable, value in point.items()):
            return False
        for terms, bound, tight in self.rows.values():
            over = total(terms, point) - bound
            if over and (tight or (over < 0) == self.minimise):
                return False
        return True

    def solve(self) -> Optimum:
        """The exact optimum. HiGHS proposes one, and if that does not hold, it is found in fractions."""
        proposal = self.propose()
        if proposal and proposal.proven:
            return proposal
        dual = self.dual()
        # The work grows with the rows, so take the form that has fewer.
        found = self._by_simplex() if len(self.rows) <= len(dual.rows) else dual._by_simplex()[::-1]
        if not (optimum := self._judged(*found)).proven:
            raise InternalError("the simplex method's answer is not optimal")
        return optimum

    def _judged(self, point: dict[Label, Fraction], multipliers: dict[Label, Fraction]) -> Optimum:
        dual, value = self.dual(), self.value(point)
        proven = value == dual.value(multipliers) and self.is_feasible(point) and dual.is_feasible(multipliers)
        return Optimum(value, point, multipliers, proven)

    def _by_simplex(self) -> tuple[dict[Label, Fraction], dict[Label, Fraction]]:
        """A free variable is the difference of two, and an inequality has a slack."""
        sign = -1 if self.minimise else 1
        entries: dict[Label, dict[int, Number]] = {variable: {} for variable in self.objective}
        for k, row in enumerate(self.rows.values()):
            for variable, weight in row.terms.items():
                entries[variable][k] = sign * weight
        parts = [(name, way) for name in self.objective for way in ((1, -1) if name in self.free else (1,))]
        slacks = [{k: 1} for k, row in enumerate(self.rows.values()) if not row.tight]
        found = simplex.maximise(
            [way * sign * self.objective[name] for name, way in parts] + [0] * len(slacks),
            [*({k: way * weight for k, weight in entries[name].items()} for name, way in parts), *slacks],
            [sign * row.bound for row in self.rows.values()],
        )
        if found is None:
            raise InputError("the program has no optimum: it is infeasible or unbounded.")
        point = dict.fromkeys(self.objective, Fraction(0))
        for (name, way), level in zip(parts, found[0], strict=False):
            point[name] += way * level
        return point, dict(zip(self.rows, found[1], strict=True))

    def propose(self) -> Optimum | None:
        """HiGHS's answer as nearby fractions, if it has one. It works in floats, so it may be wrong."""
        # Scaled to whole numbers, so that 17.2 - 14 ties with 3.2 inside the solver too.
        bound_scale = _common(row.bound for row in self.rows.values())
        cost_scale = _common(self.objective.values())
        sign = 1 if self.minimise else -1
        loose = [label for label, row in self.rows.items() if not row.tight]
        tight = [label for label, row in self.rows.items() if row.tight]
        upper, upper_bounds = self._block(loose, -sign, bound_scale)
        equal, equal_bounds = self._block(tight, -sign, bound_scale)
        run = partial(
            linprog,
            [float(sign * cost * cost_scale) for cost in self.objective.values()],
            A_ub=upper,
            b_ub=upper_bounds,
            A_eq=equal,
            b_eq=equal_bounds,
            bounds=[(None if variable in self.free else 0, None) for variable in self.objective],
            method="highs-ds",
        )
        solved = in_background(run, "Solving a linear program")
        if solved.x is None:
            return None
        point = {name: _snap(value) / bound_scale for name, value in zip(self.objective, solved.x, strict=True)}
        marginals = zip([*loose, *tight], [*solved["ineqlin"].marginals, *solved["eqlin"].marginals], strict=True)
        return self._judged(point, {label: _snap(-value) / cost_scale for label, value in marginals})

    def _block(self, labels: list[Label], sign: int, scale: int) -> tuple[Any, list[float]]:
        column = {variable: k for k, variable in enumerate(self.objective)}
        rows = [self.rows[label] for label in labels]
        weights = [float(sign * weight) for row in rows for weight in row.terms.values()]
        places = (
            [k for k, row in enumerate(rows) for _ in row.terms],
            [column[name] for row in rows for name in row.terms],
        )
        return coo_array((weights, places), shape=(len(rows), len(column))), [
            float(sign * row.bound * scale) for row in rows
        ]


def total(terms: Mapping[Label, Number], point: Point) -> Number:
    return sum(weight * value for variable, weight in terms.items() if (value := point.get(variable)))


def _common(numbers: Iterable[Number]) -> int:
    return lcm(*{number.denominator for number in numbers})


def _snap(value: float) -> Fraction:
    """The simplest fraction within the solver's accuracy."""
    near = Fraction(round(value))
    for limit in (100, 10**4, 10**6):
        if abs(float(near) - value) <= 1e-9 + 1e-13 * abs(value):
            break
        near = Fraction(value).limit_denominator(limit)
    return near
