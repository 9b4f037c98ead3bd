"""A fit's measures and estimates as a tidy DataFrame, with a row for each."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._inference.fit_statistics import FitStatistics, has_latent_r2
from latentr2._output import display
from latentr2._output.fit_tables import named_thresholds
from latentr2._wording import quote

_TEXT_COLUMNS = ["kind", "term", "label", "note"]
_STANDARD_ERRORS = ["se", "se_observed", "se_cluster"]
_ODDS_RATIOS = ["odds_ratio", "odds_ratio_lower", "odds_ratio_upper"]


def tidy_frame(result: FitStatistics, table: str) -> pd.DataFrame:
    """The columns depend on `table` alone, so that the frames of several fits can be stacked."""
    measures = ["kind", "term", "label", "estimate", "lower", "upper", "note"]
    estimates = [
        "kind",
        "term",
        "estimate",
        *_STANDARD_ERRORS,
        "lower",
        "upper",
        "p",
        *_ODDS_RATIOS,
    ]
    if table == "measures":
        rows, columns = list(_measure_rows(result)), measures
    elif table == "coefficients":
        rows, columns = list(_estimate_rows(result)), estimates
    elif table == "all":
        rows, columns = (
            [*_measure_rows(result), *_estimate_rows(result)],
            [*estimates, "label", "note"],
        )
    else:
        raise InputError(f"There is no table {quote(table)}. Choose all, measures or coefficients.")
    types = {name: "str" if name in _TEXT_COLUMNS else float for name in columns}
    return pd.DataFrame(rows, columns=columns).astype(types)


def _measure_rows(result: FitStatistics) -> Iterator[Mapping[str, object]]:
    latent, rejection = has_latent_r2(result), display.rejection(result.checks or {})
    for name in display.in_order(result.r2, latent):
        notes = [rejection] if rejection else []
        if not latent:
            notes.insert(0, display.NO_LATENT)
        elif name in display.advised(result.r2):
            scale = ", on the probit scale" if name == "calibrated" else ""
            notes.insert(0, f"Advised as the latent R²{scale}.")
        yield {
            "kind": "measure",
            "term": name,
            "label": display.measure_label(name, result.r2),
            "estimate": result.r2[name],
            **result.intervals.get(name, {}),
            "note": " ".join(notes) or None,
        }


def _estimate_rows(result: FitStatistics) -> Iterator[Mapping[str, object]]:
    for name, row in result.coefficients.items():
        # JSON has null for an odds ratio that overflows, but here NaN means "does not apply".
        values = {key: np.inf if value is None else value for key, value in row.items()}
        yield {"kind": "coefficient", "term": name, **values}
    for name, row in named_thresholds(result):
        yield {"kind": "threshold", "term": name, **row}
    if random := result.random:
        yield {"kind": "random_sd", "term": random["column"], "estimate": random["sd"]}
        if random["icc"] is not None:
            yield {"kind": "icc", "term": random["column"], "estimate": random["icc"]}
