"""How often the bootstrap's 95% interval for the gain over controls holds the population value.

    python benchmarks/gain.py [--replications 200] [--resamples 50]

The control is `c`, and the model adds `a` and `b`, of which `a` correlates with the control. The
whole model is right. The population's gain comes from a fit to 400,000 rows, or is exactly zero
where the added terms have no effect.
"""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentr2._api.fit import analyse
from latentr2._inference.problem import Problem

MEASURES = ("mckelvey_zavoina", "lambda2", "mcfadden", "nagelkerke")
POPULATION_ROWS = 400_000
CLUSTER_SIZE = 10


@dataclass(frozen=True)
class Design:
    """A probit model with a slope of 0.6 for the control and of `effect` for `a`."""

    title: str
    n: int
    cuts: tuple[float, ...]
    effect: float
    skewed: bool = False
    clustered: bool = False

    def draw(self, rng: np.random.Generator, n: int) -> Problem:
        z, clusters = rng.normal(size=(n, 4)), np.arange(n) // CLUSTER_SIZE
        if self.clustered:  # everything correlates by 0.3 within a cluster
            z = np.sqrt(0.7) * z + np.sqrt(0.3) * rng.normal(size=(n, 4))[clusters]
        x = np.column_stack([z[:, 0], 0.5 * z[:, 0] + 0.87 * z[:, 1], z[:, 2]])
        if self.skewed:
            x[:, 0], x[:, 1] = 1.6 * (np.exp(x[:, 0] / 2) - 1), 2.5 * (x[:, 1] > 0.84)
        y = np.searchsorted(self.cuts, x @ [0.6, self.effect, 0] + z[:, 3])
        levels, numeric = list(range(len(self.cuts) + 1)), np.zeros(3, bool)
        data = (y, x, ["c", "a", "b"], numeric, np.ones(n))
        clusters = clusters if self.clustered else None
        return Problem(None, "y", levels, "probit", *data, controls=("c",), clusters=clusters)


FOUR = (-0.8, 0, 0.8)
DESIGNS = [
    *(Design("Four categories, 300 rows", 300, FOUR, effect) for effect in (0, 0.2, 0.6)),
    *(Design("Two categories, 150 rows", 150, (0.3,), effect) for effect in (0, 0.4)),
    *(Design("Skewed and binary predictors, 400 rows", 400, (1,), e, True) for e in (0, 0.4)),
    *(Design("Four categories, 30 clusters", 300, FOUR, e, clustered=True) for e in (0, 0.4)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--resamples", type=int, default=50)
    options = parser.parse_args()
    print("| Design | True gain in McKelvey–Zavoina |", " | ".join(MEASURES), "|")
    print("|---|" + "--:|" * (len(MEASURES) + 1))
    for stream, design in enumerate(DESIGNS):
        rng, truth = np.random.default_rng([1, stream]), dict.fromkeys(MEASURES, 0.0)
        if design.effect:
            truth = analyse(design.draw(rng, POPULATION_ROWS), 0, 0, False).gain["r2"]
        covered = []
        for seed in range(options.replications):
            problem = design.draw(rng, design.n)
            found = analyse(problem, options.resamples, seed, False, shares=False).gain["intervals"]
            covered.append(
                {m: found[m]["lower"] <= truth[m] <= found[m]["upper"] for m in MEASURES}
            )
        cells = " | ".join(f"{100 * share:.1f}" for share in pd.DataFrame(covered).mean())
        print(f"| {design.title} | {truth['mckelvey_zavoina']:.3f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
