"""What a run says on the console: why it cannot start, and its closing lines."""

import shutil
import textwrap
from pathlib import Path

from latentr2._files import read_json
from latentr2._reproduction.pipeline.job import error_messages

#: The `extra` of a log record that the progress display shows last.
CLOSING = {"closing": True}
_STARTED_IN = Path.cwd()  # the progress display imports this before Snakemake enters --directory
_WIDTH = min(shutil.get_terminal_size((100, 0)).columns, 100)


def outcome_text(results: Path, since: float) -> str:
    """Return the closing summary of a run that started at the time `since`."""
    pages = [results / "report.html", *sorted(results.glob("*/report.html"))]
    return summary_text(results, [page for page in pages if _written(page, since)])


def summary_text(results: Path, pages: list[Path]) -> str:
    """Return the answer, if the main report is among the pages, and a line that names them."""
    if not pages:
        return ""
    has_answer = results / "report.html" in pages
    answer = read_json(results / "audit/answer.json")["sentences"] if has_answer else []
    label = "Report" if len(pages) == 1 else "Reports"
    return "\n".join([*answer, f"{label}: {', '.join(map(shown_path, pages))}"])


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
