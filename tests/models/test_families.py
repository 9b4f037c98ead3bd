"""What every family must do, whatever its link and whichever slopes are free."""

import pickle

import numpy as np
import pytest
from scipy import optimize

from latentr2._models.families import FAMILIES
from latentr2._models.fitter import fit_model
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS
from latentr2._models.model import Model
from latentr2._models.separation import find_separation
from latentr2._models.status import Status

MODELS = [
    pytest.param(Model(family, LINKS[link], free), id=f"{family.name}-{link}-{len(free)}")
    for family in FAMILIES.values()
    for link in family.links
    for free in ([(), (1,), (0, 1, 2)] if family.ordered else [(0, 1, 2)])
]
EACH = [model for model in MODELS if model.values[0].link.name == "logit"]


def sample(seed, n=300, r=4):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (n, 3))
    latent = x @ [1.2, -0.6, 0.3] + rng.logistic(size=n)
    return x, np.searchsorted(np.quantile(latent, np.arange(1, r) / r), latent)


def likelihood(model, x, y, weights, offset):
    order = np.argsort(y, kind="stable")
    rows = (values[order] for values in (x, y, weights, offset))
    return Likelihood(model, 3, *rows)


def some_theta(model, rng):
    by_cut = np.column_stack(
        [[-1, 0.1, 1], rng.uniform(-0.1, 0.1, (3, len(model.nonparallel_columns)))]
    )
    return np.append(by_cut, rng.normal(size=3 - len(model.nonparallel_columns)))


@pytest.mark.parametrize("model", MODELS)
def test_derivatives_match_finite_differences(model):
    rng = np.random.default_rng(1)
    own = likelihood(model, *sample(1, 60), rng.uniform(1, 3, 60), rng.normal(size=60))
    theta = some_theta(model, rng)
    _, gradient, information = own.evaluate(theta)
    for j, step in enumerate(1e-6 * np.eye(theta.size)):
        up, down = own.evaluate(theta + step), own.evaluate(theta - step)
        assert (up[0] - down[0]) / 2e-6 == pytest.approx(gradient[j], rel=1e-5, abs=1e-6)
        assert (down[1] - up[1]) / 2e-6 == pytest.approx(information[j], rel=1e-5, abs=1e-5)
    assert own.cluster_scores(theta, np.arange(60) % 7).sum(axis=0) == pytest.approx(gradient)


@pytest.mark.parametrize("model", MODELS)
def test_expected_information_is_the_mean_of_the_observed(model):
    x, y = sample(2, 40)
    theta, free = some_theta(model, np.random.default_rng(2)), len(model.nonparallel_columns)
    by_cut, beta = np.split(theta, [3 * (free + 1)])
    z = by_cut.reshape(3, -1) @ np.vstack([np.ones(40), -x[:, :free].T]) - x[:, free:] @ beta
    p = np.exp(model.family.log_probabilities(model.link, z))
    assert p.sum(axis=0) == pytest.approx(1)
    every = likelihood(model, np.tile(x, (4, 1)), np.repeat(range(4), 40), p.ravel(), np.zeros(160))
    own = likelihood(model, x, y, np.ones(40), np.zeros(40))
    assert own.expected_information(theta) == pytest.approx(every.evaluate(theta)[2])


@pytest.mark.parametrize("model", MODELS)
def test_weights_units_and_row_order_change_nothing(model):
    (x, y), rng = sample(4), np.random.default_rng(4)
    weights, offset = rng.integers(4, size=y.size), rng.normal(size=y.size) / 3
    rows = rng.permutation(np.repeat(np.arange(y.size), weights))
    scale = np.array([1e-40, 1e6, -1])
    moved = (x + np.array([3, 1e4, 0])) * scale
    one = fit_model(model, x, y, weights.astype(float), offset)
    other = fit_model(model, moved[rows], y[rows], None, offset[rows])
    assert other.loglik == pytest.approx(one.loglik)
    assert other.slopes * scale == pytest.approx(one.slopes, rel=1e-6)
    assert other.probabilities(moved, offset) == pytest.approx(one.probabilities(x, offset))
    if not one.crossed(x).any():
        fitted = one.probabilities(x, offset)[np.arange(y.size), y]
        assert weights @ np.log(fitted) == pytest.approx(one.loglik)


@pytest.mark.parametrize("model", MODELS)
def test_without_predictors_the_start_is_the_maximum(model):
    y = np.repeat(np.arange(4), [3, 40, 9, 20])
    fit = fit_model(Model(model.family, model.link), np.empty((72, 0)), y)
    assert fit.iterations == 0
    assert fit.probabilities(np.empty((1, 0)))[0] == pytest.approx(np.bincount(y) / 72)


def test_with_every_slope_free_adjacent_is_multinomial():
    x, y = sample(5)
    adjacent, multinomial = (
        fit_model(Model(FAMILIES[name], LINKS["logit"], (0, 1, 2)), x, y)
        for name in ("adjacent", "multinomial")
    )
    assert np.cumsum(adjacent.slopes, axis=0) == pytest.approx(multinomial.slopes)


def test_under_cloglog_continuation_is_cumulative():
    """Läärä & Matthews (1985): both are the proportional hazards model."""
    one, other = (
        fit_model(Model(FAMILIES[name], LINKS["cloglog"]), *sample(6))
        for name in ("continuation", "cumulative")
    )
    assert (one.loglik, *one.coefficients) == pytest.approx((other.loglik, *other.coefficients))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_every_separating_column_is_named_and_no_other(model):
    x, y = sample(7)
    rare = np.arange(y.size) % 3 == 0
    sparse = np.column_stack([x, (y == 3) & rare, (y == 0) & rare])
    fit = fit_model(model, sparse, y)
    assert (fit.status, fit.columns) == (Status.SEPARATION, (3, 4))
    x[:, 1] = y + x[:, 1] / 3
    fit = fit_model(model, x, y)
    assert (fit.status, fit.columns) == (Status.SEPARATION, (1,))


@pytest.mark.parametrize("model", EACH)
def test_a_level_that_lacks_a_category_matters_only_to_free_slopes(model):
    x, y = sample(8)
    x[:, 1] = (x[:, 1] > 0) & (y != 0)
    fit = fit_model(model, x, y)
    assert (fit.converged, fit.columns) == (
        (False, (1,)) if model.nonparallel_columns else (True, ())
    )


@pytest.mark.parametrize("model", EACH)
@pytest.mark.slow
def test_separation_is_what_one_plain_linear_program_finds(model):
    """The plain program has a row for every constraint, and asks only for a direction."""
    rng, seen = np.random.default_rng(9), set()
    for _ in range(12):
        n = rng.choice([7, 14, 40])
        x, y = sample(rng.integers(1000), n, 3)
        places, rows = model.positions(2, 3), []
        for xi, yi in zip(x, y, strict=True):
            dz = np.eye(2, 3 + places.max())
            np.put_along_axis(dz, 2 + places, -xi, axis=1)
            rows.append(model.family.separation_constraints(2, yi) @ dz)
        a = np.vstack(rows)
        separated = optimize.linprog(-a.sum(0), -a, np.zeros(len(a)), bounds=(-1, 1)).fun < -1e-7
        assert (
            bool(find_separation(model.family, x, y, model.is_nonparallel(3)).columns) == separated
        )
        assert fit_model(model, x, y).status is (
            Status.SEPARATION if separated else Status.CONVERGED
        )
        seen.add(separated)
    assert True in seen or not model.nonparallel_columns


def test_a_parallel_column_that_repeats_a_free_one_is_the_one_to_go():
    x, y = sample(10)
    x[:, 0] = 2 * x[:, 2]
    fit = fit_model(Model(FAMILIES["continuation"], LINKS["logit"], (2,)), x, y)
    assert (fit.status, fit.columns) == (Status.COLLINEAR, (0,))


@pytest.mark.parametrize("model", EACH)
def test_a_long_table_and_a_pickle_give_the_same_fit(model, monkeypatch):
    x, y = sample(11, 3000)
    whole = pickle.loads(pickle.dumps(fit_model(model, x, y)))
    monkeypatch.setattr("latentr2._models.fitter._PILOT_MIN_ROWS", 1000)
    monkeypatch.setattr("latentr2._models.likelihood._BLOCK_SIZE", 1)
    assert fit_model(model, x, y).coefficients == pytest.approx(whole.coefficients)
