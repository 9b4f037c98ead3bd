"""The operators and functions that a formula may use, with R's names, arguments and meaning.

`FUNCTIONS`, at the end, lists them all. A missing value gives a missing result wherever it does in
R. A function that takes something from the data, such as a mean or knots, returns a
`FittedTransform`, so that new rows are treated alike.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import poly as formulaic_poly

from latentr2._arrays import Floats
from latentr2._formula import factors
from latentr2._formula.values import (
    ArgumentError,
    Dates,
    FittedTransform,
    PartialResult,
    Value,
    among,
    as_text,
    both,
    compare,
    constants,
    either,
    ifelse,
    is_missing,
    logical,
    negate,
    non_missing,
    numbers,
)
from latentr2._tables.dates import to_days
from latentr2._wording import listing, to_builtin

# Summaries, scaling, polynomials and splines

_MAX_BASIS = 50  # The columns of one polynomial or spline.


def summary(
    function: Callable[[Floats], Value], x: Value, *, na_rm: Value = False
) -> FittedTransform:
    """Compute a statistic of the values that are not missing, whatever `na.rm` says."""
    remark = "missing values are passed over. R would need na.rm = TRUE for that"
    value = np.asarray(function(non_missing(x))).tolist()
    return FittedTransform(
        partial(_constant, value), remark if is_missing(x).any() and not na_rm else ""
    )


def quantile(x: Value, probs: Value = None, *, na_rm: Value = False) -> FittedTransform:
    shares = np.linspace(0, 1, 5) if probs is None else constants(probs).squeeze()
    return summary(partial(np.quantile, q=shares), x, na_rm=na_rm)


def scale(x: Value, center: Value = True, scale: Value = True) -> FittedTransform:
    """Subtract the mean and divide by the standard deviation, or by the numbers given."""
    values = non_missing(x)
    if np.ndim(center) or np.ndim(scale):
        raise ArgumentError("its center and scale must each be TRUE, FALSE or one number")
    mean = values.mean() if np.ptp(values) else values[0]  # A constant must come out as 0 exactly.
    middle = mean if center is True else float(numbers(center))
    if scale is True:
        scale = np.sqrt(np.sum((values - middle) ** 2) / max(values.size - 1, 1)) or 1.0
    spread = 1.0 if scale is False else float(numbers(scale))
    return FittedTransform(partial(_standardized, middle, spread))


def poly(x: Value, *more: Value, degree: Value = 1, raw: bool = False) -> FittedTransform:
    """Make orthogonal or raw polynomials of x. As in R, a number after x is the degree."""
    if any(map(np.ndim, more)):
        raise ArgumentError(
            "it takes one column here, and a whole number for the degree. For a quadratic surface "
            "in two columns, write poly(a, 2) + poly(b, 2) + a:b"
        )
    if len(more) > 1:
        raise ArgumentError("it takes one degree. Give raw by name, like raw = TRUE")
    values, degree = non_missing(x), _whole_argument(more[0] if more else degree, "degree")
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
    """Make a B-spline basis for x, as R's splines::bs() does."""
    from scipy.interpolate import BSpline  # slow to import, and seldom needed

    degree, first = _whole_argument(degree, "degree"), 0 if intercept else 1
    ends, inner, remark = _knots(
        non_missing(x), df, knots, boundary_knots, degree + 1 - first, degree
    )
    all_knots = np.sort([*ends * (degree + 1), *inner])
    spline = BSpline(all_knots, np.eye(all_knots.size - degree - 1)[:, first:], degree)
    return FittedTransform(partial(_spline, spline, False), remark)


def ns(
    x: Value,
    df: Value = None,
    knots: Value = None,
    intercept: Value = False,
    boundary_knots: Value = None,
) -> FittedTransform:
    """Make a natural cubic spline basis for x, which spans the same curves as R's ns().

    The basis differs from R's, so that each coefficient is the curve's height at a knot, above its
    height at the lower boundary.
    """
    from scipy.interpolate import BSpline
    from scipy.linalg import null_space

    first = 0 if intercept else 1
    ends, inner, remark = _knots(non_missing(x), df, knots, boundary_knots, 2 - first, 3)
    all_knots = np.sort([*ends * 4, *inner])
    pieces = np.eye(all_knots.size - 4)[:, first:]
    # A natural spline is a combination of cubic B-splines without curvature at either end.
    curvature = BSpline(all_knots, pieces, 3)(ends, 2)
    natural = pieces @ null_space(curvature / abs(curvature).max(axis=1, keepdims=True))
    if np.unique(inner).size == inner.size:  # A repeated knot has only one height.
        natural = natural @ np.linalg.inv(
            BSpline(all_knots, natural, 3)(np.unique(all_knots)[first:])
        )
    return FittedTransform(partial(_spline, BSpline(all_knots, natural, 3), True), remark)


def _constant(value: Value, x: Value) -> Value:
    return value


def _standardized(middle: float, spread: float, x: Value) -> Floats:
    return (numbers(x) - middle) / spread


def _polynomial(prepare: Any, degree: int, raw: bool, state: dict[str, Any], x: Value) -> Floats:
    return np.asarray(formulaic_poly(prepare(x), degree, raw=raw, _state=state))


def _spline(spline: Any, straight_beyond: bool, x: Value) -> Floats:
    """Evaluate a spline basis. A natural one continues straight beyond its boundary knots."""
    x = numbers(x)
    if not straight_beyond:
        return spline(x)
    inside = np.clip(x, spline.t[0], spline.t[-1])
    return spline(inside) + (x - inside)[:, None] * spline(inside, 1)


def _whole_argument(value: Value, name: str, least: int = 1) -> int:
    """Return an argument such as a degree as an int, or refuse it if it is out of range."""
    if np.ndim(value) or value not in range(least, _MAX_BASIS + 1):
        raise ArgumentError(f"its {name} must be a whole number from {least} to {_MAX_BASIS}")
    return int(value)


def _knots(
    x: Floats, df: Value, knots: Value, boundary: Value, least: int, degree: int
) -> tuple[list[float], Floats, str]:
    """Return the boundary knots, the inner knots that have an effect, and a remark on others.

    Inner knots that are not given lie at the quantiles that make `df` columns. Without any, the
    spline has `least` columns.
    """
    ends = [x.min(), x.max()] if boundary is None else sorted(constants(boundary))
    if boundary is not None and (len(ends) != 2 or not np.isfinite(ends).all()):
        raise ArgumentError("its Boundary.knots must be two finite numbers, like c(0, 10)")
    low, high = ends
    x = x[(x >= low) & (x <= high)]
    if low == high or not x.size:
        raise ArgumentError("it needs values that vary between its boundary knots")
    if knots is None:
        count = _whole_argument(least if df is None else df, "df", least) - least
        knots = np.quantile(x, np.arange(1, count + 1) / (count + 1))
    else:
        knots = np.sort(constants(knots))
        _whole_argument(knots.size + least, "number of columns")
    outside = knots[(knots < low) | (knots > high)]
    if outside.size:
        raise ArgumentError(
            f"its knots must lie from {low:g} to {high:g}, unlike {listing(outside)}. Move them, "
            "or give Boundary.knots"
        )
    some_coincide = (np.diff([low, *knots, high]) <= 0).any()
    if some_coincide and np.unique(x).size < knots.size + least:
        raise ArgumentError("its knots must differ. Lower df, or give knots")
    repeats = np.arange(knots.size) - np.searchsorted(knots, knots)
    useful = (knots > low) & (knots < high) & (repeats < degree)
    remark = (
        f"knots on the boundary, or repeated more than {degree} times, were left out "
        f"({listing(knots[~useful])}). R would keep them, and have more columns"
    )
    return ends, knots[useful], "" if useful.all() else remark


# Functions that work row by row, and the table of all functions

_LONGEST_SEQUENCE = 10_000
_MAX_DAYS = 2_932_896  # from 1970 to the end of the year 9999


def _combine(*items: Value) -> list[Any]:
    """Return c(...), a flat list of constants."""
    if any(np.ndim(item) and not isinstance(item, list) for item in items):
        raise ArgumentError("it can list constants only")
    return [to_builtin(v) for item in items for v in (item if isinstance(item, list) else [item])]


def _sequence(first: Value, last: Value) -> list[Any]:
    """Return first:last, a list of numbers in steps of 1."""
    if np.ndim(first) or np.ndim(last) or not abs(last - first) <= _LONGEST_SEQUENCE:
        raise ArgumentError("inside a function, a:b is a run of numbers. For a product, use *")
    step = 1 if last >= first else -1
    return _combine(*np.arange(first, last + step * 1e-10, step))


def _as_date(x: Value, format: Value = None) -> Floats | PartialResult:
    """Return as.Date(x) in days since 1970. Without a format, numbers are days already."""
    is_days = format is None and not isinstance(x, pd.Categorical | str)
    if isinstance(x, Dates) or (is_days and not (numbers(x) > _MAX_DAYS).any()):
        return np.floor(numbers(x))
    x = x if isinstance(x, str) else as_text(x)
    cells = pd.Series([x] if isinstance(x, str) else x.categories, dtype=str)
    if format is None:  # R tries 2023-07-01 and 2023/07/01.
        format, cells = "%Y-%m-%d", cells.str.replace("/", "-")
    dates = pd.to_datetime(cells, format=str(format), exact=False, errors="coerce", utc=True)
    days = np.append(np.floor(to_days(dates)), np.nan)

    def why(unread: Any) -> str:
        return f"{listing(unread, 3)} is no date of the form {format}. Give its format"

    if isinstance(x, str):
        if np.isnan(days[0]):
            raise ArgumentError(why([x]))
        return days[0]
    failed = np.isnan(days[x.codes]) & ~x.isna()
    return PartialResult(days[x.codes], failed, lambda rows: why(pd.unique(x[rows])))


def _log(x: Value, base: Value = np.e) -> Floats:
    """Return the logarithm. As in R, it is exact for a power of the base 2 or 10."""
    x, base = numbers(x), numbers(base)
    if base.ndim or base not in (2, 10):
        return np.log(x) / np.log(base)
    result = np.log2(x) if base == 2 else np.log10(x)
    # On some processors, NumPy's logarithms are off in the last bit.
    return np.where(base ** result.round() == x, result.round(), result)


def _round(x: Value, digits: Value = 0) -> Floats:
    """Round as R does: to the nearer candidate as it is stored, and in a tie to the even one.

    NumPy rounds 0.15 up, although the stored number is a little less than that.
    """
    x, (digits,) = numbers(x), np.floor(constants(digits) + 0.5)
    size, power = abs(x), 10.0**digits
    steps = np.floor(size * power)
    down, up = steps / power, np.ceil(size * power) / power
    is_tie = size - down == up - size
    is_down = (size - down < up - size) | (is_tie & (steps % 2 == 0))
    has_digits_to_drop = size * power < 1e15
    return np.where(has_digits_to_drop, np.sign(x) * np.where(is_down, down, up), x)


def _row_wise(skipping: np.ufunc, strict: np.ufunc) -> Callable[..., Floats]:
    """Return pmin() or pmax(), from NumPy's functions that skip and that keep a NaN."""

    def extreme(x: Value, *others: Value, na_rm: Value = False) -> Floats:
        return reduce(skipping if na_rm else strict, map(numbers, others), numbers(x))

    return extreme


def _unary(function: Callable[[Floats], Value]) -> Callable[[Value], Value]:
    return lambda x: function(numbers(x))


def _binary(function: Callable[[Floats, Floats], Value]) -> Callable[[Value, Value], Value]:
    return lambda x, y: function(numbers(x), numbers(y))


RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_NUMPY_FUNCTIONS = ["abs", "cos", "exp", "floor", "log1p", "sin", "sqrt"]

#: These carry a NaN or an infinity through, so that ifelse(x > 0, log(x), 0) can discard it.
ARITHMETIC: dict[str, Callable[..., Value]] = {
    "(": lambda x: x,
    "+": lambda x, y=0.0: numbers(x) + numbers(y),
    "-": lambda x, y=None: -numbers(x) if y is None else numbers(x) - numbers(y),
    "*": _binary(np.multiply),
    "/": _binary(np.divide),
    "^": _binary(np.power),
    "%%": _binary(np.mod),
    "%/%": _binary(np.floor_divide),
    "I": lambda x, /: x,
    **{name: _unary(getattr(np, name)) for name in _NUMPY_FUNCTIONS},
    "log": _log,
    "log2": lambda x: _log(x, 2),
    "log10": lambda x: _log(x, 10),
    "ceiling": _unary(np.ceil),
    "round": _round,
    "pmin": _row_wise(np.fmin, np.minimum),
    "pmax": _row_wise(np.fmax, np.maximum),
    "ifelse": ifelse,
}

#: These make a factor of whatever they get, dates and stray text included.
FACTORS: dict[str, Callable[..., Value]] = {
    "C": factors.as_factor,
    "factor": factors.factor,
    "as.factor": factors.as_factor,
    "ordered": factors.ordered,
    "as.ordered": factors.as_ordered,
    "relevel": factors.relevel,
}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **ARITHMETIC,
    **FACTORS,
    **{sign: partial(compare, getattr(operator, name)) for sign, name in RELATIONS.items()},
    "&": both,
    "|": either,
    "!": negate,
    "%in%": among,
    ":": _sequence,
    "c": _combine,
    "is.na": lambda x: logical(is_missing(x)),
    "as.numeric": factors.as_numeric,
    "as.character": factors.as_character,
    "as.Date": _as_date,
    "cut": factors.cut,
    **{name: partial(summary, getattr(np, name)) for name in ("mean", "median", "min", "max")},
    "sd": partial(summary, lambda x: pd.Series(x).std()),
    "range": partial(summary, lambda x: [x.min(), x.max()]),
    "quantile": quantile,
    "center": lambda x: scale(x, scale=False),
    "scale": scale,
    "poly": poly,
    "bs": bs,
    "ns": ns,
}
