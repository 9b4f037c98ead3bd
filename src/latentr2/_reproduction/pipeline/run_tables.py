"""The tables of a finished run, read for comparison."""

import json
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import IO, NamedTuple

import pandas as pd

from latentr2._errors import InputError

SUMMARY, AUDIT, PROVENANCE = "simulation/summary.csv", "audit/audit.csv", "provenance.json"


class ResultSchema(NamedTuple):
    keys: list[str]  # the columns that name a row
    extensible: list[str]  # the keys to which a new version may add values
    required: list[str]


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
    """Versions sort from old to new."""

    release: tuple[int, ...]
    rules: int  # the edition of the audit's rules of judgement


@dataclass(frozen=True)
class Run:
    label: str
    tables: dict[str, pd.DataFrame]  # by path under results/, each indexed by its keys
    version: RunVersion | None  # None until the run has written its provenance


def schema_of(name: str) -> ResultSchema:
    return next(found for pattern, found in _SCHEMAS.items() if fnmatch(name, pattern))


def results_folder(path: Path) -> Path:
    for folder in (path, path / "results"):
        if (folder / SUMMARY).is_file():
            return folder
    raise InputError(f"{path} holds no {SUMMARY}. Name the results folder of a finished run.")


def read_run(path: Path) -> Run:
    folder = results_folder(path)
    files = [file for pattern in _SCHEMAS for file in sorted(folder.glob(pattern))]
    names = [file.relative_to(folder).as_posix() for file in files]
    try:
        tables = {}
        for name, file in zip(names, files, strict=True):
            tables[name] = read_run_table(name, file)
        file = folder / PROVENANCE
        version = read_version(file.read_bytes()) if file.exists() else None
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}. Check its permissions.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file} is damaged ({error}). Delete it and rerun the workflow."
        ) from None
    return Run(str(folder), tables, version)


def read_run_table(name: str, source: Path | IO[bytes]) -> pd.DataFrame:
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
    record = json.loads(provenance)
    release = tuple(int(part) for part in record["latentr2"].split(".") if part.isdecimal())
    return RunVersion(release, int(record.get("rules_of_judgement", 1)))
