"""Centring, scaling, polynomials and splines. Each fixes what it takes from the data."""

from functools import partial
from typing import Any

import numpy as np
from formulaic.transforms import poly as formulaic_poly

from latentr2._arrays import Floats
from latentr2._formula.values import ArgumentError, FittedTransform, Value, numbers, present
from latentr2._wording import listing

_MAX_BASIS = 50


def scale(x: Value, center: Value = True, scale: Value = True) -> FittedTransform:
    values = present(x)
    if np.ndim(center) or np.ndim(scale):
        raise ArgumentError("its center and scale must each be TRUE, FALSE or one number")
    if np.ptp(values) == 0:
        return FittedTransform(partial(_standardized, values[0], 1.0))
    middle = values.mean() if center is True else float(numbers(center))
    if scale is True:
        scale = np.sqrt(np.sum((values - middle) ** 2) / (values.size - 1))
    return FittedTransform(
        partial(_standardized, middle, 1.0 if scale is False else float(numbers(scale)))
    )


def poly(x: Value, degree: Value = 1, *, raw: bool = False) -> FittedTransform:
    values, degree = present(x), _size(degree, "degree")
    if np.unique(values).size <= degree:
        raise ArgumentError("its degree must be less than the number of distinct values")
    state: dict[str, Any] = {}  # formulaic fills it on first use
    apply = partial(_polynomial, numbers if raw else scale(x).apply, degree, bool(raw), state)
    apply(values)
    return FittedTransform(apply)


def bs(x: Value, df: Value = None, knots: Value = None, degree: Value = 3) -> FittedTransform:
    from scipy.interpolate import BSpline  # slow to import, and seldom needed

    values, degree = present(x), _size(degree, "degree")
    inner, remark = _inner_knots(values, df, knots, degree, degree)
    every = np.concatenate([[values.min()] * (degree + 1), inner, [values.max()] * (degree + 1)])
    spline = BSpline(every, np.eye(every.size - degree - 1)[:, 1:], degree)
    return FittedTransform(partial(_spline, spline, False), remark)


def ns(x: Value, df: Value = None, knots: Value = None) -> FittedTransform:
    """R's natural splines in another basis: the curve's height at each knot, above the first."""
    from scipy.interpolate import BSpline
    from scipy.linalg import null_space

    values = present(x)
    inner, remark = _inner_knots(values, df, knots, 1, 3)
    ends = [values.min(), values.max()]
    every = np.sort([*ends * 4, *inner])
    pieces = np.eye(every.size - 4)[:, 1:]
    bends = BSpline(every, pieces, 3)(ends, 2)
    straight = pieces @ null_space(bends / abs(bends).max(axis=1, keepdims=True))
    if np.unique(inner).size == inner.size:  # A repeated knot has only one height.
        straight = straight @ np.linalg.inv(BSpline(every, straight, 3)([*inner, ends[1]]))
    return FittedTransform(partial(_spline, BSpline(every, straight, 3), True), remark)


def _standardized(middle: float, spread: float, x: Value) -> Floats:
    return (numbers(x) - middle) / spread


def _polynomial(prepare: Any, degree: int, raw: bool, state: dict[str, Any], x: Value) -> Floats:
    return np.asarray(formulaic_poly(prepare(x), degree, raw=raw, _state=state))


def _spline(spline: Any, straight_beyond: bool, x: Value) -> Floats:
    x = numbers(x)
    if not straight_beyond:
        return spline(x)
    inside = np.clip(x, spline.t[0], spline.t[-1])
    return spline(inside) + (x - inside)[:, None] * spline(inside, 1)


def _size(value: Value, name: str, least: int = 1) -> int:
    if np.ndim(value) or value not in range(least, _MAX_BASIS + 1):
        raise ArgumentError(f"its {name} must be a whole number from {least} to {_MAX_BASIS}")
    return int(value)


def _inner_knots(x: Floats, df: Value, knots: Value, least: int, degree: int) -> tuple[Floats, str]:
    """The knots as given, or at the quantiles that make `df` columns, less those with no effect."""
    if knots is None:
        count = _size(least if df is None else df, "df", least) - least
        knots = np.quantile(x, np.arange(1, count + 1) / (count + 1))
    else:
        knots = np.sort(
            [numbers(k).item() for k in (knots if isinstance(knots, list) else [knots])]
        )
        _size(knots.size + least, "number of columns")
    low, high = x.min(), x.max()
    tied = (np.diff([low, *knots, high]) <= 0).any()
    outside = ((knots < low) | (knots > high)).any()
    if outside or (tied and np.unique(x).size < max(knots.size + least, 2)):
        raise ArgumentError(
            "its knots must differ and lie inside the data. Lower df, or give knots"
        )
    repeats = np.arange(knots.size) - np.searchsorted(knots, knots)
    useful = (knots > low) & (knots < high) & (repeats < degree)
    remark = (
        f"knots on the edge of the data, or repeated more than {degree} times, were left out "
        f"({listing(knots[~useful])}), so it has fewer columns"
    )
    return knots[useful], "" if useful.all() else remark
