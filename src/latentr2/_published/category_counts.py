"""The counts or percentages of a response's categories, as people type them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._models.counts import null_loglik
from latentr2._published.printed_values import Rounded, digits_of, parse_number, respell
from latentr2._spelling import is_ambiguous, is_number, marks_of, tidy
from latentr2._wording import listing, quote, to_builtin

_SEPARATORS = r"[;/|]"  # Unlike a comma or a space, these never stand within a number.
_MAX_DOUBTFUL_GAPS = 12  # Each gap that may separate thousands doubles the readings to try.
_NEAR = 0.02  # relative: enough to tell which of two readings has the right total
_SMALLEST_SHARE = 1e-12
_SINGLE_PRECISION = 1e-6  # relative: shares may have been stored as 32-bit floats
_VALUE_COUNTS_NAMES = ("count", "proportion")  # what pandas calls the result of value_counts()


@dataclass(frozen=True)
class CategoryCounts:
    """The counts, percentages or shares of the categories that are not empty."""

    values: Floats
    rounding: Floats  # the largest error of each, if they are percentages or shares
    empty: int  # the number of categories that were left out
    are_counts: bool

    @property
    def total(self) -> float:
        return float(self.values.sum())

    @property
    def shares(self) -> Floats:
        return self.values / self.total

    def rounds_to(self, total: float) -> bool:
        """Whether the values add up to `total`, but for their rounding."""
        return abs(self.total - total) <= self.rounding.sum() + _SINGLE_PRECISION * total

    @property
    def may_be_percentages(self) -> bool:
        """Whether these are whole numbers that add up to 100, or miss it as rounded ones do."""
        return self.are_counts and abs(self.total - 100) <= max(1, self.values.size // 4)

    @property
    def entropy(self) -> Rounded:
        """−ℓ₀ / n. It is exact for counts, and has the rounding of percentages."""
        entropy = -float(null_loglik(self.shares))
        if self.are_counts:
            return Rounded.around(entropy)
        # The derivative by each value, and a bound on the term of second order.
        sensitivity = np.abs(np.log(self.shares) + entropy) + self.rounding / self.values
        return Rounded.around(entropy, float(sensitivity @ self.rounding) / self.total)


def parse_counts(
    given: Iterable[float] | str, n: int | None, categories: int | None, warnings: list[str]
) -> CategoryCounts:
    """Read the counts, and add any doubt to `warnings`.

    Whole numbers without a percent sign are counts. Where the text can be read in several ways,
    the number of observations `n` or the number of `categories` settles it.
    """
    if isinstance(given, str):
        items = _split_text(given, n, categories, warnings)
    else:
        items = [str(to_builtin(item)) for item in _in_order(given, warnings)]
    try:
        numbers = [parse_number(item, "A count") for item in items]
    except InputError:
        raise _unreadable(given) from None
    values = np.array([number.value for number in numbers])
    filled = values > 0
    if filled.sum() < 2 or values.min() < 0 or not np.isfinite(values.sum()):
        raise _unreadable(given)
    if values[filled].min() < _SMALLEST_SHARE * values.sum():
        raise InputError("A category holds almost none of the counts. Merge it with the next.")

    has_sign = ["%" in item for item in items]
    counts = CategoryCounts(
        values=values[filled],
        rounding=np.array([number.width / 2 for number in numbers])[filled],
        empty=int(np.sum(~filled)),
        are_counts=bool(np.all(values % 1 == 0)) and not any(has_sign),
    )
    if any(has_sign):
        _check_percentages(given, counts, np.array(has_sign)[filled])
    elif not counts.are_counts:
        _check_fractions(given, counts, n, warnings)
    return counts


def split_at_separators(text: str) -> list[str]:
    """Split "5/22/26" or "45,5%, 54,5%" into its numbers.

    Return [] if commas or spaces alone stand between them, since those also stand within numbers.
    """
    text = _without_brackets(text)
    if re.search(_SEPARATORS, text):
        return [item.strip() for item in re.split(_SEPARATORS, text)]
    if text.count("%") > 1:
        return re.split(r"(?<=%)[\s,]+", text)
    return []


def respell_counts(text: str, mark: str) -> str:
    """Write counts like "1.200/3.400", whose decimal mark is known, with a decimal point."""
    items = split_at_separators(text)
    return "/".join(respell(item, mark) for item in items) if items else text


def _without_brackets(text: str) -> str:
    """Tidy the text, and take off the brackets of Python's [5, 22] or R's c(5, 22)."""
    text = re.sub(r"\s+%", "%", tidy(text))
    return re.sub(r"^(?:\[|c?\()(.*)[\])]$", r"\1", text).strip()


def _unreadable(given: object) -> InputError:
    return InputError(
        f"The counts cannot be {quote(given)}. List how many observations each category has, "
        "lowest first and without thousands separators, as in 5,22,26 or 5/22/26. At least two "
        "must be above 0."
    )


def _check_percentages(given: object, counts: CategoryCounts, has_sign: np.ndarray) -> None:
    """Refuse percentages that stand among counts, or that do not add up to 100."""
    one_sign_for_all = not has_sign[:-1].any()  # as in 45/35/20%
    if not (has_sign.all() or one_sign_for_all):
        raise InputError(
            f"The counts {quote(given)} mix percentages with counts. Give either counts, or "
            "percentages that each have their sign."
        )
    if not counts.rounds_to(100):
        raise InputError(
            f"The percentages {quote(given)} add up to {counts.total:g}, which is further from 100 "
            "than rounding explains. Give one for every category, and no counts among them."
        )


def _check_fractions(
    given: object, counts: CategoryCounts, n: int | None, warnings: list[str]
) -> None:
    """Check that numbers with decimals are shares, percentages or the weighted counts of `n`."""
    if counts.rounds_to(1) or counts.rounds_to(100) or (n and abs(counts.total - n) < 1):
        return
    if counts.values.max() <= 1:
        raise InputError(
            f"The shares {quote(given)} add up to {counts.total:g}, which is further from 1 than "
            "rounding explains. Give one for every category."
        )
    warnings.append(
        f"The counts are not whole, and add up to {counts.total:g}. They were taken as weighted "
        "counts. If they are percentages, a category is missing or mistyped."
    )


def _split_text(
    given: str, n: int | None, categories: int | None, warnings: list[str]
) -> list[str]:
    """Return the text of each count."""
    if items := split_at_separators(given):
        return _settle_marks(given, items, n)

    text = _without_brackets(given)
    if re.fullmatch(r"[0-9]+(,[0-9]+)?(,? [0-9]+(,[0-9]+)?)+", text):  # like "45,5, 54,5"
        with_points = [item.replace(",", ".") for item in re.split(",? ", text)]
        if _are_percentages(with_points):
            return with_points
    parts = re.split(r"(\s*,\s*)" if "," in text else r"(\s+)", text)
    items, gaps = parts[::2], parts[1::2]
    # In 1,200 350 either the comma or the space separates the counts.
    if re.fullmatch(r"[0-9]{1,3}([, ][0-9]{3})+", text) and "," in text and " " in text:
        readings = [re.sub(inner, "", text).replace(",", " ").split() for inner in ", "]
        fitting = [each for each in readings if _total(each) == n]
        if len(fitting) != 1:
            raise _unreadable(given)
        return fitting[0]
    if not all(re.fullmatch("[0-9]+", item) for item in items):
        return _settle_marks(given, items, n)
    return _settle_thousands(given, items, gaps, n, categories, warnings)


def _settle_marks(given: str, items: list[str], n: int | None) -> list[str]:
    """Give all the counts one decimal mark, where one like 1.200 allows either."""
    digits = [digits_of(item) for item in items]
    if not (all(map(is_number, digits)) and any(map(is_ambiguous, digits))):
        return items
    marks = set.intersection(*map(marks_of, digits))
    readings = [[respell(item, mark) for item in items] for mark in sorted(marks)]
    if len(readings) > 1:
        as_counts = [each for each in readings if n and _is_near(_total(each), n)]
        readings = as_counts or list(filter(_are_percentages, readings))
    if len(readings) != 1:
        raise InputError(
            f"In the counts {quote(given)}, a mark may stand for decimals or thousands. Write them "
            "without thousands separators, or give the number of observations n."
        )
    return readings[0]


def _total(items: list[str]) -> float:
    return sum(float(digits_of(item)) for item in items)


def _is_near(total: float, expected: float) -> bool:
    return abs(total - expected) <= _NEAR * expected


def _are_percentages(items: list[str]) -> bool:
    """Whether numbers with decimal points add up to about 100, or as shares to about 1."""
    return _is_near(_total(items), 100) or _is_near(_total(items), 1)


def _settle_thousands(
    given: str,
    items: list[str],
    gaps: list[str],
    n: int | None,
    categories: int | None,
    warnings: list[str],
) -> list[str]:
    """Decide which gaps in a text like 2,450,3,210 separate counts, and which thousands."""
    neighbours = list(pairwise(items))
    doubtful = [
        at
        for at, (left, right) in enumerate(neighbours)
        if len(gaps[at]) == 1 and len(left) <= 3 and len(right) == 3
    ]
    # Nobody writes a count as 050, or leaves out the space after only some of the commas.
    has_thousands = any(re.match("0[0-9]", item) for item in items) or (
        bool(doubtful) and any(len(gap) > 1 for gap in gaps)
    )
    # Whoever writes 4141 uses no separator, and 310,290,120 is hardly 310,290 beside 120.
    may_have_thousands = (
        len(items) > 2 and max(map(len, items)) <= 3 and any(len(items[at]) <= 2 for at in doubtful)
    )
    if not has_thousands and _total(items) == n:
        return items
    if n and len(doubtful) <= _MAX_DOUBTFUL_GAPS:
        fitting = [each for each in _joinings(items, doubtful) if _total(each) == n]
        fitting = [each for each in fitting if len(each) > 1 and categories in (None, len(each))]
        if len(fitting) == 1:
            return fitting[0]
    if has_thousands:
        raise _unreadable(given)
    if n and len(items) == 2 and any(int(items[0]) + int(items[1]) * f == n for f in (10, 100)):
        raise InputError(
            f"The counts {quote(given)} fall short of n = {n} by the zeros that a spreadsheet "
            "drops from a number with a decimal comma. Type them again, like 140/60."
        )
    if may_have_thousands and categories is None:
        doubt = f"The counts {quote(given)} may have thousands separators"
        if n:
            raise InputError(
                f"{doubt}, and n = {n} does not settle how to read them. Check n, and write the "
                "counts like 2450/3210."
            )
        warnings.append(
            f"{doubt}. They were read as {len(items)} categories. To be sure, give the number of "
            "observations n, or write the counts like 2450/3210."
        )
    return items


def _joinings(items: list[str], doubtful: list[int]) -> Iterator[list[str]]:
    """Yield the counts for each choice of the doubtful gaps that separate thousands."""
    for choice in product((False, True), repeat=len(doubtful)):
        joined = {at for at, is_joined in zip(doubtful, choice, strict=True) if is_joined}
        text = "".join(item + ("" if at in joined else " ") for at, item in enumerate(items))
        if not re.search(r"\b0[0-9]", text):
            yield text.split()


def _in_order(given: Any, warnings: list[str]) -> list[Any]:
    """List the counts of a sequence, an array or a pandas Series, from the lowest category."""
    has_no_order = isinstance(given, Mapping | set | frozenset)
    if has_no_order or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise _unreadable(given)
    if hasattr(given, "sort_index"):
        given = _ordered_by_index(given, warnings)
    return list(given)


def _ordered_by_index(counts: Any, warnings: list[str]) -> Any:
    """Put a pandas Series in the order of its categories, which value_counts() does not give."""
    labels = counts.index.get_level_values(0)
    if counts.index.nlevels > 1 or labels.hasnans:
        raise InputError(
            f"The counts are labelled {listing(counts.index, 4)}. Count one response, without its "
            "missing values."
        )
    texts = [digits_of(label) for label in labels]
    if getattr(labels.dtype, "ordered", False) or labels.dtype.name == "interval":
        order = labels.argsort()
    elif all(map(is_number, texts)):
        order = np.argsort([parse_number(text, "A category").value for text in texts])
    else:
        _check_order_of_words(counts, texts, warnings)
        return counts
    if (np.diff(order) < 0).any() and counts.name not in _VALUE_COUNTS_NAMES:
        warnings.append(
            f"The counts were put in the order of their index: {listing(labels[order])}."
        )
    return counts.iloc[order]


def _check_order_of_words(counts: Any, labels: list[str], warnings: list[str]) -> None:
    """Refuse the orders that pandas gives to words: by frequency, and by the alphabet."""
    if len(labels) <= 2:  # No measure changes when the order is reversed.
        return
    by_frequency = counts.is_monotonic_decreasing or counts.is_monotonic_increasing
    if by_frequency or labels == sorted(labels):
        raise InputError(
            f"The counts of {listing(labels)} are in the order of "
            f"{'frequency' if by_frequency else 'the alphabet'}, which may not be that of the "
            "categories. Pass them as a list, lowest category first, or count an ordered "
            "Categorical."
        )
    warnings.append(f"The categories were taken to rise in the order {listing(labels)}.")
