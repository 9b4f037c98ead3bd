"""Detecting separation, in any family, by linear programming.

Data are *separated* if some direction of the parameters lowers no row's probability and raises at
least one. The likelihood then rises for ever along it, and has no maximum (Albert & Anderson 1984).

A direction changes a row's linear predictors by Δzⱼ = Δτⱼ − x′Δβⱼ. It does that row no harm if
A Δz ≥ 0, where A is `Family.separation_constraints` of the row's category. Each line of A is a
*constraint*, and its value at a direction is its *margin*. So the data are separated exactly if
some direction makes all margins nonnegative and one of them positive, which a linear program finds.
"""

from typing import NamedTuple

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import centre_and_spread, damping
from latentr2._models.model import Family, slope_positions

_CONSTRAINTS_PER_ROUND = 500
_FEASIBILITY_TOLERANCE = 1e-9
_ZERO_TOLERANCE = 1e-6  # for a margin or a slope, relative to the largest slope


class Separation(NamedTuple):
    """The columns that separate the categories, and the rows that they affect."""

    columns: tuple[int, ...]  # none if the likelihood has a maximum
    rows: np.ndarray  # marks the rows for which some category's probability tends to 0


def separate_alone(x: Floats, y: Ints) -> Ints:
    """Return the columns whose values alone put the categories in order.

    This commonest case, such as a sparse level of a factor, needs neither a fit nor a program. The
    rows must be sorted by `y`, and no column may be constant.
    """
    starts = np.searchsorted(y, np.arange(y[-1] + 1))
    low, high = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)  # by category
    is_rising, is_falling = (high[:-1] <= low[1:]).all(axis=0), (low[:-1] >= high[1:]).all(axis=0)
    return np.flatnonzero(is_rising | is_falling)


def find_separation(family: Family, x: Floats, y: Ints, is_nonparallel: np.ndarray) -> Separation:
    """Return the columns of `x` that separate the categories `y`, and the rows that they affect.

    One direction may not show all of the separation. So each round asks for a positive margin
    among the constraints that have had none yet, until there is no such direction. Columns that are
    already blamed cost nothing, so another is blamed only if it is needed.
    """
    program = _LinearProgram(family, x, y, is_nonparallel)
    is_blamed = np.zeros(x.shape[1], dtype=bool)
    has_margin = np.zeros(program.row_of.size, dtype=bool)
    while not has_margin.all():
        solution = program.solve(wanted=~has_margin, cost=~is_blamed)
        if solution is None:
            break
        slopes, margins = solution
        sizes = np.abs(slopes).max(axis=0, initial=0)
        negligible = _ZERO_TOLERANCE * sizes.max(initial=0)
        gained = ~has_margin & (margins > negligible)
        if not gained.any():
            break
        is_blamed |= sizes > negligible
        has_margin |= gained
    rows = np.bincount(program.row_of, has_margin, len(x)) > 0
    return Separation(tuple(np.flatnonzero(is_blamed).tolist()), rows)


class _LinearProgram:
    """The search for a direction that violates no constraint.

    A *pattern* is one line of one category's matrix A, and a constraint is a pattern applied to a
    row of that category: constraint i is `patterns[pattern_of[i]] @ Δz[row_of[i]] ≥ 0`. Only the
    *active* constraints are passed to the solver. Others join them once they are violated, so a
    million rows cost little more than a thousand.
    """

    def __init__(self, family: Family, x: Floats, y: Ints, is_nonparallel: np.ndarray) -> None:
        """Set up the constraints that a separating direction would have to meet."""
        centre, spread = centre_and_spread(x)
        standardized, cuts = (x - centre) / spread, int(y.max())
        # Δzⱼ is a row of the design times (Δτⱼ, Δβⱼ). Shrinking a far row changes no sign.
        self.design = np.column_stack([np.ones(len(x)), -standardized])
        self.design *= damping(standardized)[:, None]

        # Each category's matrix A, with the rows that it applies to.
        self.categories = [
            (family.separation_constraints(cuts, category), np.flatnonzero(y == category))
            for category in range(cuts + 1)
        ]
        self.patterns = np.vstack([matrix for matrix, _ in self.categories])
        rows_by_pattern = [rows for matrix, rows in self.categories for _ in matrix]
        self.row_of = np.concatenate(rows_by_pattern)
        self.pattern_of = np.repeat(np.arange(len(self.patterns)), list(map(len, rows_by_pattern)))
        total = self.row_of.size
        self.active = np.arange(0, total, max(1, total // _CONSTRAINTS_PER_ROUND))

        # The thresholds are like the slopes of a first, nonparallel column.
        is_by_cut = np.append(True, is_nonparallel)
        self.positions = slope_positions(cuts, is_by_cut)
        self.column_of = np.repeat(np.arange(is_by_cut.size), np.where(is_by_cut, cuts, 1))

    def solve(self, wanted: np.ndarray, cost: np.ndarray) -> tuple[Floats, Floats] | None:
        """Return the cheapest slopes that give the `wanted` constraints a mean margin of 1, and
        every constraint's margin. Return None if there are no such slopes.

        `cost` is what a unit of each column's slope costs. The thresholds are free.
        """
        mean_margin = self._mean_constraint(wanted)
        prices = np.append(0.0, cost)[self.column_of]
        while True:
            direction = self._cheapest_direction(mean_margin, prices)
            if direction is None:
                return None
            changes = direction @ self.design.T  # Δz
            margins = np.concatenate(
                [(a @ changes[:, rows]).ravel() for a, rows in self.categories]
            )
            is_violated = margins < -_FEASIBILITY_TOLERANCE * np.abs(direction).max()
            violated = np.setdiff1d(np.flatnonzero(is_violated), self.active)
            if not violated.size:
                return direction[:, 1:], margins
            worst = violated[np.argsort(margins[violated])[:_CONSTRAINTS_PER_ROUND]]
            self.active = np.append(self.active, worst)

    def _cheapest_direction(self, mean_margin: Floats, prices: Floats) -> Floats | None:
        """Solve the program with the active constraints, and return (Δτⱼ, Δβⱼ) for each cut."""
        from scipy.optimize import milp  # slow to import, and seldom needed

        patterns, rows = self.pattern_of[self.active], self.row_of[self.active]
        active = self._coefficients(self.patterns[patterns], self.design[rows])
        constraints = np.vstack([active, mean_margin])
        lower = np.append(np.zeros(len(active)), 1.0)
        # milp without integer variables is linprog with less overhead. Its variables cannot be
        # negative, so each parameter is split into a positive and a negative part.
        solution = milp(
            np.tile(prices, 2),
            constraints=(np.hstack([constraints, -constraints]), lower, np.inf),
            options={"presolve": False},  # it costs more than it saves on so few columns
        )
        if not solution.success:
            return None
        positive, negative = solution.x.reshape(2, -1)
        return np.asarray(positive - negative)[self.positions]

    def _mean_constraint(self, wanted: np.ndarray) -> Floats:
        """Return the parameters' coefficients in the mean margin of the `wanted` constraints."""
        edges = np.searchsorted(self.pattern_of, np.arange(1, len(self.patterns)))
        by_pattern = zip(np.split(self.row_of, edges), np.split(wanted, edges), strict=True)
        sums = np.array([self.design[rows[chosen]].sum(axis=0) for rows, chosen in by_pattern])
        return self._coefficients(self.patterns, sums).sum(axis=0) / wanted.sum()

    def _coefficients(self, patterns: Floats, design: Floats) -> Floats:
        """Return the parameters' coefficients in `patterns[i] @ Δz`, at each row i of `design`."""
        matrix = np.zeros((len(design), self.column_of.size))
        for at_cut, positions in zip(patterns.T, self.positions, strict=True):
            matrix[:, positions] += at_cut[:, None] * design
        return matrix
