"""The value of each measure as n → ∞ under a correct model, and the bias of λ₂ that follows.

All of it comes from quadrature. Nothing here draws a number or fits a model, so it is also a check
on the code that does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, xlogy

from latentr2._arrays import Floats
from latentr2._measures.calibration import calibrated
from latentr2._measures.measures import (
    PENALTIES,
    MeasureInputs,
    all_measures,
    mckelvey_zavoina,
    modified_mcfadden,
)
from latentr2._measures.noncentrality import bisect
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS, Link

QuadratureRule = tuple[Floats, Floats]  # nodes, and weights that sum to 1

TOLERANCE = 0.1  # the bias of λ₂ that earns a warning, as a share of the latent R²
_MAX_LATENT_R2 = 0.999
_MIN_BIAS = 0.01  # a smaller one does not matter, whatever its share
_MAX_LISTED_SHARES = 12


def node_counts(normal_sd: float, uniform_widths: Sequence[float]) -> list[int]:
    """Return how many nodes the normal part of a predictor needs, and each uniform part."""
    normal = 2 * int(16 * max(1.5, normal_sd)) + 1 if normal_sd else 1
    return [normal, *(8 + int(3 * abs(width)) for width in uniform_widths)]


def predictor_rule(normal_sd: float, uniform_widths: Sequence[float] = ()) -> QuadratureRule:
    """Return a rule for a centred linear predictor that is a normal plus independent uniforms."""
    nodes, weights = np.zeros(1), np.ones(1)
    normal, *uniform = node_counts(normal_sd, uniform_widths)
    if normal_sd:  # the trapezoidal rule converges geometrically here
        z = np.linspace(-8, 8, normal)
        nodes, weights = normal_sd * z, np.exp(-z * z / 2)
    for width, count in zip(uniform_widths, uniform, strict=True):
        u, w = np.polynomial.legendre.leggauss(count)
        nodes = np.add.outer(nodes, width * u / 2).ravel()
        weights = np.outer(weights, w).ravel()
    return nodes, weights / weights.sum()


def latent_quantiles(predictor: QuadratureRule, shares: Floats, link: Link) -> Floats:
    """Return the points that cut predictor + error to these shares, by bisection and Newton's
    method.
    """
    eta, weights = predictor[0][:, None], predictor[1]
    targets = np.cumsum(shares)[:-1]
    low, high = (link.quantile(targets) + end for end in (eta.min(), eta.max()))
    while (high - low).max() > 0.1:
        cuts = (low + high) / 2
        below = weights @ _cdf(link, cuts - eta) < targets
        low, high = np.where(below, cuts, low), np.where(below, high, cuts)
    cuts = (low + high) / 2
    for _ in range(4):
        density = weights @ np.exp(link.log_pdf(cuts - eta))
        cuts -= (weights @ _cdf(link, cuts - eta) - targets) / density
    return cuts


def category_probabilities(predictor: QuadratureRule, shares: Floats, link: Link) -> Floats:
    """Return P(category | node), where predictor + error is cut to these shares."""
    below = _cdf(link, latent_quantiles(predictor, shares, link) - predictor[0][:, None])
    return np.maximum(np.diff(below, prepend=0, append=1), 0)


def _cdf(link: Link, z: Floats) -> Floats:
    return ndtr(z) if link.name == "probit" else np.exp(link.log_cdf(z))  # ndtr is quicker


def population_measures(predictor: QuadratureRule, shares: Floats) -> dict[str, float]:
    """Return the measures' limits, where predictor + N(0, 1) is cut to these shares."""
    eta, weights = predictor
    p = category_probabilities(predictor, shares, LINKS["probit"])
    binary = {}
    if len(shares) == 2:
        spread = weights @ (p[:, 0] * p[:, 1])
        binary = {
            "mean_p_events": 1 - spread / shares[1],
            "mean_p_others": spread / shares[0],
            "brier": spread,
            "event_share": shares[1],
        }
    per_observation = MeasureInputs(
        n=1,
        r=len(shares),
        parameters=0,
        loglik=weights @ xlogy(p, p).sum(axis=1),
        loglik_null=null_loglik(shares),
        eta_variance=weights @ eta**2,
        error_variance=1,
        counts=shares,
        **binary,
    )
    limits = {"ols": mckelvey_zavoina(weights @ eta**2, 1), **all_measures(per_observation)}
    return {name: float(value) for name, value in limits.items() if not np.isnan(value)}


def normal_limits(latent_r2: float, shares: Floats) -> dict[str, float]:
    """Return the measures' limits for a normal linear predictor with this latent R²."""
    return population_measures(predictor_rule(np.sqrt(latent_r2 / (1 - latent_r2))), shares)


def _expected_loglik(latent_r2: float, shares: Floats, link: Link) -> float:
    """Return the expected log-likelihood of one observation, with a normal linear predictor."""
    latent_r2 = min(latent_r2, _MAX_LATENT_R2)
    rule = predictor_rule(np.sqrt(link.variance * latent_r2 / (1 - latent_r2)))
    p = category_probabilities(rule, shares, link)
    return float(rule[1] @ xlogy(p, p).sum(axis=1))


def expected_calibrated(latent_r2: float, shares: Floats, link: Link) -> float:
    """Return the limit of the calibrated R². Under the probit link it is the latent R²."""
    gain = _expected_loglik(latent_r2, shares, link) - null_loglik(shares)
    return float(calibrated(gain, shares))


def _expected_lambda2(latent_r2: float, shares: Floats, link: Link) -> float:
    gamma = _expected_loglik(latent_r2, shares, link) / null_loglik(shares)
    return float(modified_mcfadden(gamma, PENALTIES["lambda2"](shares.size)))


def latent_r2_behind(lambda2: float, shares: Floats, link: Link) -> float:
    """Return the latent R² at which λ₂ tends to this value."""
    return bisect(lambda r2: _expected_lambda2(r2, shares, link) < lambda2, 0, _MAX_LATENT_R2, 18)


def shares_warning(
    lambda2: float, counts: Floats, link: str = "probit", mckelvey_zavoina: float | None = None
) -> str | None:
    """Warn if these counts or this link make λ₂ miss the latent R² by over a tenth and 0.01.

    A fit passes its own estimate of the latent R², `mckelvey_zavoina`. The warning then quotes that
    estimate, and comes only if the fit shows the bias, since its predictors may not be normal.
    """
    if lambda2 <= 0 or LINKS[link].no_variance:
        return None
    shares = counts[counts > 0] / np.sum(counts)
    latent = latent_r2_behind(lambda2, shares, LINKS[link])
    if abs(lambda2 - latent) <= max(TOLERANCE * latent, _MIN_BIAS):
        return None
    causes = _causes(lambda2, latent, shares, LINKS[link])
    verb = "overstate" if lambda2 > latent else "understate"
    if mckelvey_zavoina is None:
        return (
            f"With {causes}, λ₂ {verb}s the latent R². If the linear predictor is normal, a λ₂ of "
            f"{lambda2:.3f} arises from a latent R² near {latent:.3f}. Report the calibrated R²."
        )
    observed_bias = np.sign(lambda2 - latent) * (lambda2 - mckelvey_zavoina)
    if observed_bias <= max(TOLERANCE * mckelvey_zavoina, _MIN_BIAS):
        return None
    return (
        f"With {causes}, λ₂ tends to {verb} the latent R². Here it is {lambda2:.3f}, and "
        f"McKelvey–Zavoina, which estimates the latent R² directly, is {mckelvey_zavoina:.3f}."
    )


def _causes(lambda2: float, latent_r2: float, shares: Floats, link: Link) -> str:
    """Name what biases λ₂: the shares, the link, or else the penalty at this number of categories.

    The first two count if equal shares, or the probit link, would remove a good part of the bias.
    """

    def is_cause(other_shares: Floats, other_link: Link) -> bool:
        removed = lambda2 - _expected_lambda2(latent_r2, other_shares, other_link)
        return removed / (lambda2 - latent_r2) > 1 / 3

    causes = []
    if is_cause(np.full(shares.size, 1 / shares.size), link):
        listed = "/".join(f"{100 * share:.{0 if share >= 0.01 else 1}f}" for share in shares) + "%"
        if shares.size > _MAX_LISTED_SHARES:
            listed = f"{shares.min():.1%} to {shares.max():.1%}"
        causes.append(f"category shares of {listed}")
    if is_cause(shares, LINKS["probit"]):
        causes.append("the logit link" if link.name == "logit" else "an asymmetric link")
    return " and ".join(causes) or f"{shares.size} categories"
