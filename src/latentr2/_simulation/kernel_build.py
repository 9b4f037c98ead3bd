"""Turning the kernel into one object file that needs neither Numba nor Python to run.

`kernel_cache` runs this in a process of its own, with Numba's optimizer switched off. Numba would
optimize each function again for each of its callers; here LLVM optimizes the whole once.
"""

import gc
import sys
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

from latentr2._simulation.kernel import Scratch, fit_block
from latentr2._simulation.kernel_cache import ENTRY, target_machine
from latentr2._simulation.tails import LINKS
from latentr2._simulation.views import view

_INTS = types.CPointer(types.int64)
_SIGNATURE = types.void(_INTS, types.CPointer(types.CPointer(types.float64)), types.CPointer(_INTS))


def optimized(link: str) -> llvm.ModuleRef:
    """LLVM's form of a C function that takes what `kernel_cache.run_kernel` passes."""
    tails, scale = LINKS[link]

    @numba.cfunc(_SIGNATURE, error_model="numpy")
    def function(sizes: Any, floats: Any, ints: Any) -> None:
        size, columns, n, p = sizes[0], sizes[1], sizes[2], sizes[3]
        models, r, width = sizes[4], sizes[5], sizes[6]
        scratch = Scratch(
            x=view(floats[3], (p + 1, n)),
            bounds=view(floats[4], (3, 2 * n)),
            rows=view(floats[5], (5, n)),
            vectors=view(floats[6], (5, r + p)),
            matrix=view(floats[7], (r + p, r + p)),
            edges=view(ints[2], (r + 1,)),
        )
        x, latent = view(floats[0], (size, columns, n)), view(floats[1], (size, n))
        order, counts = view(ints[0], (size, n)), view(ints[1], (size, models, r))
        out = view(floats[2], (size, models, width))
        fit_block(x, latent, order, counts, out, scratch, tails, scale)

    module = llvm.parse_assembly(function.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == function.native_name:
            value.name = ENTRY
        elif not value.is_declaration:
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization, options.loop_unrolling = True, False  # unrolling gains nothing
    builder = llvm.create_pass_builder(target_machine(), options)
    builder.getModulePassManager().run(module, builder)
    return module


if __name__ == "__main__":
    gc.disable()  # the process is short, and collecting takes a fifth of it
    sys.stdout.buffer.write(target_machine().emit_object(optimized(sys.argv[1])))
    sys.stdout.flush()
    gc.freeze()
