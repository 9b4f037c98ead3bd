"""What `latentr2 reproduce` shows. A small Snakefile stands in for ours where it can."""

import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
from contextlib import suppress

import pytest
from runs import ROOT, SUMMARY, command, reproduce, run

SNAKEFILE = """
import sys, time
from latentr2._pipeline.console import print_errors, print_outcome
started = time.time() - 1

rule all:
    input: expand("results/{i}.txt", i=range(8))
    output: touch("results/report.html")

rule step:
    output: touch("results/{i}.txt")
    log: "results/logs/{i}.log"
    message: "Taking step {wildcards.i}"
    shell: "echo chatter; i={wildcards.i} log={log} bash step.sh"

onsuccess: print_outcome(started)
onerror: print_errors(started)
"""
ANSWER = {"sentences": ["It holds.", "Mostly."], "notices": ["Table 1 was not checked."]}
WAIT = "echo 'latentr2: waiting for the server' >&2; until [[ -e go ]]; do sleep 0.05; done"


def prepared(folder, step=":"):
    """The command that runs SNAKEFILE in `folder`, with this shell code in step 3."""
    (folder / "results/audit").mkdir(parents=True)
    (folder / "results/audit/answer.json").write_text(json.dumps(ANSWER))
    (folder / "Snakefile").write_text(SNAKEFILE)
    (folder / "step.sh").write_text(f"[[ $i == 3 ]] || exit 0\n{step}")
    return [sys.executable, ROOT / "workflow/watched.py", "--cores=1", "--scheduler=greedy"]


def python_job(body):
    code = (
        "from latentr2 import InputError; from latentr2._pipeline.job import job\n"
        f"with job('step', ['results/logs/3.log'], ['x']): {body}"
    )
    return f"exec '{sys.executable}' - <<'PYTHON'\n{code}\nPYTHON"


def finish(call, folder):
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout + done.stderr


def test_without_a_terminal_a_few_lines_and_the_rest_in_a_file(tmp_path):
    call = prepared(tmp_path)
    status, said = finish(call, tmp_path)
    assert status == 0
    outcome = "\nIt holds. Mostly.\n\nTable 1 was not checked.\n\nReport: results/report.html\n"
    assert said.endswith(outcome)
    assert said.count("\n") <= 11
    assert not {"\r", "\x1b"} & set(said)
    log = (tmp_path / re.search(r"Running 9 steps. The whole log is (.*)", said)[1]).read_text()
    assert log.count("chatter") == 8
    assert "9 of 9 steps (100%) done" in log
    assert "chatter" not in said

    status, said = finish([*call, "-s", tmp_path / "Snakefile", "-d", tmp_path], "/")
    assert status == 0
    assert said.startswith("Nothing to be done")
    assert (said.split("Report: ")[1]).strip() in str(tmp_path / "results/report.html")


def test_on_a_terminal_one_line_is_redrawn_and_waiting_shows_at_once(tmp_path):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    call, env = prepared(tmp_path, WAIT), os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(call, cwd=tmp_path, stdout=terminal, stderr=terminal, env=env) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other side is closed
            while piece := os.read(screen, 4096):
                shown += piece
                if b"waiting for the server" in shown and b"Taking step 3" in shown:
                    (tmp_path / "go").touch()
    os.close(screen)
    assert process.returncode == 0
    assert b"/9 steps" in shown
    left = [re.split(r"\r|\x1b\[K", line)[-1] for line in shown.decode().split("\r\n")]
    assert left[1] == "latentr2: waiting for the server"
    assert left[2].startswith("Finished 9 steps in")
    assert len(left) == 10


@pytest.mark.parametrize(
    ("step", "shown", "hidden"),
    [
        (python_job("raise InputError('Mend it.')"), ["latentr2: Mend it."], "CalledProcessError"),
        (python_job("bytearray(2**60)"), ["The step step ran out of memory"], "Traceback"),
        (python_job("1 / 0"), ["Traceback", "ZeroDivisionError"], "Its log, "),
        ("echo 'on a far node' >$log; exit 1", ["on a far node"], "Job stats"),
    ],
    ids=["bad input", "memory", "a fault of ours", "only in the log"],
)
def test_an_error_is_shown_in_full_and_once(step, shown, hidden, tmp_path):
    status, said = finish(prepared(tmp_path, step), tmp_path)
    assert status == 1
    assert "Failed: Taking step 3" in said
    assert [said.count(words) for words in shown] == [1] * len(shown)
    assert hidden not in said
    assert "The run did not finish" in said


def test_a_job_that_fails_and_then_succeeds_leaves_no_error(tmp_path):
    call = prepared(tmp_path, "[[ -e tried ]] || { touch tried; echo Oops >&2; exit 1; }")
    status, said = finish([*call, "--retries=1"], tmp_path)
    assert status == 0
    assert "after 1 new attempt" in said
    assert "Oops" not in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_stops_the_run_and_leaves_the_folder_unlocked(number, tmp_path):
    call = prepared(tmp_path, WAIT)
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(call, cwd=tmp_path, **options) as process:
        assert any("waiting" in line for line in process.stderr)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        (tmp_path / "go").touch()
        said = process.stderr.read()
    assert process.returncode == 1
    assert "Stopped after" in said
    assert "Traceback" not in said
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_a_run_outlives_its_console(tmp_path):
    source, sink = os.pipe()
    os.close(source)
    status = subprocess.call(prepared(tmp_path), cwd=tmp_path, stdout=sink, stderr=sink)
    os.close(sink)
    assert status == 0
    assert (tmp_path / "results/report.html").exists()


def test_a_killed_job_leaves_its_log(tmp_path):
    step = python_job("print('half way'); import os; os.kill(os.getpid(), 9)")
    _, said = finish(prepared(tmp_path, step), tmp_path)
    assert (tmp_path / "results/logs/3.log").read_text().endswith("half way\n")
    assert "half way" in said


@pytest.mark.parametrize("option", ["-n", "--dag", "--summary", "--unlock", "--no-such-option"])
def test_options_that_run_nothing_print_what_snakemake_prints(option, tmp_path):
    def output(call):
        done = subprocess.run([*call, option], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, len(done.stdout.splitlines())

    call = prepared(tmp_path)
    plain = output([sys.executable, "-m", "snakemake", *call[2:]])
    assert output(call) == plain
    assert not list(tmp_path.glob(".snakemake/log/*latentr2*"))


def test_an_error_before_any_job_is_shown(tmp_path):
    status, said = finish(command(tmp_path, "results/absent.csv"), tmp_path)
    assert status == 1
    assert "No rule to produce results/absent.csv" in said


def test_a_flag_brings_back_snakemakes_own_output(tmp_path):
    said = reproduce(tmp_path, "results/studies/wine/source.json", "--snakemake-output")
    assert "Job stats" in said


@pytest.mark.parametrize(
    ("words", "rule"),
    [(["stress"], "stress_report"), (["--config", "seed=3", SUMMARY], "summarize")],
)
def test_a_target_may_follow_a_config(words, rule, tmp_path):
    said = run([*command(tmp_path, "--dry-run"), *words], tmp_path)
    assert f" {rule} 1 " in said
    assert "paper_figures" not in said
