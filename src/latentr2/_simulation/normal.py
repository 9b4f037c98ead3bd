"""Φ and φ for the kernel: one exponential for both, no branch and no library call, so that a loop
over them vectorizes.

Both polynomials are Chebyshev approximations (`mpmath.chebyfit`), highest power first. Their
relative error is below 1e-12 for |z| ≤ 9; beyond that the tail is taken as Φ(−9) ≈ 1e-19.
"""

from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from latentr2._arrays import Floats

#: Compiled helpers that only other compiled code calls. NaN and infinity keep their meaning, so
#: that the kernel's guards see them. Nothing allocates, so views need no reference counts.
compiled = njit(
    fastmath={"contract", "reassoc", "nsz", "arcp"},
    error_model="numpy",
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

REACH = 9.0

# φ(z)^(1/64) as a polynomial in z², on [0, 81].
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


@intrinsic
def _polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, written out at compile time: a loop over the tuple would not vectorize."""

    def write_out(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, *rest = (builder.extract_value(args[0], i) for i in range(len(coefficients)))
        for coefficient in rest:
            product = builder.fmul(value, args[1], flags=["contract"])
            value = builder.fadd(product, coefficient, flags=["contract"])
        return value

    return types.float64(coefficients, x), write_out


@intrinsic
def use_widest_vectors(_: Any) -> Any:
    """Let the calling function use 512-bit vectors where the CPU has them. LLVM stops at 256 unless
    asked, and llvmlite's own `add` does not know this attribute."""

    def mark(context: Any, builder: Any, signature: Any, args: Any) -> None:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.void(), mark


@compiled
def normal_tails(z: Floats, tail: Floats, density: Floats) -> None:
    """Fill `density` with φ(z), and `tail` with Φ(z) where z ≤ 0 and Φ(z) − 1 where z > 0.

    Leaving out the 1 keeps differences in the upper tail exact.
    """
    use_widest_vectors()
    for i in range(z.size):
        size = REACH if abs(z[i]) > REACH else abs(z[i])
        phi = _polynomial(_DENSITY_ROOT, size * size) ** 64
        smaller = phi * _polynomial(_MILLS, 5 / (5 + size))
        tail[i] = -smaller if z[i] > 0 else smaller
        density[i] = phi
