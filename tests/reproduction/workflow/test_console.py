"""What the progress display shows of a real Snakemake, with a small Snakefile in place of ours."""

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
from runs import command

SNAKEFILE = """
import time
from latentr2._reproduction.pipeline.console import CLOSING, error_text, outcome_text
started = time.time() - 1

rule all:
    input: expand("results/{i}.txt", i=range(8))
    output: touch("results/report.html")

rule step:
    output: touch("results/{i}.txt")
    log: "results/logs/{i}.log"
    message: "Taking step {wildcards.i}"
    run:
        logger.warning("Unable to guess the account.")
        shell("i={wildcards.i} log={log} bash step.sh")

onsuccess: logger.info(outcome_text(Path("results"), started), extra=CLOSING)
onerror: logger.error(error_text(Path("results"), started), extra=CLOSING)
"""
ANSWER = {"sentences": ["It holds.", "Mostly."], "notices": ["Table 1 was not checked."]}


def prepared(folder, **steps):
    """The command that runs SNAKEFILE in `folder`, with shell code such as step3="exit 1"."""
    (folder / "results/audit").mkdir(parents=True)
    (folder / "results/audit/answer.json").write_text(json.dumps(ANSWER))
    (folder / "Snakefile").write_text(SNAKEFILE)
    cases = "".join(f"{name[-1]})\n{code}\n;;\n" for name, code in steps.items())
    (folder / "step.sh").write_text(f"case $i in\n{cases}esac")
    options = ["--snakefile=Snakefile", "--cores=1", "--scheduler=greedy", "--force-use-threads"]
    return [sys.executable, "-m", "latentr2", "reproduce", *options]


def python_job(body):
    code = (
        "import os, sys, time\n"
        "from latentr2 import InputError; from latentr2._reproduction.pipeline.job import job\n"
        f"with job('step', [os.environ['log']], ['x']):\n {body}"
    )
    return f"exec '{sys.executable}' - <<'PYTHON'\n{code}\nPYTHON"


WAIT = python_job(
    "print('latentr2: waiting for the server', file=sys.stderr)\n"
    " while not os.path.exists('go'): time.sleep(0.05)"
)


def finish(call, folder):
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, timeout=300)
    return done.returncode, done.stdout + done.stderr


def test_without_a_terminal_a_few_lines_and_the_rest_in_a_file(tmp_path):
    flaky = "[[ -e tried ]] || { touch tried; echo Oops >$log; exit 1; }"
    call = prepared(tmp_path, step3=flaky, step4=python_job("print('chatter')"))
    status, said = finish([*call, "--retries=1"], tmp_path)
    assert status == 0
    assert "after 1 new attempt" in said
    assert said.splitlines()[-3:] == [*ANSWER["sentences"], "Report: results/report.html"]
    assert said.count("Unable to guess the account.") == 1
    assert said.count("\n") <= 14
    assert not {"\r", "\x1b"} & set(said)
    assert "chatter" not in said
    assert "Oops" not in said
    assert "chatter" in (tmp_path / "results/logs/4.log").read_text()
    assert "9 of 9 steps (100%) done" in next(tmp_path.glob(".snakemake/log/*")).read_text()


def test_on_a_terminal_one_line_is_redrawn_and_warnings_show_at_once(tmp_path):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    call, env = prepared(tmp_path, step3=WAIT), os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(call, cwd=tmp_path, stdout=terminal, stderr=terminal, env=env) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other side is closed
            while piece := os.read(screen, 4096):
                shown += piece
                if all(w in shown for w in (b"waiting for", b"Taking step 3", b"Unable to guess")):
                    (tmp_path / "go").touch()
    os.close(screen)
    assert process.returncode == 0
    assert b"/9 steps" in shown
    left = [re.split(r"\r|\x1b\[K", line)[-1] for line in shown.decode().split("\r\n")]
    assert left[1:3] == ["Unable to guess the account.", "latentr2: waiting for the server"]
    assert left[3].startswith("Finished 9 steps in")
    assert left[-2:] == ["Report: results/report.html", ""]


def test_every_error_is_shown_in_full_and_once(tmp_path):
    call = prepared(
        tmp_path,
        step1=python_job("raise InputError('Mend it.')"),
        step2=python_job("bytearray(2**60)"),
        step3=python_job("1 / 0"),
        step4="echo 'on a far node' >$log; exit 1",
        step5=python_job("print('half way'); os.kill(os.getpid(), 9)"),
    )
    status, said = finish([*call, "--keep-going"], tmp_path)
    assert status == 1
    assert "Failed: Taking step 1" in said
    for words in ("Mend it.", "ran out of memory", "ZeroDivisionError", "far node", "half way"):
        assert said.count(words) == 1, words
    assert "Job stats" not in said
    assert "The run did not finish" in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
@pytest.mark.deployment
def test_a_signal_stops_the_run_and_leaves_the_folder_unlocked(number, tmp_path):
    call = prepared(tmp_path, step3=WAIT)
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


@pytest.mark.deployment
def test_a_run_outlives_its_console(tmp_path):
    source, sink = os.pipe()
    os.close(source)
    status = subprocess.call(prepared(tmp_path), cwd=tmp_path, stdout=sink, stderr=sink)
    os.close(sink)
    assert status == 0
    assert (tmp_path / "results/report.html").exists()


def test_an_error_before_any_job_is_shown(tmp_path):
    status, said = finish(command(tmp_path, "results/absent.csv"), tmp_path)
    assert status == 1
    assert said.count("No rule to produce results/absent.csv") == 1
