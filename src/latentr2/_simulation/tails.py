"""The links' distribution functions F and densities f for the kernel: one exponential for both, no
branch and no library call, so that a loop over them vectorizes.

Each function fills `density` with f(z), and `tail` with F(z) where z ≤ 0 and F(z) − 1 where z > 0.
Leaving out the 1 keeps differences in the upper tail exact. It leaves −f′(z) / f(z) in `z`, which
has the sign of z.

Polynomials have the highest power first. Their relative error is below 1e-12 until the tail falls
to about 1e-19, and there it stays.
"""

import math
from collections.abc import Callable
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from latentr2._arrays import Floats

#: Compiled helpers that only other compiled code calls. NaN and infinity keep their meaning, so
#: that the kernel's guards see them.
compiled = njit(
    fastmath={"contract", "reassoc", "nsz", "arcp"},
    error_model="numpy",
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)

#: For the outer loops. Numba compiles a function's callees again with it, so each level costs time.
inlined = njit(inline="always", error_model="numpy")

Tails = Callable[[Floats, Floats, Floats], None]

_NORMAL_REACH, _LOGISTIC_REACH = 9.0, 43.0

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


@intrinsic(prefer_literal=True)
def _polynomial(_: Any, coefficients: Any, x: Any, power: Any) -> Any:
    """Horner's rule, then raised to a power of 2. It is written out, as loops do not vectorize."""

    def write_out(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, *rest = (builder.extract_value(args[0], i) for i in range(len(coefficients)))
        for coefficient in rest:
            product = builder.fmul(value, args[1], flags=["contract"])
            value = builder.fadd(product, coefficient, flags=["contract"])
        for _ in range(power.literal_value.bit_length() - 1):
            value = builder.fmul(value, value)
        return value

    return types.float64(coefficients, x, power), write_out


@compiled
def normal_tails(z: Floats, tail: Floats, density: Floats) -> None:
    for i in range(z.size):
        size = _NORMAL_REACH if abs(z[i]) > _NORMAL_REACH else abs(z[i])
        phi = _polynomial(_DENSITY_ROOT, size * size, 64)
        smaller = phi * _polynomial(_MILLS, 5 / (5 + size), 1)
        tail[i] = -smaller if z[i] > 0 else smaller
        density[i] = phi


@compiled
def logistic_tails(z: Floats, tail: Floats, density: Floats) -> None:
    for i in range(z.size):
        above = z[i] > 0
        size = _LOGISTIC_REACH if abs(z[i]) > _LOGISTIC_REACH else abs(z[i])
        odds = _polynomial(_EXP_ROOT, size, 128)
        smaller = odds / (1 + odds)
        bend = 1 - 2 * smaller if smaller < 0.5 else 1e-300  # rounding must not lose the sign
        z[i] = bend if above else -bend
        tail[i] = -smaller if above else smaller
        density[i] = smaller * (1 - smaller)


#: For each link: its tails, and about how much larger its estimates are than a probit fit's.
LINKS = {"probit": (normal_tails, 1.0), "logit": (logistic_tails, 1.75)}
