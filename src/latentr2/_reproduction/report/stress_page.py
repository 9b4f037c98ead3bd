"""The stress study's page, results/stress/report.html, with its map and the map's numbers."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from latentr2._files import PathLike, write_csv, write_text
from latentr2._measures.registry import MEASURES, short_label
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import suites
from latentr2._reproduction.figures.bias_map import bias_map
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.report.render import render
from latentr2._reproduction.simulation.stress import (
    AGAINST_POPULATION,
    adjustment_table,
    bias_table,
    warning_cases,
)
from latentr2._reproduction.simulation.stress_advice import ADVICE_DESIGNS, ADVISED_MEASURES

_CLOSE = 0.02  # A measure is close to its reference within this distance, as in the map.
_FAR = 0.05  # The page marks a mean that is further than this from the latent R²,
_LOW_COVERAGE = 0.9  # and a 95% interval that covers it less often than this.
_FIRST = (*ADVISED_MEASURES, "lambda4", "nagelkerke")


def write_stress_report(
    settings: Settings,
    details: pd.DataFrame,
    outcomes: pd.DataFrame,
    advice: pd.DataFrame,
    page: PathLike,
    table_file: PathLike,
    map_files: Sequence[PathLike],
) -> None:
    """Write the page, the bias in every case, and its map.

    `details` and `outcomes` summarize the grid of scenarios, and `advice` is an `advice_table`.
    """
    suite = suites(settings)["stress"]
    designs = settings["stress"]["designs"]
    titles = {name: design.get("title") or name for name, design in designs.items()}
    table = bias_table(suite.cells, details)
    write_csv(table_file, table)

    for_any_r = table.measure[table.r == table.r.max()]
    table = table[table.measure.isin(for_any_r)]
    without_estimates = int(table.bias[table.measure == "lambda2"].isna().sum())
    table = table.dropna(subset="bias").assign(distance=lambda rows: rows.bias.abs())

    # A penalty of the config may have taken a measure's name, and then has its rows.
    penalties = sorted(suite.penalties)
    order = dict.fromkeys([*_FIRST, *penalties, *(m for m in MEASURES if m != "ols"), "ols"])
    names = {
        name: (f"Penalty {name}" if name in penalties else short_label(name))
        + ("*" if name in AGAINST_POPULATION else "")
        for name in order
        if name in set(table.measure)
    }
    save(bias_map(table, names, titles), map_files)

    by_scenario = table.pivot_table("distance", "design", "measure")
    html = render(
        "stress.html",
        settings=settings,
        limits={"close": _CLOSE, "far": _FAR, "coverage": _LOW_COVERAGE},
        advice=advice.assign(title=[ADVICE_DESIGNS[name].title for name in advice.design]),
        advised=ADVISED_MEASURES,
        titles=titles,
        names=names,
        cells={cell.design: cell for cell in suite.cells},
        penalties=suite.penalties,
        png=Path(map_files[0]),
        outcomes=outcomes,
        cases=table[table.measure == "lambda2"],
        without_estimates=without_estimates,
        overall=_overall(table).to_dict("index"),
        by_scenario={name: by_scenario.loc[name] for name in titles if name in by_scenario.index},
        compared=[
            name
            for name in dict.fromkeys([*_FIRST, *penalties])
            if name in names and name not in AGAINST_POPULATION
        ],
        adjustments=adjustment_table(table),
        warnings=warning_cases(suite.cells, table),
    )
    write_text(page, html)


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    """Return each measure's worst case, its mean distance from the reference, and the share of
    cases in which it is close. The closest measure comes first."""
    measures = table.groupby("measure")
    worst = table.loc[measures.distance.idxmax()].set_index("measure")
    return worst.assign(
        mean_distance=measures.distance.mean(),
        close=(table.distance <= _CLOSE).groupby(table.measure).mean(),
    ).sort_values("mean_distance")
