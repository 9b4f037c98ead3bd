"""A random intercept: its speed, whether it finds the highest peak, and its intervals' coverage.

    python benchmarks/random_intercept.py speed
    python benchmarks/random_intercept.py growth [--rows 1000000]
    python benchmarks/random_intercept.py peaks [--designs 400] [--against-r 40]
    python benchmarks/random_intercept.py coverage [--replications 400] [--bootstrap 0]

Times are CPU times on one thread. latentr2's are those of a whole `fit`, with the model without
predictors, the measures and the profile intervals.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

# One thread, which must be set before NumPy loads; and no progress bars.
os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}

import numpy as np
import pandas as pd
from large_fit import measure, peak_bytes

import latentr2
from latentr2._models.families import CUMULATIVE
from latentr2._models.fitter import fit_model
from latentr2._models.links import LINKS, stated_link
from latentr2._models.model import Model
from latentr2._models.newton import maximize
from latentr2._models.quadrature import MarginalLikelihood

R_SCRIPT = Path(__file__).with_suffix(".R")


# Speed and growth.


def ratings(groups: int, size: int = 25) -> pd.DataFrame:
    """Draw from a logit model with five categories, an SD of 1 and three normal predictors, the
    last of which is constant within a group."""
    rng, judge = np.random.default_rng([groups, 1]), np.repeat(np.arange(groups), size)
    x = np.column_stack([rng.normal(size=(judge.size, 2)), rng.normal(size=groups)[judge]])
    latent = x @ [1.0, -0.5, 0.5] + rng.normal(size=groups)[judge] + rng.logistic(size=judge.size)
    y = np.digitize(latent, [-2, -0.6, 0.6, 2])
    return pd.DataFrame(x, columns=["a", "b", "c"]).assign(y=y, judge=judge)


def timed(data: pd.DataFrame) -> tuple[float, float]:
    """Return the CPU time of a fit, and its log-likelihood."""
    formula = "y ~ a + b + c + (1 | judge)"
    latentr2.fit(formula, data.head(500), link="logit")  # loads what is imported lazily
    start = time.process_time()
    loglik = latentr2.fit(formula, data, link="logit").loglik
    return time.process_time() - start, loglik


def speed(options: argparse.Namespace) -> None:
    """Time a fit beside `ordinal::clmm`, and fail if their log-likelihoods differ."""
    data = ratings(200)
    seconds, loglik = min(timed(data) for _ in range(5))
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder) / "table.csv", index=False)
        peer = measure(["Rscript", R_SCRIPT, "speed", path])
    if abs(peer["loglik"] - loglik) > 1e-3:
        sys.exit(f"clmm's log-likelihood is {peer['loglik']}, and ours {loglik}.")
    print(
        f"5,000 rows in 200 groups: latentr2 {seconds:.3f} s, clmm(nAGQ = 10) "
        f"{peer['seconds']:.1f} s, ratio {peer['seconds'] / seconds:.0f}×"
    )


def growth(options: argparse.Namespace) -> None:
    for rows in (options.rows // 100, options.rows // 10, options.rows):
        seconds = timed(ratings(rows // 25))[0]
        peak = f"the process's peak memory {peak_bytes() / 1e6:.0f} MB"
        print(f"{rows:,} rows in groups of 25: {seconds:.1f} s, {peak}", flush=True)


# The highest peak.


def awkward_design(seed: int) -> tuple[Model, pd.DataFrame]:
    """Draw a model and a table of counts whose profile is likely to have several peaks.

    Half have a few large groups that are alike beside many tiny ones that differ. A quarter have
    very unequal groups, and a quarter a slope within groups that is absent between them.
    """
    rng = np.random.default_rng([2, seed])
    link = LINKS[rng.choice(list(LINKS), p=[0.3, 0.4, 0.1, 0.1, 0.1])]
    if seed % 4 < 2:
        counts = rng.integers(1, 5), rng.integers(8, 60)
        sizes = np.append(rng.integers(100, 3000, counts[0]), rng.integers(1, 7, counts[1]))
        sd = np.repeat([rng.choice([0, 0.05, 0.2]), rng.uniform(0.3, 2.5)], counts)
    elif seed % 4 == 2:
        sizes = np.ceil(rng.lognormal(1.5, 1.5, rng.integers(4, 40))).astype(int)
        sd = rng.choice([0, 0.3, 1, 3])
    else:
        sizes, sd = np.full(rng.integers(4, 25), rng.integers(4, 40)), rng.choice([0, 0.2, 0.5])
    group = np.repeat(np.arange(sizes.size), sizes)
    x = rng.integers(0, 2, (group.size, 1 if seed % 4 == 3 else rng.integers(0, 3))).astype(float)
    signal = x @ rng.normal(size=x.shape[1]) / 2
    if seed % 4 == 3:
        signal = x[:, 0] * rng.uniform(0.5, 2.5)
        x[:, 0] += rng.uniform(1, 4) * rng.normal(size=sizes.size)[group]
    signal += (sd * rng.normal(size=sizes.size))[group]
    latent = link.spread * signal + link.quantile(rng.uniform(size=group.size))
    shares = np.sort(rng.uniform(0.1, 0.9, rng.choice([1, 1, 2, 4])))
    rows = pd.DataFrame(x).add_prefix("x").assign(group=group)
    rows["y"] = np.digitize(latent, np.quantile(latent, shares))
    return Model(CUMULATIVE, link), rows.value_counts(sort=False).reset_index()


def arrays(table: pd.DataFrame) -> tuple:
    """Return a table of counts as the arguments of `fit_model`."""
    x = table.filter(like="x").to_numpy(float)
    return x, table["y"].to_numpy(), table["count"].to_numpy(float), None, table["group"].to_numpy()


def dense_profile(model: Model, table: pd.DataFrame) -> np.ndarray:
    """Return the profile log-likelihood at 0 and at 36 SDs up to 25, each with many nodes."""
    *rows, groups = arrays(table)
    pooled = fit_model(model, *rows)
    found, cuts = pooled.maximum, pooled.thresholds.size
    conditional = replace(found.likelihood, weights=found.rows.weights)
    marginal = MarginalLikelihood(conditional, groups[found.rows.index])
    theta, logliks = found.newton.theta, [pooled.loglik]
    for sd in np.geomspace(0.02, 25, 36):

        def objective(theta: np.ndarray, sd: float = sd) -> tuple:
            if (np.diff(theta[:cuts]) <= 0).any():
                return -np.inf, theta, np.eye(theta.size)
            loglik, gradient, information = marginal.evaluate(
                np.append(theta, sd), 30 + int(6 * sd)
            )
            return loglik, gradient[:-1], information[:-1, :-1]

        newton = maximize(objective, theta, 20, noise=1e-5, min_rise=1e-3)
        theta = newton.theta
        logliks.append(newton.highest)
    return np.array(logliks)


def peaks(options: argparse.Namespace) -> None:
    """Compare fits with a dense profile, and the binary logit ones with `lme4::glmer`."""
    tally = dict.fromkeys(["designs", "with several peaks", "with an infinite SD", "missed"], 0)
    binary = []
    for seed in range(options.designs):
        model, table = awkward_design(seed)
        if not fit_model(model, *arrays(table)[:-1]).converged:
            continue
        fit, profile = fit_model(model, *arrays(table)), dense_profile(model, table)
        rises = np.diff(profile, prepend=-np.inf, append=-np.inf) > 0
        tally["designs"] += 1
        tally["with several peaks"] += np.sum(rises[:-1] & ~rises[1:]) > 1
        if fit.converged:
            tally["missed"] += profile.max() > fit.loglik + 0.002
        else:
            tally["with an infinite SD" if rises[-2] else "missed"] += 1
        if fit.converged and fit.thresholds.size == 1 and model.link.name == "logit":
            binary.append((table, fit.loglik))
    print(", ".join(f"{count} {what}" for what, count in tally.items()))
    if binary := binary[: options.against_r]:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder) / f"{number}.csv" for number in range(len(binary))]
            for path, (table, _) in zip(paths, binary, strict=True):
                table.to_csv(path, index=False)
            printed = subprocess.check_output(["Rscript", R_SCRIPT, "peaks", *paths], text=True)
        gaps = np.array(printed.split(), float) - [loglik for _, loglik in binary]
        print(
            f"glmer(nAGQ = 50) on {gaps.size} of them: {np.sum(abs(gaps) <= 0.002)} at the same "
            f"height, {np.sum(gaps < -0.002)} lower, {np.sum(gaps > 0.002)} higher"
        )
    if tally["missed"]:
        sys.exit("A fit ended below the dense profile's maximum.")


# Coverage and size.

#: The number of groups and their mean size.
LAYOUTS = [(6, 20), (10, 10), (10, 30), (20, 8), (20, 25), (50, 4), (50, 12), (150, 2)]
#: Each predictor varies within groups (w) or only between them (b). A capital has a slope of 0.
PREDICTORS = ["ww", "ww", "b", "wwb", "wB", "wbbBB"]
SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.exponential(size=n) - 1,
    "binary": lambda rng, n: (rng.binomial(1, 0.3, n) - 0.3) / np.sqrt(0.21),
}
MEASURES = {"mckelvey_zavoina": "Marginal R²", "mckelvey_zavoina_conditional": "Conditional R²"}


def one_trial(groups: int, size: int, seed: int, resamples: int) -> dict | None:
    """Draw a correct model and a data set from it, and say which intervals hold the truth."""
    rng = np.random.default_rng([groups, size, seed])
    name = rng.choice(["probit", "logit", "cloglog"], p=[0.4, 0.4, 0.2])
    cuts = [[0.3], [1.0], [-0.8, 0, 0.9], [-0.8, 0, 0.9]][rng.integers(4)]
    link = stated_link(name, len(cuts) + 1)
    icc, r2 = rng.choice([0, 0.05, 0.2, 0.5]), rng.choice([0.02, 0.1, 0.3, 0.5])
    between = link.variance * icc / (1 - icc)
    total = (between + link.variance) / (1 - r2)

    sizes = np.full(groups, size) if rng.random() < 0.5 else rng.integers(1, 2 * size, groups)
    group, kinds = np.repeat(np.arange(groups), sizes), rng.choice(PREDICTORS)
    shape = rng.choice(list(SHAPES))
    draw = SHAPES[shape]
    x = np.transpose(
        [draw(rng, group.size) if k == "w" else draw(rng, groups)[group] for k in kinds]
    )
    slopes = np.array([kind.islower() for kind in kinds], dtype=float)
    latent = x @ slopes * np.sqrt(r2 * total / slopes.sum())
    latent += np.sqrt(between) * rng.normal(size=groups)[group]
    latent += link.quantile(rng.uniform(size=group.size)) - link.quantile(np.array(0.5))
    data = pd.DataFrame(x).add_prefix("x")
    formula = f"y ~ {' + '.join(data)} + (1 | group)"
    data = data.assign(y=np.digitize(latent / np.sqrt(total), cuts), group=group)
    try:
        result = latentr2.fit(formula, data, link=name, bootstrap=resamples, seed=seed)
    except latentr2.InputError:
        return None

    random = result.random
    trial = {"Groups": f"{groups:3} of {size}", "ICC": icc, "R²": r2, "Predictors": shape}
    trial["Rough"] = result.rough_interval
    trial["SD and ICC"] = random["icc_lower"] <= icc <= random["icc_upper"]
    for (measure_name, title), truth in zip(
        MEASURES.items(), (r2, r2 + between / total), strict=True
    ):
        limits = result.intervals[measure_name]
        trial[title] = limits["lower"] <= truth <= limits["upper"]
    trial["Test's size"] = random["p"] < 0.05 if icc == 0 else np.nan
    return trial


def coverage(options: argparse.Namespace) -> None:
    """Print how often the 95% intervals hold the truth, and how often the 5% test rejects it."""
    layouts = [layout for layout in LAYOUTS if layout[0] in (options.groups or [layout[0]])]
    trials = [
        one_trial(*layout, seed, options.bootstrap)
        for layout in layouts
        for seed in range(options.replications)
    ]
    table = pd.DataFrame(filter(None, trials))
    print(f"{len(table):,} data sets, and {len(trials) - len(table)} more that had no fit")
    results = ["SD and ICC", *MEASURES.values(), "Test's size"]
    table[results] = 100 * table[results].astype(float)

    def show(title: str, rows: pd.DataFrame, column: str) -> None:
        parts = rows.groupby(column)
        shares = parts[results].mean().round(1).assign(**{"Data sets": parts.size()})
        print(f"\n{title}, in %\n{shares.to_string()}")

    show("By whether fit calls the intervals rough", table, "Rough")
    show("Where it does", table[table["Rough"]], "Groups")
    for column in ("Groups", "ICC", "R²", "Predictors"):
        show("Where it does not", table[~table["Rough"]], column)


def main() -> None:
    """Run the part that the command line names."""
    parts = {part.__name__: part for part in (speed, growth, peaks, coverage)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--rows", type=int, default=1_000_000, help="the most, for growth")
    parser.add_argument("--designs", type=int, default=400, help="for peaks")
    parser.add_argument("--against-r", type=int, default=40, help="of them; 0 needs no R")
    parser.add_argument("--replications", type=int, default=400, help="of each layout of groups")
    parser.add_argument("--groups", type=int, nargs="+", help="only the layouts with so many")
    parser.add_argument("--bootstrap", type=int, default=0, help="resamples, for coverage")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
