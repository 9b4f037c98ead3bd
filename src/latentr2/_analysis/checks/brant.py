"""Brant's (1990) Wald test that the binary fits of Y > j share their slopes."""

import numpy as np

from latentr2._analysis.checks import slopes
from latentr2._analysis.checks.outcome import Outcome, chi_square, failed_fit, no_test
from latentr2._analysis.checks.sample import Sample
from latentr2._arrays import Floats
from latentr2._models.cumulative import fit_cumulative

_SINGULAR = 1e-10  # the least eigenvalue of a correlation matrix that can be inverted


def brant(sample: Sample, terms: list[str]) -> Outcome:
    """The test of all slopes, and one for each term. Columns with one name are tested together."""
    if reason := slopes.obstacle(sample):
        return {**no_test(reason), "by_predictor": {}}
    design, rotation = slopes.coordinates(sample)
    link = sample.fit.link.name
    estimates = np.empty((sample.cuts, design.shape[1]))
    for j in range(sample.cuts):
        above = (sample.y > j).astype(int)
        fit = fit_cumulative(design[:, 1:], above, link, sample.weights, sample.offset)
        if not fit.converged:
            failure = failed_fit(f"The binary model at threshold {j + 1}", fit.status)
            return {**failure, "by_predictor": {}}
        estimates[j] = [*-fit.thresholds, *fit.coefficients]

    covariance = _joint_covariance(sample, design, estimates)
    steps = np.diff(np.eye(sample.cuts), axis=0)

    def test(combinations: Floats, note: str | None = None) -> Outcome:
        contrasts = np.kron(steps, np.pad(combinations, ((0, 0), (1, 0))))
        return _wald(contrasts @ estimates.ravel(), contrasts @ covariance @ contrasts.T, note)

    rotation = rotation / np.abs(rotation).max(axis=1, keepdims=True)  # free of the units of x
    names = np.array(terms, dtype=object)
    return {
        **test(np.eye(rotation.shape[1]), slopes.sparseness(sample)),
        "by_predictor": {term: test(rotation[names == term]) for term in dict.fromkeys(terms)},
    }


def _joint_covariance(sample: Sample, design: Floats, estimates: Floats) -> Floats:
    """The covariance of all the binary fits' estimates, one fit after another.

    For j ≤ l, the scores of fits j and l have covariance Cⱼₗ = Σ w·xx′·fⱼ/(1 − Fⱼ)·fₗ/Fₗ, and
    their estimates Cⱼⱼ⁻¹ Cⱼₗ Cₗₗ⁻¹. Under the logit link the factor is Brant's πₗ − πⱼπₗ.
    """
    link, (cuts, width) = sample.fit.link, estimates.shape
    scores = np.zeros((estimates.size,) * 2)
    for rows in sample.blocks(estimates.size):
        x = design[rows]
        z = -(x @ estimates.T + sample.offset[rows, None])
        log_pdf = link.log_pdf(z)
        lower = np.exp(log_pdf - link.log_sf(z)) * sample.weights[rows, None]
        upper = np.exp(log_pdf - link.log_cdf(z))
        left, right = ((f[:, :, None] * x[:, None]).reshape(len(x), -1) for f in (lower, upper))
        scores += left.T @ right
    scores = np.triu(scores) + np.triu(scores, 1).T
    inverse = np.zeros_like(scores)
    for j in range(cuts):
        own = slice(j * width, (j + 1) * width)
        inverse[own, own] = np.linalg.pinv(scores[own, own], hermitian=True)
    return inverse @ scores @ inverse


def _wald(differences: Floats, covariance: Floats, note: str | None) -> Outcome:
    variances = np.diag(covariance)
    if np.isfinite(covariance).all() and np.all(variances > 0):
        errors = np.sqrt(variances)
        sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
        if sizes[0] > _SINGULAR:
            return chi_square(np.sum((differences / errors @ axes) ** 2 / sizes), sizes.size, note)
    return no_test("The binary fits cross or coincide, so their differences have no covariance.")
