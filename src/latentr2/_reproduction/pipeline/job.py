"""What every workflow job shares: a log, a record of its cost, and errors without a traceback."""

import atexit
import gc
import io
import json
import os
import platform
import resource
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NotRequired, TextIO, TypedDict

from latentr2 import __version__
from latentr2._errors import InputError
from latentr2._files import PathLike

DISPLAY_VARIABLE = "LATENTR2_PROGRESS"  # set while the progress display watches the run
ERASE_LINE = "\r\x1b[K"  # on a terminal
# A log ends in one of these prefixes and a JSON value, unless its job crashed or was killed.
_USAGE, _ERROR = "usage: ", "error: "
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's default is 700
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "statsmodels", "matplotlib")


class Usage(TypedDict):
    """What a finished job cost, and the software that ran it."""

    rule: str
    output: str
    seconds: float
    cpu_seconds: float
    peak_mb: int
    versions: NotRequired[dict[str, str]]  # not in the logs of version 0.3 and earlier


class _LogStream(io.StringIO):
    """A stream that appends each write to a file at once, so that a killed job loses none."""

    def __init__(self, path: Path, echo: TextIO | None = None) -> None:
        super().__init__()
        self._path, self._echo = path, echo

    def write(self, text: str) -> int:
        """Append the text to the log, and echo it if asked to."""
        # On a full disk, the job's own error is the one to show.
        with suppress(OSError), self._path.open("ab") as file:
            file.write(text.encode(errors="backslashreplace"))
        if self._echo:
            with suppress(OSError):
                erase_bar = ERASE_LINE if self._echo.isatty() and text.strip() else ""
                print(erase_bar + text, end="", file=self._echo, flush=True)
        return len(text)


@contextmanager
def job(rule: str, log: Sequence[str], outputs: Sequence[str]) -> Iterator[None]:
    """Wrap the body of a script. What it prints goes to the log, and stderr also to the console.

    A failure ends the process with one message and status 2 for bad input, and otherwise with a
    traceback and status 1.
    """
    collect_garbage_rarely()
    path = Path(log[0])
    try:
        with (
            logged(rule, path, outputs[0]) as stream,
            redirect_stdout(stream),
            redirect_stderr(_LogStream(path, echo=sys.stderr)),
        ):
            yield
    except KeyboardInterrupt:
        sys.exit(130)  # as a shell reports it, and without a traceback
    except Exception as error:
        message = _user_message(rule, error)
        # The display shows errors last, from the logs, unless a storage provider has moved them.
        shown_by_display = DISPLAY_VARIABLE in os.environ and path.is_relative_to("results")
        if not shown_by_display:
            print(f"latentr2: {message}" if message else traceback.format_exc(), file=sys.stderr)
        sys.exit(2 if message else 1)


def collect_garbage_rarely() -> None:
    """Spare this process most searches for unreachable objects, and the one as it exits.

    Each search visits the many objects of pandas, Matplotlib and Numba, and finds next to nothing.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@contextmanager
def logged(
    rule: str, log: Path, output: PathLike, shared_process: bool = False
) -> Iterator[TextIO]:
    """Start a job's log, and end it with the job's usage or its error.

    In a process that other jobs share, only this thread's CPU time counts, and the peak memory
    is that of all of them.
    """
    cpu_clock = time.thread_time if shared_process else _process_seconds
    cpu_start = cpu_clock() if shared_process else 0
    start = time.perf_counter() - (cpu_clock() - cpu_start)  # start-up is nearly all CPU time
    with suppress(OSError):
        log.write_bytes(b"")
    stream = _LogStream(log)
    stream.write(f"started: {rule} on {os.uname().nodename} at {time.strftime('%F %T %Z')}\n")
    try:
        yield stream
    except Exception as error:
        if message := _user_message(rule, error):
            stream.write(_ERROR + json.dumps(message, ensure_ascii=False) + "\n")
        else:
            traceback.print_exc(file=stream)
        raise
    children = 0 if shared_process else resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    usage = Usage(
        rule=rule,
        output=str(output),
        seconds=round(time.perf_counter() - start, 2),
        cpu_seconds=round(cpu_clock() - cpu_start, 2),
        peak_mb=round(max(_peak_megabytes(), children / _RSS_PER_MB)),
        versions=_versions(),
    )
    stream.write(_USAGE + json.dumps(usage) + "\n")


@cache
def _versions() -> dict[str, str]:
    """Return the versions of the software in this process that a result can depend on."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), "latentr2": __version__, **libraries}


def _process_seconds() -> float:
    """Return the CPU time of this process and of its children."""
    return sum(os.times()[:4])


def _user_message(rule: str, error: Exception) -> str | None:
    """Return what to tell the user of an error, or None if it is a bug."""
    if not isinstance(error, MemoryError):
        return str(error) if isinstance(error, InputError) else None
    asked = f" ({error})" if str(error) else ""
    return (
        f"The step {rule} ran out of memory{asked}. Run fewer jobs at once with --cores, or lower "
        f"the largest n. On a cluster, ask for more with --set-resources {rule}:mem_mb=MEGABYTES. "
        "Finished files are kept."
    )


def _peak_megabytes() -> float:
    with suppress(OSError):  # Linux: unlike getrusage, this leaves out the parent's memory
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MB


def usages(folder: Path) -> list[Usage]:
    """Return the usage of every finished job that has a log under the folder."""
    return [usage for log in sorted(folder.rglob("*.log")) if (usage := _last_record(log, _USAGE))]


def error_messages(folder: Path, since: float) -> list[str]:
    """Return the user's messages of the jobs that have failed since that time, each once."""
    found = (_last_record(log, _ERROR, since) for log in sorted(folder.rglob("*.log")))
    return list(dict.fromkeys(filter(None, found)))


def error_message(log: Path) -> str | None:
    """Return the message for the user with which a failed job's log ends, if there is one."""
    return _last_record(log, _ERROR)


def _last_record(log: Path, prefix: str, since: float = 0) -> Any:
    """Return the JSON value in a log's last line, if that line has the prefix and is recent."""
    with suppress(OSError, ValueError):  # a killed job leaves no whole last line
        last = log.read_text(encoding="utf-8").rstrip("\n").rpartition("\n")[2]
        if last.startswith(prefix) and log.stat().st_mtime >= since:
            return json.loads(last.removeprefix(prefix))
    return None
