"""The kernel's contract: it agrees with the general fitter, or it hands the fit over."""

import re
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import count

import numba
import numpy as np
import pytest
from scipy import stats

from latentr2._models.fitter import fit_cumulative
from latentr2._models.status import Status
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation import kernel
from latentr2._reproduction.simulation.kernel import BOUND, DENSITY, ETA, TAIL, Workspace
from latentr2._reproduction.simulation.simulate import KERNEL_LINKS, fit_replications, simulate
from latentr2._reproduction.simulation.store import FITTED, STATUSES

fill_tails = kernel._fill_tails
SETTINGS = resolve({"grid": {"sigma": [1, 4]}, "stress": {"grid": {"sigma": [7, 1 / 3]}}})
CELLS = [cell for suite in ("simulation", "stress") for cell in suite_cells(SETTINGS, suite)]
TAILS = numba.njit(lambda theta, k, edges, work, logit: fill_tails(theta, k, edges, work, logit))


@pytest.mark.parametrize(
    ("logit", "known", "limit", "slope"),
    [(False, stats.norm, 9, lambda z: z), (True, stats.logistic, 43, lambda z: np.tanh(z / 2))],
)
def test_the_polynomials_match_scipy_and_vectorize(logit, known, limit, slope):
    z = np.append(np.linspace(-limit, limit, 20_001), [-1e-200, 1e-200])
    work, edges = np.zeros((kernel.WORK_LINES, z.size)), np.array([0, 0, z.size], dtype=np.uint64)
    work[ETA] = -z  # every row is an event, and the threshold is 0
    TAILS(np.zeros(1), 1, edges, work, logit)
    left, tail, density = work[[BOUND, TAIL, DENSITY]]
    np.testing.assert_allclose(density, known.pdf(z), rtol=1e-12)
    np.testing.assert_allclose(np.abs(tail), known.sf(np.abs(z)), rtol=1e-12)
    np.testing.assert_allclose(left, slope(z), atol=1e-13)
    assert np.array_equal(tail < 0, z > 0)
    assert np.array_equal(left > 0, z > 0)
    # Each link's loop has one division.
    assert len(re.findall(r"fdiv .*<\d+ x double>", TAILS.inspect_llvm(TAILS.signatures[0]))) >= 2


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.folder)
@pytest.mark.slow
def test_the_kernel_agrees_with_the_general_fitter(cell):
    fast, general = (fit_replications(cell, 5, range(1, 5), kernel=k) for k in (True, False))
    assert fast.by_kernel.any() or (general.status == STATUSES.index(Status.SEPARATION)).all()
    assert not general.by_kernel.any()
    assert np.array_equal(fast.status, general.status)
    np.testing.assert_allclose(fast.values[..., 0], general.values[..., 0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(fast.values, general.values, rtol=1e-5, atol=1e-7)


SKEWED = {"distribution": "lognormal", "coefficient": 1}
RARE = {"distribution": "bernoulli", "probability": 0.1, "coefficient": 2}
#: Poor starts, thresholds that cross or lie in empty gaps, and separation of every degree.
AWKWARD = {
    "steep": {"covariates": [SKEWED | {"coefficient": 8}], "sigma": [1e-5, 1]},
    "rare": {"covariates": [SKEWED, RARE], "errors": "t3", "n": [25, 60], "r": [2, 7, 15]},
    "gaps": {"covariates": [SKEWED], "cuts": "equal_widths", "sigma": [0.1]},
}
AWKWARD_GRID = {"n": [30], "sigma": [0.3, 1], "r": [2, 5], "noise": 0}


@pytest.mark.parametrize(
    "cell",
    suite_cells(resolve({"grid": AWKWARD_GRID, "designs": AWKWARD}), "designs"),
    ids=lambda cell: cell.folder,
)
@pytest.mark.parametrize("link", KERNEL_LINKS)
@pytest.mark.slow
def test_on_awkward_data_the_kernel_is_right_or_hands_over(cell, link):
    cell = replace(cell, link=link)
    fast, general = (fit_replications(cell, 3, range(1, 61), kernel=k) for k in (True, False))
    assert (fast.status == STATUSES.index(Status.SEPARATION)).any()
    assert np.array_equal(fast.status, general.status)
    np.testing.assert_allclose(fast.values[..., 0], general.values[..., 0], rtol=0, atol=1e-8)
    assert np.isfinite(fast.values[..., FITTED.index("total_ss")]).all()


def test_thresholds_out_of_order_have_no_likelihood(monkeypatch):
    monkeypatch.setattr(kernel, "_sum_of_logs", kernel._sum_of_logs.py_func)

    def evaluate(*thresholds):
        work, edges = np.zeros((kernel.WORK_LINES, 3)), np.arange(4, dtype=np.uint64)
        TAILS(np.array(thresholds), 2, edges, work, False)
        return kernel._log_likelihood.py_func(2, edges, work, np.zeros(3), np.zeros((3, 3)))

    assert np.isfinite(evaluate(-0.5, 0.5))
    assert np.isnan(evaluate(0.5, -0.5))


def kernel_loglik(x, latent, counts, link="probit"):
    out = np.full((1, 1, len(FITTED)), np.nan)
    order = np.argsort(latent)[None]
    kernel.run_kernel(x[None], len(x), latent[None], order, np.array([[counts]]), out, link)
    return out[0, 0, 0]


def test_the_kernel_is_unsure_of_far_tails_and_collinear_columns():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(1, 5000))
    latent = 2 * x[0] + rng.normal(size=5000)
    assert np.isfinite(kernel_loglik(x, latent, [2500, 2500]))
    assert np.isnan(kernel_loglik(np.vstack([x, 2 * x]), latent, [2500, 2500]))
    assert np.isnan(kernel_loglik(x, latent, [5000, 0]))
    x[0, 0], latent[0] = 6, -1  # about 11 SDs on the wrong side
    assert np.isnan(kernel_loglik(x, latent, [2500, 2500]))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("link", KERNEL_LINKS)
def test_from_a_poor_start_the_kernel_is_right_or_unsure(seed, link):
    """Cauchy errors wreck the linear fit that it starts from, and so call for halved steps."""
    rng = np.random.default_rng(seed)
    x = rng.standard_t(3, size=(2, 40))
    latent = x.sum(axis=0) + rng.standard_cauchy(40)
    counts = rng.multinomial(36, rng.dirichlet(np.ones(4))) + 1
    y = np.repeat(np.arange(4), counts)[np.argsort(np.argsort(latent))]
    found = kernel_loglik(x, latent, counts, link)
    assert np.isnan(found) or found == pytest.approx(fit_cumulative(x.T, y, link).loglik, abs=1e-8)


def test_a_step_that_lowers_the_likelihood_is_halved(monkeypatch):
    """The loop itself, uncompiled, on a function where full steps diverge."""
    memory = Workspace.allocate(4, 0, 2)
    theta = memory.theta
    theta[0] = 1.5

    def log_likelihood(*_):
        memory.gradient[0] = -theta[0] / np.hypot(1, theta[0])
        memory.information[0, 0] = np.hypot(1, theta[0]) ** -3
        return -np.hypot(1, theta[0])

    for name in ("_predict", "_fill_tails", "_slope_information"):
        monkeypatch.setattr(kernel, name, lambda *_: None)
    for name in ("_cholesky", "_cholesky_solve", "_take_step", "_halve_step"):
        monkeypatch.setattr(kernel, name, getattr(kernel, name).py_func)
    monkeypatch.setattr(kernel, "_log_likelihood", log_likelihood)
    assert kernel._newton.py_func(1, 0, False, memory) == pytest.approx(-1)


@pytest.mark.parametrize("link", KERNEL_LINKS)
def test_so_many_categories_that_a_product_of_probabilities_would_underflow(link):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(1, 900))
    latent = 0.3 * x[0] + rng.normal(size=900)
    y = np.argsort(np.argsort(latent)) // 3
    expected = fit_cumulative(x.T, y, link).loglik
    assert expected / 900 * kernel._ROWS_PER_LOG < np.log(1e-308)
    assert kernel_loglik(x, latent, [3] * 300, link) == pytest.approx(expected, abs=1e-7)


def test_a_collinear_last_column_spoils_only_the_models_that_have_it():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(1, 2, 200))
    x[0, 1] = 2 * x[0, 0]
    latent = x[:, 0] + rng.normal(size=200)
    counts, out = np.full((1, 2, 2), 100), np.full((1, 2, len(FITTED)), np.nan)
    kernel.run_kernel(x, np.array([1, 2]), latent, np.argsort(latent), counts, out)
    assert out[0, 0, 0] == kernel_loglik(x[0, :1], latent[0], [100, 100])
    assert np.isnan(out[0, 1, 0])


def test_a_chunk_of_separated_data_stops_at_once_and_leaves_no_file(tmp_path):
    cell = replace(CELLS[0], n=24, sigma=0.01)
    asked = count(1)
    with pytest.raises(CancelledError):
        simulate(cell, 1, 1, 8000, tmp_path / "1-8000.a.parquet", None, lambda: next(asked) > 3)
    assert next(asked) == 5
    assert not any(tmp_path.iterdir())
