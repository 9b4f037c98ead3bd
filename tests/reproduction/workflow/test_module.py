"""As a module, the workflow leaves its parent's default target and config alone."""

import re
import sys

import pytest
from runs import ROOT, job_counts, run

MANUAL = re.search(r"```snakemake\n(.*?)```", (ROOT / "docs/cluster.md").read_text(), re.DOTALL)[1]
MODULE = MANUAL.replace("path/to/latentr2", str(ROOT))
WITHOUT_CONFIG = re.sub(r" +config:.*\n", "", MODULE)
AS_SNAKEDEPLOY_WRITES_IT = re.sub(r" +prefix:.*\n| as paper_\*", "", MODULE)
OWN_RULE = 'rule own:\n    output: touch("own.txt")\n'


def dry_run(folder, snakefile, *targets):
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text("sample: 007\nlatentr2: {offline: true}\n")
    (folder / "Snakefile").write_text(f'configfile: "config/config.yaml"\n{snakefile}')
    return job_counts(run([sys.executable, "-m", "snakemake", *targets, "--dry-run"], folder))


@pytest.mark.parametrize(
    "snakefile", [OWN_RULE + MODULE, WITHOUT_CONFIG + OWN_RULE], ids=["below", "above"]
)
def test_the_parent_keeps_its_default_target_and_its_config(snakefile, tmp_path):
    assert dry_run(tmp_path, snakefile) == {"own": 1}


@pytest.mark.deployment
def test_a_parent_that_includes_the_workflow_keeps_its_handlers(tmp_path):
    handler = 'onsuccess:\n    Path("handled").touch()\n'
    (tmp_path / "Snakefile").write_text(f'{handler}{OWN_RULE}include: "{ROOT}/workflow/Snakefile"')
    run([sys.executable, "-m", "snakemake", "--cores=1", "--config", "offline=true"], tmp_path)
    assert (tmp_path / "handled").exists()
    assert not (tmp_path / "results").exists()


@pytest.mark.deployment
def test_the_parent_can_ask_for_our_whole_run(tmp_path):
    jobs = dry_run(tmp_path, OWN_RULE + MODULE, "paper_all")
    assert (jobs["paper_simulate"], jobs["paper_report"]) == (24, 1)


@pytest.mark.deployment
def test_a_parent_without_rules_of_its_own_runs_ours(tmp_path):
    assert dry_run(tmp_path, AS_SNAKEDEPLOY_WRITES_IT)["report"] == 1
