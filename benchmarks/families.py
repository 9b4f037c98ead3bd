"""Each family and a nonparallel model: latentr2 beside R's VGAM::vglm.

    python benchmarks/families.py [--rows 100000] [--repeats 3]

The table is that of large_fit.py. The times are CPU times, on one thread, of the fit from a formula
with its standard errors; latentr2's include its measures. It fails if the log-likelihoods differ.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # before NumPy loads

import numpy as np
import pandas as pd
from large_fit import LEVELS, PREDICTORS, measure, write_table

import latentr2

MODELS = {
    "Cumulative probit": ({}, "cumulative('probitlink', parallel = TRUE)"),
    "The same, two terms nonparallel": (
        {"nonparallel": "x0 + x1"},
        "cumulative('probitlink', parallel = FALSE ~ 1 + x0 + x1)",
    ),
    "Adjacent-category": ({"family": "adjacent"}, "acat(parallel = TRUE)"),
    "Continuation-ratio logit": (
        {"family": "continuation", "link": "logit"},
        "sratio('logitlink', parallel = TRUE)",
    ),
    "Multinomial": ({"family": "multinomial"}, "multinomial()"),
}


def ours(data: pd.DataFrame, options: dict, repeats: int) -> tuple[float, float]:
    """Return the least CPU time of some fits, and the log-likelihood."""
    latentr2.fit("y ~ .", data.head(500), **options)  # loads what is imported lazily
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = latentr2.fit("y ~ .", data, **options)
        times.append(time.process_time() - start)
    return min(times), result.loglik


def main() -> None:
    """Print a table of both tools' times for each model."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3, help="of each fit; the best counts")
    options = parser.parse_args()
    names = ["y", *(f"x{j}" for j in range(PREDICTORS))]
    print(f"{options.rows:,} rows × {PREDICTORS} predictors × {LEVELS} levels\n")
    print("| Model | latentr2 | `vglm` | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = write_table(Path(folder) / "table", options.rows)
        data = pd.DataFrame(np.fromfile(path).reshape(-1, len(names)), columns=names)
        script = ["Rscript", Path(__file__).with_suffix(".R"), path, str(len(names))]
        for title, (arguments, family) in MODELS.items():
            seconds, loglik = ours(data, arguments, options.repeats)
            peer = measure([*script, family], options.repeats)
            if not np.isclose(peer["loglik"], loglik, rtol=1e-8):
                sys.exit(f"{title}: vglm's log-likelihood is {peer['loglik']}, and ours {loglik}.")
            ratio = peer["seconds"] / seconds
            print(
                f"| {title} | {seconds:.2f} s | {peer['seconds']:.1f} s | {ratio:.0f}× |",
                flush=True,
            )


if __name__ == "__main__":
    main()
