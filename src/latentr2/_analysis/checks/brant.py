"""Brant's (1990) Wald test that the binary fits of Y > j share their slopes."""

from typing import NamedTuple

import numpy as np

from latentr2._analysis.checks import slopes
from latentr2._analysis.checks.outcome import chi_square, failed_fit, no_test
from latentr2._analysis.checks.sample import Sample
from latentr2._analysis.records import Brant, Outcome
from latentr2._arrays import Floats
from latentr2._models.basis import damping, find_basis
from latentr2._models.cumulative import fit_cumulative
from latentr2._models.directions import find_separation
from latentr2._models.status import Status
from latentr2._wording import listing

_SINGULAR = 1e-10  # the least eigenvalue of a correlation matrix that can be inverted
_UNSEEN = 1e-6  # the most of a slope's direction that the rows may leave undetermined


class _Split(NamedTuple):
    """The binary fit at one threshold. Under separation it is the limit of such fits, in which the
    rows that are predicted perfectly play no part."""

    status: Status
    rows: np.ndarray  # marks the rows that play a part
    estimates: Floats  # the intercept, then the slopes
    seen: Floats  # an orthonormal basis of the directions that those rows determine


def no_brant(outcome: Outcome) -> Brant:
    return {**outcome, "by_predictor": {}, "by_term": {}}


def brant(sample: Sample, names: list[str], terms: list[str]) -> Brant:
    """The test of all parallel slopes, and one for each column and each term of the model."""
    if reason := slopes.obstacle(sample):
        return no_brant(no_test(reason))
    design, rotation = _coordinates(sample)
    splits = [_split(sample, design, j) for j in range(sample.cuts)]
    for j, split in enumerate(splits):
        if split.status is not Status.CONVERGED:
            return no_brant(failed_fit(f"The binary model at threshold {j + 1}", split.status))
    # For each threshold (rows) and column, whether that binary fit has no finite slope.
    infinite = np.array(
        [np.abs(rotation - rotation @ s.seen @ s.seen.T).max(axis=1) > _UNSEEN for s in splits]
    )
    estimates = np.concatenate([split.estimates for split in splits])
    covariance = _joint_covariance(sample, design, splits)
    steps, parallel = np.diff(np.eye(sample.cuts), axis=0), ~sample.free

    def test(columns: np.ndarray, caution: str | None = None) -> Outcome:
        lost, note = columns & infinite.any(axis=0), None
        if lost.any():
            cuts = np.flatnonzero(infinite[:, lost].any(axis=1)) + 1
            note = (
                f"Leaves out {listing(dict.fromkeys(np.array(names, dtype=object)[lost]))}, which "
                f"separates the categories at threshold{'s' * (cuts.size > 1)} {listing(cuts)}, as "
                "when a level has no response on one side."
            )
            if not (columns := columns & ~lost).any():
                return no_test(note)
        # Any basis of the same slopes gives the same test, and this one loses no digits.
        contrasts = np.kron(steps, np.linalg.qr(rotation[columns].T)[0].T)
        return _wald(contrasts @ estimates, contrasts @ covariance @ contrasts.T, note, caution)

    def each(labels: list[str]) -> dict[str, Outcome]:
        marks = np.array(labels, dtype=object)
        return {
            label: test(parallel & (marks == label)) for label in dict.fromkeys(marks[parallel])
        }

    whole = test(parallel, slopes.sparseness(sample))
    return {**whole, "by_predictor": each(names), "by_term": each(terms)}


def _coordinates(sample: Sample) -> tuple[Floats, Floats]:
    """A column of ones and well-conditioned predictors; and for each column of x, the direction of
    its slope among their coefficients."""
    basis = find_basis(sample.x)
    design = np.ones((sample.y.size, basis.rotation.shape[1] + 1))
    design[:, 1:] = (sample.x - basis.centre) @ basis.rotation
    rotation = basis.rotation / np.abs(basis.rotation).max(axis=1, keepdims=True)
    return design, np.pad(rotation, ((0, 0), (1, 0)))


def _split(sample: Sample, design: Floats, cut: int) -> _Split:
    above, link, width = (sample.y > cut).astype(int), sample.fit.link.name, design.shape[1]
    rows, seen, axes = np.ones(above.size, dtype=bool), np.eye(width), np.eye(width)
    fit = fit_cumulative(design[:, 1:], above, link, sample.weights, sample.offset)
    if fit.status is Status.SEPARATION:
        parallel = np.zeros(width - 1, dtype=bool)
        rows = ~find_separation(fit.model.family, sample.x, above, parallel).rows
        if not rows.any():
            return _Split(Status.CONVERGED, rows, np.zeros(width), seen[:, :0])
        seen = _span(design[rows])
        # The intercept, and the directions in which the rows that are left still differ.
        axes = np.hstack([np.eye(width, 1), _span(design[rows] - design[rows][0])])
        fit = fit_cumulative(
            design @ axes[:, 1:], above, link, sample.weights * rows, sample.offset
        )
    if not fit.converged:
        return _Split(fit.status, rows, np.zeros(width), seen)
    return _Split(fit.status, rows, axes @ [*-fit.thresholds, *fit.coefficients], seen)


def _span(matrix: Floats) -> Floats:
    """An orthonormal basis, in columns, of the space that the rows span. They are of size 1."""
    _, sizes, axes = np.linalg.svd(matrix * damping(matrix)[:, None], full_matrices=False)
    return axes[sizes > _UNSEEN].T


def _joint_covariance(sample: Sample, design: Floats, splits: list[_Split]) -> Floats:
    """The covariance of all the binary fits' estimates, one fit after another.

    For j ≤ l, the scores of fits j and l have covariance Cⱼₗ = Σ w·xx′·fⱼ/(1 − Fⱼ)·fₗ/Fₗ, and
    their estimates Cⱼⱼ⁻¹ Cⱼₗ Cₗₗ⁻¹. Under the logit link the factor is Brant's πₗ − πⱼπₗ.
    """
    link, width = sample.fit.link, design.shape[1]
    estimates = np.array([split.estimates for split in splits])
    scores = np.zeros((estimates.size,) * 2)
    for rows in sample.blocks(estimates.size):
        x, part = design[rows], np.column_stack([split.rows[rows] for split in splits])
        z = -(x @ estimates.T + sample.offset[rows, None]) * part
        log_pdf = link.log_pdf(z)
        lower = np.exp(log_pdf - link.log_sf(z)) * part * sample.weights[rows, None]
        upper = np.exp(log_pdf - link.log_cdf(z)) * part
        left, right = ((f[:, :, None] * x[:, None]).reshape(len(x), -1) for f in (lower, upper))
        scores += left.T @ right
    scores = np.triu(scores) + np.triu(scores, 1).T
    inverse = np.zeros_like(scores)
    for j, (*_, seen) in enumerate(splits):
        own = slice(j * width, (j + 1) * width)
        inverse[own, own] = seen @ np.linalg.pinv(seen.T @ scores[own, own] @ seen) @ seen.T
    return inverse @ scores @ inverse


def _wald(differences: Floats, covariance: Floats, *notes: str | None) -> Outcome:
    variances = np.diag(covariance)
    if np.isfinite(covariance).all() and np.all(variances > 0):
        errors = np.sqrt(variances)
        sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
        if sizes[0] > _SINGULAR:
            statistic = np.sum((differences / errors @ axes) ** 2 / sizes)
            return chi_square(statistic, sizes.size, *notes)
    return no_test("The binary fits cross or coincide, so their differences have no covariance.")
