import json

import numpy as np
import pandas as pd
import pytest
from records import record
from runs import run

import latentr2
from latentr2 import InputError
from latentr2._files import write_json
from latentr2._output.latex import latex, with_needs
from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.pipeline.study_job import run_study
from latentr2._reproduction.report.study_table import write_tables
from latentr2._reproduction.studies.models import discretize
from latentr2._reproduction.studies.source_files import BUNDLED

WINE = pd.read_csv(BUNDLED / "wine.csv")


def table(found):
    return pd.DataFrame(found["table"]).set_index(["model", "term"]).astype(float)


def own(tmp_path, data, **keys):
    data.to_csv(tmp_path / "own.csv", index=False)
    return record("own", file=str(tmp_path / "own.csv"), **keys)


def test_the_synthetic_table_is_rs(data_dir):
    theirs = pd.read_csv(data_dir / "boar_taint_synthetic_table1.csv", index_col=[0, 1])
    ours = table(record("boar_taint")).loc[theirs.index, theirs.columns]
    np.testing.assert_allclose(ours.where(theirs.notna()), theirs, rtol=0, atol=1e-5)


def test_wine_gives_rs_values_from_randalls_own_categories():
    found = record("wine")
    cells = [("linear", "ols"), ("ordinal", "mcfadden"), ("ordinal", "lambda2")]
    assert table(found).estimate[cells].tolist() == pytest.approx(
        [0.461467, 0.173508, 0.452624], abs=5e-7
    )
    assert np.array_equal(
        discretize(WINE.response, found["study"]["cuts"], "left") + 1, WINE.rating
    )


def test_the_linear_model_and_the_curve_agree_with_r(rscript):
    printed = rscript(
        """w <- ordinal::wine
        cat(coef(summary(lm(response ~ temp * contact, w)))[, -3], "")
        w$y <- cut(w$response, quantile(w$response, 0:4 / 4), include.lowest = TRUE)
        fit <- function(f) logLik(ordinal::clm(f, data = w, link = "probit"))
        cat(1 - fit(y ~ temp * contact) / fit(y ~ 1))"""
    )
    found = record("wine")
    linear = table(found).loc["linear"].drop("ols")[["estimate", "se", "p"]]
    [at_four] = (point["mcfadden"] for point in found["curve"] if point["r"] == 4)
    ours = [*linear.to_numpy().T.ravel(), at_four]
    assert ours == pytest.approx([float(value) for value in printed.split()], rel=1e-7)


def test_the_table_keeps_its_rows_and_a_penalty_may_have_a_later_measures_name():
    name = "mckelvey_zavoina_adjusted"
    found = record("wine")
    assert name in found["fits"]["ordinal"]["r2"]
    assert ("ordinal", name) not in table(found).index
    estimates = table(record("wine", config={"penalties": {name: "r"}})).estimate["ordinal"]
    assert estimates[name] == pytest.approx(estimates["lambda1"])


def test_a_mean_on_a_cut_point_goes_to_the_closed_side():
    means = np.array([0.1 + 0.2, 0.3, 0.7 - 0.4, 0.31])
    assert discretize(means, [0.3], "left").tolist() == [1, 1, 1, 1]
    assert discretize(means, [0.3], "right").tolist() == [0, 0, 0, 1]


def test_a_response_that_is_already_in_categories(tmp_path):
    words = ["None", "mild", "clear", "strong", "extreme"]
    data = WINE.assign(taste=[words[rating - 1] for rating in WINE.rating])
    found = own(tmp_path, data, formula="taste ~ temp * contact", order=words)
    pd.testing.assert_frame_equal(table(found), table(record("wine")).loc[["ordinal"]])
    assert found["curve"] == []


def test_units_do_not_matter_to_the_linear_model(tmp_path):
    fits = [
        table(own(tmp_path, WINE.assign(x=x), formula="response ~ x + I(x^2)", binary_cut=40))
        for x in (WINE.judge, 1e9 + 1e6 * WINE.judge)
    ]
    assert fits[1].estimate["linear", "ols"] == pytest.approx(fits[0].estimate["linear", "ols"])


def test_one_model_that_fails_leaves_the_others_unless_strict(tmp_path):
    keys = {"formula": "response ~ temp * contact", "binary_cut": 80, "cuts": [40, 60, 200]}
    found = own(tmp_path, WINE, **keys)
    assert "Separation" in found["failures"]["binary"]
    assert found["fits"]["ordinal"]["counts"] == [27, 26, 19]
    assert "No response is ≥ 200" in found["fits"]["ordinal"]["warnings"][0]
    settings = resolve(
        {"strict": True, "studies": {"own": {"file": str(tmp_path / "own.csv"), **keys}}}
    )
    write_json(tmp_path / "source", found["source"])
    with pytest.raises(InputError, match=r"strict is true.*Separation"):
        run_study("own", settings, load_published()["table1"], tmp_path / "source", *"abcdef")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transform": {"dose": ["log"]}}, "Cannot apply log to 'dose', which is 0 in row 2"),
        ({"transform": {"doses": ["log"]}}, "studies.own.transform.doses names no column"),
        ({"formula": "response ~ temp", "transform": {"temp": ["log"]}}, "does not hold numbers"),
        ({"formula": "response ~ heat"}, "heat"),
        ({"formula": "temp ~ dose"}, "cannot be cut"),
        ({"formula": "response ~ temp + offset(dose)"}, "takes no offset"),
        ({"formula": "response ~ temp + (1 | judge)"}, "or random intercept"),
    ],
)
def test_what_is_not_understood_gives_a_reason_and_no_numbers(keys, words, tmp_path):
    data = WINE.assign(dose=WINE.judge - 1)
    found = own(tmp_path, data, **{"formula": "response ~ dose", "cuts": [40], **keys})
    assert words in found["problem"]
    assert found["table"] == []


def test_a_record_does_not_say_where_the_package_is_installed():
    assert str(BUNDLED.parent) not in json.dumps(record("wine"))


def test_a_missing_file_names_its_key():
    assert "studies.own.file" in record("own", file="absent.csv", formula="y ~ x")["problem"]


def test_a_predictor_named_like_an_intercept_or_a_measure_stays_apart(tmp_path):
    data = WINE.rename(columns={"judge": "alpha", "bottle": "ols"})
    found = own(tmp_path, data, formula="response ~ alpha + ols", binary_cut=40)
    assert table(found).index.is_unique
    assert list(table(found).loc["linear"].index) == ["alpha", "`alpha`", "`ols`", "ols"]


def test_a_curve_keeps_one_error_distribution(tmp_path):
    rng = np.random.default_rng(1)
    x = rng.normal(size=8000)
    data = pd.DataFrame({"x": x, "y": 0.5 * np.pi / np.sqrt(6) * x + rng.gumbel(size=x.size)})
    curve = own(tmp_path, data, formula="y ~ x", cuts=[0, 1], link="loglog")["curve"]
    assert [point["mckelvey_zavoina"] for point in curve] == pytest.approx([0.2] * 9, abs=0.02)


def test_a_study_reads_and_transforms_as_fit_does(tmp_path):
    data = WINE.assign(rating=WINE.rating.mask(WINE.judge > 6), dose=WINE.judge.replace(1, 999))
    formula = "rating ~ I(dose > median(dose, na.rm = TRUE)) + temp"
    found = own(tmp_path, data, formula=formula, read={"missing": {"dose": [999]}})
    expected = latentr2.fit(formula, data, missing={"dose": [999]})
    assert (found["n"], found["fits"]["ordinal"]["loglik"]) == (
        expected.n,
        pytest.approx(expected.loglik),
    )


def test_the_latex_table_compiles_or_names_its_engine(tmp_path, pdflatex):
    data = WINE.assign(temp=WINE.temp.map({"cold": "β < ½ µg", "warm": "≥ 5 °C, Δ₁² ≈ e\u0301"}))
    found = own(tmp_path, data, formula="response ~ temp", binary_cut=40)
    write_tables(found, *(tmp_path / name for name in ("t.csv", "table.tex", "t.html")))
    symbols = [s for s in map(latex, map(chr, range(32, 0x2300))) if "XeLaTeX" not in with_needs(s)]
    assert len(symbols) > 400
    preamble = r"\documentclass{article}\usepackage{booktabs}\usepackage[T1]{fontenc}"
    body = "\n".join(
        [r"\begin{document}\input{table}", *filter(str.strip, symbols), r"\end{document}"]
    )
    (tmp_path / "t.tex").write_text(preamble + body)
    assert "Output written" in run([pdflatex, "-halt-on-error", "-no-shell-escape", "t"], tmp_path)
    assert with_needs(latex("боль")).startswith("% Needs XeLaTeX or LuaLaTeX")


def test_a_study_of_ratings_refuses_a_random_intercept():
    found = record("wine", formula="rating ~ temp + (1 | judge)", cuts=None, binary_cut=None)
    assert "takes no random intercept" in found["problem"]
