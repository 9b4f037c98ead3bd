"""How often the 95% intervals of `latentr2 fit --bootstrap` hold the population limit.

    python benchmarks/intervals.py [--n 500] [--noise 0] [--replications 1000] [--resamples 200]
    python benchmarks/intervals.py --clusters 20 [--correlation 0.3] [--ignore-clusters]

The data follow the paper's two settings, and the limits come from quadrature. The resamples and
the intervals are the product's. Only the millions of refits go through the simulation's compiled
kernel, and the first data set of every cell checks that `latentr2.fit` gives the same intervals.

With --clusters, each covariate and the error share a part of their variance within equal clusters.
Their marginal distributions stay the same, and so do the limits.
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtr

import latentr2
from latentr2._inference.bootstrap import LEVEL, intervals, resamples
from latentr2._inference.estimates import estimates
from latentr2._inference.problem import Problem, solve
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import PENALTIES, MeasureInputs, modified_mcfadden
from latentr2._measures.population import population_measures, predictor_rule
from latentr2._models.counts import null_loglik
from latentr2._models.fitter import fit_cumulative
from latentr2._reproduction.simulation.kernel import run_kernel
from latentr2._reproduction.simulation.store import FITTED

# Section 4 of the paper: the slopes of the normal covariates, and those of the uniform ones.
DESIGNS = {"single": ([], [1, 2]), "mixed": ([-1 / 3, -2 / 3, -1], [1, 2])}
FIELDS = [name for name in FITTED if name in MeasureInputs.__dataclass_fields__]


def draw(design: str, sigma: float, options: argparse.Namespace, seed: int) -> tuple:
    """The covariates, the latent response and the clusters, with the rows sorted by the second."""
    (normal, uniform), n, noise = DESIGNS[design], options.n, options.noise
    rng = np.random.default_rng([seed, len(normal), round(1000 * sigma)])
    clusters = np.arange(n) % (options.clusters or n)
    if options.clusters:
        z = rng.normal(size=(n + options.clusters, len(normal) + len(uniform) + noise + 1))
        z = (
            np.sqrt(1 - options.correlation) * z[:n]
            + np.sqrt(options.correlation) * z[n:][clusters]
        )
        x, error = np.hstack([z[:, : len(normal)], ndtr(z[:, len(normal) : -1])]), sigma * z[:, -1]
    else:
        x = np.hstack([rng.normal(size=(n, len(normal))), rng.random((n, len(uniform) + noise))])
        error = rng.normal(0, sigma, n)
    latent = x @ [*normal, *uniform, *[0] * noise] + error
    order = np.argsort(latent)
    used = options.clusters and not options.ignore_clusters
    return x[order], latent[order], pd.factorize(clusters[order])[0] if used else None


def limits(design: str, sigma: float, r: int) -> dict[str, float]:
    normal, uniform = DESIGNS[design]
    rule = predictor_rule(np.linalg.norm(normal) / sigma, [slope / sigma for slope in uniform])
    return population_measures(rule, np.full(r, 1 / r))


def refit(x: np.ndarray, latent: np.ndarray, ys: list, weights: np.ndarray) -> list[MeasureInputs]:
    """For each response, what the data (position 0) and its converged resamples yield."""
    (size, n), p = weights.shape, x.shape[1]
    rows = np.repeat(np.tile(np.arange(n), size), weights.ravel().astype(int)).reshape(size, n)
    counts = np.stack([weights @ np.eye(np.max(ys) + 1)[y] for y in ys], axis=1).astype(np.int64)
    out = np.full((size, len(ys), len(FITTED)), np.nan)
    columns = np.ascontiguousarray(x[rows].transpose(0, 2, 1))
    run_kernel(columns, p, latent[rows], np.tile(np.arange(n), (size, 1)), counts, out)
    for i, m in np.argwhere(np.isnan(out[:, :, 0])):  # the kernel leaves hard cases to the fitter
        if (fit := fit_cumulative(x, ys[m], "probit", weights[i])).converged:
            found = vars(measure_inputs(fit, x, ys[m], weights[i]))
            out[i, m] = [found.get(name, np.nan) for name in FITTED]
    yields = []
    for m, y in enumerate(ys):
        r, good = y.max() + 1, ~np.isnan(out[:, m, 0])
        assert good[0], "a simulated data set has no fit"
        values = {name: out[good, m, FITTED.index(name)] for name in FIELDS}
        values["counts"] = counts[good, m, :r]
        null, share = null_loglik(counts[good, m]), counts[good, m, 1] / n
        yields.append(
            MeasureInputs(n, r, 0, loglik_null=null, error_variance=1, event_share=share, **values)
        )
    return yields


def select(yields: MeasureInputs, which: int | slice) -> MeasureInputs:
    return replace(yields, **{name: v[which] for name, v in vars(yields).items() if np.ndim(v)})


def check_against_product(data: pd.DataFrame, count: int, seed: int, found: dict) -> None:
    cluster = "cluster" if "cluster" in data else None
    result = latentr2.fit("y ~ .", data, bootstrap=count, seed=seed, cluster=cluster)
    for name, ends in found.items():  # all but Zhang's measure, whose inputs the kernel lacks
        np.testing.assert_allclose(list(result.intervals[name].values()), ends, atol=1e-5)


def slope_covered(x: np.ndarray, y: np.ndarray, clusters: np.ndarray | None, truth: float) -> bool:
    """Whether the interval for the first coefficient holds its true value."""
    names, levels = [f"x{j}" for j in range(x.shape[1])], list(range(y.max() + 1))
    problem = Problem(
        None,
        "y",
        levels,
        "probit",
        y,
        x,
        names,
        np.zeros(len(names)),
        np.ones(y.size),
        clusters=clusters,
    )
    first = estimates(solve(problem))[1]["x0"]
    return first["lower"] <= truth <= first["upper"]


def cell(design: str, sigma: float, options: argparse.Namespace) -> list[dict]:
    n, records = options.n, []
    ys = [np.arange(n) * r // n for r in options.r]  # equal shares of the sorted rows
    truths = [limits(design, sigma, r) for r in options.r]
    for replication in range(options.replications):
        seed = options.seed * 10**6 + 2 * replication
        x, latent, clusters = draw(design, sigma, options, seed)
        drawn = resamples(np.ones(n), options.resamples, seed + 1, clusters)
        weights, count = np.array([np.ones(n), *drawn]), 0 if clusters is None else options.clusters
        for y, truth, yields in zip(ys, truths, refit(x, latent, ys, weights), strict=True):
            resampled = select(yields, slice(1, None))
            observed = select(yields, 0)
            chi_square = None if count else float(observed.chi_square)
            found = intervals(observed, resampled, x.shape[1], count, chi_square)
            if replication == 0:
                data = pd.DataFrame(x).add_prefix("x").assign(y=y, cluster=clusters).dropna(axis=1)
                check_against_product(data, options.resamples, seed + 1, found)
            gamma = resampled.loglik / resampled.loglik_null
            lambda2 = modified_mcfadden(gamma, PENALTIES["lambda2"](yields.r))
            low, high = np.quantile(lambda2, [0.025, 0.975])
            shared = {"design": design, "sigma": sigma, "r": yields.r}
            shared["percentile"] = low <= truth["lambda2"] <= high
            shared["failed"] = options.resamples - resampled.loglik.size
            if options.clusters:
                slope = [*DESIGNS[design][0], *DESIGNS[design][1]][0] / sigma
                shared["slope"] = slope_covered(x, y, clusters, slope)
            records.append(shared | {m: a <= truth[m] <= b for m, (a, b) in found.items()})
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=500)
    parser.add_argument("--r", type=int, nargs="+", default=[2, 3, 5, 10])
    parser.add_argument("--sigma", type=float, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--noise", type=int, default=0, help="predictors without an effect")
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--resamples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--clusters", type=int, default=0, help="their number, which divides n")
    parser.add_argument("--correlation", type=float, default=0.3, help="within a cluster")
    parser.add_argument("--ignore-clusters", action="store_true", help="analyse as if independent")
    options = parser.parse_args()
    if options.clusters and options.n % options.clusters:
        parser.error("the number of clusters must divide n")

    records = pd.DataFrame(
        [row for key in product(DESIGNS, options.sigma) for row in cell(*key, options)]
    ).set_index(["design", "sigma", "r"])
    failed = records.pop("failed")
    coverage = 100 * records.astype(float).groupby(level=[0, 1, 2], sort=False).mean()
    others = {"lambda2_by_percentiles": coverage.pop("percentile")}
    if options.clusters:
        others["slope"] = coverage.pop("slope")
    by_cell = coverage[["calibrated", "lambda2", "mckelvey_zavoina"]].assign(
        lowest=coverage.min(axis=1), highest=coverage.max(axis=1), **others
    )
    error = 100 * np.sqrt(LEVEL * (1 - LEVEL) / options.replications)
    print(f"Coverage in %, with a Monte Carlo SE of {error:.1f} in each cell: {vars(options)}")
    print(by_cell.round(1).to_string(), end="\n\n")
    print(coverage.agg(["min", "mean", "max"]).T.round(1).to_string(), end="\n\n")
    print(f"Resamples without a fit: {failed.sum():,} of {failed.size * options.resamples:,}")
    outside = coverage.stack().loc[lambda value: (value < 92) | (value > 98)]
    print(f"Outside 92–98%: {outside.size} of {coverage.count().sum()}")
    if outside.size:
        print(outside.round(1).to_string())


if __name__ == "__main__":
    main()
