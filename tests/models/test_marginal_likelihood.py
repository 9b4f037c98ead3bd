"""The random intercept's likelihood, profile and probabilities, against brute-force integration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from latentr2._models.families import CUMULATIVE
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
        whole.covariance("observed"), abs=1e-6
    )


def test_very_large_groups_have_the_variance_of_their_own_intercepts():
    x, y, weights, offset, groups = sample("probit", r=2, groups=8, size=40)
    model = Model(CUMULATIVE, LINKS["probit"])
    fixed = fit_model(model, np.hstack([x, np.eye(8)[groups, 1:]]), y, weights, offset)
    fit = fit_model(model, x, y, 1e4 * weights, offset, groups)
    assert fit.random_sd == pytest.approx(np.std([0, *fixed.coefficients[2:]]), rel=1e-3)


def test_merging_equal_rows_changes_nothing():
    x, y, weights, offset, groups = sample("logit", groups=6, size=30)
    data = (x > 0) * 1.0, y, weights, offset.round(), groups
    fit = fit_model(Model(CUMULATIVE, LINKS["logit"]), *data)
    estimates = np.array([*fit.thresholds, *fit.coefficients, fit.random_sd])
    assert fit.loglik == pytest.approx(brute_force("logit", estimates, *data), abs=1e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("sd", "r"), [(0.0, 4), (1.5, 2)])
def test_the_limits_lie_on_the_brute_force_profile(link, sd, r):
    """At each limit the integral has fallen by the amount asked for, and θ is at its best."""
    data = sample(link, sd, r)
    fit = fit_model(Model(CUMULATIVE, LINKS[link]), *data)
    found = fit.maximum
    estimates = np.array([*fit.thresholds, *fit.coefficients, fit.random_sd])
    lower, upper = found.profile.limits(1.92)
    assert lower.sd <= fit.random_sd < upper.sd
    for limit in (lower, upper):
        change = np.append(limit.theta, limit.sd) - found.newton.theta
        at_limit = estimates + found.to_original @ change
        fall = fit.loglik - brute_force(link, at_limit, *data)
        assert fall == pytest.approx(1.92, abs=5e-3) if limit.sd else fall < 1.92
        step = 1e-4 * np.append(np.random.default_rng(3).normal(size=limit.theta.size), 0)
        up, down = (brute_force(link, at_limit + side * step, *data) for side in (1, -1))
        assert (up - down) / 2e-4 == pytest.approx(0, abs=0.05)


def large_and_tiny_groups(seed):
    """Events and trials of one to three large groups that are alike, and tiny ones that differ."""
    rng = np.random.default_rng(seed)
    large, tiny = rng.integers(1, 4), rng.integers(10, 30)
    trials = np.append(rng.integers(200, 700, large), rng.integers(2, 7, tiny))
    shifts = np.append(np.zeros(large), rng.uniform(1, 2.5) * rng.normal(size=tiny))
    return rng.binomial(trials, special.expit(shifts)), trials


def binomial_profile(events, trials, sd):
    """The profile log-likelihood of a logit model without predictors."""

    def minus_loglik(intercept):
        eta = intercept + sd * U[::2]
        log_p = events[:, None] * eta + trials[:, None] * special.log_expit(-eta)
        return -special.logsumexp(log_p + LOG_MASS[::2] + np.log(2), axis=1).sum()

    return -optimize.minimize_scalar(minus_loglik, (-0.2, 0.2), tol=1e-2).fun


def test_the_highest_of_several_peaks_is_found():
    sds, winners = np.append(0, np.geomspace(0.05, 4, 14)), set()
    for seed in range(10):
        events, trials = large_and_tiny_groups(seed)
        y, groups = np.repeat([1, 0], trials.size), np.tile(np.arange(trials.size), 2)
        weights = np.append(events, trials - events).astype(float)
        model = Model(CUMULATIVE, LINKS["logit"])
        fit = fit_model(model, np.empty((y.size, 0)), y, weights, None, groups)
        profile = np.array([binomial_profile(events, trials, sd) for sd in sds])
        assert fit.loglik >= profile.max() - 1e-4
        assert fit.loglik == pytest.approx(
            binomial_profile(events, trials, fit.random_sd), abs=1e-3
        )
        lower, upper = fit.maximum.profile.limits(1.92)
        inside = sds[profile > fit.loglik - 1.92]
        assert lower.sd <= inside.min() and inside.max() <= upper.sd
        rises = np.diff(profile, prepend=-np.inf, append=-np.inf) > 0
        if np.sum(rises[:-1] & ~rises[1:]) > 1:
            winners.add("large groups" if fit.random_sd < 0.3 else "tiny groups")
    assert len(winners) == 2, "the designs must have two peaks, of which either can be the higher"


def test_a_slope_that_holds_only_within_groups_gives_a_second_and_higher_peak():
    """The groups are alike, so σ = 0 is a peak. But only a large σ lets the slope be large."""
    rng, groups = np.random.default_rng(1), np.repeat(np.arange(8), 40)
    within = np.tile([-0.5, 0.5], 160)
    x = np.column_stack([within + 4 * np.linspace(-1, 1, 8)[groups], rng.normal(size=320)])
    y = (1.2 * within + rng.normal(size=320) > 0) * 1
    data = x, y, np.ones(320), np.zeros(320), groups
    model = Model(CUMULATIVE, LINKS["probit"])
    fit, pooled = fit_model(model, *data), fit_model(model, x, y)
    near_zero = np.array([*pooled.thresholds, *pooled.coefficients, 0.05])
    assert brute_force("probit", near_zero, *data) < pooled.loglik < fit.loglik - 3
    estimates = np.array([*fit.thresholds, *fit.coefficients, fit.random_sd])
    assert fit.loglik == pytest.approx(brute_force("probit", estimates, *data), abs=1e-5)


@pytest.mark.parametrize("link", ["logit", "cloglog", "cauchit"])
def test_huge_groups_far_apart_are_reached_from_a_tiny_sd(link):
    """The scan starts near σ = 0.001, where these groups lie thousands of SDs from the mean."""
    shifts, trials = np.array([-4.0, -1, 0.5, 1.5]), 1e6
    share = np.exp(LINKS[link].log_cdf(shifts))
    y, groups, weights = np.repeat([0, 1], 4), np.tile(range(4), 2), np.append(share, 1 - share)
    model = Model(CUMULATIVE, LINKS[link])
    fit = fit_model(model, np.empty((8, 0)), y, trials * weights, None, groups)
    lower, upper = fit.maximum.profile.limits(1.92)
    assert fit.random_sd == pytest.approx(shifts.std(), rel=1e-3)
    for ratio in (lower.sd / fit.random_sd, upper.sd / fit.random_sd):  # as for four normal values
        assert 4 * np.log(ratio) + 2 / ratio**2 - 2 == pytest.approx(1.92, abs=5e-3)
