"""Writing files whole or not at all, and fingerprinting them."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latentr2._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
_SIGNED_NUMBER = re.compile(r" *[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *", re.ASCII)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only once it is complete on disk."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise write_error(path, error) from error
    finally:
        if partial.exists():
            partial.unlink()


def write_error(path: PathLike, error: OSError) -> InputError:
    """Return the error that tells the user why a file or folder cannot be written."""
    reason = os.strerror(error.errno) if error.errno else error
    return InputError(
        f"Cannot write {path}: {reason}. Free some space or make the folder writable, then run "
        "the same command again: finished files are kept."
    )


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def write_csv(path: PathLike, table: "pd.DataFrame") -> None:
    """Write a table with ten significant digits, and no text that passes for a formula."""
    escaped = table.rename(columns=_escape_formula)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            escaped.isetitem(position, table.iloc[:, position].map(_escape_formula))
    write_text(path, escaped.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(cell, str) or _SIGNED_NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def sha256(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(value: Any) -> str:
    """Return a short hash of JSON data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
