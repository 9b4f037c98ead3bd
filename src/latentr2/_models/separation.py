"""Detecting separation, in any family, by linear programming.

The likelihood has no maximum exactly when some direction of the parameters lowers no row's
probability and raises at least one (Albert & Anderson 1984). Each row contributes the linear
constraints of its category, `Family.separation_constraints`. They join the program only once they
are violated, so a million rows cost little more than a thousand.
"""

from typing import NamedTuple

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import damping, standardize
from latentr2._models.model import Family

_CONSTRAINTS_PER_ROUND = 500
_FEASIBILITY_TOLERANCE = 1e-9
_ZERO_TOLERANCE = 1e-6  # for a margin or a slope, relative to the largest slope


class Separation(NamedTuple):
    columns: tuple[int, ...]  # none if the likelihood has a maximum
    rows: np.ndarray  # marks the rows for which some category's probability tends to 0


def separate_alone(x: Floats, y: Ints) -> Ints:
    """The columns whose values alone put the categories in order, for rows sorted by `y`
    and columns that are not constant.

    This commonest case, such as a sparse level of a factor, needs neither a fit nor a program.
    """
    starts = np.searchsorted(y, np.arange(y[-1] + 1))
    low, high = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
    return np.flatnonzero((high[:-1] <= low[1:]).all(axis=0) | (low[:-1] >= high[1:]).all(axis=0))


def find_separation(family: Family, x: Floats, y: Ints, nonparallel: np.ndarray) -> Separation:
    """The columns that separate the categories `y` (0 … r − 1). `nonparallel` marks the columns
    of `x` that have a slope for each cut."""
    program = _LinearProgram(family, x, y, nonparallel)
    named = np.zeros(x.shape[1], dtype=bool)
    settled = np.zeros(program.row.size, dtype=bool)
    # Each round asks for a margin where there is none yet. Columns already named cost nothing,
    # so another is named only if it is needed.
    while not settled.all() and (found := program.solve(~settled, cost=~named)) is not None:
        slopes, margins = found
        sizes = np.abs(slopes).max(axis=0, initial=0)
        gained = ~settled & (margins > _ZERO_TOLERANCE * sizes.max(initial=0))
        if not gained.any():
            break
        named |= sizes > _ZERO_TOLERANCE * sizes.max(initial=0)
        settled |= gained
    rows = np.bincount(program.row, settled, len(x)) > 0
    return Separation(tuple(np.flatnonzero(named).tolist()), rows)


class _LinearProgram:
    """Constraint i is `patterns[pattern[i]] @ Δz[row[i]] ≥ 0`, with Δzⱼ = Δτⱼ − x′Δβⱼ."""

    def __init__(self, family: Family, x: Floats, y: Ints, nonparallel: np.ndarray) -> None:
        centre, spread = standardize(x)
        z, k = (x - centre) / spread, int(y.max())
        self.design = np.column_stack([np.ones(len(x)), -z]) * damping(z)[:, None]
        self.members = [np.flatnonzero(y == category) for category in range(k + 1)]
        self.by_category = [family.separation_constraints(k, category) for category in range(k + 1)]
        self.patterns = np.vstack(self.by_category)
        each = [rows for rows, a in zip(self.members, self.by_category, strict=True) for _ in a]
        self.row = np.concatenate(each)
        self.pattern = np.repeat(np.arange(len(each)), [rows.size for rows in each])
        self.active = np.arange(0, self.row.size, max(1, self.row.size // _CONSTRAINTS_PER_ROUND))
        # Where each entry of the table of (Δτⱼ, Δβⱼ), a row for each cut, is among the parameters.
        by_cut = np.append(True, nonparallel)
        sizes = np.where(by_cut, k, 1)
        self.positions = np.cumsum(sizes) - sizes + np.outer(np.arange(k), by_cut)
        self.column = np.repeat(np.arange(sizes.size), sizes)  # 0 for a threshold

    def solve(self, wanted: np.ndarray, cost: np.ndarray) -> tuple[Floats, Floats] | None:
        """The slopes of least cost that give the `wanted` constraints a mean margin of 1, and
        every constraint's margin. None if there are no such slopes."""
        from scipy.optimize import milp  # slow to import, and seldom needed

        edges = np.searchsorted(self.pattern, np.arange(1, len(self.patterns)))
        parts = zip(np.split(self.row, edges), np.split(wanted, edges), strict=True)
        sums = np.array([self.design[rows[chosen]].sum(axis=0) for rows, chosen in parts])
        mean = self._constraints(self.patterns, sums).sum(axis=0) / wanted.sum()
        prices = np.append(0.0, cost)[self.column]
        while True:
            active = self._constraints(
                self.patterns[self.pattern[self.active]], self.design[self.row[self.active]]
            )
            constraints = np.vstack([active, mean])
            # milp without integer variables is linprog with less overhead. Each parameter is split
            # into its positive and negative parts.
            lower = np.append(np.zeros(len(active)), 1.0)
            solution = milp(
                np.tile(prices, 2),
                constraints=(np.hstack([constraints, -constraints]), lower, np.inf),
                options={"presolve": False},  # it costs more than it saves on so few columns
            )
            if not solution.success:
                return None
            step = np.subtract(*solution.x.reshape(2, -1))[self.positions]
            moves = step @ self.design.T
            categories = zip(self.members, self.by_category, strict=True)
            margins = np.concatenate([(a @ moves[:, rows]).ravel() for rows, a in categories])
            violated = np.flatnonzero(margins < -_FEASIBILITY_TOLERANCE * np.abs(step).max())
            if not (violated := np.setdiff1d(violated, self.active)).size:
                return step[:, 1:], margins
            worst = violated[np.argsort(margins[violated])[:_CONSTRAINTS_PER_ROUND]]
            self.active = np.append(self.active, worst)

    def _constraints(self, patterns: Floats, design: Floats) -> Floats:
        """The coefficients of the parameters in each `patterns[i] @ Δz(design[i])`."""
        matrix = np.zeros((len(design), self.column.size))
        for pattern, positions in zip(patterns.T, self.positions, strict=True):
            matrix[:, positions] += pattern[:, None] * design
        return matrix
