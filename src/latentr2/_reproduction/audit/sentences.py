"""Criteria and results in words."""

import math
from dataclasses import dataclass

from latentr2._reproduction.config.claims import Claim

#: The paper's name for each of its two designs.
SETTINGS = {"single": "(a)", "mixed": "(b)"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Quantity:
    """What a claim is judged by."""

    words: str  # a noun phrase, in which {} stands for a measure
    percent_of: str = ""  # if it is a share of something

    def criterion(self, claim: Claim, measure: str = "", rivals: str = "") -> str:
        """Such as "the bias of each measure is negative"."""
        bound, below = claim.bound, claim.below is not None
        if bound == 0:
            side = "negative" if below else "positive"
        elif rivals and bound == 1:
            side = f"{'smaller' if below else 'larger'} than that of {rivals}"
        else:
            side = f"{'less' if below else 'more'} than {self.amount(bound, None, rivals)}"
        return f"{self.words.format(measure)} is {side}"

    def result(self, value: float, claim: Claim, measure: str = "", rival: str = "") -> str:
        """Such as "the bias of McFadden is −0.082"."""
        return f"{self.words.format(measure)} is {self.amount(value, claim.bound, rival)}"

    def amount(self, value: float, bound: float | None, rival: str = "") -> str:
        """Such as "4.4% of the linear R²"."""
        if rival:
            return f"{significant(value, bound)} times that of {rival}"
        if self.percent_of:
            return f"{significant(100 * value, bound and 100 * bound)}% of {self.percent_of}"
        return significant(value, bound)


def significant(value: float, bound: float | None = None, digits: int = 2) -> str:
    """`value` to `digits` significant digits, or to as many more as tell it from `bound`."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    exponent = math.floor(math.log10(abs(value)) + 1e-9)
    if exponent < -4:
        power = "10" + str(exponent).translate(_SUPERSCRIPTS)
        factor = f"{value / 10**exponent:.{digits}g}".replace("-", "−")
        return power if factor == "1" else f"{factor} × {power}"
    decimals = max(0, digits - 1 - exponent)
    while bound is not None and value != bound == round(value, decimals) and decimals < 8:
        decimals += 1
    text = f"{value:,.{decimals}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if bound is None and decimals else text


def join_sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
