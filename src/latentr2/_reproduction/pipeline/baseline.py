"""The tables of the default run, which ship with the package so that a run can be held to them.

They serve only for comparison, and enter no result. To make them anew:

    python -m latentr2._reproduction.pipeline.baseline
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from latentr2._files import atomic, read_json
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.config.yaml_files import read_yaml
from latentr2._reproduction.pipeline.compare import (
    Agreement,
    TableComparison,
    compare_shared,
    newer_run,
    overall,
    row_label,
    same_rules,
)
from latentr2._reproduction.pipeline.run_tables import (
    AUDIT,
    MEANS,
    PROVENANCE,
    SUMMARY,
    Run,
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
    comparisons: list[TableComparison]
    sentence: str


def against_baseline(results: Path) -> tuple[bool, str]:
    """Whether the run agrees with the baseline, and a sentence that says how far.

    A run that shares nothing with the baseline does not disagree with it.
    """
    found = compare_with_baseline(results)
    return overall(found.comparisons) < Agreement.DIFFERENT, found.sentence


def compare_with_baseline(results: Path) -> BaselineComparison:
    """Compare what a run shares with the baseline, by the settings in its config.yaml."""
    run, baseline = read_run(results), read_baseline()
    config = results_folder(results) / "config.yaml"
    default = resolve({})
    settings = resolve(read_yaml(config)) if config.exists() else default
    altered = _altered(settings, default)
    if not config.exists():
        altered.append("unknown")
    whole = not altered and newer_run(run, baseline) is None

    comparisons, rows = [], 0
    for name, table in baseline.tables.items():
        ours = run.tables.get(name, table[:0])
        if name == AUDIT and not (whole and same_rules(run, baseline)):
            shared = table[:0]
        else:
            shared = _comparable(name, table, ours, settings, default)
        lacking = table.index[~table.index.isin(ours.index)] if whole else []
        comparisons.append(
            _comparison(name, ours, shared, [row_label(name, key) for key in lacking])
        )
        rows += len(shared)
    for name, table in run.tables.items():
        if name not in baseline.tables and len(table):
            remarks = ["the baseline has no such table"]
            comparisons.append(TableComparison(name, Agreement.NOT_COMPARED, remarks=remarks))

    draws = [
        words
        for words, differs in (
            ("another seed", settings["seed"] != default["seed"]),
            (
                counted(settings["replications"], "replication"),
                settings["replications"] != default["replications"],
            ),
            ("other settings" if config.exists() else "unknown settings", altered),
            ("another version of latentr2", newer_run(run, baseline)),
        )
        if differs
    ]
    return BaselineComparison(comparisons, _sentence(comparisons, rows, draws, whole))


def _altered(settings: Mapping[str, object], default: Mapping[str, object]) -> list[str]:
    """The settings that may change which rows a run has, or what they mean."""
    settings, default = (_without_table_1(each) for each in (settings, default))
    return [
        key for key in settings.keys() - _COMPARABLE_SETTINGS if settings[key] != default.get(key)
    ]


def _without_table_1(settings: Mapping[str, object]) -> Mapping[str, object]:
    """The baseline is made offline, so where the boar taint data come from is all one to it."""
    studies = settings["studies"]
    assert isinstance(studies, dict)
    return {**settings, "studies": {n: n == "boar_taint" or s for n, s in studies.items()}}


def _comparable(
    name: str, table: pd.DataFrame, ours: pd.DataFrame, settings: Settings, default: Settings
) -> pd.DataFrame:
    """The rows of a baseline table that this run also has, and with the same meaning."""
    table = table[table.index.isin(ours.index)]
    if name == AUDIT:
        ours = ours.reindex(table.index)
        judged = (table.verdict != "not checked") & (ours.verdict != "not checked")
        return table[judged & (ours.get("basis") != "data")]
    if name.startswith("studies/"):
        study = name.split("/")[1]
        return table if settings["studies"].get(study) == default["studies"][study] else table[:0]
    if "dataset" in table.index.names:
        used, usual = (each["real_data"]["datasets"] for each in (settings, default))
        return table[table.index.isin([d for d in usual if used.get(d) == usual[d]], "dataset")]
    if "design" in table.index.names:
        same = [
            d
            for d in default["designs"]
            if _design_definition(settings, d) == _design_definition(default, d)
        ]
        return table[table.index.isin(same, level="design")]
    return table


def _design_definition(settings: Settings, design: str) -> dict[str, object]:
    keys = {**(settings["grid"] or {}), **settings["designs"].get(design, {})}
    return {key: value for key, value in keys.items() if key not in _GRID_KEYS}


def _comparison(
    name: str, ours: pd.DataFrame, shared: pd.DataFrame, lacking: list[str]
) -> TableComparison:
    found = compare_shared(name, ours, shared)
    if lacking:
        differences = found.differences + [f"{row}: only in the baseline" for row in lacking]
        return TableComparison(name, Agreement.DIFFERENT, differences)
    if shared.empty:
        remarks = ["this run has no rows that were made in the baseline's way"]
        return TableComparison(name, Agreement.NOT_COMPARED, remarks=remarks)
    rest = "were not checked in both runs" if name == AUDIT else "are not in the baseline"
    partly = f"{len(shared):,} of this run's {len(ours):,} rows were compared; the others {rest}"
    remarks = [partly] if len(shared) < len(ours) else []
    return TableComparison(name, found.agreement, found.differences, remarks)


def _sentence(comparisons: list[TableComparison], rows: int, unlike: list[str], whole: bool) -> str:
    agreement = overall(comparisons)
    run = f"This run, which has {series(unlike)}," if unlike else "This run"
    baseline = "the baseline (the default run's tables, which come with latentr2)"
    extent = f"all {rows:,} rows compared" if whole else f"the {rows:,} rows that they share"
    if agreement == Agreement.NOT_COMPARED:
        return f"{run} shares no row with {baseline}, so nothing was compared."
    if agreement == Agreement.DIFFERENT:
        files = [each.file for each in comparisons if each.agreement == agreement]
        return f"{run} differs from {baseline} in {series(files)}."
    if agreement == Agreement.WITHIN_ERROR:
        odd = "" if unlike else ", although the same seed should have given the same digits"
        return f"{run} agrees with {baseline} within Monte Carlo error in {extent}{odd}."
    digits = "to every digit" if agreement == Agreement.IDENTICAL else "to seven digits"
    return f"{run} agrees with {baseline} {digits} in {extent}."


def read_baseline() -> Run:
    with zipfile.ZipFile(ARCHIVE) as archive:
        names = [name for name in archive.namelist() if name != PROVENANCE]
        tables = {name: read_run_table(name, archive.open(name)) for name in names}
        return Run("the baseline", tables, read_version(archive.read(PROVENANCE)))


def write_baseline(results: Path) -> None:
    """Keep the tables of a default offline run. The same tables give the same bytes."""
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
