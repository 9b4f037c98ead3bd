"""Calling the kernel, which Numba compiles once and keeps in its cache.

Numba is imported on first use. Any number of threads may call `run_kernel`, which releases the GIL.
"""

import os
import platform
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._files import fingerprint
from latentr2._reproduction.digest import code_digest

KERNEL_LINKS = ("probit", "logit")

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Numba's environment variables that change the machine code, without their prefix NUMBA_.
_COMPILER_SETTINGS = (
    "BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "DEBUGINFO", "ENABLE_AVX", "LOOP_VECTORIZE", "OPT",
    "SLP_VECTORIZE",
)  # fmt: skip
_CPU_FIELDS = ("cpu family", "model", "flags", "CPU part", "Features")  # on x86 and on ARM
_LOADING = threading.Lock()


def run_kernel(
    x: Floats, p: int, latent: Floats, order: Ints, counts: Ints, out: Floats, link: str = "probit"
) -> None:
    """Call `kernel.fit_block` on the first `p` predictors in `x`."""
    from latentr2._reproduction.simulation.kernel import VALUES_PER_FIT, scratch

    (size, predictors, n), (models, r) = x.shape, counts.shape[1:]
    # The machine code checks no bounds.
    assert p <= predictors and latent.shape == order.shape == (size, n) and len(counts) == size
    assert out.shape == (size, models, VALUES_PER_FIT) and link in KERNEL_LINKS
    load_kernel()(
        *(np.require(array, float, ["C", "W"]) for array in (x, latent)),
        *(np.require(array, np.int64, ["C", "W"]) for array in (order, counts)),
        out,
        scratch(n, p, r),
        link == "logit",
    )


def load_kernel() -> Callable[..., None]:
    """The compiled `kernel.fit_block`, for both links.

    A process that has just compiled it runs the very machine code that it stored for the others,
    because every helper is inlined (see `algebra`).
    """
    with _LOADING:
        return _load_or_compile()


@cache
def _load_or_compile() -> Callable[..., None]:
    from numba import njit

    from latentr2._reproduction.simulation.kernel import SIGNATURE, fit_block

    fit_block.__qualname__ = f"fit_block_{_cache_key()}"  # Numba names its cache files after this
    # Numba lets every error from its cache through, and a damaged pickle can raise any.
    with suppress(Exception):
        return njit(SIGNATURE, cache=True, **_OPTIONS)(fit_block)
    try:
        njit(cache=True, **_OPTIONS)(fit_block).recompile()  # only empties the cache's index
        return njit(SIGNATURE, cache=True, **_OPTIONS)(fit_block)
    except (OSError, RuntimeError) as error:
        warnings.warn(
            f"Numba cannot store the compiled kernel ({error}), so each process compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that you can write to.",
            stacklevel=1,
        )
    return njit(SIGNATURE, **_OPTIONS)(fit_block)


def _cache_key() -> str:
    """A digest of all that the machine code depends on.

    Numba itself notices edits only to the file that defines a function, and not to the modules
    that it calls. It also numbers the files of one function without a lock, so two kinds of CPU
    that compile at the same moment could swap theirs. A name for each variant avoids both.
    """
    import numba

    processor = [platform.machine()]
    with suppress(OSError):
        first_core = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        processor += [line for line in first_core.splitlines() if line.startswith(_CPU_FIELDS)]
    settings = [os.environ.get(f"NUMBA_{name}") for name in _COMPILER_SETTINGS]
    source = code_digest("_reproduction.simulation.kernel")
    return fingerprint([source, _OPTIONS, numba.__version__, processor, settings])
