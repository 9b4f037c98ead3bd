"""Matching values to levels, and ordering levels."""

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError
from latentr2._tables.levels import given_order, match_levels, natural_order


@pytest.mark.parametrize(
    "levels", [[0, 1], [0.0, 1.0], ["0", "1"], [False, True], ["FALSE", "TRUE"]]
)
def test_every_spelling_of_a_level_matches(levels):
    values = [1, 1.0, "1", "1.0", True, np.int8(1), "true", 2, "one"]
    assert match_levels(values, levels) == [1] * 7 + [-1, -1]


def test_levels_that_share_a_number_match_only_as_they_are_spelt():
    assert match_levels(["01", "1", 1, "1.0"], ["01", "1"]) == [0, 1, 1, -1]
    assert match_levels([2**53 + 1], [str(2**53), "x"]) == [-1]


def test_a_number_names_a_code_first_and_text_a_label():
    assert match_levels([1, "1", "0", 3], ["1", "2", "3"], codes=[0, 1, 2]) == [1, 0, 0, 2]


def test_an_order_may_be_text_labels_or_codes():
    assert given_order('no, "yes, often"', ["yes, often", "no"]) == ["no", "yes, often"]
    assert given_order("3,2.0,1,0", [1, 2, 3]) == [3, 2, 1, "0"]
    assert given_order([3, 2, 1], ["1", "2", "3"], [0, 1, 2]) == ["3", "2", "1"]
    assert given_order("2,1,0", ["1", "2", "3"], [0, 1, 2]) == ["3", "2", "1"]
    with pytest.raises(InputError, match="names 2 more than once"):
        given_order("2,2.0", [1, 2])
    with pytest.raises(InputError, match="must be a list"):
        given_order({1, 2}, [1, 2])


def test_the_natural_order():
    assert natural_order(["Yes", "No"]) == (["No", "Yes"], "")
    assert natural_order(["10", "9"]) == (["9", "10"], "")
    assert natural_order(["2 - Good", "1 - Poor"]) == (["1 - Poor", "2 - Good"], "")
    assert natural_order(["b", "a"]) == natural_order(["b", "a"], pd.CategoricalDtype(["a", "b"]))
    assert natural_order(["b", "a"]) == ([], "")
    assert natural_order(["b", "a"], pd.CategoricalDtype(list("cba"), True)) == (list("cba"), "")
