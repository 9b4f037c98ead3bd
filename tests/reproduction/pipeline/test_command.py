"""What all subcommands share, and how `reproduce` hands its arguments on."""

import os
import subprocess
import sys

import pytest

from latentr2._cli import compare, main

CONVERT = ["convert", "--mcfadden", "0.2", "--categories", "3"]


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(MemoryError("asked for 9 TiB"), 2, "not enough memory (asked"), (KeyboardInterrupt, 130, "")],
)
def test_no_traceback_without_memory_or_after_ctrl_c(error, status, words, monkeypatch, capsys):
    def fail(options):
        raise error

    monkeypatch.setattr(compare, "run", fail)
    assert main(["compare", "results"]) == status
    said = capsys.readouterr().err
    assert words in said
    assert said.count("\n") == bool(words)


@pytest.mark.parametrize("words", [CONVERT, ["--help"]])
def test_a_closed_pipe_ends_quietly(words):
    source, sink = os.pipe()
    os.close(source)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    call = [sys.executable, "-m", "latentr2", *words]
    done = subprocess.run(call, stdout=sink, stderr=subprocess.PIPE, env=env)
    os.close(sink)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("given", "handed_on"),
    [
        ("--configfile a.yaml stress", "stress --configfile a.yaml"),
        ("--configfile=a.yaml results/x.csv -n", "results/x.csv -n --configfile a.yaml"),
        ("all --configfile a.yaml ./results/x.json", "./results/x.json all --configfile a.yaml"),
        ("--config seed=1 stress", "stress --config seed=1"),
        ("--configfile a.yaml results/config.yaml", "--configfile a.yaml results/config.yaml"),
        ("--configfile a.yaml report", "--configfile a.yaml report"),  # a file, not the rule
        ("--config a=results/x --until audit", "--until audit --config a=results/x"),
        ("--config a=1 -n -C b=2 --config=c=3", "-n --config a=1 b=2 c=3"),
        ("--configfile a.yaml -n --configfile report", "-n --configfile a.yaml report"),
    ],
)
def test_a_target_after_a_config_is_a_target(given, handed_on, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").mkdir()
    for name in ("a.yaml", "report", "results/config.yaml", "results/x.json"):
        (tmp_path / name).write_text('{"seed": 1}')
    (tmp_path / "results/x.csv").write_text("design,n\nsingle,100\n")
    started = []
    monkeypatch.setattr(os, "execve", lambda program, words, env: started.extend(words))
    main(["reproduce", *given.split()])
    assert " ".join(started).endswith(f"--cores=all {handed_on}")


@pytest.mark.parametrize(("flags", "display"), [([], True), (["--snakemake-output"], False)])
def test_a_flag_brings_back_snakemakes_own_output(flags, display, monkeypatch):
    started = []
    monkeypatch.setattr(os, "execve", lambda program, words, env: started.extend(words))
    main(["reproduce", *flags])
    assert ("--logger=latentr2" in started) == display
    assert "--snakemake-output" not in started


def test_a_misspelt_config_file_is_not_taken_for_a_target(capsys):
    assert main(["reproduce", "--configfile", "quick.yaml", "absent.yaml"]) == 2
    assert "Cannot open absent.yaml" in capsys.readouterr().err
