"""The paper's grid through five fitters in one run, on one core. Needs R with ordinal and MASS.

It is fitted with the probit and with the logit link. To time the kernel without AVX-512 on a CPU
that has it, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES="".

Every fitter gets the same sample of replications from each cell, and their log-likelihoods must
agree. The kernel is too fast to time on so few, so its time is that of the whole grid, without the
compiling. The peers are given their data, so each is held against the kernel twice: with the time
for drawing the data ("× kernel"), and without it ("× its fits").
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from statsmodels.miscmodels.ordinal_model import OrderedModel

from latentr2._models.fitter import fit_cumulative
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.pipeline.publish import processor
from latentr2._reproduction.simulation.draw import categories, category_counts, draw
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS, block_size, fit_replications

DataSet = tuple[np.ndarray, np.ndarray]
Timing = tuple[float, np.ndarray]  # CPU seconds a fit, and the log-likelihoods

SETTINGS = resolve({})
CELLS, SEED = suite_cells(SETTINGS, "simulation"), SETTINGS["seed"]
# polr and statsmodels stop early at their default tolerances, which is how people run them.
# The others must agree to 1e-8.
AGREEMENT = {"R polr": 1e-2, "statsmodels": 1e-2}


def data_sets(replications: range) -> list[DataSet]:
    """Return the predictors and the response of every fit, in the kernel's order."""
    sets = []
    for cell in CELLS:
        draws = draw(cell, SEED, replications)
        for i in range(len(replications)):
            for noise, values in cell.models.items():
                x = draws.x[i, : len(cell.covariates) + noise].T
                counts = (category_counts(cell, r, draws)[i] for r in values)
                sets += [(x, categories(each, draws.order[i])) for each in counts]
    return sets


def kernel_logliks(link: str, replications: range) -> np.ndarray:
    fits = (fit_replications(replace(cell, link=link), SEED, replications) for cell in CELLS)
    return np.concatenate([each.values[..., 0].ravel() for each in fits])


def timed(work: Callable[[], object]) -> Timing:
    start = time.process_time()
    logliks = np.asarray(work())
    return (time.process_time() - start) / logliks.size, logliks


def statsmodels_loglik(x: np.ndarray, y: np.ndarray, link: str) -> float:
    with warnings.catch_warnings(action="ignore"):
        return OrderedModel(y, x, distr=link).fit(method="bfgs", disp=False).llf


def in_r(sets: list[DataSet], link: str) -> list[Timing]:
    """Time `clm` and `polr` on these data sets."""
    with tempfile.TemporaryDirectory() as folder:
        for i, (x, y) in enumerate(sets):
            np.savetxt(Path(folder, f"{i:06}"), np.column_stack([y, x]))
        script = Path(__file__).with_suffix(".R")
        printed = subprocess.check_output(["Rscript", script, folder, link], text=True)
    lines = (np.array(line.split(), dtype=float) for line in printed.splitlines())
    return [(line[0] / len(sets), line[1:]) for line in lines]


def time_kernel(link: str, sample: range) -> Timing:
    logliks = kernel_logliks(link, sample)
    grid = range(1, SETTINGS["replications"] + 1)
    return timed(lambda: kernel_logliks(link, grid))[0], logliks


def time_draws() -> float:
    """Return the CPU seconds that drawing the whole grid takes, in blocks as the workflow does."""
    start = time.process_time()
    for cell in CELLS:
        size = block_size(cell)
        numbers = range(1, SETTINGS["replications"] + 1)
        for first in range(0, len(numbers), size):
            draw(cell, SEED, numbers[first : first + size])
    return time.process_time() - start


def compare(link: str, sample: range, no_statsmodels: bool) -> bool:
    """Print one link's table, and return whether the log-likelihoods agree."""
    sets = data_sets(sample)
    timings = {"kernel": time_kernel(link, sample)}
    drawing = time_draws()
    timings["general fitter"] = timed(lambda: [fit_cumulative(*s, link).loglik for s in sets])
    timings["R clm"], timings["R polr"] = in_r(sets, link)
    if not no_statsmodels:
        timings["statsmodels"] = timed(lambda: [statsmodels_loglik(*each, link) for each in sets])

    fits = len(sets) // len(sample) * SETTINGS["replications"]
    print(f"\n{link}: {len(sets):,} shared fits, scaled to {fits:,}")
    print(f"The kernel's time includes {drawing:.1f} s for drawing the data.")
    print(
        f"{'':16}{'core-seconds':>13}{'× kernel':>12}{'× its fits':>12}{'largest |Δ loglik|':>20}"
    )
    agree = True
    for name, (seconds, logliks) in timings.items():
        gap = np.abs(logliks - timings["kernel"][1]).max()
        agree &= gap < AGREEMENT.get(name, 1e-8)
        total, ours = seconds * fits, timings["kernel"][0] * fits
        ratios = f"{total / ours:12,.1f}{total / (ours - drawing):12,.1f}"
        print(f"{name:16}{total:13,.1f}{ratios}{gap:20.1e}", flush=True)
    return agree


def main() -> int:
    """Print a table for each link. The exit status is 1 if the log-likelihoods disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=10, help="replications a cell for the peers")
    parser.add_argument("--no-statsmodels", action="store_true", help="leave out the slowest peer")
    options = parser.parse_args()
    print(processor())
    sample = range(1, options.sample + 1)
    agreements = [compare(link, sample, options.no_statsmodels) for link in KERNEL_LINKS]
    print("The log-likelihoods agree." if all(agreements) else "The log-likelihoods DISAGREE.")
    return int(not all(agreements))


if __name__ == "__main__":
    sys.exit(main())
