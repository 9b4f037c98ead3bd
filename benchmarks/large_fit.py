"""One large ordered probit fit: latentr2 beside R's ordinal::clm and statsmodels' OrderedModel.

    python benchmarks/large_fit.py [--rows 1000000] [--statsmodels-seconds 300]

Each tool gets a process of its own, one thread and the same table in memory. The times are CPU
times of the fit with its standard errors, without start-up or reading. Peak memory is the whole
process's.
"""

import argparse
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

PREDICTORS, LEVELS = 10, 5
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def write_table(path: Path, rows: int) -> Path:
    """Write a simulated table as raw doubles, row by row, with the response first."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, PREDICTORS))
    latent = x @ np.linspace(-0.5, 0.5, PREDICTORS) + rng.normal(size=rows)
    y = np.searchsorted(np.quantile(latent, np.arange(1, LEVELS) / LEVELS), latent)
    np.column_stack([y, x]).tofile(path)
    return path


def fit_here(tool: str, path: Path, time_limit: int) -> None:
    """Fit in this process, and print the seconds, the log-likelihood and the peak memory."""
    names = ["y", *(f"x{j}" for j in range(PREDICTORS))]
    data = pd.DataFrame(np.fromfile(path).reshape(-1, len(names)), columns=names, copy=False)
    if tool == "latentr2":
        from latentr2 import fit

        def loglik(table: pd.DataFrame) -> float:
            return fit("y ~ .", table).loglik
    else:
        from statsmodels.miscmodels.ordinal_model import OrderedModel

        def loglik(table: pd.DataFrame) -> float:
            # Its default, Nelder–Mead, stops short of the maximum.
            model = OrderedModel(table["y"], table[names[1:]], distr="probit")
            return model.fit(method="bfgs", maxiter=1000, disp=False).llf

    def give_up(*_: object) -> None:
        raise TimeoutError

    loglik(data.head(500))  # loads what is imported lazily
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(time_limit)
    start = time.process_time()
    try:
        value = loglik(data)
    except TimeoutError:
        value = None
    seconds = time.process_time() - start
    print(json.dumps({"seconds": seconds, "loglik": value, "bytes": peak_bytes()}))


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def measure(command: list, repeats: int = 1) -> dict:
    """Run a command that prints its measurements as JSON, and return those of the quickest run."""
    environment = os.environ | ONE_THREAD
    runs = [subprocess.check_output(command, env=environment) for _ in range(repeats)]
    return min(map(json.loads, runs), key=lambda run: run["seconds"])


def in_python(tool: str, path: Path, time_limit: int = 0) -> list:
    return [sys.executable, __file__, "--work", tool, str(path), str(time_limit)]


def small_command_seconds(folder: Path) -> float:
    """Return the wall-clock time of `latentr2 fit` on 200 rows, which is mostly start-up."""
    values = np.fromfile(write_table(folder / "small", 200)).reshape(200, -1)
    pd.DataFrame(values).add_prefix("v").to_csv(folder / "small.csv", index=False)
    command = [sys.executable, "-m", "latentr2", "fit", folder / "small.csv", "v0 ~ ."]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | ONE_THREAD)
    return time.perf_counter() - start


def report(tool: str, run: dict, ours: dict) -> None:
    """Print one tool's time and memory, and fail if its log-likelihood differs from ours."""
    bound = "" if run["loglik"] else "over "
    line = f"{tool:13} {bound}{run['seconds']:.2f} s"
    if run["bytes"]:
        line += f", peak {run['bytes'] / 1e9:.2f} GB"
    if run is not ours:
        line += f", {bound}{run['seconds'] / ours['seconds']:.1f}× latentr2's time"
    if run["loglik"]:
        line += f", log-likelihood {run['loglik']:.4f}"
    print(line if run["loglik"] else f"{line} (stopped before it finished)", flush=True)
    if run["loglik"] and not np.isclose(run["loglik"], ours["loglik"], rtol=1e-8):
        sys.exit("The log-likelihoods differ, so the times cannot be compared.")


def main() -> None:
    """Time each tool on the same table, and latentr2 on a quarter and a half of it too."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument(
        "--repeats", type=int, default=3, help="of latentr2 and clm; the best counts"
    )
    parser.add_argument(
        "--statsmodels-seconds",
        type=int,
        default=0,
        help="stop statsmodels then, which makes its ratio a lower bound (default: never)",
    )
    parser.add_argument("--work", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        return fit_here(options.work[0], Path(options.work[1]), int(options.work[2]))

    with tempfile.TemporaryDirectory() as name:
        folder, rates = Path(name), []
        print(f"{options.rows:,} rows × {PREDICTORS} predictors × {LEVELS} levels")
        for rows in (options.rows // 4, options.rows // 2, options.rows):
            path = write_table(folder / "table", rows)
            ours = measure(in_python("latentr2", path), options.repeats)
            rates.append(f"{1e6 * ours['seconds'] / rows:.2f} µs at {rows:,}")
        report("latentr2", ours, ours)
        if shutil.which("Rscript"):
            clm = ["Rscript", Path(__file__).with_suffix(".R"), path, str(PREDICTORS + 1)]
            report("ordinal::clm", measure(clm, options.repeats), ours)
        else:
            print("ordinal::clm  not run: Rscript is not installed")
        peer = in_python("statsmodels", path, options.statsmodels_seconds)
        report("statsmodels", measure(peer), ours)
        print(f"latentr2's time for each row: {', '.join(rates)} rows")
        seconds = min(small_command_seconds(folder) for _ in range(options.repeats))
        print(f"`latentr2 fit` on 200 rows, start-up included: {seconds:.2f} s")


if __name__ == "__main__":
    main()
