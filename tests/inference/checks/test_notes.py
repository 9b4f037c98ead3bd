"""Tests that do not apply, or apply with a caution, say so."""

import numpy as np
import pytest
from inference.checks.examples import TESTS, check, draw, numbers
from scipy import stats

import latentr2
from latentr2._inference.checks import lack_of_fit, parallel, rejection
from latentr2._output.display import CheckRow, check_rows


def assert_refused(test, reason):
    assert numbers(test) == [None] * 3
    assert reason in test["note"]


def test_ample_data_need_no_note():
    checks = check(*draw(1, n=2000)[:2])
    assert [checks[name]["note"] for name in TESTS] == [None] * 5


def test_two_categories():
    checks = check(*draw(1, r=2)[:2], groups=7)
    assert_refused(checks["brant"], "three or more categories")
    assert_refused(checks["parallel_slopes"], "three or more categories")
    assert checks["brant"]["by_predictor"] == {}
    assert (checks["hosmer_lemeshow"]["df"], checks["lipsitz"]["df"]) == (5, 6)


def test_no_predictor_and_a_tie_for_the_most_probable_category():
    checks = check(np.empty((10, 0)), np.repeat([0, 1, 2], [4, 4, 2]), terms=[])
    assert [checks[name]["p"] for name in TESTS] == [None] * 5
    assert checks["brier"] == pytest.approx(1 - 0.4**2 - 0.4**2 - 0.2**2)
    assert checks["log_loss"] == pytest.approx(stats.entropy([4, 4, 2]))
    assert checks["misclassification"] == pytest.approx(0.6)


def test_pulkstenis_robinson_needs_both_kinds_of_predictor():
    x, y, offset = draw(1)
    test = check(x[:, :2], y, terms=["a", "b"])["pulkstenis_robinson"]
    assert_refused(test, "Needs a categorical")
    assert_refused(test["deviance"], "Needs a categorical")
    assert_refused(check(x[:, 2:], y, terms=["g", "g"])["pulkstenis_robinson"], "a continuous")
    assert check(x[:, 2:], y, offset=offset, terms=["g", "g"])["pulkstenis_robinson"]["df"] == 12


def test_a_pattern_that_cannot_be_halved_counts_once():
    x, y, _ = draw(1)
    x[x[:, 2] == 1, :2] = 0
    assert check(x, y)["pulkstenis_robinson"]["df"] == (5 - 1) * 3 - 2 - 1


def test_groups_that_are_the_levels_of_a_factor_give_pearsons_test():
    x, y, _ = draw(1)
    checks = check(x[:, 2:], y, terms=["g", "g"])
    assert checks["hosmer_lemeshow"]["df"] == 3 * 3 - 3 - 2  # free cells less parameters
    assert checks["hosmer_lemeshow"]["note"] == "Tied scores leave 3 groups, not 10."
    assert_refused(checks["lipsitz"], "too few values")
    saturated = check(x[:, 2:], y // 2, terms=["g", "g"])
    assert_refused(saturated["hosmer_lemeshow"], "too few values")


def test_lipsitz_drops_indicators_that_the_model_already_holds():
    y = draw(1)[1]
    dose = np.arange(y.size)[:, None] % 5.0
    assert check(dose, y, terms=["dose"])["lipsitz"]["df"] == 3


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit"])
@pytest.mark.parametrize(("level", "lost"), [(1, ["g1"]), (0, ["g1", "g2"])])
@pytest.mark.parametrize("end", [0, 3])
@pytest.mark.slow
def test_a_sparse_level_is_named_and_the_others_are_tested(link, level, lost, end):
    """Every column of a factor is compared with its first level, so that one takes them all."""
    x, y, _ = draw(1)
    y[(x[:, 2:] @ [1, 2] == level) & (y == end)] = 1 + end // 3
    checks = check(x, y, link, terms=["a", "b", "g1", "g2"])
    for name in ("brant", "parallel_slopes"):
        assert checks[name]["df"] == 2 * (4 - len(lost))
        assert checks[name]["note"].startswith(f"Leaves out {str(lost)[1:-1]}, wh")
    for name, test in checks["brant"]["by_predictor"].items():
        assert (test["p"] is None) == (name in lost)
    assert f"at threshold {max(end, 1)}," in checks["brant"]["by_predictor"]["g1"]["note"]


def test_an_empty_cell_of_an_interaction_is_named_and_no_failure():
    wine = latentr2.read_table("example:wine")
    checks = latentr2.fit("rating ~ temp * contact", wine, link="logit", checks=True).checks
    assert_refused(checks["brant"], "separates the categories at thresholds 1, 3, 4")


def test_a_predictor_that_separates_one_threshold_leaves_nothing_to_test():
    x, y, _ = draw(1)
    y = np.where(x[:, 0] > 1, 3, np.minimum(y, 2))
    checks = check(x[:, :1], y, terms=["a"])
    assert_refused(checks["brant"], "'a', which separates the categories at threshold 3")
    assert_refused(checks["parallel_slopes"], "No other predictor is left")


def test_a_score_group_within_one_end_category():
    x, y, _ = draw(1)
    y[x[:, 0] > 1] = 3
    assert_refused(check(x[:, :1], y, terms=["a"])["lipsitz"], "separates")


def test_small_counts_keep_their_numbers():
    checks = check(*draw(2, n=70, r=3)[:2])
    for name in TESTS:
        assert checks[name]["p"] is not None
        assert "too small to trust p" in checks[name]["note"]


def test_an_observed_response_of_probability_zero():
    x, y, offset = draw(1, r=2)
    y[0], offset[0], x[0, 2:] = 0, 60, 1  # a pattern of its own, far in the tail
    assert_refused(check(x, y, "probit", None, offset)["pulkstenis_robinson"], "probability 0")


def test_too_many_parameters():
    checks = check(*draw(1, n=3000, r=250)[:2])
    assert_refused(checks["brant"], "Needs 1,245 parameters")
    assert_refused(checks["parallel_slopes"], "Needs 1,245 parameters")
    assert checks["lipsitz"]["df"] == 9


def test_too_much_work(monkeypatch):
    monkeypatch.setattr(parallel, "_MAX_WORK", 4030)
    monkeypatch.setattr(lack_of_fit, "_MAX_TABLE_SIZE", 20)
    checks = check(*draw(1)[:2])
    assert_refused(checks["brant"], "the limit for 403 rows is 10.")
    assert_refused(checks["pulkstenis_robinson"], "too many patterns (3)")


def test_rows():
    checks = check(*draw(1)[:2])
    checks["lipsitz"] = {"statistic": 41.23456, "df": 9, "p": 0.0000045, "note": None}
    checks["brier"] = 0.25
    rows = check_rows(checks)
    assert [row.label for row in rows[:4]] == ["Brant", "Brant: a", "Brant: b", "Brant: g"]
    assert CheckRow("Lipsitz", "41.235", "9", "<0.0001", "") in rows
    assert CheckRow("Brier score", "0.250", "", "", "") in rows
    binary = check_rows(check(*draw(1, r=2)[:2]))
    assert binary[0] == CheckRow("Brant", "", "", "", "Needs three or more categories.")


def test_one_row_in_a_middle_category_does_not_reject_parallel_slopes():
    x, y, _ = draw(1, n=1000, r=2)
    y = 2 * y
    y[0] = 1
    checks = check(x[:, :2], y, terms=["a", "b"])
    assert_refused(checks["parallel_slopes"], "negative probability")
    assert rejection(checks) is None
    assert all(test["unreliable"] for test in checks["brant"]["by_term"].values())


@pytest.mark.parametrize("options", [{"cluster": "judge"}, {"weights": "w"}])
def test_a_test_that_cannot_be_trusted_raises_no_warning(options, table):
    data = table.assign(judge=table.index % 30, w=4.5, event=table.a.abs() + table.b > 1)
    assert rejection(latentr2.fit("event ~ a", data, checks=True).checks)
    result = latentr2.fit("event ~ a", data, checks=True, **options)
    assert result.checks["hosmer_lemeshow"]["p"] < 0.05
    assert result.checks["hosmer_lemeshow"]["unreliable"]
    assert not any("reject" in warning for warning in result.warnings)
