"""A run's last step: its config, its report and its provenance."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from latentr2._config.records import Settings
from latentr2._config.settings import as_overlay
from latentr2._files import PathLike, read_json, write_json, write_text
from latentr2._pipeline.baseline import against_baseline
from latentr2._pipeline.provenance import checksums
from latentr2._pipeline.provenance import provenance as gather_provenance
from latentr2._report.report_page import make_report


def publish(
    settings: Settings,
    revision: Mapping[str, Any],
    outputs: Sequence[PathLike],
    page: PathLike,
    provenance: PathLike,
    config: PathLike,
    answer: PathLike,
    note: PathLike,
) -> None:
    """`outputs` are the run's other files, all under the folder that holds `page`."""
    results = Path(page).parent
    config_text = yaml.safe_dump(as_overlay(settings), sort_keys=False, allow_unicode=True)
    write_text(config, config_text)
    records = [read_json(results / "studies" / name / "study.json") for name in settings["studies"]]
    made = gather_provenance(settings, revision, records, results, [*outputs, config])
    report = make_report(settings, records, made, config_text, against_baseline(results), results)
    write_text(page, report.page)
    write_text(note, report.note)
    write_json(answer, {"sentences": report.sentences, "notices": report.notices})
    made["outputs"] |= checksums(results, [page, note])
    write_json(provenance, made)
