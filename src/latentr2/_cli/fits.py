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
    parser.add_argument(
        "folder", nargs="?", default="results", type=Path, help="default: results, in this folder"
    )
    parser.add_argument("--seed", type=int, action="append", help="only the fits of this seed")
    parser.add_argument("--design", action="append", help="only the fits of this design")
    parser.add_argument("--unused", action="store_true", help="only fits that are not in use")
    parser.add_argument("--remove", action="store_true", help="remove what is listed, after asking")
    parser.add_argument("--yes", action="store_true", help="with --remove: do not ask")


def run(options: argparse.Namespace) -> int:
    from latentr2._reproduction.simulation.inventory import STATES, inventory

    if not options.folder.is_dir():
        raise InputError(f"There is no folder {options.folder}. Name a run's results folder.")
    chosen = [
        each
        for each in inventory(options.folder)
        if (not options.seed or each.seed in options.seed)
        and (not options.design or each.folder.name in options.design)
        and not (options.unused and each.state == "in use")
        # A file that cannot be read may be anything, so only its owner can give it up.
        and not (options.remove and each.state == "unreadable")
    ]
    if not chosen:
        print(f"{options.folder} holds no such stored fits.")
        return 0
    rows = [_HEADER, *(_row(each, options.folder) for each in chosen)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    paths = [path for each in chosen for path in each.paths]
    total = f"{counted(len(paths), 'file')}, {_size(paths)}"
    print(f"In all {total}.\n")
    for state in STATES:
        if any(each.state == state for each in chosen):
            print(f"{state}: {STATES[state]}")
    if options.remove:
        if options.yes or _confirmed(f"\nRemove {total}? [y/N] "):
            _remove(paths)
            print(f"Removed {total}.")
        else:
            print("Nothing was removed.")
    return 0


def _row(fits: "FitSet", root: Path) -> tuple[str, ...]:
    from latentr2._reproduction.simulation.inventory import count_replications

    counts = sorted(map(count_replications, fits.files.values()))
    design = fits.design
    inside = fits.folder.is_relative_to(root.absolute()) and fits.folder != root.absolute()
    return (
        str(fits.folder.relative_to(root.absolute())) if inside else fits.folder.name,
        *((str(fits.seed), design.link, ",".join(map(str, design.r))) if design else ["?"] * 3),
        str(len({path.parent for path in fits.paths})),
        " to ".join(f"{count:,}" for count in dict.fromkeys([counts[0], counts[-1]])),
        f"{len(fits.paths):,}",
        _size(fits.paths),
        fits.state,
    )


def _size(paths: Sequence[Path]) -> str:
    size = sum(path.lstat().st_size for path in paths)
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:.1f} {name}"


def _confirmed(question: str) -> bool:
    if not sys.stdin.isatty():
        raise InputError("Nothing was removed, as there is no terminal to ask at. Add --yes.")
    with suppress(EOFError, KeyboardInterrupt):
        return input(question).strip().lower() in ("y", "yes")
    return False


def _remove(paths: Sequence[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {path}: {error.strerror}. Make its folder writable, and try again."
            ) from error
        with suppress(OSError):  # unless they hold more
            path.parent.rmdir()
            path.parent.parent.rmdir()
