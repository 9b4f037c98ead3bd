"""Stored fits outlive changes to the code, so the numbers must not change without being declared.

If a change to them is meant, raise `NUMERICS_VERSION` to N. Then run the workflow with the config
in tests/data/numbers1, and copy it and the run's two `fits` folders to tests/data/numbersN.
"""

import numpy as np
import pytest
from runs import ROOT

from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.config.yaml_files import read_yaml
from latentr2._reproduction.simulation import simulate
from latentr2._reproduction.simulation.identity import NUMERICS_VERSION, reusable
from latentr2._reproduction.simulation.store import find_chunks, read_fits

FROZEN = ROOT / f"tests/data/numbers{NUMERICS_VERSION}"
SETTINGS = resolve(read_yaml(FROZEN / "config.yaml"))
CELLS = {
    cell.design: (cell, FROZEN / suite / "fits" / cell.folder)
    for suite in ("simulation", "designs")
    for cell in suite_cells(SETTINGS, suite)
    if cell.design != "gaps"  # its only file is a wrong one
}


def check(design):
    cell, folder = CELLS[design]
    files = reusable(find_chunks(folder), cell, SETTINGS["seed"])
    assert len(files) == 1, "the draws have changed, and every user would refit"
    then = read_fits(files[0].path)[1]
    now = simulate.fit_replications(cell, SETTINGS["seed"], range(1, len(then) + 1))
    np.testing.assert_array_equal(now.counts, then.counts)
    np.testing.assert_array_equal(now.status, then.status)
    # The log-likelihood and the sums of squares; then what depends on where Newton's method stops.
    np.testing.assert_allclose(now.values[..., :3], then.values[..., :3], rtol=1e-11, atol=1e-8)
    np.testing.assert_allclose(now.values[..., 3:], then.values[..., 3:], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("design", CELLS)
@pytest.mark.slow
def test_todays_fits_are_the_frozen_ones(design):
    check(design)


def test_a_row_moved_across_a_cut_would_be_noticed(monkeypatch):
    right = simulate.category_counts
    monkeypatch.setattr(simulate, "category_counts", lambda *given: right(*given)[:, ::-1])
    with pytest.raises(AssertionError):
        check("survey")
