"""How far the measures that rest on the likelihood lie from the latent R², and for what reason.

All of it holds for a correct model with a normal linear predictor, as n → ∞.
"""

import numpy as np
from scipy.special import xlogy

from latentr2._arrays import Floats
from latentr2._measures.calibration import calibrated
from latentr2._measures.measures import PENALTIES, modified_mcfadden
from latentr2._measures.noncentrality import bisect
from latentr2._measures.population import category_probabilities, predictor_rule
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS, Link

TOLERANCE = 0.1  # as a share of the latent R²
_MAX_LATENT_R2 = 0.999
_MIN_LAMBDA2 = 0.005  # a smaller one prints as 0.00, whatever its bias
_MAX_LISTED_SHARES = 12


def _expected_loglik(latent_r2: float, shares: Floats, link: Link) -> float:
    """Return the expected log-likelihood of one observation."""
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
    """Warn if these counts or this link make λ₂ miss the latent R² by more than a tenth of it.

    A fit passes its own estimate of the latent R², `mckelvey_zavoina`. The warning then quotes that
    estimate, and comes only if the fit shows the bias, since its predictors may not be normal.
    """
    if lambda2 < _MIN_LAMBDA2 or LINKS[link].no_variance:
        return None
    shares = counts[counts > 0] / np.sum(counts)
    latent = latent_r2_behind(lambda2, shares, LINKS[link])
    if abs(lambda2 - latent) <= TOLERANCE * latent:
        return None
    causes = _causes(lambda2, latent, shares, LINKS[link])
    verb = "overstate" if lambda2 > latent else "understate"
    if mckelvey_zavoina is None:
        return (
            f"With {causes}, λ₂ {verb}s the latent R². If the linear predictor is normal, a λ₂ of "
            f"{lambda2:.3f} arises from a latent R² near {latent:.3f}. Report the calibrated R²."
        )
    observed_bias = np.sign(lambda2 - latent) * (lambda2 - mckelvey_zavoina)
    if observed_bias <= TOLERANCE * mckelvey_zavoina:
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
