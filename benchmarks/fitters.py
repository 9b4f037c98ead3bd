"""The paper's grid through five fitters in one run, on one core. Needs R with ordinal and MASS.

Every fitter gets the same sample of replications from each cell, and their log-likelihoods must
agree. The kernel is too fast to time on so few, so its time is that of the whole grid, with the
drawing included and the compiling not.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from statsmodels.miscmodels.ordinal_model import OrderedModel

from latentr2._config.settings import resolve, suite_cells
from latentr2._models.cumulative import fit_cumulative
from latentr2._pipeline.provenance import processor
from latentr2._simulation.chunk import fit_replications
from latentr2._simulation.draw import categories, category_counts, draw

DataSet = tuple[np.ndarray, np.ndarray]
Timing = tuple[float, np.ndarray]  # CPU seconds a fit, and the log-likelihoods

SETTINGS = resolve({})
CELLS, SEED = suite_cells(SETTINGS, "simulation"), SETTINGS["seed"]
# polr and statsmodels stop early at their default tolerances, which is how people run them.
AGREEMENT = {"general fitter": 1e-8, "R clm": 1e-8, "R polr": 1e-2, "statsmodels": 1e-2}


def data_sets(replications: range) -> list[DataSet]:
    sets = []
    for cell in CELLS:
        draws = draw(cell, SEED, replications)
        for i in range(len(replications)):
            for noise, values in cell.models.items():
                x = draws.x[i, : len(cell.covariates) + noise].T
                counts = (category_counts(cell, r, draws)[i] for r in values)
                sets += [(x, categories(each, draws.order[i])) for each in counts]
    return sets


def kernel_logliks(replications: range) -> np.ndarray:
    fits = (fit_replications(cell, SEED, replications) for cell in CELLS)
    return np.concatenate([each.values[..., 0].ravel() for each in fits])


def timed(work: Callable[[], object]) -> Timing:
    start = time.process_time()
    logliks = np.asarray(work())
    return (time.process_time() - start) / logliks.size, logliks


def statsmodels_loglik(x: np.ndarray, y: np.ndarray) -> float:
    with warnings.catch_warnings(action="ignore"):
        return OrderedModel(y, x, distr="probit").fit(method="bfgs", disp=False).llf


def in_r(sets: list[DataSet]) -> list[Timing]:
    with tempfile.TemporaryDirectory() as folder:
        for i, (x, y) in enumerate(sets):
            np.savetxt(Path(folder, f"{i:06}"), np.column_stack([y, x]))
        script = Path(__file__).with_suffix(".R")
        printed = subprocess.check_output(["Rscript", script, folder], text=True)
    lines = (np.array(line.split(), dtype=float) for line in printed.splitlines())
    return [(line[0] / len(sets), line[1:]) for line in lines]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=10, help="replications a cell for the peers")
    sample = range(1, parser.parse_args().sample + 1)
    sets, reference = data_sets(sample), kernel_logliks(sample)
    kernel, grid = timed(lambda: kernel_logliks(range(1, SETTINGS["replications"] + 1)))
    peers = {"general fitter": timed(lambda: [fit_cumulative(x, y).loglik for x, y in sets])}
    peers["R clm"], peers["R polr"] = in_r(sets)
    peers["statsmodels"] = timed(lambda: [statsmodels_loglik(x, y) for x, y in sets])

    print(f"{processor()}; {len(sets):,} shared fits, scaled to {grid.size:,}")
    print(f"{'':16}{'core-seconds':>13}{'× kernel':>10}{'largest |Δ loglik|':>20}")
    print(f"{'kernel':16}{kernel * grid.size:13,.1f}{1:10}")
    agree = True
    for name, (seconds, logliks) in peers.items():
        gap = np.abs(logliks - reference).max()
        agree &= gap < AGREEMENT[name]
        print(f"{name:16}{seconds * grid.size:13,.0f}{seconds / kernel:10,.0f}{gap:20.1e}")
    print("The log-likelihoods agree." if agree else "The log-likelihoods DISAGREE.")
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
