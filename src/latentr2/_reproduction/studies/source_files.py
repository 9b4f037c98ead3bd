"""A study's files: where they are kept, how source.json lists them, and how archives are unpacked.

The reader's modules load pandas, which a download that cannot connect has no use for. They are
therefore imported where they are needed.
"""

import re
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import atomic, fingerprint, sha256
from latentr2._reproduction.studies.records import Source, SourceFile
from latentr2._wording import listing, quote

BUNDLED = Path(__file__).parents[2] / "_tables" / "examples"
MAX_FILES = 50
_MAX_NAME_LENGTH = 100


def safe_name(name: str) -> str:
    """Return a file name that any system accepts. A hash keeps different names apart."""
    cleaned = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[-_MAX_NAME_LENGTH:].strip("._-")
    stem, dot, suffix = cleaned.partition(".")
    return f"{stem}-{fingerprint(name)[:8]}{dot}{suffix}"


def describe(paths: Mapping[str, Path]) -> list[SourceFile]:
    """Return the entries of source.json for these files, which are given by name."""
    return [
        SourceFile(name=name, path=str(path), sha256=sha256(path), size=path.stat().st_size)
        for name, path in paths.items()
    ]


def locate(source: Source, downloads: Path) -> dict[str, Path]:
    """Return each file's path by its name.

    Downloaded and unpacked files are looked up in `downloads`, since a module's prefix or a storage
    provider may have moved them since they were described.
    """
    paths = {}
    for file in source["files"]:
        name, path = file["name"], Path(file["path"])
        if source["origin"] == "bundled":
            path = BUNDLED / name
        paths[name] = downloads / path.name if path.name == safe_name(name) else path
    return paths


def is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def is_table_or_zip(name: str) -> bool:
    from latentr2._tables.source import could_be_table

    return could_be_table(name) or is_zip(name)


def tables_in(name: str, path: Path, folder: Path, file: str | None, key: str) -> dict[str, Path]:
    """Return the file itself, or else unpack an archive's tables and return those, by name.

    Args:
        name: What the file is called. A table inside it is called "archive.zip/table.csv".
        path: Where the file is.
        folder: Where tables are unpacked, under safe names. An archive's paths are never followed.
        file: The name of the only table to unpack, if the user has given one.
        key: The config key with which the user can give it.
    """
    if not is_zip(name):
        return {name: path}
    from latentr2._tables.source import UNPACKING_ERRORS

    try:
        with zipfile.ZipFile(path) as archive:
            members = _wanted_members(archive, name, file, key)
            paths = {table: folder / safe_name(table) for table in members}
            for table, member in members.items():  # zipfile reads no more than the stated size
                with (
                    archive.open(member) as packed,
                    atomic(paths[table]) as partial,
                    partial.open("wb") as unpacked,
                ):
                    shutil.copyfileobj(packed, unpacked)
            return paths
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"Cannot unpack {quote(name)} ({quote(error)}). Name another file with {key}, or "
            "unpack it yourself and use the local copy."
        ) from error


def _wanted_members(
    archive: zipfile.ZipFile, name: str, file: str | None, key: str
) -> dict[str, zipfile.ZipInfo]:
    """Return the archive's member called `file`, or else all that are named like tables."""
    from latentr2._tables.source import could_be_table

    holder = f"The archive {quote(name)}"
    members = {f"{name}/{m.filename}": m for m in archive.infolist() if not m.is_dir()}
    if file in (None, name):
        members = {table: member for table, member in members.items() if could_be_table(table)}
    elif file in members:
        members = {file: members[file]}
    else:
        raise no_such_file(holder, file, list(members), key)
    check_limits(holder, {table: member.file_size for table, member in members.items()}, key)
    return members


def check_limits(holder: str, sizes: Mapping[str, int], key: str) -> None:
    """Refuse too many files, or too many bytes. `holder` names their folder, record or archive."""
    from latentr2._tables.source import MAX_BYTES

    if len(sizes) > MAX_FILES or sum(sizes.values()) > MAX_BYTES:
        raise InputError(
            f"{holder} holds more than the limit of {MAX_FILES} tables or "
            f"{MAX_BYTES / 1024**3:g} GiB: {listing(sizes)}. Name the data file with {key}."
        )


def no_such_file(holder: str, file: object, names: list[str], key: str) -> InputError:
    return InputError(f"{holder} has no file {quote(file)}. Set {key} to one of {listing(names)}.")
