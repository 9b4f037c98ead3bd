"""What every workflow job shares: a log, a record of its cost, and errors without a traceback."""

import gc
import io
import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, TypedDict

from latentr2._errors import InputError

_USAGE, _ERROR = "usage: ", "error: "
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10

if hasattr(sys.modules["__main__"], "snakemake"):  # in a job, and not in Snakemake itself
    # Imports make many objects that all stay, and looking them over takes a tenth of a job's start.
    gc.set_threshold(100_000)


class Usage(TypedDict):
    rule: str
    output: str
    seconds: float
    cpu_seconds: float
    peak_mb: int


class Log(io.StringIO):
    """A stream that adds each piece to a file at once, so that a killed process loses none."""

    def __init__(self, path: Path, echo: TextIO | None = None) -> None:
        super().__init__()
        self._path, self._echo = path, echo

    def write(self, text: str) -> int:
        # On a full disk, the job's own error is the one to show.
        with suppress(OSError), self._path.open("ab") as file:
            file.write(text.encode(errors="backslashreplace"))
        if self._echo:
            print(text, end="", file=self._echo, flush=True)
        return super().write(text)


@contextmanager
def job(rule: str, log: Sequence[str], outputs: Sequence[str]) -> Iterator[None]:
    """Log what the body prints, as it goes, and last its usage or its error.

    Standard error also reaches Snakemake. Bad input and a lack of memory end the process with one
    message and status 2.
    """
    started = time.perf_counter() - time.process_time()  # start-up is nearly all CPU time
    path = Path(log[0])
    with suppress(OSError):
        path.write_bytes(b"")
    written = Log(path)
    written.write(f"started: {rule} on {os.uname().nodename} at {time.strftime('%F %T %Z')}\n")
    try:
        with redirect_stdout(written), redirect_stderr(Log(path, echo=sys.stderr)):
            yield
        children = resource.getrusage(resource.RUSAGE_CHILDREN)  # such as the compiler
        usage = Usage(
            rule=rule,
            output=outputs[0],
            seconds=round(time.perf_counter() - started, 2),
            cpu_seconds=round(time.process_time() + children.ru_utime + children.ru_stime, 2),
            peak_mb=round(max(peak_megabytes(), children.ru_maxrss / _RSS_PER_MB)),
        )
        written.write(_USAGE + json.dumps(usage) + "\n")
    except (InputError, MemoryError) as error:
        message = str(error) if isinstance(error, InputError) else _out_of_memory(rule, error)
        written.write(_ERROR + json.dumps(message, ensure_ascii=False) + "\n")
        print(f"latentr2: {message}", file=sys.stderr)
        sys.exit(2)
    except Exception:
        traceback.print_exc(file=written)
        raise
    finally:
        gc.freeze()  # the process ends here, and collecting its libraries' objects is slow


def _out_of_memory(rule: str, error: Exception) -> str:
    asked = f" ({error})" if str(error) else ""
    return (
        f"The step {rule} ran out of memory{asked}. Run fewer jobs at once with --cores, or lower "
        f"the largest n. On a cluster, ask for more with --set-resources {rule}:mem_mb=MEGABYTES. "
        "Finished files are kept."
    )


def peak_megabytes() -> float:
    with suppress(OSError):  # Linux: unlike getrusage, this leaves out the parent's memory
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MB


def usages(folder: Path) -> list[Usage]:
    return [usage for log in sorted(folder.rglob("*.log")) if (usage := _last(log, _USAGE))]


def errors(folder: Path, since: float) -> list[str]:
    """The messages of jobs that failed. On a cluster they reach the console only this way."""
    found = (_last(log, _ERROR, since) for log in sorted(folder.rglob("*.log")))
    return list(dict.fromkeys(filter(None, found)))


def error_in(log: Path) -> str | None:
    """The message that a job ended on, if it had one for the user."""
    return _last(log, _ERROR)


def _last(log: Path, prefix: str, since: float = 0) -> Any:
    with suppress(OSError, ValueError):  # a killed job leaves no whole last line
        last = log.read_text(encoding="utf-8").rstrip("\n").rpartition("\n")[2]
        if last.startswith(prefix) and log.stat().st_mtime >= since:
            return json.loads(last.removeprefix(prefix))
    return None
