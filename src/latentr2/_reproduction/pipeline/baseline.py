"""The tables of the default run, which ship with the package so that a run can be held to them.

They serve only for comparison, and enter no result. To make them anew:

    python -m latentr2._reproduction.pipeline.baseline
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from latentr2._files import atomic, read_json
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.config.yaml_files import read_yaml
from latentr2._reproduction.pipeline.compare import (
    AUDIT,
    MEANS,
    PROVENANCE,
    SUMMARY,
    Agreement,
    Run,
    TableComparison,
    compare,
    newer_run,
    not_compared,
    overall,
    read_run,
    read_run_table,
    read_version,
    results_folder,
)
from latentr2._wording import counted, series

ARCHIVE = Path(__file__).with_name("baseline.zip")
# The columns that are kept. The audit's others are prose, or depend on the machine.
_COLUMNS = {SUMMARY: MEANS.required, AUDIT: ["verdict", "mcse", "basis", "cases", "cases_failing"]}
# Settings that leave a run with the baseline's rows, and with its values up to chance.
_COMPARABLE_SETTINGS = {
    "seed",
    "replications",
    "chunk_size",
    "offline",
    "strict",
    "boar_taint_file",
    "stress",
    "robustness",
}
# The keys of a design that say which rows there are, and not what a row means.
_GRID_KEYS = {"title", "n", "sigma", "r", "noise", "noise_r"}


@dataclass(frozen=True)
class BaselineComparison:
    """How a run compares with the baseline: table by table, and in one sentence."""

    comparisons: list[TableComparison]
    sentence: str


def against_baseline(results: Path) -> tuple[bool, str]:
    """Return whether the run agrees with the baseline, and a sentence that says how far.

    A run that shares nothing with the baseline does not disagree with it.
    """
    found = compare_with_baseline(results)
    return overall(found.comparisons) < Agreement.DIFFERENT, found.sentence


def compare_with_baseline(results: Path) -> BaselineComparison:
    """Compare a run with the baseline, in the rows that mean the same under its config.yaml."""
    run, baseline = read_run(results), read_baseline()
    config = results_folder(results) / "config.yaml"
    default = resolve({})
    settings = resolve(read_yaml(config)) if config.exists() else default
    # A run with the default settings must have all of the baseline's rows.
    is_default = config.exists() and _has_default_rows(settings, default)

    ours, theirs = {}, {}
    for name, table in baseline.tables.items():
        run_table = run.tables.get(name, table[:0])
        if is_default:
            rows = _without_unjudged(table, run_table) if name == AUDIT else table
        else:
            rows = _with_same_meaning(name, table, settings, default)
            rows = rows[rows.index.isin(run_table.index)]
        if len(rows):
            theirs[name] = rows
            if name in run.tables:
                ours[name] = run_table[run_table.index.isin(rows.index)].filter(table.columns)
    compared = compare(replace(run, tables=ours), replace(baseline, tables=theirs))
    comparisons = _with_what_was_left_out(compared, run, baseline, ours)

    peculiarities = _peculiarities(settings, default)
    if not is_default:
        peculiarities.append("other settings" if config.exists() else "unknown settings")
    if newer_run(run, baseline):
        peculiarities.append("another version of latentr2")
    counted_files = [each.file for each in compared if each.agreement != Agreement.NOT_COMPARED]
    row_count = sum(len(ours.get(name, ())) for name in counted_files)
    whole = is_default and not newer_run(run, baseline)
    return BaselineComparison(comparisons, _sentence(comparisons, row_count, peculiarities, whole))


def _has_default_rows(settings: Settings, default: Settings) -> bool:
    """Return whether the settings leave a run with the baseline's rows and their meaning."""

    def relevant(all_settings: Settings) -> dict[str, object]:
        kept = {key: v for key, v in all_settings.items() if key not in _COMPARABLE_SETTINGS}
        # The baseline is made offline and has no Table 1, so that study's settings do not matter.
        studies = all_settings["studies"].items()
        return kept | {"studies": {name: name == "boar_taint" or study for name, study in studies}}

    return relevant(settings) == relevant(default)


def _without_unjudged(audit: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """Drop the findings that either run did not check, or that rest on Table 1's data."""
    ours = ours.reindex(audit.index)
    unchecked = (audit.verdict == "not checked") | (ours.verdict == "not checked")
    is_shared = ours.verdict.notna()
    return audit[~(is_shared & (unchecked | (ours.get("basis") == "data")))]


def _with_same_meaning(
    name: str, table: pd.DataFrame, settings: Settings, default: Settings
) -> pd.DataFrame:
    """Return the rows of a baseline table whose meaning these other settings leave as it is."""
    if name == AUDIT:  # a verdict may rest on any row
        return table[:0]
    # A user's penalty may have the name of one of our measures.
    measures = table.index.get_level_values("term" if name.startswith("studies/") else "measure")
    table = table[~measures.isin(settings["penalties"])]
    if name.startswith("studies/"):
        study = name.split("/")[1]
        return table if settings["studies"].get(study) == default["studies"][study] else table[:0]
    if "dataset" in table.index.names:
        used, usual = (each["real_data"]["datasets"] for each in (settings, default))
        same = [dataset for dataset in usual if used.get(dataset) == usual[dataset]]
        return table[table.index.isin(same, level="dataset")]
    same = [d for d in default["designs"] if _definition(settings, d) == _definition(default, d)]
    return table[table.index.isin(same, level="design")]


def _definition(settings: Settings, design: str) -> dict[str, object]:
    """Return the keys of a design that say what its rows mean."""
    keys = {**(settings["grid"] or {}), **settings["designs"].get(design, {})}
    return {key: value for key, value in keys.items() if key not in _GRID_KEYS}


def _with_what_was_left_out(
    compared: list[TableComparison], run: Run, baseline: Run, used: dict[str, pd.DataFrame]
) -> list[TableComparison]:
    """Add remarks on the run's tables and rows beyond those that were `used` in the comparison."""
    found = {each.file: each for each in compared}
    comparisons = []
    for name in baseline.tables | run.tables:
        rows = len(run.tables.get(name, ()))
        if name in found:
            comparison, shared = found[name], len(used.get(name, ()))
            if shared < rows and comparison.agreement != Agreement.NOT_COMPARED:
                why = (
                    "were not checked in both runs" if name == AUDIT else "are not in the baseline"
                )
                remark = f"{shared:,} of this run's {rows:,} rows were compared; the others {why}"
                comparison = replace(comparison, remarks=[*comparison.remarks, remark])
            comparisons.append(comparison)
        elif name in baseline.tables:
            remark = "this run has no rows that were made in the baseline's way"
            comparisons.append(not_compared(name, remark))
        elif rows:
            comparisons.append(not_compared(name, "the baseline has no such table"))
    return comparisons


def _peculiarities(settings: Settings, default: Settings) -> list[str]:
    """Name the settings that give a run other draws than the baseline's."""
    found = []
    if settings["seed"] != default["seed"]:
        found.append("another seed")
    if settings["replications"] != default["replications"]:
        found.append(counted(settings["replications"], "replication"))
    return found


def _sentence(
    comparisons: list[TableComparison], rows: int, peculiarities: list[str], whole: bool
) -> str:
    """Say how far the run agrees with the baseline, in how many rows, and how it is unlike it."""
    agreement = overall(comparisons)
    run = f"This run, which has {series(peculiarities)}," if peculiarities else "This run"
    baseline = "the baseline (the default run's tables, which come with latentr2)"
    extent = f"all {rows:,} rows compared" if whole else f"the {rows:,} rows that they share"
    if agreement == Agreement.NOT_COMPARED:
        return f"{run} shares no row with {baseline}, so nothing was compared."
    if agreement == Agreement.DIFFERENT:
        files = [each.file for each in comparisons if each.agreement == agreement]
        return f"{run} differs from {baseline} in {series(files)}."
    if agreement == Agreement.WITHIN_ERROR:
        although = ", although the same seed should have given the same digits"
        odd = "" if peculiarities else although
        return f"{run} agrees with {baseline} within Monte Carlo error in {extent}{odd}."
    digits = "to every digit" if agreement == Agreement.IDENTICAL else "to seven digits"
    return f"{run} agrees with {baseline} {digits} in {extent}."


def read_baseline() -> Run:
    """Read the tables that come with the package."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        names = [name for name in archive.namelist() if name != PROVENANCE]
        tables = {name: read_run_table(name, archive.open(name)) for name in names}
        return Run.of("the baseline", tables, read_version(archive.read(PROVENANCE)))


def write_baseline(results: Path) -> None:
    """Store a default offline run as the baseline. The same tables give the same bytes."""
    made = read_json(results / PROVENANCE)
    version = {key: made[key] for key in ("latentr2", "rules_of_judgement") if key in made}
    texts = {PROVENANCE: json.dumps(version)}
    for name, table in read_run(results).tables.items():
        if len(table):
            kept = table.filter(_COLUMNS.get(name, table.columns))
            texts[name] = kept.to_csv(float_format="%.10g", lineterminator="\n")
    with atomic(ARCHIVE) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, text in texts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "latentr2", "reproduce", "--config", "offline=true"]
        subprocess.run(command, cwd=folder, check=True)
        write_baseline(Path(folder, "results"))
    print(f"Wrote {ARCHIVE}")
