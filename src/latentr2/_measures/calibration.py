"""The calibrated measure. It is defined by this project, and is not in the paper.

Take a latent response √ρ·Z + √(1 − ρ)·ε, with Z and ε standard normal, cut to the category shares
π. Knowing Z raises the expected log-likelihood of one observation by

    G(ρ; π) = E[Σⱼ pⱼ(Z) log(pⱼ(Z) / πⱼ)],    pⱼ(Z) = P(category j | Z).

G rises from 0 to the entropy of π, and the measure is the ρ at which it equals (ℓₚ − ℓ₀) / n.
The code works with the angle θ = arcsin √ρ, in which √G is close to a straight line.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, rel_entr

from latentr2._arrays import Floats
from latentr2._models.counts import null_loglik

_MIN_ANGLE, _MAX_ANGLE = 1e-4, np.pi / 2 - 5e-3  # beyond them √G is taken to be straight
_Z_LIMIT, _Z_STEP = 8.4, 0.7  # of the trapezoidal rule in Z, whose step shrinks with √(1 − ρ)
_KNOTS = 257
_BATCH_SIZE = 500_000  # array elements at a time, so that memory stays flat
_TOLERANCE = 1e-6  # on Newton's last step, which leaves an error near its square


def calibrated(gain: ArrayLike, counts: ArrayLike) -> Any:
    """Return the ρ for each `gain` = (ℓₚ − ℓ₀) / n. The categories are the last axis of `counts`.

    Many gains with one list of counts are interpolated on one curve, which agrees with solving
    each to about 1e-9. No value depends on the others that are computed with it.
    """
    gain, counts = np.asarray(gain, dtype=float), np.asarray(counts, dtype=float)
    shares = counts / counts.sum(axis=-1, keepdims=True)
    entropy = -null_loglik(shares)
    rho = np.where(gain <= 0, 0.0, np.where(gain >= entropy, 1.0, np.nan))
    inside = (gain > 0) & (gain < entropy)
    if inside.any():
        share_one_curve = gain.ndim > 0 and shares.ndim == 1
        if share_one_curve:
            angle = _interpolate(np.sqrt(gain[inside]), *_curve(tuple(shares)))
        else:
            angle = _solve(gain[inside], shares[inside])
        rho[inside] = np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
    return rho[()]


def _solve(gain: Floats, shares: Floats) -> Floats:
    """Return the angle for each gain and its row of shares, by Newton's method.

    It starts from Nagelkerke's measure, and bisects where a step would leave the bracket.
    """
    start = np.expm1(-2 * gain) / np.expm1(2 * null_loglik(shares))
    angle = np.clip(np.arcsin(np.sqrt(start)), _MIN_ANGLE, _MAX_ANGLE)
    low, high = np.full(gain.size, _MIN_ANGLE), np.full(gain.size, _MAX_ANGLE)
    found, rows = np.empty(gain.size), np.arange(gain.size)
    while rows.size:
        root, slope = _root_gain(angle, shares[rows])
        step = (np.sqrt(gain[rows]) - root) / slope
        low, high = np.where(step > 0, angle, low), np.where(step > 0, high, angle)
        found[rows] = angle = angle + step
        unconverged = (np.abs(step) > _TOLERANCE) & (high - low > _TOLERANCE)
        angle = np.where((low < angle) & (angle < high), angle, (low + high) / 2)
        rows, angle = rows[unconverged], angle[unconverged]
        low, high = low[unconverged], high[unconverged]
    return found


@lru_cache(maxsize=256)
def _curve(shares: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Return evenly spaced angles, with √G and its derivative at each."""
    angles = np.linspace(_MIN_ANGLE, _MAX_ANGLE, _KNOTS)
    return angles, *_root_gain(angles, np.tile(shares, (_KNOTS, 1)))


def _interpolate(root: Floats, angles: Floats, roots: Floats, slopes: Floats) -> Floats:
    """Return the angle for each value of √G, by Hermite's cubic between the knots."""
    i = np.clip(np.searchsorted(roots, root) - 1, 0, _KNOTS - 2)
    width, rise = roots[i + 1] - roots[i], angles[i + 1] - angles[i]
    t = (root - roots[i]) / width
    bend = (1 - t) * (width / slopes[i] - rise) - t * (width / slopes[i + 1] - rise)
    return angles[i] + t * (rise + (1 - t) * bend)


def _root_gain(angles: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return √G and its derivative, for each angle and its row of shares."""
    gain, slope = np.empty((2, angles.size))
    cuts = ndtri(np.minimum(np.cumsum(shares, axis=1)[:, :-1], 1))
    # Rows are grouped by the nodes that they need, rounded up to a power of √2.
    needed = _Z_LIMIT / (_Z_STEP * np.cos(angles))
    nodes_a_side = np.ceil(2 ** (np.ceil(2 * np.log2(needed)) / 2)).astype(int)
    for count in np.unique(nodes_a_side):
        z = np.linspace(-_Z_LIMIT, _Z_LIMIT, 2 * count + 1)
        weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
        rows = np.flatnonzero(nodes_a_side == count)
        size = max(1, _BATCH_SIZE // (z.size * shares.shape[1]))
        for part in np.split(rows, range(size, rows.size, size)):
            angle = angles[part, None, None]
            bounds = (cuts[part, :, None] - np.sin(angle) * z) / np.cos(angle)
            p = np.maximum(np.diff(ndtr(bounds), axis=1, prepend=0, append=1), 0)
            log_ratios = rel_entr(p, np.maximum(shares[part, :, None], 1e-300))
            gain[part] = (log_ratios * weights).sum(axis=(1, 2))
            # dG/dθ is tan θ times the Fisher information of a shift in the latent response.
            change = np.diff(np.exp(-(bounds**2) / 2), axis=1, prepend=0, append=0)
            information = change**2 / (2 * np.pi * np.maximum(p, 1e-16))
            slope[part] = np.tan(angles[part]) * (information * weights).sum(axis=(1, 2))
    root = np.sqrt(np.maximum(gain, 1e-300))
    return root, slope / (2 * root)
