"""How often the 5% cluster test rejects a true null, and how often latentr2 then warns.

    python benchmarks/few_clusters.py [--replications 400]

The response has three categories, from a probit model with an intraclass correlation of 0.2 and a
covariate x. The term under test has no effect. "Unwarned" counts the rejections that came without a
warning that names the term.
"""

import argparse

import numpy as np

from latentr2._analysis.fit_warnings import about_clusters
from latentr2._analysis.inference import effective_clusters, estimates
from latentr2._analysis.problem import Problem, solve

EQUAL = np.full(30, 20)
UNEQUAL = np.round(np.geomspace(5, 50, 30)).astype(int)


def treated(count: int):
    return lambda rng, g, x: [g < count]


def normal_by_cluster(rng, g, x):
    return [rng.normal(size=g.max() + 1)[g]]


def normal_by_row(rng, g, x):
    return [rng.normal(size=g.size)]


def interaction(count: int):
    return lambda rng, g, x: [g < count, (g < count) * x]


def alternating(rng, g, x):
    return [g % 2]


# The clusters' sizes, and the columns besides x. The last column is tested.
DESIGNS = {
    "1 of 30 clusters treated": (EQUAL, treated(1)),
    "2 of 30 treated": (EQUAL, treated(2)),
    "3 of 30 treated": (EQUAL, treated(3)),
    "4 of 30 treated": (EQUAL, treated(4)),
    "3 of 200 treated": (np.full(200, 5), treated(3)),
    "1 of 8 treated": (np.full(8, 40), treated(1)),
    "A dose that varies in 2 clusters": (EQUAL, lambda rng, g, x: [(g < 2) * rng.random(g.size)]),
    "A skewed number for each cluster": (EQUAL, lambda rng, g, x: [rng.lognormal(0, 2, 30)[g]]),
    "Interaction with 2 treated clusters": (EQUAL, interaction(2)),
    "One cluster holds half the rows": (np.array([580, *EQUAL[1:]]), alternating),
    "6 of 30 treated": (EQUAL, treated(6)),
    "15 of 30 treated": (EQUAL, alternating),
    "The same, with sizes from 5 to 50": (UNEQUAL, alternating),
    "A normal number for each cluster": (EQUAL, normal_by_cluster),
    "The same, with 20 clusters": (EQUAL[:20], normal_by_cluster),
    "A normal number for each row": (UNEQUAL, normal_by_row),
    "Interaction with 15 treated clusters": (EQUAL, interaction(15)),
}


def trial(sizes: np.ndarray, columns, rng: np.random.Generator) -> tuple[float, bool, bool] | None:
    """The effective number of clusters, and whether there is a rejection and a warning."""
    g = np.repeat(np.arange(sizes.size), sizes)
    x = rng.normal(size=g.size)
    latent = 0.5 * x + 0.5 * rng.normal(size=sizes.size)[g] + rng.normal(size=g.size)
    matrix = np.column_stack([x, *columns(rng, g, x)])
    names = ["x", "other"][: matrix.shape[1] - 1] + ["tested"]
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
