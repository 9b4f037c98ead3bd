import pandas as pd
import pytest
from runs import store

from latentr2._cli import main
from latentr2._config.settings import resolve, suite_cells
from latentr2._files import write_csv, write_text
from latentr2._simulation.summary import COLUMNS, summarize_files

CELL = suite_cells(resolve({}), "simulation")[0]
TABLE = "model,term,estimate,se,se_observed,p\nlinear,ols,{},,,\n"


def results(folder, seed=1, edit=lambda summary: summary, ols=0.4, verdict="reproduced"):
    summary = summarize_files([store(folder, CELL, 1, 200, seed)], {}, 200).details[COLUMNS]
    write_csv(folder / "simulation/summary.csv", edit(summary))
    write_text(folder / "studies/wine/table.csv", TABLE.format(ols))
    write_text(folder / "audit/audit.csv", f"id,verdict,mcse,note\ntable1.x,{verdict},,{folder}")
    return str(folder)


def shifted(summary):
    return summary.assign(mean=summary["mean"] + 0.05 * (summary.measure == "tjur"))


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({}, 0, "The runs are identical."),
        ({"seed": 2}, 3, "The runs are equal within Monte Carlo error."),
        ({"ols": 0.4 + 1e-10}, 3, "The runs are equal within Monte Carlo error."),
        ({"seed": 2, "edit": shifted}, 1, "noise=0, r=2, measure=tjur: 0.2"),
        ({"edit": lambda summary: summary[summary.r < 10]}, 1, "r=10, measure=cox_snell: only in"),
        ({"edit": lambda summary: summary.assign(mean=pd.NA)}, 1, "against nan"),
        ({"ols": 0.401}, 1, "model=linear, term=ols: estimate 0.4 against 0.401"),
        ({"verdict": "differs"}, 1, "id=table1.x: reproduced against differs"),
    ],
)
def test_compare(change, status, words, tmp_path, capsys):
    assert main(["compare", results(tmp_path / "a"), results(tmp_path / "b", **change)]) == status
    assert words in capsys.readouterr().out


def test_bad_input_is_not_a_verdict(tmp_path, capsys):
    a, b = results(tmp_path / "a"), results(tmp_path / "b")
    assert main(["compare", a, str(tmp_path / "absent")]) == 2
    (tmp_path / "b/simulation/summary.csv").write_text("")
    assert main(["compare", a, b]) == 2
    assert "summary.csv is damaged" in capsys.readouterr().err
