"""The operators and functions that a formula may use, with R's names, arguments and meaning.

A missing value gives a missing result wherever it does in R.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._formula import factors, transforms
from latentr2._formula.values import (
    ArgumentError,
    FittedTransform,
    Labelled,
    Logical,
    PartialResult,
    Text,
    Value,
    is_missing,
    level_of,
    logical,
    numbers,
    present,
)
from latentr2._tables.dates import to_days
from latentr2._wording import listing, plain


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    test = numbers(test)
    if isinstance(yes, str) and isinstance(no, str):
        words = sorted({yes, no})
        codes = np.where(test, words.index(yes), words.index(no))
        return Text.from_codes(np.atleast_1d(np.where(np.isnan(test), -1, codes)), words)
    return np.where(np.isnan(test), np.nan, np.where(test, numbers(yes), numbers(no)))


def _compare(relation: Callable[[Any, Any], Any], left: Value, right: Value) -> Logical:
    words, other = (left, right) if isinstance(left, pd.Categorical) else (right, left)
    if not isinstance(words, pd.Categorical) or _by_code(words, other):
        left, right = numbers(left), numbers(right)
        return logical(relation(left, right), np.isnan(left) | np.isnan(right))
    unknown = is_missing(left) | is_missing(right)
    if np.ndim(other) == 0:
        level = level_of(words, other)
        left, right = (words, level) if words is left else (level, words)
    if relation in (operator.eq, operator.ne):
        left, right = np.asarray(left, dtype=object), np.asarray(right, dtype=object)
    elif not words.ordered:
        raise ArgumentError('these categories have no order. Use x %in% c("a", "b")')
    return logical(relation(left, right), unknown)


def _by_code(words: pd.Categorical, other: Value) -> bool:
    """A labelled variable meets a number with its codes, unless only a label spells the number."""
    if not isinstance(words, Labelled) or isinstance(other, str | pd.Categorical | list):
        return False
    return (
        np.ndim(other) > 0
        or other in words.level_codes
        or str(plain(other)) not in words.categories
    )


def _among(x: Value, table: Value) -> Logical:
    """As in R, a missing value is not among them."""
    table = table if isinstance(table, list) else [table]
    if not isinstance(x, pd.Categorical):
        return logical(np.isin(numbers(x), [numbers(item) for item in table]))
    truth = x.isin([level_of(x, item) for item in table if not _by_code(x, item)])
    if codes := [numbers(item) for item in table if _by_code(x, item)]:
        truth = truth | np.isin(numbers(x), codes)
    return logical(truth)


def _and(x: Value, y: Value) -> Logical:
    x, y = numbers(x), numbers(y)
    possible = (x != 0) & (y != 0)
    return logical(possible, possible & (np.isnan(x) | np.isnan(y)))


def _not(x: Value) -> Logical:
    return logical(numbers(x) == 0, np.isnan(numbers(x)))


def _combine(*items: Value) -> list[Any]:
    if any(np.ndim(item) and not isinstance(item, list) for item in items):
        raise ArgumentError("it can list constants only")
    return [plain(v) for item in items for v in (item if isinstance(item, list) else [item])]


def _sequence(first: Value, last: Value) -> list[Any]:
    if np.ndim(first) or np.ndim(last) or not abs(last - first) <= 10_000:
        raise ArgumentError("inside a function, a:b is a run of numbers. For a product, use *")
    step = 1 if last >= first else -1
    return _combine(*np.arange(first, last + step * 1e-10, step))


def _as_date(x: Value, format: Value = "%Y-%m-%d") -> Floats | PartialResult:
    """Days since 1970. A column of dates is that already."""
    if not isinstance(x, pd.Categorical | str):
        return np.floor(numbers(x))
    cells = pd.Series([x] if isinstance(x, str) else [str(plain(v)) for v in x.categories])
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


def _constant(value: float, x: Value) -> float:
    return value


def _statistic(function: Callable[[Floats], float]) -> Callable[..., FittedTransform]:
    """Missing values are passed over, whatever `na.rm` says."""
    return lambda x, *, na_rm=True: FittedTransform(partial(_constant, function(present(x))))


def _unary(function: Callable[[Floats], Value]) -> Callable[[Value], Value]:
    return lambda x: function(numbers(x))


def _binary(function: Callable[[Floats, Floats], Value]) -> Callable[[Value, Value], Value]:
    return lambda x, y: function(numbers(x), numbers(y))


RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_NUMPY_FUNCTIONS = ["abs", "cos", "exp", "floor", "log10", "log1p", "log2", "sin", "sqrt"]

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
    **{name: _unary(getattr(np, name)) for name in _NUMPY_FUNCTIONS},
    "log": lambda x, base=np.e: np.log(numbers(x)) / np.log(numbers(base)),
    "ceiling": _unary(np.ceil),
    "round": lambda x, digits=0: np.round(numbers(x), int(digits)),
    "pmin": _binary(np.minimum),
    "pmax": _binary(np.maximum),
    "ifelse": _ifelse,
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
    **{sign: partial(_compare, getattr(operator, name)) for sign, name in RELATIONS.items()},
    "&": _and,
    "|": lambda x, y: _not(_and(_not(x), _not(y))),
    "!": _not,
    "%in%": _among,
    ":": _sequence,
    "c": _combine,
    "is.na": lambda x: logical(is_missing(x)),
    "as.numeric": factors.as_numeric,
    "as.character": factors.as_character,
    "as.Date": _as_date,
    "cut": factors.cut,
    "mean": _statistic(np.mean),
    "median": _statistic(np.median),
    "sd": _statistic(lambda x: pd.Series(x).std()),
    "center": lambda x: transforms.scale(x, scale=False),
    "scale": transforms.scale,
    "poly": transforms.poly,
    "bs": transforms.bs,
    "ns": transforms.ns,
}
