"""A random intercept: its speed beside R's ordinal::clmm, its growth, and its intervals' coverage.

    python benchmarks/random_intercept.py speed
    python benchmarks/random_intercept.py growth [--rows 1000000]
    python benchmarks/random_intercept.py coverage [--replications 200] [--resamples 40]

The data follow a cumulative logit model with five categories and three standard normal predictors,
the last of which is constant within a group. The random intercept has an SD of 1. Times are CPU
times on one thread. latentr2's include the model without predictors and the measures.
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
from large_fit import measure, peak_bytes

import latentr2
from latentr2._inference.bootstrap import interval, resampled_problems
from latentr2._measures.inputs import weighted_variance
from latentr2._models.fitter import fit_model

FORMULA = "y ~ a + b + c + (1 | judge)"
SLOPES, SD = np.array([1.0, -0.5, 0.5]), 1.0
MEASURES = ("mckelvey_zavoina", "mckelvey_zavoina_conditional")


def draw(groups: int, size: int, seed: int = 1) -> pd.DataFrame:
    rng, judge = np.random.default_rng([groups, seed]), np.repeat(np.arange(groups), size)
    x = np.column_stack([rng.normal(size=(judge.size, 2)), rng.normal(size=groups)[judge]])
    latent = x @ SLOPES + SD * rng.normal(size=groups)[judge] + rng.logistic(size=judge.size)
    y = np.digitize(latent, [-2, -0.6, 0.6, 2])
    return pd.DataFrame(x, columns=["a", "b", "c"]).assign(y=y, judge=judge)


def timed(data: pd.DataFrame) -> tuple[float, float]:
    """The CPU time of a fit, and its log-likelihood."""
    latentr2.fit(FORMULA, data.head(500), link="logit")  # loads what is imported lazily
    start = time.process_time()
    loglik = latentr2.fit(FORMULA, data, link="logit").loglik
    return time.process_time() - start, loglik


def speed(options: argparse.Namespace) -> None:
    data = draw(200, 25)
    seconds, loglik = min(timed(data) for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "table.csv", index=False)
        peer = measure(["Rscript", Path(__file__).with_suffix(".R"), path])
    if abs(peer["loglik"] - loglik) > 1e-3:
        sys.exit(f"clmm's log-likelihood is {peer['loglik']}, and ours {loglik}.")
    print(
        f"5,000 rows in 200 groups: latentr2 {seconds:.2f} s, clmm(nAGQ = 10) "
        f"{peer['seconds']:.1f} s, ratio {peer['seconds'] / seconds:.0f}×"
    )


def growth(options: argparse.Namespace) -> None:
    for rows in (options.rows // 100, options.rows // 10, options.rows):
        seconds = timed(draw(rows // 25, 25))[0]
        peak = f"the process's peak memory {peak_bytes() / 1e6:.0f} MB"
        print(f"{rows:,} rows in groups of 25: {seconds:.1f} s, {peak}", flush=True)


def latent_r2(variance: float, sd: float) -> np.ndarray:
    return np.array([variance, variance + sd**2]) / (variance + sd**2 + np.pi**2 / 3)


def covered(groups: int, seed: int, options: argparse.Namespace) -> list[bool]:
    """Whether the intervals hold the two R² and the slopes of `a` and `c`. The resamples and the
    intervals are the product's. Only the refits of the model without predictors are spared, and the
    first data set checks that this changes nothing."""
    data = draw(groups, options.size, seed)
    bootstrap = options.resamples if seed == 0 else 0
    result = latentr2.fit(FORMULA, data, link="logit", bootstrap=bootstrap, seed=seed)
    replicates = []
    for each in resampled_problems(result._model.problem, options.resamples, seed):
        if (
            fit := fit_model(each.model, each.x, each.y, each.weights, None, each.groups)
        ).converged:
            variance = weighted_variance(each.x @ fit.coefficients, each.weights)
            replicates.append(latent_r2(variance, fit.random_sd))
    limits = [
        interval(result.r2[name], values, SLOPES.size, groups)
        for name, values in zip(MEASURES, np.transpose(replicates), strict=True)
    ]
    if bootstrap:
        theirs = [list(result.intervals[name].values()) for name in MEASURES]
        np.testing.assert_allclose(limits, theirs, atol=1e-6)
    limits += [(result.coefficients[c]["lower"], result.coefficients[c]["upper"]) for c in "ac"]
    truths = [*latent_r2(SLOPES @ SLOPES, SD), *SLOPES[[0, 2]]]
    return [low <= truth <= high for (low, high), truth in zip(limits, truths, strict=True)]


def coverage(options: argparse.Namespace) -> None:
    error = 100 * np.sqrt(0.95 * 0.05 / options.replications)
    print(f"Coverage in %, with a Monte Carlo SE of {error:.1f}\n")
    print("| Groups | Marginal R² | Conditional R² | Slope within | Slope between |")
    print("|--:|--:|--:|--:|--:|")
    for groups in options.groups:
        found = [covered(groups, seed, options) for seed in range(options.replications)]
        shares = " | ".join(f"{100 * share:.1f}" for share in np.mean(found, axis=0))
        print(f"| {groups} | {shares} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (speed, growth, coverage)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the most, for growth")
    parser.add_argument("--groups", type=int, nargs="+", default=[20, 50], help="for coverage")
    parser.add_argument("--size", type=int, default=8, help="rows in a group, for coverage")
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--resamples", type=int, default=40)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
