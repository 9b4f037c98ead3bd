import ast
import errno
import os

import numpy as np
import pandas as pd
import pytest
from runs import ROOT

from latentr2 import InputError
from latentr2._digest import import_closure
from latentr2._files import write_csv, write_text
from latentr2._pipeline.plan import tile


@pytest.mark.parametrize("seed", range(30))
def test_any_history_of_runs_is_covered_once_and_keeps_its_chunks(seed):
    rng, finished = np.random.default_rng(seed), {}
    for replications, size in rng.integers(1, 60, size=(6, 2)).tolist():
        spans = tile(replications, size, finished)
        numbers = [i for first, last in spans for i in range(first, last + 1)]
        assert numbers == list(range(1, len(numbers) + 1))
        assert len(numbers) >= replications
        assert {span for span in finished.items() if span[0] <= replications} <= set(spans)
        assert all(last - first < size for first, last in spans if first not in finished)
        finished |= {first: last for first, last in spans if rng.random() < 0.7}  # some jobs die
        assert tile(replications, size, finished | dict(spans)) == spans


def test_the_simulation_depends_on_the_fitters_and_on_nothing_downstream():
    modules = import_closure("_simulation.chunk", ignoring=("_measures.measures",))
    assert {
        "_simulation.kernel",
        "_simulation.normal",
        "_models.newton",
        "_models.links",
    } <= modules
    downstream = ("_figures", "_report", "_audit", "_measures.penalties", "_simulation.summary")
    assert not [name for name in modules if name.startswith(downstream)]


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
