import ast
import errno
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs import ROOT, rule_texts

from latentr2 import InputError
from latentr2._files import write_csv, write_text
from latentr2._reproduction.config.bundle import import_closure
from latentr2._reproduction.pipeline.chunks import cell_pattern_excluding, plan_spans, runs_no_job
from latentr2._reproduction.simulation.store import Chunk


@pytest.mark.parametrize("seed", range(30))
def test_any_history_of_runs_is_covered_once_and_keeps_its_chunks(seed):
    rng, finished = np.random.default_rng(seed), {}
    for replications, size in rng.integers(1, 60, size=(6, 2)).tolist():
        spans = plan_spans(replications, size, finished.items())
        numbers = [i for first, last in spans for i in range(first, last + 1)]
        assert numbers == list(range(1, len(numbers) + 1))
        assert len(numbers) >= replications
        assert {span for span in finished.items() if span[0] <= replications} <= set(spans)
        assert all(last - first < size for first, last in spans if first not in finished)
        finished |= {first: last for first, last in spans if rng.random() < 0.7}  # some jobs die
        assert plan_spans(replications, size, (finished | dict(spans)).items()) == spans


def test_overlapping_files_are_used_and_only_the_gaps_are_fitted():
    finished = [(1, 10), (1, 4), (5, 20), (8, 12), (31, 50)]
    assert plan_spans(40, 25, finished) == [(1, 10), (5, 20), (21, 25), (26, 30), (31, 50)]


def test_the_rule_simulate_can_make_any_file_but_a_stored_one():
    def can_make(path):
        return bool(
            re.fullmatch(rf"(paper/)?results/\w+/fits/({cell})/\d+-\d+\.\w+\.parquet", path)
        )

    stored = "results/simulation/fits/a/n9_sigma0.5/1-10.abc.parquet"
    cell = cell_pattern_excluding({("simulation", "a/n9_sigma0.5"): [Chunk.at(Path(stored))]})
    assert not can_make(stored)
    assert not can_make(f"paper/{stored}")
    for old, new in [("simulation", "stress"), ("0.5", "005"), ("1-10", "11-10"), ("abc", "abcd")]:
        assert can_make(stored.replace(old, new)), new


@pytest.mark.parametrize(
    ("words", "no_job"),
    [
        ("--dag", True),
        ("--report=r.zip", True),
        ("--report --report-after-run", False),
        ("-F", False),
    ],
)
def test_only_a_command_that_runs_no_job_takes_stored_fits_for_outputs(words, no_job):
    assert runs_no_job(["snakemake", *words.split()]) == no_job


def test_a_digest_follows_the_imports_and_nothing_downstream():
    modules = import_closure("_reproduction.simulation.summary")
    assert {
        "_reproduction.simulation.tally",
        "_measures.measures",
        "_measures.calibration",
    } <= modules
    assert not [name for name in modules if re.search(r"\.(figures|report|audit)\.", name)]


def test_each_rules_digest_covers_the_code_that_its_script_calls():
    """Otherwise a result would outlive an edit to that code, under the new commit's provenance."""
    plumbing = ("_files", "_reproduction.pipeline.job", "_reproduction.config.")
    missed = {}
    for rule, text in rule_texts().items():
        script = re.search(r'"\.\./(scripts/\w+\.py)"', text)
        if script and rule != "compile_kernel":  # which makes no result
            digested = re.findall(r'"([\w.]+)"', re.search(r"code_digest\((.*?)\)", text, re.S)[1])
            called = re.findall(
                r"from latentr2\.(\S+)", (ROOT / "workflow" / script[1]).read_text()
            )
            outside = set(called) - import_closure(*digested)
            missed[rule] = [module for module in outside if not module.startswith(plumbing)]
    assert len(missed) > 10
    assert {rule: modules for rule, modules in missed.items() if modules} == {}


def test_imports_take_the_one_form_that_digests_follow_and_never_snakemake():
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                assert not any(a.name.startswith(("latentr2", "snakemake")) for a in node.names), (
                    path
                )
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                assert not node.module.startswith("snakemake"), path


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "")

    write_text(tmp_path / "kept", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"kept: No space left on device. Free"):
        write_text(tmp_path / "kept", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_in_a_csv_is_no_formula(tmp_path):
    write_csv(tmp_path / "t", pd.DataFrame({"term": ["=1+1", "@a", "-0.4", "x"], "v": -1.5}))
    assert pd.read_csv(tmp_path / "t").term.tolist() == ["'=1+1", "'@a", "-0.4", "x"]
    write_csv(tmp_path / "t", pd.DataFrame({"=name": ["-inf", "+nan", "-1_0", "-1e-3"], 2: -1}))
    assert (tmp_path / "t").read_text().split() == [
        "'=name,2", "'-inf,-1", "'+nan,-1", "'-1_0,-1", "-1e-3,-1"
    ]  # fmt: skip
