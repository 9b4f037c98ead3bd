"""Whether the paper's λ₂ can be read as the latent R², given how the categories are filled."""

import numpy as np
from scipy.special import xlogy

from latentr2._arrays import Floats
from latentr2._measures.measures import PENALTIES, modified_mcfadden
from latentr2._measures.population import category_probabilities, predictor_rule
from latentr2._models.counts import null_loglik
from latentr2._models.links import LINKS, Link

TOLERANCE = 0.1  # of the latent R²


def latent_r2_behind(lambda2: float, shares: Floats, link: Link) -> float:
    """The latent R² at which λ₂ tends to this value, for these shares and a normal predictor."""
    low, high = 0.0, 0.999
    for _ in range(18):
        middle = (low + high) / 2
        rule = predictor_rule(np.sqrt(link.variance * middle / (1 - middle)))
        p = category_probabilities(rule, shares, link)
        gamma = rule[1] @ xlogy(p, p).sum(axis=1) / null_loglik(shares)
        if modified_mcfadden(gamma, PENALTIES["lambda2"](shares.size)) < lambda2:
            low = middle
        else:
            high = middle
    return middle


def shares_warning(lambda2: float, counts: Floats, link: str = "probit") -> str | None:
    """A warning if, with these counts and this error distribution, λ₂ misses the latent R² by more
    than a tenth of it. Without a variance there is no latent R² to miss."""
    if lambda2 < 0.005 or LINKS[link].no_variance:  # the first is 0.00 either way
        return None
    shares = counts[counts > 0] / np.sum(counts)
    latent = latent_r2_behind(lambda2, shares, LINKS[link])
    if abs(lambda2 - latent) <= TOLERANCE * latent:
        return None
    listed = "/".join(f"{100 * share:.{0 if share >= 0.01 else 1}f}" for share in shares) + "%"
    if shares.size > 12:
        listed = f"{shares.min():.1%} to {shares.max():.1%}"
    errors = {"probit": "normal", "logit": "logistic"}.get(link, "extreme-value")
    better = (
        "the calibrated measure or McKelvey–Zavoina" if link == "probit" else "McKelvey–Zavoina"
    )
    return (
        f"With category shares of {listed} and {errors} errors, λ₂ "
        f"{'over' if lambda2 > latent else 'under'}states the latent R² by about "
        f"{abs(lambda2 / latent - 1):.0%}: a λ₂ of {lambda2:.3f} arises from a latent R² near "
        f"{latent:.3f}. Report {better} beside it (docs/measures.md)."
    )
