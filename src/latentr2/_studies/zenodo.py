"""Downloading the data files of a Zenodo record, verified against the record's checksums."""

import hashlib
import json
import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote as quote_url

from latentr2._errors import InputError
from latentr2._files import atomic, fingerprint, sha256
from latentr2._studies.zenodo_http import BadReply, Client, NotFound
from latentr2._tables.source import MAX_BYTES, UNPACKING_ERRORS, could_be_table
from latentr2._wording import listing, quote

FILE_KEY = "studies.boar_taint.zenodo.file"
MOST_FILES = 50
_MOST_RECORD_BYTES = 1 << 24


@dataclass(frozen=True)
class _Entry:
    name: str
    size: int
    algorithm: str
    digest: str
    link: str


def download_record(
    record: int, folder: Path, *, url: str, file: str | None = None
) -> dict[str, Any]:
    """Put the record's tables, or only `file`, into `folder`, and say where they came from.

    A table inside a zip archive is named "archive.zip/table.csv". The `record` of the result is
    the version that was served, which for a concept id is the newest.
    """
    client = Client(url)
    with client.session:
        client.check_network()
        about, entries = client.get(f"{client.url}/api/records/{record}", _parse_record)
        record = about["record"]
        wanted = _wanted(entries, file)
        paths: dict[str, Path] = {}
        for entry in wanted:
            path = Path(folder) / _safe_name(entry.name)
            if not (path.is_file() and _digest(path, entry.algorithm) == entry.digest):
                _download(client, record, entry, path)
            paths |= _unpack(entry.name, path, file) if _is_zip(entry.name) else {entry.name: path}
    if not paths:
        raise InputError(
            f"Record {record} has no file that looks like a table. It holds "
            f"{listing(entry.name for entry in entries) or 'no open files'}. Name the data file "
            f"with {FILE_KEY}, or use a local copy."
        )
    files = [
        {"name": name, "path": path.name, "sha256": sha256(path), "size": path.stat().st_size}
        for name, path in paths.items()
    ]
    return about | {"url": f"{client.url}/records/{record}", "files": files}


def _parse_record(blocks: Iterator[bytes]) -> tuple[dict[str, Any], list[_Entry]]:
    body = bytearray()
    for block in blocks:
        body += block
        if len(body) > _MOST_RECORD_BYTES:
            break
    try:
        reply = json.loads(body)
        files = reply.get("files") or []
        if isinstance(files, Mapping):
            files = files.get("entries") or []
        if isinstance(files, Mapping):
            files = [{"key": key, **entry} for key, entry in files.items()]
        metadata = reply.get("metadata") or {}
        licence = metadata.get("license") or (metadata.get("rights") or [None])[0]
        about = {
            "record": int(reply["id"]),
            "doi": reply.get("doi") or reply.get("pids", {}).get("doi", {}).get("identifier"),
            "licence": licence.get("id") if isinstance(licence, Mapping) else licence,
        }
        return about, sorted(map(_entry, files), key=lambda entry: entry.name)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise BadReply("the reply is not a record with files and checksums") from error


def _entry(file: Mapping[str, Any]) -> _Entry:
    algorithm, _, digest = file["checksum"].lower().rpartition(":")
    return _Entry(
        name=str(file.get("key") or file["filename"]),
        size=int(file["size"] if "size" in file else file["filesize"]),
        algorithm=hashlib.new(algorithm or "md5", usedforsecurity=False).name,
        digest=digest,
        link=str((file.get("links") or {}).get("self", "")),
    )


def _wanted(entries: list[_Entry], file: str | None) -> list[_Entry]:
    if file is None:
        wanted = [entry for entry in entries if could_be_table(entry.name) or _is_zip(entry.name)]
    else:
        wanted = [
            entry
            for entry in entries
            if file == entry.name or (_is_zip(entry.name) and file.startswith(f"{entry.name}/"))
        ]
        if not wanted:
            raise _no_such_file("The record", file, [entry.name for entry in entries])
    _check_amount("The record", {entry.name: entry.size for entry in wanted})
    return wanted


def _download(client: Client, record: int, entry: _Entry, path: Path) -> None:
    def save(blocks: Iterator[bytes]) -> None:
        with atomic(path) as partial:
            with partial.open("wb") as file:
                for block in blocks:
                    file.write(block)
                    if file.tell() > entry.size:
                        break
            if _digest(partial, entry.algorithm) != entry.digest:
                raise BadReply("what arrived does not match the record's checksum")

    place = f"records/{record}/files/{quote_url(entry.name)}"
    links = [f"{client.url}/api/{place}/content", f"{client.url}/{place}?download=1"]
    if entry.link.startswith(f"{client.url}/"):  # A record does not get to send us elsewhere.
        links.insert(0, entry.link)
    *others, last = dict.fromkeys(links)
    for link in others:
        try:
            return client.get(link, save)
        except NotFound:
            continue
    return client.get(last, save)


def _unpack(name: str, path: Path, file: str | None) -> dict[str, Path]:
    """Copy the archive's tables to names of our making. Its own paths are never followed."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {f"{name}/{m.filename}": m for m in archive.infolist() if not m.is_dir()}
            if file in (None, name):
                members = {key: member for key, member in members.items() if could_be_table(key)}
            elif file in members:
                members = {file: members[file]}
            else:
                raise _no_such_file(f"The archive {quote(name)}", file, list(members))
            sizes = {key: member.file_size for key, member in members.items()}
            _check_amount(f"The archive {quote(name)}", sizes)
            paths = {key: path.with_name(_safe_name(key)) for key in members}
            for key, member in members.items():  # zipfile reads no more than the stated size.
                with (
                    archive.open(member) as packed,
                    atomic(paths[key]) as partial,
                    partial.open("wb") as unpacked,
                ):
                    shutil.copyfileobj(packed, unpacked)
            return paths
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"Cannot unpack {quote(name)} ({quote(error)}). Name another file with {FILE_KEY}, or "
            "unpack it yourself and use the local copy."
        ) from error


def _safe_name(name: str) -> str:
    """A file name for any system, and a different one for each name, even where case is ignored."""
    stem, dot, suffix = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[-100:].strip("._-").partition(".")
    return f"{stem}-{fingerprint(name)[:8]}{dot}{suffix}"


def _digest(path: Path, algorithm: str) -> str:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return digest.hexdigest()


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _check_amount(holder: str, sizes: Mapping[str, int]) -> None:
    if len(sizes) > MOST_FILES or sum(sizes.values()) > MAX_BYTES:
        raise InputError(
            f"{holder} holds more than the limit of {MOST_FILES} tables or "
            f"{MAX_BYTES / 1024**3:g} GiB: {listing(sizes)}. Name the data file with {FILE_KEY}."
        )


def _no_such_file(holder: str, file: object, names: list[str]) -> InputError:
    return InputError(
        f"{holder} has no file {quote(file)}. Set {FILE_KEY} to one of {listing(names)}."
    )
