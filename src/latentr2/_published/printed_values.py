"""Numbers and category counts as a paper prints them, with the rounding that their digits imply."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from math import isfinite

import numpy as np

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._interval_arithmetic import RoundingInterval, propagate_interval
from latentr2._models.counts import null_loglik
from latentr2._wording import quote, to_builtin

_PRECISION = 1e-9  # relative: no software's fit is trusted beyond it
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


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
    """A monotone function of rounded values."""
    ends = propagate_interval(function, *arguments)
    return Rounded(ends.low, ends.high, float(function(*np.array([a.value for a in arguments]))))


def parse_number(given: object, label: str) -> Rounded:
    """Text keeps its trailing zeros, so "0.120" is more exact than 0.12."""
    text = str(to_builtin(given)).strip().replace("−", "-").replace("–", "-")
    if _MAYBE_THOUSANDS.fullmatch(text):
        raise InputError(
            f"In {label} = {quote(given)}, the comma may mark decimals or thousands. Write the "
            "number with a decimal point and no thousands separator."
        )
    try:
        number = Decimal(text.replace(",", "."))
        if "_" not in text and isfinite(number):
            last_digit = min(int(number.as_tuple().exponent), 0 if "e" not in text.lower() else 300)
            return Rounded.around(float(number), 10.0**last_digit / 2)
    except (InvalidOperation, ValueError):
        pass
    raise InputError(f"{label} must be one number, like 0.12, and not {quote(given)}.")


@dataclass(frozen=True)
class CategoryCounts:
    """The counts, percentages or shares of the categories that are not empty."""

    values: Floats
    rounding: Floats  # the largest error of each, if they are percentages or shares
    empty: int  # the categories left out
    are_counts: bool

    @property
    def may_be_percentages(self) -> bool:
        return self.are_counts and abs(self.values.sum() - 100) <= max(1, self.values.size // 4)

    @property
    def entropy(self) -> Rounded:
        """−ℓ₀ / n."""
        total = self.values.sum()
        entropy = -float(null_loglik(self.values / total))
        slopes = np.abs(np.log(self.values / total) + entropy) + self.rounding / self.values
        return Rounded.around(entropy, 0 if self.are_counts else slopes @ self.rounding / total)


def parse_counts(given: Iterable[float] | str) -> CategoryCounts:
    """Whole numbers without a percent sign are counts."""
    try:
        items = _items(given)
        numbers = [parse_number(item.rstrip("% "), "A count") for item in items]
    except (InputError, TypeError):
        numbers = []
    values = np.array([number.value for number in numbers])
    if np.count_nonzero(values) < 2 or not (np.isfinite(values.sum()) and values.min() >= 0):
        raise InputError(
            f"The counts cannot be {quote(given)}. List how many observations each category has, "
            "lowest first and without thousands separators, as in 5,22,26. At least two must be "
            "above 0."
        )
    filled = values > 0
    if values[filled].min() < 1e-12 * values.sum():
        raise InputError("A category holds less than 1e-12 of the counts. Merge it with the next.")
    return CategoryCounts(
        values=values[filled],
        rounding=np.array([number.width / 2 for number in numbers])[filled],
        empty=int(np.sum(~filled)),
        are_counts=bool(np.all(values % 1 == 0)) and not any("%" in item for item in items),
    )


def _items(given: Iterable[float] | str) -> list[str]:
    """Nothing, if the order of the items or the meaning of a comma is in doubt."""
    if not isinstance(given, str):
        return [] if isinstance(given, Mapping | set) else [str(to_builtin(item)) for item in given]
    text = re.sub(r"\s+%", "%", given).strip().removeprefix("[").removesuffix("]")
    if re.search(r"[;/|]", text):
        return re.split(r"[;/|]", text)
    thousands = re.search(r",0\d", text) or (", " in text and re.search(r"\d,\d{3}\b", text))
    return [] if thousands else text.split("," if "," in text else None)
