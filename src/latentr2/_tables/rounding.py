"""Telling the levels of a column of numbers from the noise of floating-point arithmetic."""

from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._wording import to_builtin

_MIN_RATIO = 1e3  # Noise is this many times smaller than any true step between levels,
_MAX_SHARE = 1e-4  # and at most this share of the largest value.
_MAX_VALUES = 20_000  # With more, the column is a measurement, whatever is merged.


@dataclass(frozen=True)
class NumericLevels:
    values: Floats  # rising
    tolerance: float  # how far from its level a number may lie
    remark: str = ""

    def positions(self, x: Floats) -> Ints:
        """Each number's level, or -1."""
        nearest = np.searchsorted(self.values[:-1] / 2 + self.values[1:] / 2, x)
        return np.where(abs(x - self.values[nearest]) <= self.tolerance, nearest, -1)


def find_levels(x: Floats) -> NumericLevels:
    """The distinct values, with 2.5 - 2.4 and 0.6 - 0.5 as the one level 0.1."""
    values = np.unique(x)
    if values.size > _MAX_VALUES or (values == values.round()).all():
        return NumericLevels(values, 0.0)
    noise = _noise(values)
    groups = np.split(values, np.flatnonzero(np.diff(values) > noise) + 1)
    if any(sum(map(_is_round, group)) > 1 for group in groups):  # doses of 0, 1e-9 and 1
        return NumericLevels(values, 0.0)
    names = np.array([_shortest(group, noise) for group in groups])
    if (np.diff(names) <= 0).any():
        return NumericLevels(values, 0.0)
    tolerance = max(abs(group - name).max() for group, name in zip(groups, names, strict=True))
    remark = ""
    if merged := next((group for group in groups if group.size > 1), np.empty(0)).tolist():
        remark = (
            f"values that differ only by rounding noise, such as {to_builtin(merged[0])} and "
            f"{to_builtin(merged[-1])}, count as one level"
        )
    return NumericLevels(names, 2 * tolerance, remark)


def near_misses(x: Floats, bounds: Floats) -> int:
    """How many numbers differ from their bound, but by no more than rounding noise."""
    gap = abs(x - bounds)
    size = np.nanmax(abs(x), initial=0)
    return int(np.count_nonzero((gap > 0) & (gap <= 1e-12 * size)))


def _noise(values: Floats) -> float:
    """The largest gap between values that is far smaller than all the larger gaps, or 0."""
    size = abs(values).max()
    gaps = np.sort([*np.diff(values), size])
    tiny = gaps[:-1][(_MIN_RATIO * gaps[:-1] <= gaps[1:]) & (gaps[:-1] <= _MAX_SHARE * size)]
    # Steps that are small only beside the values themselves, as in 1000.25 and 1000.26, are true.
    tiny = tiny[(tiny < gaps[-2]) | (tiny <= 1e-12 * size)] if tiny.size else tiny
    return float(tiny.max(initial=0.0))


def _is_round(value: float) -> bool:
    return round(float(value), 4) == value or float(f"{value:.6g}") == value


def _shortest(group: Floats, noise: float) -> float:
    """The number with the fewest digits that the group could have been."""
    if round_values := [value for value in group if _is_round(value)]:
        return float(round_values[0])
    middle = float(np.median(group))
    single = abs(middle) < 1e38 and float(np.float32(middle)) == middle
    slack = max(2 * noise, abs(middle) * (1e-7 if single else 1e-12))
    shorter = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 7)))
    return next((value for value in shorter if abs(value - middle) <= slack), middle)
