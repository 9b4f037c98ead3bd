"""The exact values that a printed number may stand for, and what follows from them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass(frozen=True)
class RoundingInterval:
    """The exact values that round to a printed one: 0.12 stands for 0.115 to 0.125."""

    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def overlaps(self, other: "RoundingInterval") -> bool:
        return self.low <= other.high and other.low <= self.high

    def __format__(self, spec: str) -> str:
        return f"{self.low:{spec}} to {self.high:{spec}}"


@np.errstate(divide="ignore", invalid="ignore")
def propagate_interval(
    function: Callable[..., float], *arguments: RoundingInterval
) -> RoundingInterval:
    """Return the range of a function that is monotone in each argument.

    Such a function takes its extremes at the ends of the intervals. Ends at which it is not
    defined are passed over.
    """
    corners = product(*(np.array([each.low, each.high], dtype=float) for each in arguments))
    values = [function(*corner) for corner in corners]
    return RoundingInterval(float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))
