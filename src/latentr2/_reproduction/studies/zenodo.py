"""Downloading the data files of a Zenodo record, verified against the record's checksums.

A download gives up quickly without a network, and is patient with a busy server.
"""

import hashlib
import json
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import quote as quote_url

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry, parse_url

from latentr2 import __version__
from latentr2._errors import InputError
from latentr2._files import atomic
from latentr2._reproduction.config.sections import DownloadSettings
from latentr2._reproduction.studies import source_files
from latentr2._reproduction.studies.records import Source
from latentr2._reproduction.studies.source_files import describe, safe_name
from latentr2._wording import listing

_MAX_RECORD_BYTES = 2**24
USER_AGENT = f"latentr2/{__version__} (https://doi.org/10.29220/CSAM.2023.30.1.049)"
NOTICE_SECONDS = 10.0  # between the lines that say we are waiting
_MAX_BACKOFF_SECONDS = 120
_PROXY_CURE = (
    "Check HTTPS_PROXY, with its user name and password, or unset it if you need no proxy."
)

T = TypeVar("T")


class TransientError(Exception):
    """A failure that another attempt may not have."""

    def __init__(self, reason: str, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class NotFoundError(InputError):
    """The server answered 404 or 410."""


@dataclass(frozen=True)
class _RecordFile:
    """A file as the record lists it."""

    name: str
    size: int
    algorithm: str
    digest: str
    link: str

    def matches(self, file: IO[bytes]) -> bool:
        """Return whether the file has the record's checksum."""
        digest = hashlib.new(self.algorithm, usedforsecurity=False)
        while block := file.read(2**20):
            digest.update(block)
        return digest.hexdigest() == self.digest


def download_record(
    record: int, folder: Path, *, url: str, file: str | None, key: str, limits: DownloadSettings
) -> Source:
    """Download the record's tables, or only `file`, into `folder`, and return their source.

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
        paths |= source_files.tables_in(entry.name, path, folder, file, key)
    if not paths:
        raise InputError(
            f"Record {record} has no file that looks like a table. It holds "
            f"{listing(entry.name for entry in entries) or 'no open files'}. Name the data file "
            f"with {key}, or use a local copy."
        )
    return source | {"url": f"{client.url}/records/{record}", "files": describe(paths)}


def _parse_record(body: IO[bytes]) -> tuple[Source, list[_RecordFile]]:
    """Return a record's source, as yet without files, and its files, from any form of reply."""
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
    """Read one entry of a record's files, under Zenodo's present or earlier keys."""
    algorithm, _, digest = file["checksum"].lower().rpartition(":")
    return _RecordFile(
        name=str(file.get("key") or file["filename"]),
        size=int(file["size"] if "size" in file else file["filesize"]),
        algorithm=hashlib.new(algorithm or "md5", usedforsecurity=False).name,
        digest=digest,
        link=str((file.get("links") or {}).get("self", "")),
    )


def _wanted(entries: list[_RecordFile], file: str | None, key: str) -> list[_RecordFile]:
    """Return the file called `file` or the archive that holds it, or else all that may be data."""
    if file is None:
        wanted = [entry for entry in entries if source_files.is_table_or_zip(entry.name)]
    else:
        wanted = [
            entry
            for entry in entries
            if file == entry.name
            or (source_files.is_zip(entry.name) and file.startswith(f"{entry.name}/"))
        ]
        if not wanted:
            raise source_files.no_such_file("The record", file, [e.name for e in entries], key)
    source_files.check_limits("The record", {entry.name: entry.size for entry in wanted}, key)
    return wanted


def _download(client: "Client", record: int, entry: _RecordFile, path: Path) -> None:
    """Download one file unless it is already there. Each of its addresses is tried in turn."""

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


class Client:
    """The requests of one download, which together take at most `total_seconds`.

    The timeouts of `requests` apply to each socket operation, so they bound neither a name look-up
    nor a reply that arrives byte by byte. Each request therefore runs in a thread that can be
    abandoned. urllib3's `Retry` ends with a reply's headers, so the repeating is done here, where
    it also covers a bad body.
    """

    def __init__(self, url: str, limits: DownloadSettings) -> None:
        self.url, self._limits = url.rstrip("/"), limits
        self._deadline = time.monotonic() + limits["total_seconds"]
        # A third for each of the host's addresses, so that a dead one leaves time for the next.
        self._address_seconds = limits["connect_seconds"] / 3
        self._answered = False  # from then on, a proxy's or a TLS error is taken as transient
        self._status = ""  # for the line that says we are waiting

    def check_connection(self) -> None:
        """Fail within `connect_seconds`, and without retries, if nothing accepts a connection."""
        try:
            proxy = requests.utils.select_proxy(
                self.url, requests.utils.get_environ_proxies(self.url)
            )
            peer = parse_url(proxy or self.url)
            if not (peer.host and self.url.lower().startswith(("http://", "https://"))):
                raise ValueError
            address = peer.host.strip("[]"), peer.port or (443 if peer.scheme == "https" else 80)
            self._run_until(
                min(time.monotonic() + self._limits["connect_seconds"], self._deadline),
                lambda: socket.create_connection(address, self._address_seconds).close(),
            )
        except ValueError:
            raise self._bad_address() from None
        except OSError as error:
            if proxy:
                raise self._bad_proxy() from None
            reasons = {socket.gaierror: "its name was not found", TimeoutError: "no answer in time"}
            reason = reasons.get(type(error), "the connection failed")
            raise InputError(
                f"Cannot reach {self.url} ({reason}). Run again with a network connection."
            ) from None

    def get(self, url: str, max_bytes: int, read: Callable[[IO[bytes]], T]) -> T:
        """Request the address, and return `read(body)`.

        `read` raises TransientError to ask for the body again. The transfer stops once more than
        `max_bytes` have arrived.
        """
        try:
            return self._run_until(self._deadline, lambda: self._with_retries(url, max_bytes, read))
        except TimeoutError:
            reason = f"the download took more than {self._limits['total_seconds']:g} s"
        except TransientError as error:
            reason = str(error)
        raise InputError(
            f"Could not get {url}: {reason}. Run again later, or raise the limits under the config "
            "key download."
        )

    def _with_retries(self, url: str, max_bytes: int, read: Callable[[IO[bytes]], T]) -> T:
        """Repeat the request after each transient error, with pauses that double."""
        attempt, self._status = 1, ""
        while True:
            try:
                with tempfile.TemporaryFile() as body:
                    self._request(url, max_bytes, body)
                    body.seek(0)
                    return read(body)
            except TransientError as error:
                if attempt >= self._limits["attempts"]:
                    raise TransientError(f"{error}, at the last of {attempt} attempts") from None
                pause = max(error.retry_after, min(2 ** (attempt - 1), _MAX_BACKOFF_SECONDS))
                if time.monotonic() + pause > self._deadline:
                    asked = f", and asks for a pause of {error.retry_after:.0f} s"
                    reason = f"{error}{asked if error.retry_after else ''}"
                    raise TransientError(f"{reason}; the time limit is reached") from None
                attempt += 1
                self._status = f"; attempt {attempt}, after {error}"
                time.sleep(pause)

    def _request(self, url: str, max_bytes: int, body: IO[bytes]) -> None:
        """Make one request, and write its reply to `body`."""
        timeout = self._address_seconds, self._limits["reply_seconds"]
        headers = {"User-Agent": USER_AGENT}
        try:
            with requests.get(url, headers=headers, timeout=timeout, stream=True) as reply:
                self._answered = True
                _check_status(reply)
                for block in reply.iter_content(2**14):
                    if time.monotonic() > self._deadline:
                        raise TimeoutError
                    body.write(block)
                    if body.tell() > max_bytes:
                        break
        except requests.RequestException as error:
            raise self._explain(error) from None

    def _explain(self, error: requests.RequestException) -> InputError | TransientError:
        """Return our own error for one of `requests`: a final one, or one that is worth a retry."""
        match error:
            case ValueError():
                return self._bad_address()
            case requests.exceptions.ProxyError() if not self._answered:
                return self._bad_proxy()
            case requests.exceptions.SSLError() if not self._answered:
                return InputError(
                    f"The certificate of {self.url} could not be verified. If your site inspects "
                    "secure connections, set REQUESTS_CA_BUNDLE to the file of its certificates. "
                    "Otherwise check this computer's clock."
                )
            case requests.TooManyRedirects():
                return InputError(f"{self.url} redirects without end. Check it in a browser.")
            case requests.Timeout():
                return TransientError("the reply timed out")
        return TransientError("the connection broke")

    def _bad_address(self) -> InputError:
        return InputError(
            f"{self.url!r} or the proxy for it is not a web address. Give one with https://."
        )

    def _bad_proxy(self) -> InputError:
        return InputError(f"Cannot reach {self.url} through the proxy. {_PROXY_CURE}")

    def _run_until(self, deadline: float, function: Callable[[], T]) -> T:
        """Return `function()`, or raise TimeoutError. Meanwhile, say that we are waiting."""
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(function())
            except Exception as error:
                result.set_exception(error)

        threading.Thread(target=run, daemon=True).start()  # an executor would be joined at exit
        started, host = time.monotonic(), parse_url(self.url).host
        while deadline - time.monotonic() > NOTICE_SECONDS:
            if wait([result], NOTICE_SECONDS).done:
                break
            waited = f"{time.monotonic() - started:.0f} s{self._status}"
            print(f"latentr2: waiting for {host} ({waited})", file=sys.stderr, flush=True)
        return result.result(max(deadline - time.monotonic(), 0))


def _check_status(reply: requests.Response) -> None:
    """Raise the error that the reply's HTTP status calls for, if any."""
    status = reply.status_code
    if status in (408, 429) or status >= 500:
        retry_after = 0.0
        with suppress(InvalidHeader, ValueError, OverflowError):  # seconds, or a date
            retry_after = Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
        raise TransientError(f"the server answered HTTP {status}", retry_after)
    if status in (404, 410):
        gone = "was deleted" if status == 410 else "does not exist"
        raise NotFoundError(f"{reply.url} {gone} (HTTP {status}). Check the record in a browser.")
    if status == 407:
        raise InputError(f"The proxy refused {reply.url} (HTTP 407). {_PROXY_CURE}")
    if status >= 300:
        raise InputError(
            f"The server refused {reply.url} (HTTP {status}). Download it with a browser."
        )
