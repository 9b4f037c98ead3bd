"""Small inputs of each kind that is easily misread, with the answers that R gives for them.

A case gives a `file`, `formula` and `args` for `latentr2 fit`, or a whole `call`. It may `expect`
values at paths into the JSON output, within a `tolerance`. It may list words that the command
`says` or `warns` of, and limit the warnings to `most_warnings`. The command must succeed, unless
the case `refuses`, or allows a refusal that has the words of `or_refuses`.
"""

import json
import math
from functools import reduce

import pytest
from runs import CASES

from latentr2._cli import main

ALL = [case for path in sorted(CASES.glob("*.json")) for case in json.loads(path.read_text())]


def step(value, key):
    return value[int(key)] if isinstance(value, list) else value[key]


@pytest.mark.parametrize("case", ALL, ids=lambda case: case["name"])
def test_case(case, capsys):
    call = case.get("call") or ["fit", str(CASES / case["file"]), case["formula"], *case["args"]]
    status = main([*call, "--json"])
    out, err = capsys.readouterr()
    if status == 2 and "or_refuses" in case:
        assert all(word in err.lower() for word in case["or_refuses"])
        return
    assert status == (2 if case.get("refuses") else 0), err
    result = json.loads(out or '{"warnings": []}')
    said = (err or " ".join(result["warnings"])).lower()
    assert all(word in said for word in [*case.get("says", []), *case.get("warns", [])])
    assert len(result["warnings"]) <= case.get("most_warnings", math.inf)
    for path, expected in case.get("expect", {}).items():
        found = reduce(step, path.split("/"), result)
        assert found == pytest.approx(expected, rel=1e-6, abs=case.get("tolerance", 1e-8)), path
