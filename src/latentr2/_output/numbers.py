"""How much of a result is shown, and how its numbers are rounded.

One rule holds everywhere: a number that is not zero is never printed as zero, nor an odds ratio as
1. Where the chosen decimals would do that, the number gets two significant digits.
"""

import math
from dataclasses import dataclass
from numbers import Integral

from latentr2._errors import InputError
from latentr2._wording import p_value, quote

_SCREEN_DECIMALS, _PAPER_DECIMALS, _MAX_DECIMALS = 4, 3, 10
_MIN_FIXED, _MAX_FIXED = 1e-6, 1e6  # sizes outside these are written like 2.3e-09
_ROUNDING_ERROR = 1e-9  # a number this small beside its scale is zero
_MAX_LOG = 709  # the largest x for which exp(x) is a float


@dataclass(frozen=True)
class TableStyle:
    """The choices that hold for all the tables of one result."""

    all_measures: bool = False
    digits: int | None = None  # the decimals that the user asked for
    for_paper: bool = False  # readable labels, fewer columns and short notes

    def __post_init__(self) -> None:
        is_whole = isinstance(self.digits, Integral) and not isinstance(self.digits, bool)
        if self.digits is not None and not (is_whole and 1 <= self.digits <= _MAX_DECIMALS):
            raise InputError(
                f"digits cannot be {quote(self.digits)}. Give the number of decimals, as a whole "
                f"number from 1 to {_MAX_DECIMALS}."
            )

    def number(self, value: float | None, scale: float = 1) -> str:
        """Format a number. None stands for infinity, as in a result's JSON.

        The `scale` of an estimate is its standard error. A small one asks for more decimals.
        """
        if value is None:
            return "∞"
        if abs(value) < _ROUNDING_ERROR * scale < math.inf:
            value = 0
        if value and not _MIN_FIXED <= abs(value) < _MAX_FIXED:
            return f"{value:.{max(self._decimals - 1, 1)}e}"
        return f"{value:z.{self._decimals_to_show(value, scale)}f}"

    def span(self, lower: float | None, upper: float | None, scale: float = 1) -> str:
        """Format an interval."""
        return f"{self.number(lower, scale)} to {self.number(upper, scale)}"

    def odds_ratio(self, slope: float, se: float) -> str:
        """Format exp(slope), with the decimals that it takes to tell it from 1."""
        if slope > _MAX_LOG:
            return "∞"
        ratio, excess = math.exp(slope), math.expm1(slope)
        if abs(slope) < _ROUNDING_ERROR * se:
            return self.number(1)
        if abs(excess) < _MIN_FIXED:
            return f"1 {'+' if excess > 0 else '−'} {self.number(abs(excess), se)}"
        if abs(slope) < 1:
            return f"{ratio:.{self._decimals_to_show(excess, se)}f}"
        return self.number(ratio, scale=ratio)

    def statistic(self, value: float) -> str:
        """Format a test statistic, which needs fewer decimals than an estimate."""
        return TableStyle(digits=2 if self.for_paper else 3).number(value)

    def p(self, p: float | None) -> str:
        """Format a p value, with three decimals for a paper. None gives an empty cell."""
        if p is None:
            return ""
        if not self.for_paper:
            return p_value(p)
        return "<0.001" if p < 0.001 else f"{p:.3f}"

    def p_equals(self, p: float) -> str:
        """Format a p value for a sentence: "p = 0.012" or "p < 0.001"."""
        return f"p = {self.p(p)}".replace("= <", "< ")

    @property
    def _decimals(self) -> int:
        return self.digits or (_PAPER_DECIMALS if self.for_paper else _SCREEN_DECIMALS)

    def _decimals_to_show(self, value: float, scale: float) -> int:
        """Return the usual decimals, or more where the scale or the value would be lost."""
        decimals = self._decimals
        # Unless the user chose the decimals, a standard error has two significant digits.
        smallest_scale = 10.0**-decimals * (1 if self.digits else 10)
        if 0 < scale < smallest_scale:
            decimals = min(_decimals_for_two_digits(scale), _MAX_DECIMALS)
        if value and round(value, decimals) == 0:
            decimals = _decimals_for_two_digits(value)
        return decimals


def _decimals_for_two_digits(value: float) -> int:
    return 1 - math.floor(math.log10(abs(value)))
