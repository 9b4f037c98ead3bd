from pathlib import Path

import numpy as np
import pytest
from inference.checks.examples import check, draw, numbers

from latentr2._models.links import LINKS

REFERENCE = (Path(__file__).parent / "reference.R").read_text(encoding="utf-8")


def save(folder, x, y, offset):
    path = folder / "data.csv"
    table = np.column_stack([y, x[:, :2], x[:, 2:] @ [1, 2], offset])
    np.savetxt(path, table, delimiter=",", header="y,a,b,g,o", comments="")
    return path


@pytest.mark.parametrize(
    ("link", "r", "tied"),
    [
        *((link, 4, False) for link in LINKS),
        ("probit", 3, True),
        ("logit", 2, True),
        ("cloglog", 2, False),
    ],
)
def test_every_number_matches_r(rscript, tmp_path, link, r, tied):
    x, y, offset = draw(1, r=r, tied=tied)
    checks = check(x, y, link, offset=offset)
    checks |= checks["brant"]["by_predictor"]
    checks["deviance"] = checks["pulkstenis_robinson"]["deviance"]
    lines = rscript(REFERENCE, save(tmp_path, x, y, offset), link).splitlines()
    assert len(lines) == (7 if r == 2 else 12)
    # clm puts the outer thresholds at ±10⁵, which cuts off some of the Cauchy's tails.
    tolerance = 1e-3 if link == "cauchit" else 1e-5
    for name, *values in map(str.split, lines):
        ours = numbers(checks[name]) if len(values) == 3 else [checks[name]]
        assert ours == pytest.approx([float(value) for value in values], rel=tolerance), name


def test_parallel_slopes_match_vgam(rscript, tmp_path):
    x, y, offset = draw(2, r=3)
    code = """
        suppressMessages(library(VGAM))
        d <- read.csv(args[1])
        loglik <- function(parallel) logLik(vglm(ordered(y) ~ a + b + factor(g),
          cumulative("probitlink", parallel = parallel), d, epsilon = 1e-12))
        cat(2 * (loglik(FALSE) - loglik(TRUE)))
    """
    expected = float(rscript(code, save(tmp_path, x, y, offset)))
    assert check(x, y, "probit")["parallel_slopes"]["statistic"] == pytest.approx(expected)


@pytest.mark.parametrize("level", [0, 1])
def test_beside_a_sparse_level_the_others_get_the_values_that_r_tends_to(rscript, tmp_path, level):
    """glm stops at a huge slope for the sparse level, where the others have all but converged."""
    x, y, offset = draw(1)
    y[(x[:, 2:] @ [1, 2] == level) & (y == 3)] = 2
    checks = check(x, y, terms=["a", "b", "g1", "g2"])
    code = """
        d <- read.csv(args[1]); X <- model.matrix(~ a + b + factor(g), d)
        fits <- lapply(1:3, function(j) glm(d$y >= j ~ X - 1, binomial, epsilon = 1e-11))
        p <- sapply(fits, fitted)
        cross <- function(j, l) crossprod(X, X * p[, max(j, l)] * (1 - p[, min(j, l)]))
        block <- function(j, l) (solve(cross(j, j), cross(j, l)) %*% solve(cross(l, l)))[2, 2]
        V <- outer(1:3, 1:3, Vectorize(block)); D <- diff(diag(3))
        step <- D %*% sapply(fits, function(m) coef(m)[2])
        d$g1 <- d$g == 1; d$g2 <- d$g == 2
        loglik <- function(...) logLik(ordinal::clm(..., data = d))
        free <- if (args[2] == "1") loglik(factor(y) ~ g1, nominal = ~ a + b + g2) else
          loglik(factor(y) ~ g1 + g2, nominal = ~ a + b)
        cat(t(step) %*% solve(D %*% V %*% t(D), step),
            2 * (free - loglik(factor(y) ~ a + b + g1 + g2)))
    """
    expected = [float(word) for word in rscript(code, save(tmp_path, x, y, offset), level).split()]
    tests = checks["brant"]["by_predictor"]["a"], checks["parallel_slopes"]
    assert [test["statistic"] for test in tests] == pytest.approx(expected, rel=1e-5)
