import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import latentr2
from latentr2._cli import main

CASES = Path(__file__).parents[1] / "data/cases"
STUDIES = pd.DataFrame(
    [
        {"Study": "=A & B_1", "McFadden": "0.120", "counts": "310,90", "df": "4"},
        {"Study": "Typo", "McFadden": "0.1.2", "counts": "500,500"},
        {"Study": "Wine", "chi2": "35.99", "counts": "5,22,26,12,7", "df": "3"},
        {"Study": "SPSS", "Cox-Snell": "0,148", "nagelkerke": "0,234", "categories": "2"},
        {"Study": "Halves", "McFadden": "0.2", "counts": "500,500"},
        {"Study": "Nothing"},
    ]
)
EXPECTED = [
    {"mcfadden": 0.12, "counts": [310, 90], "df": 4},
    None,
    {"chi2": 35.99, "counts": [5, 22, 26, 12, 7], "df": 3},
    {"cox_snell": 0.148, "nagelkerke": 0.234, "categories": 2},
    {"mcfadden": 0.2, "counts": [500, 500]},
    None,
]
WRITERS = {
    "commas.csv": lambda path: STUDIES.to_csv(path, index=False),
    "semicolons.csv": lambda path: STUDIES.to_csv(path, index=False, sep=";"),
    "workbook.xlsx": lambda path: STUDIES.assign(Study=list("abcdef")).to_excel(path, index=False),
}


@pytest.mark.parametrize("name", [*WRITERS, None])
def test_each_row_is_converted_as_it_would_be_alone(name, tmp_path):
    if name:
        WRITERS[name](tmp_path / name)
    found = latentr2.convert_studies(tmp_path / name if name else STUDIES)
    for (_, row), given in zip(found.iterrows(), EXPECTED, strict=True):
        assert bool(row.error) == (given is None) == pd.isna(row.calibrated)
        if given:
            alone = latentr2.convert(**given)
            assert dict(row[list(alone.r2)]) == pytest.approx(alone.r2)
            for measure, ends in alone.intervals.items():
                assert row[f"{measure}_upper"] == pytest.approx(ends["upper"])
    assert list(found.columns[:2]) == ["Study", "McFadden"]
    assert found.given_nagelkerke.iloc[3] == "0,234"


def test_counts_of_two_categories_are_never_read_as_numbers(tmp_path):
    (path := tmp_path / "studies.csv").write_text("mcfadden;counts\n0,1;310,90\n0,2;500,500\n")
    assert latentr2.convert_studies(path).calibrated.iloc[1] == pytest.approx(0.37917259)


def test_a_sheet_as_people_fill_it_in(capsys):
    found = latentr2.convert_studies(CASES / "studies_as_typed.csv")
    assert list(found.calibrated) == pytest.approx([0.4240, 0.2359, 0.4321], abs=1e-4)
    assert list(found.n_read) == [4600, 380, 72] and not found.error.any()
    assert "1234" in found.warnings.iloc[0]
    assert main(["convert", "--studies", str(CASES / "studies_as_typed.csv")]) == 0
    shown, said = capsys.readouterr()
    rows = [line.split()[:3] for line in shown.splitlines()[1:4]]
    assert rows == [
        ["A", "4600", "1200/3400"],
        ["B", "380", "45%/35%/20%"],
        ["C", "72", "5/22/26/12/7"],
    ]
    assert "'Year', 'Δ R²'" in said


def test_counts_that_a_spreadsheet_has_changed(tmp_path):
    found = latentr2.convert_studies(CASES / "studies_counts_as_a_number.xlsx")
    assert list(found.counts_read) == ["30|40", ""] and "140.6" in found.error.iloc[1]
    dated = pd.DataFrame({"mcfadden": 0.1, "counts": ["5/22", pd.Timestamp("2026-05-22")]})
    dated.to_excel(tmp_path / "dated.xlsx", index=False)
    assert "date" in latentr2.convert_studies(tmp_path / "dated.xlsx").error.iloc[1]
    (tmp_path / "saved.csv").write_text("mcfadden;counts\n0,12;140,6\n0,12;140,60\n")
    warnings = latentr2.convert_studies(tmp_path / "saved.csv").warnings
    assert ["zeros" in each for each in warnings] == [True, False]


@pytest.mark.parametrize(
    ("heading", "argument"),
    [
        ("Nagelkerke's R²", "nagelkerke"),
        ("Pseudo-R² (Nagelkerke)", "nagelkerke"),
        ("McFadden R2", "mcfadden"),
        ("McFadden’s pseudo R-squared", "mcfadden"),
        ("Cox & Snell R Square", "cox_snell"),
        ("LR χ²", "chi2"),
        ("Model chi-square", "chi2"),
        ("-2 Log likelihood", "deviance"),
        ("Log-likelihood", "loglik"),
        *(
            (heading, None)
            for heading in (
                *("Δ Nagelkerke", "∆Nagelkerke R²", "Nagelkerke change", "+ McFadden", "Δχ²"),
                *("Adjusted McFadden", "Pseudo R2", "Wald chi2", "Nagelkerke (%)"),
            )
        ),
    ],
)
def test_headings(heading, argument):
    value = {"chi2": 30, "deviance": 400, "loglik": -200}.get(argument, 0.1)
    table = pd.DataFrame({heading: [value], "loglik_null": [None], "counts": "310,90"})
    [row] = latentr2.convert_studies(table).to_dict("records")
    if argument:
        alone = latentr2.convert(**{argument: value}, counts=[310, 90])
        assert row["calibrated"] == alone.r2["calibrated"]
    else:
        assert row["error"] and repr(heading) in row["warnings"]


@pytest.mark.parametrize("heading", ["Study", "First author", "Who"])
def test_rows_are_named_by_their_study(heading):
    table = pd.DataFrame({"Year": [2019], heading: "Ito", "mcfadden": 0.1, "categories": 2})
    assert list(latentr2.convert_studies(table).study_read) == ["Ito"]


def test_columns_that_earlier_releases_carried_along_still_are(tmp_path, capsys):
    (path := tmp_path / "studies.csv").write_text("study,N,mcfadden,counts\nA,400,0.1,310/90\n")
    assert main(["convert", "--studies", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["study"] == {"study": "A", "N": "400"}
    both = pd.DataFrame({"n": [90], "N": 400, "mcfadden": 0.1, "counts": "310/90"})
    found = latentr2.convert_studies(both)
    assert list(found.n) == [90] and list(found.n_read) == [400]
    assert "'n', 'N'" in found.attrs["notes"][0]


def test_a_doubtful_number_spoils_only_its_own_row(tmp_path):
    rows = "A;1.234;1200/3400", "B;35,99;36/36", "C;20.5;36/36", "D;n.s.;36/36"
    (path := tmp_path / "studies.csv").write_text("\n".join(["study;chi2;counts", *rows]))
    found = latentr2.convert_studies(path)
    assert [bool(error) for error in found.error] == [True, False, False, True]
    assert "--decimal" in found.error.iloc[0]
    told = latentr2.convert_studies(path, decimal=",")
    assert told.calibrated.iloc[0] == pytest.approx(0.4240, abs=1e-4)


#: The delimiter, the decimal mark, the thousands separator and the encoding.
LOCALES = [
    (",", ".", "", "utf-8"),
    (",", ".", ",", "utf-8-sig"),
    (";", ",", "", "cp1252"),
    (";", ",", ".", "utf-8"),
    (";", ",", "\u202f", "utf-8"),
    (";", ".", "’", "utf-8"),
    ("\t", ",", " ", "utf-16"),
    ("\t", ".", ",", "utf-8"),
]


def random_study(rng):
    """Return the printed values of a possible model, each with its number of decimals."""
    counts = rng.integers(50, rng.choice([400, 9000]), rng.integers(2, 6))
    fit = latentr2.convert(mcfadden=rng.uniform(0.02, 0.3), counts=counts)
    null = counts @ np.log(counts / counts.sum())
    loglik = null * (1 - fit.r2["mcfadden"])
    values = {name: fit.r2[name] for name in ("mcfadden", "cox_snell", "nagelkerke")}
    values |= {"chi2": 2 * (loglik - null), "loglik": loglik, "deviance": -2 * loglik}
    names = rng.choice(list(values), 2, replace=False)
    fewest = {name: 2 if name in fit.r2 else 0 for name in names}
    printed = {name: (values[name], rng.integers(fewest[name], 4)) for name in names}
    return printed | {"df": (rng.integers(1, 9), 0), "n": (counts.sum(), 0)}, counts


@pytest.mark.parametrize("seed", range(4))
def test_a_sheet_gives_the_same_results_in_every_locale(seed, tmp_path):
    rng = np.random.default_rng(seed)
    studies = [random_study(rng) for _ in range(4)]
    columns = sorted({name for printed, _ in studies for name in printed})
    expected = [
        latentr2.convert(counts=counts, **{m: f"{v:.{d}f}" for m, (v, d) in printed.items()})
        for printed, counts in studies
    ]
    for delimiter, mark, thousands, encoding in LOCALES:
        signs = str.maketrans({".": mark, ",": thousands})
        rows = [["study", *columns, "counts"]]
        for at, (printed, counts) in enumerate(studies):
            cells = {m: f"{v:,.{d}f}".translate(signs) for m, (v, d) in printed.items()}
            gap = rng.choice(["", "NR", "n.r.", "-", "NA"])
            listed = "/".join(f"{count:,}".translate(signs) for count in counts)
            rows.append([f"Study {at}", *(cells.get(name, gap) for name in columns), listed])
        with (tmp_path / "studies.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
        found = latentr2.convert_studies(tmp_path / "studies.csv")
        assert not found.error.any(), (rows, list(found.error))
        for row, alone in zip(found.to_dict("records"), expected, strict=True):
            assert {name: row[name] for name in alone.r2} == alone.r2, rows
            assert row["calibrated_upper"] == alone.intervals["calibrated"]["upper"]


def test_the_command(tmp_path, capsys):
    WRITERS["commas.csv"](path := tmp_path / "studies.csv")
    assert main(["convert", "--studies", str(path), "--export", str(tmp_path / "out.csv")]) == 0
    assert "Not converted, Typo (row 3): McFadden must be one number" in capsys.readouterr().out
    exported = pd.read_csv(tmp_path / "out.csv")
    assert exported.calibrated[2] == pytest.approx(0.43214024)
    assert not exported.Study[0].startswith("=")
    assert main(["convert", "--studies", str(path), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["error"] is None for row in rows] == [given is not None for given in EXPECTED]
    assert rows[2]["intervals"]["calibrated"]["lower"] == pytest.approx(0.20267285)


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("study,r2\na,0.1\n", [], "holds no published value"),
        ("cox_snell,Cox Snell,categories\n0.1,0.2,2\n", [], "mean the same"),
        ("mcfadden,categories\n12,2\n", [], "Row 2: McFadden cannot be"),
        ("mcfadden,categories\n0.1,2\n", ["--df", "2"], "Put df in a column"),
        ("mcfadden,categories\n0.1,2\n", ["--export", "studies.csv"], "overwrite"),
    ],
)
def test_refusals(text, more, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "studies.csv").write_text(text)
    assert main(["convert", "--studies", "studies.csv", *more]) == 2
    assert words in capsys.readouterr().err


def test_a_remark_under_n_stops_no_row_that_earlier_releases_converted():
    sheet = pd.DataFrame({"N": ["about 70"], "mcfadden": [0.2], "counts": ["30,42"]})
    [study] = latentr2.convert_studies(sheet).to_dict("records")
    assert (study["n_read"], study["error"]) == (72, "")
    assert "about 70" in study["warnings"]


def test_only_n_settles_counts_with_both_commas_and_spaces():
    sheet = pd.DataFrame({"n": [1550, 200_351, None], "mcfadden": 0.2, "counts": "1,200 350"})
    assert latentr2.convert_studies(sheet).counts_read.tolist() == ["1200|350", "1|200350", ""]
