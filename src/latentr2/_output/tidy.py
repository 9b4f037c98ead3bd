"""A result's unrounded numbers as a tidy DataFrame, with a row for each quantity."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._inference.fit_statistics import FitStatistics, has_latent_r2
from latentr2._output import display
from latentr2._output.fit_tables import named_thresholds
from latentr2._wording import quote, series

Row = Mapping[str, Any]

_TEXT_COLUMNS = ("kind", "term", "label", "note", "measure")
_ESTIMATE_COLUMNS = (
    "kind term estimate se se_observed se_cluster lower upper p odds_ratio odds_ratio_lower "
    "odds_ratio_upper"
)
#: The columns of each table. They never depend on the fit, so that fits can be stacked. Programs
#: may read them by position, so a new one goes at the end.
_COLUMNS = {
    "all": f"{_ESTIMATE_COLUMNS} label note measure statistic df p_cluster",
    "measures": "kind term label estimate lower upper note",
    "coefficients": _ESTIMATE_COLUMNS,
    "terms": "kind term measure estimate lower upper statistic df p p_cluster note",
    "checks": "kind term label estimate statistic df p note",
}


def tidy_frame(result: FitStatistics, table: str) -> pd.DataFrame:
    """Return one of a fit's tables, or all of them stacked."""
    if table not in _COLUMNS:
        raise InputError(f"There is no table {quote(table)}. Choose {series(_COLUMNS, 'or')}.")
    checks = result.checks or {}
    rejection = display.rejection(checks)
    tables = {
        "measures": _measure_rows(result.r2, result.intervals, has_latent_r2(result), rejection),
        "coefficients": _estimate_rows(result),
        "terms": _term_rows(result),
        "checks": _check_rows(checks),
    }
    wanted = tables.values() if table == "all" else [tables[table]]
    return _frame((row for rows in wanted for row in rows), table)


def score_frame(r2: display.Measures, checks: Mapping[str, Any]) -> pd.DataFrame:
    """Return the measures and the checks of predicted probabilities, in the columns of a fit."""
    return _frame([*_measure_rows(r2, {}, True, None), *_check_rows(checks)], "all")


def _frame(rows: Iterable[Row], table: str) -> pd.DataFrame:
    types = {name: "str" if name in _TEXT_COLUMNS else float for name in _COLUMNS[table].split()}
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def _measure_rows(
    r2: display.Measures, intervals: Mapping[str, Row], latent: bool, rejection: str | None
) -> Iterator[Row]:
    """Yield the measures, the headline first. The notes carry the advice and any rejection."""
    for name in display.in_order(r2, latent):
        if not latent:
            advice = display.NO_LATENT
        else:
            advice = "Advised as the latent R²." if name in display.headline(r2) else ""
        yield {
            "kind": "measure",
            "term": name,
            "label": display.measure_label(name, r2),
            "estimate": r2[name],
            **intervals.get(name, {}),
            "note": " ".join(filter(None, [advice, rejection])) or None,
        }


def _estimate_rows(result: FitStatistics) -> Iterator[Row]:
    """Yield the coefficients, the thresholds and the random intercept.

    In the result, None stands for an infinite odds ratio or limit. Here that would read as "does
    not apply", so it becomes infinity.
    """
    for name, row in result.coefficients.items():
        values = {key: np.inf if value is None else value for key, value in row.items()}
        yield {"kind": "coefficient", "term": name, **values}
    for name, row in named_thresholds(result):
        yield {"kind": "threshold", "term": name, **row}
    if random := result.random:
        random = (
            dict.fromkeys(["sd_lower", "sd_upper", "icc_lower", "icc_upper", "statistic", "p"], 0)
            | random
        )  # SHIM
        upper = np.inf if random["sd_upper"] is None else random["sd_upper"]
        sd = {"estimate": random["sd"], "lower": random["sd_lower"], "upper": upper}
        test = {"statistic": random["statistic"], "p": random["p"]}
        yield {"kind": "random_sd", "term": random["column"], **sd, **test}
        if random["icc"] is not None:
            ends = {"lower": random["icc_lower"], "upper": random["icc_upper"]}
            yield {"kind": "icc", "term": random["column"], "estimate": random["icc"], **ends}


def _term_rows(result: FitStatistics) -> Iterator[Row]:
    """Yield the gain over the controls, the terms' shares and the terms' tests."""
    if gain := result.gain:
        yield from _by_measure(
            "controls", " + ".join(gain["controls"]), {"r2": gain["r2_controls"]}
        )
        yield from _by_measure("gain", " + ".join(gain["added"]), gain)
    for term, shares in (result.importance or {}).items():
        yield from _by_measure("importance", term, {"r2": shares})
    for term, test in (result.terms or {}).items():
        yield from _by_measure("term", term, test)


def _by_measure(kind: str, term: str, record: Row) -> Iterator[Row]:
    """Yield a row for each measure in the record's `r2`. Each repeats the record's test."""
    for measure, value in record["r2"].items() or [(None, None)]:
        ends = record.get("intervals", {}).get(measure, {})
        yield {**record, **ends, "kind": kind, "term": term, "measure": measure, "estimate": value}


def _check_rows(checks: Mapping[str, Any]) -> Iterator[Row]:
    for key, label, test in display.labelled_tests(checks):
        yield {"kind": "check", "term": key, "label": label, **test}
    for key, label in display.ERROR_LABELS.items():
        if key in checks:
            yield {"kind": "check", "term": key, "label": label, "estimate": checks[key]}
