"""Summaries, scaling, polynomials and splines. Each fixes what it takes from the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from formulaic.transforms import poly as formulaic_poly

from latentr2._arrays import Floats
from latentr2._formula.values import (
    ArgumentError,
    FittedTransform,
    Value,
    constants,
    is_missing,
    numbers,
    present,
)
from latentr2._wording import listing

_MAX_BASIS = 50


def summary(
    function: Callable[[Floats], Value], x: Value, *, na_rm: Value = False
) -> FittedTransform:
    """A statistic of the values that are present, whatever `na.rm` says."""
    remark = "missing values are passed over. R would need na.rm = TRUE for that"
    value = np.asarray(function(present(x))).tolist()
    return FittedTransform(
        partial(_constant, value), remark if is_missing(x).any() and not na_rm else ""
    )


def quantile(x: Value, probs: Value = None, *, na_rm: Value = False) -> FittedTransform:
    shares = np.linspace(0, 1, 5) if probs is None else constants(probs).squeeze()
    return summary(partial(np.quantile, q=shares), x, na_rm=na_rm)


def scale(x: Value, center: Value = True, scale: Value = True) -> FittedTransform:
    values = present(x)
    if np.ndim(center) or np.ndim(scale):
        raise ArgumentError("its center and scale must each be TRUE, FALSE or one number")
    mean = values.mean() if np.ptp(values) else values[0]  # A constant must come out as 0 exactly.
    middle = mean if center is True else float(numbers(center))
    if scale is True:
        scale = np.sqrt(np.sum((values - middle) ** 2) / max(values.size - 1, 1)) or 1.0
    spread = 1.0 if scale is False else float(numbers(scale))
    return FittedTransform(partial(_standardized, middle, spread))


def poly(x: Value, *more: Value, degree: Value = 1, raw: bool = False) -> FittedTransform:
    """As in R, a number after x is the degree."""
    if any(map(np.ndim, more)):
        raise ArgumentError(
            "it takes one column here, and a whole number for the degree. For a quadratic surface "
            "in two columns, write poly(a, 2) + poly(b, 2) + a:b"
        )
    if len(more) > 1:
        raise ArgumentError("it takes one degree. Give raw by name, like raw = TRUE")
    values, degree = present(x), _size(more[0] if more else degree, "degree")
    if not raw and np.unique(values).size <= degree:
        raise ArgumentError("its degree must be less than the number of distinct values")
    state: dict[str, Any] = {}  # formulaic fills it on first use
    apply = partial(_polynomial, numbers if raw else scale(x).apply, degree, bool(raw), state)
    apply(values)
    return FittedTransform(apply)


def bs(
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = 3,
    intercept: Value = False,
    boundary_knots: Value = None,
) -> FittedTransform:
    from scipy.interpolate import BSpline  # slow to import, and seldom needed

    degree, first = _size(degree, "degree"), 0 if intercept else 1
    ends, inner, remark = _knots(present(x), df, knots, boundary_knots, degree + 1 - first, degree)
    every = np.sort([*ends * (degree + 1), *inner])
    spline = BSpline(every, np.eye(every.size - degree - 1)[:, first:], degree)
    return FittedTransform(partial(_spline, spline, False), remark)


def ns(
    x: Value,
    df: Value = None,
    knots: Value = None,
    intercept: Value = False,
    boundary_knots: Value = None,
) -> FittedTransform:
    """R's natural splines in another basis: the curve's height at each knot, above the first."""
    from scipy.interpolate import BSpline
    from scipy.linalg import null_space

    first = 0 if intercept else 1
    ends, inner, remark = _knots(present(x), df, knots, boundary_knots, 2 - first, 3)
    every = np.sort([*ends * 4, *inner])
    pieces = np.eye(every.size - 4)[:, first:]
    curvature = BSpline(every, pieces, 3)(ends, 2)
    natural = pieces @ null_space(curvature / abs(curvature).max(axis=1, keepdims=True))
    if np.unique(inner).size == inner.size:  # A repeated knot has only one height.
        natural = natural @ np.linalg.inv(BSpline(every, natural, 3)(np.unique(every)[first:]))
    return FittedTransform(partial(_spline, BSpline(every, natural, 3), True), remark)


def _constant(value: Value, x: Value) -> Value:
    return value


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


def _knots(
    x: Floats, df: Value, knots: Value, boundary: Value, least: int, degree: int
) -> tuple[list[float], Floats, str]:
    """The boundary knots, the inner knots that have an effect, and a remark on any others.

    Inner knots that are not given lie at the quantiles that make `df` columns. Without any, the
    spline has `least` columns.
    """
    ends = [x.min(), x.max()] if boundary is None else sorted(constants(boundary))
    if boundary is not None and (len(ends) != 2 or not np.isfinite(ends).all()):
        raise ArgumentError("its Boundary.knots must be two finite numbers, like c(0, 10)")
    low, high = ends
    if low == high or not (x := x[(x >= low) & (x <= high)]).size:
        raise ArgumentError("it needs values that vary between its boundary knots")
    if knots is None:
        count = _size(least if df is None else df, "df", least) - least
        knots = np.quantile(x, np.arange(1, count + 1) / (count + 1))
    else:
        knots = np.sort(constants(knots))
        _size(knots.size + least, "number of columns")
    if (outside := knots[(knots < low) | (knots > high)]).size:
        raise ArgumentError(
            f"its knots must lie from {low:g} to {high:g}, unlike {listing(outside)}. Move them, "
            "or give Boundary.knots"
        )
    if (np.diff([low, *knots, high]) <= 0).any() and np.unique(x).size < knots.size + least:
        raise ArgumentError("its knots must differ. Lower df, or give knots")
    repeats = np.arange(knots.size) - np.searchsorted(knots, knots)
    useful = (knots > low) & (knots < high) & (repeats < degree)
    remark = (
        f"knots on the boundary, or repeated more than {degree} times, were left out "
        f"({listing(knots[~useful])}). R would keep them, and have more columns"
    )
    return ends, knots[useful], "" if useful.all() else remark
