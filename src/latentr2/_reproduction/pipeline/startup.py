"""What is checked before Snakemake plans a run: the disk, and where the results came from."""

import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

from latentr2._errors import InputError
from latentr2._files import PathLike, fingerprint, write_error

#: This file changes whenever Snakemake's records do not describe the results that are on disk.
#: See `adopt_results`.
ADOPTION_MARKER = Path(".snakemake/latentr2.created")

_RUN_ID = "run_id.txt"  # in results/, and not hidden, so that `cp backup/* results` takes it along
_START_BYTES = 2**15  # enough to tell a full disk from one on which Snakemake can start
_P = ParamSpec("_P")
_T = TypeVar("_T")


def or_exit(function: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """Call `function`. Bad input ends the process with one message and status 2."""
    try:
        return function(*args, **kwargs)
    except InputError as error:
        print(f"latentr2: {error}", file=sys.stderr)
        sys.exit(2)


def check_writable(folder: PathLike) -> None:
    """Raise an InputError if the folder is read-only or its disk is full.

    For a folder that does not exist yet, its nearest existing parent is tried.
    """
    folder = Path(folder).absolute()
    existing = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    try:
        with tempfile.TemporaryFile(dir=existing) as trial:
            trial.write(os.urandom(_START_BYTES))  # random, as some disks compress
    except OSError as error:
        raise write_error(folder, error) from None


def adopt_results(results: Path, only_ours: bool = True) -> None:
    """Make Snakemake redo all results but the stored fits, if they were copied here.

    Snakemake notices a change of settings by its records in .snakemake/. Results that were
    copied from another folder or restored from a backup have no records, or those of another
    run, so a table of other settings would pass as up to date. `record_run` lets us tell.

    Every rule that starts from the settings or the stored fits has `ADOPTION_MARKER` as an input.
    So once it is renewed, those rules run again, and all others after them.

    `only_ours` is false if the folder may hold a parent workflow's files, which we must not touch.
    """
    in_results, in_records = _run_id_files(results)
    run_id = _read_if_present(in_results)
    lacks_an_id = only_ours and not run_id  # under a parent workflow, no run records one
    if ADOPTION_MARKER.exists() and run_id == _read_if_present(in_records) and not lacks_an_id:
        return
    if only_ours:
        _correct_future_dates(results)
    _write(ADOPTION_MARKER, uuid.uuid4().hex)  # Snakemake compares the content, too
    _write(in_records, run_id)


def record_run(results: Path) -> None:
    """Write the same new id beside the results and beside Snakemake's records."""
    run_id = uuid.uuid4().hex
    for path in _run_id_files(results):
        _write(path, run_id)


def _run_id_files(results: Path) -> tuple[Path, Path]:
    return results / _RUN_ID, ADOPTION_MARKER.with_name(f"latentr2.run-{fingerprint(str(results))}")


def _correct_future_dates(results: Path) -> None:
    """Date back the files that seem newer than now, as after unzipping in another time zone."""
    now = time.time()
    just_now = now - 2  # some disks keep dates in whole seconds
    for path in results.rglob("*"):
        with suppress(OSError):
            if path.stat().st_mtime > now:
                os.utime(path, (just_now, just_now))


def _read_if_present(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _write(path: Path, text: str) -> None:
    """Write in place. A cluster's nodes could miss for a while that a file was replaced."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    except OSError as error:
        raise write_error(path, error) from None
