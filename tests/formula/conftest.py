import numpy as np
import pandas as pd
import pyreadstat
import pytest

from latentr2 import read_table

WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
}


@pytest.fixture
def sample():
    """Names are in capitals, as SPSS portable files have them."""
    rng = np.random.default_rng(4)
    x = rng.normal(size=150).round(2)
    return pd.DataFrame({"X": x, "Y": np.digitize(x + rng.normal(size=150), [-1, 0, 1]) + 1})


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    """Save a frame in each format, and read it back."""

    def saved(frame, **options):
        path = tmp_path / f"data.{request.param}"
        WRITERS[request.param](frame, path)
        return read_table(path, **options)

    return saved


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    """Save a frame with value labels as an SPSS or Stata file, and read it back."""

    def labelled(frame, labels, **options):
        path = tmp_path / f"data.{request.param}"
        WRITERS[request.param](frame, path, variable_value_labels=labels)
        return read_table(path, **options)

    return labelled
