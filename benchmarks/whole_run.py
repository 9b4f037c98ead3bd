"""The whole workflow, from no results and a cold compile cache, beside R's simulation alone.

Both use the same cores. R takes a quarter of an hour; with --r-replications it runs fewer, and its
time is scaled up. With --replications and --no-r this measures how the workflow scales.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from latentr2._reproduction.pipeline.job import usages
from latentr2._reproduction.pipeline.publish import processor, usage_by_rule


def wall_seconds(command: list[object], folder: Path, **environment: str) -> float:
    """Run a command in the folder, and return how long it took."""
    start = time.perf_counter()
    words, env = list(map(str, command)), os.environ | environment
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def last_steps(results: Path) -> float:
    """Return the seconds from the last `simulate` or `tally` job to the end of the run."""
    logs = (results / "logs/simulation").glob("*/**/*.log")
    return (results / "provenance.json").stat().st_mtime - max(log.stat().st_mtime for log in logs)


def main() -> None:
    """Time the workflow and then R, and print each rule's cost and the ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--r-replications", type=int)
    parser.add_argument("--no-r", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="move the results here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, "-m", "latentr2", "reproduce", "--cores", options.cores]
        command += ["--config", "offline=true", f"replications={options.replications}"]
        # Python may keep its bytecode, as it does by default, whatever this shell says.
        cache = str(folder / "cache")
        ours = wall_seconds(command, folder, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE="")
        rules = usage_by_rule(usages(folder / "results/logs"))
        disk = sum(path.stat().st_size for path in (folder / "results").rglob("*"))
        print(f"{processor()}, {options.cores} cores, {options.replications:,} replications")
        for rule, usage in rules.items():
            seconds = f"{usage['seconds']:8.1f} s{usage['cpu_seconds']:8.1f} s of CPU"
            print(f"  {rule:16}{usage['jobs']:4} jobs{seconds}{usage['peak_mb']:5} MB")
        print(f"After the last parallel job: {last_steps(folder / 'results'):.1f} s")
        print(f"latentr2, everything: {ours:.1f} s, {disk / 2**20:,.0f} MB on disk", flush=True)
        if options.keep:
            shutil.move(folder / "results", options.keep)
        if not options.no_r:
            sample = options.r_replications or options.replications
            command = ["Rscript", Path(__file__).resolve().with_name("grid.R"), sample]
            r = wall_seconds([*command, options.cores, "r.csv"], folder, OPENBLAS_NUM_THREADS="1")
            r *= options.replications / sample
            print(f"R, simulation alone: {r:.0f} s (from {sample:,} replications): {r / ours:.1f}×")


if __name__ == "__main__":
    main()
