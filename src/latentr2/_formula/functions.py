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
from latentr2._formula import factors, transforms
from latentr2._formula.values import (
    ArgumentError,
    Dates,
    FittedTransform,
    Labelled,
    Logical,
    PartialResult,
    Text,
    Value,
    constants,
    is_missing,
    level_of,
    logical,
    numbers,
    present,
)
from latentr2._tables.dates import to_days
from latentr2._tables.levels import alphabetical
from latentr2._wording import listing, plain

_MAX_DAYS = 2_932_896  # from 1970 to the end of the year 9999


def _ifelse(test: Value, yes: Value, no: Value) -> Value:
    test = numbers(test)
    if all(isinstance(branch, str | Text) for branch in (yes, no)):
        texts = [Text([branch]) if isinstance(branch, str) else branch for branch in (yes, no)]
        words = alphabetical({word for text in texts for word in text.categories})
        codes = np.where(test, *(text.set_categories(words).codes for text in texts))
        return Text.from_codes(np.where(np.isnan(test), -1, codes), words)
    try:
        chosen = np.where(test, numbers(yes), numbers(no))
    except ArgumentError:
        raise ArgumentError(
            "its yes and no must both be numbers, or both text. For a factor's text, write "
            "as.character(x)"
        ) from None
    if all(isinstance(branch, bool | Logical) for branch in (yes, no)):
        return logical(chosen, np.isnan(test))
    return np.where(np.isnan(test), np.nan, chosen)


def _compare(relation: Callable[[Any, Any], Any], left: Value, right: Value) -> Logical:
    words, other = (left, right) if isinstance(left, pd.Categorical) else (right, left)
    if not isinstance(words, pd.Categorical) or _by_code(words, other):
        left, right = numbers(left), numbers(right)
        return logical(relation(left, right), np.isnan(left) | np.isnan(right))
    unknown = is_missing(left) | is_missing(right)
    if np.ndim(other) == 0:
        level = level_of(words, other)
        left, right = (words, level) if words is left else (level, words)
    elif relation in (operator.eq, operator.ne):  # R compares two columns by their text.
        left, right = factors.as_text(left), factors.as_text(right)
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


def _among(x: Value, table: Value) -> Logical | FittedTransform:
    """As in R, a missing value is not among them."""
    if isinstance(table, np.ndarray | pd.Categorical):  # a column, whose gaps do match
        return FittedTransform(partial(_among_words, list(factors.as_text(table).unique())))
    table = table if isinstance(table, list) else [table]
    if not isinstance(x, pd.Categorical):
        return logical(np.isin(numbers(x), constants(table)))
    truth = x.isin([level_of(x, item) for item in table if not _by_code(x, item)])
    if codes := [numbers(item) for item in table if _by_code(x, item)]:
        truth = truth | np.isin(numbers(x), codes)
    return logical(truth)


def _among_words(words: list[Any], x: Value) -> Logical:
    return logical(factors.as_text(x).isin(words))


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


def _constant(value: Value, x: Value) -> Value:
    return value


def _summary(
    function: Callable[[Floats], Value], x: Value, *, na_rm: Value = False
) -> FittedTransform:
    """A statistic of the values that are present, whatever `na.rm` says."""
    remark = "missing values are passed over. R would need na.rm = TRUE for that"
    value = np.asarray(function(present(x))).tolist()
    return FittedTransform(
        partial(_constant, value), remark if is_missing(x).any() and not na_rm else ""
    )


def _quantile(x: Value, probs: Value = None, *, na_rm: Value = False) -> FittedTransform:
    shares = np.linspace(0, 1, 5) if probs is None else constants(probs).squeeze()
    return _summary(partial(np.quantile, q=shares), x, na_rm=na_rm)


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
    **{name: partial(_summary, getattr(np, name)) for name in ("mean", "median", "min", "max")},
    "sd": partial(_summary, lambda x: pd.Series(x).std()),
    "range": partial(_summary, lambda x: [x.min(), x.max()]),
    "quantile": _quantile,
    "center": lambda x: transforms.scale(x, scale=False),
    "scale": transforms.scale,
    "poly": transforms.poly,
    "bs": transforms.bs,
    "ns": transforms.ns,
}
