"""From the values that a paper prints to every measure that follows from them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from latentr2._errors import InputError
from latentr2._inference.records import ConfidenceInterval
from latentr2._measures import measures, registry
from latentr2._measures.noncentrality import LEVEL, noncentrality_interval
from latentr2._measures.penalty_bias import shares_warning
from latentr2._output.blocks import Block, text
from latentr2._output.display import measure_blocks
from latentr2._published.implied_fit import LABELS, ImpliedFit, implied_fit
from latentr2._published.printed_values import CategoryCounts, Rounded, parse_counts, parse_number
from latentr2._wording import counted, quote

_MAX_CATEGORIES = 101
_ADJUSTED = ("calibrated_adjusted", "mcfadden_adjusted")


@dataclass(frozen=True, repr=False)
class Conversion:
    """What `convert` returns. The attributes are the keys of `latentr2 convert --json`.

    Attributes:
        given: The published values.
        categories: The number of categories that are not empty.
        counts: Their counts or percentages, if given.
        r2: The value of each measure that follows.
        omitted: The reason for each measure that does not.
        warnings: Sentences on all that was assumed or is in doubt.
        shares: The categories' shares, if they are given or follow from the values.
        df: The number of slopes, if given.
        intervals: With `df` and counts, the `lower` and `upper` end of each 95% interval.
    """

    given: dict[str, float]
    categories: int
    counts: list[float] | None
    r2: dict[str, float]
    omitted: dict[str, str]
    warnings: list[str]
    shares: list[float] | None
    df: int | None
    intervals: dict[str, ConfidenceInterval]

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain Python values."""
        return asdict(self)

    def __repr__(self) -> str:
        return text(conversion_blocks(self))


def conversion_blocks(result: Conversion) -> Iterator[Block]:
    given = ", ".join(f"{LABELS[name]} = {value:.12g}" for name, value in result.given.items())
    heading = f"From {given}, with {result.categories} categories"
    if result.counts:
        heading += f" (counts {', '.join(f'{count:.12g}' for count in result.counts)})"
    elif result.shares:
        heading += f" (whose shares must be {' and '.join(f'{s:.1%}' for s in result.shares)})"
    yield [heading + (f" and {counted(result.df, 'slope')}" if result.df else "")]
    yield from measure_blocks(result.r2, result.omitted, result.intervals)
    yield [f"Warning: {warning}" for warning in result.warnings]


def convert(
    *,
    mcfadden: float | str | None = None,
    cox_snell: float | str | None = None,
    nagelkerke: float | str | None = None,
    counts: Iterable[float] | str | None = None,
    categories: int | None = None,
    chi2: float | str | None = None,
    loglik: float | str | None = None,
    loglik_null: float | str | None = None,
    df: int | None = None,
) -> Conversion:
    """Give every measure that follows from what a paper prints about one model.

    The values must compare the model with one that has no predictors and no offset. If you give
    several, a warning says where they disagree by more than their rounding. Pass a value as text,
    like `"0.120"`, to make its trailing zeros count.

    Args:
        mcfadden: McFadden's R², which Stata prints as "Pseudo R2".
        cox_snell: Cox and Snell's R².
        nagelkerke: Nagelkerke's R², which SPSS prints.
        counts: The number of observations in each category, from the lowest to the highest.
            Shares, or percentages like `"70%,20%,10%"`, serve for all but `chi2` and `df`.
        categories: The number of categories, if the counts are not known. Fewer measures follow.
        chi2: The likelihood-ratio χ² of the model against the one without predictors.
        loglik: The model's log-likelihood.
        loglik_null: The log-likelihood of the model without predictors.
        df: The degrees of freedom of that χ², which is the number of slopes. With the counts, it
            gives the adjusted measures and 95% intervals.

    Raises:
        InputError: If no model could have these values.

    Examples:
        >>> import latentr2
        >>> found = latentr2.convert(mcfadden=0.2, counts=[500, 500])
        >>> round(found.r2["lambda2"], 3), round(found.r2["calibrated"], 3)
        (0.36, 0.379)
        >>> found = latentr2.convert(chi2=35.99, df=3, counts=[5, 22, 26, 12, 7])
        >>> [round(end, 2) for end in found.intervals["calibrated"].values()]
        [0.2, 0.63]
    """
    printed = _printed(
        mcfadden=mcfadden,
        cox_snell=cox_snell,
        nagelkerke=nagelkerke,
        chi2=chi2,
        loglik=loglik,
        loglik_null=loglik_null,
    )
    slopes = None if df is None else _whole_number(df, "degrees of freedom", 1, 10**6)
    known = None if counts is None else parse_counts(counts)
    r = _categories(categories, known)
    warnings: list[str] = []
    if known:
        known = _counts_or_percentages(known, printed, slopes, warnings)
    fit = implied_fit(printed, known, r)
    n = known.values.sum() if known and known.are_counts else None
    inputs = _measure_inputs(fit, r, n, slopes)

    values = measures.all_measures(inputs)
    if fit.entropy is None:  # each printed measure then stands for itself
        values = dict.fromkeys(values, np.nan) | {m: values[m] for m in _without_entropy(fit)}
    for name in values.keys() & printed.keys():
        if np.isnan(values[name]) or len(printed) == 1:
            values[name] = printed[name].value
    omitted = registry.omitted(r)
    r2 = {m: float(v) + 0.0 for m, v in values.items() if m not in omitted and not np.isnan(v)}
    for name in registry.MEASURES:
        if name not in {*r2, *omitted, "ols", "mckelvey_zavoina_conditional"}:
            omitted[name] = _why_omitted(name)
    return Conversion(
        given={name: each.value for name, each in printed.items()},
        categories=r,
        counts=known.values.tolist() if known else None,
        r2=r2,
        omitted=omitted,
        warnings=[*warnings, *fit.warnings, *_warnings(r2, fit, r, n, slopes)],
        shares=None if fit.shares is None else fit.shares.tolist(),
        df=slopes,
        intervals=_intervals(inputs, slopes, r2) if n and slopes else {},
    )


def _measure_inputs(
    fit: ImpliedFit, r: int, n: float | None, slopes: int | None
) -> measures.MeasureInputs:
    """Where n or the entropy is unknown, any value gives the same for the measures that follow."""
    entropy = fit.entropy or float(np.log(r))
    gain = (fit.gain or 0) if fit.mcfadden is None else fit.mcfadden * entropy
    return measures.MeasureInputs(
        n=n or 1,
        r=r,
        parameters=slopes + r - 1 if n and slopes else np.nan,
        loglik=(n or 1) * min(gain - entropy, 0),
        loglik_null=(n or 1) * -entropy,
        counts=np.full(r, np.nan) if fit.shares is None else fit.shares,
    )


def _without_entropy(fit: ImpliedFit) -> list[str]:
    """McFadden's measure fixes ℓₚ / ℓ₀, Cox–Snell's fixes (ℓₚ − ℓ₀) / n, Nagelkerke's neither."""
    if fit.mcfadden is not None:
        return ["mcfadden", *measures.PENALTIES, "ug3"]
    return [] if fit.gain is None else ["cox_snell", "aldrich_nelson"]


def _why_omitted(name: str) -> str:
    if name in _ADJUSTED:
        return "The adjustment needs the degrees of freedom and the count in each category."
    if registry.MEASURES[name].allows_dependence:
        return "The likelihood alone is not enough."
    return "The count in each category is needed."


def _intervals(
    inputs: measures.MeasureInputs, slopes: int, names: Iterable[str]
) -> dict[str, ConfidenceInterval]:
    """Each measure with the ends of the noncentrality's interval in place of χ². An adjusted
    measure has the population value of the plain one, and so its interval."""
    chi2 = 2 * (inputs.loglik - inputs.loglik_null)
    ends = np.array(noncentrality_interval(chi2, slopes, ndtri((1 + LEVEL) / 2)))
    loglik = np.minimum(inputs.loglik_null + ends / 2, 0)
    values = measures.all_measures(replace(inputs, loglik=loglik, parameters=0))
    return {
        name: {"lower": float(values[name][0]) + 0.0, "upper": float(values[name][1])}
        for name in names
    }


def _warnings(
    r2: Mapping[str, float], fit: ImpliedFit, r: int, n: float | None, slopes: int | None
) -> Iterator[str]:
    if fit.shares is None:
        also = ", and to learn whether λ₂ is biased" if "lambda2" in r2 else ""
        yield (
            "The other likelihood-based measures depend on how the categories are filled. Give "
            f"the counts to get them{also}."
        )
    elif warning := shares_warning(r2["lambda2"], fit.shares):
        yield warning
    if slopes and not n:
        yield (
            "The adjusted measures and the intervals need the number of observations, which "
            "percentages or a number of categories do not give. Give the count in each category."
        )
    if 1 in (r2.get("mcfadden"), r2.get("nagelkerke")):
        yield "A value of 1 means perfect prediction, where the estimates are infinite."
    if r > (studied := measures.MAX_STUDIED_CATEGORIES):
        yield f"The paper studied its penalties for at most {studied} categories."


def _printed(**values: float | str | None) -> dict[str, Rounded]:
    printed = {}
    for name, value in values.items():
        if value is None:
            continue
        if name in registry.MEASURES:
            printed[name] = _fraction(name, value)
            continue
        printed[name] = number = parse_number(value, name)
        if name == "chi2" and number.value < 0:
            raise InputError(f"χ² cannot be {number.value:g}. It is 2(ℓₚ − ℓ₀), and not negative.")
        if name != "chi2" and number.value >= 0:
            raise InputError(
                f"{name} cannot be {number.value:g}: a log-likelihood is negative. If the paper "
                "prints −2 log-likelihood or a deviance, divide it by −2."
            )
    if not printed:
        raise InputError(f"Give at least one of {', '.join(values)}.")
    if {"loglik", "loglik_null"} <= printed.keys() and (
        printed["loglik"].value < printed["loglik_null"].value
    ):
        raise InputError(
            "loglik is below loglik_null, but predictors cannot lower the likelihood. Swap them."
        )
    return printed


def _fraction(name: str, value: float | str) -> Rounded:
    if value == value and 0 <= (number := parse_number(value, LABELS[name])).value <= 1:
        return number
    raise InputError(
        f"{LABELS[name]} cannot be {quote(value)}: at the maximum of the likelihood it lies "
        "between 0 and 1. Write a percentage as a fraction, and give the unadjusted value."
    )


def _whole_number(given: object, noun: str, low: int, high: int) -> int:
    value = parse_number(given, f"The number of {noun}").value
    if not (value.is_integer() and low <= value <= high):
        raise InputError(
            f"There cannot be {value:g} {noun}. Give a whole number from {low} to {high:,}."
        )
    return int(value)


def _categories(categories: int | None, counts: CategoryCounts | None) -> int:
    if counts is None and categories is None:
        raise InputError("Give either the counts of the categories or, failing that, their number.")
    r = _whole_number(
        counts.values.size if counts else categories, "categories", 2, _MAX_CATEGORIES
    )
    if counts and categories is not None:
        stated = _whole_number(categories, "categories", 2, _MAX_CATEGORIES)
        if stated not in (r, r + counts.empty):
            raise InputError(
                f"There are {stated} categories, but {r + counts.empty} counts. Give one count a "
                "category, without thousands separators."
            )
    return r


def _counts_or_percentages(
    counts: CategoryCounts, printed: Mapping[str, Rounded], slopes: int | None, warnings: list[str]
) -> CategoryCounts:
    """Whole numbers that add up to 100 can be either, which matters wherever n does."""
    if counts.empty:
        warnings.append(f"Empty categories do not count, so r is {counts.values.size}.")
    if not counts.may_be_percentages or (not slopes and printed.keys() <= registry.MEASURES.keys()):
        return counts
    total, null = counts.values.sum(), printed.get("loglik_null")
    if null and not null.overlaps(Rounded.around(-total * counts.entropy.value)):
        warnings.append(
            f"The counts were taken as percentages: they add up to {total:g}, and so few "
            "observations would give another null log-likelihood."
        )
        return replace(counts, are_counts=False)
    if not null:
        warnings.append(
            f"The counts add up to {total:g}, and were taken as {total:g} observations. If they "
            "are percentages, these results are wrong: write them like 70%,30%."
        )
    return counts
