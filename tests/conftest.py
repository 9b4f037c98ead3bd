import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs import paper_fits

from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation.summary import summarize_files


def require(program):
    """Return the path of an optional program, or skip the test. Under .ci/run, which installs
    them all, a missing one fails the test."""
    if path := shutil.which(program):
        return path
    if os.environ.get("LATENTR2_REQUIRE_PROGRAMS"):
        pytest.fail(f"{program} is not installed")
    pytest.skip(f"needs {program}")


@pytest.fixture(scope="session")
def data_dir():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def rscript():
    """Run R code, with arguments in `args`, and return what it prints."""
    program = require("Rscript")

    def run(code, *args):
        code = f"args <- commandArgs(TRUE); options(digits = 15)\n{code}"
        done = subprocess.run(
            [program, "-", *map(str, args)], input=code, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def chromium():
    return require("chromium")


@pytest.fixture(scope="session")
def paper_details(tmp_path_factory):
    """The summary of the paper's whole grid, with the default seed. Tests that use it carry the
    mark `xdist_group("paper")`, so that it is made once."""
    fits = paper_fits(tmp_path_factory.getbasetemp()) / "results/simulation/fits"
    cells = suite_cells(resolve({}), "simulation")
    files = [file for cell in cells for file in (fits / cell.folder).glob("*.parquet")]
    return summarize_files(files, {}, 1000).details


@pytest.fixture(scope="session")
def pdflatex():
    return require("pdflatex")


@pytest.fixture(scope="session")
def rsync():
    """Snakemake's storage plugin for a file system copies with rsync."""
    return require("rsync")


@pytest.fixture
def table():
    """An ordinal response `y` and a binary one `event`, with predictors of every kind."""
    rng = np.random.default_rng(1)
    n = 240
    data = pd.DataFrame(
        {
            "a": rng.normal(size=n),
            "b": rng.normal(size=n),
            "dose": rng.uniform(0.5, 9, n),
            "site": rng.choice(["east", "North", "west"], n),
            "flag": rng.random(n) < 0.4,
            "grade": rng.choice([2, 10, 33], n),
            "count": rng.integers(1, 5, n),
            "shift": rng.normal(size=n) / 3,
        }
    )
    latent = 0.8 * data.a - 0.4 * data.b + 0.5 * (data.site == "west") + rng.normal(size=n)
    return data.assign(y=np.digitize(latent, [-0.8, 0.2, 1.1]) + 1, event=(latent > 0.3) * 1)
