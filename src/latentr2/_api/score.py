"""`score`: the measures for any model's predicted probabilities, and the checks of that input."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from latentr2._api.result import score_frame
from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._inference.checks import hosmer_lemeshow_of, prediction_errors
from latentr2._inference.records import ChiSquareTest, PredictionErrors
from latentr2._measures import registry
from latentr2._measures.inputs import binary_inputs
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._output.blocks import Block, Printable, TableStyle
from latentr2._output.display import check_blocks, measure_blocks
from latentr2._tables.levels import given_order, match_levels, natural_order, parse_levels
from latentr2._wording import counted, listing, to_builtin

#: A row's probabilities may miss a sum of 1 by this much for each level, up to a limit.
_SUM_TOLERANCE, _MAX_SUM_TOLERANCE = 0.002, 0.01
_FLOAT32_ERROR = 1e-6  # of a sum of probabilities that were stored in single precision
_TINY_PROBABILITY = 1e-300  # stands for 0 in a logarithm
_NAME_THEM = "Pass levels= with the level of each column, such as a classifier's classes_."


class ScoreChecks(PredictionErrors):
    """The prediction errors and the one test that need only the probabilities."""

    hosmer_lemeshow: ChiSquareTest


@dataclass(frozen=True, repr=False)
class Score(Printable):
    """What `score` returns. It prints as tables, which lead with the calibrated R².

    Attributes:
        n: The number of observations, which is the sum of the weights.
        levels: The response's levels, lowest first.
        counts: The observations at each level.
        held_out: Whether the model was fitted to other rows.
        loglik: The log-likelihood of the probabilities.
        loglik_null: That of the model without predictors.
        r2: The value of each measure that applies.
        omitted: The reason for each measure that does not.
        checks: The `brier` score, `log_loss`, `misclassification` rate and `hosmer_lemeshow` test.
        warnings: Sentences on all that was assumed or is in doubt.
    """

    n: float
    levels: list[Any]
    counts: list[float]
    held_out: bool
    loglik: float
    loglik_null: float
    r2: dict[str, float]
    omitted: dict[str, str]
    checks: ScoreChecks
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return a copy in plain Python values."""
        return asdict(self)

    def to_frame(self) -> pd.DataFrame:
        """Return the measures and the checks as a tidy table, like `FitResult.to_frame`."""
        return score_frame(self.r2, self.checks)

    def _blocks(self, style: TableStyle) -> Iterator[Block]:
        """Yield what was scored, the measures, the checks and the warnings."""
        rows = counted(self.n, "held-out observation" if self.held_out else "observation")
        if not style.for_paper:
            counts = (f"{a} ({b:,.12g})" for a, b in zip(self.levels, self.counts, strict=True))
            yield [
                f"Predicted probabilities of {rows}",
                f"Levels (counts): {', '.join(counts)}",
                f"Log-likelihood {style.statistic(self.loglik)}, without predictors "
                f"{style.statistic(self.loglik_null)}",
            ]
        caption = f"R² of the predicted probabilities ({rows})"
        yield from measure_blocks(self.r2, self.omitted, None, style, caption=caption)
        yield from check_blocks(self.checks, style)
        yield [f"Warning: {warning}" for warning in self.warnings]


@dataclass(frozen=True)
class Predictions:
    """A user's responses and predicted probabilities, checked and matched level by level."""

    levels: list[Any]  # lowest first
    columns: list[Any]  # the same, in the order in which the user's columns came
    y: Ints  # positions in `levels`
    probabilities: Floats  # a column for each of `levels`
    weights: Floats
    warnings: list[str]

    def shares(self, given: Any) -> Floats:
        """Return the user's `null_shares` in the order of `levels`, scaled to a sum of 1."""
        named = isinstance(given, Mapping | pd.Series)
        values = _numbers(list(dict(given).values()) if named else given, "null_shares")
        positions = match_levels(self.levels, dict(given) if named else self.columns)
        if values.shape != (len(self.levels),) or -1 in positions:
            raise InputError(f"null_shares needs one share for each of {listing(self.columns)}.")
        if values.min() <= 0:
            raise InputError("Every one of null_shares must be above 0. Leave out unused levels.")
        return values[positions] / values.sum()


def score(
    y: Iterable[Any],
    probabilities: Any,
    *,
    levels: Iterable[Any] | None = None,
    order: Iterable[Any] | None = None,
    weights: Iterable[float] | None = None,
    null_shares: Mapping[Any, float] | Iterable[float] | None = None,
    held_out: bool = False,
) -> Score:
    """Compute R² measures and checks from any model's predicted probabilities.

    Report the calibrated R²: McKelvey–Zavoina needs a linear predictor, which probabilities lack.

    Rows are paired by position. Indexes that speak against that are refused. On held-out rows the
    measures can be negative, and the calibrated one stops at 0.

    Args:
        y: The observed level of each row.
        probabilities: One row for each value of `y`, and one column for each level. A DataFrame's
            column names say which is which. For two levels, the second one's column is enough.
        levels: The level of each column of an array, such as a classifier's `classes_`. It may be
            left out if the levels all occur, and are numbers or a pair like no/yes whose rising
            order is also the sorted one.
        order: The levels from lowest to highest, as `fit` takes them. The calibrated measure and
            the test depend on it.
        weights: The frequency of each row.
        null_shares: What the model without predictors would predict, such as the counts in the
            training data: by level, or in the order of the columns. By default, the shares of `y`.
        held_out: Whether the model was fitted to other rows, as in cross-validation, which gives
            the test more degrees of freedom. `null_shares` implies it.

    Returns:
        A `Score`.

    Raises:
        InputError: If it is not clear which column is which level, if these are no
            probabilities, or if an observed level has probability 0.

    Examples:
        >>> import latentr2
        >>> found = latentr2.score([0, 0, 1, 1], [0.2, 0.4, 0.6, 0.8])
        >>> round(found.r2["mcfadden"], 3), round(found.checks["brier"], 3)
        (0.471, 0.1)
    """
    rows = _read_predictions(y, probabilities, levels, order, weights)
    r, w = len(rows.levels), rows.weights
    counts, observed = np.bincount(rows.y, w, r), rows.probabilities[np.arange(w.size), rows.y]
    if not observed.all():
        raise InputError(
            f"The observed level has probability 0 in {counted(np.sum(observed == 0), 'row')}, so "
            "the log-likelihood is −∞. Check which column is which level, or smooth the "
            "probabilities, as in 0.999 * p + 0.001 / r."
        )
    varied = bool(np.count_nonzero(counts) > 1)
    if not varied and null_shares is None:
        raise InputError(
            "y has only one level, so no null model follows from it. Pass null_shares."
        )
    shares = counts / counts.sum() if null_shares is None else rows.shares(null_shares)
    loglik, null = float(w @ np.log(observed)), float(w @ np.log(shares[rows.y]))
    binary = (
        binary_inputs(rows.y == 1, rows.probabilities[:, 1], shares[1], w)
        if r == 2 and varied
        else {}
    )
    inputs = MeasureInputs(w.sum(), r, np.nan, loglik, null, counts=counts, **binary)
    with np.errstate(all="ignore"):
        values = all_measures(inputs)

    omitted = _omitted(values, inputs, varied)
    held_out = held_out or null_shares is not None
    arguments = (rows.y, rows.probabilities, w)
    return Score(
        n=to_builtin(w.sum()),
        levels=rows.levels,
        counts=[to_builtin(count) for count in counts],
        held_out=held_out,
        loglik=loglik,
        loglik_null=null,
        r2={name: float(value) for name, value in values.items() if name not in omitted},
        omitted=omitted,
        checks={
            "hosmer_lemeshow": hosmer_lemeshow_of(*arguments, held_out=held_out),
            **prediction_errors(*arguments),
        },
        warnings=[*rows.warnings, *_warnings(rows, counts, loglik, null)],
    )


def _omitted(values: Mapping[str, float], inputs: MeasureInputs, varied: bool) -> dict[str, str]:
    """Return the reason for each measure that is left out. `varied` is False if y is constant."""
    omitted = registry.omitted(inputs.r, "They need a model's linear predictor.")
    for name in registry.ADJUSTED:
        omitted.setdefault(name, "They need the number of a model's parameters.")
    undefined = [name for name, value in values.items() if not np.isfinite(value)]
    if 2 * (inputs.loglik - inputs.loglik_null) + inputs.n <= 0:  # their denominator, χ² + n
        undefined += ["aldrich_nelson", "veall_zimmermann"]
    if not varied:
        undefined.append("calibrated")
    for name in undefined:
        omitted.setdefault(name, "Not defined for these rows.")
    return omitted


def _warnings(rows: Predictions, counts: np.ndarray, loglik: float, null: float) -> Iterator[str]:
    """Warn about levels that never occur, and about probabilities that may be mislabelled."""
    if not counts.all():
        absent = [level for level, count in zip(rows.levels, counts, strict=True) if not count]
        yield f"No row has {listing(absent)}. The penalties still take r = {counts.size}."
    is_worse_than_null = loglik < null - 1e-9 * abs(null)
    if not is_worse_than_null:
        return
    yield "These probabilities predict worse than the null model, so most measures are negative."
    # Find the assignment of columns to levels that has the highest likelihood.
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    logs = np.log(np.maximum(rows.probabilities, _TINY_PROBABILITY)) * rows.weights[:, None]
    table = np.array([logs[rows.y == j].sum(axis=0) for j in range(counts.size)])
    levels, columns = linear_sum_assignment(table, maximize=True)
    if table[levels, columns].sum() > null:
        meant = {str(rows.levels[j]): level for j, level in zip(columns, rows.levels, strict=True)}
        order = [meant[str(column)] for column in rows.columns]
        yield f"They would beat it if the columns stood for {listing(order)}. Check their levels."


def _read_predictions(
    y: Any, probabilities: Any, levels: Any, order: Any, weights: Any
) -> Predictions:
    """Check the arguments of `score`, and put the columns in the order of the levels."""
    response = _response(y)
    _check_alignment(y=y, probabilities=probabilities, weights=weights)
    p, w = _numbers(probabilities, "probabilities"), np.ones(len(response))
    if weights is not None:
        w = _numbers(weights, "weights")
    if p.ndim not in (1, 2) or len(p) != len(response) or w.shape != (len(response),):
        raise InputError(
            f"y has {len(response):,} values, the probabilities have the shape {p.shape} and the "
            f"weights {w.shape}. Give one row of probabilities, and one weight, for each value."
        )
    if w.min() < 0 or not w.any():
        raise InputError("The weights are frequencies: none may be negative, nor all 0.")
    if p.ndim == 1 or p.shape[1] == 1:
        p, probabilities = np.column_stack([1 - p, p]), None
    rounding = _rounding_error(p)
    _check_sums(p, rounding)

    codes, found = pd.factorize(response)
    seen = [to_builtin(level) for level in found]
    columns = _column_levels(seen, response.dtype, probabilities, levels, order)
    if len(columns) != p.shape[1]:
        raise InputError(
            f"There are probabilities for {p.shape[1]} levels, and {len(columns)} levels: "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    positions, warnings = _ranked(columns, response.dtype, order)
    ranked = [columns[at] for at in positions]
    ranks = match_levels(seen, ranked)
    if unknown := [level for level, rank in zip(seen, ranks, strict=True) if rank < 0]:
        raise InputError(
            f"y has {listing(unknown)}, but the columns of the probabilities stand for "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    used = w > 0
    codes, p, w = np.array(ranks)[codes][used], p[used][:, positions].clip(0), w[used]
    rows = np.flatnonzero(p[np.arange(w.size), codes] == 0)
    if rounding and rows.size:
        p[rows, codes[rows]] = rounding / 2
        warnings.append(
            f"The observed level's probability was rounded to 0 in {counted(rows.size, 'row')}, "
            f"and counts as {rounding / 2:g}, the middle of what it may have been. The measures "
            "are approximate: give more decimals if you have them."
        )
    return Predictions(ranked, columns, codes, p / p.sum(axis=1, keepdims=True), w, warnings)


def _response(y: Any) -> pd.Series:
    """Return the observed levels as a Series, and refuse missing ones."""
    if np.ndim(y) != 1 or not len(y):
        raise InputError("y must hold the observed level of each row, as one list or Series.")
    response = pd.Series(y)
    if response.hasnans:
        raise InputError(
            f"y is missing in {counted(response.isna().sum(), 'row')}. Leave those rows out of y "
            "and of the probabilities."
        )
    return response


def _numbers(values: Any, name: str) -> Floats:
    """Return an array of finite numbers. `name` says in an error what they are."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be numbers, and nothing else.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"Some {name} are missing or infinite. Leave those rows out, of y too.")
    return numbers


def _check_alignment(**arguments: Any) -> None:
    """Refuse indexes which suggest that rows in the same position do not belong together.

    The default index 0 … n − 1 is accepted beside other labels, as it says nothing about the rows.
    It is refused beside a shuffle of itself, where either labels or positions could be meant.
    """
    indexes = {
        name: each.index
        for name, each in arguments.items()
        if isinstance(each, pd.Series | pd.DataFrame)
    }
    for (first, a), (second, b) in combinations(indexes.items(), 2):
        if len(a) != len(b) or a.equals(b):
            continue
        default = pd.RangeIndex(len(a))
        one_is_default, is_shuffled = a.equals(default) or b.equals(default), set(a) == set(b)
        if is_shuffled or not one_is_default:
            raise InputError(
                f"{first} and {second} have different indexes, so their rows may not belong "
                f"together. If the labels are right, pass {second}.loc[{first}.index]. If the "
                f"positions are right, pass {first}.to_numpy() and {second}.to_numpy()."
            )


def _rounding_error(p: Floats) -> float:
    """Return half a unit of the probabilities' last decimal, or 0 if the rows add up to 1."""
    if np.allclose(p.sum(axis=1), 1, rtol=0, atol=_FLOAT32_ERROR):
        return 0
    decimals = (d for d in range(2, 7) if np.allclose(p, p.round(d), rtol=0, atol=1e-7))
    return 10.0 ** -next(decimals, np.inf) / 2


def _check_sums(p: Floats, rounding: float) -> None:
    """Refuse rows that are not probabilities with a sum of 1, allowing for their rounding."""
    r = p.shape[1]
    tolerance = max(min(_SUM_TOLERANCE * r, _MAX_SUM_TOLERANCE), rounding * r + _FLOAT32_ERROR)
    has_negative = (p < -1e-12).any(axis=1)
    wrong = has_negative | (np.abs(p.sum(axis=1) - 1) > tolerance)
    if wrong.any():
        raise InputError(
            f"Row {wrong.argmax()} (counted from 0) has {listing(p[wrong.argmax()].round(4))}, "
            "which are not probabilities that add up to 1. Give P(Y = j) for every level, and not "
            "cumulative probabilities, scores or percentages."
        )


def _column_levels(
    seen: list[Any], dtype: Any, probabilities: Any, levels: Any, order: Any
) -> list[Any]:
    """Return the level of each column of the probabilities.

    It comes from `levels`, from the columns' names, or else from the sorted order of the levels.
    """
    is_frame = isinstance(probabilities, pd.DataFrame)
    names = [to_builtin(name) for name in probabilities.columns] if is_frame else []
    if levels is not None:
        columns = _distinct(parse_levels(levels, "levels"), "levels")
        positions = match_levels(names, columns)
        names_the_same_levels = sorted(positions) == list(range(len(columns)))
        if names and names_the_same_levels and positions != sorted(positions):
            raise InputError(
                f"levels= says {listing(columns)}, but the columns are named {listing(names)}. "
                "Leave out levels=. To rank the levels, use order=."
            )
        return columns
    if names:
        return _distinct(names, "The columns' names")
    # A classifier sorts its columns, and an ordinal model ranks them. Both must come to the same.
    ranked, _ = natural_order(seen, dtype if getattr(dtype, "ordered", False) else None)
    if order is not None and any(isinstance(level, str) for level in seen):
        ranked = given_order(order, seen)
    is_sorted = ranked == sorted(ranked, key=lambda level: (isinstance(level, str), level))
    if not (ranked and is_sorted):
        raise InputError(f"Nothing says which column is which of {listing(seen)}. {_NAME_THEM}")
    return ranked


def _ranked(columns: list[Any], dtype: Any, order: Any) -> tuple[list[int], list[str]]:
    """Return the columns' positions from the lowest level to the highest, and any warning."""
    if order is not None:
        positions = match_levels(given_order(order, columns), columns)
        if sorted(positions) != list(range(len(columns))):
            raise InputError(f"order= must list exactly the levels {listing(columns)}.")
        return positions, []
    for declared in (dtype, None):
        positions = [
            at for at in match_levels(natural_order(columns, declared)[0], columns) if at >= 0
        ]
        if len(positions) == len(columns):
            return positions, []
    warning = (
        f"The levels were ranked as their columns stand: {listing(columns)}. The calibrated "
        "measure and Hosmer–Lemeshow depend on that, so pass order= if they rank otherwise."
    )
    return list(range(len(columns))), [warning] if len(columns) > 2 else []


def _distinct(levels: list[Any], name: str) -> list[Any]:
    if len({str(level) for level in levels}) < len(levels):
        raise InputError(f"{name} must not repeat a level: {listing(levels)}.")
    return levels
