"""The revised simplex method in exact fractions, for the programs that a floating-point solver gets wrong."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import lcm

from protocol.progress import report_progress

Number = int | Fraction
# The entries that are not zero, by row.
Column = Mapping[int, Number]

# After so many steps without gain, Bland's rule takes over, which cannot cycle.
_PATIENCE = 30


def maximise(
    gains: Sequence[Number], columns: Sequence[Column], bounds: Sequence[Number]
) -> tuple[list[Fraction], list[Fraction]] | None:
    """The x >= 0 with `columns . x = bounds` and the largest `gains . x`, and a multiplier for each row.

    None if no x is feasible, or none is best.
    """
    basis = _Basis(columns, bounds)
    basis.optimise([0] * len(columns), artificial=-1)
    if any(level for level, variable in zip(basis.levels, basis.variables, strict=True) if variable < 0):
        return None
    if (multipliers := basis.optimise(gains, artificial=0)) is None:
        return None
    levels = dict(zip(basis.variables, basis.levels, strict=True))
    return [levels.get(k, Fraction(0)) for k in range(len(columns))], multipliers


class _Basis:
    """A variable for each row, with its level and its row of the inverse. Artificial variables count down from -1."""

    def __init__(self, columns: Sequence[Column], bounds: Sequence[Number]) -> None:
        self._columns = columns
        self._inverse = [{row: Fraction(-1 if bound < 0 else 1)} for row, bound in enumerate(bounds)]
        self.levels = [abs(Fraction(bound)) for bound in bounds]
        self.variables = [-1 - row for row in range(len(bounds))]
        for k, column in enumerate(columns):
            if len(column) == 1 and self._inverse[min(column)] == column:
                self.variables[min(column)] = k

    def optimise(self, gains: Sequence[Number], artificial: int) -> list[Fraction] | None:
        """The multipliers at the optimum, where each artificial variable has the given gain."""
        multipliers = [Fraction(0)] * len(self.levels)
        for variable, inverse in zip(self.variables, self._inverse, strict=True):
            for row, entry in inverse.items():
                multipliers[row] += entry * (gains[variable] if variable >= 0 else artificial)
        stalled = 0
        while best := self._entering(gains, multipliers, first=stalled > _PATIENCE):
            report_progress("Solving in exact fractions")
            gain, entering = best
            column = self._columns[entering]
            rates = [
                sum(inverse[row] * column[row] for row in inverse.keys() & column.keys()) for inverse in self._inverse
            ]
            # Once feasible, an artificial variable must stay at 0, so it leaves whichever way it would move.
            limits = [
                (self.levels[place] / rate, self.variables[place], place)
                for place, rate in enumerate(rates)
                if rate > 0 or (rate and self.variables[place] < 0 and not artificial)
            ]
            if not limits:
                return None
            step, _, place = min(limits)
            stalled = 0 if step else stalled + 1
            self._exchange(place, entering, rates)
            for row, entry in self._inverse[place].items():
                multipliers[row] += gain * entry
        return multipliers

    def _entering(
        self, gains: Sequence[Number], multipliers: list[Fraction], first: bool
    ) -> tuple[Fraction, int] | None:
        """The variable that gains most for each unit, or the first that gains at all."""
        scale = lcm(*(multiplier.denominator for multiplier in multipliers))
        whole = [int(multiplier * scale) for multiplier in multipliers]
        most: Number = 0
        entering = -1
        for k, column in enumerate(self._columns):
            gain = gains[k] * scale - sum([whole[row] * entry for row, entry in column.items()])
            if gain > most:
                most, entering = gain, k
                if first:
                    break
        return (Fraction(most) / scale, entering) if most else None

    def _exchange(self, place: int, entering: int, rates: Sequence[Number]) -> None:
        pivot = self._inverse[place] = {row: entry / rates[place] for row, entry in self._inverse[place].items()}
        self.levels[place] /= rates[place]
        self.variables[place] = entering
        for other, rate in enumerate(rates):
            if rate and other != place:
                self.levels[other] -= rate * self.levels[place]
                inverse = self._inverse[other]
                for row, entry in pivot.items():
                    inverse[row] = inverse.get(row, 0) - rate * entry
                    if not inverse[row]:
                        del inverse[row]
