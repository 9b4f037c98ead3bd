"""The coverage of McKelvey–Zavoina's interval, and the rate of the warning that measures disagree.

    python benchmarks/intervals_latent.py coverage [--replications 500] [--designs 20] [--each]
    python benchmarks/intervals_latent.py disagreement [--replications 200]

The fitted model is always the right one. Designs are drawn at random from the lists below, for each
kind of predictor. Data sets without a fit, which `latentr2 fit` refuses, are counted and left out.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from latentr2._inference.fit_warnings import measures_disagree
from latentr2._inference.latent_interval import latent_interval, why_rough
from latentr2._inference.problem import Problem, SolvedProblem, solve
from latentr2._measures.measures import all_measures
from latentr2._models.links import stated_link

# The method was chosen on designs and data of other seeds.
SEED = 2
WITHIN_CLUSTERS = 0.3  # the correlation of the normal values behind predictors and errors
MAX_ROWS = 2000


def binary(share: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda z: ((ndtr(z) < share) - share) / np.sqrt(share * (1 - share))


# Each turns standard normal values into a predictor with mean 0 and variance 1.
PREDICTORS = {
    "Normal": lambda z: z,
    "Exponential": lambda z: -np.log(ndtr(-z)) - 1,
    "Lognormal": lambda z: (np.exp(z) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
    "Binary, 50%": binary(0.5),
    "Binary, 20%": binary(0.2),
    "Binary, 5%": binary(0.05),
}
SHARES = [(0.5, 0.5), (0.9, 0.1), (0.7, 0.2, 0.1), (0.2,) * 5]
LATENT_R2 = [0.02, 0.1, 0.3, 0.5, 0.7]
SLOPES = [1, 2, 5, 10, 20]
RARER_PER_SLOPE = [10, 10, 30, 100]
LINKS = ["probit", "logit", "cloglog"]


@dataclass(frozen=True)
class Design:
    """A cumulative model whose first `active` predictors share the latent R² equally."""

    predictor: str
    shares: tuple[float, ...]
    latent_r2: float
    n: int
    slopes: int = 1
    active: int = 1
    sign: int = 1
    link: str = "probit"
    clusters: int = 0
    offset: bool = False  # if so, a normal offset gives half of the explained variance

    def draw(self, rng: np.random.Generator, n: int) -> tuple:
        """Return the predictors, the offset, the latent response and the clusters."""
        link, z = stated_link(self.link, len(self.shares)), rng.normal(size=(n, self.slopes + 2))
        clusters = np.arange(n) % self.clusters if self.clusters else None
        if self.clusters:
            shared = rng.normal(size=(self.clusters, z.shape[1]))[clusters]
            z = np.sqrt(1 - WITHIN_CLUSTERS) * z + np.sqrt(WITHIN_CLUSTERS) * shared
        x = PREDICTORS[self.predictor](z[:, 2:])
        sd = np.sqrt(link.variance * self.latent_r2 / (1 - self.latent_r2) / (1 + self.offset))
        offset = sd * z[:, 1] if self.offset else None
        latent = self.sign * sd * x[:, : self.active].sum(axis=1) / np.sqrt(self.active)
        latent += link.quantile(ndtr(z[:, 0])) + (0 if offset is None else offset)
        return x, offset, latent, clusters

    def fits(self, rng: np.random.Generator, replications: int) -> Iterator[SolvedProblem]:
        """Yield the converged fits to so many data sets."""
        population = replace(self, clusters=0, slopes=self.active).draw(rng, 50_000)[2]
        cuts = np.quantile(population, np.cumsum(self.shares)[:-1])
        names = [f"x{j}" for j in range(self.slopes)]
        for _ in range(replications):
            x, offset, latent, clusters = self.draw(rng, self.n)
            levels, y = np.unique(np.searchsorted(cuts, latent), return_inverse=True)
            if (levels.size > 2) != (len(self.shares) > 2):
                continue  # two categories would mirror the link
            numeric, weights = np.zeros(self.slopes, bool), np.ones(self.n)
            problem = Problem(None, "y", list(levels), self.link, y, x, names, numeric, weights)
            solution = solve(replace(problem, offset=offset, clusters=clusters))
            if solution.fit.converged:
                yield solution


def random_design(rng: np.random.Generator, predictor: str, per_slope: int = 0) -> Design:
    """Draw a design of 50 to 2,000 rows, with this many of the rarer outcome for each slope."""

    def pick(options: list) -> Any:
        return options[rng.integers(len(options))]

    while True:
        shares, slopes = pick(SHARES), pick(SLOPES)
        below = np.cumsum(shares)
        n = round(
            (per_slope or pick(RARER_PER_SLOPE)) * slopes / np.minimum(below, 1 - below).max()
        )
        if 50 <= n <= MAX_ROWS:
            effect = pick([1, slopes]), pick([-1, 1]), pick(LINKS)
            return Design(predictor, shares, pick(LATENT_R2), n, slopes, *effect)


def coverage(options: argparse.Namespace) -> None:
    """Print the coverage for each kind of predictor, then for mixtures of them."""
    rng, kinds = np.random.default_rng(SEED), list(PREDICTORS)
    groups = {kind: [random_design(rng, kind) for _ in range(options.designs)] for kind in kinds}
    mixture = [kinds[j % len(kinds)] for j in range(options.designs)]
    groups["With an offset"] = [replace(random_design(rng, k), offset=True) for k in mixture]
    for count in (50, 20):
        designs = (random_design(rng, kind, per_slope=30) for kind in mixture)
        groups[f"{count} clusters"] = [replace(design, clusters=count) for design in designs]
    groups["3 for each slope"] = [random_design(rng, kind, per_slope=3) for kind in mixture]

    print("| Designs | Lowest | Median | Highest | Under 92 | Over 98 | Called rough | No fit |")
    print("|---|" + "--:|" * 7)
    for title, designs in groups.items():
        rows = []
        for design in designs:
            fits = design.fits(rng, options.replications)
            found = np.array([(*latent_interval(fit), bool(why_rough(fit))) for fit in fits])
            lower, upper, rough = found.reshape(-1, 3).T
            covered = (lower <= design.latent_r2) & (design.latent_r2 <= upper)
            rows.append({**asdict(design), "fits": len(found)})
            if len(found) >= options.replications / 2:  # else separation selects what is left
                rows[-1] |= {"coverage": 100 * covered.mean(), "rough": rough.mean()}
        table = pd.DataFrame(rows)
        percent = table.coverage.dropna()
        cells = [f"{value:.1f}" for value in percent.quantile([0, 0.5, 1])]
        cells += [f"{outside.sum()} of {percent.size}" for outside in (percent < 92, percent > 98)]
        cells += [
            f"{table.rough.mean():.0%}",
            f"{1 - table.fits.mean() / options.replications:.0%}",
        ]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
        if options.each:
            print(table.round(2).to_string(), flush=True)


def warning_rate(design: Design, rng: np.random.Generator, replications: int) -> float:
    """Return the share of the fits that warn that the measures disagree."""
    warned = []
    for fit in design.fits(rng, replications):
        lower, upper = latent_interval(fit)
        interval = {"lower": lower, "upper": upper}
        warned.append(measures_disagree(fit.problem, all_measures(fit.inputs), interval))
    return float(np.mean(warned))


def disagreement(options: argparse.Namespace) -> None:
    """Print the warning's rate where the calibrated R² fails, and where it does not."""
    rng, sizes = np.random.default_rng(SEED), (500, 2000, 5000)
    designs = {
        "5% exposed, 5% events, latent R² 0.1": Design("Binary, 5%", (0.95, 0.05), 0.1, 0),
        "Lognormal predictor with a negative slope, 10% events, latent R² 0.3": Design(
            "Lognormal", (0.9, 0.1), 0.3, 0, sign=-1
        ),
        "Normal predictor, logit link, 1% events, latent R² 0.3": Design(
            "Normal", (0.99, 0.01), 0.3, 0, link="logit"
        ),
    }
    print("| Design |", " | ".join(f"n = {n:,}" for n in sizes), "|\n|---|--:|--:|--:|")
    for title, design in designs.items():
        rates = (warning_rate(replace(design, n=n), rng, options.replications) for n in sizes)
        print(f"| {title} | {' | '.join(f'{rate:.0%}' for rate in rates)} |", flush=True)
    for per_slope in (0, 3):
        normal = [random_design(rng, "Normal", per_slope) for _ in range(options.designs)]
        rates = np.array([warning_rate(design, rng, options.replications) for design in normal])
        print(
            f"Normal predictors, {per_slope or '10 or more'} of the rarer outcome for each slope: "
            f"mean {rates.mean():.1%}, highest {rates.max():.1%} in {rates.size} designs"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["coverage", "disagreement"])
    parser.add_argument("--replications", type=int, help="data sets for each design")
    parser.add_argument("--designs", type=int, default=20, help="for each row of the table")
    parser.add_argument("--each", action="store_true", help="also print each design's coverage")
    options = parser.parse_args()
    run, default = (coverage, 500) if options.what == "coverage" else (disagreement, 200)
    options.replications = options.replications or default
    run(options)


if __name__ == "__main__":
    main()
