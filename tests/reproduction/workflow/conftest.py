import shutil

import pandas as pd
import pytest
from runs import ONE_DATA_SET, SYNTHETIC, reproduce, summary_bytes

from latentr2._reproduction.studies.source_files import BUNDLED

HOSTILE = r"<img src=x onerror=alert(1)> $a_b$ & 5% {{ 1 + 1 }} \input{x}"
COLUMN = "=<b>dose_1</b> & $x"
#: A config that uses every way to go past the paper, with text that must stay text.
OWN = {
    "boar_taint_file": str(SYNTHETIC),
    "penalties": {"cube_root": "2 * (r / 2) ^ (1 / 3)"},
    "designs": {
        "skewed": {
            "title": HOSTILE,
            "covariates": [
                {"distribution": "normal", "coefficient": 1},
                {"distribution": "bernoulli", "coefficient": 0.5},
            ],
            "correlation": 0.3,
            "errors": "logistic",
            "link": "logit",
            "cuts": [[80, 20], [60, 30, 10]],
        }
    },
    **ONE_DATA_SET,
    "studies": {
        "own": {
            "title": HOSTILE,
            "file": "my data.csv",
            "formula": f"response ~ temp + `{COLUMN}`",
            "transform": {COLUMN: ["log", "standardize"]},
            "cuts": [40, 60],
        }
    },
}


@pytest.fixture(scope="session")
def one_cell_run(tmp_path_factory):
    """A folder in which one core has made the summary of ONE_CELL, and that summary's bytes."""
    folder = tmp_path_factory.mktemp("one cell")
    return folder, summary_bytes(folder, cores=1)


@pytest.fixture
def expected(one_cell_run):
    return one_cell_run[1]


@pytest.fixture
def summarized(one_cell_run, tmp_path):
    """A copy of that folder, which a test may change."""
    return shutil.copytree(one_cell_run[0], tmp_path / "copy")


@pytest.fixture(scope="session")
def own_config():
    return OWN


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The folder of one finished run of OWN. Tests leave its results as they are."""
    folder = tmp_path_factory.mktemp("a run")
    wine = pd.read_csv(BUNDLED / "wine.csv").rename(columns={"judge": COLUMN})
    wine.to_csv(folder / "my data.csv", index=False)
    reproduce(folder, config=OWN)
    return folder
