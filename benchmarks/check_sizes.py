"""How often each model check rejects at the 5% level, under true models and under wrong ones.

python benchmarks/check_sizes.py [REPLICATIONS]
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._inference.checks import rejection, run_checks
from latentr2._models.families import FAMILIES
from latentr2._models.fitter import fit_model
from latentr2._models.links import stated_link
from latentr2._models.model import Model

SEED = 1
LEVEL = 0.05
COLUMNS = ("Brant", "Brant, x₁", "Parallel slopes", "H–L", "Lipsitz", "P–R χ²", "P–R deviance")


@dataclass(frozen=True)
class Design:
    """Normal x₁, uniform x₂ and binary x₃. Effects are in standard deviations of the error."""

    link: str
    r: int
    n: int
    fan: float = 0.0  # the slope of x₁ at the first threshold, less that at the last
    square: float = 0.0  # the effect of x₁², which the fitted model leaves out
    interaction: float = 0.0  # the effect of x₁x₃, likewise
    true_link: str | None = None
    shares: tuple[float, ...] = ()  # of the categories, roughly; equal if empty
    family: str = "cumulative"
    free: tuple[int, ...] = ()  # the predictors that are fitted with a slope for each threshold

    @property
    def model(self) -> Model:
        return Model(FAMILIES[self.family], stated_link(self.link, self.r), self.free)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        n, error = self.n, stated_link(self.true_link or self.link, self.r)
        x1, x2, x3 = rng.normal(size=n), rng.uniform(-1, 1, n), rng.integers(2, size=n) - 0.5
        eta = (
            0.5 * x1 + 0.3 * x2 + 0.4 * x3 + self.square * (x1**2 - 1) + self.interaction * x1 * x3
        )
        eta = eta[:, None] + self.fan * np.outer(x1, np.linspace(0.5, -0.5, self.r - 1))
        family = self.model.family
        thresholds = 1.2 * family.null_thresholds(error, np.array(self.shares or [1] * self.r))
        z = thresholds - np.sqrt(error.variance) * eta
        below = np.cumsum(np.exp(family.log_probabilities(error, z.T)), axis=0)[:-1]
        return np.column_stack([x1, x2, x3]), np.sum(rng.random(n) > below, axis=0)


BASE = Design("logit", r=4, n=400)
DESIGNS = {
    "True": [
        Design(link, r, n)
        for link in ("logit", "probit")
        for r, n in ((2, 400), (3, 100), (4, 400), (7, 1000))
    ]
    + [Design("cloglog", 4, 400), Design("logit", 5, 60)],
    "True, 1% in the middle": [Design("logit", 3, 400, shares=(50, 1, 49))],
    "Slopes not parallel": [replace(BASE, fan=0.3)],
    "x₁² left out": [replace(BASE, square=0.25)],
    "x₁x₃ left out": [replace(BASE, interaction=0.5)],
    "True link cloglog": [replace(BASE, n=1000, true_link="cloglog")],
    "True, x₁ nonparallel": [replace(BASE, fan=0.3, free=(0,))],
    "True, adjacent": [replace(BASE, family="adjacent")],
    "True, continuation": [replace(BASE, family="continuation")],
    "True, multinomial": [replace(BASE, family="multinomial", free=(0, 1, 2))],
}


def p_values(design: Design, replications: int, stream: int = 0) -> tuple[Floats, float]:
    """Return the p values, and the share of the data sets for which `fit` would warn.

    They have a row for each data set and a column for each test, and NaN for no result.
    """
    rng = np.random.default_rng([SEED, stream])
    found = np.full((replications, len(COLUMNS)), np.nan)
    warnings = 0
    for row in found:
        x, y = design.draw(rng)
        fit = fit_model(design.model, x, y)
        if not fit.converged:
            continue
        checks = run_checks(fit, x, names=["x1", "x2", "x3"], categorical=np.arange(3) == 2)
        warnings += rejection(checks) is not None
        tests = (
            checks["brant"],
            checks["brant"]["by_predictor"].get("x1", {"p": None}),
            checks["parallel_slopes"],
            checks["hosmer_lemeshow"],
            checks["lipsitz"],
            checks["pulkstenis_robinson"],
            checks["pulkstenis_robinson"]["deviance"],
        )
        row[:] = [np.nan if test["p"] is None else test["p"] for test in tests]
    return found, warnings / replications


def cell(p: Floats) -> str:
    """The percentage rejected ± its standard error, and how many data sets gave no result."""
    valid = p[~np.isnan(p)]
    if not valid.size:
        return "–"
    rate, missing = np.mean(valid < LEVEL), p.size - valid.size
    text = f"{100 * rate:.1f} ± {100 * np.sqrt(rate * (1 - rate) / valid.size):.1f}"
    return f"{text} ({missing})" if missing else text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("replications", type=int, nargs="?", default=1000)
    replications = parser.parse_args().replications
    print("| Model | Link | r | n |", " | ".join(COLUMNS), "| Warning |")
    print("|---|---|" + "--:|" * (len(COLUMNS) + 3))
    cases = [(name, design) for name, designs in DESIGNS.items() for design in designs]
    for stream, (name, design) in enumerate(cases):
        p, warned = p_values(design, replications, stream)
        cells = [*map(cell, p.T), f"{100 * warned:.1f}"]
        print(f"| {name} | {design.link} | {design.r} | {design.n} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
