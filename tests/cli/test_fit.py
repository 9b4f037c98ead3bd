"""`latentr2 fit`."""

import json
import os
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest
from runs import CASES

import latentr2
from latentr2._cli import main

PLAIN = str(CASES / "link_probit.csv")


def test_json_is_the_python_result_and_the_progress_bar_stays_out_of_it(capsys):
    main(["fit", PLAIN, "y ~ x * z", "--json", "--bootstrap", "20", "--seed", "7", "--checks"])
    out = capsys.readouterr().out
    result = latentr2.fit(
        "y ~ x * z", latentr2.read_table(PLAIN), bootstrap=20, seed=7, checks=True
    )
    assert json.loads(out) == result.to_dict()
    assert list(result.coefficients) == ["x", "z", "x:z"]


def test_the_table_states_the_model_and_leads_with_the_headline(capsys):
    words = ["fit", str(CASES / "missing_predictor.csv"), "y ~ x + z", "--checks"]
    main(words)
    out = capsys.readouterr().out
    for said in ("P(y ≤ j) = F(τⱼ − x′β)", "48 observations used, 12 rows dropped", "Lipsitz"):
        assert said in out
    assert out.index("McKelvey") < out.index("λ₂") < out.index("λ₄") < out.index("McFadden 0.2221")
    assert ["1", "|", "2", "-0.6959"] in [line.split()[:4] for line in out.splitlines()]
    assert "Cox–Snell" not in out
    main([*words, "--all-measures", "--digits", "2"])
    out = capsys.readouterr().out
    assert "Cox–Snell" in out and ["McFadden", "0.22"] in map(str.split, out.splitlines())


def test_the_flags_of_a_model_are_the_arguments_of_fit(capsys):
    file = CASES / "models.csv"
    flags = "--family adjacent --nonparallel g --nonparallel x,z --cluster judge --terms --json"
    more = ["--controls=x", "--controls", "g", "--importance"]
    main(["fit", str(file), "y ~ x + z + g", *flags.split(), *more])
    options = {"family": "adjacent", "nonparallel": ".", "cluster": "judge", "terms": True}
    options |= {"controls": "x + g", "importance": True}
    result = latentr2.fit("y ~ x + z + g", latentr2.read_table(file), **options)
    assert json.loads(capsys.readouterr().out) == result.to_dict()


def test_every_option_of_the_reader_is_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    usage = capsys.readouterr().out
    for name in list(signature(latentr2.read_table).parameters)[1:]:
        assert f"--{name.replace('_', '-')}" in usage


def test_reader_flags_reach_the_reader(tmp_path, capsys):
    rows = Path(PLAIN).read_text().replace(",", "|").replace(".", ",") + "-99|1|1\nn,d,|1|1\n"
    (tmp_path / "d").write_text("a|b|c\n" + rows, encoding="utf-16-le")
    flags = "--encoding utf-16-le --delimiter | --decimal , --header-row 2 --missing -99"
    main(["fit", str(tmp_path / "d"), "y ~ x + z", "--json", *flags.split(), "--missing", "n,d,"])
    result = json.loads(capsys.readouterr().out)
    assert (result["n_dropped"], result["loglik"]) == (2, pytest.approx(-57.4624941))


@pytest.mark.slow
def test_a_fit_loads_no_slow_library_and_survives_a_legacy_code_page():
    code = (
        "import sys; from latentr2._cli import main; main(sys.argv[1:]); "
        "print({'statsmodels', 'matplotlib', 'numba', 'scipy.stats', 'docx'} & set(sys.modules))"
    )
    out = subprocess.check_output(
        [sys.executable, "-c", code, "fit", PLAIN, "y ~ x + z"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        text=True,
    )
    assert "McKelvey\\u2013Zavoina" in out
    assert out.endswith("set()\n")


@pytest.mark.parametrize(
    "words",
    [
        "fit d.csv y~x --cluster g --cluster size",
        "fit d.csv y~x --cluster=g --clus size",
        "fit d.csv y~x --seed 1 --seed 2",
        "fit d.csv y~x --sheet a --sheet b",
        "convert --categories 3 --mcfadden 0.1 --mcfadden 0.2",
    ],
)
def test_a_second_value_for_a_flag_is_refused(words, capsys):
    assert main(words.split()) == 2
    assert "was given twice" in capsys.readouterr().err


def test_a_flag_may_be_repeated_with_the_same_value():
    assert not main(["fit", PLAIN, "y ~ x", "--link", "logit", "--link=logit"])
