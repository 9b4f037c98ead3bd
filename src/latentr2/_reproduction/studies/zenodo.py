"""Downloading the data files of a Zenodo record, verified against the record's checksums."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote as quote_url

from latentr2._errors import InputError
from latentr2._files import atomic
from latentr2._reproduction.config.sections import DownloadSettings
from latentr2._reproduction.studies import archives
from latentr2._reproduction.studies.records import Source
from latentr2._reproduction.studies.source_files import describe, safe_name
from latentr2._reproduction.studies.zenodo_http import Client, NotFoundError, TransientError
from latentr2._wording import listing

_MAX_RECORD_BYTES = 1 << 24


@dataclass(frozen=True)
class _RecordFile:
    name: str
    size: int
    algorithm: str
    digest: str
    link: str

    def matches(self, file: IO[bytes]) -> bool:
        digest = hashlib.new(self.algorithm, usedforsecurity=False)
        while block := file.read(1 << 20):
            digest.update(block)
        return digest.hexdigest() == self.digest


def download_record(
    record: int, folder: Path, *, url: str, file: str | None, key: str, limits: DownloadSettings
) -> Source:
    """Put the record's tables, or only `file`, into `folder`, and say where they came from.

    The `record` of the result is the version that was served, which for a concept id is the
    newest. `key` is the config key that sets `file`.
    """
    client = Client(url, limits)
    client.check_connection()
    address = f"{client.url}/api/records/{record}"
    source, entries = client.get(address, _MAX_RECORD_BYTES, _parse_record)
    record = source["record"]
    paths: dict[str, Path] = {}
    for entry in _wanted(entries, file, key):
        path = folder / safe_name(entry.name)
        _download(client, record, entry, path)
        paths |= archives.tables_in(entry.name, path, folder, file, key)
    if not paths:
        raise InputError(
            f"Record {record} has no file that looks like a table. It holds "
            f"{listing(entry.name for entry in entries) or 'no open files'}. Name the data file "
            f"with {key}, or use a local copy."
        )
    return source | {"url": f"{client.url}/records/{record}", "files": describe(paths)}


def _parse_record(body: IO[bytes]) -> tuple[Source, list[_RecordFile]]:
    try:
        reply = json.load(body)
        files = reply.get("files") or []
        if isinstance(files, Mapping):
            files = files.get("entries") or []
        if isinstance(files, Mapping):
            files = [{"key": key, **entry} for key, entry in files.items()]
        metadata = reply.get("metadata") or {}
        licence = metadata.get("license") or (metadata.get("rights") or [None])[0]
        about: Source = {
            "origin": "zenodo",
            "files": [],
            "record": int(reply["id"]),
            "doi": reply.get("doi") or reply.get("pids", {}).get("doi", {}).get("identifier"),
            "licence": licence.get("id") if isinstance(licence, Mapping) else licence,
        }
        return about, sorted(map(_parse_file, files), key=lambda entry: entry.name)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise TransientError("the reply is not a record with files and checksums") from error


def _parse_file(file: Mapping[str, Any]) -> _RecordFile:
    algorithm, _, digest = file["checksum"].lower().rpartition(":")
    return _RecordFile(
        name=str(file.get("key") or file["filename"]),
        size=int(file["size"] if "size" in file else file["filesize"]),
        algorithm=hashlib.new(algorithm or "md5", usedforsecurity=False).name,
        digest=digest,
        link=str((file.get("links") or {}).get("self", "")),
    )


def _wanted(entries: list[_RecordFile], file: str | None, key: str) -> list[_RecordFile]:
    if file is None:
        wanted = [entry for entry in entries if archives.worth_opening(entry.name)]
    else:
        wanted = [
            entry
            for entry in entries
            if file == entry.name
            or (archives.is_zip(entry.name) and file.startswith(f"{entry.name}/"))
        ]
        if not wanted:
            raise archives.no_such_file("The record", file, [e.name for e in entries], key)
    archives.check_limits("The record", {entry.name: entry.size for entry in wanted}, key)
    return wanted


def _download(client: Client, record: int, entry: _RecordFile, path: Path) -> None:
    def save(body: IO[bytes]) -> None:
        if not entry.matches(body):
            raise TransientError("what arrived does not match the record's checksum")
        body.seek(0)
        with atomic(path) as partial, partial.open("wb") as file:
            shutil.copyfileobj(body, file)

    if path.is_file():
        with path.open("rb") as earlier:
            if entry.matches(earlier):
                return None
    place = f"records/{record}/files/{quote_url(entry.name)}"
    links = [f"{client.url}/api/{place}/content", f"{client.url}/{place}?download=1"]
    if entry.link.startswith(f"{client.url}/"):  # Links to other servers are not followed.
        links.insert(0, entry.link)
    *others, last = dict.fromkeys(links)
    for link in others:
        try:
            return client.get(link, entry.size, save)
        except NotFoundError:
            continue
    return client.get(last, entry.size, save)
