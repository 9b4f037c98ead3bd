"""What a run says on the console: why it cannot start, and its closing lines."""

import shutil
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

from latentr2._errors import InputError
from latentr2._files import read_json
from latentr2._reproduction.pipeline.job import error_messages

#: The `extra` of a log record that the progress display shows last.
CLOSING = {"closing": True}
_STARTED_IN = Path.cwd()  # the progress display imports this before Snakemake enters --directory
_WIDTH = min(shutil.get_terminal_size((100, 0)).columns, 100)
_P = ParamSpec("_P")
_T = TypeVar("_T")


def or_exit(function: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """Call `function`. Bad input ends the process with one message and status 2."""
    try:
        return function(*args, **kwargs)
    except InputError as error:
        print(f"latentr2: {error}", file=sys.stderr)
        sys.exit(2)


def outcome_text(results: Path, since: float) -> str:
    """Names the reports written since that time, after the answer and what was not checked."""
    lines = [answer_text(results)] if _written(results / "report.html", since) else []
    for page in sorted(results.glob("*/report.html")):
        if _written(page, since):
            lines.append(f"{page.parent.name.capitalize()} report: {shown_path(page)}")
    return "\n".join(lines)


def answer_text(results: Path) -> str:
    """The report's answer, then its notices, then its path."""
    answer = read_json(results / "audit/answer.json")
    paragraphs = filter(None, [" ".join(answer["sentences"]), "\n".join(answer["notices"])])
    lines = [line for text in paragraphs for line in ["", *map(_wrapped, text.splitlines())]]
    return "\n".join([*lines, "", f"Report: {shown_path(results / 'report.html')}"])


def error_text(results: Path, since: float) -> str:
    """The messages of failed jobs. From a cluster they reach the console only through the logs."""
    messages = error_messages(results / "logs", since)
    return "\n".join(_wrapped(f"latentr2: {message}") for message in messages)


def shown_path(path: Path) -> str:
    """Relative to where the user started the run, if it lies below."""
    path = path.absolute()
    return str(path.relative_to(_STARTED_IN) if path.is_relative_to(_STARTED_IN) else path)


def _written(path: Path, since: float) -> bool:
    return path.exists() and path.stat().st_mtime >= since


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
