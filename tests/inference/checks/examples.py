"""Data and shorthands for the tests of the model checks."""

import json

import numpy as np

from latentr2._inference.checks import run_checks
from latentr2._models.fitter import fit_cumulative
from latentr2._models.links import stated_link

TESTS = ("brant", "parallel_slopes", "hosmer_lemeshow", "lipsitz", "pulkstenis_robinson")
TERMS = ["a", "b", "g", "g"]


def draw(seed, n=403, r=4, tied=False):
    """Two continuous predictors and a factor of three levels; a response; an offset."""
    rng = np.random.default_rng(seed)
    continuous, offset = rng.normal(size=(n, 2)), rng.normal(size=n) / 3
    if tied:
        continuous, offset = continuous.round(), 0 * offset
    x = np.column_stack([continuous, rng.integers(3, size=(n, 1)) == [1, 2]])
    latent = x @ [0.7, -0.4, 0.5, -0.3] + offset + rng.logistic(size=n)
    return x, np.searchsorted(np.quantile(latent, np.arange(1, r) / r), latent), offset


def check(x, y, link="logit", weights=None, offset=None, terms=TERMS, **options):
    """The checks, after a trip through strict JSON. Terms that begin with g are categorical."""
    fit = fit_cumulative(x, y, stated_link(link, np.unique(y).size).name, weights, offset)
    assert fit.converged
    options["categorical"] = np.array([term.startswith("g") for term in terms], dtype=bool)
    checks = run_checks(fit, x, names=terms, **options)
    return json.loads(json.dumps(checks, allow_nan=False))


def flatten(checks, path=()):
    if not isinstance(checks, dict):
        return {path: checks}
    return {k: v for key in checks for k, v in flatten(checks[key], (*path, key)).items()}


def numbers(test):
    return [test["statistic"], test["df"], test["p"]]
