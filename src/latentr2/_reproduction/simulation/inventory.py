"""The fits stored under a folder, across seeds, designs and versions.

`latentr2 fits` lists them, and `latentr2.summarize` picks one run's. The workflow needs neither,
as its config says which fits it wants.
"""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from latentr2._errors import InputError
from latentr2._files import PathLike, read_json, write_json
from latentr2._reproduction.compatibility import WRONG_FITS
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.identity import Identity, read_identity
from latentr2._reproduction.simulation.store import Chunk, find_chunks

#: What stored fits are good for, from the most to the least useful.
STATES = {
    "in use": "the last run's summary rests on these fits",
    "kept": "another seed, design or grid; a run that asks for them reuses them",
    "outdated": "another version of the draws or the numbers; never reused by this one",
    "wrong": f"{WRONG_FITS}; never used",
    "unreadable": "damaged, or written by a newer latentr2",
}
_LAST_RUN = "last_run.json"  # beside summary.csv


@dataclass(frozen=True)
class FitSet:
    """The files of one definition of a design, with one seed and in one state."""

    folder: Path  # SUITE/fits/DESIGN
    design: Cell | None  # with n and sigma set to 0; None if the files cannot be read
    seed: int | None
    state: str  # a key of STATES
    files: dict[Identity | None, list[Chunk]] = field(default_factory=dict, compare=False)

    @property
    def paths(self) -> list[Path]:
        return [chunk.path for chunks in self.files.values() for chunk in chunks]


def write_last_run(path: PathLike, seed: int, cells: Sequence[Cell]) -> None:
    """Record which seed and cells a summary rests on."""
    write_json(path, {"seed": seed, "cells": [cell.to_dict() for cell in cells]})


def _read_last_run(design_folder: Path) -> tuple[int | None, set[Cell]]:
    """Return the seed and the cells of the last summary of this design's suite, if known."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = read_json(design_folder.parent.parent / _LAST_RUN)
        return record["seed"], set(map(Cell.from_dict, record["cells"]))
    return None, set()


def inventory(folder: Path) -> list[FitSet]:
    """Sort all files of fits under a folder into sets."""
    last_run = cache(_read_last_run)
    sets: dict[FitSet, FitSet] = {}
    for chunk in find_chunks(folder):
        design_folder = chunk.path.absolute().parent.parent
        try:
            identity = read_identity(chunk.path)
            state = _state(identity, *last_run(design_folder))
            fits = FitSet(design_folder, _definition(identity.cell), identity.seed, state)
        except InputError:
            identity, fits = None, FitSet(design_folder, None, None, "unreadable")
        sets.setdefault(fits, fits).files.setdefault(identity, []).append(chunk)
    return list(sets)


def _definition(cell: Cell) -> Cell:
    """Return what the cells of one design have in common."""
    return replace(cell, n=0, sigma=0)


def _state(identity: Identity, last_seed: int | None, last_cells: set[Cell]) -> str:
    """Return the key of STATES for a file that can be read."""
    if not identity.is_current:
        return "outdated" if identity.version else "wrong"
    if last_seed is None:  # without a record of the last run, nothing is known to be spare
        return "in use"
    return "in use" if identity.seed == last_seed and identity.cell in last_cells else "kept"


def count_replications(chunks: Iterable[Chunk]) -> int:
    """Count the different replications in these files of one cell, which may overlap."""
    count = reached = 0
    for first, last in sorted((chunk.first, chunk.last) for chunk in chunks):
        count += max(0, last - max(first - 1, reached))
        reached = max(reached, last)
    return count


def files_of_one_run(folder: Path, seed: int | None) -> list[Path]:
    """Return the files that belong in one summary: one seed, and one definition of each design."""
    sets = inventory(folder)
    if not sets:
        raise InputError(
            f"{folder} holds no stored fits. Run the workflow, or name its results/simulation."
        )
    for fits in sets:
        if fits.design is None:
            read_identity(fits.paths[0])  # raises the error that names the file and the cure
    seed = _choose_seed(folder, sets, seed)
    designs: dict[tuple[Path, str], list[FitSet]] = {}
    for fits in sets:
        if fits.design and fits.seed == seed:
            designs.setdefault((fits.folder, fits.design.design), []).append(fits)
    files, left_out = [], []
    for candidates in designs.values():
        chosen, wrong = _choose_files(_choose_definition(candidates))
        files += chosen
        left_out += wrong
    if left_out:
        problem = (
            f"The fits in {', '.join(left_out)} are wrong: {WRONG_FITS}. "
            "Run the workflow again to refit them."
        )
        if not files:
            raise InputError(problem)
        warnings.warn(f"{problem} They are left out here.", stacklevel=3)
    return files


def _choose_seed(folder: Path, sets: Sequence[FitSet], seed: int | None) -> int | None:
    """Return the seed that was asked for, or else the last run's, or else the only one."""
    seeds = {fits.seed for fits in sets}
    listed = ", ".join(map(str, sorted(seed for seed in seeds if seed is not None)))
    if seed is not None and seed not in seeds:
        raise InputError(f"{folder} holds no fits with seed {seed!r}. It has: {listed}.")
    if seed is not None:
        return seed
    likely = {fits.seed for fits in sets if fits.state == "in use"} or seeds
    if len(likely) > 1:
        raise InputError(
            f"{folder} holds fits of several seeds ({listed}), and a summary takes one. "
            f"Name it, as in summarize(..., seed={listed.partition(',')[0]})."
        )
    return likely.pop()


def _choose_definition(candidates: Sequence[FitSet]) -> list[FitSet]:
    """Choose among one design's sets: those with the last run's definition, or else the newest."""
    last_used = set(map(_definition, _read_last_run(candidates[0].folder)[1]))
    best = max(
        candidates,
        key=lambda fits: (fits.design in last_used, max(p.stat().st_mtime for p in fits.paths)),
    )
    chosen = [fits for fits in candidates if fits.design == best.design]
    if best.design not in last_used and len(chosen) < len(candidates):
        warnings.warn(
            f"{best.folder} holds several definitions of the design, and the last run used none "
            "of them. The one stored last is summarized; `latentr2 fits` lists them all.",
            stacklevel=4,
        )
    return chosen


def _choose_files(sets: Sequence[FitSet]) -> tuple[list[Path], list[str]]:
    """Return each cell's files in the most useful state, and the cells that must be left out.

    A cell is left out if it has wrong fits that have not yet been replaced.
    """
    chosen: dict[Path, list[Chunk]] = {}  # by the cell's folder
    left_out = set()
    for fits in sorted(sets, key=lambda fits: list(STATES).index(fits.state)):
        for chunks in fits.files.values():
            cell = chunks[0].path.parent
            if fits.state == "wrong":
                if not _is_complete(chosen.get(cell, [])):
                    left_out.add(cell)
            elif cell not in chosen:
                chosen[cell] = chunks
                if fits.state == "outdated":
                    warnings.warn(
                        f"{fits.folder} holds fits of another version, which a run would replace.",
                        stacklevel=4,
                    )
    files = [chunk.path for cell in chosen if cell not in left_out for chunk in chosen[cell]]
    return files, sorted(map(str, left_out))


def _is_complete(chunks: Sequence[Chunk]) -> bool:
    """Return whether the files hold every replication from 1 to their last."""
    return bool(chunks) and count_replications(chunks) == max(chunk.last for chunk in chunks)
