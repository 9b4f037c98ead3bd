"""Getting hold of a study's files, and recording where they came from.

Data that cannot be had are not an error here. The record then holds a `problem`, which each later
step hands on until the report states it.
"""

import os
from contextlib import suppress
from pathlib import Path

from latentr2._config.records import Settings, ZenodoSettings
from latentr2._errors import InputError
from latentr2._files import fingerprint, read_json, sha256
from latentr2._studies.records import NoSource, Source, source_files

BUNDLED = Path(__file__).parent / "data"
_ZENODO = "https://zenodo.org"
_MOST_ENTRIES = 5_000  # in a folder, beyond which it is not a folder of data


def attempt(name: str, settings: Settings, record: Path, now: float) -> float | str | None:
    """A value that changes whenever the fetch is worth running again. `record` is its output."""
    study = settings["studies"][name]
    if "file" in study:
        with suppress(OSError, InputError):
            found = _local_files(study["file"])
            return fingerprint({each: sha256(path) for each, path in found.items()})
    elif "bundled" not in study:
        if earlier := _earlier_download(study["zenodo"], record):
            return earlier["attempt"]
        return None if settings["offline"] else now
    return None


def fetch(
    name: str, settings: Settings, record: Path, tried: float | str | None
) -> Source | NoSource:
    """Downloads and unpacked archives go into a folder beside `record`, the fetch's last output.
    `tried` comes from `attempt`."""
    study, folder = settings["studies"][name], record.parent / "download"
    folder.mkdir(parents=True, exist_ok=True)  # an output of the rule, even when it stays empty
    key = "boar_taint_file" if name == "boar_taint" else f"studies.{name}.file"
    try:
        if "file" in study:
            return Source(origin="file", files=source_files(_local(study["file"], folder, key)))
        if "bundled" in study:
            file = f"{study['bundled']}.csv"
            [described] = source_files({file: BUNDLED / file})
            described["path"] = f"example:{study['bundled']}"  # the same in every install
            return Source(origin="bundled", files=[described])
        return _earlier_download(study["zenodo"], record) or (
            _download(name, settings, folder, key) | {"asked": study["zenodo"], "attempt": tried}
        )
    except InputError as error:
        return NoSource(problem=str(error))


def file_paths(source: Source, folder: Path) -> dict[str, Path]:
    """Each file's path by its name. Downloaded and unpacked files are taken from `folder`, since a
    module prefix or a storage provider may have moved them since they were recorded."""
    from latentr2._studies.archives import safe_name

    paths = {file["name"]: Path(file["path"]) for file in source["files"]}
    if source["origin"] == "bundled":
        return {name: BUNDLED / name for name in paths}
    return {n: folder / p.name if p.name == safe_name(n) else p for n, p in paths.items()}


def _download(name: str, settings: Settings, folder: Path, key: str) -> Source:
    zenodo = settings["studies"][name]["zenodo"]
    cure = f"To use a copy of the data from {_address(zenodo)}, add --config {key}=PATH."
    if settings["offline"]:
        raise InputError(
            f"The data were not downloaded, because offline is true. Run again without it. {cure}"
        )
    from latentr2._studies.zenodo import download_record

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


def _address(zenodo: ZenodoSettings) -> str:
    return f"{zenodo.get('url', _ZENODO).rstrip('/')}/records/{zenodo['record']}"


def _earlier_download(zenodo: ZenodoSettings, record: Path) -> Source | None:
    """The last download, if it was of the same thing and its files are as they arrived."""
    with suppress(OSError, ValueError, LookupError):
        source: Source = read_json(record)
        if "asked" in source:
            same = source["asked"] == zenodo
        else:  # written by version 0.1
            names = {file["name"] for file in source["files"]}
            same = source["url"] == _address(zenodo) and zenodo.get("file") in (None, *names)
        paths = file_paths(source, record.parent / "download")
        if same and all(sha256(paths[file["name"]]) == file["sha256"] for file in source["files"]):
            return source
    return None


def _local(given: str, folder: Path, key: str) -> dict[str, Path]:
    """A file, or the tables in a folder or an archive, as if they were a record's."""
    from latentr2._studies.archives import check_amount, tables_in

    try:
        found = _local_files(given)
        if len(found) > 1:
            check_amount(
                f"The folder {given}", {n: p.stat().st_size for n, p in found.items()}, key
            )
    except OSError:
        raise InputError(
            f"There is no readable file {given}. Correct the config key {key}; "
            "a relative path starts from the folder that holds results/."
        ) from None
    tables: dict[str, Path] = {}
    for name, path in found.items():
        tables |= tables_in(name, path, folder, None, key)
    if not tables:
        raise InputError(f"{given} holds no file that looks like a table. Name one with {key}.")
    return tables


def _local_files(given: str) -> dict[str, Path]:
    path = Path(given).expanduser()
    found = [path]
    if path.is_dir():
        from latentr2._studies.archives import worth_opening

        found = []
        for count, entry in enumerate(path.rglob("*")):
            if count > _MOST_ENTRIES:
                raise InputError(f"The folder {given} holds too many files. Name the data file.")
            hidden = any(part.startswith(".") for part in entry.relative_to(path).parts)
            if entry.is_file() and not hidden and worth_opening(entry.as_posix()):
                found.append(entry)
    if not all(each.is_file() and os.access(each, os.R_OK) for each in found):
        raise OSError
    return {str(each): each for each in sorted(found)}
