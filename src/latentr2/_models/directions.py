"""Separation in any family: directions in which the likelihood rises for ever.

Each row's category asks that some combinations of its linear predictors do not fall
(`Family.favours`). A linear program seeks a direction of the parameters that meets all of these
constraints, and some with a margin. separation.py does the same, faster, for the one case that
the simulation needs.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import damping, standardize

if TYPE_CHECKING:
    from latentr2._models.family import Family

_PER_ROUND = 500  # constraints join the program only once they are violated
_SLACK = 1e-9
_CLEAR = 1e-6  # a margin or a slope, relative to the largest slope, that is more than rounding


class Separation(NamedTuple):
    columns: tuple[int, ...]  # none if the likelihood has a maximum
    rows: np.ndarray  # marks the rows that these columns keep from some category for certain


def find_separation(family: "Family", x: Floats, y: Ints, free: np.ndarray) -> Separation:
    """All that separates the categories `y` (0 … r − 1). `free` marks the columns of `x` that have
    a slope for each cut."""
    program = _Program(family, x, y, free)
    named = np.zeros(x.shape[1], dtype=bool)
    settled = np.zeros(program.row.size, dtype=bool)
    # Each round asks for a margin where there is none yet. Columns already named cost nothing,
    # so another is named only if it is needed.
    while not settled.all() and (found := program.solve(~settled, cost=~named)) is not None:
        slopes, margins = found
        sizes = np.abs(slopes).max(axis=0, initial=0)
        gained = ~settled & (margins > _CLEAR * sizes.max(initial=0))
        if not gained.any():
            break
        named |= sizes > _CLEAR * sizes.max(initial=0)
        settled |= gained
    rows = np.bincount(program.row, settled, len(x)) > 0
    return Separation(tuple(np.flatnonzero(named).tolist()), rows)


class _Program:
    """Constraint i is `patterns[pattern[i]] @ Δz[row[i]] ≥ 0`, with Δzⱼ = Δτⱼ − x′Δβⱼ."""

    def __init__(self, family: "Family", x: Floats, y: Ints, free: np.ndarray) -> None:
        from scipy import sparse

        centre, spread = standardize(x)
        z, k = (x - centre) / spread, int(y.max())
        self.design = np.column_stack([np.ones(len(x)), -z]) * damping(z)[:, None]
        self.members = [np.flatnonzero(y == category) for category in range(k + 1)]
        self.favours = [family.favours(k, category) for category in range(k + 1)]
        self.patterns = np.vstack(self.favours)
        each = [rows for rows, a in zip(self.members, self.favours, strict=True) for _ in a]
        self.row = np.concatenate(each)
        self.pattern = np.repeat(np.arange(len(each)), [rows.size for rows in each])
        self.active = np.arange(0, self.row.size, max(1, self.row.size // _PER_ROUND))
        # From the parameters to the table of (Δτⱼ, Δβⱼ), flattened cut by cut.
        by_cut = np.append(True, free)
        sizes = np.where(by_cut, k, 1)
        places = (np.cumsum(sizes) - sizes + np.outer(np.arange(k), by_cut)).ravel()
        self.expand = sparse.csr_array((np.ones(places.size), (np.arange(places.size), places)))
        self.column = np.repeat(np.arange(sizes.size), sizes)  # 0 for a threshold

    def solve(self, wanted: np.ndarray, cost: np.ndarray) -> tuple[Floats, Floats] | None:
        """The slopes of least cost that give the `wanted` constraints a mean margin of 1, and
        every constraint's margin. None if there are no such slopes."""
        from scipy import sparse
        from scipy.optimize import linprog  # slow to import, and seldom needed

        counts = sparse.coo_array(
            (wanted / wanted.sum(), (self.pattern, self.row)),
            (len(self.patterns), len(self.design)),
        )
        mean = (self.patterns.T @ (counts @ self.design)).ravel()
        prices = np.append(0.0, cost)[self.column]
        while True:
            cuts, rows = (
                self.patterns[self.pattern[self.active]],
                self.design[self.row[self.active]],
            )
            table = (cuts[:, :, None] * rows[:, None]).reshape(len(rows), -1)
            constraints = np.vstack([table, mean]) @ self.expand
            solution = linprog(  # each parameter is split into its positive and negative parts
                np.tile(prices, 2),
                A_ub=np.hstack([-constraints, constraints]),
                b_ub=np.append(np.zeros(len(rows)), -1.0),
            )
            if not solution.success:
                return None
            step = self.expand @ np.subtract(*solution.x.reshape(2, -1))
            step = step.reshape(self.patterns.shape[1], -1)
            moves = step @ self.design.T
            margins = np.concatenate(
                [(a @ moves[:, i]).ravel() for i, a in zip(self.members, self.favours, strict=True)]
            )
            violated = np.flatnonzero(margins < -_SLACK * np.abs(step).max())
            if not (violated := np.setdiff1d(violated, self.active)).size:
                return step[:, 1:], margins
            worst = violated[np.argsort(margins[violated])[:_PER_ROUND]]
            self.active = np.append(self.active, worst)
