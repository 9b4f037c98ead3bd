"""The stress study's page, from three scenarios simulated in this process."""

import re
from html import unescape

import pandas as pd
import pytest
from runs import store

from latentr2._reproduction.config.settings import resolve, suites
from latentr2._reproduction.report.stress_page import write_stress_report
from latentr2._reproduction.simulation.stress import adjustment_table
from latentr2._reproduction.simulation.stress_advice import advice_table
from latentr2._reproduction.simulation.summary import summarize_files

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("stress_page")]
REPLICATIONS = {"strong_skew": 20, "many_noise": 60, "small_sample": 1000}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stress")
    designs = {name: None for name in resolve({})["stress"]["designs"] if name not in REPLICATIONS}
    stress = {"grid": {"sigma": [1, 3]}, "designs": designs, "penalties": {"own": "r"}}
    settings = resolve({"stress": stress})
    suite = suites(settings)["stress"]
    summaries = [
        summarize_files([store(folder, cell, 1, REPLICATIONS[cell.design])], suite.penalties, None)
        for cell in suite.cells
    ]
    details = pd.concat(summary.details for summary in summaries)
    outcomes = pd.concat(summary.outcomes for summary in summaries)
    advice = advice_table(seed=1, replications=3)
    advice.to_csv(folder / "advice.csv")
    files = folder / "report.html", folder / "bias_map.csv", [folder / "bias_map.png"]
    write_stress_report(settings, details, outcomes, advice, *files)
    return folder


@pytest.mark.parametrize("measure", ["mckelvey_zavoina", "calibrated"])
def test_an_adjusted_measure_is_compared_with_the_population(measure, folder):
    table = pd.read_csv(folder / "bias_map.csv")
    rows = table.query("design == 'many_noise' and sigma == 3 and r == 2").set_index("measure")
    adjusted, plain = rows.loc[f"{measure}_adjusted"], rows.loc[measure]
    assert adjusted.bias == pytest.approx(adjusted["mean"] - 0.1)
    assert plain.bias == pytest.approx(plain["mean"] - rows["mean"].ols)
    assert plain.relative_bias == pytest.approx(plain["mean"] / rows["mean"].ols - 1)
    assert (plain["mean"], adjusted["mean"]) == pytest.approx((0.26, 0.11), abs=0.03)


def test_where_the_adjustment_helps_and_where_it_overcorrects(folder):
    found = adjustment_table(pd.read_csv(folder / "bias_map.csv"))
    found = found[found.measure == "calibrated"].set_index("design")
    assert set(found.index) == {"many_noise", "small_sample"}
    assert found.after["many_noise"] < found.before["many_noise"] / 3
    assert found.overcorrected["small_sample"] > 0 > found.lowest["small_sample"]


def test_the_page_gives_failures_in_absolute_values(folder):
    html = (folder / "report.html").read_text()
    text = " ".join(unescape(re.sub(r"<[^>]+>", "", html)).split())
    advice = pd.read_csv(folder / "advice.csv").set_index("design")
    assert f"<mark>{advice.mckelvey_zavoina['unlogged']:.2f}</mark>" in html
    lambda2 = pd.read_csv(folder / "bias_map.csv").query("measure == 'lambda2'")
    worst = lambda2.loc[lambda2.bias.abs().idxmax()]
    assert f"{worst['mean']:.3f} against {worst.reference:.3f}" in text
    assert "extensions" in text and "Penalty own" in text


def test_the_page_on_a_phone(folder, open_page):
    assert open_page(folder / "report.html", 360).evaluate("document.images.length") == 1
