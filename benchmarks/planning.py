"""How long Snakemake takes to plan a run in a folder that holds 3,000 files of fits.

The files are empty, since planning reads only their names. An empty folder is timed beside it.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from latentr2._reproduction.config.settings import resolve, suites
from latentr2._reproduction.pipeline.chunks import plan_chunks

REPLICATIONS = 1_250_000  # 125 files for each of the paper's 24 cells


def store_empty_files(folder: Path) -> None:
    """Create the files of fits that a finished run would have left."""
    settings = resolve({})
    for cell in suites(settings)["simulation"].cells:
        fits = folder / "results/simulation/fits" / cell.folder
        fits.mkdir(parents=True)
        for chunk in plan_chunks(cell, settings["seed"], REPLICATIONS, settings["chunk_size"], []):
            (fits / f"{chunk.first}-{chunk.last}.{chunk.stamp}.parquet").touch()


def dry_run_seconds(folder: Path, replications: int) -> float:
    """Return the CPU time of a dry run."""
    command = [sys.executable, "-m", "latentr2", "reproduce", "--dry-run", "--quiet", "rules"]
    command += ["--config", "offline=true", f"replications={replications}"]
    before = sum(os.times()[2:4])
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return sum(os.times()[2:4]) - before


def main() -> None:
    """Print the time with no file stored, with all, and with half of those that are needed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"    0 stored, 3,000 to make: {dry_run_seconds(folder, REPLICATIONS):.1f} s")
        store_empty_files(folder)
        print(f"3,000 stored,     0 to make: {dry_run_seconds(folder, REPLICATIONS):.1f} s")
        print(f"3,000 stored, 3,000 to make: {dry_run_seconds(folder, 2 * REPLICATIONS):.1f} s")


if __name__ == "__main__":
    main()
