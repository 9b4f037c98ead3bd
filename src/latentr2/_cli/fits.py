"""List the simulation's stored fits with their size, and remove those that you name."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from latentr2._errors import InputError
from latentr2._wording import counted

if TYPE_CHECKING:
    from latentr2._reproduction.simulation.inventory import FitSet

_HEADER = ("Folder", "Seed", "Link", "r", "Cells", "Replications", "Files", "Size", "State")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "folder", nargs="?", default="results", type=Path, help="default: results, in this folder"
    )
    parser.add_argument("--seed", type=int, action="append", help="only the fits of this seed")
    parser.add_argument("--design", action="append", help="only the fits of this design")
    parser.add_argument("--unused", action="store_true", help="only fits that are not in use")
    parser.add_argument("--remove", action="store_true", help="remove what is listed, after asking")
    parser.add_argument("--yes", action="store_true", help="with --remove: do not ask")


def run(options: argparse.Namespace) -> int:
    """List the fits that the options select, and remove them if asked to."""
    from latentr2._reproduction.simulation.inventory import STATES, inventory

    if not options.folder.is_dir():
        raise InputError(f"There is no folder {options.folder}. Name a run's results folder.")
    chosen = [fits for fits in inventory(options.folder) if _is_selected(fits, options)]
    if not chosen:
        print(f"{options.folder} holds no such stored fits.")
        return 0
    rows = [_HEADER, *(_row(fits, options.folder.absolute()) for fits in chosen)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    paths = [path for fits in chosen for path in fits.paths]
    total = f"{counted(len(paths), 'file')}, {_size(paths)}"
    print(f"In all {total}.\n")
    for state, meaning in STATES.items():
        if any(fits.state == state for fits in chosen):
            print(f"{state}: {meaning}")
    if options.remove:
        if options.yes or _confirm(f"\nRemove {total}? [y/N] "):
            _remove(paths)
            print(f"Removed {total}.")
        else:
            print("Nothing was removed.")
    return 0


def _is_selected(fits: "FitSet", options: argparse.Namespace) -> bool:
    """Return whether the options ask for these fits."""
    if options.seed and fits.seed not in options.seed:
        return False
    if options.design and fits.folder.name not in options.design:
        return False
    if options.unused and fits.state == "in use":
        return False
    # A file that cannot be read may be anything, so it is never removed here.
    return not (options.remove and fits.state == "unreadable")


def _row(fits: "FitSet", root: Path) -> tuple[str, ...]:
    """Return the cells under _HEADER for one set of fits."""
    from latentr2._reproduction.simulation.inventory import count_replications

    design = fits.design
    about = (str(fits.seed), design.link, ",".join(map(str, design.r))) if design else ("?",) * 3
    counts = list(map(count_replications, fits.files.values()))
    fewest, most = min(counts), max(counts)
    return (
        str(fits.folder.relative_to(root)) if root in fits.folder.parents else fits.folder.name,
        *about,
        str(len({path.parent for path in fits.paths})),
        f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}",
        f"{len(fits.paths):,}",
        _size(fits.paths),
        fits.state,
    )


def _size(paths: Sequence[Path]) -> str:
    size = sum(path.lstat().st_size for path in paths)
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:.1f} {name}"


def _confirm(question: str) -> bool:
    """Ask the user at the terminal. Anything but a yes is a no."""
    if not sys.stdin.isatty():
        raise InputError("Nothing was removed, as there is no terminal to ask at. Add --yes.")
    with suppress(EOFError, KeyboardInterrupt):
        return input(question).strip().lower() in ("y", "yes")
    return False


def _remove(paths: Sequence[Path]) -> None:
    """Delete files of fits, and the folders of cells and designs that this leaves empty."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {path}: {error.strerror}. Make its folder writable, and try again."
            ) from error
        with suppress(OSError):  # a folder that is not empty stays
            path.parent.rmdir()
            path.parent.parent.rmdir()
