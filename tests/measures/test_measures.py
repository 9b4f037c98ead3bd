from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.integrate import quad
from statsmodels.genmod.families.links import CLogLog, Logit

import latentr2
from latentr2 import InputError
from latentr2._measures import measures
from latentr2._measures.calibration import calibrated
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.penalties import penalized, penalty_value
from latentr2._measures.population import (
    latent_r2_behind,
    normal_limits,
    population_measures,
    predictor_rule,
    shares_warning,
)
from latentr2._measures.registry import MEASURES
from latentr2._models.counts import effective_categories, null_loglik
from latentr2._models.fitter import fit_cumulative
from latentr2._models.links import LINKS
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation.limits import limits


def test_each_measure_on_numbers_worked_by_hand():
    fit = measures.MeasureInputs(100, 2, 3, -45.0, -60.0, 1.0, 3.0, 0.7, 0.2, 0.12, 0.4, [6, 4])
    expected = {
        "mcfadden": 0.25,
        "mcfadden_adjusted": 0.2,
        "cox_snell": 1 - np.exp(-0.3),
        "nagelkerke": (1 - np.exp(-0.3)) / (1 - np.exp(-1.2)),
        "aldrich_nelson": 30 / 130,
        "veall_zimmermann": 30 / 130 * 220 / 120,
        "mckelvey_zavoina": 0.25,
        "mckelvey_zavoina_adjusted": 0.25 * (1 - 2 / 30),
        "tjur": 0.5,
        "efron": 0.5,
        "calibrated": calibrated(0.15, [6, 4]),
        "calibrated_adjusted": calibrated(0.14, [6, 4]),
        "ug3": 37 / 64,
        **dict.fromkeys(measures.PENALTIES, 7 / 16),
    }
    assert measures.all_measures(fit) == pytest.approx(expected)
    more = replace(fit, zhang_error=0.1, zhang_error_null=0.4, random_variance=4.0)
    expected |= {"zhang": 0.75, "mckelvey_zavoina": 1 / 8, "mckelvey_zavoina_conditional": 5 / 8}
    # The random intercept's SD is one of the three parameters, and no slope.
    expected["mckelvey_zavoina_adjusted"] = 1 / 8 * (1 - 1 / 30)
    expected["calibrated_adjusted"] = calibrated(0.145, [6, 4])
    assert measures.all_measures(more) == pytest.approx(expected)
    assert {*expected, "ols"} == set(MEASURES)


@pytest.mark.parametrize("link", ["logit", "cloglog"])
@pytest.mark.parametrize("offset", [None, "shift"])
def test_zhang_against_statsmodels_and_the_length_of_the_curve(link, offset, table):
    family = sm.families.Binomial({"logit": Logit, "cloglog": CLogLog}[link]())
    options = {"freq_weights": table["count"], "offset": table[offset] if offset else None}

    def error(formula):
        fitted = smf.glm(formula, table, family=family, **options).fit(tol=1e-12).fittedvalues
        lengths = [
            quad(lambda t: np.hypot(1, 1 - 2 * t), y, p)[0]
            for y, p in zip(table.event, fitted, strict=True)
        ]
        return table["count"] @ np.square(lengths)

    found = latentr2.fit("event ~ a + site", table, link=link, weights="count", offset=offset)
    assert found.r2["zhang"] == pytest.approx(1 - error("event ~ a + site") / error("event ~ 1"))


def test_the_adjustment_removes_what_noise_predictors_add():
    rng, found = np.random.default_rng(1), []
    for _ in range(100):
        x = rng.normal(size=(200, 20))
        y = 1 * (x[:, 0] / 3 + rng.normal(size=200) > 0)  # a latent R² of 0.10
        found.append(measures.all_measures(measure_inputs(fit_cumulative(x, y), x, y)))
    means = pd.DataFrame(found).mean()
    assert means["calibrated"] == pytest.approx(0.25, abs=0.025)
    assert means["calibrated_adjusted"] == pytest.approx(0.10, abs=0.03)


@pytest.mark.parametrize(
    "name", ["calibrated", "calibrated_adjusted", "zhang", "mckelvey_zavoina_adjusted"]
)
def test_a_stored_config_keeps_a_penalty_named_like_a_newer_measure(name):
    assert penalty_value(name, "r", 3, 3) == 3
    with pytest.raises(InputError, match="name of a measure"):
        penalty_value("tjur", "r", 3, 3)


def test_penalties_at_six_categories():
    found = [penalty(6) for penalty in measures.PENALTIES.values()]
    assert found == pytest.approx([6, 3.4641016, 4, 3.5849625, 4.3219281, 10])


@pytest.mark.parametrize("seed", range(20))
def test_likelihood_measures_lie_between_0_and_1_at_any_n(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 10 ** rng.integers(1, 13), size=rng.integers(2, 21))
    null = null_loglik(counts)
    fit = measures.MeasureInputs(
        counts.sum(), counts.size, 0, null * rng.random(), null, counts=counts
    )
    assert all(0 < v <= 1 for v in measures.all_measures(fit).values() if not np.isnan(v))


def test_effective_categories():
    assert effective_categories([[5, 5, 5, 0], [2, 1, 1, 0]]) == pytest.approx([3, 2**1.5])


def test_written_penalties_equal_the_built_in_ones():
    r = np.arange(2, 21)
    written = ["r", "sqrt(2*r)", "2+(r-2)^0.5", "log2(2*r)", "2+log(r-1)/log(2)", "2+(r-2)**(3/2)"]
    for text, penalty in zip(written, measures.PENALTIES.values(), strict=True):
        assert penalty_value("p", text, r, r) == pytest.approx(penalty(r))
    assert penalty_value("p", "2 * r^2 + -1", 3, 3) == 17  # ^ binds as in mathematics


def test_a_penalty_counts_the_observed_or_the_effective_categories():
    found = penalized({"a": "r", "b": "r_eff"}, 0.5, [2, 1, 1, 0])
    assert found == pytest.approx({"a": 1 - 0.5**3, "b": 1 - 0.5 ** (2**1.5)})


@pytest.mark.parametrize(
    "text",
    [
        "open('x', 'w')",
        "r.real",
        "[r][0]",
        "(lambda: 1)()",
        "sqrt(r, r)",
        "n",
        "'2'",
        "True",
        "",
        "2r",
        "9^9^9^9",
        "r - 2",
        "1 / (r - 3)",
        "-" * 5000 + "r",
    ],
)
def test_anything_but_positive_arithmetic_is_refused(text):
    with pytest.raises(InputError, match="penalty mine"):
        penalty_value("mine", text, np.arange(2, 5), 2)


def test_limits_match_the_reference(data_dir):
    reference = pd.read_csv(data_dir / "population_limits.csv")
    ours = limits(suite_cells(resolve({}), "simulation"), {})
    both = reference.merge(ours, on=["design", "sigma", "r", "measure"])
    assert len(both) == len(reference)
    assert both.limit_y.to_numpy() == pytest.approx(both.limit_x.to_numpy(), abs=6e-7)


@pytest.mark.parametrize(
    ("shares", "lambda2"), [([0.7, 0.2, 0.05, 0.03, 0.02], 0.366), ([0.9, *[0.1 / 9] * 9], 0.433)]
)
def test_limits_under_skewed_shares(shares, lambda2):
    mixed = predictor_rule(np.sqrt(14 / 9) / 2, [0.5, 1])
    found = population_measures(mixed, np.array(shares))
    assert (found["ols"], found["lambda2"]) == pytest.approx((0.330, lambda2), abs=5e-4)


def test_tjur_has_a_closed_form_for_a_normal_predictor_and_a_median_cut():
    assert normal_limits(0.9, np.full(2, 0.5))["tjur"] == pytest.approx(2 * np.arcsin(0.9) / np.pi)


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog"])
@pytest.mark.parametrize("shares", [[0.95, 0.05], [0.6, 0.3, 0.1]])
def test_the_latent_r2_behind_lambda2_is_that_of_a_large_sample(link, shares):
    rng, error, n = np.random.default_rng(1), LINKS[link], 200_000
    x = rng.normal(size=(n, 1))
    latent = np.sqrt(error.variance * 0.3 / 0.7) * x[:, 0] + error.quantile(rng.random(n))
    y = np.searchsorted(np.quantile(latent, np.cumsum(shares)[:-1]), latent)
    found = measures.all_measures(measure_inputs(fit_cumulative(x, y, link), x, y))
    behind = latent_r2_behind(found["lambda2"], np.array(shares), error)
    assert behind == pytest.approx(0.3, abs=0.012)


def test_the_warning_follows_the_link():
    counts = np.array([95, 5])
    assert "overstates" in shares_warning(0.2, counts, "probit")
    assert "understates" in shares_warning(0.2, counts, "logit")
    assert shares_warning(0.2, counts, "cauchit") is None


@pytest.mark.parametrize(
    ("counts", "link", "causes"),
    [
        ([50, 50], "logit", "With the logit link,"),
        ([95, 5], "probit", "With category shares of 95/5%,"),
        ([99, 1], "logit", "With category shares of 99/1% and the logit link,"),
    ],
)
def test_the_warning_blames_only_what_causes_the_bias(counts, link, causes):
    assert shares_warning(0.12, np.array(counts), link).startswith(causes)


def test_a_bias_below_a_hundredth_raises_no_warning():
    assert shares_warning(0.018, np.array([50, 50]), "logit") is None
    assert shares_warning(0.1, np.array([99, 1]), "probit", mckelvey_zavoina=0.091) is None
    assert shares_warning(0.1, np.array([99, 1]), "probit", mckelvey_zavoina=0.08)


def test_a_fit_warns_only_of_a_bias_that_it_shows():
    assert "0.150" in shares_warning(0.2, np.array([95, 5]), "probit", mckelvey_zavoina=0.15)
    assert shares_warning(0.2, np.array([95, 5]), "probit", mckelvey_zavoina=0.25) is None


def test_the_warning_follows_the_shares():
    assert shares_warning(0.33, np.full(5, 100)) is None
    warning = shares_warning(0.433, np.array([81, *[1] * 9]))
    assert "overstates" in warning
    assert "near 0.33" in warning
