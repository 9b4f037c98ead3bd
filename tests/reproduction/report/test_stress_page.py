"""The stress study's page, from three scenarios simulated in this process."""

import re
from html import unescape

import pandas as pd
import pytest
from runs import store

from latentr2._reproduction.config.settings import resolve, suites
from latentr2._reproduction.report.stress_page import write_stress_report
from latentr2._reproduction.simulation.summary import summarize_files

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("stress_page")]
REPLICATIONS = {"strong_skew": 20, "many_noise": 60, "small_sample": 1000}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stress")
    designs = {name: None for name in resolve({})["stress"]["designs"] if name not in REPLICATIONS}
    settings = resolve({"stress": {"grid": {"sigma": [1, 3]}, "designs": designs}})
    suite = suites(settings)["stress"]
    summaries = [
        summarize_files([store(folder, cell, 1, REPLICATIONS[cell.design])], suite.penalties, None)
        for cell in suite.cells
    ]
    details = pd.concat(summary.details for summary in summaries)
    outcomes = pd.concat(summary.outcomes for summary in summaries)
    files = folder / "report.html", folder / "bias_map.csv", [folder / "bias_map.png"]
    write_stress_report(settings, details, outcomes, *files)
    return folder


def test_the_adjusted_measure_is_held_against_the_population(folder):
    table = pd.read_csv(folder / "bias_map.csv")
    rows = table.query("design == 'many_noise' and sigma == 3 and r == 2").set_index("measure")
    adjusted, plain = rows.loc["calibrated_adjusted"], rows.loc["calibrated"]
    assert adjusted.latent_r2 == pytest.approx(0.1)
    assert adjusted.relative_bias == pytest.approx(adjusted["mean"] / 0.1 - 1)
    assert plain.relative_bias == pytest.approx(plain["mean"] / rows["mean"].ols - 1)
    assert (plain["mean"], adjusted["mean"]) == pytest.approx((0.26, 0.11), abs=0.03)


def test_the_page_says_where_the_adjustment_helps_and_where_it_overcorrects(folder):
    html = (folder / "report.html").read_text()
    text = " ".join(unescape(re.sub(r"<[^>]+>", "", html)).split())
    assert "20 noise predictors, n = 200: it helps." in text
    assert "n = 50: it helps, but can overcorrect." in text
    assert "Strongly skewed shares: it" not in text
    assert "Our candidate, not the paper’s" in text


def test_the_page_on_a_phone(folder, open_page):
    assert open_page(folder / "report.html", 360).evaluate("document.images.length") == 1
