"""The tables that ship with the package are those that the default run gives today."""

import shutil
import sys

import pytest
from runs import paper_fits, run

from latentr2._reproduction.pipeline.baseline import read_baseline
from latentr2._reproduction.pipeline.compare import Agreement, compare_shared, read_run

CURE = "If the change is meant, run: python -m latentr2._reproduction.pipeline.baseline"


@pytest.mark.xdist_group("paper")
def test_the_baseline_is_not_stale(tmp_path, tmp_path_factory):
    """Only the tables are made, which leaves out the figures and the report."""
    shutil.copytree(paper_fits(tmp_path_factory.getbasetemp()), tmp_path, dirs_exist_ok=True)
    baseline = read_baseline()
    targets = [f"results/{name}" for name in baseline.tables]
    command = [sys.executable, "-m", "latentr2", "reproduce", *targets]
    run([*command, "--cores", "2", "--config", "offline=true"], tmp_path)
    today = read_run(tmp_path).tables
    for name, table in baseline.tables.items():
        assert set(today[name].index) == set(table.index), f"{name} has other rows. {CURE}"
        found = compare_shared(name, today[name], table)
        assert found.agreement <= Agreement.ROUNDING, f"{found}. {CURE}"
