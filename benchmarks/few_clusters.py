"""How often the 5% cluster test rejects a true null, and how often latentr2 then warns.

    python benchmarks/few_clusters.py [--replications 400]

The response has three categories, from a probit model with an intraclass correlation of 0.2 and a
covariate x. The term under test has no effect. "Unwarned" counts the rejections that came without a
warning that names the term.
"""

import argparse
from collections.abc import Callable

import numpy as np

from latentr2._inference.estimates import effective_clusters, estimates
from latentr2._inference.fit_warnings import about_clusters
from latentr2._inference.problem import Problem, solve

EQUAL = np.full(30, 20)
UNEQUAL = np.round(np.geomspace(5, 50, 30)).astype(int)

# Each row's cluster, x, and a standard normal value for each row and for each row's cluster.
Columns = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], list[np.ndarray]]

# The clusters' sizes, and the columns besides x. The last column is tested.
DESIGNS: dict[str, tuple[np.ndarray, Columns]] = {
    "1 of 30 clusters treated": (EQUAL, lambda g, *_: [g < 1]),
    "2 of 30 treated": (EQUAL, lambda g, *_: [g < 2]),
    "4 of 30 treated": (EQUAL, lambda g, *_: [g < 4]),
    "3 of 200 treated": (np.full(200, 5), lambda g, *_: [g < 3]),
    "1 of 8 treated": (np.full(8, 40), lambda g, *_: [g < 1]),
    "A number that varies in 2 clusters": (EQUAL, lambda g, x, row, _: [(g < 2) * row]),
    "A skewed number for each cluster": (EQUAL, lambda g, x, _, cluster: [np.exp(2 * cluster)]),
    "Interaction with 2 treated clusters": (EQUAL, lambda g, x, *_: [g < 2, (g < 2) * x]),
    "One cluster holds half the rows": (np.array([580, *EQUAL[1:]]), lambda g, *_: [g % 2]),
    "5 of 30 treated": (EQUAL, lambda g, *_: [g < 5]),
    "15 of 30 treated": (EQUAL, lambda g, *_: [g % 2]),
    "The same, with sizes from 5 to 50": (UNEQUAL, lambda g, *_: [g % 2]),
    "A normal number for each cluster": (EQUAL, lambda g, x, _, cluster: [cluster]),
    "The same, with 20 clusters": (EQUAL[:20], lambda g, x, _, cluster: [cluster]),
    "A normal number for each row": (UNEQUAL, lambda g, x, row, _: [row]),
    "Interaction with 15 treated clusters": (EQUAL, lambda g, x, *_: [g < 15, (g < 15) * x]),
}


def trial(
    sizes: np.ndarray, columns: Columns, rng: np.random.Generator
) -> tuple[float, bool, bool] | None:
    """The effective number of clusters, and whether there is a rejection and a warning."""
    g = np.repeat(np.arange(sizes.size), sizes)
    x = rng.normal(size=g.size)
    latent = 0.5 * x + 0.5 * rng.normal(size=sizes.size)[g] + rng.normal(size=g.size)
    normals = rng.normal(size=g.size), rng.normal(size=sizes.size)[g]
    matrix = np.column_stack([x, *columns(g, x, *normals)])
    names = ["x", "other", "tested"][-matrix.shape[1] :]
    y, numeric = np.digitize(latent, [-0.5, 0.5]), np.zeros(len(names), dtype=bool)
    problem = Problem(
        None, "y", [0, 1, 2], "probit", y, matrix, names, numeric, np.ones(g.size), clusters=g
    )
    if not (solution := solve(problem)).fit.converged:
        return None
    warned = any("'tested'" in text for text in about_clusters(solution, checks=False))
    return (
        effective_clusters(solution)["tested"],
        estimates(solution)[1]["tested"]["p"] < 0.05,
        warned,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=400)
    replications = parser.parse_args().replications
    print(
        "| Design | Median effective clusters | Rejects | Warns | Unwarned |\n|---|--:|--:|--:|--:|"
    )
    for title, design in DESIGNS.items():
        rng = np.random.default_rng(1)
        trials = filter(None, (trial(*design, rng) for _ in range(replications)))
        effective, rejects, warns = np.transpose(list(trials))
        shares = (f"{np.mean(share):.0%}" for share in (rejects, warns, rejects * (1 - warns)))
        print(f"| {title} | {np.median(effective):.1f} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
