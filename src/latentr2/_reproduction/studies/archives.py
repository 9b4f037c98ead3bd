"""The tables inside a zip archive, and the limits on how many files a study may have."""

import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import atomic
from latentr2._reproduction.studies.source_files import safe_name
from latentr2._tables.source import MAX_BYTES, UNPACKING_ERRORS, could_be_table
from latentr2._wording import listing, quote

MAX_FILES = 50


def is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def worth_opening(name: str) -> bool:
    return could_be_table(name) or is_zip(name)


def tables_in(name: str, path: Path, folder: Path, file: str | None, key: str) -> dict[str, Path]:
    """The file itself, or an archive's tables (or only `file`), named "archive.zip/table.csv".

    They are copied into `folder` under safe names: an archive's own paths are never followed.
    `key` is the config key with which the user can name one file.
    """
    if not is_zip(name):
        return {name: path}
    try:
        with zipfile.ZipFile(path) as archive:
            members = {f"{name}/{m.filename}": m for m in archive.infolist() if not m.is_dir()}
            if file in (None, name):
                members = {each: m for each, m in members.items() if could_be_table(each)}
            elif file in members:
                members = {file: members[file]}
            else:
                raise no_such_file(f"The archive {quote(name)}", file, list(members), key)
            sizes = {each: member.file_size for each, member in members.items()}
            check_limits(f"The archive {quote(name)}", sizes, key)
            paths = {each: folder / safe_name(each) for each in members}
            for each, member in members.items():  # zipfile reads no more than the stated size.
                with (
                    archive.open(member) as packed,
                    atomic(paths[each]) as partial,
                    partial.open("wb") as unpacked,
                ):
                    shutil.copyfileobj(packed, unpacked)
            return paths
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"Cannot unpack {quote(name)} ({quote(error)}). Name another file with {key}, or "
            "unpack it yourself and use the local copy."
        ) from error


def check_limits(holder: str, sizes: Mapping[str, int], key: str) -> None:
    if len(sizes) > MAX_FILES or sum(sizes.values()) > MAX_BYTES:
        raise InputError(
            f"{holder} holds more than the limit of {MAX_FILES} tables or "
            f"{MAX_BYTES / 1024**3:g} GiB: {listing(sizes)}. Name the data file with {key}."
        )


def no_such_file(holder: str, file: object, names: list[str], key: str) -> InputError:
    return InputError(f"{holder} has no file {quote(file)}. Set {key} to one of {listing(names)}.")
