"""Simulating in this process, and running the workflow as a user does."""

import os
import subprocess
import sys
from pathlib import Path

import yaml

from latentr2._reproduction.config.settings import merged
from latentr2._reproduction.simulation.simulate import simulate

ROOT = Path(__file__).parents[1]
SYNTHETIC = ROOT / "tests/data/boar_taint_synthetic.csv"
CASES = ROOT / "tests/data/cases"
QUICK = yaml.safe_load((ROOT / "config/quick.yaml").read_text())
ONE_CELL = {"designs": {"mixed": None}}  # with the quick overlay
SUMMARY = "results/simulation/summary.csv"


def summary_bytes(folder, *arguments, config=ONE_CELL, **options):
    reproduce(folder, SUMMARY, *arguments, config=config, **options)
    return (folder / SUMMARY).read_bytes()


def store(folder, cell, first, last, seed=1, stamp="stamp"):
    path = folder / cell.folder / f"{first}-{last}.{stamp}.parquet"
    simulate(cell, seed, first, last, path)
    return path


def command(folder, *arguments, config=None, cores=2):
    """`latentr2 reproduce` with the quick overlay, which is offline, and `config` on top."""
    folder.mkdir(exist_ok=True)
    text = yaml.safe_dump(merged(QUICK, config or {}), sort_keys=False)
    (folder / "overlay.yaml").write_text(text)
    options = ["--cores", str(cores), "--configfile", "overlay.yaml"]
    return [sys.executable, "-m", "latentr2", "reproduce", *arguments, *options]


def reproduce(folder, *arguments, config=None, cores=2, fails=False, **options):
    """Run to the end, and return the console's text with its line breaks undone."""
    call = command(folder, *arguments, config=config, cores=cores)
    return run(call, folder, fails, **options)


def run(call, folder, fails=False, env=None, **options):
    done = subprocess.run(
        call, cwd=folder, capture_output=True, text=True, env=os.environ | (env or {}), **options
    )
    said = done.stdout + done.stderr
    assert bool(done.returncode) == fails, said
    return " ".join(said.split())


def times(folder, pattern="**/*"):
    """When each result was written, by its path under results/."""
    results = folder / "results"
    files = (path for path in results.glob(pattern) if path.is_file())
    return {str(path.relative_to(results)): path.stat().st_mtime_ns for path in files}


def chunks(folder):
    """Each file of fits with its inode, which changes if the file is ever written again."""
    results = folder / "results"
    paths = results.glob("**/fits/**/*.parquet")
    return {str(path.relative_to(results)): path.stat().st_ino for path in paths}
