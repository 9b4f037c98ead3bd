"""A group, a cluster and a factor() are compared as they were written, wherever they come from."""

import decimal
import os
import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from latentr2 import InputError, fit, read_table
from latentr2._formula.model_data import evaluate

SEEDS = range(int(os.environ.get("TABLE_SEEDS", "3")))  # Raise it for a longer search.
GROUPS = 14
SPELLINGS = {
    "points": [f"{site}.{taster}" for site in (1, 2) for taster in (1, 2, 3, 10, 11, 20, 100)],
    "commas": [f"{site},{taster}" for site in (1, 2) for taster in (1, 2, 3, 10, 11, 20, 21)],
    "zeros": [f"{number:0{width}}" for number in range(1, 8) for width in (1, 3)],
    "wells": [well for row in range(1, 8) for well in (f"{row}E1", f"{row}0")],
    "19 digits": [str(9_007_199_254_740_000_001 + step) for step in range(GROUPS)],
    "25 digits": [str(10**24 + step) for step in range(GROUPS)],
    "measured": [f"{dose:.{digits}f}" for dose in np.arange(7) - 2 for digits in (0, 1)],
    "signs": [sign + str(number) for number in range(7) for sign in ("", "+")],
    "close": [f"{site}00{site}.00{taster}" for site in (1, 2) for taster in range(1, 8)],
    "dates": [f"{day}/{month}/2023" for day in range(1, 8) for month in ("1", "01")],
    "words": ["a b", "a,b", "é", "1", "1.0", "01", "TRUE", "x;y", "a=1", "<1", "5%", "P", "Q", "R"],
}
WRITERS = {
    "comma": lambda table, path: table.to_csv(path, index=False),
    "semicolon": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "tab": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "workbook": lambda table, path: table.to_excel(path, index=False),
    "parquet": pd.DataFrame.to_parquet,
    "spss": pyreadstat.write_sav,
    "stata": pyreadstat.write_dta,
    "sas": pyreadstat.write_xport,
}
OPERATIONS = {
    "filter": lambda data: data[data.x > -1],
    "sort": lambda data: data.sort_values("x"),
    "select": lambda data: data[["g", "y", "x"]].dropna(),
    "resample": lambda data: data.sample(frac=1, replace=True, random_state=1),
    "copy the column": lambda data: data.rename(columns={"g": "h"}).assign(g=lambda d: d.h),
    "concat": lambda data: pd.concat([data[40:], data[:40]]),
    "pickle": lambda data: pickle.loads(pickle.dumps(data)),
    "renumber": lambda data: data[::-1].reset_index(drop=True),
    "merge": lambda data: data.merge(pd.DataFrame({"y": [3, 2, 1], "z": 0})),
}


def panel(names, seed=0):
    """Ratings by groups, in random order. `true` numbers the groups, and `g` names them."""
    rng = np.random.default_rng(seed)
    true = rng.permutation(np.arange(8 * GROUPS) % GROUPS)
    x = rng.normal(size=true.size).round(2)
    y = np.digitize(x + rng.normal(size=GROUPS)[true] + rng.normal(size=true.size), [-1, 1]) + 1
    return pd.DataFrame({"y": y, "x": x, "true": true, "g": rng.permutation(names)[true]})


def partitions(data):
    """The rows' groups in each role of a label, numbered in the order in which they occur."""
    indicators = evaluate("y ~ factor(g)", data).x
    return [
        evaluate("y ~ x + (1 | g)", data).groups.tolist(),
        evaluate("y ~ x", data, cluster="g").clusters.tolist(),
        pd.factorize(indicators @ np.arange(1, indicators.shape[1] + 1))[0].tolist(),
    ]


def true_partitions(true):
    return [pd.factorize(true)[0].tolist()] * 3


@pytest.fixture
def saved_as(tmp_path):
    def saved_as(table, format="comma", **options):
        WRITERS[format](table, tmp_path / "table.xlsx")  # The content decides the format.
        return read_table(tmp_path / "table.xlsx", **options)

    return saved_as


@pytest.mark.parametrize("format", [*WRITERS, "frame", "categorical"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_renaming_the_groups_changes_no_model(saved_as, spelling, format):
    table = panel(SPELLINGS[spelling], seed=len(spelling + format))
    table.loc[5, "g"] = None
    if format == "categorical":
        table["g"] = table.g.astype("category")
    data = saved_as(table, format) if format in WRITERS else table
    assert partitions(data) == true_partitions(table.dropna().true)


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_the_groups_at_random_changes_no_fit(saved_as, seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(list(SPELLINGS), 2)
    names = sorted({name for kind in kinds for name in SPELLINGS[kind]})
    table = panel(rng.choice(names, GROUPS, replace=False), seed)
    data = saved_as(table, rng.choice(list(WRITERS)))
    for formula, cluster in [("y ~ x + (1 | g)", None), ("y ~ x", "g"), ("y ~ x + C(g)", None)]:
        try:
            expected = fit(formula, table.assign(g=table.true), cluster=cluster)
        except InputError:  # A group with only the lowest rating has no coefficient.
            assert "C(g)" in formula
            continue
        found = fit(formula, data, cluster=cluster)
        assert found.loglik == pytest.approx(expected.loglik)
        assert found.coefficients["x"] == pytest.approx(expected.coefficients["x"], rel=1e-5)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("spelling", ["points", "zeros", "wells", "19 digits", "25 digits"])
def test_identifiers_survive_pandas(saved_as, spelling, operation):
    table = panel(SPELLINGS[spelling])
    data = OPERATIONS[operation](saved_as(table))
    assert partitions(data) == true_partitions(OPERATIONS[operation](table).g)


@pytest.mark.parametrize("operation", [name for name in OPERATIONS if name != "merge"])
def test_a_measurement_in_two_spellings_stays_a_number_and_keeps_its_labels(saved_as, operation):
    table = panel(SPELLINGS["measured"])
    data = OPERATIONS[operation](saved_as(table))
    assert data.g.dtype.kind == "i"
    assert evaluate("y ~ g", data).notes == []
    if operation == "renumber":
        with pytest.raises(InputError, match="lost its row numbers"):
            partitions(data)
    else:
        assert partitions(data) == true_partitions(OPERATIONS[operation](table).g)
        assert "different labels" in evaluate("y ~ factor(g)", data).notes[0]


@pytest.mark.parametrize("format", ["comma", "workbook", "parquet", "spss"])
@pytest.mark.parametrize("spelling", ["points", "wells", "measured"])
def test_as_a_predictor_the_same_column_is_a_number(saved_as, spelling, format):
    table = panel(SPELLINGS[spelling])
    model = evaluate("y ~ g + (1 | g)", saved_as(table, format))
    assert model.x[:, 0].tolist() == table.g.astype(float).tolist()
    assert model.groups.max() == GROUPS - 1


def test_labels_stay_apart_when_a_word_among_them_is_declared_missing(saved_as):
    for spelling in ("points", "measured"):
        table = panel(SPELLINGS[spelling])
        table.loc[:3, "g"] = "lost"
        expected = pd.factorize(table.true[4:])[0].tolist()
        assert partitions(saved_as(table, missing="lost"))[0] == expected
        assert evaluate("y ~ (1 | g)", table, missing="lost").groups.tolist() == expected


@pytest.mark.parametrize("spelling", ["points", "19 digits"])
def test_declaring_one_label_missing_keeps_its_equal(saved_as, spelling):
    table, lost = panel(SPELLINGS[spelling]), f"g={SPELLINGS[spelling][3]}"
    for data, missing in [(saved_as(table, missing=lost), None), (saved_as(table), lost)]:
        assert evaluate("y ~ (1 | g)", data, missing=missing).n_dropped == 8


@pytest.mark.parametrize("dtype", ["Int64", "UInt64", "decimal"])
def test_long_whole_numbers_keep_their_digits(saved_as, dtype):
    table = panel(SPELLINGS["19 digits"])
    numbers = [None, *map(decimal.Decimal if dtype == "decimal" else int, table.g[1:])]
    table["g"] = pd.array(numbers, object if dtype == "decimal" else dtype)
    for data in (table, saved_as(table, "parquet")):
        assert partitions(data) == true_partitions(table.true[1:])


@pytest.mark.parametrize(("first", "dtype"), [(2**53, "float64"), (2**24, "float32")])
def test_labels_that_floats_have_rounded_get_a_warning(first, dtype):
    model = evaluate("y ~ (1 | g)", panel((first + np.arange(GROUPS)).astype(dtype)))
    assert "Store them as text" in model.notes[0]


def test_labels_in_r_files(rscript, tmp_path):
    for name in ("points", "19 digits"):
        panel(SPELLINGS[name]).to_csv(tmp_path / name, index=False)
    rscript(
        """for (path in args) {
          d <- read.csv(path, colClasses = c(g = "character"))
          saveRDS(d, paste0(path, ".rds")); d$g <- factor(d$g); saveRDS(d, paste0(path, "f.rds"))
        }""",
        *tmp_path.iterdir(),
    )
    for path in tmp_path.glob("*.rds"):
        data = read_table(path)
        assert partitions(data) == true_partitions(data.true)


ROLES = [("y ~ g", None), ("y ~ factor(g)", None), ("y ~ (1 | g)", None), ("y ~ x", "g")]


@pytest.mark.parametrize(("formula", "cluster"), [*ROLES, ("y ~ (1 | true:g)", None)])
@pytest.mark.parametrize("odd", ["p1", "P1 ", " P1", "P1."])
def test_two_spellings_of_a_label_are_refused_in_every_role(formula, cluster, odd):
    table = panel([f"P{number}" for number in range(GROUPS)])
    table.loc[7, "g"] = odd
    with pytest.raises(InputError, match=f"{odd!r} in row 7, but also 'P1'"):
        evaluate(formula, table, cluster=cluster)


def test_listed_levels_may_merge_spellings_on_purpose():
    table = pd.DataFrame({"y": [1, 2, 1], "g": ["a", "A", "b"]})
    model = evaluate("y ~ factor(g, c('a', 'A', 'b'), c('a', 'a', 'b'))", table)
    assert model.x[:, 0].tolist() == [0, 0, 1]


def test_a_number_and_its_text_are_one_label():
    table = panel(np.arange(GROUPS))
    table["g"] = [str(name) if row % 2 else name for row, name in table.g.items()]
    assert partitions(table) == true_partitions(table.true)


@pytest.mark.parametrize(("formula", "cluster"), ROLES)
@pytest.mark.parametrize("code", [-99, 9999, "-99", ".", "NULL", "", " ", "Unknown"])
@pytest.mark.parametrize("prefix", ["", "P"])
def test_a_missing_code_is_reported_in_every_role(formula, cluster, code, prefix):
    table = panel([f"P{number}" if prefix else number for number in range(1, GROUPS + 1)])
    table["g"] = pd.Series([*[code] * 20, *table.g[20:]])
    try:
        said = " ".join(evaluate(formula, table, cluster=cluster).notes)
    except InputError as refusal:
        said = str(refusal)
    if "held as text" not in said:
        assert f"g={code}" in said
    assert evaluate("y ~ (1 | g)", table, missing=f"g={code}").n_dropped == 20


@pytest.mark.parametrize(("formula", "cluster"), ROLES[2:])
@pytest.mark.parametrize("code", ["None", "<NA>", "NR", "--", "#DIV/0!", ".a"])
@pytest.mark.parametrize("prefix", ["", "P"])
def test_a_word_among_numbered_groups_is_reported(formula, cluster, code, prefix):
    table = panel([code, *(f"{prefix}{number}" for number in range(1, GROUPS))])
    assert f"g={code}" in evaluate(formula, table, cluster=cluster).notes[0]
    assert evaluate(formula, table[table.g != code], cluster=cluster).notes == []


def test_decimals_keep_their_spelling():
    table = panel([decimal.Decimal(name) for name in SPELLINGS["points"]])
    assert partitions(table) == true_partitions(table.true)


def test_ids_that_count_from_zero_stay_apart_in_a_long_file(saved_as):
    names = [f"{site}.{taster}" for site in range(1, 501) for taster in range(11)] * 2
    data = saved_as(pd.DataFrame({"y": 1, "g": names}))
    assert evaluate("y ~ (1 | g)", data).groups.max() + 1 == 5500


@pytest.mark.parametrize("first", [1, 9_900, 100_000])
def test_a_large_group_named_9999_is_reported_among_many_others(first):
    ids = [number for number in range(first, first + 300) if number != 9999] * 2
    table = pd.DataFrame({"y": 1, "g": ids + [9999] * 30})
    assert "g=9999" in evaluate("y ~ (1 | g)", table).notes[0]
    assert evaluate("y ~ (1 | g)", table[table.g != 9999]).notes == []


@pytest.mark.parametrize("grouping", ["a:b", "b:a", "factor(a):b", "interaction(a, b)"])
def test_one_grouping_from_two_columns(grouping):
    table = pd.DataFrame(
        {"y": 1, "x": range(6), "a": [1, 11, 1, 11, 1, None], "b": [11, 1, 11, 11, 1, 1]}
    )
    model = evaluate(f"y ~ . + (1 | {grouping})", table)
    assert (model.groups.tolist(), model.column_names) == ([0, 1, 0, 2, 3], ["x"])
    assert evaluate("y ~ x", table, cluster="a:b").clusters.tolist() == [0, 1, 0, 2, 3]


def test_new_rows_name_labels_as_the_fit_did(saved_as):
    for spelling, label in (("points", "1.10"), ("measured", "1.0")):
        data = saved_as(panel(SPELLINGS[spelling]))
        model = evaluate("y ~ factor(g)", data)
        for rows in (data, model.predictors):
            np.testing.assert_array_equal(model.design.build(rows)[0], model.x)
        [x], _ = model.design.build(pd.DataFrame({"g": [label]}))
        assert model.column_names[x.argmax()] == f"factor(g)[T.{label}]"
        with pytest.raises(InputError, match="not among the levels"):
            model.design.build(pd.DataFrame({"g": [float(label)]}))


@pytest.mark.parametrize(("formula", "cluster"), ROLES)
def test_a_likely_typo_is_reported_in_every_role(formula, cluster):
    table = panel([f"P{number}" for number in range(GROUPS)])
    table.loc[7, "g"] = "P1*"
    assert "'P1*' in row 7 only" in evaluate(formula, table, cluster=cluster).notes[0]


def test_a_new_label_does_not_pass_for_a_known_one_of_the_same_number(saved_as):
    known = panel([f"{site}.{taster}" for site in (1, 2) for taster in range(1, 8)])
    new = panel(SPELLINGS["points"]).query("g in ['1.1', '1.10']")
    with pytest.raises(InputError, match=r"'1\.10' is not among the levels"):
        evaluate("y ~ factor(g)", known).design.build(new)
    design = evaluate("y ~ factor(g)", saved_as(known)).design
    with pytest.raises(InputError, match="equal as numbers"):
        design.build(saved_as(new))
    assert not design.build(saved_as(new).query("g == '1.1'"))[0].any()


def test_a_rounded_negative_zero_is_no_label_of_its_own(saved_as):
    data = saved_as(pd.DataFrame({"y": 1, "g": [-0.0, 0.0, 1.0, 0.0, -1.0]}))
    assert evaluate("y ~ (1 | g)", data).groups.tolist() == [0, 0, 1, 0, 2]


@pytest.mark.parametrize("typed", ["1.7 1.70 1.85 1.62", "2.1 2.10 3 4.5", "3 3.0 4 5"])
def test_measurements_that_were_typed_in_two_ways_are_numbers_in_the_frame(saved_as, typed):
    table = pd.DataFrame({"y": 1, "g": typed.split() * 5})
    assert saved_as(table).g.tolist() == table.g.astype(float).tolist()
