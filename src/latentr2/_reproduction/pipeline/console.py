"""What a run shows on the console: its progress, its errors and its closing summary.

The logger plugin in workflow/plugins/ hands Snakemake's log records to `Progress`. On a terminal
that draws one bar, and elsewhere it prints a line for each quarter of the steps.
"""

import logging
import os
import shutil
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO

from tqdm import tqdm

from latentr2._files import read_json
from latentr2._reproduction.pipeline.job import ERASE_LINE, error_message, error_messages
from latentr2._wording import counted

#: The `extra` of a log record that the progress display shows last.
CLOSING = {"closing": True}

_STARTED_IN = Path.cwd()  # the logger plugin imports this before Snakemake enters --directory
_WIDTH = min(shutil.get_terminal_size((100, 0)).columns, 100)
# Snakemake gives these messages no event of their own. If it rewords one, the display loses a
# line, and nothing else changes.
_UP_TO_DATE, _RETRY, _LOG_FILE = "Nothing to be done", "Trying to restart", "Complete log"
_STOPPING = ("Terminating processes on user request", "Will exit after finishing")
_MAX_FAILURE_LINES = 6  # on failed jobs and retries, while the run goes on


def outcome_text(results: Path, since: float) -> str:
    """Return the closing summary of a run that started at the time `since`."""
    pages = [results / "report.html", *sorted(results.glob("*/report.html"))]
    written = [page for page in pages if page.exists() and page.stat().st_mtime >= since]
    return _summary(results, written) if written else ""


def _summary(results: Path, pages: list[Path]) -> str:
    """Return the answer, if the main report is among the pages, and a line that names them."""
    has_answer = results / "report.html" in pages
    answer = read_json(results / "audit/answer.json")["sentences"] if has_answer else []
    label = "Report" if len(pages) == 1 else "Reports"
    return "\n".join([*answer, f"{label}: {', '.join(map(_shown_path, pages))}"])


def error_text(results: Path, since: float) -> str:
    """Return the messages of the jobs that have failed since that time.

    They are read from the logs, which is the only way for a cluster job's message to get here.
    """
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    messages = error_messages(results / "logs", since)
    return "\n".join(wrapper.fill(f"latentr2: {message}") for message in messages)


def _shown_path(path: Path) -> str:
    """Return the path from the folder where the user started the run, if it lies below that."""
    path = path.absolute()
    return str(path.relative_to(_STARTED_IN) if path.is_relative_to(_STARTED_IN) else path)


class _FailedJob(NamedTuple):
    message: str
    logs: list[Path]
    detail: str  # what the executor knows, such as the state of a cluster job


class Progress:
    """The progress display, which turns Snakemake's log records into a few lines or one bar.

    `recap` says whether a run with nothing to do repeats the closing summary.
    """

    def __init__(self, stream: TextIO, recap: bool = False) -> None:
        """Start the display, which writes to `stream`."""
        self._stream, self._recap, self._start = stream, recap, time.monotonic()
        self._bar: tqdm | None = None
        self._done = self._total = self._quarters = self._failure_lines = self._retries = 0
        self._running: dict[int, str] = {}
        self._failed: dict[int, _FailedJob] = {}
        self._warnings: set[str] = set()
        self._errors: list[str] = []
        self._notes: list[str] = []  # Snakemake's other messages, shown only if no job is run
        self._closing: list[str] = []
        self._log_file = ""
        self._stopped = self._up_to_date = False

    def handle(self, record: logging.LogRecord, text: str) -> None:
        """Take in one record, which Snakemake would print as `text`."""
        fields = vars(record)
        match fields.get("event"):
            case "run_info" if not self._total:
                self._begin(fields["stats"]["total"])
            case "job_info":
                self._running[fields["jobid"]] = fields["rule_msg"] or fields["rule_name"]
            case "job_finished":
                self._running.pop(fields["job_id"], None)
                self._failed.pop(fields["job_id"], None)
            case "progress":
                self._done = fields["done"]  # its total is too high under --until
            case "job_error":
                message = self._running.pop(fields["jobid"], fields["rule_name"])
                known = [f"{key}: {value}" for key, value in fields["aux"].items() if value]
                detail = "\n".join(filter(None, [fields["rule_msg"], *known]))
                logs = list(map(Path, fields["log"]))
                self._failed[fields["jobid"]] = _FailedJob(message, logs, detail)
                self._say_of_failure(f"Failed: {message}")
            case _ if fields.get("closing"):
                self._closing.append(text)
            case _:
                self._handle_message(record.levelno, text.strip())
        self._draw()

    def _handle_message(self, level: int, text: str) -> None:
        """Show a plain message now, keep it for the end, or drop it."""
        if level >= logging.ERROR:
            self._errors.append(text)
        elif level >= logging.WARNING:
            if text not in self._warnings:
                self._warnings.add(text)
                self._say(text)
        elif text.startswith(_RETRY):
            self._retries += 1
            self._say_of_failure(text)
        elif text.startswith(_UP_TO_DATE):
            self._up_to_date = True
            self._say(text)
            if self._recap:
                with suppress(OSError, ValueError):  # a damaged file is no reason to fail now
                    self._say(_summary(Path("results"), [Path("results/report.html")]))
        elif text.startswith(_STOPPING) and not self._stopped:
            self._stopped = True
            self._say(text)
        elif text.startswith(_LOG_FILE):
            self._log_file = text.partition(": ")[2]
        elif not self._total:
            self._notes.append(text)

    def _begin(self, total: int) -> None:
        """Announce the run, and start the bar if the console is a terminal."""
        self._total = total
        self._say(f"Running {counted(total, 'step')}. The whole log is in .snakemake/log/.")
        terminal = self._stream.isatty() and os.environ.get("TERM") != "dumb"
        if terminal and os.get_terminal_size(self._stream.fileno()).columns:
            self._bar = tqdm(
                file=self._stream,
                total=total,
                bar_format="|{bar:20}| {n}/{total} steps  {desc}",
                leave=False,
                dynamic_ncols=True,
            )

    def _draw(self) -> None:
        """Redraw the bar, or without one print a line when another quarter is done."""
        if self._bar is not None:
            self._bar.n = self._done
            latest_job = next(reversed(self._running.values()), "")
            with suppress(OSError):
                self._bar.set_description_str(latest_job)
        elif self._done < self._total:
            quarters = 4 * self._done // self._total
            if quarters > self._quarters:
                self._quarters = quarters
                self._say(f"{self._done} of {self._total} steps done after {self._elapsed()}.")

    def _say(self, text: str) -> None:
        erase = "" if self._bar is None else ERASE_LINE  # the bar, and any ^C echoed after it
        with suppress(OSError):  # a console that has gone away does not stop the run
            print(erase + text, file=self._stream, flush=True)

    def _say_of_failure(self, text: str) -> None:
        self._failure_lines += 1
        if self._failure_lines <= _MAX_FAILURE_LINES and not self._stopped:
            self._say(text)

    def _elapsed(self) -> str:
        seconds = round(time.monotonic() - self._start)
        if seconds < 120:
            return f"{seconds} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes} min" if hours else f"{minutes} min"

    def finish(self) -> None:
        """Remove the bar, and say how the run ended."""
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()
        for text in dict.fromkeys(filter(None, self._last_lines())):
            self._say(text)

    def _last_lines(self) -> list[str]:
        """Return what to say of a run that never began, was stopped, finished or failed."""
        if not self._total:  # an option that only informs, or an error before the first job
            return self._errors or ([] if self._up_to_date else self._notes)
        if self._stopped:
            return [
                f"Stopped after {self._done} of {self._total} steps.",
                "Finished files are kept: run the same command to go on.",
            ]
        if self._done >= self._total:
            again = f", after {counted(self._retries, 'new attempt')}" if self._retries else ""
            finished = f"Finished {counted(self._done, 'step')} in {self._elapsed()}{again}."
            return [finished, *self._closing]
        log = self._log_file or ".snakemake/log/"
        return [*self._error_lines(), *self._closing, f"The run did not finish. See {log}"]

    def _error_lines(self) -> list[str]:
        """Return the errors and logs of the failed jobs that left no message for the user."""
        unexplained = [
            job for job in self._failed.values() if not any(map(error_message, job.logs))
        ]
        if self._failed and not unexplained:
            return []
        lines = list(self._errors)
        for job in unexplained:
            lines += [f"Failed: {job.message}\n{job.detail}".strip(), *map(_quoted_log, job.logs)]
        return lines


def _quoted_log(log: Path) -> str:
    try:
        text = log.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""
    return f"Its log, {log}, says:\n{text}"
