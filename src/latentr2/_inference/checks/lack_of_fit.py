"""Tests that compare the observed responses with the fitted ones in groups of rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from latentr2._arrays import Floats, Ints
from latentr2._inference.checks.sample import Sample, ordinal_score
from latentr2._inference.records import (
    ChiSquareTest,
    PulkstenisRobinson,
    chi_square,
    failed_fit,
    no_test,
)
from latentr2._models.basis import find_basis

GROUPS = 10  # g, as the tests' authors advise
_MAX_TABLE_SIZE = 2_000_000
_TIE_TOLERANCE = 1e-10  # scores this close differ by rounding alone
_SHARE_TOLERANCE = 1e-9  # rounding in a cumulative sum of weights
_COUNT_TOLERANCE = 1e-6  # rounding in an expected count
_NO_DF = "The fitted scores take too few values to leave a degree of freedom."


@dataclass(frozen=True)
class ContingencyTable:
    """Observed and expected counts for each group (rows) and category (columns)."""

    groups: Ints  # the group of each row of the sample
    observed: Floats
    expected: Floats
    absorbed: int = 0  # the number of slopes whose predictors are constant within every group

    @classmethod
    def from_probabilities(
        cls, groups: Ints, y: Ints, probabilities: Floats, weights: Floats
    ) -> "ContingencyTable":
        observed, expected = np.zeros((2, groups.max() + 1, probabilities.shape[1]))
        np.add.at(observed, (groups, y), weights)
        np.add.at(expected, groups, probabilities * weights[:, None])
        return cls(groups, observed, expected)

    @classmethod
    def from_sample(cls, sample: Sample, groups: Ints) -> "ContingencyTable":
        """Tabulate a fit's rows, and count the slopes that the groups absorb."""
        observed, expected = np.zeros((2, groups.max() + 1, sample.cuts + 1))
        np.add.at(observed, (groups, sample.y), sample.weights)
        for rows, probabilities in sample.probabilities():
            np.add.at(expected, groups[rows], probabilities * sample.weights[rows, None])
        first = np.unique(groups, return_index=True)[1]
        within = sample.x[first[groups]]
        within -= sample.x
        absorbed = len(find_basis(within).dependent)
        if sample.nonparallel.any():
            absorbed += (sample.cuts - 1) * len(find_basis(within[:, sample.nonparallel]).dependent)
        return cls(groups, observed, expected, absorbed)

    def df(self, slopes: int) -> int:
        """Return the number of free cells, less the thresholds and the `slopes`.

        The tests' authors subtract fewer slopes than the model has. But a slope that the groups
        absorb costs a whole degree of freedom, so at least those are subtracted.
        """
        groups, categories = self.observed.shape
        return (groups - 1) * (categories - 1) - max(slopes, self.absorbed)

    def pearson(self) -> float:
        squares = (self.observed - self.expected) ** 2
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.sum(squares[squares > 0] / self.expected[squares > 0]))

    def deviance(self) -> float:
        return float(2 * special.rel_entr(self.observed, self.expected).sum())

    def small_counts_note(self) -> str | None:
        """Return a caution if an expected count is below 1, or over a fifth are below 5."""
        expected = self.expected + _COUNT_TOLERANCE
        small, tiny = int(np.sum(expected < 5)), int(np.sum(expected < 1))
        meets_cochrans_rule = not tiny and small <= expected.size / 5
        if meets_cochrans_rule:
            return None
        return (
            f"Expected counts are too small to trust p: {small:,} of {self.expected.size:,} "
            f"below 5{f', {tiny:,} below 1' if tiny else ''}."
        )

    def ties_note(self, wanted: int) -> str | None:
        found = len(self.observed)
        return f"Tied scores leave {found} groups, not {wanted}." if found < wanted else None


def hosmer_lemeshow_of(
    y: Ints, probabilities: Floats, weights: Floats, *, held_out: bool = False
) -> ChiSquareTest:
    """Return the Hosmer–Lemeshow test of any model's probabilities.

    Rows that were `held_out` of the fit cost no degree of freedom, so g groups then have g(r − 1).
    """
    rows = weights > 0
    y, probabilities, weights = y[rows], probabilities[rows], weights[rows]
    found = score_groups(ordinal_score(probabilities), weights, GROUPS)
    table = ContingencyTable.from_probabilities(found, y, probabilities, weights)
    cuts = probabilities.shape[1] - 1
    df = len(table.observed) * cuts if held_out else table.df(slopes=1)
    return _hosmer_lemeshow(table, GROUPS, df)


def fitted_hosmer_lemeshow(sample: Sample, table: ContingencyTable, wanted: int) -> ChiSquareTest:
    """Return the Hosmer–Lemeshow test of a fit, whose rows were cut into `wanted` groups.

    It is Pearson's χ² on (g − 2)(r − 1) + (r − 2) degrees of freedom (Fagerland & Hosmer 2013), or
    on (g − 2)(r − 1) if no slope is parallel (Fagerland et al. 2008).
    """
    all_nonparallel = sample.nonparallel.any() and sample.nonparallel.all()
    df = table.df(slopes=sample.cuts if all_nonparallel else 1)
    return _hosmer_lemeshow(table, wanted, df, sample.doubt)


def _hosmer_lemeshow(
    table: ContingencyTable, wanted: int, df: int, doubt: str | None = None
) -> ChiSquareTest:
    if df < 1:
        return no_test(_NO_DF)
    return chi_square(
        table.pearson(), df, table.ties_note(wanted), doubt=doubt or table.small_counts_note()
    )


def lipsitz(sample: Sample, table: ContingencyTable, wanted: int) -> ChiSquareTest:
    """Test whether an indicator of each group adds to the model (Lipsitz et al. 1996)."""
    x = np.column_stack([sample.x, table.groups[:, None] == np.arange(1, len(table.observed))])
    if table.absorbed:
        x = np.delete(x, find_basis(x).dependent, axis=1)
    df = x.shape[1] - sample.x.shape[1]
    if df < 1:
        return no_test(_NO_DF)
    wider = sample.refit(x, sample.fit.model.nonparallel_columns)
    if not wider.converged:
        return failed_fit("The model with a term for each score group", wider.status)
    statistic = 2 * (wider.loglik - sample.fit.loglik)
    return chi_square(
        statistic, df, table.ties_note(wanted), doubt=sample.doubt or table.small_counts_note()
    )


def pulkstenis_robinson(sample: Sample, categorical: NDArray[np.bool_]) -> PulkstenisRobinson:
    """Test the fit within each pattern of the categorical predictors, halved by score.

    With I patterns and k categorical columns there are (2I − 1)(r − 1) − k − 1 degrees of freedom
    (Pulkstenis & Robinson 2004). A nonparallel column counts r − 1 times in k.
    """
    table = _halved_patterns(sample, categorical)
    if isinstance(table, str):
        return {**no_test(table), "deviance": no_test(table)}
    categorical_slopes = int(np.where(sample.nonparallel, sample.cuts, 1) @ categorical)
    df, doubt = table.df(categorical_slopes + 1), sample.doubt or table.small_counts_note()
    pearson, deviance = (
        chi_square(statistic, df, doubt=doubt) if df > 0 else no_test(_NO_DF)
        for statistic in (table.pearson(), table.deviance())
    )
    return {**pearson, "deviance": deviance}


def _halved_patterns(sample: Sample, categorical: NDArray[np.bool_]) -> ContingencyTable | str:
    """Return the table of Pulkstenis and Robinson, or the reason why there is none."""
    if not categorical.any():
        return "Needs a categorical predictor."
    if categorical.all() and not np.ptp(sample.offset):
        return "Needs a continuous predictor."
    strata = patterns(sample.x[:, categorical])
    groups = score_groups(sample.score, sample.weights, 2, strata)
    if groups.max() == strata.max():
        return "No pattern of the categorical predictors has scores above its median."
    if (groups.max() + 1) * (sample.cuts + 1) > _MAX_TABLE_SIZE:
        return f"The categorical predictors form too many patterns ({strata.max() + 1:,})."
    return ContingencyTable.from_sample(sample, groups)


def score_groups(score: Floats, weights: Floats, count: int, strata: Ints | None = None) -> Ints:
    """Cut each stratum at its k/`count` quantiles, and number the groups that are not empty.

    A score equal to a quantile goes to the group below, so tied rows always stay together.
    """
    strata = np.zeros(score.size, dtype=int) if strata is None else strata
    order = np.lexsort((score, strata))
    score, weights, strata = score[order], weights[order], strata[order]
    new_stratum = np.diff(strata, prepend=-1) != 0
    new_score = new_stratum | (np.diff(score, prepend=-np.inf) > _TIE_TOLERANCE)
    # Weights become shares of their stratum, so that rounding in the running sum loses no stratum.
    shares = weights / np.bincount(strata, weights)[strata]
    before = np.cumsum(shares) - shares
    below = before[_run_starts(new_score)] - before[_run_starts(new_stratum)]
    part = np.minimum(np.floor(count * (below + _SHARE_TOLERANCE)), count - 1)
    groups = np.empty(score.size, dtype=int)
    groups[order] = np.cumsum(new_stratum | (np.diff(part, prepend=0) != 0)) - 1
    return groups


def patterns(x: Floats) -> Ints:
    """Number the distinct rows of `x` from 0, and return each row's number."""
    codes = np.zeros(len(x), dtype=int)
    for column in x.T:
        values = np.unique(column)
        codes = codes * values.size + np.searchsorted(values, column)
        if codes.max() >= len(x):  # renumber before the next product can overflow
            codes = np.unique(codes, return_inverse=True)[1]
    return np.unique(codes, return_inverse=True)[1]


def _run_starts(is_start: np.ndarray) -> Ints:
    """Return, for each position, the position at which its run began."""
    return np.flatnonzero(is_start)[np.cumsum(is_start) - 1]
