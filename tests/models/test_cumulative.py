"""The cumulative family and the fitter, against R, statsmodels and awkward data."""

import mpmath
import numpy as np
import pytest
from statsmodels.miscmodels.ordinal_model import OrderedModel

from latentr2._models.families import CUMULATIVE
from latentr2._models.fitter import fit_cumulative
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS, stated_link
from latentr2._models.model import Model
from latentr2._models.newton import maximize
from latentr2._models.status import Status


def sample(seed, n=200, r=4, p=3):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p))
    latent = x @ np.linspace(0.8, -0.4, p) + rng.logistic(size=n) / 1.6
    return x, np.searchsorted(np.quantile(latent, np.arange(1, r) / r), latent)


def log_probabilities(link, thresholds, eta):
    return CUMULATIVE.log_probabilities(link, thresholds[:, None] - eta).T


def likelihood(link, *rows):
    return Likelihood(Model(CUMULATIVE, LINKS[link]), 3, *rows)


def errors(fit, information):
    return np.sqrt(np.diag(fit.covariance(information)))


@pytest.mark.parametrize("link", LINKS)
def test_derivatives_match_finite_differences(link):
    x, y = sample(1)
    rng = np.random.default_rng(2)
    model = likelihood(link, x, np.sort(y), rng.uniform(1, 3, 200), rng.normal(size=200))
    theta = np.array([-0.7, 0.1, 0.9, 0.3, -0.2, 0.1])
    _, gradient, information = model.evaluate(theta)
    for j, step in enumerate(1e-6 * np.eye(6)):
        up, down = model.evaluate(theta + step), model.evaluate(theta - step)
        assert (up[0] - down[0]) / 2e-6 == pytest.approx(gradient[j], rel=1e-6)
        assert (down[1] - up[1]) / 2e-6 == pytest.approx(information[j], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_expected_information_is_the_mean_of_the_observed(link):
    x, y = sample(3, n=40)
    theta = np.array([-0.7, 0.1, 0.9, 0.3, -0.2, 0.1])
    p = np.exp(log_probabilities(LINKS[link], theta[:3], x @ theta[3:]))
    every_outcome = likelihood(
        link, np.tile(x, (4, 1)), np.repeat(np.arange(4), 40), p.T.ravel(), np.zeros(160)
    )
    model = likelihood(link, x, np.sort(y), np.ones(40), np.zeros(40))
    assert model.expected_information(theta) == pytest.approx(every_outcome.evaluate(theta)[2])


CDFS = {
    "probit": mpmath.ncdf,
    "logit": lambda z: 1 / (1 + mpmath.exp(-z)),
    "cloglog": lambda z: 1 - mpmath.exp(-mpmath.exp(z)),
    "loglog": lambda z: mpmath.exp(-mpmath.exp(-z)),
    "cauchit": lambda z: 0.5 + mpmath.atan(z) / mpmath.pi,
}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("side", [-1, 1])
def test_probabilities_stay_exact_in_the_tails(link, side):
    eta = side * (6.0 if link in ("cloglog", "loglog") else 60.0)
    with mpmath.workdps(1200):
        cdf = [0, *(CDFS[link](mpmath.mpf(cut - eta)) for cut in (-0.5, 0.5)), 1]
        exact = [float(mpmath.log(cdf[j + 1] - cdf[j])) for j in range(3)]
    found = log_probabilities(LINKS[link], np.array([-0.5, 0.5]), np.array([eta]))[0]
    assert found == pytest.approx(exact, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("r", [2, 5])
def test_agrees_with_statsmodels(link, r):
    x, y = sample(4, r=r)
    theirs = OrderedModel(y, x, distr=link).fit(method="newton", disp=False)
    ours = fit_cumulative(x, y, link)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-8)
    assert ours.coefficients == pytest.approx(theirs.params[:3], abs=1e-6)
    assert errors(ours, "observed")[r - 1 :] == pytest.approx(theirs.bse[:3], abs=1e-5)


def test_agrees_with_clm_under_weights_and_an_offset(rscript, tmp_path):
    x, y = sample(5)
    rng = np.random.default_rng(6)
    w, offset = rng.integers(1, 5, 200).astype(float), rng.normal(size=200) / 3
    np.savetxt(tmp_path / "d", np.column_stack([y, w, offset, x]))
    printed = rscript(
        """d <- read.table(args[1])
        for (link in args[-1]) {
          m <- ordinal::clm(factor(V1) ~ V4 + V5 + V6 + offset(V3), data = d, weights = V2,
                            link = link, control = list(gradTol = 1e-10))
          cat(logLik(m), coef(m), sqrt(diag(vcov(m))), "\\n")
        }""",
        tmp_path / "d",
        *LINKS,
    )
    for link, line in zip(LINKS, printed.splitlines(), strict=True):
        fit = fit_cumulative(x, y, link, w, offset)
        ours = [fit.loglik, *fit.thresholds, *fit.coefficients, *errors(fit, "observed")]
        # clm stands in ±1e5 for the open ends, which a Cauchy tail can feel.
        tolerance = 2e-3 if link == "cauchit" else 1e-8
        assert ours == pytest.approx([float(v) for v in line.split()], rel=tolerance), link


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "cauchit"])
def test_two_categories_agree_with_glm(link, rscript, tmp_path):
    x, y = sample(7, r=2)
    np.savetxt(tmp_path / "d", np.column_stack([y, x]))
    printed = rscript(
        """m <- glm(V1 ~ ., binomial(args[2]), read.table(args[1]), epsilon = 1e-15, maxit = 200)
        cat(logLik(m), coef(m), sqrt(diag(vcov(m))))""",
        tmp_path / "d",
        link,
    )
    fit = fit_cumulative(x, y, stated_link(link, 2).name)
    ours = [fit.loglik, *-fit.thresholds, *fit.coefficients, *errors(fit, "expected")]
    assert ours == pytest.approx([float(v) for v in printed.split()], abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_units_row_order_and_grouping_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    link = list(LINKS)[seed % 5]
    x, y = sample(seed, r=int(rng.integers(2, 8)))
    w = rng.integers(0, 4, 200)
    grouped = fit_cumulative(x, y, link, w.astype(float))
    rows = rng.permutation(np.repeat(np.arange(200), w))
    scale = 10.0 ** rng.integers(-9, 10, 3)
    expanded = fit_cumulative((x[rows] + 1000) * scale, y[rows], link)
    assert expanded.loglik == pytest.approx(grouped.loglik, abs=1e-8)
    assert expanded.coefficients * scale == pytest.approx(grouped.coefficients, rel=1e-7)
    assert errors(expanded, "expected")[-3:] * scale == pytest.approx(
        errors(grouped, "expected")[-3:], rel=1e-6
    )


def test_raw_powers_of_a_year_fit_like_centred_ones():
    x, y = sample(8)
    year = np.round(5 * x[:, :1])
    raw = fit_cumulative((2000 + year) ** [1, 2, 3], y)
    assert raw.loglik == pytest.approx(fit_cumulative(year ** [1, 2, 3], y).loglik, abs=1e-6)


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog"])
@pytest.mark.parametrize("distance", [1e3, 1e6, 1e9])
def test_an_outlier_that_agrees_with_the_trend_changes_nothing(link, distance):
    x, y = sample(9)
    far = fit_cumulative(np.vstack([x, [distance, 0, 0]]), np.append(y, 3), link)
    assert far.coefficients == pytest.approx(fit_cumulative(x, y, link).coefficients, abs=1e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("distance", [30, 1e3, 1e6])
def test_an_outlier_against_the_trend_gives_the_optimum(link, distance):
    x, y = sample(10)
    outlying = np.vstack([x, [distance, 0, 0]]), np.append(y, 0)

    def loglik(fit):
        log_p = log_probabilities(fit.link, fit.thresholds, outlying[0] @ fit.coefficients)
        return log_p[np.arange(201), outlying[1]].sum()

    fit = fit_cumulative(*outlying, link)
    assert fit.loglik == pytest.approx(loglik(fit))
    assert fit.loglik >= loglik(fit_cumulative(x, y, link))
    assert fit.loglik >= fit_cumulative(outlying[0][:, 1:], outlying[1], link).loglik


@pytest.mark.parametrize("link", LINKS)
def test_an_offset_in_large_units_is_absorbed(link):
    x, y = sample(11)
    fit = fit_cumulative(x, y, link, offset=1e4 + 300 * x[:, 0])
    assert fit.loglik == pytest.approx(fit_cumulative(x, y, link).loglik, abs=1e-7)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("n", [60, 5000])
def test_separation_names_its_columns(link, n):
    x, y = sample(12, n=n)
    flag = (y == 3) & (np.arange(n) % 3 == 0)
    quasi = fit_cumulative(np.column_stack([x, flag]), y, link)
    assert (quasi.status, quasi.columns) == (Status.SEPARATION, (3,))
    joint = fit_cumulative(x, (x[:, 0] > x[:, 2]).astype(int), link)
    assert joint.status is Status.SEPARATION
    assert {0, 2} <= set(joint.columns)


def test_one_overlapping_pair_is_not_separation():
    y = (np.arange(200) >= 100).astype(int)
    y[[99, 100]] = 1, 0
    assert fit_cumulative(np.arange(200.0)[:, None], y).converged


def test_each_degenerate_input_has_its_status():
    x, y = sample(13)
    assert fit_cumulative(x, 0 * y).status is Status.ONE_CATEGORY
    assert fit_cumulative(np.where(x > 2, np.inf, x), y).status is Status.NOT_FINITE
    padded = np.column_stack([np.full(200, 0.1), x, x[:, 0] - 2 * x[:, 1] + 5, x[:, 0] ** 2])
    fit = fit_cumulative(padded, y)
    assert (fit.status, fit.columns) == (Status.COLLINEAR, (0, 4))
    assert fit_cumulative(x[:3], np.array([0, 1, 0])).status is Status.COLLINEAR


def test_newton_names_each_way_to_fail():
    one, start = np.eye(1), np.zeros(1)
    assert maximize(lambda t: (t[0], np.ones(1), one), start).status is Status.ITERATION_LIMIT
    assert maximize(lambda t: (t @ t, 2 * t, -2 * one), start).status is Status.SINGULAR
    cliff = maximize(lambda t: (-np.inf if t[0] else 0.0, np.ones(1), one), start)
    assert cliff.status is Status.STEP_FAILED


def test_newton_halves_a_step_that_overshoots():
    def peak(t):  # full Newton steps diverge from |t| > 1
        root = np.hypot(1, t[0])
        return -root, -t / root, np.eye(1) / root**3

    assert maximize(peak, np.array([5.0])).theta == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize("hidden", ["nothing", "a dummy", "a category", "an outlier"])
def test_a_long_table_has_the_same_optimum_whatever_its_pilot_rows_miss(hidden, monkeypatch):
    x, y = sample(14, n=800)
    x, y = x[np.argsort(y)], np.sort(y)
    if hidden == "a dummy":
        x[:, 2] = np.arange(800) % 16 == 5
    elif hidden == "a category":
        y[-3:] = 4
    elif hidden == "an outlier":
        x[1, 0] = 1e6
    direct = fit_cumulative(x, y)
    monkeypatch.setattr("latentr2._models.fitter._PILOT_MIN_ROWS", 100)
    assert fit_cumulative(x, y).coefficients == pytest.approx(direct.coefficients, abs=1e-8)


def test_every_column_that_separates_alone_is_named():
    y = np.repeat([0, 1, 2], 4)
    x = np.column_stack([np.arange(12), np.resize([0, 1, 3], 12), y == 2, -(y**2)]).astype(float)
    assert fit_cumulative(x, y).columns == (0, 2, 3)
