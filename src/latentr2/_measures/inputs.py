"""The step from a converged fit and its data to the quantities that the measures need."""

from dataclasses import replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._measures.measures import MeasureInputs, zhang_distance
from latentr2._models.counts import null_loglik
from latentr2._models.fitter import fit_model
from latentr2._models.model import Model
from latentr2._models.model_fit import ModelFit


def fit_null_model(
    model: Model, y: Ints, weights: Floats | None, offset: Floats | None, groups: Ints | None
) -> ModelFit | None:
    """Fit the model without predictors. Return None if the counts alone give its likelihood."""
    if offset is None and groups is None:
        return None
    no_columns = np.empty((len(y), 0))
    return fit_model(replace(model, nonparallel_columns=()), no_columns, y, weights, offset, groups)


def measure_inputs(
    fit: ModelFit,
    x: Floats,
    y: Ints,
    weights: Floats | None = None,
    offset: Floats | None = None,
    groups: Ints | None = None,
    null: ModelFit | None = None,
) -> MeasureInputs:
    """Return what the measures need from a converged fit to these data.

    The model without predictors has the same rows, weights, offset and groups. It is fitted here
    unless it is passed as `null`.
    """
    w = np.ones(len(y)) if weights is None else weights
    counts = np.bincount(y, w)
    present = np.flatnonzero(counts)
    null = null or fit_null_model(fit.model, y, weights, offset, groups)
    loglik_null = float(null_loglik(counts)) if null is None else null.loglik
    latent, binary = {}, {}
    has_latent_response = not (fit.model.nonparallel_columns or fit.model.family.no_latent)
    if has_latent_response:
        eta = x @ fit.coefficients + (0 if offset is None else offset)
        latent = {"eta_variance": weighted_variance(eta, w), "error_variance": fit.link.variance}
        if offset is not None:
            latent["offset_variance"] = weighted_variance(offset, w)
    if present.size == 2:
        p_null = counts[present[1]] / counts.sum()
        if null is not None and null.converged:
            p_null = null.probabilities(x[:, :0], offset)[:, 1]
        binary = binary_inputs(y == present[1], fit.probabilities(x, offset)[:, 1], p_null, w)
    return MeasureInputs(
        n=float(counts.sum()),
        r=present.size,
        parameters=fit.parameters,
        loglik=max(fit.loglik, loglik_null),  # the models are nested: any shortfall is rounding
        loglik_null=loglik_null,
        counts=counts,
        random_variance=fit.random_sd**2,
        **latent,
        **binary,
    )


def binary_inputs(
    event: np.ndarray, p: Floats, p_null: Floats | float, weights: Floats
) -> dict[str, float]:
    """Return the inputs that only a response with two categories has.

    `p` is the event's probability under the model, and `p_null` that under the model without
    predictors.
    """
    return {
        "mean_p_events": float(np.average(p, weights=weights * event)),
        "mean_p_others": float(np.average(p, weights=weights * ~event)),
        "brier": float(np.average((event - p) ** 2, weights=weights)),
        "event_share": float(np.average(event, weights=weights)),
        "zhang_error": float(np.average(zhang_distance(event, p) ** 2, weights=weights)),
        "zhang_error_null": float(np.average(zhang_distance(event, p_null) ** 2, weights=weights)),
    }


def weighted_variance(values: Floats, weights: Floats) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
