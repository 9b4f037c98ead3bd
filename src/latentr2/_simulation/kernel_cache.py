"""Compiling the kernel once for each link and kind of CPU, and running that machine code.

Every process runs the same object file, also the one that had it compiled, so no digit depends on
which job came first. Loading the file takes a tenth of the time that importing Numba would.
"""

import ctypes
import hashlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._digest import code_digest
from latentr2._errors import InputError
from latentr2._files import atomic, fingerprint

KERNEL_LINKS = ("probit", "logit")
ENTRY = "fit_block"
_PATIENCE = 30  # seconds to wait for another process's compilation before compiling too


def run_kernel(
    x: Floats, p: int, latent: Floats, order: Ints, counts: Ints, out: Floats, link: str = "probit"
) -> None:
    """Call `kernel.fit_block` on the first `p` columns of `x`."""
    (size, columns, n), (models, r), width = x.shape, counts.shape[1:], out.shape[2]
    # The machine code checks no bounds.
    assert p <= columns and latent.shape == order.shape == (size, n) and len(counts) == size
    assert out.shape == (size, models, width) and out.dtype == float and out.flags.c_contiguous
    *memory, edges = scratch(n, p, r)
    floats = [*(np.ascontiguousarray(each, dtype=float) for each in (x, latent)), out, *memory]
    ints = [*(np.ascontiguousarray(each, dtype=np.int64) for each in (order, counts)), edges]
    load_kernel(link)(
        (ctypes.c_int64 * 7)(size, columns, n, p, models, r, width),
        *((ctypes.c_void_p * len(each))(*(a.ctypes.data for a in each)) for each in (floats, ints)),
    )


def scratch(n: int, p: int, r: int) -> list[Any]:
    """The fields of a `kernel.Scratch`."""
    shapes = [(p + 1, n), (3, 2 * n), (5, n), (5, r + p), (r + p, r + p)]
    return [*map(_aligned, shapes), np.zeros(r + 1, dtype=np.int64)]


def _aligned(shape: tuple[int, int]) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    memory = np.zeros(shape[0] * shape[1] + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: shape[0] * shape[1]].reshape(shape)


@cache
def load_kernel(link: str = "probit") -> Callable[..., None]:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code(link)))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)
    function: Any = signature(engine.get_function_address(ENTRY))
    function.engine = engine  # which owns the memory that the code is in
    return function


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, codemodel="jitdefault", jit=True)


def _cpu() -> tuple[str, str]:
    """This CPU and its features, or those that Numba's two variables name."""
    import llvmlite.binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def machine_code(link: str) -> bytes:
    """From the first cache folder that works. If none does, it is compiled for this process."""
    code = b""
    for path in _cache_files(link):
        with suppress(OSError, InputError):  # read-only, or full
            if cached := _read(path):
                return cached
            path.parent.mkdir(parents=True, exist_ok=True)
            with _turn(path.with_suffix(".lock")):
                if cached := _read(path):
                    return cached
                code = code or _compile(link)
                with atomic(path) as partial:
                    partial.write_bytes(hashlib.sha256(code).digest() + code)
            return code
    return code or _compile(link)


def _cache_files(link: str) -> Iterator[Path]:
    import llvmlite
    import platformdirs

    source = code_digest("_simulation.kernel_build")
    key = fingerprint([source, llvmlite.__version__, sys.platform, _cpu()])
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    for root in (Path(home), Path(".snakemake").absolute()):
        yield root / "latentr2" / f"kernel-{key}" / f"{link}.bin"


def _read(path: Path) -> bytes | None:
    """The code in a cache file, unless it is missing or cut off, say by a power failure."""
    with suppress(FileNotFoundError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Wait while another process compiles. That only saves work, as cache files appear whole.

    The lock ends with its process, and on a file system without locks nobody waits.
    """
    import fcntl

    with lock.open("a") as file:
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.02)
            except OSError:
                break
        yield


def _compile(link: str) -> bytes:
    print(f"Compiling the {link} kernel")
    settings = {
        "NUMBA_OPT": "0",
        "NUMBA_LOOP_VECTORIZE": "0",
        "NUMBA_DISABLE_JIT": "0",
        "NUMBA_BOUNDSCHECK": "0",
        "PYTHONHASHSEED": "0",  # so that two compilations give the same code
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    command = [sys.executable, "-P", "-m", "latentr2._simulation.kernel_build", link]
    return subprocess.check_output(command, env=os.environ | settings)
