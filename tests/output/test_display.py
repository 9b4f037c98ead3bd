"""How a result is shown: what leads, what is said beside it, and its tidy table."""

import copy
import dataclasses
import html
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import latentr2
from latentr2._output.fit_wording import references

WINE = latentr2.read_table("example:wine")


def table_under(heading, shown):
    """The cells of the printed table whose header starts so, by the label of each row."""
    [table] = [part for part in str(shown).split("\n\n") if part.startswith(f"{heading}  ")]
    rows = (re.split(r"  +", line) for line in table.splitlines()[1:])
    return {label: cells for label, *cells in rows}


def unwrapped(shown):
    return " ".join(str(shown).split())


def page_of(result, folder, **options):
    latentr2.report(result, folder / "fit.html", **options)
    return re.sub(r'src="[^"]*"', "", (folder / "fit.html").read_text().partition("<body>")[2])


def in_bold(page):
    return re.findall(r'<tr class="advised"[^>]*><td[^>]*>([^<]*)', page)


def interval(ends, digits=4):
    return f"{ends['lower']:.{digits}f} to {ends['upper']:.{digits}f}"


def test_one_headline_in_the_console_the_notebook_the_page_and_the_sentence(table, tmp_path):
    result = latentr2.fit("y ~ a", table, link="logit")
    value, ends = result.r2["mckelvey_zavoina"], result.intervals["mckelvey_zavoina"]
    headline, *of_the_paper = table_under("Measure", result).items()
    assert headline == ("McKelvey–Zavoina", [f"{value:.4f}", interval(ends)])
    assert [cells for _, cells in of_the_paper] == [
        [f"{result.r2[name]:.4f}"] for name in ("lambda2", "lambda4")
    ]
    page, sentence = page_of(result, tmp_path), result.sentence()
    assert in_bold(page) == in_bold(result._repr_html_()) == ["McKelvey–Zavoina"]
    assert f"{value:.2f} (95% CI {interval(ends, 2)})" in sentence
    assert f"{value:.3f}" in result.sentence(digits=3)
    assert "240 observations" in sentence and references(sentence)[0].startswith("McKelvey")
    for shown in (str(result), page, sentence):
        assert "alibrated" not in shown and "Left out" not in shown and "(observed)" not in shown


def test_two_categories_have_one_row_for_the_papers_measures_and_tjur_in_the_line(table):
    result = latentr2.fit("event ~ a", table)
    assert list(table_under("Measure", result))[1:] == ["Modified McFadden, λ₂ and λ₄ *"]
    [line] = [line for line in str(result).splitlines() if "Nagelkerke" in line]
    expected = [f"{result.r2[name]:.4f}" for name in ("mcfadden", "nagelkerke", "tjur")]
    assert re.findall(r"0\.\d+", line) == expected
    assert [len(cells) for cells in table_under("Threshold τ", result).values()] == [3]


def test_all_measures_shows_the_rest(table):
    result = latentr2.fit("y ~ a", table)
    shown = result.summary(all_measures=True, digits=2)
    values = [cells[0] for cells in table_under("Measure", shown).values()]
    assert sorted(values) == sorted(f"{value:.2f}" for value in result.r2.values())
    for words in ("Left out: Tjur", "SE (observed)", "cross-check"):
        assert words in shown and words in shown._repr_html_()
    assert repr(shown) == shown and result.summary() == str(result)


def test_score_leads_with_the_calibrated_r2(table):
    found = latentr2.score(table.y, latentr2.fit("y ~ a", table).predict(table))
    assert in_bold(found._repr_html_()) == ["Calibrated R² (latentr2)"]
    assert "normal linear predictor" in unwrapped(found)
    assert isinstance(found, latentr2.Score)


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
    assert list(table_under("Measure", result)) == ["McFadden", "Nagelkerke"]
    assert "No measure here is a latent R²" in str(result) and "Δ McFadden" in str(result)
    assert "McFadden's pseudo-R²" in result.sentence() and "latent " not in result.sentence()
    measures = result.to_frame("measures")
    assert measures.term[0] == "mcfadden" and measures.note.str.contains("no single latent").all()
    assert "calibrated" in result.r2


def test_nor_on_the_page_or_in_the_plot(table, tmp_path):
    result = latentr2.fit("y ~ a", table, nonparallel="a")
    page, axes = page_of(result, tmp_path), result.plot().axes[0]
    assert in_bold(page) == ["McFadden"] and "λ₂" not in page
    assert "none is a latent R²" in axes.get_xlabel()
    assert [label.get_text() for label in axes.get_yticklabels()] == ["McFadden", "Nagelkerke"]


def test_the_adjusted_value_shows_where_overfitting_matters():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(4000, 20))).add_prefix("x")
    data["y"] = data.x0 / 3 + rng.normal(size=4000) > 0
    small, large = latentr2.fit("y ~ .", data.head(200)), latentr2.fit("y ~ x0", data)
    adjusted = small.r2["mckelvey_zavoina_adjusted"]
    assert list(table_under("Measure", small).values())[1][0] == f"{adjusted:.4f}"
    assert f"{adjusted:.2f} when adjusted" in small.sentence()
    assert "djusted" not in str(large) + large.sentence()


def test_a_rejection_by_the_checks_stands_beside_the_measures(tmp_path):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=2000)})
    data["y"] = np.digitize(data.x + data.x**2 / 2 + rng.normal(size=2000), [0, 1])
    wrong = latentr2.fit("y ~ x", data, checks=True)
    assert "checks reject" in str(wrong).partition("Coefficient")[0]
    assert str(wrong).count("checks reject") == 1
    assert wrong.to_frame("measures").note.str.contains("reject").all()
    assert "reject" in wrong.plot().axes[0].get_xlabel()
    assert "reject" in page_of(wrong, tmp_path).split('id="measures"')[1].split("<table")[0]
    latentr2.export(wrong, tmp_path / "a.tex")
    assert "reject" in (tmp_path / "a.tex").read_text().partition(r"\end{table}")[0]


def test_a_disagreement_of_the_measures_stands_beside_them():
    rng = np.random.default_rng(1)
    x = rng.choice([0, 1], 20_000, p=[0.95, 0.05])
    data = pd.DataFrame({"x": x, "y": 1.5 * x + rng.normal(size=x.size) > 1.8})
    shown = str(latentr2.fit("y ~ x", data))
    assert "disagree" in shown.partition("Coefficient")[0] and shown.count("disagree") == 1


def test_a_rough_interval_is_called_so_in_the_sentence_and_in_a_papers_table(table, tmp_path):
    for rows, rough in ((20, True), (240, False)):
        result = latentr2.fit("event ~ a + b", table.head(rows))
        latentr2.export(result, tmp_path / "a.tex")
        first_table = (tmp_path / "a.tex").read_text().partition(r"\end{table}")[0]
        assert result.rough_interval is rough
        assert ("rough" in result.sentence()) == ("rough" in first_table) == rough


def test_only_intervals_from_the_bootstrap_are_said_to_be(table):
    result = latentr2.fit("y ~ a", table, bootstrap=20)
    failed = dataclasses.replace(result, bootstrap={**result.bootstrap, "failed": 11})
    assert "20 bootstrap resamples" in str(result) and "bootstrap resamples" not in str(failed)


def test_a_check_that_was_not_made_has_a_reason_and_no_blank_row():
    result = latentr2.fit("rating ~ temp * contact", WINE, checks=True)
    assert all(table_under("Check", result).values())
    assert result.checks["pulkstenis_robinson"]["note"] in unwrapped(result)


def test_a_random_intercept_shows_everywhere(tmp_path):
    result = latentr2.fit("rating ~ temp + contact + (1 | judge)", WINE, link="logit", checks=True)
    random, frame = result.random, result.to_frame().set_index("kind")
    bold = in_bold(page_of(result, tmp_path))
    assert (bold[0], bold[-1]) == ("McKelvey–Zavoina, marginal", "McKelvey–Zavoina, conditional")
    sd, icc = table_under("Random intercept u", result).values()
    assert sd == ["1.1348", f"{random['sd_lower']:.4f} to {random['sd_upper']:.4f}"]  # as clmm
    assert icc == ["0.2813", f"{random['icc_lower']:.4f} to {random['icc_upper']:.4f}"]
    assert f"p = {random['p']:.4f}" in unwrapped(result)
    assert "averaged over the groups" in unwrapped(result)
    for kind, key in (("random_sd", "sd"), ("icc", "icc")):
        expected = [random[key + end] for end in ("", "_lower", "_upper")]
        assert frame.loc[kind, ["estimate", "lower", "upper"]].tolist() == expected
    for words in ("in 9 groups of judge", "was 0.41 (", "and 0.58 ("):
        assert words in result.sentence()
    assert references(result.sentence())[0].startswith("Nakagawa")
    observed = result.predict(WINE[["temp", "contact"]]).to_numpy()[np.arange(72), WINE.rating - 1]
    assert result.checks["log_loss"] == pytest.approx(-np.log(observed).mean())


def test_the_measures_that_average_over_groups_are_named(table):
    result = latentr2.fit("event ~ a + (1 | judge)", table.assign(judge=table.index % 12))
    assert "Tjur uses probabilities averaged" in unwrapped(result)
    assert "Tjur, Efron and Zhang use" in unwrapped(result.summary(all_measures=True))


def test_the_measures_that_count_an_offset_are_named(table):
    alone = latentr2.fit("event ~ 1", table, offset="a")
    counting = {name for name, value in alone.r2.items() if value > 1e-6}
    assert counting == {"mckelvey_zavoina", "mckelvey_zavoina_adjusted", "tjur", "efron"}
    shown = unwrapped(alone.summary(all_measures=True))
    assert "explained in McKelvey–Zavoina, Tjur and Efron" in shown
    assert "and the offset" in alone.sentence()


def test_a_fit_without_any_measure_can_be_shown(tmp_path):
    options = {"link": "cauchit", "terms": True, "importance": True, "controls": "temp"}
    result = latentr2.fit("rating ~ temp + contact + (1 | judge)", WINE, **options)
    assert result.r2 == {} and result.to_frame("measures").empty
    assert "has no variance" in page_of(result, tmp_path) and "Δ" not in str(result)
    assert result.to_frame("terms").p.notna().sum() == 3
    latentr2.export(result, tmp_path / "a.docx")
    with pytest.raises(latentr2.InputError, match="no sentence"):
        result.sentence()


def test_the_gain_has_both_r2_side_by_side(table):
    result = latentr2.fit("y ~ a + b + site", table, controls="b + site", bootstrap=20)
    both = [
        latentr2.fit(f"y ~ {terms}", table).r2["mckelvey_zavoina"]
        for terms in ("b + site", "a + b + site")
    ]
    values, ends = [*both, both[1] - both[0]], result.gain["intervals"]["mckelvey_zavoina"]
    cells = table_under("Gain in R²", result)["McKelvey–Zavoina"]
    assert cells == [*(f"{value:.4f}" for value in values), interval(ends)]
    expected = "from {:.2f} to {:.2f}, a gain of {:.2f}".format(*values)
    assert f"{expected} (95% CI {interval(ends, 2)}" in result.sentence()
    assert f"χ²(1) = {result.gain['statistic']:.2f}" in result.sentence()
    frame = result.to_frame("terms").set_index(["kind", "measure"])
    assert frame.estimate["controls", "mckelvey_zavoina"] == pytest.approx(both[0])
    assert frame.loc["gain", "mckelvey_zavoina"][["lower", "upper"]].to_dict() == ends


def test_with_clusters_the_gain_has_walds_test():
    result = latentr2.fit("rating ~ temp + contact", WINE, controls="temp", cluster="judge")
    assert f"p = {result.gain['p_cluster']:.3f}" in result.sentence()
    assert "likelihood-ratio" not in result.sentence() + str(result)


def test_the_shares_are_ranked_and_drawn(table, tmp_path):
    result = latentr2.fit("y ~ site + b + a", table, importance=True)
    shares = {term: each["mckelvey_zavoina"] for term, each in result.importance.items()}
    rows = table_under("Share of R²", result)
    assert list(rows) == [*sorted(shares, key=shares.get, reverse=True), "Total"]
    assert rows["Total"] == [f"{result.r2['mckelvey_zavoina']:.4f}", "100.0"]
    bars = result.plot().axes[2]
    labels = (label.get_text() for label in bars.get_yticklabels())
    assert dict(zip(labels, (bar.get_width() for bar in bars.patches), strict=True)) == shares
    assert "<img" in page_of(result, tmp_path).split('id="importance"')[1].split("<h3")[0]


def labels_for_a_paper(result, folder):
    latentr2.export(result, folder / "a.html")
    labels = re.findall(r'<td style="text-align: left">([^<]*)', (folder / "a.html").read_text())
    return set(map(html.unescape, labels))


@pytest.mark.parametrize(
    ("terms", "label"),
    [
        ("site", "site: west"),
        ("site * a * flag", "site: west × a × flag"),
        ("factor(grade)", "grade: 10"),
        ("poly(dose, 2)", "poly(dose, 2): 1"),
        ("I(count %in% 1:2) * a", "I(count %in% 1:2): True × a"),
        ("`Q1: time [h]` * a", "Q1: time [h]: 12:30]:x × a"),
        ("a + b + `a:b [cm]`", "a:b [cm]"),
        ("a * cut(dose, c(0, 5, 9))", "a × cut(dose, c(0, 5, 9)): (5,9]"),
    ],
)
def test_labels_for_readers_keep_the_users_own_signs(terms, label, table, tmp_path):
    table["Q1: time [h]"] = np.where(table.flag, "12:30]:x", "08:00")
    table["a:b [cm]"], table["Q2: y [1-4]"], table["flag"] = table.dose, table.y, 1 * table.flag
    result = latentr2.fit(f"`Q2: y [1-4]` ~ {terms}", table)
    assert label in labels_for_a_paper(result, tmp_path)
    assert "of Q2: y [1-4] (" in result.sentence()


def test_labels_for_nonparallel_slopes_and_for_statsmodels(table, tmp_path):
    by_formula = smf.logit("event ~ C(site) * np.log(dose)", table).fit(disp=False)
    by_columns = sm.Logit(table.event, sm.add_constant(table.a.rename("a:b"))).fit(disp=False)
    for result, label in [
        (latentr2.fit("y ~ site", table, nonparallel="site"), "site: west (1 | 2)"),
        (latentr2.r2(by_formula), "site: west × np.log(dose)"),
        (latentr2.r2(by_columns), "a:b"),
    ]:
        assert label in labels_for_a_paper(result, tmp_path)


def test_the_tidy_table_holds_the_results_own_numbers():
    options = {"cluster": "judge", "bootstrap": 20, "terms": True, "checks": True}
    result = latentr2.fit("rating ~ temp * contact", WINE, link="logit", **options)
    whole = result.to_frame()
    frame = whole.set_index("term")
    assert frame[frame.kind == "measure"].estimate.to_dict() == result.r2
    assert frame.loc["lambda2", ["lower", "upper"]].to_dict() == result.intervals["lambda2"]
    for name, row in [*result.coefficients.items(), ("4 | 5", result.thresholds[-1])]:
        assert frame.loc[name, list(row)].to_dict() == row
    temp = frame.loc["temp"].set_index("measure")
    assert temp.estimate.to_dict() == result.terms["temp"]["r2"]
    assert set(temp.p_cluster) == {result.terms["temp"]["p_cluster"]}
    assert frame.estimate["brier"] == result.checks["brier"]
    parts = [result.to_frame(name) for name in ("measures", "coefficients", "terms", "checks")]
    assert pd.concat(parts).term.tolist() == whole.term.tolist()
    assert latentr2.fit("rating ~ 1", WINE).to_frame().dtypes.equals(whole.dtypes)
    with pytest.raises(latentr2.InputError, match="coefficients"):
        result.to_frame("slopes")


def test_the_released_columns_keep_their_places():
    released = (
        "kind term estimate se se_observed se_cluster lower upper p odds_ratio odds_ratio_lower "
        "odds_ratio_upper label note"
    )
    assert " ".join(latentr2.fit("rating ~ temp", WINE).to_frame()).startswith(released)


def test_a_result_is_plain_frozen_data_that_keeps_its_model_aside():
    result = latentr2.fit("rating ~ temp", WINE)
    assert dataclasses.asdict(result) == result.to_dict() and "_fitted" not in result.to_dict()
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin == result and twin.predict(WINE).equals(result.predict(WINE))
    rebuilt = latentr2.FitResult(**result.to_dict())
    assert rebuilt == result == dataclasses.replace(result) and "0.3" in str(rebuilt)
    with pytest.raises(latentr2.InputError, match="no model"):
        rebuilt.predict(WINE)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.n = 1
