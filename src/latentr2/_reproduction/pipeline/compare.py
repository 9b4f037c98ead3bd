"""Whether the tables of two runs agree: to every digit, to seven, or within Monte Carlo error."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fnmatch import fnmatch
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._reproduction.compatibility import TABLES_ADDED_LATER, generation, rules_of_judgement
from latentr2._wording import counted, listing

SUMMARY, AUDIT, PROVENANCE = "simulation/summary.csv", "audit/audit.csv", "provenance.json"

_ALPHA = 0.001  # the chance of calling two sound runs different, for each summary
_RTOL = 1e-7  # relative; tables without Monte Carlo error may differ by this between machines
_ATOL = 1e-12


# Reading a run


class ResultSchema(NamedTuple):
    """The layout of one kind of table."""

    keys: list[str]  # the columns that name a row
    extensible: list[str]  # the keys to which a new version may add values
    required: list[str]  # the other columns that every version writes


MEANS = ResultSchema(
    ["design", "n", "sigma", "noise", "r", "measure"], ["measure"], ["mean", "mcse", "n_valid"]
)
_LIMITS = ResultSchema(["design", "sigma", "r", "measure"], ["measure"], ["limit"])
_SCHEMAS = {
    SUMMARY: MEANS,
    "designs/summary.csv": MEANS,
    "stress/summary.csv": MEANS._replace(extensible=["measure", "design"]),
    "simulation/limits.csv": _LIMITS,
    "designs/limits.csv": _LIMITS,
    "stress/limits.csv": _LIMITS._replace(extensible=["measure", "design"]),
    "studies/*/table.csv": ResultSchema(["model", "term"], ["term"], ["estimate"]),
    "real_data/summary.csv": ResultSchema(
        ["dataset", "cuts", "r", "measure"], ["measure", "dataset"], ["value"]
    ),
    AUDIT: ResultSchema(["id"], ["id"], ["verdict", "mcse"]),
}


class RunVersion(NamedTuple):
    """The version of latentr2 that made a run. Versions sort from old to new."""

    release: tuple[int, ...]
    rules: int  # the edition of the audit's rules of judgement


@dataclass(frozen=True)
class Run:
    """The tables of one run."""

    label: str
    tables: dict[str, pd.DataFrame]  # by path under results/, each indexed by its keys
    version: RunVersion | None  # None until the run has written its provenance
    generation: int  # which measures its summary has, for want of a version

    @classmethod
    def of(
        cls, label: str, tables: Mapping[str, pd.DataFrame], version: RunVersion | None
    ) -> "Run":
        return cls(label, dict(tables), version, generation(_values(tables[SUMMARY], "measure")))


def schema_of(name: str) -> ResultSchema:
    return next(found for pattern, found in _SCHEMAS.items() if fnmatch(name, pattern))


def results_folder(path: Path) -> Path:
    """Return the results folder of a run, given that folder or the one that holds it."""
    for folder in (path, path / "results"):
        if (folder / SUMMARY).is_file():
            return folder
    raise InputError(f"{path} holds no {SUMMARY}. Name the results folder of a finished run.")


def read_run(path: Path) -> Run:
    """Read a run's tables and its version, or say which file cannot be read."""
    folder = results_folder(path)
    files = [file for pattern in _SCHEMAS for file in sorted(folder.glob(pattern))]
    tables = {}
    try:
        for file in files:
            name = file.relative_to(folder).as_posix()
            tables[name] = read_run_table(name, file)
        file = folder / PROVENANCE
        version = read_version(file.read_bytes()) if file.exists() else None
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}. Check its permissions.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file} is damaged ({error}). Delete it and rerun the workflow."
        ) from None
    return Run.of(str(folder), tables, version)


def read_run_table(name: str, source: Path | IO[bytes]) -> pd.DataFrame:
    """Read one table, indexed by its keys. Raise ValueError if it does not fit its schema."""
    keys, _, required = schema_of(name)
    table = pd.read_csv(source, keep_default_na=False, na_values=[""])
    if lacking := [column for column in keys + required if column not in table]:
        raise ValueError(f"it has no column {lacking[0]}")
    table = table.astype({column: float for column in required if column != "verdict"})
    if table.duplicated(keys).any():
        raise ValueError("it repeats a row")
    table.index = pd.MultiIndex.from_frame(table[keys])
    # The audit's notes may name a path or a network error, and those are no results.
    return table.drop(columns=[*keys, "note"], errors="ignore")


def read_version(provenance: bytes) -> RunVersion:
    """Read the version from the content of provenance.json."""
    record = json.loads(provenance)
    release = tuple(int(part) for part in record["latentr2"].split(".") if part.isdecimal())
    return RunVersion(release, rules_of_judgement(record))


# Comparing two runs

RowDifferences = list[tuple[tuple, str]]  # the keys of rows, each with what differs there


class Agreement(IntEnum):
    """How far two tables agree. The higher value is the worse."""

    IDENTICAL = 0
    ROUNDING = 1
    WITHIN_ERROR = 2
    DIFFERENT = 3
    NOT_COMPARED = -1


@dataclass(frozen=True)
class TableComparison:
    """How one table differs between two runs."""

    file: str
    agreement: Agreement
    differences: list[str] = field(default_factory=list)  # where it differs, the worst first
    remarks: list[str] = field(default_factory=list)  # what is listed, but is no difference


def overall(comparisons: list[TableComparison]) -> Agreement:
    """Return the worst agreement of any table."""
    return max((each.agreement for each in comparisons), default=Agreement.NOT_COMPARED)


def compare(a: Run, b: Run) -> list[TableComparison]:
    """Compare each table. The stress study counts only if both runs have it.

    Tables, columns and rows that only a later version can write are listed, and are no difference.
    """
    comparisons = []
    for name in a.tables | b.tables:
        holder, other = (a, b) if name in a.tables else (b, a)
        if name in other.tables:
            comparisons.append(_compare_table(name, a, b))
        elif holder is newer_run(a, b) and name in TABLES_ADDED_LATER:
            comparisons.append(not_compared(name, f"only {holder.label} has this table"))
        elif not name.startswith("stress/"):
            lacking = [f"not in {other.label}"]
            comparisons.append(TableComparison(name, Agreement.DIFFERENT, lacking))
    return comparisons


def not_compared(name: str, *remarks: str) -> TableComparison:
    return TableComparison(name, Agreement.NOT_COMPARED, remarks=list(remarks))


def newer_run(a: Run, b: Run) -> Run | None:
    """Return the run that a later version of latentr2 made, or None if one version made both."""
    if a.version and b.version:
        return None if a.version == b.version else (a if a.version > b.version else b)
    return None if a.generation == b.generation else (a if a.generation > b.generation else b)


def _same_rules(a: Run, b: Run) -> bool:
    """Return whether the two audits reached their verdicts by the same rules of judgement."""
    if a.version and b.version:
        return a.version.rules == b.version.rules
    return newer_run(a, b) is None


def _compare_table(name: str, a: Run, b: Run) -> TableComparison:
    """Compare a table that both runs have: which rows and columns there are, and their values."""
    differences, remarks = [], []
    for run, other in ((a, b), (b, a)):
        unexpected, new = _extras(name, run, other)
        differences += unexpected
        remarks += new
    if name == AUDIT and not _same_rules(a, b):
        editions = "".join(f"; {r.label} has rules {r.version.rules}" for r in (a, b) if r.version)
        heading = f"other rules of judgement, so nothing here counts{editions}"
        return not_compared(name, heading, *remarks, *_all_changed_verdicts(a, b), *differences)
    shared = compare_shared(name, a.tables[name], b.tables[name])
    agreement = Agreement.DIFFERENT if differences else shared.agreement
    return TableComparison(name, agreement, shared.differences + differences, remarks)


def _extras(name: str, run: Run, other: Run) -> tuple[list[str], list[str]]:
    """Describe the rows and columns that only `run` has: the differences, and what is just new.

    A measure that an older version's table lacks altogether is new. Another sample size is not,
    and neither are the rows of a study that the older run left empty for want of its data.
    """
    ours, theirs = run.tables[name], other.tables[name]
    rows = ours.index[~ours.index.isin(theirs.index)]
    columns = [column for column in ours if column not in theirs]
    differences, new = [], []
    if run is newer_run(run, other):
        for key in schema_of(name).extensible if len(theirs) else []:
            values = rows.get_level_values(key)
            is_new = ~values.isin(_values(theirs, key))
            if is_new.any():
                names = _named(key, list(values[is_new].unique()))
                new.append(f"only {run.label} has the {names} ({counted(is_new.sum(), 'row')})")
            rows = rows[~is_new]
        if columns:
            new.append(f"only {run.label} has the {_named('column', columns)}")
    else:
        differences += [f"the column {column}: only in {run.label}" for column in columns]
    differences += [f"{_row_label(name, key)}: only in {run.label}" for key in rows]
    return differences, new


def _all_changed_verdicts(a: Run, b: Run) -> list[str]:
    left, right = (table.verdict for table in _shared(a.tables[AUDIT], b.tables[AUDIT]))
    changed = left.index[left != right]
    return [f"{_row_label(AUDIT, key)}: {left[key]} against {right[key]}" for key in changed]


def compare_shared(name: str, a: pd.DataFrame, b: pd.DataFrame) -> TableComparison:
    """Compare the values in the rows and columns that both tables have."""
    a, b = _shared(a, b)
    is_equal = (a == b) | (a.isna() & b.isna())
    unequal = [column for column in a if not is_equal[column].all()]
    if not unequal:
        return TableComparison(name, Agreement.IDENTICAL)
    all_numeric = all(table[column].dtype.kind in "if" for table in (a, b) for column in unequal)
    if all_numeric and all(_close(a[column], b[column]).all() for column in unequal):
        return TableComparison(name, Agreement.ROUNDING)
    if schema_of(name).keys == MEANS.keys:
        gaps = _beyond_monte_carlo_error(a, b)
    elif name == AUDIT:
        gaps = _changed_exact_verdicts(a, b)
    else:
        gaps = _beyond_rounding(a, b)
    if not gaps:
        return TableComparison(name, Agreement.WITHIN_ERROR)
    differences = [f"{_row_label(name, key)}: {text}" for key, text in gaps]
    return TableComparison(name, Agreement.DIFFERENT, differences)


def _shared(a: pd.DataFrame, b: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cut both tables down to the rows and columns that they share, in the same order."""
    a = a.loc[a.index.isin(b.index), [column for column in a if column in b]]
    return a, b.reindex(index=a.index, columns=a.columns)


def _beyond_monte_carlo_error(a: pd.DataFrame, b: pd.DataFrame) -> RowDifferences:
    """List the means that differ by Welch's test with Bonferroni's correction, worst first."""
    from scipy.special import stdtrit  # slow to import, and a default run never gets here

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
    """List the numbers that differ by more than two machines' rounding can explain."""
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


def _changed_exact_verdicts(a: pd.DataFrame, b: pd.DataFrame) -> RowDifferences:
    """List the verdicts that differ, except those on the simulation.

    Those can change by chance, and the summaries that they rest on are compared anyway.
    """
    changed = a.verdict != b.verdict
    for table in (a, b):
        changed &= table.mcse.isna() & (table.get("basis") != "simulation")
    return [(key, f"{a.verdict[key]} against {b.verdict[key]}") for key in a.index[changed]]


def _values(table: pd.DataFrame, key: str) -> pd.Index:
    return table.index.unique(level=key)


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {listing(names, most=len(names))}"


def _row_label(name: str, key: tuple) -> str:
    return ", ".join(f"{k}={value}" for k, value in zip(schema_of(name).keys, key, strict=True))
