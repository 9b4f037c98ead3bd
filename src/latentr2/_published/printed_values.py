"""Numbers as a paper prints them, with the rounding that their digits imply.

Which spellings are numbers is the reader's business, so a value is read as a file's cell is.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from math import isfinite, isnan

import numpy as np

from latentr2._errors import InputError
from latentr2._interval_arithmetic import RoundingInterval, propagate_interval
from latentr2._spelling import (
    is_ambiguous,
    is_not_reported,
    is_number,
    marks_of,
    tidy,
    with_decimal_point,
)
from latentr2._wording import quote, to_builtin

_PRECISION = 1e-9  # relative: no software's fit is trusted beyond it
_LARGEST_EXPONENT = 300  # that a float can hold
_SIGNS_AFTER_A_NUMBER = "*†‡% "  # of significance, a footnote or a percentage


@dataclass(frozen=True)
class Rounded(RoundingInterval):
    """A value, within the range of exact values that it may stand for."""

    value: float

    @classmethod
    def around(cls, value: float, error: float = 0) -> "Rounded":
        error = max(error, _PRECISION * abs(value))
        return cls(value - error, value + error, value)


@np.errstate(divide="ignore", invalid="ignore")
def propagate(function: Callable[..., float], *arguments: Rounded) -> Rounded:
    """Apply a monotone function to rounded values, and carry their rounding along."""
    ends = propagate_interval(function, *arguments)
    return Rounded(ends.low, ends.high, float(function(*np.array([a.value for a in arguments]))))


def is_reported(given: object) -> bool:
    """Return False for None, NaN, pandas' NA, and text such as "NR" or a dash."""
    if isinstance(given, float | np.floating):
        return not isnan(given)
    if isinstance(given, str):
        return not is_not_reported(tidy(given))
    return given is not None and type(given).__name__ not in ("NAType", "NaTType")


def digits_of(given: object) -> str:
    """Return a printed value as text, without the stars or the percent sign that follow it."""
    return tidy(str(to_builtin(given)).strip().rstrip(_SIGNS_AFTER_A_NUMBER))


def respell(text: str, mark: str) -> str:
    """Write a printed number that has this decimal mark with a point. Leave other text alone."""
    digits = digits_of(text)
    if mark not in marks_of(digits):
        return text
    return with_decimal_point(digits, mark) + ("%" if "%" in text else "")


def doubtful_mark(given: object, label: str) -> InputError:
    """Return the refusal of a value like 1,234, which can be read in two ways."""
    return InputError(
        f"{label} is {quote(given)}, where the mark may stand for decimals or thousands. Write it "
        "without a thousands separator, or name the decimal mark with --decimal."
    )


def parse_number(given: object, label: str) -> Rounded:
    """Read one printed number, with either decimal mark. "21%" is read as 21.

    Text keeps its trailing zeros, so "0.120" is more exact than 0.12. In "1.234" the point is
    taken for the decimal mark, as is usual, and "1,234" is refused.
    """
    digits = digits_of(given)
    if is_ambiguous(digits) and "," in digits:
        raise doubtful_mark(given, label)
    if is_number(digits):
        with suppress(InvalidOperation):  # an exponent of too many digits
            number = Decimal(with_decimal_point(digits, "." if "." in marks_of(digits) else ","))
            if isfinite(number):
                last_digit = min(int(number.as_tuple().exponent), _LARGEST_EXPONENT)
                return Rounded.around(float(number), 10.0**last_digit / 2)
    raise InputError(f"{label} must be one number, and not {quote(given)}.")
