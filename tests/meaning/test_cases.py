"""Small files of each kind that is easily misread, with the answers that R gives for them."""

import json
import math
from functools import reduce
from pathlib import Path

import pytest

from latentr2._cli import main

FOLDER = Path(__file__).parent / "cases"


def step(value, key):
    return value[int(key)] if isinstance(value, list) else value[key]


@pytest.mark.parametrize(
    "case", json.loads((FOLDER / "cases.json").read_text()), ids=lambda case: case["name"]
)
def test_case(case, capsys):
    assert main(["fit", str(FOLDER / case["file"]), case["formula"], *case["args"], "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert all(word in " ".join(result["warnings"]).lower() for word in case.get("warns", []))
    assert len(result["warnings"]) <= case.get("most_warnings", math.inf)
    for path, expected in case.get("expect", {}).items():
        assert reduce(step, path.split("/"), result) == pytest.approx(expected, rel=1e-6), path
