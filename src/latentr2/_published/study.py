"""What a paper prints about one model, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from latentr2._errors import InputError
from latentr2._measures.registry import label
from latentr2._published.category_counts import CategoryCounts, parse_counts
from latentr2._published.printed_values import (
    Rounded,
    digits_of,
    doubtful_mark,
    is_reported,
    parse_number,
    propagate,
)
from latentr2._spelling import is_ambiguous, marks_of
from latentr2._wording import quote

PRINTED_R2 = ("mcfadden", "cox_snell", "nagelkerke")
#: The values that say how well a model fits, as a sentence calls them.
LABELS = {
    **{name: label(name) for name in PRINTED_R2},
    "chi2": "χ²",
    "loglik": "the log-likelihood",
    "loglik_null": "the null log-likelihood",
    "deviance": "the deviance",
}
#: Each whole number that describes the model: what it counts, and its least and greatest value.
_WHOLE_NUMBERS = {
    "df": ("degrees of freedom", 1, 10**6),
    "categories": ("categories", 2, 101),
    "n": ("observations", 2, 10**12),
}


@dataclass(frozen=True)
class PublishedStudy:
    """One model's printed values. None stands for what the paper does not print."""

    given: dict[str, float]  # each value of LABELS, as it was given
    values: dict[str, Rounded]  # the same, with a deviance turned into "loglik"
    counts: CategoryCounts | None
    r: int
    n: int | None
    slopes: int | None
    warnings: list[str]


def read_study(arguments: Mapping[str, Any]) -> PublishedStudy:
    """Read and check the arguments of `convert`, leaving out those that are not reported."""
    reported = {name: value for name, value in arguments.items() if is_reported(value)}
    _check_one_decimal_mark(reported)
    values = {name: _parse_value(name, reported[name]) for name in LABELS if name in reported}
    if not values:
        raise InputError(
            "Give at least one published value: an R² between 0 and 1 (mcfadden, cox_snell or "
            "nagelkerke), chi2, loglik or deviance."
        )
    given = {name: each.value for name, each in values.items()}
    values = _with_loglik(values)
    slopes, categories, n = (
        _whole_number(name, reported[name]) if name in reported else None for name in _WHOLE_NUMBERS
    )

    warnings: list[str] = []
    counts = None
    if "counts" in reported:
        counts = parse_counts(reported["counts"], n, categories, warnings)
    r = _count_categories(categories, counts, warnings)
    if counts and counts.may_be_percentages:
        counts = _counts_or_percentages(counts, values, n, slopes, warnings)
    if counts and counts.are_counts:
        n = _n_of_counts(counts, n, warnings)
    if n and n < r:
        raise InputError(f"{n} observations cannot fill {r} categories. Check n.")
    return PublishedStudy(given, values, counts, r, n, slopes, warnings)


def _check_one_decimal_mark(reported: Mapping[str, Any]) -> None:
    """Refuse a value like "1.234" beside one like "0,21", which speaks for thousands."""
    texts = {name: reported[name] for name in LABELS if isinstance(reported.get(name), str)}
    if any(marks_of(digits_of(text)) == {","} for text in texts.values()):
        for name, text in texts.items():
            if is_ambiguous(digits_of(text)):
                raise doubtful_mark(text, name)


def _parse_value(name: str, given: object) -> Rounded:
    """Read one of the values in LABELS, and refuse it if no model could have it."""
    number = parse_number(given, LABELS[name] if name in PRINTED_R2 else name)
    if "%" in str(given):
        if name not in PRINTED_R2:
            raise InputError(f"{name} cannot be a percentage, like {quote(given)}. Check it.")
        number = propagate(lambda percent: percent / 100, number)
    value = number.value
    if name in PRINTED_R2 and not 0 <= value <= 1:
        raise InputError(
            f"{LABELS[name]} cannot be {quote(given)}: at the maximum of the likelihood it lies "
            "between 0 and 1. Write a percentage with its sign, and give the unadjusted value."
        )
    if name == "chi2" and value < 0:
        raise InputError(f"χ² cannot be {value:g}. It is 2(ℓₚ − ℓ₀), and not negative.")
    if name == "deviance" and value <= 0:
        raise InputError(
            f"The deviance cannot be {value:g}: it is −2 times the log-likelihood, and positive. "
            "Give a log-likelihood as loglik."
        )
    if name in ("loglik", "loglik_null") and value >= 0:
        raise InputError(
            f"{name} cannot be {value:g}: a log-likelihood is negative. If the paper prints −2 "
            f"log-likelihood, divide it by −2{' or give it as deviance' * (name == 'loglik')}."
        )
    return number


def _with_loglik(values: Mapping[str, Rounded]) -> dict[str, Rounded]:
    """Turn a deviance into the log-likelihood, and check that against the null model's."""
    values = dict(values)
    if "deviance" in values:
        loglik = propagate(lambda deviance: -deviance / 2, values.pop("deviance"))
        if not values.setdefault("loglik", loglik).overlaps(loglik):
            raise InputError(
                f"The deviance means a log-likelihood of {loglik.value:g}, but loglik is "
                f"{values['loglik'].value:g}. Give the one that belongs to the fitted model."
            )
    has_both = "loglik" in values and "loglik_null" in values
    if has_both and values["loglik"].value < values["loglik_null"].value:
        raise InputError(
            "The model's log-likelihood is below loglik_null, but predictors cannot lower the "
            "likelihood. Swap them."
        )
    return values


def _whole_number(name: str, given: object) -> int:
    """Read one of the _WHOLE_NUMBERS, and refuse it outside its range."""
    noun, low, high = _WHOLE_NUMBERS[name]
    if name == "n" and isinstance(given, str) and is_ambiguous(digits_of(given)):
        raise InputError(  # The usual reading would make 5 of 5.000.
            f"n is {quote(given)}. Write it without decimals and without a thousands separator."
        )
    value = parse_number(given, f"The number of {noun}").value
    if "%" in str(given) or not (value.is_integer() and low <= value <= high):
        raise InputError(
            f"There cannot be {given} {noun}. Give a whole number from {low} to {high:,}."
        )
    return int(value)


def _count_categories(
    categories: int | None, counts: CategoryCounts | None, warnings: list[str]
) -> int:
    """Return r, the number of categories that are not empty."""
    if counts is None:
        if categories is None:
            raise InputError(
                "Give either the counts of the categories or, failing that, their number."
            )
        return categories
    r = _whole_number("categories", counts.values.size)
    if categories not in (None, r, r + counts.empty):
        raise InputError(
            f"There are {categories} categories, but {r + counts.empty} counts. Give one count for "
            "each category, without thousands separators."
        )
    if counts.empty:
        warnings.append(f"Empty categories do not count, so r is {r}.")
    return r


def _counts_or_percentages(
    counts: CategoryCounts,
    values: Mapping[str, Rounded],
    n: int | None,
    slopes: int | None,
    warnings: list[str],
) -> CategoryCounts:
    """Decide whether whole numbers that add up to 100 are counts or percentages."""
    if n:
        return replace(counts, are_counts=counts.total == n)
    n_matters = slopes or any(name not in PRINTED_R2 for name in values)
    if not n_matters:
        return counts
    if "loglik_null" not in values:
        warnings.append(
            f"The counts add up to {counts.total:g}, and were taken as {counts.total:g} "
            "observations. If they are percentages, these results are wrong: write them like "
            "70%,30%, and give n."
        )
    elif not values["loglik_null"].overlaps(Rounded.around(-counts.total * counts.entropy.value)):
        warnings.append(
            f"The counts were taken as percentages: they add up to {counts.total:g}, and so few "
            "observations would give another null log-likelihood."
        )
        return replace(counts, are_counts=False)
    return counts


def _n_of_counts(counts: CategoryCounts, n: int | None, warnings: list[str]) -> int:
    """Return the sum of the counts, and warn if the stated `n` is another."""
    total = int(counts.total)
    if n not in (None, total):
        warnings.append(
            f"The counts and n disagree: the counts add up to {total}, but n is {n}. The results "
            f"rest on the counts. If the model has {n} observations, give percentages in their "
            "place."
        )
    return total
