"""Reading and fitting a large Excel workbook: `latentr2 fit` beside R's readxl and ordinal::clm.

    python benchmarks/workbook.py [--rows 200000] [--repeats 3]

The times are the CPU times of the whole commands, start-up included, on one thread. Writing the
workbook needs openpyxl.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from large_fit import ONE_THREAD

FORMULA = "y ~ a + b + c + group"
IN_R = f"""d <- readxl::read_excel(commandArgs(TRUE)); d$y <- ordered(d$y)
cat(sprintf('{{"loglik": %.6f}}', logLik(ordinal::clm({FORMULA}, data = d, link = "probit"))))"""


def write_workbook(path: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, 3)).round(4)
    y = np.digitize(x.sum(axis=1) / 2 + rng.normal(size=rows), [-1, 0, 1]) + 1
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["y", "a", "b", "c", "group"])
    groups = rng.choice(["north", "east", "west"], rows)
    for row in zip(y.tolist(), *x.T.tolist(), groups.tolist(), strict=True):
        sheet.append(row)
    book.save(path)


def measure(command: list[str]) -> tuple[float, float]:
    """The command's CPU seconds, and the log-likelihood that it prints."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, json.loads(printed)["loglik"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_workbook(path := Path(folder, "table.xlsx"), options.rows)
        commands = [
            [
                sys.executable,
                "-m",
                "latentr2",
                "fit",
                str(path),
                FORMULA,
                "--link=probit",
                "--json",
            ],
            ["Rscript", "-e", IN_R, str(path)],
        ]
        ours, theirs = (min(measure(c) for _ in range(options.repeats)) for c in commands)
    if not np.isclose(ours[1], theirs[1], rtol=1e-8):
        sys.exit("The log-likelihoods differ, so the times cannot be compared.")
    print(f"{options.rows:,} rows × 5 columns, log-likelihood {ours[1]:.4f}")
    print(f"latentr2        {ours[0]:.2f} s")
    print(f"readxl and clm  {theirs[0]:.2f} s, {theirs[0] / ours[0]:.1f}× latentr2's time")


if __name__ == "__main__":
    main()
