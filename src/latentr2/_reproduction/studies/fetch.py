"""Getting a study's files: from the package, from the user's disk or from Zenodo.

Data that cannot be had are not an error here. source.json then holds a `problem`, which each later
step hands on until the report states it. The Snakefile imports this module, so the modules that
load pandas or requests are imported where they are used.
"""

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import fingerprint, read_json, sha256, write_json
from latentr2._reproduction.config.sections import Settings, ZenodoSettings
from latentr2._reproduction.studies.records import NoSource, Source
from latentr2._reproduction.studies.source_files import BUNDLED, describe, locate

_ZENODO = "https://zenodo.org"
_MAX_FOLDER_ENTRIES = 5_000  # beyond which it is not a folder of data


def rerun_token(name: str, settings: Settings, folder: Path, now: float) -> float | str | None:
    """A value for the rule's params that changes whenever the fetch should run again: when a local
    file has changed, or a download has not yet succeeded."""
    study = settings["studies"][name]
    if "file" in study:
        with suppress(InputError):
            found = _local_files(study["file"], key="")
            return fingerprint({each: sha256(path) for each, path in found.items()})
    elif "bundled" not in study:
        if earlier := _earlier_download(study["zenodo"], folder):
            return earlier["attempt"]
        return None if settings["offline"] else now
    return None


def fetch(
    name: str, settings: Settings, folder: Path, attempt: float | str | None
) -> Source | NoSource:
    """The content of source.json. Downloads and unpacked archives go into `folder`."""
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
        if not (source := _earlier_download(study["zenodo"], folder)):
            source = _download(name, settings, folder, key)
            source |= {"asked": study["zenodo"], "attempt": attempt}
            write_json(folder / "source.json", source)
        return source
    except InputError as error:
        return NoSource(problem=str(error))


def _download(name: str, settings: Settings, folder: Path, key: str) -> Source:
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
    """The last download, if the config still asks for it and its files are intact."""
    # Versions up to 0.2 kept only the rule's output, which lies beside the folder.
    for stored in (folder / "source.json", folder.with_name("source.json")):
        with suppress(OSError, ValueError, LookupError):
            source: Source = read_json(stored)
            paths = locate(source, folder)
            if "asked" in source:
                same = source["asked"] == zenodo
            else:  # written by version 0.1
                same = source["url"] == _record_url(zenodo) and zenodo.get("file") in (None, *paths)
            if same and all(sha256(paths[f["name"]]) == f["sha256"] for f in source["files"]):
                return source
    return None


def _local_tables(given: str, folder: Path, key: str) -> dict[str, Path]:
    """A file, or the tables in a folder or an archive. Archives are unpacked into `folder`."""
    from latentr2._reproduction.studies.archives import check_limits, tables_in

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
    """The file, or the visible files in the folder that are named like tables or archives."""
    root = Path(given).expanduser()
    with suppress(OSError):
        files = [root]
        if root.is_dir():
            from latentr2._reproduction.studies.archives import worth_opening

            entries = list(islice(root.rglob("*"), _MAX_FOLDER_ENTRIES + 1))
            if len(entries) > _MAX_FOLDER_ENTRIES:
                raise InputError(f"The folder {given} holds too many files. Name the data file.")
            visible = (e for e in entries if "/." not in f"/{e.relative_to(root).as_posix()}")
            files = [e for e in visible if e.is_file() and worth_opening(e.as_posix())]
        if all(file.is_file() and os.access(file, os.R_OK) for file in files):
            return {str(file): file for file in sorted(files)}
    raise InputError(
        f"There is no readable file {given}. Correct the config key {key}; "
        "a relative path starts from the folder that holds results/."
    )
