import re
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

from latentr2._config.settings import resolve, suite_cells
from latentr2._models.cumulative import fit_cumulative
from latentr2._models.status import Status
from latentr2._simulation import kernel, kernel_cache
from latentr2._simulation.chunk import fit_replications
from latentr2._simulation.store import FITTED, STATUSES
from latentr2._simulation.tails import logistic_tails, normal_tails
from latentr2._simulation.views import view

SETTINGS = resolve({"grid": {"sigma": [1, 4]}, "stress": {"grid": {"sigma": [7, 1 / 3]}}})
CELLS = [cell for suite in ("simulation", "stress") for cell in suite_cells(SETTINGS, suite)]


@pytest.mark.parametrize(
    ("tails", "known", "reach", "bend"),
    [
        (normal_tails, stats.norm, 9, lambda z: z),
        (logistic_tails, stats.logistic, 43, lambda z: np.tanh(z / 2)),
    ],
)
def test_the_polynomials_match_scipy_and_vectorize(tails, known, reach, bend):
    z = np.append(np.linspace(-reach, reach, 20_001), [-1e-200, 1e-200])
    left, tail, density = np.tile(z, (3, 1))
    numba.njit(lambda *arrays: tails(*arrays))(left, tail, density)
    np.testing.assert_allclose(density, known.pdf(z), rtol=1e-12)
    np.testing.assert_allclose(np.abs(tail), known.sf(np.abs(z)), rtol=1e-12)
    np.testing.assert_allclose(left, bend(z), atol=1e-13)
    assert np.array_equal(tail < 0, z > 0)
    assert np.array_equal(left > 0, z > 0)
    assert re.search(r"fmul .*<\d+ x double>", tails.inspect_llvm(tails.signatures[-1]))


def test_a_view_is_indexed_like_an_array():
    def read(a):
        a[1][2, 3] += 100
        return a[1, 2, 3], a[1][2][1:][2], a[0, 1, 1:3].size, a[1, 1][:9].size, a[1].shape[0]

    array, compiled = np.arange(24.0).reshape(2, 3, 4), numba.njit(read, no_cpython_wrapper=True)
    expected = read(array.copy())
    found = np.zeros(5)

    @numba.cfunc("void(CPointer(float64), CPointer(float64))")
    def call(pointer, out):
        out[0], out[1], out[2], out[3], out[4] = compiled(view(pointer, (2, 3, 4)))

    call.ctypes(*(each.ctypes.data_as(call.ctypes.argtypes[0]) for each in (array, found)))
    assert tuple(found) == expected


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
@pytest.mark.parametrize("link", kernel_cache.KERNEL_LINKS)
@pytest.mark.slow
def test_on_awkward_data_the_kernel_is_right_or_hands_over(cell, link):
    cell = replace(cell, link=link)
    fast, general = (fit_replications(cell, 3, range(1, 61), kernel=k) for k in (True, False))
    assert (fast.status == STATUSES.index(Status.SEPARATION)).any()
    assert np.array_equal(fast.status, general.status)
    np.testing.assert_allclose(fast.values[..., 0], general.values[..., 0], rtol=0, atol=1e-8)
    assert np.isfinite(fast.values[..., FITTED.index("total_ss")]).all()


@pytest.mark.slow
def test_thresholds_out_of_order_have_no_likelihood():
    scratch = kernel.Scratch(*kernel_cache.scratch(3, 1, 3))
    scratch.edges[:] = 0, 1, 2, 3
    evaluate = numba.njit(lambda k, s: kernel._evaluate(k, s, normal_tails))
    scratch.vectors[0, :2] = -0.5, 0.5
    assert np.isfinite(evaluate(2, scratch))
    scratch.vectors[0, :2] = 0.5, -0.5
    assert np.isnan(evaluate(2, scratch))


def kernel_loglik(x, latent, counts, link="probit"):
    out = np.full((1, 1, len(FITTED)), np.nan)
    order = np.argsort(latent)[None]
    kernel_cache.run_kernel(x[None], len(x), latent[None], order, np.array([[counts]]), out, link)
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
@pytest.mark.parametrize("link", kernel_cache.KERNEL_LINKS)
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
    scratch = kernel.Scratch(*kernel_cache.scratch(4, 0, 2))
    theta, gradient = scratch.vectors[:2]
    theta[0] = 1.5

    def slope(k, s):
        gradient[0] = -theta[0] / np.hypot(1, theta[0])

    def curvature(k, s):
        s.matrix[0, 0] = np.hypot(1, theta[0]) ** -3
        return True

    monkeypatch.setattr(kernel, "_evaluate", lambda k, s, tails: -np.hypot(1, theta[0]))
    monkeypatch.setattr(kernel, "_gradient", slope)
    monkeypatch.setattr(kernel, "_information", curvature)
    monkeypatch.setattr(kernel, "factorize", kernel.factorize.py_func)
    monkeypatch.setattr(kernel, "solve", kernel.solve.py_func)
    assert kernel._climb.py_func(1, scratch, None) == pytest.approx(-1)
