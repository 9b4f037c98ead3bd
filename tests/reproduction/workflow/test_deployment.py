"""The same bytes as a module of another workflow, on a cluster, and without a shared disk."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs import ONE_CELL, ONE_DATA_SET, QUICK, ROOT, SUMMARY, chunks, reproduce, run

from latentr2._reproduction.pipeline.job import usages

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("one cell")]


def test_as_a_module_with_a_prefix_and_a_space_in_the_interpreters_path(
    summarized, expected, tmp_path
):
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = str(tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix))
    shutil.copytree(summarized / "results/simulation", tmp_path / "paper/results/simulation")
    before = chunks(tmp_path / "paper")
    config = QUICK | ONE_CELL | {"grid": QUICK["grid"] | {"sigma": [1, 2]}}
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(json.dumps({"samples": 3}))
    (tmp_path / "Snakefile").write_text(
        "import sys\n"
        'configfile: "config/config.yaml"\n'
        "module paper:\n"
        f'    snakefile: "{ROOT}/workflow/Snakefile"\n'
        f"    config: {config!r}\n"
        '    prefix: "paper"\n'
        "use rule * from paper as paper_*\n"
        f"assert sys.executable == {python!r}\n"
    )
    run([python, "-m", "snakemake", "--cores", "2", f"paper/{SUMMARY}"], tmp_path)
    assert (tmp_path / "paper" / SUMMARY).read_bytes().startswith(expected)  # then sigma = 2
    assert before.items() < chunks(tmp_path / "paper").items()
    assert not (tmp_path / "results").exists()


def on_cluster(folder, scheduler, arguments=""):
    """Options for a scheduler in one script, which runs a job at once and prints how it ended."""
    (folder / "scheduler.py").write_text(scheduler)
    return [
        *["--profile", "cluster-generic", "--seconds-between-status-checks", "1"],
        *["--cluster-generic-submit-cmd", f"python scheduler.py {arguments}"],
        *["--cluster-generic-status-cmd", "echo", "--cluster-generic-cancel-cmd", "true"],
    ]


#: Notes what each job asks for, and loses the first attempt.
LOSES_JOBS = """
import pathlib, subprocess, sys
rule, megabytes, minutes, script = sys.argv[1:]
asked = pathlib.Path(f"{rule}.asked")
first = not asked.exists()
with asked.open("a") as file:
    print(megabytes, minutes, file=file)
print("failed" if first or subprocess.run([script], stdout=sys.stderr).returncode else "success")
"""


def test_a_lost_cluster_job_is_submitted_again_and_asks_for_more(tmp_path, expected):
    options = on_cluster(tmp_path, LOSES_JOBS, "{rule} {resources.mem_mb} {resources.runtime}")
    said = reproduce(tmp_path, SUMMARY, *options, config=ONE_CELL)
    assert "Trying to restart" in said
    assert "after 2 new attempts" in said
    assert (tmp_path / SUMMARY).read_bytes() == expected
    used = {usage["rule"]: usage["peak_mb"] for usage in usages(tmp_path / "results/logs")}
    for rule in ("simulate", "summarize"):
        first, second = np.loadtxt(tmp_path / f"{rule}.asked")
        assert first[0] > used[rule] + 2 * 200  # the two Snakemake processes
        assert second.tolist() == (2 * first).tolist()


@pytest.mark.parametrize("with_storage", [False, True])
def test_forced_jobs_that_fail_on_a_cluster_lose_no_stored_fit(with_storage, summarized, request):
    options = [*on_cluster(summarized, "print('failed')"), "--retries", "0"]
    if with_storage:
        request.getfixturevalue("rsync")
        options += ["--default-storage-provider", "fs", "--default-storage-prefix", "."]
    before, config = chunks(summarized), ONE_CELL | {"replications": 50}
    said = reproduce(summarized, SUMMARY, "--forceall", *options, config=config, fails=True)
    assert "Failed: Simulating single/n100_sigma1, replications 41 to 50" in said
    assert chunks(summarized) == before


#: Runs each job in a new folder that holds only the config, as on a node without a shared disk.
OWN_DISK = """
import shutil, subprocess, sys, tempfile
node = tempfile.mkdtemp(prefix="node", dir="..")
shutil.copy("overlay.yaml", node)
job = subprocess.run([sys.argv[1]], cwd=node, stdout=sys.stderr)
print("failed" if job.returncode else "success")
"""


def test_the_whole_run_without_a_shared_disk(tmp_path, expected, rsync):
    (folder := tmp_path / "login").mkdir()
    storage = ["--default-storage-provider", "fs", "--shared-fs-usage", "none"]
    storage += ["--default-storage-prefix", str(tmp_path / "bucket")]
    config = ONE_CELL | ONE_DATA_SET | {"studies": {"boar_taint": None}}
    reproduce(folder, *storage, *on_cluster(folder, OWN_DISK), config=config)
    assert (tmp_path / "bucket" / SUMMARY).read_bytes() == expected
    assert (tmp_path / "bucket/results/report.html").exists()
    assert list(tmp_path.glob("node*/.snakemake"))
    assert not list(tmp_path.glob("[ln]*/results"))

    before, more = chunks(tmp_path / "bucket"), config | {"replications": 50}
    reproduce(folder, SUMMARY, "--forceall", *storage, *on_cluster(folder, OWN_DISK), config=more)
    [new] = chunks(tmp_path / "bucket").items() - before.items()
    assert "/41-50." in new[0]
    assert len(chunks(tmp_path / "bucket")) == 2
    assert set(pd.read_csv(tmp_path / "bucket" / SUMMARY).n_valid) == {50}
