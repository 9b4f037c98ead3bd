"""How numbers are rounded: never to nothing."""

import numpy as np
import pytest

import latentr2
from latentr2._output.blocks import TableStyle

STYLES = [TableStyle(), TableStyle(for_paper=True), TableStyle(digits=1), TableStyle(digits=10)]


@pytest.mark.parametrize(
    ("digits", "value", "se", "text"),
    [
        (None, 0.123456, 1, "0.1235"),
        (2, 0.054, 0.03, "0.05"),
        (2, -0.004, 1, "-0.0040"),
        (None, 2.27e-5, 4.1e-6, "0.0000227"),
        (None, 3.2e-9, 1e-9, "3.200e-09"),
        (None, 3e7, 1e7, "3.000e+07"),
        (None, -1e-17, 0.3, "0.0000"),
        (None, None, 1, "∞"),
        (None, 0.5, np.nan, "0.5000"),
    ],
)
def test_a_number_has_the_decimals_that_it_needs(digits, value, se, text):
    assert TableStyle(digits=digits).number(value, se) == text


@pytest.mark.parametrize("style", STYLES)
def test_no_estimate_rounds_to_zero_and_no_odds_ratio_to_one(style):
    rng = np.random.default_rng(1)
    for slope in rng.choice([-1, 1], 2000) * 10 ** rng.uniform(-20, 2.5, 2000):
        se = abs(slope) * 10 ** rng.uniform(-2, 4)
        assert 0.5 < float(style.number(slope, se)) / slope <= 2
        one, _, excess = style.odds_ratio(slope, se).replace("−", "-").partition(" ")
        shown = float(excess.replace(" ", "")) if excess else float(one) - 1
        assert float(one) > 0 and 0.5 < shown / np.expm1(slope) <= 2


@pytest.mark.parametrize(("slope", "text"), [(-1500, "exp(-1500.0)"), (2e8, "exp(2.0e+08)")])
def test_an_odds_ratio_beyond_the_floats_is_neither_zero_nor_infinite(slope, text):
    assert TableStyle(digits=1).odds_ratio(slope, 100) == text


def test_an_odds_ratio_for_income_in_dollars(table, tmp_path):
    result = latentr2.fit("y ~ income", table.assign(income=table.a * 50_000), link="logit")
    row = result.coefficients["income"]
    ratio, lower, upper = (row[f"odds_ratio{end}"] for end in ("", "_lower", "_upper"))
    latentr2.export(result, tmp_path / "a.md")
    for text in (str(result), (tmp_path / "a.md").read_text()):
        assert f"{ratio:.7f}" in text and f"{lower:.7f} to {upper:.7f}" in text


@pytest.mark.parametrize("digits", [0, -1, 11, 2.5, "2", True])
def test_impossible_digits_are_refused(digits):
    with pytest.raises(latentr2.InputError, match="number of decimals"):
        TableStyle(digits=digits)
