"""Whether two runs agree."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from latentr2._reproduction.pipeline.run_tables import AUDIT, MEANS, SUMMARY, Run, schema_of
from latentr2._wording import counted, listing

_ALPHA = 0.001  # the chance of calling two sound runs different, for each summary
_RTOL = 1e-7  # relative; tables without Monte Carlo error may differ by this between machines
_ATOL = 1e-12
_ADDED_LATER = {"real_data/summary.csv"}  # tables that the first release did not write

RowDifferences = list[tuple[tuple, str]]  # the keys of rows, each with what differs there


class Agreement(IntEnum):
    IDENTICAL = 0
    ROUNDING = 1
    WITHIN_ERROR = 2
    DIFFERENT = 3
    NOT_COMPARED = -1


@dataclass(frozen=True)
class TableComparison:
    file: str
    agreement: Agreement
    differences: list[str] = field(default_factory=list)  # where it differs, the worst first
    remarks: list[str] = field(default_factory=list)  # what is listed, but is no difference


def overall(comparisons: list[TableComparison]) -> Agreement:
    return max((each.agreement for each in comparisons), default=Agreement.NOT_COMPARED)


def compare(a: Run, b: Run) -> list[TableComparison]:
    """One comparison for each table. The stress study counts only if both runs have it."""
    newer = newer_run(a, b)
    comparisons = []
    for name in a.tables | b.tables:
        holder, other = (a, b) if name in a.tables else (b, a)
        if name in other.tables:
            comparisons.append(_compare_tables(name, a, b, newer))
        elif holder is newer and name in _ADDED_LATER:
            remark = f"only {holder.label} has this table"
            comparisons.append(TableComparison(name, Agreement.NOT_COMPARED, remarks=[remark]))
        elif not name.startswith("stress/"):
            comparisons.append(
                TableComparison(name, Agreement.DIFFERENT, [f"not in {other.label}"])
            )
    return comparisons


def newer_run(a: Run, b: Run) -> Run | None:
    """The run that a later version of latentr2 made, or None if one version made both."""
    if a.version and b.version:
        return None if a.version == b.version else a if a.version > b.version else b
    # An unfinished run does not state its version, but the first release lacked this measure.
    later = [run for run in (a, b) if "calibrated" in _values(run.tables[SUMMARY], "measure")]
    return later[0] if len(later) == 1 else None


def same_rules(a: Run, b: Run) -> bool:
    """Whether the two audits reached their verdicts by the same rules of judgement."""
    if a.version and b.version:
        return a.version.rules == b.version.rules
    return newer_run(a, b) is None


def _compare_tables(name: str, a: Run, b: Run, newer: Run | None) -> TableComparison:
    tables = a.tables[name], b.tables[name]
    differences: list[str] = []
    remarks: list[str] = []
    for run, other in ((a, b), (b, a)):
        mine, theirs = run.tables[name], other.tables[name]
        rows = mine.index[~mine.index.isin(theirs.index)]
        columns = [column for column in mine if column not in theirs]
        if newer and run is newer:
            rows, remarks = _without_new_rows(name, rows, theirs, run.label)
            if columns:
                remarks.append(f"only {run.label} has the {_named('column', columns)}")
        else:
            differences += [f"the column {column}: only in {run.label}" for column in columns]
        differences += [f"{row_label(name, key)}: only in {run.label}" for key in rows]
    if name == AUDIT and not same_rules(a, b):
        rules = [f"; {r.label} has rules {r.version.rules}" for r in (a, b) if r.version]
        remarks.insert(0, f"other rules of judgement, so nothing here counts{''.join(rules)}")
        left, right = (table.verdict for table in _shared(*tables))
        changed = left.index[left != right]
        remarks += [f"{row_label(name, key)}: {left[key]} against {right[key]}" for key in changed]
        return TableComparison(name, Agreement.NOT_COMPARED, remarks=remarks + differences)
    shared = compare_shared(name, *tables)
    agreement = Agreement.DIFFERENT if differences else shared.agreement
    return TableComparison(name, agreement, shared.differences + differences, remarks)


def _without_new_rows(
    name: str, rows: pd.MultiIndex, older: pd.DataFrame, label: str
) -> tuple[pd.MultiIndex, list[str]]:
    """Take from `rows` those that the older version could not have written, and name them.

    A measure that the older table lacks altogether is one of these. Another sample size is not,
    and neither is a study that the older run left empty for want of its data.
    """
    remarks = []
    for key in schema_of(name).extensible if len(older) else []:
        values = rows.get_level_values(key)
        new = ~values.isin(_values(older, key))
        if new.any():
            names = _named(key, list(values[new].unique()))
            remarks.append(f"only {label} has the {names} ({counted(new.sum(), 'row')})")
        rows = rows[~new]
    return rows, remarks


def compare_shared(name: str, a: pd.DataFrame, b: pd.DataFrame) -> TableComparison:
    """Compare the rows and columns that both tables have."""
    a, b = _shared(a, b)
    unequal = [c for c in a if not ((a[c] == b[c]) | (a[c].isna() & b[c].isna())).all()]
    if not unequal:
        return TableComparison(name, Agreement.IDENTICAL)
    numeric = [c for c in unequal if a[c].dtype.kind in "if" and b[c].dtype.kind in "if"]
    if numeric == unequal and all(_close(a[c], b[c]).all() for c in numeric):
        return TableComparison(name, Agreement.ROUNDING)
    if schema_of(name).keys == MEANS.keys:
        gaps = _beyond_monte_carlo_error(a, b)
    else:
        gaps = _changed_verdicts(a, b) if name == AUDIT else _beyond_rounding(a, b)
    differences = [f"{row_label(name, key)}: {text}" for key, text in gaps]
    return TableComparison(
        name, Agreement.DIFFERENT if differences else Agreement.WITHIN_ERROR, differences
    )


def _shared(a: pd.DataFrame, b: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    a = a.loc[a.index.isin(b.index), [column for column in a if column in b]]
    return a, b.reindex(index=a.index, columns=a.columns)


def _beyond_monte_carlo_error(a: pd.DataFrame, b: pd.DataFrame) -> RowDifferences:
    """Welch's test for each mean, with Bonferroni's correction for their number."""
    variance = a.mcse**2 + b.mcse**2
    df = variance**2 / (a.mcse**4 / (a.n_valid - 1) + b.mcse**4 / (b.n_valid - 1))
    allowed = -stdtrit(df, _ALPHA / (2 * max(len(a), 1))) * np.sqrt(variance)
    gap = (a["mean"] - b["mean"]).abs()
    z = (gap / np.sqrt(variance)).fillna(np.inf)
    beyond = (gap > allowed.fillna(0) + _RTOL) | (a["mean"].isna() != b["mean"].isna())
    rows = pd.DataFrame({"a": a["mean"], "b": b["mean"], "z": z})[beyond]
    return [
        (key, f"{x:.5f} against {y:.5f}, {z:.1f} SEs apart")
        for key, x, y, z in rows.sort_values("z", ascending=False).itertuples()
    ]


def _beyond_rounding(a: pd.DataFrame, b: pd.DataFrame) -> RowDifferences:
    gaps = []
    for column in a:
        left, right = (pd.to_numeric(table[column], "coerce") for table in (a, b))
        apart = ~_close(left, right)
        gaps += [
            (key, f"{column} {x:.8g} against {y:.8g}")
            for key, x, y in zip(a.index[apart], left[apart], right[apart], strict=True)
        ]
    return gaps


def _close(a: pd.Series, b: pd.Series) -> np.ndarray:
    return np.isclose(a, b, rtol=_RTOL, atol=_ATOL, equal_nan=True)


def _changed_verdicts(a: pd.DataFrame, b: pd.DataFrame) -> RowDifferences:
    """Verdicts on the simulation may turn on Monte Carlo error; the summaries speak for them."""
    changed = a.verdict != b.verdict
    for table in (a, b):
        changed &= table.mcse.isna() & (table.get("basis") != "simulation")
    return [(key, f"{a.verdict[key]} against {b.verdict[key]}") for key in a.index[changed]]


def _values(table: pd.DataFrame, key: str) -> pd.Index:
    return table.index.unique(level=key)


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {listing(names, most=len(names))}"


def row_label(name: str, key: tuple) -> str:
    return ", ".join(f"{k}={value}" for k, value in zip(schema_of(name).keys, key, strict=True))
