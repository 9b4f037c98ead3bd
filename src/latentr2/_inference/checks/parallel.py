"""Two tests of whether the slopes are the same at every threshold.

One is the likelihood ratio against nonparallel slopes. The other is Brant's (1990) Wald test that
the binary fits of Y > j share their slopes.
"""

from typing import NamedTuple

import numpy as np

from latentr2._arrays import Floats
from latentr2._inference.checks.sample import Sample
from latentr2._inference.estimates import wald_statistic
from latentr2._inference.records import Brant, ChiSquareTest, chi_square, failed_fit, no_test
from latentr2._models.basis import damping, find_basis
from latentr2._models.fitter import fit_cumulative
from latentr2._models.separation import find_separation
from latentr2._models.status import Status
from latentr2._wording import listing

_MAX_PARAMETERS = 1_000
_MAX_WORK = 100_000_000  # rows × parameters
_MIN_ROWS_PER_PARAMETER = 5  # in the rarest category; our own rule of thumb
_MAX_CROSSED_SHARE = 0.05  # of the rows; see benchmarks/check_sizes.py
_NO_COVARIANCE = "The binary fits cross or coincide, so their differences have no covariance."
_RANK_TOLERANCE = 1e-6


def parallel_slopes(sample: Sample, names: list[str]) -> ChiSquareTest:
    """Test the model against the one of its family that has slopes for each threshold.

    A column whose nonparallel slopes would be infinite keeps one slope, and the others are tested.
    """
    if reason := _why_untestable(sample):
        return no_test(reason)
    parallel = set(np.flatnonzero(~sample.nonparallel).tolist())
    tested, left_out = set(parallel), None
    while True:
        wider = sample.refit(
            sample.x, tuple(sorted({*sample.fit.model.nonparallel_columns, *tested}))
        )
        if wider.status is not Status.SEPARATION or tested.isdisjoint(wider.columns):
            break
        tested -= set(wider.columns)
        left_out = (
            f"Leaves out {listing(names[j] for j in sorted(parallel - tested))}, whose slopes for "
            "each threshold would be infinite, as when a level lacks a category."
        )
        if not tested:
            return no_test(f"{left_out} No other predictor is left to test.")
    if not wider.converged:
        return failed_fit("The model with slopes for each threshold", wider.status)
    crossed = (
        sample.weights[rows] @ wider.crossed(sample.x[rows]) for rows in sample.blocks(sample.cuts)
    )
    share = sum(crossed) / sample.weights.sum()
    crossing = f"The free slopes give a negative probability to {100 * share:.3g}% of the rows."
    if share > _MAX_CROSSED_SHARE:
        # The other categories' probabilities then sum to more than 1, which inflates the ratio.
        return no_test(f"{crossing} The test would then reject a right model far too often.")
    statistic, df = 2 * (wider.loglik - sample.fit.loglik), len(tested) * (sample.cuts - 1)
    doubt = sample.doubt or _small_counts_note(sample)
    return chi_square(statistic, df, left_out, crossing if share else None, doubt=doubt)


class _BinaryFit(NamedTuple):
    """The binary fit at one threshold.

    Under separation it is the limit that the estimates tend to, in which the rows that are
    predicted perfectly have no weight.
    """

    status: Status
    rows: np.ndarray  # a mask of the rows that are not separated
    estimates: Floats  # the intercept, then the slopes
    row_space: Floats  # an orthonormal basis of the estimable directions


def no_brant(outcome: ChiSquareTest) -> Brant:
    """Return the record of Brant's test where there are no tests of single terms."""
    return {**outcome, "by_predictor": {}, "by_term": {}}


def brant(sample: Sample, names: list[str], terms: list[str]) -> Brant:
    """Return Brant's test of all parallel slopes, and one for each column and each term."""
    if reason := _why_untestable(sample):
        return no_brant(no_test(reason))
    design, rotation = _whitened_design(sample)
    fits = [_binary_fit(sample, design, j) for j in range(sample.cuts)]
    for j, fit in enumerate(fits):
        if fit.status is not Status.CONVERGED:
            return no_brant(failed_fit(f"The binary model at threshold {j + 1}", fit.status))
    # For each threshold (rows) and column, whether that binary fit has no finite slope.
    residuals = np.array([rotation - rotation @ fit.row_space @ fit.row_space.T for fit in fits])
    infinite = np.abs(residuals).max(axis=2) > _RANK_TOLERANCE
    estimates = np.concatenate([fit.estimates for fit in fits])
    covariance = _joint_covariance(sample, design, fits)
    steps, parallel = np.diff(np.eye(sample.cuts), axis=0), ~sample.nonparallel

    doubt = sample.doubt or _small_counts_note(sample)

    def test(columns: np.ndarray) -> ChiSquareTest:
        """Test the marked columns, without those whose slopes are infinite."""
        lost, note = columns & infinite.any(axis=0), None
        if lost.any():
            cuts = np.flatnonzero(infinite[:, lost].any(axis=1)) + 1
            where = f"{'thresholds' if cuts.size > 1 else 'threshold'} {listing(cuts)}"
            note = (
                f"Leaves out {listing(dict.fromkeys(np.array(names, dtype=object)[lost]))}, which "
                f"separates the categories at {where}, as when a level has no response on one side."
            )
            columns = columns & ~lost
            if not columns.any():
                return no_test(note)
        # Any basis of the same slopes gives the same test, and this one loses no digits.
        contrasts = np.kron(steps, np.linalg.qr(rotation[columns].T)[0].T)
        statistic = wald_statistic(contrasts @ estimates, contrasts @ covariance @ contrasts.T)
        if statistic is None:
            return no_test(_NO_COVARIANCE)
        return chi_square(statistic, len(contrasts), note, doubt=doubt)

    def test_each(labels: list[str]) -> dict[str, ChiSquareTest]:
        marks = np.array(labels, dtype=object)
        return {
            label: test(parallel & (marks == label)) for label in dict.fromkeys(marks[parallel])
        }

    whole = test(parallel)
    if whole["note"] == _NO_COVARIANCE:
        return no_brant(whole)
    return {**whole, "by_predictor": test_each(names), "by_term": test_each(terms)}


def _whitened_design(sample: Sample) -> tuple[Floats, Floats]:
    """Return a well-conditioned model matrix with an intercept, and the map back to x.

    The map has a row for each column of x: the direction of its slope in the new coordinates.
    """
    basis = find_basis(sample.x)
    rotation = basis.rotation / np.abs(basis.rotation).max(axis=1, keepdims=True)
    return basis.with_intercept(sample.x), np.pad(rotation, ((0, 0), (1, 0)))


def _binary_fit(sample: Sample, design: Floats, cut: int) -> _BinaryFit:
    """Fit the binary model of Y > `cut`, in the coordinates of `design`."""
    above, link, width = (sample.y > cut).astype(int), sample.fit.link.name, design.shape[1]
    fit = fit_cumulative(design[:, 1:], above, link, sample.weights, sample.offset)
    if fit.status is not Status.SEPARATION:
        estimates = np.concatenate([-fit.thresholds, fit.coefficients])
        return _BinaryFit(fit.status, np.ones(above.size, dtype=bool), estimates, np.eye(width))
    parallel = np.zeros(width - 1, dtype=bool)
    rows = ~find_separation(fit.model.family, sample.x, above, parallel).rows
    if not rows.any():
        return _BinaryFit(Status.CONVERGED, rows, np.zeros(width), np.empty((width, 0)))
    # The refit takes columns of x itself: in rotated ones, rounding would make equal rows differ.
    x = np.delete(sample.x[rows], find_basis(sample.x[rows]).dependent, axis=1)
    fit = fit_cumulative(x, above[rows], link, sample.weights[rows], sample.offset[rows])
    row_space, estimates = _row_space(design[rows]), np.zeros(width)
    if fit.converged:  # the same linear predictor, in the coordinates of `design`
        scale, eta = damping(design[rows]), x @ fit.coefficients - fit.thresholds
        coordinates = design[rows] @ row_space * scale[:, None]
        estimates = row_space @ np.linalg.lstsq(coordinates, eta * scale)[0]
    return _BinaryFit(fit.status, rows, estimates, row_space)


def _row_space(matrix: Floats) -> Floats:
    """Return an orthonormal basis, in columns, of the row space of a well-scaled matrix."""
    _, sizes, axes = np.linalg.svd(matrix * damping(matrix)[:, None], full_matrices=False)
    return axes[sizes > _RANK_TOLERANCE].T


def _joint_covariance(sample: Sample, design: Floats, fits: list[_BinaryFit]) -> Floats:
    """Return the covariance of all the binary fits' estimates, one fit after another.

    For j ≤ l, the scores of fits j and l have covariance Cⱼₗ = Σ w·xx′·fⱼ/(1 − Fⱼ)·fₗ/Fₗ, and
    their estimates Cⱼⱼ⁻¹ Cⱼₗ Cₗₗ⁻¹. Under the logit link the factor is Brant's πₗ − πⱼπₗ.
    """
    link, width = sample.fit.link, design.shape[1]
    estimates = np.array([fit.estimates for fit in fits])
    scores = np.zeros((estimates.size,) * 2)
    for rows in sample.blocks(estimates.size):
        x, part = design[rows], np.column_stack([fit.rows[rows] for fit in fits])
        z = -(x @ estimates.T + sample.offset[rows, None]) * part
        log_pdf = link.log_pdf(z)
        lower = np.exp(log_pdf - link.log_sf(z)) * part * sample.weights[rows, None]
        upper = np.exp(log_pdf - link.log_cdf(z)) * part
        left, right = ((f[:, :, None] * x[:, None]).reshape(len(x), -1) for f in (lower, upper))
        scores += left.T @ right
    scores = np.triu(scores) + np.triu(scores, 1).T
    inverse = np.zeros_like(scores)
    for j, (*_, row_space) in enumerate(fits):
        own = slice(j * width, (j + 1) * width)
        information = row_space.T @ scores[own, own] @ row_space
        inverse[own, own] = row_space @ np.linalg.pinv(information) @ row_space.T
    return inverse @ scores @ inverse


def _why_untestable(sample: Sample) -> str | None:
    """Say why a slope for each threshold and predictor cannot be tested, if it cannot."""
    rows, columns = sample.x.shape
    if sample.cuts == 1:
        return "Needs three or more categories."
    if not columns:
        return "Needs a predictor."
    if sample.nonparallel.all():
        return "Every slope is free already."
    size = sample.cuts * (columns + 1)
    limit = min(_MAX_PARAMETERS, _MAX_WORK // rows)
    if size > limit:
        return f"Needs {size:,} parameters, and the limit for {rows:,} rows is {limit:,}."
    return None


def _small_counts_note(sample: Sample) -> str | None:
    """Return a caution if some category has too few rows to support slopes of its own."""
    rarest = np.bincount(sample.y, sample.weights).min()
    needed = _MIN_ROWS_PER_PARAMETER * (sample.x.shape[1] + 1)
    if rarest >= needed:
        return None
    return f"Counts are too small to trust p: the rarest category has {rarest:g}, below {needed}."
