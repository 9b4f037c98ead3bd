"""What a run says on the console: why it cannot start, and its last lines."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latentr2._errors import InputError
from latentr2._files import read_json
from latentr2._pipeline.job import errors

_RESULTS = Path("results")
_STARTED_IN = Path.cwd()  # before Snakemake has moved to --directory, if it is being watched
_WIDTH = min(shutil.get_terminal_size((100, 0)).columns, 100)
_holders: list[list[str]] = []


def or_exit(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function`. Bad input ends the process with one message and status 2."""
    try:
        return function(*arguments)
    except InputError as error:
        _print([f"latentr2: {error}"])
        sys.exit(2)


def print_outcome(since: float) -> None:
    """Name the reports written after `since`, with the answer and what could not be checked."""
    if _fresh(_RESULTS / "report.html", since):
        _print(answer(_RESULTS))
    if _fresh(stress := _RESULTS / "stress/report.html", since):
        _print([f"Stress report: {_shown(stress)}"])


def answer(results: Path) -> list[str]:
    """The report's answer, then its notices, then its path."""
    said = read_json(results / "audit/answer.json")
    paragraphs = filter(None, [" ".join(said["sentences"]), "\n".join(said["notices"])])
    lines = [line for text in paragraphs for line in ["", *map(_wrapped, text.splitlines())]]
    return [*lines, "", f"Report: {_shown(results / 'report.html')}"]


def print_errors(since: float) -> None:
    _print([_wrapped(f"latentr2: {message}") for message in errors(_RESULTS / "logs", since)])


@contextmanager
def held() -> Iterator[list[str]]:
    """Collect the lines that this module prints, for a display that shows them last."""
    _holders.append([])
    try:
        yield _holders[-1]
    finally:
        _holders.pop()


def _fresh(path: Path, since: float) -> bool:
    return path.exists() and path.stat().st_mtime >= since


def _shown(path: Path) -> str:
    path = path.absolute()
    return str(path.relative_to(_STARTED_IN) if path.is_relative_to(_STARTED_IN) else path)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _print(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
    for holder in _holders:
        holder += lines
