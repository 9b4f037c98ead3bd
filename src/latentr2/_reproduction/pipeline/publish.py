"""A run's last step: its config, its report, and provenance.json, which records its making."""

import json
import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import yaml

from latentr2 import __version__
from latentr2._files import PathLike, read_json, sha256, write_json, write_text
from latentr2._reproduction.audit.finding import RULES_OF_JUDGEMENT
from latentr2._reproduction.config.published import PrintedTable
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import as_overlay
from latentr2._reproduction.pipeline.baseline import against_baseline
from latentr2._reproduction.pipeline.job import Usage, usages
from latentr2._reproduction.report.report_page import make_report
from latentr2._reproduction.studies.records import StudyRecord

FORMAT_VERSION = 1
_INDIRECT_INPUTS = ("kernel.compiled", "source.json")  # which the report does not read itself


def gather_provenance(
    settings: Settings,
    host: Mapping[str, Any],
    records: Sequence[StudyRecord],
    results: Path,
    outputs: Sequence[PathLike],
) -> dict[str, Any]:
    """Describe the code, config, software and data behind `outputs`, which lie under `results`.

    `host` holds the commit and the versions of Snakemake's own process, which makes the fits.
    Under --sdm conda those are not the versions of the process that calls this.
    """
    jobs = _jobs_behind(results, outputs)
    return {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "latentr2": __version__,
        "rules_of_judgement": RULES_OF_JUDGEMENT,
        "commit": host["commit"],
        "dirty": host["dirty"],
        "seed": settings["seed"],
        "config": settings,
        "platform": {
            "system": platform.platform(),
            "processor": processor(),
            "cores": os.cpu_count(),
            "python": host["python"],
        },
        "packages": host["packages"],
        "software": _software_by_rule(jobs),
        "inputs": {record["name"]: _input(record) for record in records},
        "rules": usage_by_rule(jobs),
        "outputs": checksums(results, outputs),
    }


def checksums(results: Path, files: Iterable[PathLike]) -> dict[str, str]:
    """Return each file's SHA-256, by its path under `results`."""
    return {Path(file).relative_to(results).as_posix(): sha256(file) for file in files}


def processor() -> str:
    """Return the name of this machine's CPU."""
    cpuinfo = Path("/proc/cpuinfo")
    name = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    return name[1] if name else platform.processor() or platform.machine()


def _software_by_rule(jobs: Iterable[Usage]) -> list[dict[str, Any]]:
    """List each set of versions that made some result, with the rules that ran under it.

    There are several under --sdm conda, and when results are reused after an upgrade. The
    versions are None for a job whose log does not name them.
    """
    rules: dict[str, set[str]] = {}
    for job in jobs:
        rules.setdefault(json.dumps(job.get("versions")), set()).add(job["rule"])
    return [{"rules": sorted(rules[key]), "versions": json.loads(key)} for key in sorted(rules)]


def _input(record: StudyRecord) -> dict[str, Any]:
    """Describe where a study's data came from, without any path of this machine."""
    source: dict[str, Any] = dict(record["source"] or {})
    files = [{k: v for k, v in file.items() if k != "path"} for file in source.get("files", [])]
    origin = {key: value for key, value in source.items() if key not in ("asked", "attempt")}
    used = " and ".join(record["files"]) or None
    return {**origin, "files": files, "used": used, "problem": record["problem"]}


def _jobs_behind(results: Path, outputs: Sequence[PathLike]) -> list[Usage]:
    """Return the usage of the jobs that made these outputs, in whichever run."""
    used, found = set(map(Path, outputs)), []
    for job in usages(results / "logs"):
        output = Path(job["output"])
        is_used = output in used or output.name in _INDIRECT_INPUTS
        # Of what version 0.3 and earlier made, only the fits are reused. Any other log of theirs
        # was left behind by a rule that no longer makes that output.
        is_left_over = "versions" not in job and job["rule"] != "simulate"
        if is_used and not is_left_over:
            found.append(job)
    return found


def usage_by_rule(all_jobs: Iterable[Usage]) -> dict[str, dict[str, float]]:
    """Add up the time of each rule's jobs, and take their largest memory."""
    rules: dict[str, list[Usage]] = {}
    for job in all_jobs:
        rules.setdefault(job["rule"], []).append(job)
    return {
        rule: {
            "jobs": len(jobs),
            "seconds": round(sum(job["seconds"] for job in jobs), 2),
            "cpu_seconds": round(sum(job["cpu_seconds"] for job in jobs), 2),
            "peak_mb": max(job["peak_mb"] for job in jobs),
        }
        for rule, jobs in sorted(rules.items())
    }


def publish(
    settings: Settings,
    revision: Mapping[str, Any],
    printed: PrintedTable,
    inputs: Sequence[PathLike],
    page: PathLike,
    provenance: PathLike,
    config: PathLike,
    answer: PathLike,
    note: PathLike,
) -> None:
    """Write the run's config, report, letter (`note`), console lines (`answer`) and provenance.

    `inputs` are the run's other files, all under the folder that holds `page`.
    """
    results = Path(page).parent
    files = {Path(path).relative_to(results).as_posix(): Path(path) for path in inputs}
    config_text = yaml.safe_dump(
        as_overlay(settings), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    write_text(config, config_text)
    records = [read_json(files[f"studies/{name}/study.json"]) for name in settings["studies"]]
    made = gather_provenance(settings, revision, records, results, [*inputs, config])
    write_json(provenance, made)  # the comparison with the baseline reads the run's version here
    report = make_report(settings, files, records, printed, made, against_baseline(results))
    write_text(page, report.page)
    write_text(note, report.letter)
    write_json(answer, {"sentences": report.summary})
    made["outputs"] |= checksums(results, [page, note])
    write_json(provenance, made)
