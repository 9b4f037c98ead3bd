"""The intervals of `result.predict`, and of the curves in the plots."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit, logit, ndtri

import latentr2
from latentr2._output.plot_data import partial_dependences


def test_intervals_are_those_of_rs_predict_clm(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(
        """d <- read.csv(args[1]); d$y <- factor(d$y)
        for (nominal in c(~ 1, ~ b)) {
          m <- ordinal::clm(y ~ a * site, nominal = nominal, data = d, link = "cloglog",
                            weights = count, control = list(gradTol = 1e-9))
          p <- predict(m, d[1:6, c("a", "b", "site")], interval = TRUE)
          write.table(cbind(p$fit, p$lwr, p$upr), row.names = FALSE, col.names = FALSE)
        }""",
        tmp_path / "d.csv",
    )
    options = {"link": "cloglog", "weights": "count"}
    ours = [
        latentr2.fit("y ~ a * site", table, **options),
        latentr2.fit("y ~ a * site + b", table, nonparallel="b", **options),
    ]
    found = pd.concat(result.predict(table.head(6), interval=True) for result in ours)
    assert found.to_numpy() == pytest.approx(np.loadtxt(io.StringIO(printed)), abs=1e-6)


def test_a_binary_logit_interval_is_that_of_statsmodels_and_a_missing_row_stays_missing(table):
    theirs = smf.glm("event ~ a + site", table, family=sm.families.Binomial()).fit(tol=1e-13)
    result = latentr2.fit("event ~ a + site", table, link="logit")
    new = table.head(5).set_axis(list("vwxyz"))
    found = result.predict(new.assign(a=new.a.where(new.index != "z")), interval=True)
    limits = found.xs(1, axis=1, level="event")[["lower", "upper"]]
    assert limits.head(4).to_numpy() == pytest.approx(theirs.get_prediction(new).conf_int()[:4])
    assert found.loc["z"].isna().all()
    assert found["probability"].head(4).equals(result.predict(new.head(4)))
    assert result.predict(new.head(0), interval=True).shape == (0, 6)


def test_a_curves_band_is_the_delta_interval_of_the_mean_probability(table):
    theirs = smf.logit("event ~ a + b", table).fit(disp=False)
    along_a, _ = partial_dependences(latentr2.fit("event ~ a + b", table, link="logit")._model)
    x = np.column_stack([np.ones(len(table)), np.full(len(table), along_a.values.iloc[3]), table.b])
    p = expit(x @ theirs.params)
    gradient = p * (1 - p) @ x / len(x) / (p.mean() * (1 - p.mean()))
    margin = ndtri(0.975) * np.sqrt(gradient @ theirs.cov_params() @ gradient)
    [curves] = along_a.curves
    assert [curves.lower[3, 1], curves.upper[3, 1]] == pytest.approx(
        expit(logit(p.mean()) + np.array([-margin, margin]))
    )
