"""The measures for any model that yields probabilities."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._api.predictions import Predictions, predictions
from latentr2._errors import InputError
from latentr2._inference.checks import hosmer_lemeshow_of, prediction_errors
from latentr2._inference.records import ChiSquareTest, PredictionErrors
from latentr2._measures import registry
from latentr2._measures.inputs import binary_inputs
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._output.blocks import Block, Printable
from latentr2._output.display import check_blocks, measure_blocks
from latentr2._output.numbers import TableStyle
from latentr2._output.tidy import score_frame
from latentr2._wording import counted, listing, to_builtin


class ScoreChecks(PredictionErrors):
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
    """Compute the likelihood-based R² measures, the prediction errors and the Hosmer–Lemeshow test
    from any model's predicted probabilities.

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

    Raises:
        InputError: If it is not clear which column is which level, if these are no
            probabilities, or if an observed level has probability 0.

    Examples:
        >>> import latentr2
        >>> found = latentr2.score([0, 0, 1, 1], [0.2, 0.4, 0.6, 0.8])
        >>> round(found.r2["mcfadden"], 3), round(found.checks["brier"], 3)
        (0.471, 0.1)
    """
    rows = predictions(y, probabilities, levels, order, weights)
    r, w = len(rows.levels), rows.weights
    counts, observed = np.bincount(rows.y, w, r), rows.probabilities[np.arange(w.size), rows.y]
    if not observed.all():
        raise InputError(
            f"The observed level has probability 0 in {counted(np.sum(observed == 0), 'row')}, so "
            "the log-likelihood is −∞. Check which column is which level, or smooth the "
            "probabilities, as in 0.999 * p + 0.001 / r."
        )
    varied = np.count_nonzero(counts) > 1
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

    omitted = registry.omitted(r, "It needs a model's linear predictor.")
    for name in ("calibrated_adjusted", "mcfadden_adjusted"):
        omitted[name] = "They need the number of a model's parameters."
    poles = ["aldrich_nelson", "veall_zimmermann"] if 2 * (null - loglik) >= w.sum() else []
    for name, value in values.items():
        if not np.isfinite(value) or name in poles or (name == "calibrated" and not varied):
            omitted.setdefault(name, "Not defined for these rows.")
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


def _warnings(rows: Predictions, counts: np.ndarray, loglik: float, null: float) -> Iterator[str]:
    if not counts.all():
        absent = [level for level, count in zip(rows.levels, counts, strict=True) if not count]
        yield f"No row has {listing(absent)}. The penalties still take r = {counts.size}."
    if loglik >= null - 1e-9 * abs(null):
        return
    yield "These probabilities predict worse than the null model, so most measures are negative."
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    logs = np.log(np.maximum(rows.probabilities, 1e-300)) * rows.weights[:, None]
    table = np.array([logs[rows.y == j].sum(axis=0) for j in range(counts.size)])
    levels, columns = linear_sum_assignment(table, maximize=True)
    if table[levels, columns].sum() > null:
        meant = {str(rows.levels[j]): level for j, level in zip(columns, rows.levels, strict=True)}
        order = [meant[str(column)] for column in rows.columns]
        yield f"They would beat it if the columns stood for {listing(order)}. Check their levels."
