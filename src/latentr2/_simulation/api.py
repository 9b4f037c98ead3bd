"""The simulation from Python: replay one data set, or summarize stored fits."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from latentr2._config.design import Cell
from latentr2._config.settings import resolve, suites
from latentr2._config.yaml_files import read_yaml
from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._simulation.draw import categories, category_counts, draw
from latentr2._simulation.inventory import files_of_one_run
from latentr2._simulation.summary import COLUMNS, summarize_files
from latentr2._simulation.tally import KEYS


def replay(
    design: str,
    *,
    n: int,
    sigma: float,
    replication: int,
    config: PathLike | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The data set of one replication (numbered from 1), exactly as the workflow drew it.

    `config` is what the run laid over the default config: a YAML file, such as the run's own
    results/config.yaml, or a mapping such as `{"seed": 7}`. The columns are the covariates x1,
    x2, …; the noise predictors noise1, …; `latent`; and y2, y3, …: the response in r categories.
    """
    if not isinstance(replication, Integral) or replication < 1:
        raise InputError(f"There is no replication {replication!r}. They are numbered 1, 2, ….")
    settings = resolve(
        config if isinstance(config, Mapping) else read_yaml(config) if config else {}
    )
    cells = [
        cell for name, suite in suites(settings).items() if "/" not in name for cell in suite.cells
    ]
    cell = _find(cells, design, n, sigma)
    draws = draw(cell, settings["seed"], [int(replication)])
    names = [f"x{j + 1}" for j in range(len(cell.covariates))]
    names += [f"noise{j + 1}" for j in range(cell.noise)]
    responses = {
        f"y{r}": 1 + categories(category_counts(cell, r, draws)[0], draws.order[0]) for r in cell.r
    }
    return pd.DataFrame(draws.x[0].T, columns=names).assign(latent=draws.latent[0], **responses)


def _find(cells: list[Cell], design: str, n: int, sigma: float) -> Cell:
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
    """The table of summary.csv, from the fits stored under `folder`. Nothing is refitted.

    `penalties` adds measures, as the config key does: `{"cube_root": "2 * (r / 2) ^ (1 / 3)"}`.
    Every stored replication of one seed counts. That is `seed`, or else the seed of the folder's
    last run, or else the only one there.
    """
    summary = summarize_files(
        files_of_one_run(Path(folder), seed), penalties or {}, replications=None
    )
    return summary.details[COLUMNS].sort_values(KEYS, kind="stable", ignore_index=True)
