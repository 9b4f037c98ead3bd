from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import latentr2
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation.draw import category_counts, draw, population_quantiles
from latentr2._reproduction.simulation.limits import limits
from latentr2._reproduction.simulation.simulate import fit_replications
from latentr2._reproduction.simulation.store import FITTED
from latentr2._reproduction.simulation.stress import latent_r2

PAPER = suite_cells(resolve({}), "simulation")


def own(distributions=("normal",), **keys):
    covariates = [{"distribution": name, "coefficient": 1} for name in distributions]
    design = {"covariates": covariates, "n": [20_000], "sigma": [2], **keys}
    return suite_cells(resolve({"designs": {"own": design}}), "designs")[0]


def test_a_replication_depends_on_the_seed_the_cell_and_its_number_alone():
    cell = PAPER[0]
    alone = draw(cell, 1, [7]).latent[0]
    assert np.array_equal(draw(cell, 1, range(1, 20)).latent[6], alone)
    renamed = replace(cell, design="other", r=(3,), noise=0, link="logit")
    assert np.array_equal(draw(renamed, 1, [7]).latent[0], alone)
    for other in (draw(cell, 2, [7]), draw(cell, 1, [8]), draw(PAPER[1], 1, [7])):
        assert not np.isin(other.x, draw(cell, 1, [7]).x).any()


def test_the_papers_streams_do_not_move():
    """Stored results and published verdicts rest on these draws."""
    assert PAPER[0].stream == 17129122818431711430
    assert draw(PAPER[0], 2023, [1]).x[0, 0, 0] == 0.44502459314917764


def test_fits_are_the_same_to_the_bit_however_replications_are_grouped():
    whole = fit_replications(PAPER[-1], 3, range(1, 31)).values
    parts = [fit_replications(PAPER[-1], 3, span).values for span in (range(1, 8), range(8, 31))]
    assert np.array_equal(whole, np.concatenate(parts), equal_nan=True)


def test_a_cell_survives_json():
    cell = own(("normal", "bernoulli"), correlation=0.3, cuts=[[1, 2], [1, 1, 2]])
    assert Cell.from_dict(cell.to_dict()) == cell


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("normal", stats.norm()),
        ("logistic", stats.logistic()),
        ("laplace", stats.laplace()),
        ("gumbel", stats.gumbel_r()),
        ("t3", stats.t(3)),
    ],
)
def test_errors_have_their_shape_and_sd_sigma(name, distribution):
    draws = draw(own(errors=name), 1, [1])
    errors = (draws.latent - draws.x[:, 0])[0] / 2
    assert (
        stats.kstest(errors * distribution.std() + distribution.mean(), distribution.cdf)[1] > 1e-3
    )


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_covariates_keep_their_distributions_under_correlation(correlation):
    cell = own(
        ("normal", "uniform", "exponential", "lognormal", "bernoulli"), correlation=correlation
    )
    draws = draw(cell, 1, [1])
    x = draws.x[0]
    for column, known in zip(
        x, (stats.norm, stats.uniform, stats.expon, stats.lognorm(1)), strict=False
    ):
        assert stats.kstest(column, known.cdf)[1] > 1e-3
    assert x[4].mean() == pytest.approx(0.5, abs=0.02)
    assert np.corrcoef(x[0], np.log(x[3]))[0, 1] == pytest.approx(correlation, abs=0.03)
    assert latent_r2(cell) == pytest.approx(1 - 4 / draws.latent.var(), abs=0.03)


@pytest.mark.parametrize("r", [2, 3, 7, 20])
def test_cuts_agree_with_pandas(r):
    for cuts, cut in (("equal_shares", pd.qcut), ("equal_widths", pd.cut)):
        cell = own(n=[102], r=[r], cuts=cuts)
        draws = draw(cell, 1, [1])
        expected = np.bincount(cut(draws.latent[0], r, labels=False))
        assert np.array_equal(category_counts(cell, r, draws)[0], expected)


def test_population_quantiles_of_the_papers_setting_match_direct_integration():
    cell = replace(PAPER[1], cuts="population_quantiles")  # x1 + 2·x2 + 2·ε
    cuts = population_quantiles(cell)[5]
    below = [
        integrate.dblquad(lambda a, b, c=c: special.ndtr((c - a - 2 * b) / 2), 0, 1, 0, 1)[0]
        for c in cuts
    ]
    np.testing.assert_allclose(below, [0.2, 0.4, 0.6, 0.8], atol=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {"distributions": ("normal", "uniform"), "sigma_is": "variance", "link": "logit"},
        {"distributions": ("lognormal", "bernoulli"), "errors": "gumbel", "correlation": 0.3},
    ],
    ids=["by quadrature", "from a sample"],
)
def test_counts_at_the_populations_quantiles_are_multinomial(keys):
    cell = own(n=[100], r=[4], cuts="population_quantiles", **keys)
    counts = category_counts(cell, 4, draw(cell, 1, range(1, 1001)))
    np.testing.assert_allclose(counts.mean(axis=0), 25, atol=0.55)  # four standard errors
    np.testing.assert_allclose(counts.var(axis=0), 100 * 0.25 * 0.75, rtol=0.18)


def test_sigma_as_a_variance_gives_the_data_and_limits_of_its_root():
    variance, sd = own(sigma=[4], sigma_is="variance"), own(sigma=[2])
    assert np.array_equal(draw(variance, 1, [1]).latent, draw(sd, 1, [1]).latent)
    found = limits([variance], {})
    assert found.equals(limits([sd], {}).assign(sigma=4.0))
    assert found[found.measure == "ols"].limit.to_numpy() == pytest.approx(1 / (1 + 4))


def test_limits_hold_at_the_populations_quantiles_and_are_left_out_for_equal_widths():
    cell = own(n=[200_000], r=[3], noise=0, cuts="population_quantiles")
    fits = fit_replications(cell, 1, range(1, 2))
    counts, loglik = fits.counts[0, 0], fits.values[0, 0, 0]
    mcfadden = 1 - loglik / (counts @ np.log(counts / cell.n))
    limit = limits([cell], {}).set_index("measure").limit["mcfadden"]
    assert mcfadden == pytest.approx(limit, abs=0.003)
    assert limits([own(cuts="equal_widths")], {}).empty


def test_noise_in_the_probit_model_only_changes_nothing_but_the_linear_fit():
    both, probit_only = (
        fit_replications(replace(PAPER[0], noise_in_linear=flag), 1, range(1, 4)).values
        for flag in (True, False)
    )
    draws, residual_ss = draw(PAPER[0], 1, [1]), FITTED.index("residual_ss")
    x = np.column_stack([np.ones(PAPER[0].n), draws.x[0, :2].T])
    assert probit_only[0, -1, residual_ss] == pytest.approx(
        np.linalg.lstsq(x, draws.latent[0])[1][0]
    )
    assert both[0, -1, residual_ss] < probit_only[0, -1, residual_ss]
    np.testing.assert_array_equal(*(np.delete(v, residual_ss, axis=2) for v in (both, probit_only)))


def test_given_shares():
    cell = own(n=[1000], cuts=[70, 20, 5, 3, 2])
    assert category_counts(cell, 5, draw(cell, 1, [1])).tolist() == [[700, 200, 50, 30, 20]]


def test_replay_gives_the_data_behind_a_stored_fit():
    data = latentr2.replay("mixed", n=1000, sigma=4, replication=17, config={"seed": 9})
    fits = fit_replications(PAPER[-1], 9, range(17, 18))
    stored = dict(zip(fits.models, fits.values[0, :, 0], strict=True))
    plain = "x1 + x2 + x3 + x4 + x5"
    noisy = f"y2 ~ {plain} + noise1 + noise2 + noise3 + noise4 + noise5"
    assert latentr2.fit(f"y7 ~ {plain}", data).loglik == pytest.approx(stored[0, 7], abs=1e-8)
    assert latentr2.fit(noisy, data).loglik == pytest.approx(stored[5, 2], abs=1e-8)


def test_replay_takes_sigma_as_the_summary_prints_it():
    rounded = latentr2.replay("peaked", n=1000, sigma=0.3333333333, replication=1)
    assert rounded.equals(latentr2.replay("peaked", n=1000, sigma=1 / 3, replication=1))


@pytest.mark.parametrize(("design", "replication"), [("triple", 1), ("single", 0)])
def test_replay_refuses_what_does_not_exist(design, replication):
    with pytest.raises(latentr2.InputError, match="There is no"):
        latentr2.replay(design, n=100, sigma=1, replication=replication)
