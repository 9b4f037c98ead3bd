"""The stress study's test of the advised measures and their intervals."""

import numpy as np
import pandas as pd
import pytest

import latentr2
from latentr2._reproduction.simulation import stress_advice
from latentr2._reproduction.simulation.stress_advice import (
    ADVICE_DESIGNS,
    ADVISED_MEASURES,
    advice_table,
    analyse,
    cut_points,
    draw_sample,
)


def sample(name):
    design = ADVICE_DESIGNS[name]
    return draw_sample(design, cut_points(design), np.random.default_rng(1))


@pytest.mark.parametrize("name", ["ordinal", "rare_exposure", "rare_events"])
def test_it_measures_what_a_user_of_fit_and_convert_gets(name):
    (x, y), link = sample(name), ADVICE_DESIGNS[name].link
    found = analyse(x, y, link)
    fit = latentr2.fit("y ~ .", pd.DataFrame(x).add_prefix("x").assign(y=y), link=link)
    converted = latentr2.convert(chi2=fit.lr_test["statistic"], df=x.shape[1], counts=fit.counts)
    expected = {measure: fit.r2[measure] for measure in ADVISED_MEASURES}
    for end in ("lower", "upper"):
        expected[f"fit_{end}"] = fit.intervals["mckelvey_zavoina"][end]
        expected[f"convert_{end}"] = converted.intervals["calibrated"][end]
    expected["disagree"] = any("disagree" in warning for warning in fit.warnings)
    expected["rough"] = fit.rough_interval
    assert found == pytest.approx(expected)


def test_the_designs_have_their_shares_and_their_latent_r2():
    """A correct model recovers the latent R² from a large sample."""
    assert list(np.bincount(sample("case_control")[1])) == [1000, 1000]
    for name in ("rare_exposure", "lognormal", "rare_events"):
        design = stress_advice.AdviceDesign(**vars(ADVICE_DESIGNS[name]) | {"n": 100_000})
        x, y = draw_sample(design, cut_points(design), np.random.default_rng(1))
        assert 100 * y.mean() == pytest.approx(design.percentages[1], rel=0.1)
        found = analyse(x, y, design.link)["mckelvey_zavoina"]
        assert found == pytest.approx(design.latent_r2, abs=0.04)


def test_coverage_and_failed_fits_are_counted(monkeypatch):
    designs = {name: ADVICE_DESIGNS[name] for name in ("binary", "unlogged")}
    designs["separated"] = stress_advice.AdviceDesign("", 12, 4, 0.99, (50, 50))
    monkeypatch.setattr(stress_advice, "ADVICE_DESIGNS", designs)
    table = advice_table(seed=1, replications=10).set_index("design")
    assert table.fit_coverage["binary"] >= 0.8 and table.fit_coverage["unlogged"] == 0
    assert table.n_failed["separated"] >= 8 and (table.n_valid + table.n_failed == 10).all()
