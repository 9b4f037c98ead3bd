"""All that is stored under a folder, across seeds, designs and versions."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from latentr2._config.design import Cell
from latentr2._errors import InputError
from latentr2._files import PathLike, read_json, write_json
from latentr2._simulation.shelf import Chunk, Contents, chunks_under, contents, tile

_LAST_RUN = "last_run.json"  # beside summary.csv


@dataclass
class FitSet:
    """The files of one design, as it was once defined, with one seed and in one state."""

    folder: Path  # of the design
    design: Cell | None  # its `_definition`; None if the files cannot be read
    seed: int | None
    state: str  # a key of STATES
    files: dict[Contents | None, list[Chunk]] = field(default_factory=dict)

    @property
    def paths(self) -> list[Path]:
        return [chunk.path for chunks in self.files.values() for chunk in chunks]


STATES = {
    "in use": "the last run's summary rests on these fits",
    "kept": "another seed, design or grid; a run that asks for them reuses them",
    "outdated": "another version of the draws or the numbers; never reused by this one",
    "wrong": "cloglog or loglog at two categories, stored by latentr2 0.1.0; never used",
    "unreadable": "damaged, or written by a newer latentr2",
}


def note_last_run(path: PathLike, seed: int, cells: Sequence[Mapping[str, Any]]) -> None:
    write_json(path, {"seed": seed, "cells": cells})


def _last_run(suite: Path) -> tuple[int | None, set[Cell]]:
    """The seed and the cells behind the summary in a folder such as results/simulation."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        noted = read_json(suite / _LAST_RUN)
        return noted["seed"], set(map(Cell.from_dict, noted["cells"]))
    return None, set()


def inventory(folder: Path) -> list[FitSet]:
    last_run = cache(_last_run)
    sets: dict[tuple[Any, ...], FitSet] = {}
    for chunk in chunks_under(folder):
        home = chunk.path.absolute().parent.parent
        held: Contents | None = None
        key: tuple[Any, ...] = (home, None, None, "unreadable")
        with suppress(InputError):
            held = contents(chunk.path)
            state = _state(held, *last_run(home.parent.parent))
            key = (home, _definition(held.cell), held.seed, state)
        sets.setdefault(key, FitSet(*key)).files.setdefault(held, []).append(chunk)
    return list(sets.values())


def _definition(cell: Cell) -> Cell:
    """What the cells of one design have in common."""
    return replace(cell, n=0, sigma=0)


def _state(held: Contents, seed: int | None, cells: set[Cell]) -> str:
    if not held.current:
        return "outdated" if held.version else "wrong"
    # With no record of a run, as in a folder of latentr2 0.1.0, nothing is known to be spare.
    return "in use" if seed is None or (held.seed == seed and held.cell in cells) else "kept"


def stored_replications(chunks: Iterable[Chunk]) -> int:
    """How many different replications these files of one cell hold."""
    spans = {(chunk.first, chunk.last) for chunk in chunks}
    last, count, done = max(last for _, last in spans), 0, 0
    for span in tile(last, last, spans):
        count, done = count + (span[1] - done) * (span in spans), span[1]
    return count


def one_run(folder: Path, seed: int | None) -> list[Path]:
    """The files that belong in one summary: one seed, and one definition of each design."""
    if not (sets := inventory(folder)):
        raise InputError(
            f"{folder} holds no stored fits. Run the workflow, or name its results/simulation."
        )
    for each in sets:
        if each.design is None:
            contents(each.paths[0])  # raises the error that names the file and the cure
    seed = _choose_seed(folder, sets, seed)
    designs: dict[tuple[Path, str], list[FitSet]] = {}
    for each in sets:
        if each.design and each.seed == seed:
            designs.setdefault((each.folder, each.design.design), []).append(each)
    files, left_out = [], []
    for candidates in designs.values():
        chosen, wrong = _choose_cells(candidates)
        files += chosen
        left_out += wrong
    if left_out:
        problem = (
            f"The fits in {', '.join(left_out)} are wrong: latentr2 0.1.0 swapped cloglog and "
            "loglog at two categories. Run the workflow again to refit them."
        )
        if not files:
            raise InputError(problem)
        warnings.warn(f"{problem} They are left out here.", stacklevel=3)
    return files


def _choose_seed(folder: Path, sets: Sequence[FitSet], seed: int | None) -> int | None:
    seeds = {each.seed for each in sets}
    listed = ", ".join(map(str, sorted(seed for seed in seeds if seed is not None)))
    if seed is not None and seed not in seeds:
        raise InputError(f"{folder} holds no fits with seed {seed!r}. It has: {listed}.")
    if seed is not None:
        return seed
    likely = {each.seed for each in sets if each.state == "in use"} or seeds
    if len(likely) > 1:
        raise InputError(
            f"{folder} holds fits of several seeds ({listed}), and a summary takes one. "
            f"Name it, as in summarize(..., seed={listed.partition(',')[0]})."
        )
    return likely.pop()


def _choose_cells(candidates: Sequence[FitSet]) -> tuple[list[Path], list[str]]:
    """For one design and seed: the best files of each cell, and the cells with wrong ones only."""
    named = set(map(_definition, _last_run(candidates[0].folder.parent.parent)[1]))
    best = max(candidates, key=lambda each: (each.design in named, _newest(each.paths)))
    if best.design not in named and any(each.design != best.design for each in candidates):
        warnings.warn(
            f"{best.folder} holds several definitions of the design, and the last run used none "
            "of them. The one stored last is summarized; `latentr2 fits` lists them all.",
            stacklevel=4,
        )
    cells: dict[Path, list[Chunk]] = {}
    wrong = set()
    for each in sorted(candidates, key=lambda each: list(STATES).index(each.state)):
        for chunks in each.files.values() if each.design == best.design else ():
            folder = chunks[0].path.parent
            if each.state == "wrong":
                if not _gapless(cells.get(folder, [])):
                    wrong.add(folder)
            elif cells.setdefault(folder, chunks) is chunks and each.state == "outdated":
                warnings.warn(
                    f"{each.folder} holds fits of another version, which a run would replace.",
                    stacklevel=4,
                )
    files = [chunk.path for cell, chunks in cells.items() if cell not in wrong for chunk in chunks]
    return files, sorted(map(str, wrong))


def _gapless(chunks: Sequence[Chunk]) -> bool:
    return bool(chunks) and stored_replications(chunks) == max(chunk.last for chunk in chunks)


def _newest(paths: Iterable[Path]) -> float:
    return max(path.stat().st_mtime for path in paths)
