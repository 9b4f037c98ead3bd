import numpy as np
import pytest
from scipy import integrate, special, stats

from latentr2._measures.calibration import calibrated
from latentr2._measures.population import normal_limits

SHARES = [[1, 1], [950, 50], [700, 200, 50, 30, 20], [81, *[1] * 9], [1, 9998, 1], [1] * 20]


def gain_by_adaptive_quadrature(rho, counts):
    shares = np.array(counts) / sum(counts)
    cuts = stats.norm.ppf(np.cumsum(shares)[:-1])

    def integrand(z):
        p = np.diff(special.ndtr((cuts - rho**0.5 * z) / (1 - rho) ** 0.5), prepend=0, append=1)
        return special.xlogy(p, p).sum() * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    points = np.clip(cuts / rho**0.5, -8, 8)
    expected = integrate.quad(integrand, -9, 9, points=points, limit=500, epsabs=1e-14)[0]
    return expected + stats.entropy(shares)


@pytest.mark.parametrize("counts", SHARES)
def test_it_inverts_its_definition(counts):
    rho = np.array([0.001, 0.05, 0.33, 0.7, 0.95, 0.999])
    gains = np.array([gain_by_adaptive_quadrature(each, counts) for each in rho])
    assert [calibrated(gain, counts) for gain in gains] == pytest.approx(rho, abs=1e-8)
    assert calibrated(gains, counts) == pytest.approx(rho, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_it_rises_from_0_to_1_in_either_order_of_the_categories(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 10 ** rng.integers(1, 7), size=rng.integers(2, 12))
    parts = [-0.1, 0, 1e-12, *np.sort(rng.random(20)), 1 - 1e-9, 1.001]
    gains = stats.entropy(counts) * np.array(parts)
    each = calibrated(gains, np.tile(counts, (gains.size, 1)))
    assert (each[0], each[1], each[-1]) == (0, 0, 1)
    assert np.all(np.diff(each) >= 0)
    assert calibrated(gains, counts[::-1]) == pytest.approx(each, abs=1e-7)


def test_no_value_depends_on_its_neighbours():
    rng = np.random.default_rng(1)
    gains, counts = 0.4 * rng.random(50), rng.integers(5, 50, (50, 4))
    assert list(calibrated(gains, counts)[:7]) == list(calibrated(gains[:7], counts[:7]))
    assert list(calibrated(gains, counts[0])[:7]) == list(calibrated(gains[:7], counts[0]))


def test_empty_categories_and_failed_fits():
    assert calibrated(0.1, [0, 3, 0, 7, 0]) == pytest.approx(calibrated(0.1, [3, 7]), abs=1e-10)
    assert np.isnan(calibrated([np.nan, 0.1], [3, 7])).tolist() == [True, False]


@pytest.mark.parametrize("counts", SHARES[:4])
def test_its_limit_is_the_latent_r2_for_a_normal_predictor(counts):
    limits = normal_limits(0.4, np.array(counts) / sum(counts))
    assert limits["calibrated"] == pytest.approx(0.4, abs=1e-8)
