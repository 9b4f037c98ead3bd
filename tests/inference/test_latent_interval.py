"""McKelvey–Zavoina's interval without resampling, and the warnings that rest on it."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import latentr2
from latentr2._inference.fit_warnings import DISAGREEMENT
from latentr2._inference.latent_interval import latent_interval

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "intervals_latent.py"
benchmark = SimpleNamespace(**runpy.run_path(str(SCRIPT)))


def limits(result):
    return list(result.intervals["mckelvey_zavoina"].values())


@pytest.mark.parametrize("offset", [None, "shift"])
def test_in_a_large_sample_it_is_the_delta_method(offset, table):
    shift, copies = table[offset] if offset else 0 * table.a, 10_000
    theirs = smf.logit("event ~ a + b", table, offset=table.get(offset)).fit(disp=False)
    eta = theirs.model.exog @ theirs.params + shift
    eta, variance = eta - eta.mean(), np.pi**2 / 3
    v, gradient = np.mean(eta**2) / variance, 2 * eta @ theirs.model.exog / len(table) / variance
    se = np.sqrt(gradient @ theirs.cov_params() @ gradient + np.var(eta**2 / variance) / len(table))
    data = table.assign(w=copies)
    ours = latentr2.fit("event ~ a + b", data, link="logit", weights="w", offset=offset)
    distances = (np.array(limits(ours)) - v / (1 + v)) * np.sqrt(copies)
    assert distances == pytest.approx(np.array([-1.96, 1.96]) * se / (1 + v) ** 2, rel=0.01)
    assert limits(latentr2.r2(theirs)) == pytest.approx(
        limits(latentr2.fit("event ~ a + b", table, link="logit", offset=offset))
    )


@pytest.mark.parametrize(
    "design",
    [
        benchmark.Design("Lognormal", (0.7, 0.2, 0.1), 0.3, 200, slopes=2, sign=-1),
        benchmark.Design("Binary, 20%", (0.5, 0.5), 0.3, 200, slopes=10, active=10, link="logit"),
        benchmark.Design("Normal", (0.2,) * 5, 0.3, 300, clusters=30, offset=True),
    ],
)
def test_it_covers_the_latent_r2(design):
    found = [latent_interval(fit) for fit in design.fits(np.random.default_rng(1), 200)]
    lower, upper = np.transpose(found)
    assert 0.9 <= np.mean((lower <= 0.3) & (upper >= 0.3)) <= 0.995


def test_it_leaves_out_zero_exactly_where_the_likelihood_ratio_rejects_in_one_tail():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(20):
        data = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "e"])
        result = latentr2.fit("y ~ a + b", data.assign(y=0.45 * data.a + data.e > 0))
        outcomes.add((result.lr_test["p"] < 0.025, limits(result)[0] > 0))
    assert outcomes == {(True, True), (False, False)}


def test_copies_within_a_cluster_add_no_precision(table):
    data = table.assign(judge=table.index % 30)
    once = latentr2.fit("y ~ a + b", data, cluster="judge")
    assert limits(latentr2.fit("y ~ a + b", pd.concat([data] * 4), cluster="judge")) == (
        pytest.approx(limits(once))
    )


@pytest.mark.filterwarnings("error")
def test_no_slopes_and_slopes_of_exactly_zero(table):
    assert limits(latentr2.fit("y ~ 1", table)) == [0, 0]
    only_offset = latentr2.fit("y ~ 1", table, offset="shift")
    assert 0.07 < limits(only_offset)[0] < only_offset.r2["mckelvey_zavoina"] < 0.13
    assert only_offset.r2["mckelvey_zavoina_adjusted"] == only_offset.r2["mckelvey_zavoina"]
    even = latentr2.fit("y ~ x", pd.DataFrame({"x": [0, 0, 1, 1] * 25, "y": [0, 1] * 50}))
    v = stats.norm.isf(0.025) ** 2 * (np.pi / 2) / 100  # the square of 1.96 standard errors
    assert limits(even) == pytest.approx([0, v / (1 + v)])


@pytest.mark.parametrize(
    ("formula", "rows", "options", "reason"),
    [
        ("event ~ a + b", 240, {}, None),
        ("event ~ a", 40, {}, "fewer than 50"),
        ("I(y == 4) ~ a * site + b", 240, {}, "rarer outcome"),
        ("y ~ a", 240, {"weights": "dose"}, "not whole"),
        ("y ~ a", 240, {"cluster": "grade"}, "3 clusters"),
        ("y ~ a * site + b", 240, {"cluster": "judge"}, "4 clusters for each slope"),
    ],
)
def test_outside_the_measured_region_it_is_called_rough(formula, rows, options, reason, table):
    result = latentr2.fit(formula, table[:rows].assign(judge=np.arange(rows) % 20), **options)
    assert result.rough_interval == bool(reason)
    assert not reason or reason in result.warnings[-1]


def test_a_rare_exposure_makes_the_measures_disagree():
    data = pd.DataFrame({"exposed": [0, 1, 0, 1], "ill": [0, 0, 1, 1], "n": [2594, 106, 97, 203]})
    result = latentr2.fit("ill ~ exposed", data, weights="n")
    assert result.r2["mckelvey_zavoina_adjusted"] == pytest.approx(0.309092305)
    (warning,) = result.warnings
    assert warning.startswith(DISAGREEMENT)
    assert all(words in warning for words in ("calibrated R² is 0.588", "0.310", "--checks"))


def test_what_the_link_explains_is_no_disagreement():
    design = benchmark.Design("Normal", (0.99, 0.01), 0.3, 20_000, link="logit")
    assert benchmark.warning_rate(design, np.random.default_rng(1), 2) == 0
