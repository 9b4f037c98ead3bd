import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import latentr2
from latentr2._cli import main

CASES = json.loads((Path(__file__).parents[1] / "data/cases/convert.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_command_gives_the_reference_values(case, capsys):
    assert main([*case["call"], "--json"]) == (2 if case.get("refuses") else 0)
    out = capsys.readouterr().out
    for path, value in case.get("expect", {}).items():
        assert json.loads(out)["r2"][path.removeprefix("r2/")] == pytest.approx(value, abs=2e-8)


@pytest.mark.parametrize("given", ["mcfadden", "cox_snell", "nagelkerke"])
@pytest.mark.parametrize("response", ["y", "event"])
def test_a_published_value_gives_back_the_fits_own_measures(given, response, table):
    fit = latentr2.fit(f"{response} ~ a + site", table, link="logit")
    value = {given: fit.r2[given]}
    full = latentr2.convert(**value, counts=fit.counts)
    assert set(fit.r2) - set(full.r2) <= {"mckelvey_zavoina", "mcfadden_adjusted", "tjur", "efron"}
    percent = latentr2.convert(**value, counts=100 * np.array(fit.counts) / fit.n)
    bare = latentr2.convert(**value, categories=len(fit.counts))
    for found in (full, percent, bare):
        assert found.r2 == pytest.approx({name: fit.r2[name] for name in found.r2}, abs=1e-9)
        assert len(found.r2) + len(found.omitted) == len(fit.r2) + len(fit.omitted)
    assert ("lambda2" in bare.r2) == (given == "mcfadden")
    assert "calibrated" not in bare.r2


def test_the_ends_of_the_range():
    assert set(latentr2.convert(nagelkerke=0, counts=[3, 9]).r2.values()) == {0}
    perfect = latentr2.convert(mcfadden=1, counts=[3, 9])
    assert perfect.r2["calibrated"] == perfect.r2["nagelkerke"] == 1
    assert "perfect prediction" in perfect.warnings[-1]


def test_skewed_and_empty_categories_are_pointed_out():
    found = latentr2.convert(mcfadden=0.05, counts=[900, 0, 50, 30, 20])
    assert found.categories == 4
    assert "so r is 4" in found.warnings[0]
    assert "Warning: With category shares of 90/5/3/2%" in repr(found)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mcfadden": 20, "categories": 2}, "percentage"),
        ({"mcfadden": -0.1, "categories": 2}, "between 0 and 1"),
        ({"nagelkerke": float("nan"), "categories": 2}, "between 0 and 1"),
        ({"cox_snell": 0.76, "categories": 2}, "at most 0.7500 with 2 categories"),
        ({"cox_snell": 0.4, "counts": [95, 5]}, "at most 0.3277"),
        ({"mcfadden": 0.1, "cox_snell": 0.1, "categories": 2}, "exactly one"),
        ({"mcfadden": 0.1}, "Give either"),
        ({"mcfadden": 0.1, "categories": 1}, "from 2 to"),
        ({"mcfadden": 0.1, "categories": 2.5}, "whole number"),
        *(
            ({"mcfadden": 0.1, "counts": counts}, "The counts cannot be")
            for counts in ("1,000,250", "5", "5,0", "5,-1,3", "a,b", "5,inf", "", 7, {1: 2, 3: 4})
        ),
    ],
)
def test_impossible_values_are_refused(keys, words):
    with pytest.raises(latentr2.InputError, match=words):
        latentr2.convert(**keys)


def test_it_loads_no_slow_library():
    call = "['convert', '--mcfadden', '0.2', '--counts', '9,1']"
    code = f"import sys; from latentr2._cli import main; main({call}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy.stats", "scipy.optimize", "matplotlib", "numba"} & set(loaded)
