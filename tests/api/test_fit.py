import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.integrate import quad

import latentr2
from latentr2 import InputError
from latentr2._measures.calibration import calibrated
from latentr2._measures.registry import ADJUSTED, MEASURES
from latentr2._models.links import LINKS


def test_binary_measures_follow_their_definitions(table):
    theirs = smf.logit("event ~ a + site", table).fit(disp=False)
    full, null, n, p, y = theirs.llf, theirs.llnull, len(table), theirs.predict(), table.event
    chi_square, spread = 2 * (full - null), np.var(theirs.fittedvalues)

    def squared_lengths(fitted):
        arcs = (
            quad(lambda t: np.hypot(1, 1 - 2 * t), *ends)[0] for ends in zip(y, fitted, strict=True)
        )
        return sum(arc**2 for arc in arcs)

    expected = {
        "zhang": 1 - squared_lengths(p) / squared_lengths(np.full(n, y.mean())),
        "calibrated_adjusted": calibrated((chi_square - 3) / (2 * n), np.bincount(y)),
        **{f"lambda{j}": 1 - (full / null) ** 2 for j in range(1, 7)},
        "calibrated": calibrated((full - null) / n, np.bincount(y)),
        "ug3": 1 - (full / null) ** 3,
        "mcfadden": theirs.prsquared,
        "mcfadden_adjusted": 1 - (full - 4) / null,
        "cox_snell": 1 - np.exp(-chi_square / n),
        "nagelkerke": (1 - np.exp(-chi_square / n)) / (1 - np.exp(2 * null / n)),
        "aldrich_nelson": chi_square / (chi_square + n),
        "veall_zimmermann": chi_square / (chi_square + n) * (2 * null - n) / (2 * null),
        "mckelvey_zavoina": spread / (spread + np.pi**2 / 3),
        "mckelvey_zavoina_adjusted": spread / (spread + np.pi**2 / 3) * (1 - 3 / chi_square),
        "tjur": p[y == 1].mean() - p[y == 0].mean(),
        "efron": 1 - np.mean((y - p) ** 2) / np.var(y),
    }
    assert latentr2.fit("event ~ a + site", table, link="logit").r2 == pytest.approx(expected)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("response", ["y", "event"])
def test_weights_are_repeated_rows_and_every_measure_is_given_or_explained(link, response, table):
    options = {"link": link, "offset": "shift"}
    grouped = latentr2.fit(f"{response} ~ a + site", table, weights="count", **options)
    rows = table.loc[table.index.repeat(table["count"])].sample(frac=1, random_state=1)
    expanded = latentr2.fit(f"{response} ~ a + site", rows, **options)
    assert (grouped.n, grouped.counts) == (len(rows), expanded.counts)
    assert grouped.r2 == pytest.approx(expanded.r2)
    assert grouped.coefficients["a"] == pytest.approx(expanded.coefficients["a"])
    assert {*grouped.r2, *grouped.omitted, "ols", "mckelvey_zavoina_conditional"} == set(MEASURES)
    for name, limits in expanded.intervals.items():
        assert grouped.intervals[name] == pytest.approx(limits)
    assert ("mckelvey_zavoina" in grouped.omitted) == (link == "cauchit")
    assert json.loads(json.dumps(grouped.to_dict(), allow_nan=False)) == grouped.to_dict()


WORDS = ["None", "mild", "strong, lasting", "extreme"]


@pytest.mark.parametrize(
    ("levels", "order"),
    [
        ([-2, -1, 2, 10], None),
        ([0.5, 1, 1.5, 2], None),
        (["2", "10", "33", "100"], None),
        ([4, 3, 2, 1], "4,3,2.0,1"),
        ([4, 3, 2, 1], range(4, 0, -1)),
        (["0", "1", "2", "<9"], "0,1,2,<9"),
        (WORDS, WORDS),
        (WORDS, 'None, mild, "strong, lasting", extreme'),
        (pd.Categorical(WORDS, WORDS, ordered=True), None),
        (pd.Categorical(WORDS, sorted(WORDS), ordered=True), WORDS),
    ],
)
def test_levels_take_their_true_order(levels, order, table):
    data = table.assign(rating=pd.Series(levels).array[table.y - 1])
    result = latentr2.fit("rating ~ a", data, order=order)
    assert result.levels == list(levels)
    assert result.coefficients == latentr2.fit("y ~ a", table).coefficients


@pytest.mark.parametrize("pair", [("No", "Yes"), (False, True), ("FALSE", "TRUE"), ("nein", "ja")])
def test_a_plain_pair_needs_no_order(pair, table):
    result = latentr2.fit("said ~ a", table.assign(said=np.array(pair)[table.event]))
    assert result.coefficients["a"]["estimate"] > 0
    assert f"The event is {pair[1]}" in str(result)


def test_nullable_and_arrow_columns_fit_like_plain_ones(table):
    formula, expected = "y ~ a + site + flag", None
    for backend in ("numpy_nullable", "pyarrow"):
        data = table.convert_dtypes(dtype_backend=backend)
        data.loc[0, "flag"] = data.loc[1, "site"] = data.loc[2, "y"] = pd.NA
        expected = expected or latentr2.fit(formula, table.iloc[3:])
        assert latentr2.fit(formula, data).r2 == pytest.approx(expected.r2)


def test_dependent_columns_are_named_and_not_counted_as_parameters(table):
    data = table.assign(lab="one", batch=7.5, total=table.a + table.b)
    result = latentr2.fit("y ~ lab + a + batch + b + total", data)
    assert result.r2 == pytest.approx(latentr2.fit("y ~ a + b", table).r2)
    assert "Left out as constant in the rows used: 'lab', 'batch'." in result.warnings
    assert "Left out as collinear with earlier terms: 'total'." in result.warnings


def test_squared_incomes_and_huge_counts_lose_nothing(table):
    data = table.assign(income=5e8 + 1e7 * table.a, many=table["count"] * 10**9)
    large = latentr2.fit("y ~ income + I(income^2)", data, weights="many")
    small = latentr2.fit("y ~ a + I(a^2)", data, weights="count")
    for adjusted in ADJUSTED:  # these depend on n
        del large.r2[adjusted], small.r2[adjusted]
    assert large.r2 == pytest.approx(small.r2)


def test_a_model_without_predictors_explains_nothing(table):
    result = latentr2.fit("event ~ 1", table, bootstrap=10)
    del result.r2["mcfadden_adjusted"]
    assert list(result.r2.values()) == pytest.approx([0] * len(result.r2), abs=1e-12)
    assert result.intervals["lambda2"] == pytest.approx({"lower": 0, "upper": 0}, abs=1e-12)


def test_the_shares_warning_follows_the_fitted_distribution(table):
    data = table.assign(w=np.where(table.event, 1, 15))
    result = latentr2.fit("event ~ a", data, weights="w", link="cloglog")
    assert "asymmetric link, λ₂ tends to understate" in result.warnings[0]
    data = table.assign(w=np.where(table.y == 1, 60, 1))
    (only,) = latentr2.fit("y ~ a", data, weights="w", family="adjacent").warnings
    assert "no latent R²" in only


def test_missing_codes_can_be_named_in_python(table):
    data = table.assign(grade=table.grade.mask(table.index < 7, -99))
    result = latentr2.fit("y ~ a + grade", data, missing={"grade": [-99]})
    assert (result.n_dropped, result.loglik) == (7, latentr2.fit("y ~ a + grade", table[7:]).loglik)


def test_cautions(table):
    data = table.assign(w=table.dose, fine=(4 * table.a).round())
    lopsided = latentr2.fit("y ~ a", data.assign(w=np.where(data.y == 1, 60, 1)), weights="w")
    (warning,) = lopsided.warnings
    assert "overstate" in warning and f"{lopsided.r2['mckelvey_zavoina']:.3f}" in warning
    assert "not whole numbers" in latentr2.fit("y ~ a", data, weights="w").warnings[0]
    assert "at most 10" in latentr2.fit("fine ~ y", data).warnings[0]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("site ~ a", {}, "--order"),
        ("C(site) ~ a", {}, "--order"),
        ("y ~ a", {"order": "1,2,2.0,3,4"}, "2 more than once"),
        ("y ~ a", {"order": {1, 2, 3, 4}}, "must be a list"),
        ("dose ~ a", {}, "looks continuous"),
        ("y ~ a + id", {}, "'id' has 240 levels"),
        ("y ~ C(dose)", {}, "identifier or a measurement"),
        ("y ~ poly(a, 40):poly(b, 40)", {}, "1,600 columns"),
        ("y ~ a + I(y == 4)", {}, r"Separation.*I\(y == 4\)"),
        ("y ~ a + cut(y + dose / 9, c(0, 1.3, 4.2, 4.6, 9))", {}, r"\(4.2,4.6\].*\(4.6,9\]"),
        ("y ~ I(a * 1e200):I(b * 1e200)", {}, "not finite"),
        ("y ~ I(a / 1e200)", {}, "Rescale"),
        ("y ~ spoilt", {}, r"'<0\.01' in row 3"),
        ("y ~ gone", {}, "No row is complete.*240 in 'gone'"),
        ("y ~ twin", {}, "2 columns named 'twin'"),
        ("y ~ a", {"weights": "b"}, "are frequencies, from 0 to .* but row"),
        ("y ~ a", {"weights": "site"}, "cannot be the weights"),
        ("y ~ a", {"weights": "Count"}, "Did you mean count"),
        ("y ~ a", {"weights": np.ones(240)}, "column's name"),
        ("y ~ a", {"link": "identity"}, "no link 'identity'"),
        ("y ~ a", {"bootstrap": True}, "at least 10"),
        ("y ~ a", {"bootstrap": 10**10}, "at most 100,000 resamples"),
        ("y ~ a", {"bootstrap": 50, "seed": -1}, "seed"),
        ("y ~ a", {"bootstrap": 50, "weights": "dose"}, "whole counts"),
    ],
)
def test_refusals_name_the_cause(formula, options, message, table):
    data = table.assign(
        id=[f"case {j}" for j in table.index],
        spoilt=table.dose.astype(str).mask(table.index == 3, "<0.01"),
        gone=np.nan,
        twin=1,
    )
    with pytest.raises(InputError, match=message):
        latentr2.fit(formula, pd.concat([data, data.twin], axis=1), **options)


def test_text_is_taken_as_a_level_when_the_column_is_declared_a_factor(table):
    data = table.assign(load=table.grade.astype(str).replace("2", "<2"))
    assert latentr2.fit("y ~ C(load)", data).r2 == pytest.approx(
        latentr2.fit("y ~ C(grade)", data).r2
    )


def test_users_text_stays_text_on_screen(table):
    data = table[["y", "a", "site"]].rename(columns={"a": "<b>$a$"}).replace({"west": "w\x1b[2J"})
    result = latentr2.fit("y ~ .", data.assign(**{"<i>": 1}), checks=True)
    html = result._repr_html_()
    assert "&lt;b&gt;$a$" in html
    assert "<b>" not in html and "<i>" not in html
    assert "\x1b" not in html + str(result)
    assert r"site[T.w\x1b[2J]" in str(result)


def test_a_result_is_plain_data_and_leaves_the_table_alone(table):
    before = table.copy()
    result = latentr2.fit("y ~ a + site", table)
    result.to_dict()["r2"].clear()
    assert result.r2 and pickle.loads(pickle.dumps(result)) == result
    pd.testing.assert_frame_equal(table, before)
