"""After a fault, a run resumes to the same results, or names the file and the cure."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from runs import SUMMARY, chunks, command, reproduce, run

from latentr2._pipeline.job import usages

pytestmark = pytest.mark.xdist_group("faults")
CONFIG = {"replications": 1800, "chunk_size": 600, "designs": {"mixed": None}}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    reproduce(folder, SUMMARY, config=CONFIG)
    return (folder / SUMMARY).read_bytes()


def resumed(folder, *arguments):
    reproduce(folder, SUMMARY, *arguments, config=CONFIG)
    return (folder / SUMMARY).read_bytes()


def test_kill_9_in_mid_run(tmp_path, undisturbed):
    call = command(tmp_path, SUMMARY, config=CONFIG, cores=1)
    with subprocess.Popen(call, cwd=tmp_path, start_new_session=True) as process:
        while len(chunks(tmp_path)) < 2:
            assert process.poll() is None
            time.sleep(0.02)
        jobs = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGKILL)
    psutil.wait_procs(jobs, timeout=2)
    assert not (tmp_path / SUMMARY).exists()
    first = min(chunks(tmp_path).items(), key=lambda item: item[1])
    assert "--unlock" in reproduce(tmp_path, SUMMARY, config=CONFIG, fails=True)
    reproduce(tmp_path, "--unlock", config=CONFIG)
    assert resumed(tmp_path) == undisturbed
    assert first in chunks(tmp_path).items()


def test_a_cut_off_parquet_file(tmp_path, undisturbed):
    resumed(tmp_path)
    name = sorted(chunks(tmp_path))[1]
    path = tmp_path / "results" / name
    os.truncate(path, path.stat().st_size // 2)
    said = reproduce(tmp_path, SUMMARY, config=CONFIG, fails=True)
    assert f"{name} is damaged or cut off" in said
    assert "Delete it" in said
    assert "Traceback" not in said
    assert not (tmp_path / SUMMARY).exists()
    path.unlink()
    others = chunks(tmp_path)
    assert resumed(tmp_path) == undisturbed
    assert others.items() < chunks(tmp_path).items()


def test_a_disk_that_takes_no_more(tmp_path, undisturbed):
    def limit():  # writes past this size fail, as they do on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    said = reproduce(tmp_path, SUMMARY, config=CONFIG, fails=True, preexec_fn=limit)
    assert "Cannot write results/simulation/fits/single/n100_sigma1/" in said
    assert "Free some space" in said
    assert not list(tmp_path.rglob("*.parquet*"))
    assert resumed(tmp_path) == undisturbed


#: A scheduler in one command. It runs each job at once, and cancels the first while it runs.
SCHEDULER = """
import pathlib, subprocess, sys
cancelled = pathlib.Path("cancelled")
limit = [] if cancelled.exists() else ["timeout", "--signal=KILL", "1"]
cancelled.touch()
job = subprocess.run([*limit, sys.argv[1]], stdout=sys.stderr)
print("failed" if job.returncode else "success")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="uses GNU timeout")
def test_a_cancelled_cluster_job(tmp_path, undisturbed):
    (tmp_path / "scheduler.py").write_text(SCHEDULER)
    cluster = ["--profile", "cluster-generic", "--seconds-between-status-checks", "1"]
    cluster += ["--cluster-generic-submit-cmd", "python scheduler.py"]
    cluster += ["--cluster-generic-status-cmd", "echo", "--cluster-generic-cancel-cmd", "true"]
    assert "Trying to restart" in reproduce(tmp_path, SUMMARY, *cluster, config=CONFIG)
    assert (tmp_path / SUMMARY).read_bytes() == undisturbed


#: A scheduler that notes what each job asks for, and lets only the second attempt run.
STINGY = """
import pathlib, subprocess, sys
rule, megabytes, minutes, script = sys.argv[1:]
asked = pathlib.Path(f"{rule}.asked")
first = not asked.exists()
with asked.open("a") as file:
    print(megabytes, minutes, file=file)
print("failed" if first or subprocess.run([script], stdout=sys.stderr).returncode else "success")
"""


def test_a_cluster_job_asks_for_enough_and_for_more_on_a_retry(tmp_path):
    (tmp_path / "scheduler.py").write_text(STINGY)
    submit = "python scheduler.py {rule} {resources.mem_mb} {resources.runtime}"
    cluster = ["--profile", "cluster-generic", "--seconds-between-status-checks", "1"]
    cluster += ["--cluster-generic-submit-cmd", submit]
    cluster += ["--cluster-generic-status-cmd", "echo", "--cluster-generic-cancel-cmd", "true"]
    reproduce(tmp_path, SUMMARY, *cluster, config={"designs": {"mixed": None}})
    used = {usage["rule"]: usage["peak_mb"] for usage in usages(tmp_path / "results/logs")}
    for rule in ("simulate", "summarize"):
        first, second = np.loadtxt(tmp_path / f"{rule}.asked")
        assert first[0] > used[rule] + 2 * 200  # the two Snakemake processes
        assert second.tolist() == (2 * first).tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--config", "replications=many"], "Config key replications: 'many' will not do"),
        (["--configfile", "config.yaml"], "Cannot open config.yaml"),
    ],
)
def test_a_bad_config_gets_one_message_and_status_2(arguments, words, tmp_path):
    done = subprocess.run(
        command(tmp_path, *arguments), cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_configs_in_utf16_are_read(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("chunk_size: 7", encoding="utf-16")
    (tmp_path / "more.yaml").write_text("replications: 12", encoding="utf-16")
    call = [*command(tmp_path, "--dry-run"), "more.yaml"]
    assert "replications 8 to 12" in run(call, tmp_path)
