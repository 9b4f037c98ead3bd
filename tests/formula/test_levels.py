"""Which levels a column has, in which order, and the numbers behind them."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from latentr2 import InputError, fit, read_table
from latentr2._formula.model_data import evaluate
from latentr2._tables.levels import find_levels

WORDS = np.array(["none", "mild", "strong", "extreme"])
CODES = {0: "none", 1: "one", 2: "two", 4: "four", 8: "eight"}


def same_fit(result, sample):
    return result.coefficients["X"] == pytest.approx(fit("Y ~ X", sample).coefficients["X"])


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("start", [0, 80])
def test_rounding_noise_makes_no_level(saved, sample, precision, start):
    pre = (start + np.arange(150) % 37 / 10).round(1)
    post = (pre + (sample.Y - 2) / 10).round(1)
    frame = saved(sample.assign(PRE=pre.astype(precision), POST=post.astype(precision)))
    for response in ("I(POST - PRE)", "factor(POST - PRE)"):
        result = fit(f"{response} ~ X", frame)
        assert result.levels == [-0.1, 0, 0.1, 0.2]
        assert same_fit(result, sample)
        assert "rounding noise" in result.warnings[0]
    assert len(evaluate("X ~ factor(POST - PRE)", frame).column_names) == 3
    assert fit("I(POST - PRE) ~ X", frame, order="0.2,0.1,0,-0.1").counts == result.counts[::-1]


@pytest.mark.parametrize(
    "values",
    [
        [0, 1e-9, 1],
        [0, 1e-12, 1e-9, 1e-6, 1e-3],
        [0.5, 1e15, 1e15 + 1],
        [1000.25, 1000.26],
        [123456.25, 123456.26, 123456.27],
        [1 / 3, 2 / 3, 1],
        np.log([1, 2, 1000, 1001]),
    ],
)
def test_true_levels_are_not_merged(values):
    assert find_levels(np.array(values)).values.tolist() == list(values)


@pytest.mark.parametrize("term", ["I({} >= 0.1)", "I(0.1 == {})", "cut({}, c(-Inf, 0.1, Inf))"])
def test_a_comparison_that_noise_decides_is_reported(term):
    data = pd.DataFrame({"y": 1, "a": [2.5, 0.6, 3], "b": [2.4, 0.5, 1]})
    assert "noise decides 2 rows" in evaluate(f"y ~ {term.format('a - b')}", data).notes[0]
    assert evaluate(f"y ~ {term.format('round(a - b, 8)')}", data).notes == []


@pytest.mark.parametrize("spell", [float, "{:.15g}".format])
def test_a_factor_that_was_made_of_noisy_numbers(spell, sample):
    start = np.arange(150) % 37 / 10
    change = (start + sample.Y / 10).round(1) - start
    result = fit("Y ~ X", sample.assign(Y=pd.Categorical(change.map(spell))))
    assert result.levels == [0.1, 0.2, 0.3, 0.4]
    assert same_fit(result, sample)


def test_noise_around_zero_and_in_a_single_level():
    assert find_levels(np.array([0.1 + 0.2 - 0.3, 0, 1, 2])).values.tolist() == [0, 1, 2]
    assert find_levels(np.array([0.1 + 0.2, 0.3])).values.tolist() == [0.3]


def test_a_labelled_variable_keeps_its_codes(labelled, sample, tmp_path):
    codes = np.resize(list(CODES), 150)
    frame = labelled(sample.assign(K=codes), {"K": CODES})
    frame[frame.X < 9][["Y", "K"]].to_parquet(tmp_path / "kept.parquet")
    copies = [frame, pd.read_parquet(tmp_path / "kept.parquet")]
    copies.append(read_table(tmp_path / "kept.parquet"))
    formula = "Y ~ as.numeric(K) + sqrt(K) + I(K > 2.5) + I(K %in% c(4, 7)) + I(K >= 'two')"
    for data in copies:
        expected = [codes, np.sqrt(codes), codes > 2.5, codes == 4, codes >= 2]
        np.testing.assert_array_equal(evaluate(formula, data).x.T, expected)
        assert evaluate("Y ~ K", data).column_names[0] == "K[T.one]"
    renamed = frame.rename(columns={"K": "kids"})
    assert evaluate("Y ~ as.numeric(kids)", renamed).x[:, 0].tolist() == codes.tolist()
    assert evaluate("Y ~ X", frame, weights="K").weights.sum() == codes.sum()
    assert fit("K ~ X", frame, order="8,4,2,1,0").levels == list(CODES.values())[::-1]
    design = evaluate("Y ~ K", frame).design
    assert design.build(pd.DataFrame({"K": [8, 0]}))[0].tolist() == [[0, 0, 0, 1], [0] * 4]


def test_a_label_that_nobody_chose_is_reported(labelled, sample):
    data = sample.assign(Y=sample.Y + (sample.Y > 2), K=sample.index % 2, E=sample.Y)
    scale = dict(enumerate(["never", "seldom", "neutral", "often", "always"], 1))
    frame = labelled(data, {"Y": scale, "K": CODES, "E": {1: "least", 5: "most"}})
    for formula in ("Y ~ X", "ordered(Y) ~ X", "as.numeric(Y) ~ X"):
        result = fit(formula, frame)
        assert same_fit(result, sample)
        assert sum("No row used has Y = 'neutral'" in text for text in result.warnings) == 1
    assert "K = 'two', 'four', 'eight'" in fit("Y ~ K", frame).warnings[0]
    assert "E = 'most'" in fit("E ~ X", frame).warnings[1]


def test_labels_of_values_that_the_file_declares_missing_are_no_levels(sample, tmp_path):
    labels = {"Y": {**dict(enumerate(WORDS.tolist(), 1)), 8: "Don't know", 9: "Refused"}}
    ranges = {"Y": [{"lo": 8, "hi": 9}]}
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(sample, path, variable_value_labels=labels, missing_ranges=ranges)
    assert fit("Y ~ X", read_table(path)).warnings == []


@pytest.mark.parametrize(
    "levels",
    [
        ["1 - Very poor", "2 - Poor", "3 - Good", "10 - Best"],
        ["1 = never", "2", "3", "4 = always"],
        ["8. bad", "9. fair", "10. good", "11. awesome"],
        ["(1) worst", "(2) bad", "(3) good", "(4) best"],
        ["Worst (1)", "Bad (2)", "Good (3)", "Best (4)"],
        ["1 Worst", "2 Bad", "4 Good", "5 Best"],
        ["-2: worse", "-1: bad", "0: same", "+1: better"],
    ],
)
def test_numbered_answers_order_themselves(levels, sample):
    answers = pd.Series(np.array(levels)[sample.Y - 1])
    for column in (answers, answers.astype("category")):
        for response in ("Y", "factor(Y)", "ordered(Y)"):
            assert fit(f"{response} ~ X", sample.assign(Y=column)).levels == levels


def test_numbered_answers_in_every_format(saved, sample):
    frame = saved(sample.assign(A=[f"{3 * y} - {WORDS[y - 1]}" for y in sample.Y]))
    assert same_fit(fit("A ~ X", frame), sample)
    assert evaluate("X ~ as.numeric(A)", frame).x[:, 0].tolist() == (3 * sample.Y).tolist()


@pytest.mark.parametrize(
    "levels",
    [
        ["3 days", "2 weeks", "4 months", "1 year"],
        ["1-year", "6-month", "2-week", "3-day"],
        ["low (40)", "mid (12)", "high (33)", "top (7)"],
        ["1 - a", "1 - b", "2 - c", "3 - d"],
        ["500 g", "1 kg", "2 kg", "1 t"],
    ],
)
def test_other_numbers_in_levels_give_no_order(levels, sample):
    with pytest.raises(InputError, match="--order"):
        fit("Y ~ X", sample.assign(Y=np.array(levels)[sample.Y - 1]))


def test_the_order_of_an_unordered_categorical(sample):
    data = sample.assign(Y=pd.Categorical(WORDS[sample.Y - 1], WORDS))
    result = fit("Y ~ X", data)
    assert same_fit(result, sample)
    assert "stored order: 'none' < 'mild'" in result.warnings[0]
    with pytest.raises(InputError, match="--order"):  # astype("category") sorts by the alphabet.
        fit("Y ~ X", data.assign(Y=data.Y.astype(str).astype("category")))


def test_a_factor_of_numbers_stays_one_in_parquet(sample, tmp_path):
    sample.assign(G=pd.Categorical(sample.index % 3)).to_parquet(tmp_path / "a.parquet")
    assert evaluate("Y ~ G", read_table(tmp_path / "a.parquet")).column_names == [
        "G[T.1]",
        "G[T.2]",
    ]


R_FORMULAS = [
    "chosen ~ X",
    "factor(chosen) ~ X",
    "as.ordered(chosen) ~ X",
    "alphabet ~ X",
    "pair ~ X",
    "ordered(text) ~ X",
    "as.ordered(text) ~ X",
    "factor(text, ordered = TRUE) ~ X",
    "ordered(text, c('none', 'mild', 'strong', 'extreme')) ~ X",
    "factor(Y, labels = c('z', 'y', 'x', 'w')) ~ X",
    "factor(Y, levels = 4:1, labels = c('a', 'b', 'c', 'd')) ~ X",
    "ordered(Y, 1:4, c('low', 'low', 'mid', 'high')) ~ X",
    "factor(text, labels = c('d', 'c', 'b', 'a')) ~ X",
    "cut(X, c(-Inf, 0, 1, Inf), labels = c('s', 'm', 'l')) ~ Y",
    "ordered(with_na) ~ X",
    "chosen ~ X + g",
    "chosen ~ X + factor(g)",
    "chosen ~ X + as.numeric(spaced) + as.numeric(factor(spaced))",
    "chosen ~ X + as.numeric(as.character(spaced))",
    "chosen ~ X + factor(spaced, labels = 'L')",
]


def test_factors_do_what_they_do_in_r(sample, rscript, tmp_path):
    sample.to_csv(tmp_path / "d.csv")
    printed = rscript(
        """d <- read.csv(args[1])
        d$text <- c("none", "mild", "strong", "extreme")[d$Y]
        d$chosen <- factor(d$text, c("none", "mild", "strong", "extreme"))
        d$alphabet <- factor(d$text)
        d$pair <- factor(ifelse(d$Y > 2, "yes", "no"), c("yes", "no"))
        d$with_na <- addNA(replace(d$chosen, 1:9, NA))
        d$g <- addNA(factor(rep(c("a", NA, "b"), 50)))
        d$spaced <- factor(rep(c(2, 5, 50, 50, 5), 30), c(2, 5, 7, 50))
        saveRDS(d, args[2])
        for (text in args[-(1:2)]) {
          m <- ordinal::clm(as.formula(text), data = d, link = "probit")
          cat(paste(m$y.levels, collapse = ","), nobs(m), coef(m), "\\n")
        }""",
        tmp_path / "d.csv",
        tmp_path / "d.rds",
        *R_FORMULAS,
    )
    read_table(tmp_path / "d.rds").to_parquet(tmp_path / "d.parquet")
    for frame in (read_table(tmp_path / "d.rds"), pd.read_parquet(tmp_path / "d.parquet")):
        for formula, line in zip(R_FORMULAS, printed.splitlines(), strict=True):
            levels, n, *theirs = line.split()
            result = fit(formula, frame)
            ours = [row["estimate"] for row in [*result.thresholds, *result.coefficients.values()]]
            assert (result.levels, result.n) == (levels.split(","), int(n)), formula
            assert ours == pytest.approx(list(map(float, theirs)), abs=1e-5), formula
        assert fit("chosen ~ X", frame).warnings == []
        for response in ("alphabet", "ordered(text)"):
            assert "alphabetical order" in fit(f"{response} ~ X", frame).warnings[0]


def test_positions_of_numbered_answers_that_r_would_sort_otherwise_get_a_warning(table):
    table["k"] = np.resize(["1 (never)", "2", "3", "10 (always)"], len(table))
    assert "sort them alphabetically" in evaluate("y ~ as.numeric(factor(k))", table).notes[0]
    table["k"] = table.k.replace("10 (always)", "4 (always)")
    assert not evaluate("y ~ as.numeric(factor(k))", table).notes
