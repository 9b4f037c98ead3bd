"""What a row stands for: weights as frequencies, trials or survey weights, and cbind() counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.syntax import Node, column
from latentr2._formula.values import Value
from latentr2._tables.levels import combine_codes
from latentr2._wording import counted, to_builtin

_MAX_SCALE_LEVELS = 11  # of a rating scale that runs from 0 to 1
_MIN_SURVEY_WEIGHT = 10  # the median weight
_MIN_SURVEY_ROWS = 30
_COUNT_TOLERANCE = 0.1  # from a whole number of successes
_SPACING_TOLERANCE = 0.011  # between the steps of a scale like 0, 0.33, 0.67, 1
_MIN_FILLED = 0.7  # the share of a contingency table's entries that are not empty


@dataclass(frozen=True)
class WeightedRows:
    """The response, predictors and weights in the rows that a model keeps."""

    node: Node  # the response as it was written
    response: pd.Series
    predictors: Mapping[Any, Value]
    weights_name: str | None
    weights: Floats | None


def interpret_weights(rows: WeightedRows, levels_given: bool) -> tuple[Floats | None, list[str]]:
    """Decide whether the weights are the trials behind a proportion, and warn of doubts.

    Return the successes and failures of each row if so, or else None, and the warnings.
    """
    name, weights = rows.response.name, rows.weights
    shares = None if levels_given else _as_proportions(rows.response)
    if weights is None:
        if shares is None or (_is_rating_scale(shares) and _denominator(rows.node) is None):
            return None, []
        return None, [
            f"The response {name!r} looks like a proportion, but each of its values counts as an "
            "ordered category. For a binomial model, give the number of trials as --weights."
        ]
    if shares is None:
        return None, _percent_warning(rows, weights, levels_given) or _survey_warning(rows, weights)

    successes = shares * weights
    # A response like dead/n with the weights n says itself that it is a proportion.
    stated = _denominator(rows.node) == column(str(rows.weights_name))
    if not stated and _are_ratings(rows, shares, weights):
        y, n = _as_operand(rows.node), column(str(rows.weights_name)).text
        return None, [
            f"The values of {name!r} were taken as ordered categories, with {rows.weights_name!r} "
            "as their frequencies, so the model is ordinal. If they are proportions of that many "
            f"trials, get the binomial model with cbind({n} * {y}, {n} * (1 - {y})) as the "
            "response, and no weights.",
            *_survey_warning(rows, weights),
        ]
    warnings = [
        f"The response {name!r} was taken as the proportion of successes in "
        f"{rows.weights_name!r} trials, so the model is binomial, as in R."
    ]
    if not stated:
        levels = [str(to_builtin(level)) for level in np.unique(shares)]
        is_short = len(levels) <= _MAX_SCALE_LEVELS and max(map(len, levels)) <= 6
        order = f"--order {','.join(levels)}" if is_short else "--order"
        warnings[0] += (
            " If its values are ordered categories and the weights their frequencies, get the "
            f"ordinal model with ordered({rows.node.text}) as the response, or with {order}."
        )
    if _could_be_counted(shares, weights):
        successes = np.minimum(successes.round(), weights)
    else:
        warnings.append(f"{name!r} times {rows.weights_name!r} is not always a whole number.")
    return np.array([successes, weights - successes]), warnings


def _as_operand(node: Node) -> str:
    """Return an expression as it must be written inside a product."""
    is_operation = node.kind == "call" and not node.text.startswith(f"{node.value}(")
    return f"({node.text})" if is_operation else node.text


def _as_proportions(response: pd.Series, whole: float = 1) -> Floats | None:
    """Return the response as shares of `whole`, or None if it cannot be such shares."""
    if response.dtype.kind != "f":
        return None
    y = response.to_numpy() / whole
    return y if y.min() >= 0 and y.max() <= 1 and ((y > 0) & (y < 1)).any() else None


def _are_ratings(rows: WeightedRows, shares: Floats, weights: Floats) -> bool:
    """Return whether values from 0 to 1 are categories with their frequencies, like 0, 0.5 and 1.

    The other reading is that they are proportions of as many trials as the weights say.
    """
    levels = np.unique(shares.round(9))
    if not _are_whole(weights):
        return True
    if not _could_be_counted(shares, weights):
        levels_recur = levels.size <= shares.size / 2
        return levels_recur or _is_cross_table(rows)
    successes = shares * weights
    are_exact_counts = (abs(successes - successes.round()) <= _COUNT_TOLERANCE).all()
    if are_exact_counts and np.ptp(weights) == 0:  # An experiment with equal groups.
        return False
    are_evenly_spaced = levels.size > 2 and np.ptp(np.diff(levels)) < _SPACING_TOLERANCE
    if (are_evenly_spaced or rows.predictors) and _is_cross_table(rows):
        return True
    return _is_rating_scale(shares) and not are_exact_counts


def _could_be_counted(shares: Floats, trials: Floats) -> bool:
    """Return whether whole numbers of successes give these shares, as they are rounded."""
    successes = shares * trials
    return bool((abs(successes - successes.round()) <= trials * _rounding_error(shares)).all())


def _are_whole(weights: Floats) -> bool:
    return np.allclose(weights, np.maximum(weights.round(), 1), 0, 1e-6)


def _is_rating_scale(shares: Floats) -> bool:
    """Return whether a few values recur, as ratings of 0, 0.5 and 1 do."""
    return np.unique(shares.round(9)).size <= min(_MAX_SCALE_LEVELS, shares.size / 2)


def _rounding_error(shares: Floats) -> float:
    """Return how far the shares may be from their true values, given their decimals."""
    for decimals in range(2, 7):
        if np.allclose(shares, shares.round(decimals), rtol=1e-7, atol=0):
            return 0.5001 * 10.0**-decimals
    return 1e-7


def _denominator(node: Node) -> Node | None:
    """Return the n of a response like dead/n, or None."""
    node = node.unwrapped("I")
    divisor = node.arguments[1] if node.calls("/") else None
    return divisor if divisor and any(divisor.columns()) else None


def _percent_warning(rows: WeightedRows, weights: Floats, levels_given: bool) -> list[str]:
    """Warn if the response looks like a percentage of as many trials as the weights say."""
    shares = None if levels_given else _as_proportions(rows.response, 100)
    if shares is None or shares.max() <= _MAX_SCALE_LEVELS / 100 or _is_rating_scale(shares):
        return []
    if not _could_be_counted(shares, weights) or _are_ratings(rows, shares, weights):
        return []
    return [
        f"The response {rows.response.name!r} looks like a percentage of {rows.weights_name!r} "
        "trials, but each of its values counts as an ordered category. For a binomial model, "
        "divide it by 100 in the formula."
    ]


def _survey_warning(rows: WeightedRows, weights: Floats) -> list[str]:
    """Warn if the weights look like survey weights, and not like frequencies."""
    are_large = np.median(weights) >= _MIN_SURVEY_WEIGHT and np.quantile(weights, 0.1) > 1
    if not _are_whole(weights):
        evidence = "are not whole numbers"
    elif are_large and weights.size >= _MIN_SURVEY_ROWS and not _is_cross_table(rows):
        evidence = "are large, and the rows do not form a table of counts"
    else:
        return []
    return [
        f"The weights {rows.weights_name!r} {evidence}, so they look like survey weights. They "
        f"count as frequencies: {weights.size:,} rows stand for n = {weights.sum():,.0f}. With "
        "survey weights, the coefficients and most R² measures still estimate the population's, "
        "but standard errors, tests, intervals and adjusted McFadden are wrong. With a random "
        "intercept, the estimates are wrong too."
    ]


def group_weight_warnings(weights: Floats, groups: Ints, name: str) -> list[str]:
    """Warn about weights that may count a random intercept's groups, and not their rows."""
    if weights.max() <= 1 or pd.Series(weights).groupby(groups).nunique().max() > 1:
        return []
    return [
        f"The weights are the same in all rows of each value of {name!r}, so they may count "
        "groups. They were taken to count observations within a group, which leaves "
        f"{counted(groups.max() + 1, 'group')}. If a weight is a number of groups with the same "
        "responses, repeat their rows under new labels, and leave out the weights."
    ]


def _is_cross_table(rows: WeightedRows) -> bool:
    """Return whether the rows are the cells of a contingency table.

    Each pattern of the predictors then meets most levels of the response, all about equally often.
    """
    pattern = np.zeros(len(rows.response), dtype=int)
    for values in rows.predictors.values():
        pattern = combine_codes(pattern, values[:, 0] if values.ndim == 2 else values)
    cell = combine_codes(pattern, rows.response.array)
    repeats = np.bincount(cell)
    possible = (pattern.max() + 1) * rows.response.nunique()
    is_mostly_filled = repeats.size >= _MIN_FILLED * possible
    # A column that the model leaves out repeats every cell alike, except for a few empty entries.
    is_evenly_repeated = repeats.mean() >= 0.85 * repeats.max() - 0.3
    return is_mostly_filled and is_evenly_repeated


# A response that is given as counts, with cbind()


def count_table(
    response: Node, columns: list[Floats], weights: Floats | None, index: pd.Index
) -> tuple[Floats, list[str]]:
    """Check the counts of cbind(). Return them weighted, a row a category, and warnings."""
    if len(columns) < 2:
        raise InputError(
            "A response of counts has two columns, cbind(successes, failures), or one for each "
            "category, like cbind(none, mild, severe)."
        )
    for node, counts in zip(response.arguments, columns, strict=True):
        if len(columns) == 2 or counts.any():  # Among more categories, one may be empty.
            check_counts(node.label, counts, index, "counts")
    check_counts(response.label, np.max(columns, axis=0), index, "counts")
    table = np.array(columns) * (1 if weights is None else weights)
    if np.allclose(table, table.round(), 0, 1e-6):
        return table, []
    return table, [
        f"The counts of {response.text} are not all whole numbers. If they are shares, give each "
        "row's total as --weights."
    ]


def count_response(node: Node, category: Ints, index: pd.Index) -> pd.Series:
    """Return the response of cbind(), from each row's position among its arguments.

    Two counts are successes and failures, as in glm(). More are the categories from lowest to
    highest, as in VGAM and nnet.
    """
    if len(node.arguments) == 2 or not node.calls("cbind"):
        return pd.Series(1 - category, index, name=node.label)
    names = [key or count.label for key, count in zip(node.keywords, node.arguments, strict=True)]
    if len(set(names)) < len(names):
        raise InputError(f"{node.text} names a category twice.")
    return pd.Series(
        pd.Categorical.from_codes(category, names, ordered=True), index, name=node.label
    )


def check_counts(name: str, counts: Floats, index: pd.Index, role: str) -> None:
    """Refuse counts or weights that are negative, absurdly large, or all 0."""
    wrong = np.flatnonzero((counts < 0) | (counts > size_caps.MAX_COUNT))
    if wrong.size:
        raise InputError(
            f"The {role} {name!r} are frequencies, from 0 to {size_caps.MAX_COUNT:.0e}, "
            f"but row {to_builtin(index[wrong[0]])} has {to_builtin(counts[wrong[0]])}."
        )
    if not counts.any():
        raise InputError(f"The {role} {name!r} are 0 in every complete row.")
