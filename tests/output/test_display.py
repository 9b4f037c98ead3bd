"""How a result is presented: what leads, what is said beside it, and its tidy table."""

import re

import numpy as np
import pandas as pd
import pytest

import latentr2
from latentr2._output.blocks import span
from latentr2._output.display import rejection
from latentr2._output.fit_page import write_page
from latentr2._output.fit_sentence import references, sentence

WINE = latentr2.read_table("example:wine")


def first_table(result):
    return [line.split("  ")[0] for line in str(result).split("\n\n")[1].splitlines()[1:]]


def page_of(result, folder):
    write_page(result, result._model, folder / "fit.html", "data.csv")
    return re.sub(r'src="[^"]*"', "", (folder / "fit.html").read_text())


def in_bold(html):
    return re.findall(r'<tr class="advised"[^>]*><td[^>]*>([^<]*)', html)


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((-0.0191, -6.270e-04), "-0.0191 to -0.0006"),
        ((-0.0191, -2e-5), "-1.910e-02 to -2.000e-05"),
        ((1e-5, 9e-4), "1.000e-05 to 9.000e-04"),
        ((25.0, 3e7), "2.500e+01 to 3.000e+07"),
        ((0.0, 0.5), "0.0000 to 0.5000"),
        ((2.0, None), "2.0000 to ∞"),
    ],
)
def test_both_ends_of_an_interval_have_one_format_that_keeps_their_signs(ends, text):
    assert span(*ends) == text


def test_the_page_advises_two_measures_and_offers_a_sentence(tmp_path):
    result = latentr2.fit("rating ~ temp", WINE, link="logit", bootstrap=20)
    page, text = page_of(result, tmp_path), sentence(result)
    assert in_bold(page) == ["McKelvey–Zavoina", "Calibrated R² (latentr2)"]
    assert "λ₂ = √(2r) *" in page and "In a cumulative logit model of rating" in page
    for name in ("mckelvey_zavoina", "calibrated"):
        ends = "{lower:.2f} to {upper:.2f}".format(**result.intervals[name])
        assert f"{result.r2[name]:.2f} (95% CI {ends})" in text
    assert "(72 observations; 5, 22, 26, 12 and 7 in the categories 1, 2, 3, 4 and 5)" in text
    assert [cited.split(",")[0][:12] for cited in references(text)] == [
        "McKelvey",
        "The latentr2",
        "Ugba",
    ]
    assert "Expect a gap from this logit" in page
    assert "Expect a gap" not in str(latentr2.fit("rating ~ temp", WINE))


@pytest.mark.parametrize(
    "options",
    [
        {"nonparallel": "a"},
        {"link": "cauchit"},
        *({"family": f} for f in ("adjacent", "continuation", "multinomial")),
    ],
)
def test_without_a_single_latent_response_nothing_is_presented_as_the_latent_r2(options, table):
    result = latentr2.fit("y ~ a", table, terms=True, **options)
    assert first_table(result) == ["McFadden", "Nagelkerke"]
    assert "No measure here is a latent R²" in str(result) and "Δ Calibrated" not in str(result)
    assert not in_bold(result._repr_html_())
    assert "McFadden's pseudo-R²" in sentence(result) and "latent " not in sentence(result)
    measures = result.to_frame("measures")
    assert measures.term[0] == "mcfadden" and measures.note.str.contains("no single latent").all()
    assert "calibrated" in result.r2


def test_nor_on_the_page_or_in_the_plot(table, tmp_path):
    result = latentr2.fit("y ~ a", table, nonparallel="a")
    page, axes = page_of(result, tmp_path), result.plot().axes[0]
    assert not in_bold(page) and "in bold" not in page and "Recommended" not in page
    assert "none is a latent R²" in axes.get_xlabel()
    assert {label.get_fontweight() for label in axes.get_yticklabels()} == {"normal"}


def test_the_adjusted_measure_leads_where_it_differs():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(4000, 20))).add_prefix("x")
    data["y"] = data.x0 / 3 + rng.normal(size=4000) > 0
    small, large = latentr2.fit("y ~ .", data.head(200)), latentr2.fit("y ~ x0", data)
    assert first_table(small)[2] == "Adjusted calibrated R² (latentr2)"
    assert f"({small.r2['calibrated_adjusted']:.2f} when adjusted" in sentence(small)
    assert "Adjusted" not in str(first_table(large)) and "adjusted" not in sentence(large)


@pytest.mark.slow
def test_a_rejection_by_the_checks_stands_beside_the_measures(tmp_path):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=2000)})
    data["y"] = np.digitize(data.x + data.x**2 / 2 + rng.normal(size=2000), [0, 1])
    wrong = latentr2.fit("y ~ x", data, checks=True)
    assert str(wrong).split("\n\n")[2].startswith("Warning: The checks reject this model")
    assert str(wrong).count("reject") == 1 and "Lipsitz, p < 0.0001" in str(wrong)
    assert wrong.to_frame("measures").note.str.contains("reject").all()
    assert "reject" in wrong.plot().axes[0].get_xlabel()
    assert "reject" in page_of(wrong, tmp_path).split('id="measures"')[1].split("<table")[0]
    assert "reject" not in str(latentr2.fit("rating ~ temp + contact", WINE, checks=True))


@pytest.mark.parametrize(("p", "chance"), [(0.03, True), (0.02, False)])
def test_a_rejection_that_the_number_of_tests_could_explain_says_so(p, chance):
    said = rejection({"brant": {"p": 0.5}, "lipsitz": {"p": p}, "hosmer_lemeshow": {"p": None}})
    assert f"1 of 2 tests (Lipsitz, p = {p:.4f})" in said
    assert ("may be chance" in said) == chance


def test_a_random_intercept_shows_everywhere(tmp_path):
    result = latentr2.fit("rating ~ temp + contact + (1 | judge)", WINE, link="logit", checks=True)
    page, frame = page_of(result, tmp_path), result.to_frame().set_index("kind")
    assert in_bold(page) == ["McKelvey–Zavoina, marginal", "McKelvey–Zavoina, conditional"]
    for text in (str(result), page):  # clmm's SD is 1.135
        assert "for each judge: SD 1.1348, intraclass correlation 0.2813" in text
    assert frame.estimate[["random_sd", "icc"]].tolist() == [
        result.random[k] for k in ("sd", "icc")
    ]
    for words in ("in 9 groups of judge", "0.41 for the predictors alone", "0.58 with the random"):
        assert words in sentence(result)
    assert references(sentence(result))[0].startswith("Nakagawa")
    assert "independent rows" in result.checks["lipsitz"]["note"]
    observed = result.predict(WINE).to_numpy()[np.arange(72), WINE.rating - 1]
    assert result.checks["log_loss"] == pytest.approx(-np.log(observed).mean())


def test_a_fit_without_any_measure_can_be_shown(tmp_path):
    result = latentr2.fit("rating ~ temp + (1 | judge)", WINE, link="cauchit", terms=True)
    assert result.r2 == {} and sentence(result) is None and result.to_frame("measures").empty
    assert "has no variance" in page_of(result, tmp_path) and "Δ" not in str(result)


def test_the_tidy_table_holds_the_results_own_numbers():
    result = latentr2.fit(
        "rating ~ temp * contact", WINE, link="logit", cluster="judge", bootstrap=20
    )
    frame = result.to_frame().set_index("term")
    assert frame[frame.kind == "measure"].estimate.to_dict() == result.r2
    assert frame.loc["lambda2", ["lower", "upper"]].to_dict() == result.intervals["lambda2"]
    for name, row in [*result.coefficients.items(), ("4 | 5", result.thresholds[-1])]:
        assert frame.loc[name, list(row)].to_dict() == row
    parts = [result.to_frame(name) for name in ("measures", "coefficients")]
    assert pd.concat(parts).term.tolist() == frame.index.tolist()
    assert latentr2.fit("rating ~ 1", WINE).to_frame().dtypes.equals(result.to_frame().dtypes)
    with pytest.raises(latentr2.InputError, match="measures or coefficients"):
        result.to_frame("slopes")
