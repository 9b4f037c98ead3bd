"""A Zenodo on loopback, with the forms of reply and the faults that clients have met.

    with FakeZenodo({"data.csv": b"..."}) as server:
        server.file_faults = [502, "cut off"]  # The next two downloads fail, the third works.
        download_record(server.record, folder, url=server.url)

A fault is an HTTP status, sent with an HTML page, or "page" (that page with status 200), "empty",
"cut off", "corrupt", "stall", "slow", "dripping body", "dripping header" or "hang up". The DOI and
the licence are made up.
"""

import hashlib
import json
import re
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

PAGE = b"<!DOCTYPE html><html><body>Something went wrong</body></html>"


class FakeZenodo:
    """`form` is "current", "legacy" (other keys, dead links) or "entries" (files as a mapping)."""

    concept = 1  # Redirects to `record`.
    doi = "10.5072/fake.record"
    licence = "cc-by-4.0"

    def __init__(self, files, *, record=4869352, form="current", certificate=None):
        self.certificate = certificate  # The files of a certificate and its key, for HTTPS.
        self.delay = None  # Seconds that a "slow" reply takes; None for ever.
        self.files, self.record, self.form = dict(files), record, form
        self.record_faults, self.file_faults = [], []
        self.retry_after = 0  # Sent with every reply, as Zenodo does.
        self.link_base = None  # Where the record's links point, if not at this server.
        self.requests = []
        self.closing = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.zenodo = self
        if self.certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*self.certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' * bool(self.certificate)}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def downloads(self):
        return [path for path in self.requests if "/files/" in path]

    def describe(self):
        files = []
        for name, content in self.files.items():
            md5, size = hashlib.md5(content).hexdigest(), len(content)
            place = f"{self.link_base or self.url}/api/records/{self.record}/files/{quote(name)}"
            if self.form == "legacy":
                file = {"filename": name, "filesize": size, "checksum": md5}
            else:
                file = {"key": name, "size": size, "checksum": f"md5:{md5}"}
                place += "/content"
            files.append(file | {"links": {"self": place}})
        if self.form == "entries":
            files = {"entries": {file["key"]: file for file in files}}
        metadata = {"license": {"id": self.licence}}
        return {"id": self.record, "doi": self.doi, "metadata": metadata, "files": files}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        zenodo = self.server.zenodo
        zenodo.requests.append(self.path)
        route = rf"/records/{zenodo.record}/files/(.+)\?download=1"
        if zenodo.form != "legacy":
            route += rf"|/api/records/{zenodo.record}/files/(.+)/content"
        file = re.fullmatch(route, self.path)
        if not re.fullmatch(r"\S+/\S+ \(https?://\S+\)", self.headers.get("User-Agent", "")):
            self.send(403, PAGE)
        elif self.path == f"/api/records/{zenodo.concept}":
            self.send(302, b"", Location=f"/api/records/{zenodo.record}")
        elif self.path == f"/api/records/{zenodo.record}":
            self.serve(json.dumps(zenodo.describe()).encode(), zenodo.record_faults)
        elif file and (name := unquote(file[file.lastindex])) in zenodo.files:
            self.serve(zenodo.files[name], zenodo.file_faults)
        else:
            self.send(404, PAGE)

    def serve(self, body, faults):
        match faults.pop(0) if faults else None:
            case None:
                self.send(200, body)
            case int(status):
                self.send(status, PAGE)
            case "page":
                self.send(200, PAGE)
            case "empty":
                self.send(200, b"")
            case "corrupt":
                self.send(200, body[::-1])
            case "cut off":
                self.send(200, body[: len(body) // 2], length=len(body))
            case "stall":
                self.send(200, body[:1], length=len(body))
                self.server.zenodo.closing.wait()
            case "slow":
                self.server.zenodo.closing.wait(self.server.zenodo.delay)
                self.send(200, body)
            case "dripping body":
                self.send(200, b"", length=10_000)
                self.drip()
            case "dripping header":
                self.wfile.write(b"HTTP/1.0 200 OK\r\nServer:")
                self.drip()
            case "hang up":
                pass
            case fault:
                raise ValueError(f"unknown fault {fault!r}")

    def drip(self):
        with suppress(ConnectionError):
            while not self.server.zenodo.closing.wait(0.02):
                self.wfile.write(b" ")

    def send(self, status, body, length=None, **headers):
        headers["Content-Length"] = length or len(body)
        headers["Retry-After"] = self.server.zenodo.retry_after
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *args):
        pass
