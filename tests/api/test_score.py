import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict, train_test_split

import latentr2

WORDS = np.array(["none", "mild", "clear", "extreme"])


@pytest.mark.parametrize("response", ["y", "event"])
def test_a_fits_own_probabilities_give_its_measures_and_checks(response, table):
    fit = latentr2.fit(f"{response} ~ a + b", table, weights="count", checks=True)
    found = latentr2.score(table[response], fit.predict(table), weights=table["count"])
    assert set(fit.r2) - set(found.r2) == {
        "mckelvey_zavoina",
        "mckelvey_zavoina_adjusted",
        "mcfadden_adjusted",
        "calibrated_adjusted",
    }
    assert found.r2 == pytest.approx({name: fit.r2[name] for name in found.r2}, abs=1e-9)
    for name, value in found.checks.items():
        assert value == pytest.approx(fit.checks[name], abs=1e-7)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False)) == found.to_dict()
    assert "Hosmer–Lemeshow" in repr(found)


def test_a_classifier_under_cross_validation(table):
    x, y = table[["a", "b"]], WORDS[table.y - 1]
    p = cross_val_predict(LogisticRegression(), x, y, method="predict_proba")
    found = latentr2.score(y, p, levels=np.unique(y), order=WORDS, held_out=True)
    assert found.checks["log_loss"] == pytest.approx(metrics.log_loss(y, p))
    assert found.checks["brier"] == pytest.approx(metrics.brier_score_loss(y, p))
    assert found.r2["mcfadden"] == pytest.approx(metrics.d2_log_loss_score(y, p))
    assert found.checks["hosmer_lemeshow"]["df"] == 10 * 3
    frame = pd.DataFrame(p, columns=np.unique(y)).iloc[:, ::-1]
    assert latentr2.score(pd.Categorical(y, WORDS, ordered=True), frame).r2 == pytest.approx(
        found.r2
    )
    assert "pass order=" in latentr2.score(y, frame).warnings[0]


def test_held_out_rows_against_the_training_shares(table):
    train, test = train_test_split(table, random_state=1)
    model = RandomForestClassifier(20, min_samples_leaf=20, random_state=1).fit(
        train[["a"]], train.y
    )
    p, counts = model.predict_proba(test[["a"]]), train.y.value_counts()
    found = latentr2.score(test.y, p, null_shares=counts)
    assert found.loglik_null == pytest.approx(np.log(counts[test.y] / len(train)).sum())
    assert latentr2.score(test.y, p, null_shares=list(counts.sort_index())).r2 == found.r2
    few = (test.y == 2).to_numpy()
    alone = latentr2.score(test.y[few], p[few], levels=model.classes_, null_shares=counts)
    assert "calibrated" in alone.omitted
    assert "No row has 1, 3, 4" in alone.warnings[0]


def test_swapped_columns_are_pointed_out(table):
    p = latentr2.fit("y ~ a + b", table).predict(table).to_numpy()
    found = latentr2.score(table.y, p[:, [2, 3, 0, 1]])
    assert found.r2["mcfadden"] < 0 == found.r2["calibrated"]
    assert "stood for 3, 4, 1, 2" in found.warnings[-1]


def test_one_column_is_the_second_level():
    p = np.array([0.2, 0.4, 0.6, 0.9])
    expected = latentr2.score([0, 0, 1, 1], np.column_stack([1 - p, p])).r2
    assert latentr2.score([False, False, True, True], p).r2 == expected
    assert latentr2.score(list("nnyy"), pd.Series(p), levels=["n", "y"]).r2 == expected
    assert expected["tjur"] == pytest.approx(0.45)


EVEN = np.full((3, 3), 1 / 3)


@pytest.mark.parametrize(
    ("y", "p", "keys", "words"),
    [
        (list("abc"), EVEN, {}, "Nothing says which column"),
        (list("aab"), [0.1, 0.2, 0.7], {}, "Nothing says which column"),
        (pd.Categorical([1, 2, 3], [3, 2, 1], ordered=True), EVEN, {}, "Nothing says which"),
        ([1, 2, 2], EVEN, {}, "for 3 levels, and 2 levels"),
        ([1, 2, 3], pd.DataFrame(EVEN), {}, "y has 3, but the columns"),
        ([1, 2, 3], pd.DataFrame(EVEN, columns=[3, 2, 1]), {"levels": [1, 2, 3]}, "use order="),
        ([1, 2, 3], EVEN, {"levels": [1, 2, 2.0]}, "repeat a level"),
        ([1, 2, 3], EVEN, {"levels": {1, 2, 3}}, "must be a list"),
        ([1, 2, 3], EVEN, {"order": [1, 2]}, "exactly the levels"),
        ([1, 2, 3], EVEN.cumsum(axis=1), {}, "not cumulative"),
        ([0, 1, 1], [10, 50, 90], {}, "percentages"),
        ([0, 1, 1], [0.5, 0, 0.5], {}, "probability 0 in 1 row"),
        ([0, 1, None], [0.5] * 3, {}, "y is missing in 1 row"),
        ([0, 1, 1], [0.5, np.nan, 0.5], {}, "missing or infinite"),
        ([0, 1], [0.5] * 3, {}, "one row of probabilities"),
        ([0, 1], [0.5] * 2, {"weights": [1, -1]}, "frequencies"),
        ([1, 1], [0.5] * 2, {"levels": [0, 1]}, "Pass null_shares"),
        ([1, 2, 3], EVEN, {"null_shares": {1: 5, 2: 5}}, "one share for each"),
        (pd.Series([0, 1], [7, 8]), pd.Series([0.4, 0.6], [8, 7]), {}, "different indexes"),
    ],
)
def test_doubt_is_refused(y, p, keys, words):
    with pytest.raises(latentr2.InputError, match=words):
        latentr2.score(y, p, **keys)


@pytest.mark.parametrize("shuffled", ["y", "probabilities", "weights"])
def test_a_shuffled_index_beside_the_default_one_is_refused(shuffled, table):
    given = {
        "y": table.y,
        "probabilities": latentr2.fit("y ~ a", table).predict(table),
        "weights": table["count"],
    }
    expected = latentr2.score(**given).r2
    given[shuffled] = given[shuffled].sample(frac=1, random_state=1)
    with pytest.raises(latentr2.InputError, match="different indexes"):
        latentr2.score(**given)
    if shuffled != "y":
        with pytest.raises(latentr2.InputError, match="probabilities and weights"):
            latentr2.score(**given | {"y": table.y.to_numpy()})
    aligned = {name: each.loc[given["y"].index] for name, each in given.items()}
    assert latentr2.score(**aligned).r2 == pytest.approx(expected)


def test_a_new_index_beside_the_labels_of_a_subset_is_paired_by_position(table):
    rows = table.sample(100, random_state=1)
    p = latentr2.fit("y ~ a", table).predict(rows)
    assert latentr2.score(rows.y, p.reset_index(drop=True)).r2 == latentr2.score(rows.y, p).r2


@pytest.mark.parametrize("decimals", [2, 3, 4])
@pytest.mark.parametrize("r", [3, 10])
def test_rounded_probabilities_are_taken(decimals, r, table):
    table["y"] = pd.qcut(table.a + 2 * table.b, r, labels=False)
    p = latentr2.fit("y ~ a", table).predict(table)
    exact = latentr2.score(table.y, p).r2["mcfadden"]
    for rounded in (p.round(decimals), p.round(decimals).astype("float32")):
        assert latentr2.score(table.y, rounded).r2["mcfadden"] == pytest.approx(exact, abs=0.002)


def test_a_probability_that_was_rounded_to_zero_is_pointed_out():
    found = latentr2.score([1, 2, 3], [[0.33, 0.33, 0.33], [0.5, 0, 0.5], [0.1, 0.1, 0.8]])
    assert found.loglik == pytest.approx(np.log(1 / 3 * 0.0025 / 1.0025 * 0.8))
    assert "rounded to 0 in 1 row" in found.warnings[0]


def test_levels_are_ordered_as_fit_orders_them(table):
    table["word"], table["answer"] = WORDS[table.y - 1], np.where(table.event, "yes", "no")
    fit = latentr2.fit("word ~ a", table, order=",".join(WORDS))
    found = latentr2.score(table.word, fit.predict(table).iloc[:, ::-1], order=",".join(WORDS))
    assert (found.levels, found.warnings) == (fit.levels, [])
    assert found.r2["calibrated"] == pytest.approx(fit.r2["calibrated"])
    fit = latentr2.fit("answer ~ a", table)
    p = fit.predict(table)
    for given in (p["yes"], p.to_numpy(), p[["yes", "no"]]):
        found = latentr2.score(table.answer, given)
        assert (found.levels, found.r2["tjur"]) == (["no", "yes"], pytest.approx(fit.r2["tjur"]))
    with pytest.raises(latentr2.InputError, match="Nothing says"):  # a classifier has "high" first
        latentr2.score(np.where(table.event, "high", "low"), p["yes"])
