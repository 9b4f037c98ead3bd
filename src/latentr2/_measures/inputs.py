"""From a converged fit and its data to the quantities that the measures need."""

from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._measures.measures import MeasureInputs
from latentr2._models.counts import null_loglik
from latentr2._models.fitter import fit_model
from latentr2._models.model_fit import ModelFit


def measure_inputs(
    fit: ModelFit,
    x: Floats,
    y: Ints,
    weights: Floats | None = None,
    offset: Floats | None = None,
) -> MeasureInputs:
    """Pass what the fitter got: the null model has the same rows, weights and offset."""
    w = np.ones(len(y)) if weights is None else weights
    counts = np.bincount(y, w)
    present = np.flatnonzero(counts)
    if offset is None:
        loglik_null = float(null_loglik(counts))
    else:
        loglik_null = fit_model(replace(fit.model, free=()), x[:, :0], y, weights, offset).loglik
    latent, binary = {}, {}
    if not (fit.model.free or fit.model.family.no_latent):
        eta = x @ fit.coefficients + (0 if offset is None else offset)
        latent = {"eta_variance": weighted_variance(eta, w), "error_variance": fit.link.variance}
    if present.size == 2:
        binary = binary_inputs(y == present[1], fit.probabilities(x, offset)[:, 1], w)
    return MeasureInputs(
        n=float(counts.sum()),
        r=present.size,
        parameters=fit.thresholds.size + fit.coefficients.size,
        loglik=max(fit.loglik, loglik_null),  # the models are nested: any shortfall is rounding
        loglik_null=loglik_null,
        counts=counts,
        **latent,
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
