"""The links: the distribution functions F in a model such as P(Y ≤ j) = F(τⱼ − x′β).

In a cumulative model, F is the distribution of the latent response's error. It is normal for the
probit link, logistic for logit, Gumbel for cloglog and loglog, and Cauchy for cauchit. Everything
is computed on the log scale, so that a probability far in a tail keeps its digits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from latentr2._arrays import Floats
from latentr2._errors import InputError

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    """A distribution function F, with its density f."""

    name: str
    log_cdf: Curve  # log F
    log_sf: Curve  # log(1 − F), exact where F is near 1
    log_pdf: Curve  # log f
    pdf_slope: Curve  # f′ / f
    quantile: Curve  # the inverse of F
    variance: float  # NaN where the distribution has none
    formula: str  # F(z), as the output prints it
    symmetric: bool = True
    log_concave: bool = True  # whether log f is concave, and with it the log-likelihood

    def __reduce__(self) -> tuple[Callable[[str], "Link"], tuple[str]]:
        return link_named, (self.name,)  # its lambdas cannot be pickled

    @property
    def no_variance(self) -> str | None:
        """Why the latent response has no variance, if it has none."""
        return "The Cauchy distribution has no variance." if np.isnan(self.variance) else None

    @property
    def spread(self) -> float:
        """The SD of the normal distribution with the same interquartile range. Every F has one."""
        quartiles = np.array([0.25, 0.75])
        return float(np.ptp(self.quantile(quartiles)) / np.ptp(special.ndtri(quartiles)))


def _log_gumbel_cdf(z: Floats) -> Floats:
    """Return log(1 − exp(−eᶻ)). Below −37 it equals z to the last digit, and eᶻ may underflow."""
    return np.where(z < -37, z, np.log(-np.expm1(-_exp(np.maximum(z, -37)))))


def _exp(z: Floats) -> Floats:
    """Return eᶻ, capped to avoid overflow. A density of exp(−e³⁰⁰) is zero either way."""
    return np.exp(np.minimum(z, 300))


def _log_cauchy_cdf(z: Floats) -> Floats:
    return np.log(np.arctan2(1, -z) / np.pi)


LINKS = {
    link.name: link
    for link in (
        Link(
            "probit",
            log_cdf=special.log_ndtr,
            log_sf=lambda z: special.log_ndtr(-z),
            log_pdf=lambda z: -0.5 * (z * z + np.log(2 * np.pi)),
            pdf_slope=lambda z: -z,
            quantile=special.ndtri,
            variance=1.0,
            formula="Φ(z)",
        ),
        Link(
            "logit",
            log_cdf=special.log_expit,
            log_sf=lambda z: special.log_expit(-z),
            log_pdf=lambda z: 2 * special.log_expit(z) - z,
            pdf_slope=lambda z: -np.tanh(z / 2),
            quantile=special.logit,
            variance=np.pi**2 / 3,
            formula="1 / (1 + exp(−z))",
        ),
        Link(
            "cloglog",
            log_cdf=_log_gumbel_cdf,
            log_sf=lambda z: -_exp(z),
            log_pdf=lambda z: z - _exp(z),
            pdf_slope=lambda z: 1 - _exp(z),
            quantile=lambda p: np.log(-np.log1p(-p)),
            variance=np.pi**2 / 6,
            formula="1 − exp(−exp(z))",
            symmetric=False,
        ),
        Link(
            "loglog",
            log_cdf=lambda z: -_exp(-z),
            log_sf=lambda z: _log_gumbel_cdf(-z),
            log_pdf=lambda z: -z - _exp(-z),
            pdf_slope=lambda z: _exp(-z) - 1,
            quantile=lambda p: -np.log(-np.log(p)),
            variance=np.pi**2 / 6,
            formula="exp(−exp(−z))",
            symmetric=False,
        ),
        Link(
            "cauchit",
            log_cdf=_log_cauchy_cdf,
            log_sf=lambda z: _log_cauchy_cdf(-z),
            log_pdf=lambda z: -np.log(np.pi) - np.log1p(z * z),
            pdf_slope=lambda z: -2 * z / (1 + z * z),
            quantile=lambda p: np.tan(np.pi * (p - 0.5)),
            variance=np.nan,
            formula="1/2 + arctan(z) / π",
            log_concave=False,
        ),
    )
}


def _log_logistic_cdf(z: Floats) -> Floats:
    return np.minimum(z, 0) - np.log1p(np.exp(-np.abs(z)))


#: The logit link from NumPy's vectorized functions, which are several times as fast as SciPy's.
#: Quadrature uses it. Other fits keep SciPy's, so that stored results keep their last digit.
QUICK_LOGIT = replace(
    LINKS["logit"],
    log_cdf=_log_logistic_cdf,
    log_sf=lambda z: _log_logistic_cdf(-z),
    log_pdf=lambda z: 2 * _log_logistic_cdf(z) - z,
)


def link_named(name: str) -> Link:
    """Return the error distribution that `name` means in `ordinal::clm`."""
    if name not in LINKS:
        raise InputError(f"There is no link {name!r}. Choose one of: {', '.join(LINKS)}.")
    return LINKS[name]


def stated_link(name: str, categories: int) -> Link:
    """Return the link that a user means: as in `ordinal::clm`, or in `glm` for two categories.

    `glm` models P(Y = 1) where `clm` models P(Y ≤ j), which mirrors the two asymmetric links. Call
    this once, where a model is stated. The fitters never mirror, so the error distribution stays
    the same when the response is cut anew or a resample loses a category.
    """
    mirrored = {"cloglog": "loglog", "loglog": "cloglog"} if categories == 2 else {}
    return link_named(mirrored.get(name, name))


def log_tail(link: Link, z: Floats, mirrored: np.ndarray) -> Floats:
    """Return log F(z), or log(1 − F(−z)) where `mirrored`. For a symmetric F they are equal."""
    if link.symmetric:
        return link.log_cdf(z)
    return np.where(mirrored, link.log_sf(-z), link.log_cdf(z))


def log_interval(link: Link, lower: Floats, upper: Floats) -> Floats:
    """Return log(F(upper) − F(lower)) for finite bounds.

    Far to the right both terms are near 1, and their difference would lose its digits. An interval
    whose middle is positive is therefore mirrored, and taken as a difference of right tails.
    """
    is_right = lower + upper > 0
    larger = log_tail(link, np.minimum(upper, -lower), is_right)
    smaller = log_tail(link, np.minimum(lower, -upper), is_right)
    with np.errstate(divide="ignore", invalid="ignore"):
        return larger + np.log(-np.expm1(np.minimum(smaller - larger, 0)))
