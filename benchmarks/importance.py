"""The time of `importance=True`, beside the same subsets of terms fitted with R's ordinal::clm.

    python benchmarks/importance.py [--rows 1500] [--terms 9]

The response has five categories. One term is a factor of three levels, and all are correlated. Both
times are CPU seconds on one thread. R's counts only the calls of `clm`, and ours the whole `fit`.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import latentr2


def draw(rows: int, terms: int) -> pd.DataFrame:
    """Draw from a cumulative logit model with a latent R² near 0.35."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, terms)) + 0.5 * rng.normal(size=(rows, 1))
    latent = x @ np.linspace(0.6, 0, terms) + rng.logistic(size=rows)
    data = pd.DataFrame(x).add_prefix("x")
    data["x0"] = pd.qcut(data["x0"], 3, ["a", "b", "c"]).astype(str)
    return data.assign(y=pd.qcut(latent, [0, 0.1, 0.35, 0.55, 0.9, 1], labels=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1500)
    parser.add_argument("--terms", type=int, default=9)
    options = parser.parse_args()
    data = draw(options.rows, options.terms)

    latentr2.fit("y ~ x0", data)  # loads the modules, as R's time leaves out library()
    start = time.process_time()
    result = latentr2.fit("y ~ .", data, link="logit", importance=True)
    seconds = time.process_time() - start
    shares = [share["mckelvey_zavoina"] for share in result.importance.values()]

    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(file := Path(folder) / "data.csv", index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), file]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    r_seconds, *r_shares = map(float, printed.split())

    print(f"{2**options.terms:,} models on {options.rows:,} rows")
    print(f"latentr2: {seconds:.2f} s; clm: {r_seconds:.2f} s; ratio: {r_seconds / seconds:.1f}")
    print(f"Largest difference in a share: {np.abs(np.subtract(shares, r_shares)).max():.1e}")


if __name__ == "__main__":
    main()
