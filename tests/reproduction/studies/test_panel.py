"""Finding the columns by their names, where no printed table helps."""

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError
from latentr2._reproduction.studies.panel.search import load_panel

ASSESSORS = [f"assessor{number}" for number in range(1, 11)]


@pytest.fixture(scope="module")
def wide(data_dir):
    return pd.read_csv(data_dir / "boar_taint_synthetic.csv").head(120)


@pytest.fixture(scope="module")
def means(wide):
    return wide.drop(columns=ASSESSORS).assign(mean_rating=wide[ASSESSORS].sum(axis=1) / 10)


@pytest.fixture(scope="module")
def long(wide):
    return wide.melt(["sample", "androstenone", "skatole"], var_name="assessor", value_name="score")


@pytest.fixture
def load(tmp_path):
    def load(tables, read=None, **columns):
        tables = tables if isinstance(tables, dict) else {"data.csv": tables}
        for name, table in tables.items():
            if isinstance(table, bytes):
                (tmp_path / name).write_bytes(table)
            elif isinstance(table, dict):
                with pd.ExcelWriter(tmp_path / name) as book:
                    for sheet, frame in table.items():
                        frame.to_excel(book, sheet_name=sheet, index=False)
            else:
                table.to_csv(tmp_path / name, index=False)
        files = {name: tmp_path / name for name in tables}
        return load_panel(files, "boar_taint", {"read": read or {}, "columns": columns}, None)

    return load


@pytest.fixture
def holds(means):
    def holds(panel):
        assert list(panel.frame) == ["AN", "SK", "rating"]
        np.testing.assert_array_equal(panel.frame, means.drop(columns="sample"))
        return " ".join(panel.notes)

    return holds


def test_the_three_layouts_give_one_frame_and_say_what_was_picked(load, holds, wide, means, long):
    assert "the mean of the 10 columns 'assessor1'" in holds(load(wide))
    assert "rating is column 'mean_rating'" in holds(load(means))
    assert "1,200 rows were averaged into 120 samples by column 'sample'" in holds(load(long))
    assert "the file 'data.csv'" in holds(load(wide, AN=None, rating=None))


@pytest.mark.parametrize(
    "names",
    [
        ["Probe", "Androstenon [µg/g Fett]", "Skatol (ng/g)", "Mittelwert"],
        ["ID", "ANDROSTENONE", "SKATOLE", "PANEL.MEAN"],
        ["Nr", "AN", "SK", "Geruchsabweichung"],
        ["no", "and_ppm", "ska_ppm", "score (0-5)"],
        ["Tier", "Androstenongehalt", "Skatolkonzentration", "Mittlere Bewertung"],
        ["id", "5α-androstenone", "3-methylindole", "meanScore"],
        ["id", "Andro", "Skat", "average rating of 10 assessors"],
        ["id", "androstenone.ug.g.", "skatole.ug.g.", "rating_0_5"],
        ["id", "Androstenone", "Skatole", "Panel"],
    ],
)
def test_names_in_english_and_german(load, holds, means, names):
    holds(load(means.set_axis(names, axis=1)))


@pytest.mark.parametrize("name", ["Prüfer {}", "P{:02}", "panelist_{}", "{}", "X{}", "score.A{}"])
def test_names_of_assessors(load, holds, wide, name):
    renamed = wide.rename(columns={old: name.format(at) for at, old in enumerate(ASSESSORS, 1)})
    holds(load(renamed))


def test_lookalike_columns_are_passed_over(load, holds, wide, means):
    random = np.random.default_rng(1)
    positive = [
        *("logAN", "log_androstenone", "LnSkatol", "logskatole", "AN_z", "skatole_std", "AN:SK"),
        *("androstenone sensitivity", "Androstenonempfindlichkeit", "androstenol", "indole"),
        *("rating_sd", "SD", "median score", "mean weight", "Anteil an Fett", "skatole odour"),
    ]
    table = wide.assign(**{name: random.uniform(0, 5, len(wide)) for name in positive})
    table["taint"] = (means.mean_rating >= 2) * 1
    table["rating"] = means.mean_rating.astype(int)
    table["androstenone level"] = (wide.androstenone > 1) * 1
    table["boar taint"] = np.where(table.taint, "yes", "no")
    holds(load(table))


def test_a_stated_mean_must_agree_with_the_assessors(load, holds, wide, means):
    assert "the mean of the 10 columns" in holds(load(wide.assign(mean=means.mean_rating + 0.04)))
    odd = wide.assign(mean=means.mean_rating * 0.9)
    with pytest.raises(InputError, match=r"They differ.*'skatole'.*columns\.rating"):
        load(odd)
    holds(load(odd, rating=ASSESSORS))


def test_rows_per_assessor_in_other_forms(load, holds, long, means):
    once = long.assign(androstenone=long.androstenone.where(long.assessor == "assessor1"))
    holds(load(once))
    holds(load(long.merge(means[["sample", "mean_rating"]])))
    holds(load(long.set_axis(["Proben-Nr.", "AN", "SK", "Prüfer", "Bewertung"], axis=1)))
    unnamed = long.rename(columns={"sample": "tag"})
    with pytest.raises(InputError, match=r"several rows.*columns\.sample"):
        load(unnamed)
    holds(load(unnamed, sample="TAG"))
    with pytest.raises(InputError, match=r"columns\.AN"):
        load(unnamed, sample="assessor")


def test_gaps_are_kept_and_reported(load, wide):
    table = wide.astype(float)
    table.loc[0, "skatole"] = table.loc[1, "assessor1"] = table.loc[2, ASSESSORS] = np.nan
    panel = load(table)
    assert panel.frame.isna().sum().tolist() == [0, 1, 1]
    assert panel.frame.rating.iloc[1] == pytest.approx(wide.loc[1, ASSESSORS[1:]].mean())
    assert "Missing ratings (11)" in panel.notes[-1]


@pytest.mark.parametrize(
    ("column", "value", "says"),
    [
        ("skatole", -0.5, "-0.5 in row 5.*negative"),
        ("skatole", np.inf, "inf in row 5.*finite"),
        ("assessor3", 99, "99 in row 5.*0 to 5"),
        ("skatole", "<0.01", "'<0.01' in row 5"),
        ("skatole", 0, "0 in row 5.*logarithm"),
        ("androstenone", "lost", "'lost' in row 5"),
        ("assessor3", "sick", "'sick' in row 5"),
    ],
)
def test_impossible_values_are_refused(load, wide, column, value, says):
    table = wide.astype(object)
    table.loc[3, column] = value
    with pytest.raises(InputError, match=says):
        load({"all.csv": table, "excerpt.csv": wide.head(50)})
    assert len(load(table, read={"missing": [value]}).frame) == len(wide)


def test_an_oddly_named_assessor_is_not_dropped_quietly(load, holds, wide):
    holds(load(wide.rename(columns={"assessor10": "assessor10 (new)"})))


def test_doubt_lists_the_columns_and_the_key(load, holds, means):
    twice = means.assign(skatole_lab2=means.skatole * 1.1)
    with pytest.raises(InputError, match=r"'skatole_lab2' could each be.*columns\.SK"):
        load(twice)
    holds(load(twice, SK="skatole"))
    with pytest.raises(InputError, match=r"'log_an'.*columns\.AN"):
        load(means.rename(columns={"androstenone": "log_an"}))
    with pytest.raises(InputError, match=r"whole numbers.*columns\.rating"):
        load(means.assign(mean_rating=means.mean_rating.round()))
    with pytest.raises(InputError, match="no column 'absent'"):
        load(means, AN="absent")


def test_the_data_are_found_among_files_and_sheets(load, holds, wide, means):
    codebook = pd.DataFrame({"variable": means.columns, "meaning": "text"})
    files = {
        "README.txt": b"Some words.\nAnd more of them, with a comma.\n",
        "book.xlsx": {"codebook": codebook, "Daten": wide},
        "copy.csv": means[::-1],
        "broken.xls": b"\xd0\xcf\x11\xe0",
    }
    panel = load(files)
    assert panel.files == ["book.xlsx"]
    assert "table 'Daten'" in holds(panel)
    assert "the file 'copy.csv'" in panel.notes[-1]
    with pytest.raises(InputError, match=r"120 samples.*50 samples.*zenodo\.file.*read\.sheet"):
        load(files | {"copy.csv": means.head(50)})
    holds(load({"b.xlsx": {"a": means.head(50), "b": means}}, read={"sheet": "b"}))
    with pytest.raises(InputError, match=r"No table has.*'variable', 'meaning'"):
        load({"README.txt": files["README.txt"], "codebook.csv": codebook})


def test_the_data_are_found_in_an_r_workspace(rscript, holds, data_dir, tmp_path):
    code = """d <- head(read.csv(args[1]), 120); d$assessor1 <- factor(d$assessor1)
    save(cars, d, pi, file = args[2])"""
    rscript(code, data_dir / "boar_taint_synthetic.csv", tmp_path / "all.RData")
    assert "table 'd'" in holds(load_panel({"all": tmp_path / "all.RData"}, "boar_taint", {}, None))
