"""`result.plot()` and the page of `--report`."""

import base64
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import latentr2
from latentr2._analysis.plot_data import expected_and_observed, partial_dependences
from latentr2._cli import main

HOSTILE = '<script>alert("$x^$")</script>'


def test_a_profile_is_the_mean_prediction_with_one_column_set(table):
    result = latentr2.fit("y ~ a * site + log(dose) + C(grade)", table, weights="count")
    found = {profile.column: profile for profile in partial_dependences(result._model)}
    assert list(found["site"].values) == ["east", "North", "west"]
    assert found["dose"].values.iloc[[0, -1]].tolist() == [table.dose.min(), table.dose.max()]
    for name, profile in found.items():
        for value, p in list(zip(profile.values, profile.probabilities, strict=True))[::9]:
            each = result.predict(table.assign(**{name: value}))
            assert p == pytest.approx(np.average(each, axis=0, weights=table["count"]))


def test_observed_shares_follow_the_expected_only_under_the_right_model():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=20_000)})
    data["y"] = np.digitize(data.x + data.x**2 / 2 + rng.normal(size=20_000), [0, 1])
    right, wrong = (
        max(
            abs(np.subtract(*shares)).max()
            for shares in expected_and_observed(latentr2.fit(f, data)._model)
        )
        for f in ("y ~ x + I(x^2)", "y ~ x")
    )
    assert right < 0.04 and wrong > 0.1


def test_the_plot_shows_the_measures_with_their_intervals(table):
    result = latentr2.fit("y ~ a + site", table, bootstrap=10)
    own = Figure()
    assert result.plot(own) is own
    measures, _, *along = own.axes
    assert measures.get_yticklabels()[0].get_text() == "Calibrated R²"
    interval, point = (list(line.get_xdata()) for line in measures.lines[:2])
    assert (interval, point) == (
        [*result.intervals["calibrated"].values()],
        [result.r2["calibrated"]],
    )
    assert [(axes.get_xlabel(), len(axes.lines)) for axes in along] == [("a", 4), ("site", 4)]
    with pytest.raises(latentr2.InputError, match="empty"):
        result.plot(own)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_any_model_can_be_drawn(table):
    data = table.assign(
        day=pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(table.index, "D"),
        many=[f"_{HOSTILE}{j % 15}" for j in table.index],
        word=table.y.map(lambda y: f"_${y}^$"),
        count=table["count"].astype("Int64"),
    )
    for result, panels in [
        (latentr2.fit("word ~ day + flag + count", data, family="multinomial"), 3),
        (latentr2.fit("event ~ many + I(log(dose + 0.1 - pmin(a, dose)))", data), 3),
        (latentr2.fit("round(4 * a) ~ 1", data), 0),
        (latentr2.r2(smf.logit("event ~ a", data).fit(disp=False)), 0),
    ]:
        figure = result.plot()
        assert len(figure.axes) == 2 + panels and figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_plot_changes_no_setting_and_chooses_no_backend():
    code = """if True:
        import sys, matplotlib, latentr2
        before = dict(dict.items(matplotlib.rcParams))
        latentr2.fit("rating ~ temp", latentr2.read_table("example:wine")).plot()._repr_png_()
        assert before == dict(dict.items(matplotlib.rcParams))
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_page_in_a_browser(table, chromium, tmp_path, capsys):
    data = table.replace({"west": f"w{HOSTILE}", "east": "東"}).rename(columns={"a": "<i>a"})
    data.assign(judge=data.index % 8).to_csv(tmp_path / "d.csv", index=False)
    path = tmp_path / "new folder" / "fit.html"
    flags = ["--link=logit", "--bootstrap=20", "--terms", "--checks", "--cluster=judge"]
    assert not main(
        ["fit", str(tmp_path / "d.csv"), "y ~ `<i>a` + site", *flags, f"--report={path}"]
    )
    printed = capsys.readouterr().out
    assert [file.name for file in path.parent.iterdir()] == ["fit.html"]
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        for width in (360, 1366):
            page = browser.new_page(viewport={"width": width, "height": 768}, offline=True)
            requested = []
            page.on("request", lambda request, seen=requested: seen.append(request.url))
            page.goto(path.as_uri())
            assert [url for url in requested if not url.startswith("data:")] == [path.as_uri()]
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert (
                page.evaluate("[...document.images].filter(i => i.naturalWidth && i.alt).length")
                == 4
            )
            assert page.locator("script, i").count() == 0
        text, first = page.inner_text("body"), page.inner_text("tr.leading").split()
        picture = page.get_attribute("#probabilities img:last-child", "src").partition(",")[2]
        browser.close()
    assert first in [line.split() for line in printed.splitlines()]
    for words in (f"site[T.w{HOSTILE}]", "only 8 clusters", "Odds ratio", "Lipsitz", "Δ λ₂"):
        assert words in text
    assert "東" in base64.b64decode(picture).decode()


@pytest.mark.parametrize("name", ["d.csv", "d.html", "folder.html"])
def test_a_page_never_replaces_the_data(name, table, tmp_path, capsys):
    data = tmp_path / name.replace("folder", "d")
    table.to_csv(data, index=False)
    (tmp_path / "folder.html").mkdir()
    assert main(["fit", str(data), "y ~ a", "--report", str(tmp_path / name)]) == 2
    assert "--report" in capsys.readouterr().err and data.read_text().startswith("a,b,")
