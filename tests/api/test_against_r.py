"""The same formula, typed into R and into latentr2, must give the same model."""

import json

import numpy as np
import pandas as pd
import pytest

import latentr2

SAME_COEFFICIENTS = [
    "y ~ a * b",
    "y ~ site * a + flag",
    "y ~ (a + b + dose)^2 - a:b",
    "y ~ site / a",
    "y ~ site + a %in% site",
    "y ~ a:flag",
    "y ~ factor(grade) + log(dose, 2) + sqrt(dose)",
    "y ~ I(-a^2) + I(2^-b) + I(dose / 2 * a) + I(2^a^2 > 3)",
    "y ~ I(!a > 0 & b < 1 | dose >= 8) + (b > 0)",
    "y ~ I(site == 'west') + I(grade %in% c(2, 33)) + I(count %in% 2:3) + I(dose %% 2)",
    "y ~ poly(dose, 3) + poly(a, 2, raw = TRUE)",
    "y ~ scale(dose) + scale(a, scale = FALSE) + I((b - mean(b)) / sd(b))",
    "y ~ bs(dose, df = 5) + bs(a, knots = c(-1, 0.5), degree = 1)",
    "y ~ ifelse(a > 0, log(a), 0) + pmin(b, 1) + round(dose) + abs(a)",
    "y ~ relevel(factor(site), ref = 'west') + factor(grade, levels = c(33, 2, 10))",
    "y ~ cut(dose, c(0, 3, 6, Inf)) + cut(count, c(1, 2, 4), include.lowest = TRUE)",
    "y ~ a + offset(shift + log(dose) / 9)",
    "y ~ . - event - site",
    "y ~ body.mass + log(`dose (mg)`) + class",
    "y ~ 1",
    "cut(a, c(-Inf, -1, 0, Inf), right = FALSE) ~ y",
]
SAME_FIT = ["y ~ ns(dose, 4)", "y ~ ns(a, knots = 0):flag", "y ~ site:flag", "y ~ site * bs(dose)"]


def test_formulas_mean_what_they_mean_in_r(table, rscript, tmp_path):
    rng = np.random.default_rng(2)
    for name in ("body.mass", "dose (mg)", "class"):
        table[name] = rng.uniform(1, 2, len(table))
    table.to_csv(tmp_path / "d.csv", index=False)
    formulas = SAME_COEFFICIENTS + SAME_FIT
    printed = rscript(
        """library(splines)
        d <- read.csv(args[1], check.names = FALSE)
        d$flag <- d$flag == "True"
        d$site <- factor(d$site, c("east", "North", "west"))
        for (text in args[-1]) {
          m <- ordinal::clm(as.formula(sub("^y ~", "factor(y) ~", text)), data = d,
                            link = "probit", control = list(gradTol = 1e-9))
          cat(logLik(m), na.omit(coef(m)), "\\n")
        }""",
        tmp_path / "d.csv",
        *formulas,
    )
    for formula, line in zip(formulas, printed.splitlines(), strict=True):
        loglik, *theirs = map(float, line.split())
        result = latentr2.fit(formula, table)
        ours = [row["estimate"] for row in [*result.thresholds, *result.coefficients.values()]]
        assert (result.loglik, len(ours)) == (pytest.approx(loglik, abs=1e-7), len(theirs)), formula
        if formula in SAME_COEFFICIENTS:
            assert ours == pytest.approx(theirs, abs=1e-6), formula


REAL = [
    ("MASS", "housing", "Sat ~ Infl * Type + Cont", "Freq", "logit"),
    ("MASS", "housing", "Sat ~ Infl + Type + Cont", "Freq", "cloglog"),
    ("ordinal", "wine", "rating ~ temp * contact + judge", None, "probit"),
    ("ordinal", "soup", "SURENESS ~ PRODID + DAY + AGEGROUP + GENDER", None, "loglog"),
]


@pytest.mark.parametrize(("package", "name", "formula", "weights", "link"), REAL)
def test_real_tables_agree_with_clm(package, name, formula, weights, link, rscript, tmp_path):
    printed = rscript(
        """d <- getExportedValue(args[1], args[2]); saveRDS(d, args[6])
        d$w <- if (args[4] == "None") 1 else d[[args[4]]]
        m <- ordinal::clm(as.formula(args[3]), data = d, weights = w, link = args[5],
                          control = list(gradTol = 1e-9))
        cat(nobs(m), logLik(m), logLik(update(m, . ~ 1)), coef(m), sqrt(diag(vcov(m))))""",
        *(package, name, formula, weights, link, tmp_path / "d.rds"),
    )
    result = latentr2.fit(
        formula, latentr2.read_table(tmp_path / "d.rds"), link=link, weights=weights
    )
    rows = pd.DataFrame([*result.thresholds, *result.coefficients.values()])
    ours = [result.n, result.loglik, result.loglik_null, *rows.estimate, *rows.se_observed]
    assert ours == pytest.approx(list(map(float, printed.split())), abs=1e-6)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit"])
def test_grouped_trials_agree_with_glm(link, rscript, tmp_path):
    printed = rscript(
        """d <- MASS::menarche; write.csv(d, args[2], row.names = FALSE)
        m <- glm(cbind(Menarche, Total - Menarche) ~ Age, binomial(args[1]), d,
                 epsilon = 1e-15, maxit = 200)
        cat(logLik(m) - sum(lchoose(d$Total, d$Menarche)), coef(summary(m))[, 1:2])""",
        link,
        tmp_path / "d.csv",
    )
    data = pd.read_csv(tmp_path / "d.csv")
    result = latentr2.fit("cbind(Menarche, Total - Menarche) ~ Age", data, link=link)
    (cut,), age = result.thresholds, result.coefficients["Age"]
    ours = [result.loglik, -cut["estimate"], age["estimate"], cut["se"], age["se"]]
    assert ours == pytest.approx(list(map(float, printed.split())), rel=1e-6)
    assert result.n == data.Total.sum()


def test_ordinal_errors_and_p_values_agree_with_vglm(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(
        """suppressMessages(library(VGAM))
        m <- vglm(ordered(y) ~ a + dose, cumulative("probitlink", parallel = TRUE),
                  read.csv(args[1]), epsilon = 1e-13, maxit = 100)
        cat("[", paste(coef(summary(m, HDEtest = FALSE))[, c(2, 4)], collapse = ","), "]")""",
        tmp_path / "d.csv",
    )
    result = latentr2.fit("y ~ a + dose", table)
    rows = pd.DataFrame([*result.thresholds, *result.coefficients.values()])
    assert [*rows.se, *rows.p] == pytest.approx(json.loads(printed), rel=1e-4)
