"""results/stress/report.html."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from latentr2._files import PathLike, write_csv, write_text
from latentr2._measures.penalty_bias import TOLERANCE
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import suites
from latentr2._reproduction.figures.bias_map import bias_map
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.report.render import render
from latentr2._reproduction.simulation.stress import (
    AGAINST_POPULATION,
    adjustment_cases,
    bias_table,
    warning_cases,
)

_TIE = 0.005  # scenarios' mean errors closer than this count as equal


class _AgainstLambda2(NamedTuple):
    """The scenarios in which a measure does better than λ₂, worse, and the same."""

    better: list[str]
    worse: list[str]
    same: list[str]


def write_stress_report(
    settings: Settings,
    details: pd.DataFrame,
    outcomes: pd.DataFrame,
    page: PathLike,
    table_file: PathLike,
    map_files: Sequence[PathLike],
) -> None:
    suite = suites(settings)["stress"]
    cells, penalties = suite.cells, suite.penalties
    designs = settings["stress"]["designs"]
    titles = {name: design.get("title") or name for name, design in designs.items()}
    table = bias_table(cells, details)
    write_csv(table_file, table)

    table = table[table.measure.isin(table.measure[table.r == table.r.max()])]  # those for any r
    blank = int(table.relative_bias[table.measure == "lambda2"].isna().sum())
    table = table.dropna(subset="relative_bias").assign(error=table.relative_bias.abs())
    table = table.assign(within=table.error <= TOLERANCE)
    overall = table.groupby("measure").agg(within=("within", "mean"), error=("error", "median"))
    overall = overall.sort_values(["within", "error"], ascending=[False, True])
    ranked = overall.drop(list(AGAINST_POPULATION))  # the others share one yardstick
    overfit = table[table.measure == "ols"]
    by_design = table.pivot_table("error", "design", "measure").reindex(list(titles))
    first = [
        "lambda2",
        "lambda4",
        "calibrated",
        "calibrated_adjusted",
        "mckelvey_zavoina",
        "nagelkerke",
    ]
    first = list(dict.fromkeys([*first, *sorted(penalties)]))
    rest = [name for name in details.measure.unique() if name != "ols"]
    shown = [name for name in dict.fromkeys([*first, *rest, "ols"]) if name in overall.index]
    save(bias_map(table, shown, titles), map_files)

    misses = table[(table.measure == "calibrated") & (table.error > 2 * TOLERANCE)]
    warnings = warning_cases(cells, table)
    html = render(
        "stress.html",
        settings=settings,
        titles=titles,
        cells={cell.design: cell for cell in cells},
        penalties=penalties,
        png=Path(map_files[0]),
        outcomes=outcomes,
        cases=int((table.measure == "lambda2").sum()),
        blank=blank,
        overall=ranked.to_dict("index"),
        overfit=overfit.assign(excess=overfit["mean"] - overfit.latent_r2).nlargest(1, "excess"),
        by_design=by_design.to_dict("index"),
        columns=[name for name in first if name in ranked.index],
        effective=_against_lambda2(by_design, "lambda2_effective"),
        calibrated=_against_lambda2(by_design, "calibrated"),
        adjustment=adjustment_cases(table),
        misses=misses.sort_values("error", ascending=False).drop_duplicates("design"),
        warnings=warnings.groupby(["off", "warns"]).size().to_dict(),
        missed=warnings.relative_bias[warnings.off & ~warnings.warns].abs().max(),
    )
    write_text(page, html)


def _against_lambda2(by_design: pd.DataFrame, measure: str) -> _AgainstLambda2 | None:
    if measure not in by_design:
        return None
    gain = by_design["lambda2"] - by_design[measure]
    return _AgainstLambda2(
        *(list(gain.index[rows]) for rows in (gain > _TIE, gain < -_TIE, gain.abs() <= _TIE))
    )
