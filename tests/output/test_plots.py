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
from latentr2._cli import main
from latentr2._output.plot_data import expected_and_observed, not_drawn, partial_dependences

HOSTILE = '<script>alert("$x^$")</script>'


def mean_prediction(result, table, **values):
    return np.average(result.predict(table.assign(**values)), axis=0, weights=table["count"])


def test_a_curve_is_the_mean_prediction_with_one_column_set(table):
    result = latentr2.fit("y ~ a + site + log(dose) + C(grade)", table, weights="count")
    found = {each.column: each for each in partial_dependences(result._model)}
    assert list(found["site"].values) == ["east", "North", "west"]
    assert found["dose"].values.iloc[[0, -1]].tolist() == [table.dose.min(), table.dose.max()]
    for name, each in found.items():
        [curves] = each.curves
        for value, p in list(zip(each.values, curves.probabilities, strict=True))[::9]:
            assert p == pytest.approx(mean_prediction(result, table, **{name: value}))


@pytest.mark.parametrize(
    ("terms", "columns", "count"),
    [
        ("site * a", ["a", "site"], 3),
        ("a + dose + I(a * dose)", ["a", "dose"], 3),
        ("flag * site", ["site", "flag"], 2),
        ("flag * poly(dose, 2) * site", ["dose", "flag", "site"], 6),
    ],
)
def test_an_interaction_has_curves_for_each_value_of_its_moderators(terms, columns, count, table):
    result = latentr2.fit(f"y ~ {terms} + b", table, weights="count")
    interaction, alone = partial_dependences(result._model)
    assert (interaction.columns, len(interaction.curves), alone.columns) == (columns, count, ["b"])
    for curves in interaction.curves:
        values = {columns[0]: interaction.values.iloc[-1], **curves.held}
        assert curves.probabilities[-1] == pytest.approx(mean_prediction(result, table, **values))


def test_a_predictor_that_was_left_out_is_not_drawn_as_having_no_effect(table):
    result = latentr2.fit("y ~ site + a", table.assign(west=table.site == "west"), controls="west")
    drawn = partial_dependences(result._model)
    assert [each.column for each in drawn] == ["site", "a"]
    assert not_drawn(result._model, drawn) == ["west"]


def test_a_combination_of_levels_that_the_data_lack_is_not_drawn(table):
    result = latentr2.fit("y ~ site * flag", table[~((table.site == "west") & table.flag)])
    [interaction] = partial_dependences(result._model)
    blank = {c.held["flag"]: np.isnan(c.probabilities[:, 0]).tolist() for c in interaction.curves}
    assert blank == {False: [False, False, False], True: [False, False, True]}


def test_an_interaction_is_one_panel_for_two_levels_and_a_row_of_them_for_more(table):
    [binary] = latentr2.fit("event ~ a * site", table).plot().axes[2:]
    assert [text.get_text() for text in binary.get_legend().get_texts()] == [
        "east",
        "North",
        "west",
    ]
    panels = latentr2.fit("y ~ a * flag + b", table).plot().axes[2:]
    assert [(axes.get_xlabel(), axes.get_title()) for axes in panels] == [
        ("a", "flag = False"),
        ("a", "flag = True"),
        ("b", ""),
    ]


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
    assert measures.get_yticklabels()[0].get_text() == "McKelvey–Zavoina"
    interval, point = (list(line.get_xdata()) for line in measures.lines[:2])
    assert (interval, point) == (
        [*result.intervals["mckelvey_zavoina"].values()],
        [result.r2["mckelvey_zavoina"]],
    )
    assert [(axes.get_xlabel(), len(axes.lines)) for axes in along] == [("a", 4), ("site", 4)]
    assert [len(axes.collections) for axes in along] == [4, 4]  # the bands and the bars
    with pytest.raises(latentr2.InputError, match="empty"):
        result.plot(own)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_any_model_can_be_drawn(table):
    data = table.assign(
        day=pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(table.index, "D"),
        many=[f"_{HOSTILE}{j % 15}" for j in table.index],
        word=table.y.map(lambda y: f"_${y}^$"),
        kind=pd.Categorical(np.where(table.b > 0, "_x", "$y^$")),
        count=table["count"].astype("Int64"),
    )
    for result, panels in [
        (latentr2.fit("word ~ day + flag + count", data, family="multinomial"), 3),
        (latentr2.fit("event ~ many + I(log(dose + 0.1 - pmin(a, dose)))", data), 3),
        (latentr2.fit("event ~ a * day + b * count + kind * flag", data), 3),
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
        text, first = page.inner_text("body"), page.inner_text("tr.advised").split()
        picture = page.get_attribute("#probabilities img:last-child", "src").partition(",")[2]
        browser.close()
    assert first in [line.split() for line in printed.splitlines()]
    for words in (f"site: w{HOSTILE}", "8 clusters", "Odds ratio", "Lipsitz", "Δ McKelvey"):
        assert words in text
    assert "東" in base64.b64decode(picture).decode()


@pytest.mark.parametrize("name", ["d.csv", "d.html", "folder.html"])
def test_a_page_never_replaces_the_data(name, table, tmp_path, capsys):
    data = tmp_path / name.replace("folder", "d")
    table.to_csv(data, index=False)
    (tmp_path / "folder.html").mkdir()
    assert main(["fit", str(data), "y ~ a", "--report", str(tmp_path / name)]) == 2
    assert "--report" in capsys.readouterr().err and data.read_text().startswith("a,b,")
