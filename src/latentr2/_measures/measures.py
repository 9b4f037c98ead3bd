"""Every R² measure, each written once. Equation numbers are those of Ugba & Gertheiss (2023).

The functions take numbers or arrays alike. ℓₚ is the log-likelihood of the fitted model, ℓ₀ that
of the model without predictors, n the number of observations and r the number of categories.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from latentr2._measures.calibration import calibrated

Number = Any  # a float, or an array with one value a fit

#: Equation 3.2.
PENALTIES: dict[str, Callable[[Number], Number]] = {
    "lambda1": lambda r: r,
    "lambda2": lambda r: np.sqrt(2 * r),
    "lambda3": lambda r: 2 + np.sqrt(r - 2),
    "lambda4": lambda r: 1 + np.log2(r),
    "lambda5": lambda r: 2 + np.log2(r - 1),
    "lambda6": lambda r: 2 + (r - 2) ** 1.5,
}

#: Section 4.1: the rival penalty for two categories, where all six above equal 2.
UG3_PENALTY = 3

#: The most categories in the paper's simulation.
MAX_STUDIED_CATEGORIES = 10


def ols(residual_sum_of_squares: Number, total_sum_of_squares: Number) -> Number:
    """Return equation 2.2. For fitted probabilities it gives Efron's and Zhang's R²."""
    return 1 - residual_sum_of_squares / total_sum_of_squares


def mcfadden(loglik: Number, loglik_null: Number) -> Number:
    """Return equation 2.3."""
    return 1 - loglik / loglik_null


def modified_mcfadden(gamma: Number, penalty: Number) -> Number:
    """Return equation 3.1, with γ = ℓₚ / ℓ₀ (equation 2.4)."""
    return 1 - gamma**penalty


def exact_penalty(gamma: Number, target: Number) -> Number:
    """Return the λ for which equation 3.1 gives `target`."""
    return np.log1p(-target) / np.log(gamma)


def cox_snell(loglik: Number, loglik_null: Number, n: Number) -> Number:
    return -np.expm1(2 * (loglik_null - loglik) / n)


def nagelkerke(loglik: Number, loglik_null: Number, n: Number) -> Number:
    """Return Cox & Snell's measure over its value for a perfect fit."""
    return cox_snell(loglik, loglik_null, n) / cox_snell(0, loglik_null, n)


def aldrich_nelson(loglik: Number, loglik_null: Number, n: Number) -> Number:
    chi_square = 2 * (loglik - loglik_null)
    return chi_square / (chi_square + n)


def veall_zimmermann(loglik: Number, loglik_null: Number, n: Number) -> Number:
    """Return Aldrich & Nelson's measure over its value for a perfect fit."""
    return aldrich_nelson(loglik, loglik_null, n) / aldrich_nelson(0, loglik_null, n)


def mckelvey_zavoina(explained_variance: Number, other_variance: Number) -> Number:
    """Return the share of the latent variance that the linear predictor explains.

    Its variance has the divisor n. A random intercept's variance counts as unexplained in the
    marginal R² and as explained in the conditional one (Nakagawa and Schielzeth).
    """
    return explained_variance / (explained_variance + other_variance)


def overfitted_share(slopes: Number, chi_square: Number) -> Number:
    """Return min(1, q/χ²), the share of a fit's apparent gain that chance alone would give.

    One minus it is the heuristic shrinkage factor of van Houwelingen and le Cessie (1990).
    """
    return slopes / np.maximum(np.maximum(chi_square, slopes), np.finfo(float).tiny)


def zhang_distance(a: Number, b: Number) -> Number:
    """Return the length of the binomial variance function t(1 − t) from a to b (Zhang 2017)."""

    def arc(t: Number) -> Number:
        slope = 1 - 2 * t
        return (slope * np.hypot(1, slope) + np.arcsinh(slope)) / 4

    return np.abs(arc(a) - arc(b))


def tjur(mean_p_events: Number, mean_p_others: Number) -> Number:
    return mean_p_events - mean_p_others


@dataclass(frozen=True)
class MeasureInputs:
    """What a fit yields that the measures need. NaN stands for what the model does not have."""

    n: Number
    r: Number
    parameters: Number  # every estimated parameter, thresholds included
    loglik: Number
    loglik_null: Number
    eta_variance: Number = np.nan  # of the linear predictor, with any offset
    error_variance: Number = np.nan  # of the link's distribution
    # Two categories only:
    mean_p_events: Number = np.nan
    mean_p_others: Number = np.nan
    brier: Number = np.nan  # the mean of (y − p)²
    event_share: Number = np.nan
    # The count in each category (last axis): one list for all the fits, or one for each fit.
    counts: Number = (np.nan, np.nan)
    # The means of Zhang's d(y, p)², for the model and for the one without predictors:
    zhang_error: Number = np.nan
    zhang_error_null: Number = np.nan
    random_variance: Number = np.nan  # of a random intercept
    offset_variance: Number = 0.0  # of the offset alone

    @property
    def chi_square(self) -> Number:
        """The likelihood-ratio statistic against the model without predictors."""
        return 2 * (self.loglik - self.loglik_null)

    @classmethod
    def stack(cls, fits: Sequence["MeasureInputs"]) -> "MeasureInputs":
        """Join several fits' inputs into arrays, so that one call gives all their measures."""
        names = (field.name for field in fields(cls))
        return cls(**{name: np.array([getattr(fit, name) for fit in fits]) for name in names})


def all_measures(fit: MeasureInputs) -> dict[str, Number]:
    """Return each measure by name, or NaN where it does not apply.

    Zhang's and the conditional measure are absent without their inputs, which stored fits lack.
    """
    logliks = (fit.loglik, fit.loglik_null)
    gamma = fit.loglik / fit.loglik_null
    modified = {name: modified_mcfadden(gamma, value(fit.r)) for name, value in PENALTIES.items()}
    gain = fit.loglik - fit.loglik_null
    has_random_intercept = np.isfinite(fit.random_variance)
    slopes = np.maximum(fit.parameters - (fit.r - 1) - has_random_intercept, 0)
    explained, error = fit.eta_variance, fit.error_variance
    random = np.nan_to_num(fit.random_variance)
    latent = mckelvey_zavoina(explained, random + error)
    # An offset is not estimated, so only what the slopes add to it can be overfitted.
    from_slopes = np.maximum(latent - mckelvey_zavoina(fit.offset_variance, random + error), 0)
    values = {
        "lambda2": modified.pop("lambda2"),
        "lambda4": modified.pop("lambda4"),
        "calibrated": calibrated(gain / fit.n, fit.counts),
        "calibrated_adjusted": calibrated((gain - slopes / 2) / fit.n, fit.counts),
        "mckelvey_zavoina": latent,
        "mckelvey_zavoina_adjusted": latent - from_slopes * overfitted_share(slopes, 2 * gain),
        "mckelvey_zavoina_conditional": mckelvey_zavoina(explained + random, error),
        "mcfadden": mcfadden(*logliks),
        "mcfadden_adjusted": mcfadden(fit.loglik - fit.parameters, fit.loglik_null),
        "cox_snell": cox_snell(*logliks, fit.n),
        "nagelkerke": nagelkerke(*logliks, fit.n),
        "aldrich_nelson": aldrich_nelson(*logliks, fit.n),
        "veall_zimmermann": veall_zimmermann(*logliks, fit.n),
        "tjur": tjur(fit.mean_p_events, fit.mean_p_others),
        "efron": ols(fit.brier, fit.event_share * (1 - fit.event_share)),
        "zhang": ols(fit.zhang_error, fit.zhang_error_null),
        **modified,
        "ug3": modified_mcfadden(gamma, np.where(fit.r == 2, UG3_PENALTY, np.nan)),
    }
    if np.isnan(fit.random_variance).all():
        del values["mckelvey_zavoina_conditional"]
    if np.isnan(fit.zhang_error).all():
        del values["zhang"]
    return values
