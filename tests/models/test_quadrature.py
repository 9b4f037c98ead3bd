"""The random intercept's likelihood and averaged probabilities, against brute-force integration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from latentr2._models.cumulative import CUMULATIVE
from latentr2._models.fitter import fit_model
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS
from latentr2._models.model import Model
from latentr2._models.quadrature import MarginalLikelihood

U = np.linspace(-8, 8, 1601)
LOG_MASS = stats.norm.logpdf(U) + np.log(U[1] - U[0])
ERRORS = {
    "probit": stats.norm,
    "logit": stats.logistic,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "cauchit": stats.cauchy,
}


def sample(link, sd=1.0, r=4, groups=15, size=6):
    """x, y, weights, offset and groups, sorted by y."""
    rng, n = np.random.default_rng(1), groups * size
    x, group, offset = rng.normal(size=(n, 2)), np.arange(n) % groups, rng.normal(size=n) / 3
    latent = x @ [1, -0.5] + offset + sd * rng.normal(size=groups)[group]
    order = np.argsort(latent + ERRORS[link].rvs(size=n, random_state=rng))
    return x[order], np.arange(n) * r // n, rng.uniform(0.5, 2, n), offset[order], group[order]


@np.errstate(all="ignore")
def conditional_probabilities(link, thresholds, eta, sd):
    """For each category, row and value of U."""
    bounds = np.array([-np.inf, *thresholds, np.inf])[:, None, None] - eta[:, None] - sd * U
    return np.diff(ERRORS[link].cdf(bounds), axis=0)


def brute_force(link, parameters, x, y, weights, offset, groups):
    thresholds, slopes, sd = parameters[:-3], parameters[-3:-1], parameters[-1]
    p = conditional_probabilities(link, thresholds, x @ slopes + offset, sd)[y, np.arange(y.size)]
    by_group = np.eye(groups.max() + 1)[groups].T @ (weights[:, None] * np.log(p + 1e-300))
    return special.logsumexp(by_group + LOG_MASS, axis=1).sum()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("r", [2, 4])
def test_derivatives_match_finite_differences(link, r):
    *rows, groups = sample(link, r=r)
    conditional = Likelihood(Model(CUMULATIVE, LINKS[link]), r - 1, *rows)
    evaluate = MarginalLikelihood(conditional, groups).evaluate
    parameters = np.array([*[-1, 0.1, 1][: r - 1], 0.8, -0.3, 0.9])
    _, gradient, information = evaluate(parameters, 70)
    for j, step in enumerate(1e-6 * np.eye(parameters.size)):
        up, down = evaluate(parameters + step, 70), evaluate(parameters - step, 70)
        assert (up[0] - down[0]) / 2e-6 == pytest.approx(gradient[j], rel=1e-5, abs=1e-6)
        assert (down[1] - up[1]) / 2e-6 == pytest.approx(information[j], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("sd", "r"), [(1.5, 4), (5, 2)])
def test_the_fit_is_the_maximum_of_the_brute_force_integral(link, sd, r):
    data = sample(link, sd, r)
    fit = fit_model(Model(CUMULATIVE, LINKS[link]), *data)
    estimates = np.array([*fit.thresholds, *fit.coefficients, fit.random_sd])
    assert fit.loglik == pytest.approx(brute_force(link, estimates, *data), abs=1e-6)
    step = 1e-4 * np.random.default_rng(2).normal(size=estimates.size)
    up, down = (brute_force(link, estimates + side * step, *data) for side in (1, -1))
    assert (up - down) / 2e-4 == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("sd", [0.05, 1, 8])
def test_probabilities_are_averaged_over_the_groups(link, sd):
    x, y, *_ = sample(link)
    fit = replace(fit_model(Model(CUMULATIVE, LINKS[link]), x, y), random_sd=sd)
    new = np.linspace(-8, 8, 14).reshape(7, 2) * [1, -1]
    exact = conditional_probabilities(link, fit.thresholds, new @ fit.coefficients, sd)
    assert fit.probabilities(new) == pytest.approx((exact @ np.exp(LOG_MASS)).T, abs=1e-7)


def test_blocks_of_groups_give_the_same_fit(monkeypatch):
    model, data = Model(CUMULATIVE, LINKS["logit"]), sample("logit")
    whole = fit_model(model, *data)
    monkeypatch.setattr("latentr2._models.quadrature._BLOCK_ROWS", 5)
    assert fit_model(model, *data).covariance("observed") == pytest.approx(
        whole.covariance("observed")
    )


def test_very_large_groups_have_the_variance_of_their_own_intercepts():
    x, y, weights, offset, groups = sample("probit", r=2, groups=8, size=40)
    model = Model(CUMULATIVE, LINKS["probit"])
    fixed = fit_model(model, np.hstack([x, np.eye(8)[groups, 1:]]), y, weights, offset)
    fit = fit_model(model, x, y, 1e4 * weights, offset, groups)
    assert fit.random_sd == pytest.approx(np.std([0, *fixed.coefficients[2:]]), rel=1e-3)
