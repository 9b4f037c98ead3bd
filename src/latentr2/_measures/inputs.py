"""From a converged fit and its data to the quantities that the measures need."""

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._measures.measures import MeasureInputs
from latentr2._models.counts import null_loglik
from latentr2._models.cumulative import CumulativeFit, fit_cumulative


def measure_inputs(
    fit: CumulativeFit,
    x: Floats,
    y: Ints,
    weights: Floats | None = None,
    offset: Floats | None = None,
) -> MeasureInputs:
    """Pass what `fit_cumulative` got: the null model has the same rows, weights and offset."""
    w = np.ones(len(y)) if weights is None else weights
    counts = np.bincount(y, w)
    present = np.flatnonzero(counts)
    eta = x @ fit.coefficients
    if offset is None:
        loglik_null = float(null_loglik(counts))
    else:
        eta = eta + offset
        loglik_null = fit_cumulative(x[:, :0], y, fit.link.name, weights, offset).loglik
    binary = {}
    if present.size == 2:
        binary = binary_inputs(y == present[1], fit.probabilities(eta)[:, 1], w)
    return MeasureInputs(
        n=float(counts.sum()),
        r=present.size,
        parameters=fit.thresholds.size + fit.coefficients.size,
        loglik=max(fit.loglik, loglik_null),  # the models are nested: any shortfall is rounding
        loglik_null=loglik_null,
        eta_variance=weighted_variance(eta, w),
        error_variance=fit.link.variance,
        counts=counts,
        **binary,
    )


def binary_inputs(event: np.ndarray, p: Floats, weights: Floats) -> dict[str, float]:
    """The inputs that only two categories have, from the fitted probabilities `p`."""
    return {
        "mean_p_events": float(np.average(p, weights=weights * event)),
        "mean_p_others": float(np.average(p, weights=weights * ~event)),
        "brier": float(np.average((event - p) ** 2, weights=weights)),
        "event_share": float(np.average(event, weights=weights)),
    }


def weighted_variance(values: Floats, weights: Floats) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
