"""HTTP requests to Zenodo: quick to give up without a network, patient with a busy server.

The timeouts of `requests` apply to each socket operation, so they bound neither a name look-up nor
a reply that arrives byte by byte. Each request therefore runs in a thread that can be abandoned.
urllib3's `Retry` ends with a reply's headers, so the loop here also repeats after a bad body.
"""

import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import IO, TypeVar

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry, parse_url

from latentr2 import __version__
from latentr2._errors import InputError
from latentr2._reproduction.config.sections import DownloadSettings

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


class Client:
    """The requests of one download, which together take at most `total_seconds`."""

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
        """Return `read(body)`, which raises TransientError to ask for the body again. The transfer
        stops once more than `max_bytes` have arrived."""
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
        timeout = self._address_seconds, self._limits["reply_seconds"]
        headers = {"User-Agent": USER_AGENT}
        try:
            with requests.get(url, headers=headers, timeout=timeout, stream=True) as reply:
                self._answered = True
                _check_status(reply)
                for block in reply.iter_content(1 << 14):
                    if time.monotonic() > self._deadline:
                        raise TimeoutError
                    body.write(block)
                    if body.tell() > max_bytes:
                        break
        except requests.RequestException as error:
            raise self._explain(error) from None

    def _explain(self, error: requests.RequestException) -> InputError | TransientError:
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
        while (
            deadline - time.monotonic() > NOTICE_SECONDS and not wait([result], NOTICE_SECONDS)[0]
        ):
            waited = f"{time.monotonic() - started:.0f} s{self._status}"
            print(f"latentr2: waiting for {host} ({waited})", file=sys.stderr, flush=True)
        return result.result(max(deadline - time.monotonic(), 0))


def _check_status(reply: requests.Response) -> None:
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
