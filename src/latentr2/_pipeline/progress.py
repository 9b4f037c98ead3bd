"""Watching a run: all that it prints goes to a file, and the console gets what matters.

A run speaks in three ways. Snakemake logs records, which say what starts, ends and fails. Jobs
write to the file descriptors 1 and 2. The Snakefile hands its last lines to `console`.
"""

import io
import logging
import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from types import TracebackType
from typing import NamedTuple

from latentr2._pipeline import console
from latentr2._pipeline.display import Display, display_on
from latentr2._pipeline.job import Log, error_in
from latentr2._wording import counted

_WAITING = "latentr2: waiting"  # how the download says that the server is slow
_UP_TO_DATE, _RETRY = "Nothing to be done", "Trying to restart"
_STOPPING = ("Terminating processes on user request", "Will exit after finishing")
_MOST_MISHAPS = 6  # lines on failed jobs and retries while the run goes on


class _Failure(NamedTuple):
    doing: str
    logs: list[Path]
    detail: str  # what the executor knows, such as the state of a cluster job


class Watch:
    """What has happened in a run so far. Its methods may be called from any thread."""

    def __init__(self, display: Display, folder: Path, shown_log: Path) -> None:
        self._display, self._folder, self._shown_log = display, folder, shown_log
        self._lock = threading.RLock()
        self._done = self._total = self._mishaps = self._retries = 0
        self._running: dict[int, str] = {}
        self._failed: dict[int, _Failure] = {}
        self._printed: list[str] = []  # by jobs
        self._errors: list[str] = []  # of Snakemake, with its warnings
        self._stopped = self.up_to_date = False

    @property
    def started(self) -> bool:
        return self._total > 0 and not self._stopped

    def filter(self, record: logging.LogRecord) -> bool:
        """Take note of one of Snakemake's records, and let it pass."""
        fields = vars(record)
        with self._lock:
            match fields.get("event"):
                case "run_info":
                    self._total = fields.get("stats", {}).get("total", 0)
                    steps = counted(self._total, "step")
                    self._display.say(f"Running {steps}. The whole log is {self._shown_log}")
                case "job_info":
                    self._running[fields["jobid"]] = fields["rule_msg"] or fields["rule_name"]
                case "job_finished":
                    self._running.pop(fields["job_id"], None)
                    self._failed.pop(fields["job_id"], None)
                case "progress":
                    self._done, self._total = fields["done"], fields["total"]
                case "job_error":
                    doing = self._running.pop(fields["jobid"], fields["rule_name"])
                    logs = [Path(log) for log in fields["log"]]
                    known = [f"{key}: {value}" for key, value in fields["aux"].items() if value]
                    detail = "\n".join(filter(None, [fields["rule_msg"], *known]))
                    self._failed[fields["jobid"]] = _Failure(doing, logs, detail)
                    self._mishap(f"Failed: {doing}")
                case _:
                    self._note(record)
        return True

    def _note(self, record: logging.LogRecord) -> None:
        text = record.getMessage().strip()
        if record.levelno >= logging.WARNING:
            self._errors.append(text)
        elif text.startswith(_RETRY):
            self._retries += 1
            self._mishap(text)
        elif text.startswith(_UP_TO_DATE):
            self.up_to_date = True
            self._display.say(text)
        elif text.startswith(_STOPPING) and not self._stopped:
            self._stopped = True
            self._display.say(text)

    def _mishap(self, text: str) -> None:
        self._mishaps += 1
        if self._mishaps <= _MOST_MISHAPS and not self._stopped:
            self._display.say(text)

    def job_printed(self, line: str) -> None:
        with self._lock:
            if line.startswith(_WAITING):
                self._display.say(line)
            else:
                self._printed.append(line)

    def draw(self) -> None:
        with self._lock:
            if self._total:
                doing = next(reversed(self._running.values()), "")
                self._display.show(self._done, self._total, doing)

    def success(self) -> list[str]:
        if not self._done:
            return []
        again = f", after {counted(self._retries, 'new attempt')}" if self._retries else ""
        return [f"Finished {counted(self._done, 'step')} in {self._display.elapsed()}{again}."]

    def failure(self) -> list[str]:
        """Every error in full, but nothing twice. What latentr2 has explained needs no more."""
        if self._stopped:
            return [
                f"Stopped after {self._done} of {self._total} steps.",
                "Finished files are kept: run the same command to go on.",
            ]
        unexplained = [
            failure
            for failure in self._failed.values()
            if not any(error_in(self._folder / log) for log in failure.logs)
        ]
        if self._failed and not unexplained:
            return []
        printed = "\n".join(self._printed)
        texts = [printed, *self._errors]
        for failure in unexplained:
            texts += [f"Failed: {failure.doing}\n{failure.detail}".strip()]
            texts += [self._quoted(log, printed) for log in failure.logs]
        return [text for text in dict.fromkeys(texts) if text.strip()]

    def _quoted(self, log: Path, printed: str) -> str:
        """A failed job's log. On a cluster, its traceback reaches the console only this way."""
        try:
            text = (self._folder / log).read_text(encoding="utf-8", errors="replace").strip()
        except OSError:
            return ""
        seen = text.rpartition("\n")[2] in printed
        return f"Its log is {log}" if seen else f"Its log, {log}, says:\n{text}"


@contextmanager
def watching(logger: logging.Logger, folder: Path, whole: bool) -> Iterator[None]:
    """Watch the Snakemake that the body runs in `folder`. A `whole` run ends in the report."""
    shown_log = folder / time.strftime(".snakemake/log/%Y-%m-%dT%H%M%S.latentr2.log")
    folder = folder.resolve()
    with suppress(OSError):
        shown_log.parent.mkdir(parents=True, exist_ok=True)
    log = Log(shown_log.absolute())
    raw = io.FileIO(os.dup(2), "w")  # unbuffered, so that closing it cannot fail on a closed pipe
    with io.TextIOWrapper(raw, sys.stderr.encoding, "backslashreplace", write_through=True) as out:
        display = display_on(out)
        watch = Watch(display, folder, shown_log)
        logger.addFilter(watch)
        try:
            with _jobs_captured(log, watch), redirect_stderr(log), console.held() as last_lines:
                yield
        except SystemExit as end:
            display.clear()
            if watch.up_to_date and whole:
                with suppress(OSError, ValueError):  # a damaged file is no reason to fail now
                    last_lines += console.answer(folder / "results")
            lines = [*(watch.failure() if end.code else watch.success()), *last_lines]
            if not lines and not watch.up_to_date:  # as after a mistake in a profile
                lines = [log.getvalue().rstrip()]
            elif end.code and watch.started:
                lines.append(f"The run did not finish. See {shown_log}")
            for line in lines:
                display.say(line)
            raise
        finally:
            logger.removeFilter(watch)
            display.clear()


@contextmanager
def _jobs_captured(log: Log, watch: Watch) -> Iterator[None]:
    """Point the descriptors 1 and 2 at a pipe, which a thread reads while it draws the display."""
    source, sink = os.pipe()
    originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    for descriptor in originals:
        os.dup2(sink, descriptor)
    os.close(sink)
    reader = threading.Thread(target=_read, args=(source, log, watch), daemon=True)
    reader.start()
    try:
        yield
    finally:
        print(end="", flush=True)
        for descriptor, original in originals.items():
            os.dup2(original, descriptor)
            os.close(original)
        reader.join(timeout=1)  # a job that outlives Snakemake keeps the pipe open


def _read(source: int, log: Log, watch: Watch) -> None:
    rest = b""
    while True:
        watch.draw()
        if not select.select([source], [], [], 0.2)[0]:
            continue
        piece = os.read(source, 1 << 16)
        *lines, rest = (rest + (piece or b"\n" * bool(rest))).split(b"\n")
        for line in (line.decode(errors="replace") for line in lines):
            log.write(line + "\n")
            watch.job_printed(line)
        if not piece:
            return os.close(source)


def quiet_on_interrupt(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """As `sys.excepthook`: Ctrl-C before the first job ends the process without a traceback."""
    if kind is not KeyboardInterrupt:
        sys.__excepthook__(kind, error, traceback)
