"""The operators and functions that a formula may use, with R's names, arguments and meaning.

A missing value gives a missing result wherever it does in R.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._formula import conditions, factors, transforms
from latentr2._formula.values import (
    ArgumentError,
    Dates,
    PartialResult,
    Value,
    constants,
    is_missing,
    logical,
    numbers,
)
from latentr2._tables.dates import to_days
from latentr2._wording import listing, to_builtin

_MAX_DAYS = 2_932_896  # from 1970 to the end of the year 9999


def _combine(*items: Value) -> list[Any]:
    if any(np.ndim(item) and not isinstance(item, list) for item in items):
        raise ArgumentError("it can list constants only")
    return [to_builtin(v) for item in items for v in (item if isinstance(item, list) else [item])]


def _sequence(first: Value, last: Value) -> list[Any]:
    if np.ndim(first) or np.ndim(last) or not abs(last - first) <= 10_000:
        raise ArgumentError("inside a function, a:b is a run of numbers. For a product, use *")
    step = 1 if last >= first else -1
    return _combine(*np.arange(first, last + step * 1e-10, step))


def _as_date(x: Value, format: Value = None) -> Floats | PartialResult:
    """Days since 1970. Without a format, numbers are that already."""
    is_days = format is None and not isinstance(x, pd.Categorical | str)
    if isinstance(x, Dates) or (is_days and not (numbers(x) > _MAX_DAYS).any()):
        return np.floor(numbers(x))
    x = x if isinstance(x, str) else factors.as_text(x)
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
    """As in R, a power of 2 or 10 has a whole logarithm to that base, and others need not."""
    x, base = numbers(x), numbers(base)
    if base.ndim or base not in (2, 10):
        return np.log(x) / np.log(base)
    result = np.log2(x) if base == 2 else np.log10(x)
    # On some processors, NumPy's logarithms are off in the last bit.
    return np.where(base ** result.round() == x, result.round(), result)


def _round(x: Value, digits: Value = 0) -> Floats:
    """R's rule: the nearer of the two candidates as they are stored, and the even one in a tie.

    NumPy rounds 0.15 up, although the stored number is a little less than that.
    """
    x, (digits,) = numbers(x), np.floor(constants(digits) + 0.5)
    size, power = abs(x), 10.0**digits
    steps = np.floor(size * power)
    down, up = steps / power, np.ceil(size * power) / power
    is_down = (size - down < up - size) | ((size - down == up - size) & (steps % 2 == 0))
    return np.where(size * power < 1e15, np.sign(x) * np.where(is_down, down, up), x)


def _extreme(skipping: np.ufunc, strict: np.ufunc) -> Callable[..., Floats]:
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
    "pmin": _extreme(np.fmin, np.minimum),
    "pmax": _extreme(np.fmax, np.maximum),
    "ifelse": conditions.ifelse,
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
    **{
        sign: partial(conditions.compare, getattr(operator, name))
        for sign, name in RELATIONS.items()
    },
    "&": conditions.both,
    "|": conditions.either,
    "!": conditions.negate,
    "%in%": conditions.among,
    ":": _sequence,
    "c": _combine,
    "is.na": lambda x: logical(is_missing(x)),
    "as.numeric": factors.as_numeric,
    "as.character": factors.as_character,
    "as.Date": _as_date,
    "cut": factors.cut,
    **{
        name: partial(transforms.summary, getattr(np, name))
        for name in ("mean", "median", "min", "max")
    },
    "sd": partial(transforms.summary, lambda x: pd.Series(x).std()),
    "range": partial(transforms.summary, lambda x: [x.min(), x.max()]),
    "quantile": transforms.quantile,
    "center": lambda x: transforms.scale(x, scale=False),
    "scale": transforms.scale,
    "poly": transforms.poly,
    "bs": transforms.bs,
    "ns": transforms.ns,
}
