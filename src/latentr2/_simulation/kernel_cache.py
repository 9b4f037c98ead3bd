"""Compiling the kernel once, and sharing the machine code safely.

Numba's own cache can hand one CPU's code to another when two nodes write its index together, and
it misses edits to imported files. So each combination of source, Numba and CPU gets a folder of
its own, outside the install, and a lock lets one process compile while the others wait.
"""

import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import llvmlite.binding
import numba
import numpy as np
import platformdirs

from latentr2._arrays import Floats, Ints
from latentr2._digest import code_digest
from latentr2._files import fingerprint
from latentr2._simulation import kernel

_PATIENCE = 300  # seconds to wait for another process's compilation


def run_kernel(x: Floats, p: int, latent: Floats, order: Ints, counts: Ints, out: Floats) -> None:
    """Call `kernel.fit_block` on the first `p` columns of `x`."""
    scratch = _scratch(latent.shape[1], p, counts.shape[2])
    load_kernel()(x, latent, order.view(np.uint64), counts, out, scratch)


@cache
def load_kernel() -> Callable[..., None]:
    """The compiled `kernel.fit_block`. If no folder can hold a cache, it is compiled in memory."""
    for folder in _cache_folders():
        with suppress(OSError, NotImplementedError):  # read-only, full, or without locks
            folder.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(folder / "lock", timeout=_PATIENCE):
                try:
                    return _compile(folder)
                except (EOFError, pickle.UnpicklingError):  # cut off, say by a power failure
                    for damaged in folder.rglob("*.nb[ic]"):
                        damaged.unlink()
                    return _compile(folder)
    return _compile(None)


def _cache_folders() -> Iterator[Path]:
    cpu = [
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten(),
    ]
    key = fingerprint([code_digest("_simulation.kernel"), numba.__version__, sys.version, cpu])
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    for root in (Path(home), Path(".snakemake").absolute()):
        yield root / "latentr2" / f"kernel-{key}"


def _compile(folder: Path | None) -> Any:
    if folder:
        tempfile.TemporaryFile(dir=folder).close()  # or Numba would fall back to the install
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        floats, ints = numba.float64, numba.int64
        signature = (
            floats[:, :, ::1],
            floats[:, ::1],
            numba.uint64[:, ::1],
            ints[:, :, ::1],
            floats[:, :, ::1],
            numba.typeof(_scratch(2, 1, 2)),
        )
        options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
        return numba.njit(signature, cache=bool(folder), **options)(kernel.fit_block)
    finally:
        numba.config.CACHE_DIR = usual


def _scratch(n: int, p: int, r: int) -> kernel.Scratch:
    return kernel.Scratch(
        x=_aligned((p + 1, n)),
        bounds=_aligned((3, 2 * n)),
        rows=_aligned((5, n)),
        vectors=np.zeros((5, r + p)),
        matrix=_aligned((r + p, r + p)),
        edges=np.zeros(r + 1, dtype=np.int64),
    )


def _aligned(shape: tuple[int, int]) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    memory = np.zeros(shape[0] * shape[1] + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: shape[0] * shape[1]].reshape(shape)
