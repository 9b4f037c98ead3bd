"""Simulating in this process, and running the workflow as a user does."""

import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import yaml

from latentr2._reproduction.config.settings import merged, resolve, suites
from latentr2._reproduction.simulation.identity import current_stamp
from latentr2._reproduction.simulation.simulate import simulate

ROOT = Path(__file__).parents[1]
SYNTHETIC = ROOT / "tests/data/boar_taint_synthetic.csv"
CASES = ROOT / "tests/data/cases"
QUICK = yaml.safe_load((ROOT / "config/quick.yaml").read_text())
ONE_CELL = {"designs": {"mixed": None}}  # with the quick overlay
DATA_SETS = list(resolve({})["real_data"]["datasets"])
ONE_DATA_SET = {"real_data": {"datasets": dict.fromkeys(DATA_SETS[1:])}}
SUMMARY = "results/simulation/summary.csv"


def store(folder, cell, first, last, seed=1, stamp="stamp"):
    """Simulate some replications of a cell in this process, and return their file."""
    path = folder / cell.folder / f"{first}-{last}.{stamp}.parquet"
    simulate(cell, seed, first, last, path)
    return path


@cache
def paper_fits(base):
    """Simulate the paper's whole grid once, in a folder under `base` that the workflow can use.

    Return that folder. Tests that call this carry the mark `xdist_group("paper")`.
    """
    suite = suites(resolve({}))["simulation"]
    for cell in suite.cells:
        stamp = current_stamp(cell, suite.seed)
        store(base / "paper/results/simulation/fits", cell, 1, 1000, suite.seed, stamp)
    return base / "paper"


def command(folder, *arguments, config=None, cores=2):
    """Return `latentr2 reproduce` with the quick overlay, which is offline, and `config` on top."""
    folder.mkdir(exist_ok=True)
    text = yaml.safe_dump(merged(QUICK, config or {}), sort_keys=False)
    (folder / "overlay.yaml").write_text(text)
    options = ["--cores", str(cores), "--configfile", "overlay.yaml"]
    return [sys.executable, "-m", "latentr2", "reproduce", *arguments, *options]


def run(call, folder, fails=False, env=None, **options):
    """Run a command to its end, and return the console's text with its line breaks undone."""
    done = subprocess.run(
        call, cwd=folder, capture_output=True, text=True, env=os.environ | (env or {}), **options
    )
    said = done.stdout + done.stderr
    assert bool(done.returncode) == fails, said
    return " ".join(said.split())


def reproduce(folder, *arguments, config=None, cores=2, fails=False, **options):
    """Run the workflow, and return the console's text."""
    call = command(folder, *arguments, config=config, cores=cores)
    return run(call, folder, fails, **options)


def summary_bytes(folder, *arguments, config=ONE_CELL, **options):
    """Make the simulation's summary, and return its content."""
    reproduce(folder, SUMMARY, *arguments, config=config, **options)
    return (folder / SUMMARY).read_bytes()


def planned(folder, *arguments, **options):
    """Return the number of jobs of each rule that a dry run plans."""
    return job_counts(reproduce(folder, *arguments, "--dry-run", **options))


def job_counts(said):
    """Read Snakemake's table of jobs from the console's text."""
    if "Nothing to be done" in said:
        return {}
    words = re.search(r"Job stats: job count -+ -+ (.*?) total", said)[1].split()
    return dict(zip(words[::2], map(int, words[1::2]), strict=True))


def rule_texts():
    """Return the text of each rule in workflow/rules, by its name."""
    text = "\n".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    return dict(re.findall(r"^rule (\w+):\n((?:[ \t].*\n|\n)*)", text, re.MULTILINE))


def times(folder, pattern="**/*"):
    """Return when each result was written, by its path under results/."""
    results = folder / "results"
    files = (path for path in results.glob(pattern) if path.is_file())
    return {str(path.relative_to(results)): path.stat().st_mtime_ns for path in files}


def chunks(folder):
    """Return when each file of fits was written."""
    return times(folder, "**/fits/**/*.parquet")
