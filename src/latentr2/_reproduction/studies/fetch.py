"""Getting a study's files: from the package, from the user's disk or from Zenodo.

Data that cannot be had are not an error here. source.json then holds a `problem`, which each later
step hands on until the report states it. The Snakefile imports this module, so the one that
loads requests is imported where it is used.
"""

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import fingerprint, read_json, sha256, write_json
from latentr2._reproduction.compatibility import download_was_asked_for, rescue_download_record
from latentr2._reproduction.config.sections import Settings, ZenodoSettings
from latentr2._reproduction.studies.records import NoSource, Source
from latentr2._reproduction.studies.source_files import (
    BUNDLED,
    check_limits,
    describe,
    is_table_or_zip,
    locate,
    tables_in,
)

_ZENODO = "https://zenodo.org"
_RECORD = "source.json"  # in the folder of downloads, which outlasts the rule's own output
_MAX_FOLDER_ENTRIES = 5_000  # beyond which it is not a folder of data


def rerun_token(name: str, settings: Settings, folder: Path, now: float) -> float | str | None:
    """Return a value for the rule's params that changes whenever the fetch should run again.

    For local files it is a hash of them. For a download it is the time `now` until one succeeds,
    and from then on the time of that attempt.
    """
    study = settings["studies"][name]
    if "file" in study:
        try:
            files = _local_files(study["file"], key="")
        except InputError:  # the job will say what is wrong
            return None
        return fingerprint({file: sha256(path) for file, path in files.items()})
    if "bundled" in study:
        return None
    earlier = _earlier_download(study["zenodo"], folder)
    if earlier:
        return earlier["attempt"]
    return None if settings["offline"] else now


def fetch(
    name: str, settings: Settings, folder: Path, attempt: float | str | None
) -> Source | NoSource:
    """Get a study's files, and return the content of source.json.

    Downloads and unpacked archives go into `folder`. `attempt` is the rule's `rerun_token`.
    """
    study = settings["studies"][name]
    key = "boar_taint_file" if name == "boar_taint" else f"studies.{name}.file"
    try:
        if "file" in study:
            return Source(origin="file", files=describe(_local_tables(study["file"], folder, key)))
        if "bundled" in study:
            path = BUNDLED / f"{study['bundled']}.csv"
            [file] = describe({path.name: path})
            file["path"] = f"example:{path.stem}"  # results get deposited: no path of this install
            return Source(origin="bundled", files=[file])
        source = _earlier_download(study["zenodo"], folder)
        if source is None:
            source = _download(name, settings, folder, key)
            source |= {"asked": study["zenodo"], "attempt": attempt}
            write_json(folder / _RECORD, source)
        return source
    except InputError as error:
        return NoSource(problem=str(error))


def _download(name: str, settings: Settings, folder: Path, key: str) -> Source:
    """Download the study's record. Any failure also says how to use a local copy."""
    zenodo = settings["studies"][name]["zenodo"]
    cure = f"To use a copy of the data from {_record_url(zenodo)}, add --config {key}=PATH."
    if settings["offline"]:
        raise InputError(
            f"The data were not downloaded, because offline is true. Run again without it. {cure}"
        )
    from latentr2._reproduction.studies.zenodo import download_record

    try:
        return download_record(
            zenodo["record"],
            folder,
            url=zenodo.get("url", _ZENODO),
            file=zenodo.get("file"),
            key=f"studies.{name}.zenodo.file",
            limits=settings["download"],
        )
    except InputError as error:
        raise InputError(f"{error} {cure}") from None


def _record_url(zenodo: ZenodoSettings) -> str:
    return f"{zenodo.get('url', _ZENODO).rstrip('/')}/records/{zenodo['record']}"


def _earlier_download(zenodo: ZenodoSettings, folder: Path) -> Source | None:
    """Return the last download, if the config still asks for it and its files are intact."""
    rescue_download_record(folder / _RECORD)
    with suppress(OSError, ValueError, LookupError):
        source: Source = read_json(folder / _RECORD)
        if download_was_asked_for(source, zenodo, _record_url(zenodo)):
            paths = locate(source, folder)
            if all(sha256(paths[file["name"]]) == file["sha256"] for file in source["files"]):
                return source
    return None


def _local_tables(given: str, folder: Path, key: str) -> dict[str, Path]:
    """Return the file, or the tables in a folder or archive. Archives unpack into `folder`."""
    files = _local_files(given, key)
    if len(files) > 1:
        check_limits(f"The folder {given}", {n: p.stat().st_size for n, p in files.items()}, key)
    tables: dict[str, Path] = {}
    for name, path in files.items():
        tables |= tables_in(name, path, folder, None, key)
    if not tables:
        raise InputError(f"{given} holds no file that looks like a table. Name one with {key}.")
    return tables


def _local_files(given: str, key: str) -> dict[str, Path]:
    """Return the file, or a folder's tables and archives. All of them must be readable."""
    root = Path(given).expanduser()
    with suppress(OSError):
        files = _files_under(root, given) if root.is_dir() else [root]
        if all(file.is_file() and os.access(file, os.R_OK) for file in files):
            return {str(file): file for file in sorted(files)}
    raise InputError(
        f"There is no readable file {given}. Correct the config key {key}; "
        "a relative path starts from the folder that holds results/."
    )


def _files_under(root: Path, given: str) -> list[Path]:
    """Return the files under a folder that are named like tables or archives, and not hidden."""
    entries = list(islice(root.rglob("*"), _MAX_FOLDER_ENTRIES + 1))
    if len(entries) > _MAX_FOLDER_ENTRIES:
        raise InputError(f"The folder {given} holds too many files. Name the data file.")

    def is_hidden(entry: Path) -> bool:
        return any(part.startswith(".") for part in entry.relative_to(root).parts)

    files = (entry for entry in entries if entry.is_file() and not is_hidden(entry))
    return [file for file in files if is_table_or_zip(file.as_posix())]
