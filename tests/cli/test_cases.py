"""Small inputs of each kind that is easily misread, with the answers that R gives for them."""

import json
import math
from functools import reduce

import pytest
from runs import CASES

from latentr2._cli import main

LISTS = ["cases", "convert", "guesses", "meaning", "mixed", "models", "reviewer"]
ALL = [case for name in LISTS for case in json.loads((CASES / f"{name}.json").read_text())]


def step(value, key):
    return value[int(key)] if isinstance(value, list) else value[key]


@pytest.mark.parametrize("case", ALL, ids=lambda case: case["name"])
def test_case(case, capsys):
    call = case.get("call") or ["fit", str(CASES / case["file"]), case["formula"], *case["args"]]
    status = main([*call, "--json"])
    out, err = capsys.readouterr()
    assert status == (2 if case.get("refuses") or "separation" in case["name"] else 0), err
    result = json.loads(out or '{"warnings": []}')
    said = (err or " ".join(result["warnings"])).lower()
    assert all(word in said for word in [*case.get("says", []), *case.get("warns", [])])
    assert len(result["warnings"]) <= case.get("most_warnings", math.inf)
    for path, expected in case.get("expect", {}).items():
        found = reduce(step, path.split("/"), result)
        assert found == pytest.approx(expected, rel=1e-6, abs=case.get("tolerance", 1e-8)), path
