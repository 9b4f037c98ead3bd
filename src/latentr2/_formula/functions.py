"""The operators and functions that a formula may use, with R's names, arguments and meaning.

A value is an array of floats or of booleans, a Categorical (all text is one), a constant, a list
made by c(), or a matrix with one column for each basis function.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import transforms

from latentr2._arrays import Floats
from latentr2._wording import listing, plain

Value = Any
_MAX_BASIS = 50


class Unusable(ValueError):
    """An argument does not suit its function. The evaluator adds where in the formula."""


def numbers(value: Value) -> Floats:
    if isinstance(value, pd.Categorical):
        raise Unusable(f"it needs numbers, and got the categories {listing(value.categories, 4)}")
    if isinstance(value, str | list) or np.ndim(value) > 1:
        raise Unusable("it needs a number or one column of numbers")
    return np.asarray(value, dtype=float)


def factor(x: Value, levels: list[Any] | None = None, *, ordered: bool = False) -> pd.Categorical:
    """Levels rise numerically or alphabetically unless they are given."""
    result = x if isinstance(x, pd.Categorical) else pd.Categorical(x)
    if levels is None:
        return result
    if not isinstance(levels, list):
        raise Unusable('its levels must be written like c("a", "b")')
    levels = [_spelt_as_in(result, level) for level in levels]
    if unlisted := [level for level in result.unique() if level not in levels]:
        raise Unusable(f"its levels leave out {listing(unlisted)}")
    return result.set_categories(levels, ordered=True)


def _relevel(x: Value, ref: Any) -> pd.Categorical:
    x = factor(x)
    first = _level(x, ref)
    return factor(x, sorted(x.categories, key=lambda level: level != first)).as_unordered()


def _cut(
    x: Value, breaks: Value, *, right: bool = True, include_lowest: bool = False
) -> pd.Categorical:
    if not isinstance(breaks, list) or len(breaks) < 2:
        raise Unusable("its breaks must be listed, like c(-Inf, 2, 5, Inf)")
    x, edges = numbers(x), np.sort(np.array(breaks, dtype=float))
    codes = np.digitize(x, edges, right=bool(right)) - 1
    if include_lowest:
        codes[x == edges[0]], codes[x == edges[-1]] = 0, edges.size - 2
    if (outside := (codes < 0) | (codes > edges.size - 2)).any():
        raise Unusable(f"{plain(x[outside][0])} lies outside its breaks. Add -Inf and Inf to them")
    form = "({},{}]" if right else "[{},{})"
    names = [form.format(plain(edges[j]), plain(edges[j + 1])) for j in range(edges.size - 1)]
    if include_lowest and right:
        names[0] = "[" + names[0][1:]
    elif include_lowest:
        names[-1] = names[-1][:-1] + "]"
    return pd.Categorical.from_codes(codes, names, ordered=True)


def _as_numeric(x: Value) -> Floats:
    if isinstance(x, pd.Categorical) and x.ordered:
        return x.codes + 1.0
    return numbers(x)


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    if isinstance(yes, str) and isinstance(no, str):
        return pd.Categorical(np.where(numbers(test), yes, no))
    return np.where(numbers(test), numbers(yes), numbers(no))


def _compare(relation: Callable[[Any, Any], Any], left: Value, right: Value) -> Value:
    if not isinstance(left, pd.Categorical) and not isinstance(right, pd.Categorical):
        return relation(numbers(left), numbers(right))
    words, other = (left, right) if isinstance(left, pd.Categorical) else (right, left)
    if np.ndim(other) == 0:
        level = _level(words, other)
        left, right = (words, level) if words is left else (level, words)
    if relation in (operator.eq, operator.ne):
        return relation(np.asarray(left, dtype=object), np.asarray(right, dtype=object))
    if not words.ordered:
        raise Unusable('these categories have no order. Use x %in% c("a", "b")')
    return relation(left, right)


def _among(x: Value, table: Value) -> Value:
    table = table if isinstance(table, list) else [table]
    if not isinstance(x, pd.Categorical):
        return np.isin(numbers(x), [numbers(item) for item in table])
    return x.isin([_level(x, item) for item in table])


def _spelt_as_in(x: pd.Categorical, constant: Any) -> Any:
    """As in R, 3 and "3" name the same level."""
    spellings = {str(plain(level)): level for level in x.categories}
    return spellings.get(str(plain(constant)), constant)


def _level(x: pd.Categorical, constant: Any) -> Any:
    if np.ndim(constant) or (level := _spelt_as_in(x, constant)) not in x.categories:
        raise Unusable(f"{listing([constant])} is not among the levels {listing(x.categories)}")
    return level


def _combine(*items: Value) -> list[Any]:
    if any(np.ndim(item) and not isinstance(item, list) for item in items):
        raise Unusable("it can list constants only")
    return [plain(v) for item in items for v in (item if isinstance(item, list) else [item])]


def _sequence(first: Value, last: Value) -> list[Any]:
    if np.ndim(first) or np.ndim(last) or not 0 <= last - first <= 10_000:
        raise Unusable("inside a function, a:b is a rising run of numbers. For a product, use *")
    return _combine(*np.arange(first, last + 1e-10))


def _scale(x: Value, center: Value = True, scale: Value = True) -> Floats:
    x = numbers(x)
    return np.zeros_like(x) if np.ptp(x) == 0 else transforms.scale(x, center, scale)


def _size(value: Value, name: str, least: int = 1) -> int:
    if np.ndim(value) or value not in range(least, _MAX_BASIS + 1):
        raise Unusable(f"its {name} must be a whole number from {least} to {_MAX_BASIS}")
    return int(value)


def _poly(x: Value, degree: Value = 1, *, raw: bool = False) -> Floats:
    x, degree = numbers(x), _size(degree, "degree")
    if np.unique(x).size <= degree:
        raise Unusable("its degree must be less than the number of distinct values")
    return np.asarray(transforms.poly(x if raw else _scale(x), degree, raw=bool(raw)))


def _inner_knots(x: Floats, df: Value, knots: Value, degree: int) -> Floats:
    """The knots as given, or at the quantiles that make `df` columns."""
    if knots is None:
        count = _size(degree if df is None else df, "df", degree) - degree
        knots = np.quantile(x, np.arange(1, count + 1) / (count + 1))
    knots = np.sort(np.array(knots, dtype=float, ndmin=1))
    if (np.diff([x.min(), *knots, x.max()]) <= 0).any():
        raise Unusable("its knots must differ and lie inside the data. Lower df, or give knots")
    return knots


def _bs(x: Value, df: Value = None, knots: Value = None, degree: Value = 3) -> Floats:
    x, degree = numbers(x), _size(degree, "degree")
    inner = _inner_knots(x, df, knots, degree).tolist()
    return np.column_stack(list(transforms.basis_spline(x, knots=inner, degree=degree).values()))


def _ns(x: Value, df: Value = None, knots: Value = None) -> Floats:
    """R's natural splines in another basis: the curve's height at each knot, above the first."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    x = numbers(x)
    at = [x.min(), *_inner_knots(x, df, knots, 1), x.max()]
    return CubicSpline(at, np.eye(len(at))[:, 1:], bc_type="natural")(x)


def _unary(function: Callable[[Floats], Value]) -> Callable[[Value], Value]:
    return lambda x: function(numbers(x))


def _binary(function: Callable[[Floats, Floats], Value]) -> Callable[[Value, Value], Value]:
    return lambda x, y: function(numbers(x), numbers(y))


_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_CURVES = ["abs", "cos", "exp", "floor", "log10", "log1p", "log2", "sin", "sqrt"]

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
    "I": lambda x: x,
    **{name: _unary(getattr(np, name)) for name in _CURVES},
    "log": lambda x, base=np.e: np.log(numbers(x)) / np.log(numbers(base)),
    "ceiling": _unary(np.ceil),
    "round": lambda x, digits=0: np.round(numbers(x), int(digits)),
    "pmin": _binary(np.minimum),
    "pmax": _binary(np.maximum),
    "ifelse": _ifelse,
}

#: These make a factor of whatever they get, stray text included.
FACTORS: dict[str, Callable[..., Value]] = {
    "C": factor,
    "factor": factor,
    "as.factor": factor,
    "ordered": factor,
    "relevel": _relevel,
}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **ARITHMETIC,
    **FACTORS,
    **{sign: partial(_compare, getattr(operator, name)) for sign, name in _RELATIONS.items()},
    "&": _binary(np.logical_and),
    "|": _binary(np.logical_or),
    "!": _unary(np.logical_not),
    "%in%": _among,
    ":": _sequence,
    "c": _combine,
    "as.numeric": _as_numeric,
    "cut": _cut,
    "mean": _unary(np.mean),
    "median": _unary(np.median),
    "sd": _unary(lambda x: pd.Series(x).std()),
    "center": lambda x: _scale(x, scale=False),
    "scale": _scale,
    "poly": _poly,
    "bs": _bs,
    "ns": _ns,
}
