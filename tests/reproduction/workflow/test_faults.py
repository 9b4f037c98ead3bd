"""After a fault, a run resumes to the same results, or names the file and the cure."""

import os
import resource
import signal
import subprocess
import time

import psutil
import pytest
from runs import ONE_CELL, SUMMARY, chunks, command, reproduce, run, summary_bytes

from latentr2 import InputError
from latentr2._reproduction.config.settings import refuse_foreign_config

pytestmark = pytest.mark.xdist_group("one cell")


@pytest.mark.deployment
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


@pytest.mark.parametrize(
    "link", ["probit", pytest.param("cloglog", marks=pytest.mark.deployment)]
)  # fitted in a thread, and in a process of its own
def test_ctrl_c_stops_a_simulation_in_the_middle_of_a_chunk(link, summarized):
    """Most of these fits are separated, so the whole chunk would take many minutes."""
    designs = {"single": None, "mixed": {"link": link}}
    config = {"designs": designs, "grid": {"n": [24], "sigma": [0.2]}, "replications": 10_000}
    before, call = chunks(summarized), command(summarized, SUMMARY, config=config)
    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": heed_ctrl_c}
    with subprocess.Popen(call, cwd=summarized, **options) as process:
        while not list(summarized.glob("results/logs/simulation/mixed/*/*.log")):
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        try:
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert "Stopped after" in said
    assert "Traceback" not in said
    assert chunks(summarized) == before
    assert not list(summarized.rglob("*.partial"))
    still_there = psutil.wait_procs(children, timeout=2)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in still_there)


def heed_ctrl_c():
    """Undo what a shell does to a command in the background, such as this test run."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_cut_off_file_is_named_and_left_to_the_user(summarized):
    [name] = chunks(summarized)
    path = summarized / "results" / name
    os.truncate(path, path.stat().st_size // 2)
    before = chunks(summarized)
    said = reproduce(summarized, SUMMARY, config=ONE_CELL, fails=True)
    assert said.count(f"{name} is damaged or cut off") == 1
    assert "Delete it" in said
    assert "Traceback" not in said
    assert not (summarized / SUMMARY).exists()
    assert chunks(summarized) == before


def disk_that_takes(size):
    """Return a function that makes a process's writes fail past this size, as on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_disk_that_is_full_from_the_start(tmp_path):
    said = reproduce(tmp_path, fails=True, preexec_fn=disk_that_takes(0))
    assert said.startswith("latentr2: Cannot write")
    assert said.count("latentr2:") == 1
    assert "Traceback" not in said


def test_a_disk_that_fills_during_the_run(summarized):
    before, config = chunks(summarized), ONE_CELL | {"replications": 640}
    limit = disk_that_takes(50_000)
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


def test_another_projects_config_is_named_with_a_way_on(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("sample: 007\ngenome: hg38\nseed: 1")
    said = reproduce(tmp_path, fails=True)
    assert all(words in said for words in ("another project", "'sample', 'genome'", "--directory"))
    assert "007" not in said


@pytest.mark.parametrize(
    "text", ["- a list", "seed: 007\ndesign: x.tsv", "samples: {{ x }}\n  b: ["]
)
def test_a_config_that_may_be_another_projects_gets_both_cures(text, tmp_path):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=r"(?s)(Write|Correct).*another project.*--directory"):
        refuse_foreign_config(tmp_path / "config.yaml")
