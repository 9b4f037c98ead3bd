import json

import pandas as pd
import pytest

import latentr2
from latentr2._cli import main

STUDIES = pd.DataFrame(
    [
        {"Study": "=A & B_1", "McFadden": "0.120", "counts": "310,90", "df": "4"},
        {"Study": "Typo", "McFadden": "n.r.", "counts": "500,500"},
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
