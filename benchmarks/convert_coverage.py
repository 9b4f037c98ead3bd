"""How often `convert`'s interval for the calibrated R² covers the latent R².

    python benchmarks/convert_coverage.py [REPLICATIONS]

Each data set has normal predictors and errors, of which the first predictor carries the signal. A
probit model is fitted, and `convert` gets only what a paper would print: χ², its degrees of freedom
and the counts.
"""

import sys

import numpy as np
from scipy.special import ndtri

import latentr2
from latentr2._models.counts import null_loglik
from latentr2._models.cumulative import fit_cumulative

#: The sample size, the predictors, the latent R² and the categories' shares.
DESIGNS = [
    (50, 2, 0.3, [0.5, 0.5]),
    (100, 3, 0.0, [0.3, 0.4, 0.3]),
    (100, 3, 0.3, [0.1, 0.3, 0.35, 0.15, 0.1]),
    (200, 20, 0.1, [0.5, 0.5]),
    (500, 5, 0.1, [0.9, 0.1]),
    (500, 5, 0.3, [0.7, 0.2, 0.05, 0.03, 0.02]),
    (500, 5, 0.7, [0.2] * 5),
]


def main(replications: int = 1000) -> None:
    rng = np.random.default_rng(1)
    print("| n | Predictors | Latent R² | Shares | Fits | Coverage | Mean adjusted | Mean plain |")
    for n, q, rho, shares in DESIGNS:
        rows = []
        for _ in range(replications):
            x = rng.normal(size=(n, q))
            latent = np.sqrt(rho) * x[:, 0] + np.sqrt(1 - rho) * rng.normal(size=n)
            y = np.searchsorted(ndtri(np.cumsum(shares)[:-1]), latent)
            if (fit := fit_cumulative(x, y)).converged:
                counts = np.bincount(y)
                chi2 = round(2 * (fit.loglik - null_loglik(counts)), 2)
                found = latentr2.convert(chi2=chi2, df=q, counts=counts)
                ends = found.intervals["calibrated"]
                covered = ends["lower"] <= rho <= ends["upper"]
                rows.append([covered, found.r2["calibrated_adjusted"], found.r2["calibrated"]])
        coverage, adjusted, plain = np.mean(rows, axis=0)
        listed = "/".join(f"{100 * share:.0f}" for share in shares)
        print(
            f"| {n} | {q} | {rho} | {listed} | {len(rows)} | {coverage:.1%} | {adjusted:.3f} | "
            f"{plain:.3f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
