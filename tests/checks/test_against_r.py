from pathlib import Path

import numpy as np
import pytest
from checks.examples import check, draw, numbers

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
