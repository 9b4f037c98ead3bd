"""The simulation from Python: replay one data set, or summarize stored fits."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.settings import resolve, suites
from latentr2._reproduction.config.yaml_files import read_yaml
from latentr2._reproduction.simulation.draw import categories, category_counts, draw
from latentr2._reproduction.simulation.inventory import files_of_one_run
from latentr2._reproduction.simulation.summary import COLUMNS, summarize_files
from latentr2._reproduction.simulation.tally import KEYS


def replay(
    design: str,
    *,
    n: int,
    sigma: float,
    replication: int,
    config: PathLike | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Draw the data set of one replication again, exactly as the workflow drew it.

    Args:
        design: The design's name, such as "single" or "mixed".
        n: The sample size.
        sigma: The standard deviation of the latent error.
        replication: The replication's number, counted from 1.
        config: What the run laid over the default config: a YAML file, such as the run's own
            results/config.yaml, or a mapping such as `{"seed": 7}`.

    Returns:
        A table with the covariates x1, x2, …; the noise predictors noise1, …; `latent`, the
            latent response; and y2, y3, …, which hold it cut into 2, 3, … categories.

    Examples:
        >>> import latentr2
        >>> data = latentr2.replay("single", n=100, sigma=1, replication=1)
        >>> data["y4"].value_counts().tolist()
        [25, 25, 25, 25]
    """
    if not isinstance(replication, Integral) or replication < 1:
        raise InputError(f"There is no replication {replication!r}. They are numbered 1, 2, ….")
    if not isinstance(config, Mapping):
        config = read_yaml(config) if config else {}
    settings = resolve(config)
    # The suites robustness/… repeat the paper's designs under the same names.
    main_suites = [suite for name, suite in suites(settings).items() if "/" not in name]
    cells = [cell for suite in main_suites for cell in suite.cells]
    cell = _find_cell(cells, design, n, sigma)
    draws = draw(cell, settings["seed"], [int(replication)])
    names = [f"x{j + 1}" for j in range(len(cell.covariates))]
    names += [f"noise{j + 1}" for j in range(cell.noise)]
    responses = {
        f"y{r}": 1 + categories(category_counts(cell, r, draws)[0], draws.order[0]) for r in cell.r
    }
    return pd.DataFrame(draws.x[0].T, columns=names).assign(latent=draws.latent[0], **responses)


def _find_cell(cells: list[Cell], design: str, n: int, sigma: float) -> Cell:
    """Return the named design's cell at this n and sigma, which need not be on its grid."""
    named = [cell for cell in cells if cell.design == design]
    if not named:
        known = ", ".join(dict.fromkeys(cell.design for cell in cells))
        raise InputError(
            f"There is no design {design!r}. Pass its config, or choose from: {known}."
        )
    if not (n >= 2 and n == int(n) and sigma > 0):
        raise InputError(f"n = {n} and sigma = {sigma} make no cell. Take them from summary.csv.")
    # summary.csv rounds sigma to ten digits; the stream needs the config's own value.
    exact = (cell.sigma for cell in named if abs(cell.sigma / sigma - 1) < 1e-9)
    return replace(named[0], n=int(n), sigma=next(exact, float(sigma)))


def summarize(
    folder: PathLike = "results/simulation",
    *,
    penalties: Mapping[str, str] | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Compute the table of summary.csv from the workflow's stored fits, without refitting.

    Every stored replication of one seed counts. If a design was stored under several definitions,
    the last run's is used. If the last run used none of them, the newest is, with a warning.

    Args:
        folder: Where the fits are stored.
        penalties: Further measures, as under that key of the config.
        seed: Which seed's fits to use. By default it is the seed of the folder's last run, or
            else the only one there.

    Returns:
        The mean of each measure, with the columns of summary.csv.

    Examples:
        In a folder where `latentr2 reproduce` has run:

        ```python
        import latentr2

        table = latentr2.summarize(penalties={"cube_root": "2 * (r / 2) ^ (1 / 3)"})
        print(table.query("measure == 'cube_root'"))
        ```
    """
    summary = summarize_files(
        files_of_one_run(Path(folder), seed), penalties or {}, replications=None
    )
    return summary.details[COLUMNS].sort_values(KEYS, kind="stable", ignore_index=True)
