"""The manual's recipes for R and scikit-learn run as printed, and its output is current."""

import os
import re
import sys
from pathlib import Path

import pytest
from runs import ROOT
from sklearn.metrics import d2_log_loss_score

import latentr2

PAGE = (ROOT / "docs/other-software.md").read_text()


def recipe(language, word):
    [code] = [code for code in re.findall(f"```{language}\n(.*?)```", PAGE, re.S) if word in code]
    return code


@pytest.mark.slow
def test_the_recipe_for_r_gives_the_r2_of_clm(rscript, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    check = """
        model <- ordinal::clm(rating ~ temp + contact, data = wine)
        eta <- model.matrix(~ temp + contact, wine)[, -1] %*% model$beta
        v <- mean((eta - mean(eta))^2)
        cat("\n", v / (v + pi^2 / 3), result$r2$mckelvey_zavoina,
            unlist(result$intervals$mckelvey_zavoina))
    """
    printed = rscript(recipe("r", "system2") + check)
    expected, found, lower, upper = map(float, printed.splitlines()[-1].split())
    assert found == pytest.approx(expected, abs=1e-6)
    assert 0 < lower < found < upper < 1


@pytest.mark.slow
def test_the_recipe_for_a_classifier_gives_an_out_of_sample_r2():
    names = {}
    exec(recipe("python", "cross_val_predict"), names)
    scored = names["scored"]
    expected = d2_log_loss_score(names["y"], names["probabilities"])
    assert scored.r2["mcfadden"] == pytest.approx(expected)
    assert scored.held_out and scored.r2["calibrated"] > 0 and not scored.warnings


def test_the_guide_shows_what_a_fit_prints():
    guide = (ROOT / "docs/your-data.md").read_text()
    result = latentr2.fit("rating ~ temp + contact", latentr2.read_table("example:wine"))
    _, *shown = re.search("```console\n(.*?)```", guide, re.S)[1].splitlines()
    assert set(shown) - {"…"} <= set(str(result).splitlines())
    quoted = " ".join(re.findall("^> (.*)", guide, re.M)).removesuffix("…")
    assert quoted and result.sentence().startswith(quoted)
