"""A run's last step: its config, its report and its provenance."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from latentr2._files import PathLike, read_json, write_json, write_text
from latentr2._reproduction.config.published import PrintedTable
from latentr2._reproduction.config.sections import Settings
from latentr2._reproduction.config.settings import as_overlay
from latentr2._reproduction.pipeline.baseline import against_baseline
from latentr2._reproduction.pipeline.provenance import checksums
from latentr2._reproduction.pipeline.provenance import provenance as gather_provenance
from latentr2._reproduction.report.report_page import make_report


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
    write_json(answer, {"sentences": report.summary, "notices": report.notices})
    made["outputs"] |= checksums(results, [page, note])
    write_json(provenance, made)
