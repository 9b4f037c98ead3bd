"""Asking a Zenodo server for something: quick to give up offline, patient with a busy server."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3 import Retry, exceptions

from latentr2 import __version__
from latentr2._config.records import DownloadSettings
from latentr2._errors import InputError

AGENT = f"latentr2/{__version__} (https://doi.org/10.29220/CSAM.2023.30.1.049)"
NOTICE_SECONDS = 10.0  # between the lines that say we are waiting
_PASSING = (408, 429, *range(500, 600))  # statuses that a later attempt may improve on
_PROXY = "Check HTTPS_PROXY, with its user name and password, or unset it if you need no proxy."

T = TypeVar("T")


class BadReply(Exception):
    """A reply that a second attempt may improve on."""


class NotFound(InputError):
    """The server says that there is no such thing."""


class Client:
    def __init__(self, url: str, limits: DownloadSettings) -> None:
        self.url, self.limits = url.rstrip("/"), limits
        self.session = requests.Session()
        self.session.headers["User-Agent"] = AGENT
        self._adapter = _Adapter(limits["connect_seconds"])
        for scheme in ("http://", "https://"):
            self.session.mount(scheme, self._adapter)
        self._progress = _Progress()

    def get(self, url: str, take: Callable[[Iterator[bytes]], T]) -> T:
        """Hand the reply's body to `take`. urllib3 repeats the request until the reply's head is
        good, and a bad body uses up the same attempts."""
        progress = self._progress
        progress.deadline = time.monotonic() + self.limits["total_seconds"]
        retry = _Retry(self.limits["attempts"] - 1, status_forcelist=_PASSING, backoff_factor=1)
        retry.progress = progress
        # A third for each address, so that one dead address leaves time for the next.
        timeout = (self.limits["connect_seconds"] / 3, self.limits["reply_seconds"])
        with _waiting_for(urlsplit(self.url).hostname or self.url, progress):
            try:
                while True:
                    self._adapter.max_retries = retry
                    with self.session.get(url, stream=True, timeout=timeout) as reply:
                        progress.answered = True
                        try:
                            return take(self._body(reply))
                        except (BadReply, requests.RequestException) as error:
                            cause = error if isinstance(error, BadReply) else "it was cut off"
                            retry = cast(_Retry, reply.raw.retries).increment(error=BadReply(cause))
                    retry.sleep()
            except _GivenUp as error:
                raise InputError(
                    f"Could not get {url}: {error}. Run again later, or raise the limits under the "
                    "config key download."
                ) from None
            except (requests.RequestException, exceptions.LocationValueError) as error:
                raise InputError(self._explain(error)) from None

    def _body(self, reply: requests.Response) -> Iterator[bytes]:
        status = reply.status_code
        if status in (404, 410):
            gone = "was deleted" if status == 410 else "does not exist"
            raise NotFound(f"{reply.url} {gone} (HTTP {status}). Check the record in a browser.")
        if status == 407:
            raise InputError(f"The proxy refused {reply.url} (HTTP 407). {_PROXY}")
        if status >= 300:
            raise InputError(
                f"The server refused {reply.url} (HTTP {status}). Download it with a browser."
            )
        for block in reply.iter_content(1 << 14):
            if time.monotonic() > self._progress.deadline:
                raise _GivenUp(f"it took more than {self.limits['total_seconds']:g} s")
            yield block

    def _explain(self, error: Exception) -> str:
        """For a request that failed before the server had ever answered."""
        cause = error.args[0] if error.args else None
        if isinstance(error, ValueError):
            return f"{self.url!r} or the proxy for it is not a web address. Give one with https://."
        if isinstance(error, requests.exceptions.ProxyError):
            return f"Cannot reach {self.url} through the proxy. {_PROXY}"
        if isinstance(error, requests.exceptions.SSLError):
            return (
                f"The certificate of {self.url} could not be verified. If your site inspects "
                "secure connections, set REQUESTS_CA_BUNDLE to the file of its certificates. "
                "Otherwise check this computer's clock."
            )
        if isinstance(error, requests.TooManyRedirects):
            return f"{self.url} redirects without end. Check the address in a browser."
        why = _in_words(getattr(cause, "reason", cause))
        return f"Cannot reach {self.url} ({why}). Run again with a network connection."


class _GivenUp(Exception):
    """The attempts or the time are used up."""


@dataclass
class _Progress:
    answered: bool = False  # whether the server has shown that it is there
    deadline: float = 0.0
    failures: list[str] = field(default_factory=list)


class _Retry(Retry):
    """Retries nothing until a server has been reached, and nothing past the deadline."""

    progress: _Progress

    def new(self, **changes: Any) -> "_Retry":
        retry = super().new(**changes)
        retry.progress = self.progress
        return retry

    def increment(self, method: Any = "GET", url: Any = None, *args: Any, **cause: Any) -> "_Retry":
        error, reply = cause.get("error"), cause.get("response")
        slow = isinstance(error, exceptions.ReadTimeoutError | exceptions.ProtocolError)
        self.progress.answered |= reply is not None or slow
        if not self.progress.answered:
            raise exceptions.MaxRetryError(cause["_pool"], url, error)
        why = f"the server answered HTTP {reply.status}" if reply is not None else _in_words(error)
        self.progress.failures.append(why)
        if not self.total:
            raise _GivenUp(f"{why}, at the last of {len(self.history) + 1} attempts")
        return super().increment(method, url, *args, **cause)

    def sleep(self, response: Any = None) -> None:
        asked = response.headers.get("Retry-After", "").strip() if response is not None else ""
        pause = max(float(asked) if asked.isdecimal() else 0, self.get_backoff_time())
        if time.monotonic() + pause > self.progress.deadline:
            wait = (
                f", and asks for a pause of {asked} s" if asked.isdecimal() and int(asked) else ""
            )
            raise _GivenUp(f"{self.progress.failures[-1]}{wait}; the time limit is reached")
        time.sleep(pause)


def _in_words(error: object) -> str:
    for kind, words in (
        (BadReply, str(error)),
        (exceptions.NameResolutionError, "its name was not found"),
        (exceptions.NewConnectionError, "the connection failed"),
        (exceptions.ConnectTimeoutError, "no answer in time"),
        (exceptions.ReadTimeoutError, "the reply timed out"),
    ):
        if isinstance(error, kind):
            return words
    return "the connection broke"


class _Adapter(HTTPAdapter):
    """Puts one time limit on making a connection. Those of `requests` leave out the name look-up
    and start anew for each of a host's addresses, so dropped packets would cost minutes."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds

    def get_connection_with_tls_context(self, *args: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*args, **options)
        usual, seconds = type(pool).ConnectionCls, self._seconds

        def connect(connection: Any) -> None:
            _within(seconds, lambda: usual.connect(connection))

        pool.ConnectionCls = type(usual.__name__, (usual,), {"connect": connect})
        return pool


def _within(seconds: float, connect: Callable[[], None]) -> None:
    failures: list[Exception] = []

    def attempt() -> None:
        try:
            connect()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if thread.is_alive():
        raise exceptions.ConnectTimeoutError
    if failures:
        raise failures[0]


@contextmanager
def _waiting_for(host: str, progress: _Progress) -> Iterator[None]:
    done, started = threading.Event(), time.monotonic()
    progress.failures.clear()

    def tell() -> None:
        while not done.wait(NOTICE_SECONDS):
            line = f"latentr2: waiting for {host} ({time.monotonic() - started:.0f} s"
            if failures := progress.failures:
                line += f"; attempt {len(failures) + 1}, after {failures[-1]}"
            print(f"{line})", file=sys.stderr, flush=True)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()
