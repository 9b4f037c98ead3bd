"""Where the kernel's time goes: evaluations a fit, the cost of Φ alone, and the machine code."""

import os
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numba
import numpy as np
from scipy.special import ndtr

from latentr2._config.settings import resolve, suite_cells
from latentr2._simulation import chunk, kernel, kernel_build, kernel_cache
from latentr2._simulation.chunk import fit_replications
from latentr2._simulation.tails import normal_tails

CELLS = suite_cells(resolve({}), "simulation")
REPLICATIONS, SAMPLE = 1000, 20


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def run_grid(replications: int) -> None:
    for cell in CELLS:
        fit_replications(cell, 1, range(1, replications + 1))


def time_inside_kernel() -> tuple[float, float]:
    compiled, spent = kernel_cache.load_kernel("probit"), []
    timed = lambda *arguments: spent.append(seconds(lambda: compiled(*arguments)))  # noqa: E731
    with mock.patch.object(kernel_cache, "load_kernel", lambda _: timed):
        return seconds(lambda: run_grid(REPLICATIONS)), sum(spent)


def callable_from_python(function: numba.core.registry.CPUDispatcher) -> Callable[..., object]:
    return numba.njit(lambda *arguments: function(*arguments))


def count_work(from_previous_r: bool) -> tuple[float, float]:
    """Run the kernel's outer loops uncompiled. Returns evaluations and values of Φ, each a fit."""
    inner = ("_gather_centred", "_fit_linear", "_start", "_evaluate", "_gradient", "_information")
    steps = {
        name: callable_from_python(getattr(kernel, name))
        for name in (*inner, "_describe", "dot", "factorize", "solve")
    }
    tally: Counter[str] = Counter()

    def evaluate(k: int, s: kernel.Scratch, tails: object) -> object:
        tally.update(evaluations=1, values=int(s.x.shape[1] + s.edges[k] - s.edges[1]))
        return steps["_evaluate"](k, s, tails)

    def start(k: int, residual_sd: float, total_sd: float, s: kernel.Scratch) -> None:
        tally.update(fits=1)
        p, theta = len(s.x) - 1, s.vectors[0]
        previous = theta[k - 1 : k - 1 + p].copy()
        steps["_start"](k, residual_sd, total_sd, s)
        if from_previous_r and k > 1:  # its slopes, and the cut points on their scale
            theta[:k] *= np.linalg.norm(previous) / np.linalg.norm(theta[k : k + p])
            theta[k : k + p] = previous

    def run_kernel(x: np.ndarray, p: int, *arguments: Any) -> None:
        latent, order, counts, out, _ = arguments
        scratch = kernel.Scratch(*kernel_cache.scratch(x.shape[2], p, counts.shape[2]))
        kernel.fit_block.py_func(x, latent, order, counts, out, scratch, normal_tails, 1.0)

    patches = steps | {"_evaluate": evaluate, "_start": start, "_climb": kernel._climb.py_func}
    with (
        mock.patch.multiple(kernel, **patches),
        mock.patch.object(chunk, "run_kernel", run_kernel),
    ):
        run_grid(SAMPLE)
    return tally["evaluations"] / tally["fits"], tally["values"] / tally["fits"]


@numba.njit
def repeat_tails(z: np.ndarray, tail: np.ndarray, density: np.ndarray, times: int) -> None:
    for _ in range(times):
        normal_tails(z, tail, density)


def main() -> None:
    run_grid(1)
    whole, inside = time_inside_kernel()
    fits = REPLICATIONS * sum(len(cell.r) + len(cell.noise_r) for cell in CELLS)
    z, tail, density = np.random.default_rng(1).normal(size=(3, 1024))
    repeat_tails(z, tail, density, 1)
    ours = seconds(lambda: repeat_tails(z, tail, density, 200_000)) / (200_000 * z.size)
    scipy = seconds(lambda: [ndtr(z) for _ in range(20_000)]) / (20_000 * z.size)
    evaluations, values = count_work(from_previous_r=False)
    floor = fits * values * ours
    print(
        f"Whole grid {whole:.2f} s: kernel {inside:.2f} s, drawing and rest {whole - inside:.2f} s"
    )
    print(f"Evaluations a fit: {evaluations:.2f} ({count_work(True)[0]:.2f} starting from r − 1)")
    print(f"Φ and φ together: {1e9 * ours:.2f} ns a value (SciPy's Φ alone: {1e9 * scipy:.1f} ns)")
    print(f"Φ alone for the grid: {floor:.2f} s; the kernel takes {inside / floor:.1f} times that")
    widths = re.findall(r"fmul .*?<(\d+) x double>", str(kernel_build.optimized("probit")))
    print(
        f"The machine code multiplies vectors of up to {max(map(int, widths), default=1)} doubles"
    )


if __name__ == "__main__":
    main()
