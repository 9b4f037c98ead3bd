"""The value of each measure as n → ∞ under a correct model, by quadrature.

Nothing here draws a number or fits a model, so it is a check on the code that does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, xlogy

from latentr2._arrays import Floats
from latentr2._measures.measures import MeasureInputs, all_measures, mckelvey_zavoina
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS, Link

QuadratureRule = tuple[Floats, Floats]  # nodes, and weights that sum to 1


def node_counts(normal_sd: float, uniform_widths: Sequence[float]) -> list[int]:
    """How many nodes the normal part needs, and each uniform one."""
    normal = 2 * int(16 * max(1.5, normal_sd)) + 1 if normal_sd else 1
    return [normal, *(8 + int(3 * abs(width)) for width in uniform_widths)]


def predictor_rule(normal_sd: float, uniform_widths: Sequence[float] = ()) -> QuadratureRule:
    """A rule for a linear predictor that is a normal plus independent uniforms, centred at 0."""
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
    """The points that cut latent = predictor + error to these shares, by bisection and Newton."""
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
    """P(category | node), when latent = predictor + error is cut to these shares."""
    below = _cdf(link, latent_quantiles(predictor, shares, link) - predictor[0][:, None])
    return np.maximum(np.diff(below, prepend=0, append=1), 0)


def _cdf(link: Link, z: Floats) -> Floats:
    return ndtr(z) if link.name == "probit" else np.exp(link.log_cdf(z))  # ndtr is quicker


def population_measures(predictor: QuadratureRule, shares: Floats) -> dict[str, float]:
    """The limits when latent = predictor + N(0, 1) is cut into categories with these shares."""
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
    """The limits for a normal linear predictor that explains `latent_r2` of the latent variance."""
    return population_measures(predictor_rule(np.sqrt(latent_r2 / (1 - latent_r2))), shares)
