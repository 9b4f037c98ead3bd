"""Generated formulas give R's response, rows, column space and predictions.

For a longer search, name more seeds: FORMULA_SEEDS="2 3 4" pytest tests/formula/test_generated.py
"""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from formula.grammar import draw_table, each_rule_alone, in_company
from scipy.linalg import orth

from latentr2 import InputError
from latentr2._formula.functions import FUNCTIONS
from latentr2._formula.model_data import evaluate
from latentr2._formula.response import encode_response
from latentr2._formula.syntax import parse

SEEDS = [int(seed) for seed in os.environ.get("FORMULA_SEEDS", "1").split()]
# R computes these again on new rows, where we keep the fit's values.
SUMMARIES = {"mean", "median", "sd", "min", "max", "range", "quantile"}
# What we refuse on purpose, although R fits it.
REFUSED = (
    "infinite or undefined|also be a predictor|leaves no term|For a power|looks continuous|"
    "looks like an identifier|knots must|in one way|levels of the fitted model"
)
# What docs/formulas.md lists as different, with the words that the warning must have.
DIFFERENT = {
    "rows": "R would drop such rows|R would need na.rm",
    "response": "R would go by the alphabet",
    "columns": "R would leave that out|R would keep them",
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_generated_formulas_mean_what_they_mean_in_r(seed, rscript, tmp_path):
    rng = np.random.default_rng(seed)
    fitted, new = draw_table(rng, 90), draw_table(rng, 12, spread=2, start="2023-04-01")
    alone, mixed = each_rule_alone(rng), in_company(rng, 150)
    tables = {formula: columns_for(formula, fitted) for formula in alone + mixed}
    fitted.to_csv(tmp_path / "fitted.csv", index=False)
    new.to_csv(tmp_path / "new.csv", index=False)
    lines = ["\t".join([formula, *names]) + "\n" for formula, names in tables.items()]
    (tmp_path / "formulas.tsv").write_text("".join(lines))
    printed = rscript(Path(__file__).with_name("model_frames.R").read_text(), tmp_path)

    outcomes = {
        formula: compare(formula, fitted[names], new[names], read_parts(line))
        for (formula, names), line in zip(tables.items(), printed.splitlines(), strict=True)
    }
    print(Counter(outcomes.values()))
    assert not [f"{f}: {outcome}" for f, outcome in outcomes.items() if "FAULT" in outcome]
    agreeing = [formula for formula in alone if outcomes[formula] == "same"]
    assert {name for formula in agreeing for name in calls(parse(formula))} >= set(FUNCTIONS)
    assert sum(outcomes[formula] == "same" for formula in mixed) > len(mixed) / 2


def columns_for(formula, table):
    """The columns that a formula names, and a few more for a . to stand for."""
    named = {*parse(formula).columns(), "x", "g", "b"}
    return [name for name in table if name in named]


def calls(node):
    return [node.value] * (node.kind == "call") + [c for a in node.arguments for c in calls(a)]


def read_parts(line):
    parts = [part.split() for part in line.split(";") if part.strip()]
    return {
        name: np.array(values, dtype=float).reshape(int(rows), -1, order="F")
        for name, rows, *values in parts
        if values
    }


def compare(formula, data, new, r):
    if r and r["x"].shape[1] > len(data) * 2 / 3:
        return "too many columns to tell"  # They would span nearly everything.
    try:
        model = evaluate(formula, data)
        codes, _, warnings = encode_response(model.response, None, len(data), ordered=False)
    except InputError as error:
        if not r or not np.isfinite(r["x"]).all() or np.ptp(r["response"]) == 0:
            return "neither fits"
        return "refused" if re.search(REFUSED, str(error)) else f"FAULT: {error}"
    if not r:
        return "R does not fit"

    def differs(part):
        warned = re.search(DIFFERENT[part], " ".join(model.notes + warnings))
        return f"other {part}, with a warning" if warned else f"FAULT in the {part}"

    # Counts become a row each, so R's are spread out in the same way.
    rows, response, theirs = r["rows"][:, 0], r["response"], r["x"]
    if response.shape[1] > 1:
        category, row = np.nonzero(response.T)
        if not np.array_equal(model.response.index, rows[row]):
            return differs("rows")
        if not np.array_equal(model.weights, response[row, category]):
            return differs("response")
        rows, theirs = rows[row], theirs[row]
        response = (1 - category if response.shape[1] == 2 else category)[:, None]
    if not np.array_equal(model.response.index, rows):
        return differs("rows")
    if not np.array_equal(codes, response[:, 0]):
        return differs("response")
    ours = with_offset(model.x, model.offset)
    if not same_model(ours, theirs):
        return differs("columns") if spans(ours[:, :-1], theirs[:, :-1]) else "FAULT: R has more"

    # If the spaces agree on old and new rows together, any fit predicts the same for the new ones.
    if "new" not in r or SUMMARIES.intersection(calls(parse(formula))):
        new, r["new"] = data.loc[rows[:3]], theirs[:3]
    try:
        predicted = with_offset(*model.design.build(new))
    except InputError as error:
        return "new rows refused" if re.search(REFUSED, str(error)) else f"FAULT: {error}"
    complete = np.isfinite(r["new"]).all(axis=1)
    if not np.array_equal(np.isfinite(predicted).all(axis=1), complete):
        return differs("rows")
    stacked = np.vstack([ours, predicted[complete]]), np.vstack([theirs, r["new"][complete]])
    return "same" if same_model(*stacked) else differs("columns") + " of new rows"


def with_offset(x, offset):
    return np.column_stack([np.ones(len(x)), x, np.zeros(len(x)) if offset is None else offset])


def same_model(ours, theirs):
    (a, offset), (b, their_offset) = ((m[:, :-1], m[:, -1]) for m in (ours, theirs))
    return spans(a, b) and spans(b, a) and np.allclose(offset, their_offset, rtol=1e-9)


def spans(a, b):
    a, b = (m / np.maximum(np.linalg.norm(m, axis=0), 1e-4) for m in (a, b))
    basis = orth(a, 1e-12)
    return abs(b - basis @ (basis.T @ b)).max() < 1e-7
