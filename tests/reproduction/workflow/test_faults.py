"""After a fault, a run resumes to the same results, or names the file and the cure."""

import os
import resource
import signal
import subprocess
import time

import psutil
import pytest
from runs import ONE_CELL, SUMMARY, chunks, command, reproduce, run, summary_bytes

pytestmark = pytest.mark.xdist_group("one cell")


def test_kill_9_in_mid_run(tmp_path, expected):
    config = ONE_CELL | {"chunk_size": 4}
    call = command(tmp_path, SUMMARY, config=config, cores=1)
    with subprocess.Popen(call, cwd=tmp_path, start_new_session=True) as process:
        while len(chunks(tmp_path)) < 2:
            assert process.poll() is None
            time.sleep(0.01)
        jobs = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGKILL)
    psutil.wait_procs(jobs, timeout=2)
    assert not (tmp_path / SUMMARY).exists()
    finished = chunks(tmp_path)
    assert "Unlocked" in reproduce(tmp_path, "--unlock", config=config)
    assert summary_bytes(tmp_path, config=config) == expected
    assert finished.items() <= chunks(tmp_path).items()


def test_a_cut_off_file_is_named_and_left_to_the_user(summarized):
    [name] = before = chunks(summarized)
    path = summarized / "results" / name
    os.truncate(path, path.stat().st_size // 2)
    said = reproduce(summarized, SUMMARY, config=ONE_CELL, fails=True)
    assert said.count(f"{name} is damaged or cut off") == 1
    assert "Delete it" in said
    assert "Traceback" not in said
    assert not (summarized / SUMMARY).exists()
    assert chunks(summarized) == before


def test_a_disk_that_takes_no_more(summarized):
    def limit():  # writes past this size fail, as they do on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    before, config = chunks(summarized), ONE_CELL | {"replications": 640}
    said = reproduce(summarized, SUMMARY, config=config, fails=True, preexec_fn=limit)
    assert said.count("Cannot write results/simulation/fits/single/n100_sigma1/") == 1
    assert "Free some space" in said
    assert "Traceback" not in said
    assert chunks(summarized) == before
    assert not list(summarized.rglob("*.partial"))


def test_a_bad_config_gets_one_message_and_status_2(tmp_path):
    call = command(tmp_path, "--config", "replications=many")
    done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.count("Config key replications: 'many' will not do") == 1
    assert "Traceback" not in done.stderr


def test_configs_in_utf16_are_read(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("chunk_size: 7", encoding="utf-16")
    (tmp_path / "more.yaml").write_text("replications: 12", encoding="utf-16")
    call = [*command(tmp_path, "--dry-run"), "more.yaml"]
    assert "replications 8 to 12" in run(call, tmp_path)
