"""A study's record, made in this process by the steps that the rules call."""

import tempfile
from pathlib import Path

from runs import SYNTHETIC

from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.config.settings import merged, resolve
from latentr2._reproduction.studies.fetch import fetch
from latentr2._reproduction.studies.fit_study import study_record
from latentr2._reproduction.studies.records import empty_record


def record_and_data(name, config=None, printed=None, **keys):
    """`keys` are the study's, `config` holds top-level ones, and `printed` is Table 1."""
    base = {"offline": True, "boar_taint_file": str(SYNTHETIC), "studies": {name: keys}}
    settings = resolve(merged(base, config or {}))
    printed = printed or load_published(settings["published_values"])["table1"]
    with tempfile.TemporaryDirectory() as folder:
        downloads = Path(folder, "download")
        source = fetch(name, settings, downloads, None)
        if "problem" in source:
            return empty_record(name, settings["studies"][name], source["problem"]), None
        return study_record(name, settings, source, downloads, printed)


def record(name, **keys):
    return record_and_data(name, **keys)[0]
