"""What follows from the counts in each category alone. Categories run along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def null_loglik(counts: ArrayLike) -> Any:
    """Return ℓ₀ = Σ nⱼ log(nⱼ / n), the log-likelihood without predictors or an offset."""
    counts = np.asarray(counts, dtype=float)
    shares = counts / counts.sum(axis=-1, keepdims=True)
    return np.sum(counts * np.log(np.where(counts > 0, shares, 1)), axis=-1)


def effective_categories(counts: ArrayLike) -> Any:
    """Return exp(entropy of the shares), which is r for equal shares and less otherwise.

    This quantity is not from the paper.
    """
    return np.exp(-null_loglik(counts) / np.sum(counts, axis=-1))
