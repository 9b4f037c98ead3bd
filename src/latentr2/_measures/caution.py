"""Whether the paper's λ₂ can be read as the latent R², given how the categories are filled."""

import numpy as np

from latentr2._arrays import Floats
from latentr2._measures.population import normal_limits

TOLERANCE = 0.1  # of the latent R²


def latent_r2_behind(lambda2: float, shares: Floats) -> float:
    """The latent R² at which λ₂ tends to this value, for these shares and a normal predictor."""
    low, high = 0.0, 0.999
    for _ in range(24):
        middle = (low + high) / 2
        if normal_limits(middle, shares)["lambda2"] < lambda2:
            low = middle
        else:
            high = middle
    return middle


def shares_warning(lambda2: float, counts: Floats) -> str | None:
    """A warning if, with these counts, λ₂ misses the latent R² by more than a tenth of it."""
    if lambda2 < 0.005:  # 0.00 either way
        return None
    shares = counts[counts > 0] / np.sum(counts)
    latent = latent_r2_behind(lambda2, shares)
    if abs(lambda2 - latent) <= TOLERANCE * latent:
        return None
    listed = "/".join(f"{100 * share:.0f}" for share in shares) + "%"
    if shares.size > 12:
        listed = f"{shares.min():.1%} to {shares.max():.1%}"
    return (
        f"With category shares of {listed}, λ₂ "
        f"{'over' if lambda2 > latent else 'under'}states the latent R² by about "
        f"{abs(lambda2 / latent - 1):.0%}: a λ₂ of {lambda2:.3f} arises from a latent R² near "
        f"{latent:.3f}. Report McKelvey–Zavoina beside it (docs/choosing-a-measure.md)."
    )
