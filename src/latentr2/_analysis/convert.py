"""From one published pseudo-R² to every measure that follows from it."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from latentr2._analysis.blocks import text
from latentr2._analysis.display import measure_blocks
from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._measures import measures, registry
from latentr2._measures.caution import shares_warning
from latentr2._models.counts import null_loglik
from latentr2._wording import quote

_MOST = 101
_NEEDS_COUNTS = "They need the count in each category."
_NEEDS_MODEL = "They need more of the fitted model than its likelihood."


@dataclass(frozen=True, repr=False)
class Conversion:
    """What `convert` returns. The attributes are the keys of `latentr2 convert --json`."""

    given: dict[str, float]
    categories: int
    counts: list[float] | None
    r2: dict[str, float]
    omitted: dict[str, str]  # the reason for each measure that does not follow
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain Python values."""
        return asdict(self)

    def __repr__(self) -> str:
        [(name, value)] = self.given.items()
        counts = ", ".join(f"{count:.12g}" for count in self.counts or [])
        heading = f"From {registry.label(name)} = {value:g}, with {self.categories} categories"
        return text(
            [
                [heading + f" (counts {counts})" * bool(counts)],
                *measure_blocks(self.r2, self.omitted),
                [f"Warning: {warning}" for warning in self.warnings],
            ]
        )


def convert(
    *,
    mcfadden: float | None = None,
    cox_snell: float | None = None,
    nagelkerke: float | None = None,
    counts: Iterable[float] | str | None = None,
    categories: int | None = None,
) -> Conversion:
    """Give every measure that follows from one published pseudo-R².

    The published value must compare the model with one that has no predictors and no offset.

    Args:
        mcfadden: McFadden's R², which Stata prints as "Pseudo R2". Give exactly one measure.
        cox_snell: Cox and Snell's R².
        nagelkerke: Nagelkerke's R², which SPSS prints.
        counts: The number of observations in each category, from the lowest to the highest.
            Shares or percentages serve as well.
        categories: The number of categories, if the counts are not known. Fewer measures follow.

    Raises:
        InputError: If no model could have these values.

    Examples:
        >>> import latentr2
        >>> found = latentr2.convert(mcfadden=0.2, counts=[500, 500])
        >>> round(found.r2["lambda2"], 3), round(found.r2["calibrated"], 3)
        (0.36, 0.379)
    """
    name, value = _the_one(mcfadden=mcfadden, cox_snell=cox_snell, nagelkerke=nagelkerke)
    warnings: list[str] = []
    known = None if counts is None else _counts(counts, warnings)
    r = _categories(categories, known)
    # Per observation. Equal shares have the lowest ℓ₀, so they bound Cox–Snell for any counts.
    null = -np.log(r) if known is None else float(null_loglik(known / known.sum()))
    largest = float(measures.cox_snell(0, null, 1))
    if name == "cox_snell" and value > largest:
        raise InputError(
            f"Cox–Snell cannot be {value:g}: even a perfect fit gives at most {largest:.4f} with "
            f"{f'{r} categories' if known is None else 'these counts'}. Check the value, and "
            "whether it is Nagelkerke's."
        )
    cox_snell = value * largest if name == "nagelkerke" else value
    with np.errstate(divide="ignore"):
        gain = -value * null if name == "mcfadden" else -np.log1p(-cox_snell) / 2
    shares = np.ones(r) if known is None else known
    inputs = measures.MeasureInputs(1, r, np.nan, min(null + gain, 0), null, counts=shares)
    values = measures.all_measures(inputs) | {name: value}

    omitted = registry.omitted(r)
    follow = list(values) if known is not None else _without_counts(name)
    for measure in (each for each in values if each not in omitted):
        if np.isnan(values[measure]):
            omitted[measure] = _NEEDS_MODEL
        elif measure not in follow:
            omitted[measure] = _NEEDS_COUNTS
    r2 = {measure: float(v) + 0.0 for measure, v in values.items() if measure not in omitted}
    return Conversion(
        r2=r2,
        omitted=omitted,
        warnings=[*warnings, *_cautions(r2, known, r)],
        given={name: value},
        categories=r,
        counts=None if known is None else known.tolist(),
    )


def _without_counts(name: str) -> list[str]:
    """McFadden's measure fixes ℓₚ / ℓ₀, Cox–Snell's fixes (ℓₚ − ℓ₀) / n, Nagelkerke's neither."""
    of_ratio = ["mcfadden", *measures.PENALTIES, "ug3"]
    return {"mcfadden": of_ratio, "cox_snell": ["cox_snell", "aldrich_nelson"]}.get(name, [name])


def _cautions(r2: dict[str, float], counts: Floats | None, r: int) -> list[str]:
    found = []
    if counts is None:
        found.append(
            "The other likelihood-based measures depend on how the categories are filled. Give "
            "the counts to get them"
            + ", and to learn whether λ₂ is biased" * ("lambda2" in r2)
            + "."
        )
    elif warning := shares_warning(r2["lambda2"], counts):
        found.append(warning)
    if 1 in (r2.get("mcfadden"), r2.get("nagelkerke")):
        found.append("A value of 1 means perfect prediction, where the estimates are infinite.")
    if r > measures.STUDIED:
        found.append(f"The paper studied its penalties for at most {measures.STUDIED} categories.")
    return found


def _the_one(**values: float | None) -> tuple[str, float]:
    given = {name: value for name, value in values.items() if value is not None}
    if len(given) != 1:
        raise InputError(f"Give exactly one of {', '.join(values)}.")
    [(name, value)] = given.items()
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(
            f"{registry.label(name)} cannot be {quote(value)}: at the maximum of the likelihood it "
            "lies between 0 and 1. Write a percentage as a fraction, and give the unadjusted value."
        )
    return name, float(value)


def _counts(counts: Iterable[float] | str, warnings: list[str]) -> Floats:
    listed = counts.split(",") if isinstance(counts, str) else counts
    found = np.empty(0)
    thousands = isinstance(counts, str) and re.search(r",0\d", counts)
    with suppress(TypeError, ValueError):
        if not (thousands or isinstance(listed, Mapping | set)):
            found = np.array([float(count) for count in listed])
    if np.count_nonzero(found) < 2 or not (np.isfinite(found.sum()) and found.min() >= 0):
        raise InputError(
            f"The counts cannot be {quote(counts)}. List how many observations each category has, "
            "lowest first and without thousands separators, as in 5,22,26. At least two must be "
            "above 0."
        )
    if found[found > 0].min() < 1e-12 * found.sum():
        raise InputError("A category holds less than 1e-12 of the counts. Merge it with the next.")
    if not found.all():
        warnings.append(f"Empty categories do not count, so r is {np.count_nonzero(found)}.")
    return found[found > 0]


def _categories(categories: int | None, counts: Floats | None) -> int:
    if (categories is None) == (counts is None):
        raise InputError("Give either the counts of the categories or, failing that, their number.")
    r = categories if counts is None else counts.size
    if not isinstance(r, Integral) or not 2 <= int(r) <= _MOST:
        raise InputError(
            f"There cannot be {r!r} categories. Give a whole number from 2 to {_MOST}."
        )
    return int(r)
