import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError
from latentr2._tables import check_column

MEASURED = [f"{number}.5" for number in range(20)]
SCORES = list("12345") * 6


@pytest.mark.parametrize(
    "cells",
    [
        [1.5, np.nan, 2],
        pd.array([1, None], "Int64"),
        [True, False, None],
        ["None", "mild", None, "strong"],
        SCORES,
        [*SCORES, "6+", "6+"],
        ["<1", "1", "2", "3", "4", ">4"] * 3,
        ["1", "2", "control"] * 5,
        ["A", "B", "C", "4"] * 5,
        ["+", "-", "?"],
        ["10 mg", "20 mg", "0.5 g"],
        ["AA", "Aa", "aa"] * 2,
        pd.Categorical(["0.5", "1.5", "placebo"]),
        pd.Categorical(np.arange(30) / 2),
        pd.Categorical([*map(str, range(30)), "c168"]),
        pd.Categorical([*MEASURED, "<0.01"], ordered=True),
        pd.to_datetime(["2020-01-01", "2020-01-02"]),
        pd.array([None, None], "str"),
    ],
)
def test_numbers_and_genuine_factors_pass(cells):
    assert check_column(pd.Series(cells, name="x")) is None


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        ([1.0, -np.inf], "'-inf' in row 1"),
        ([*MEASURED, "<0.01"], "'<0.01' in row 20"),
        ([0.5, "n.d.", 1.5], "'n.d.' in row 1"),
        (["0.5", *["<LOD"] * 9], "'<LOD' in row 1"),
        ([*SCORES, *["?"] * 9], "'?' in row 30"),
        ([*SCORES, "three"], "'three' in row 30"),
        ([*SCORES, "6+"], "'6+' in row 30"),
        ([*SCORES, "<1"], "'<1' in row 30"),
        (["(1.5)", "(2.5)", "(0.5)", "1.5"], "'(1.5)' in row 0"),
        (pd.Categorical([*MEASURED, "n.d."]), "'n.d.' in row 20"),
        (["987", "1,234"], "'1,234' in row 1"),
        (MEASURED, "to_numeric"),
        (pd.array([0.5, 1.5], object), "to_numeric"),
        ([f"{cell}%" for cell in MEASURED], "unit"),
        (["mild", "mild", "Mild"], "'Mild' in row 2"),
        (["yes", "yes", "yes."], "'yes.' in row 2"),
        (["low", "low", "low "], "'low ' in row 2"),
        ([[1], [2]], "one value a row"),
        ([*MEASURED, "\x1b[31m"], r"'\x1b[31m'"),
    ],
)
def test_spoilt_columns_are_refused_with_row_and_value(cells, says):
    with pytest.raises(InputError, match="Column 'x'") as refusal:
        check_column(pd.Series(cells, name="x"))
    assert says in str(refusal.value)
