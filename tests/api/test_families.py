"""The families and nonparallel slopes as users ask for them, held against VGAM and clm."""

import json

import numpy as np
import pandas as pd
import pytest

import latentr2
from latentr2 import InputError

FAMILIES = ["cumulative", "adjacent", "continuation", "multinomial"]
# VGAM's family, our options, and the signs that turn our (τ, β) into its coefficients.
VGAM = [
    ("acat(parallel = TRUE)", {"family": "adjacent"}, (-1, 1)),
    ("acat(parallel = FALSE ~ 1 + a)", {"family": "adjacent", "nonparallel": "a"}, (-1, 1)),
    ("multinomial(refLevel = 1)", {"family": "multinomial"}, (-1, 1)),
    ("cumulative('probitlink', parallel = FALSE ~ 1 + site)", {"nonparallel": "site"}, (1, -1)),
    (
        "sratio('probitlink', parallel = FALSE)",
        {"family": "continuation", "nonparallel": "."},
        (1, -1),
    ),
    *(
        (
            f"sratio('{link}link', parallel = TRUE)",
            {"family": "continuation", "link": link},
            (1, -1),
        )
        for link in ("logit", "probit", "cloglog", "cauchit")
    ),
]


def estimates(result):
    return pd.DataFrame([*result.thresholds, *result.coefficients.values()])


def numbers(printed):
    return [[float(word) for word in line.split()] for line in printed.splitlines()]


def test_every_family_agrees_with_vglm(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(
        """suppressMessages(library(VGAM))
        d <- read.csv(args[1]); d$site <- factor(d$site, c("east", "North", "west"))
        for (text in args[-1]) {
          m <- vglm(ordered(y) ~ a + site + b, eval(parse(text = text)), d, weights = count,
                    epsilon = 1e-14, maxit = 200)
          # VGAM lists a factor's free slopes cut by cut within each level, as we do.
          cat(sum(d$count * log(fitted(m)[cbind(seq_along(d$y), d$y)])), "\\n")
          cat(coef(m), "\\n", sqrt(diag(vcov(m))), "\\n", t(fitted(m)[1:9, ]), "\\n")
        }""",
        tmp_path / "d.csv",
        *(family for family, _, _ in VGAM),
    )
    lines = iter(numbers(printed))
    for family, options, signs in VGAM:
        result = latentr2.fit("y ~ a + site + b", table, weights="count", **options)
        rows = estimates(result)
        sign = np.repeat(signs, [3, len(result.coefficients)])
        ours = [result.loglik], rows.estimate * sign, rows.se, result.predict(table[:9]).to_numpy()
        for found in ours:
            assert np.ravel(found) == pytest.approx(next(lines), rel=1e-5, abs=1e-6), family


def test_nonparallel_slopes_agree_with_clm(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv", index=False)
    links = ["logit", "probit", "cloglog", "loglog"]
    printed = rscript(
        """d <- read.csv(args[1]); d$y <- factor(d$y); d$flag <- d$flag == "True"
        for (link in args[-1]) {
          m <- ordinal::clm(y ~ a + offset(shift), nominal = ~ b + flag, data = d, weights = count,
                            link = link, control = list(gradTol = 1e-9))
          cat(logLik(m), AIC(m), "\\n", coef(m), "\\n", sqrt(diag(vcov(m))), "\\n")
        }""",
        tmp_path / "d.csv",
        *links,
    )
    lines = iter(numbers(printed))
    for link in links:
        options = {"weights": "count", "offset": "shift", "link": link}
        result = latentr2.fit("y ~ b + flag + a", table, nonparallel=["flag", "b"], **options)
        rows = estimates(result)
        assert [result.loglik, result.aic] == pytest.approx(next(lines))
        # clm adds its nominal effects to the thresholds, where we subtract every slope.
        signed = rows.estimate * np.repeat([1, -1, 1], [3, 6, 1])
        assert list(signed) == pytest.approx(next(lines), abs=1e-6)
        assert list(rows.se_observed) == pytest.approx(next(lines), rel=1e-5)
    assert list(result.coefficients)[:3] == ["b (1 | 2)", "b (2 | 3)", "b (3 | 4)"]
    assert result.nonparallel == ["b", "flag"]


@pytest.mark.parametrize("link", ["logit", "cloglog", "loglog"])
def test_continuation_is_a_binary_model_of_the_stages(link, table):
    """With an offset, which the null model keeps."""
    stages = pd.concat([table[table.y >= j].assign(stage=str(j)) for j in (1, 2, 3)])
    stages = stages.assign(stop=stages.y == stages.stage.astype(int), minus=-stages["shift"])
    theirs, null = (
        latentr2.fit(f"stop ~ stage{terms}", stages, link=link, offset="minus")
        for terms in (" + a", "")
    )
    ours = latentr2.fit("y ~ a", table, family="continuation", link=link, offset="shift")
    assert (ours.loglik, ours.loglik_null) == pytest.approx((theirs.loglik, null.loglik))
    assert ours.coefficients["a"]["estimate"] == pytest.approx(
        -theirs.coefficients["a"]["estimate"]
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_every_option_works_in_every_family(family, table):
    options = {"bootstrap": 20, "checks": True, "terms": True, "cluster": "judge"}
    if family != "multinomial":
        options["nonparallel"] = "b"
    data = table.assign(judge=table.index % 30)
    result = latentr2.fit("y ~ a + b + flag", data, family=family, weights="count", **options)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert result.family == family and result.intervals.keys() == result.r2.keys()
    assert "mckelvey_zavoina" in result.omitted and "calibrated" in result.r2
    assert result.terms["b"]["df"] == 3
    assert result.lr_test["df"] == (9 if family == "multinomial" else 5) == result.parameters - 3
    tested = {name for name, test in result.checks.items() if isinstance(test, dict) and test["df"]}
    ordinal = {"parallel_slopes", "hosmer_lemeshow", "lipsitz", "pulkstenis_robinson"}
    expected = {"cumulative": ordinal | {"brant"}, "multinomial": {"hosmer_lemeshow"}}
    assert tested == expected.get(family, ordinal)
    assert "b (" in str(result) and "b (" in result._repr_html_()


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_the_test_of_parallel_slopes_compares_the_models_that_users_can_fit(family, table):
    partly, wholly = (
        latentr2.fit("y ~ a + site", table, family=family, nonparallel=terms, checks=True)
        for terms in ("a", ".")
    )
    test = partly.checks["parallel_slopes"]
    assert (test["statistic"], test["df"]) == pytest.approx(
        (2 * (wholly.loglik - partly.loglik), 4)
    )
    assert (
        wholly.checks["parallel_slopes"]["note"] and wholly.checks["parallel_slopes"]["p"] is None
    )
    assert wholly.checks["hosmer_lemeshow"]["df"] == partly.checks["hosmer_lemeshow"]["df"] - 2


def test_brant_has_a_row_for_each_term_and_keeps_its_key_for_each_column(table):
    result = latentr2.fit("y ~ a + site", table, checks=True)
    brant = result.checks["brant"]
    assert list(brant["by_predictor"]) == ["a", "site[T.North]", "site[T.west]"]
    assert {term: test["df"] for term, test in brant["by_term"].items()} == {"a": 2, "site": 4}
    assert "Brant: site " in str(result) and "Brant: site[" not in str(result)


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_with_two_categories_every_family_is_the_binary_model(family, table):
    result = latentr2.fit("event ~ a + site", table, family=family, link="logit")
    plain = latentr2.fit("event ~ a + site", table, link="logit")
    assert result.to_dict() == plain.to_dict() | {"family": family}
    assert str(result) == str(plain)
    assert "change nothing" in str(latentr2.fit("event ~ a", table, nonparallel="a").warnings)


def test_unordered_words_need_no_order_and_the_first_level_is_the_reference(table):
    one = latentr2.fit("site ~ a", table, family="multinomial")
    other = latentr2.fit("site ~ a", table, family="multinomial", order="west,east,North")
    assert list(one.coefficients) == ["a (North vs east)", "a (west vs east)"]
    assert other.coefficients["a (east vs west)"]["estimate"] == pytest.approx(
        -one.coefficients["a (west vs east)"]["estimate"]
    )
    assert one.link == "multinomial logit" and any("no latent R²" in text for text in one.warnings)


@pytest.mark.parametrize(
    "options",
    [{"nonparallel": "b"}, {"link": "cauchit"}, *({"family": name} for name in FAMILIES[1:])],
    ids=str,
)
def test_without_a_latent_variance_a_warning_says_that_no_measure_is_the_latent_r2(options, table):
    result = latentr2.fit("y ~ a + b", table, **options)
    assert sum("latent R²" in warning for warning in result.warnings) == 1
    assert {"calibrated", "lambda2"} <= result.r2.keys() and "mckelvey_zavoina" in result.omitted


def test_a_nonparallel_term_joins_the_formula(table):
    outside, inside = (latentr2.fit(f"y ~ {x}", table, nonparallel="b") for x in ("a", "a + b"))
    assert (outside.coefficients, outside.nonparallel) == (inside.coefficients, ["b"])


def test_thresholds_that_cross_are_reported_and_predictions_stay_probabilities(table):
    table.loc[0, ["b", "y"]] = 9, 1
    table.loc[1, ["b", "y"]] = -9, 4
    table.loc[(table.y == 2) & (table.b > -0.3), "y"] = 3
    result = latentr2.fit("y ~ a + b", table, nonparallel="b")
    assert "thresholds cross" in str(result.warnings)
    assert all(row["se"] == pytest.approx(row["se_observed"]) for row in result.thresholds)
    with pytest.warns(UserWarning, match="cross"):
        p = result.predict(table)
    assert (p >= 0).all(axis=None) and p.sum(axis=1).to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a", {"family": "poisson"}, "no family 'poisson'. Choose one of: cumulative, adj"),
        ("y ~ a", {"family": "adjacent", "link": "probit"}, "no probit link, only logit"),
        ("y ~ a", {"family": "multinomial", "link": "cloglog"}, "no cloglog link"),
        ("y ~ a", {"family": "multinomial", "nonparallel": "a"}, "already has a slope"),
        ("y ~ a + offset(b)", {"family": "multinomial"}, "takes no offset"),
        ("site ~ a", {"family": "adjacent"}, "--order"),
        ("y ~ a", {"nonparallel": "c"}, "no column 'c'"),
        ("y ~ a + rare", {"nonparallel": "rare"}, r"Separation.*'rare.*keep its slopes parallel"),
        ("y ~ a + rare", {"family": "multinomial"}, r"Separation.* by 'rare\[T.True\]', so"),
        ("y ~ a + I(y == 4)", {"family": "adjacent"}, r"Separation.* by 'I\(y == 4\)"),
        ("y ~ a + I(y == 1)", {"family": "continuation"}, r"Separation.* by 'I\(y == 1\)"),
        ("round(3 * a) ~ poly(b, 9):poly(dose, 9)", {"family": "multinomial"}, "limit is 1,000"),
        ("y ~ a", {"terms": "a"}, "True or False"),
    ],
)
def test_refusals_name_the_cause(formula, options, message, table):
    with pytest.raises(InputError, match=message):
        latentr2.fit(formula, table.assign(rare=table.flag & (table.y < 4)), **options)
