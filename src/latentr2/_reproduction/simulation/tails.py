"""The links' distribution function F and density f, in a form that LLVM can vectorize.

Calls to `erf` or `exp` would keep the kernel's loops scalar, so polynomials take their place. Their
relative error is below 1e-12 until the tail falls to about 1e-19, where it is held constant.

Both functions return the tail, which is F(z) for z ≤ 0 and F(z) − 1 for z > 0, and then f(z).
Leaving out the 1 keeps differences in the upper tail accurate.
"""

import math

from latentr2._reproduction.simulation.algebra import compiled, polynomial

_NORMAL_LIMIT, _LOGISTIC_LIMIT = 9.0, 43.0  # the |z| at which the tail is about 1e-19

# Coefficients have the highest power first.
# exp(−z / 128) as a polynomial in z: Taylor's series.
_EXP_ROOT = tuple((-1 / 128) ** i / math.factorial(i) for i in reversed(range(13)))

# φ(z)^(1/64) as a polynomial in z², on [0, 81]. This and the next are from `mpmath.chebyfit`.
_DENSITY_ROOT = (
    1.6803267111529353e-28, -2.832247550554835e-25, 3.3809020353837163e-22,
    -3.4734794625715976e-19, 3.1129142460627525e-16, -2.3907433395688185e-13,
    1.5300763233589396e-10, -7.833990857187469e-08, 3.008252489781445e-05,
    -0.007701126373862087, 0.9857441758543691,
)  # fmt: skip

# Mills' ratio Φ(−z) / φ(z) as a polynomial in t = 5 / (5 + z), on [5/14, 1].
_MILLS = (
    -0.012369410028800711, 0.07236375531776156, -0.09167259636151047, -0.312634261747803,
    1.2646674395985615, -2.1355088168673966, 2.4772954491678174, -1.7879848349835967,
    1.1955492113506678, -0.29621980517693697, 0.3139757082741563, 0.1617515857053533,
    0.20448832404065614, 0.19959568365015057, 1.670537636797159e-05,
)  # fmt: skip


@compiled
def normal_tail(z: float) -> tuple[float, float]:
    size = _NORMAL_LIMIT if abs(z) > _NORMAL_LIMIT else abs(z)
    density = polynomial(_DENSITY_ROOT, size * size) ** 64
    smaller = density * polynomial(_MILLS, 5 / (5 + size))
    return -smaller if z > 0 else smaller, density


@compiled
def logistic_tail(z: float) -> tuple[float, float, float]:
    """The third value is −f′(z) / f(z), with the sign of z. For the normal that is z itself."""
    size = _LOGISTIC_LIMIT if abs(z) > _LOGISTIC_LIMIT else abs(z)
    odds = polynomial(_EXP_ROOT, size) ** 128
    smaller = odds / (1 + odds)
    slope = 1 - 2 * smaller if smaller < 0.5 else 1e-300  # rounding must not lose the sign
    return -smaller if z > 0 else smaller, smaller * (1 - smaller), slope if z > 0 else -slope
