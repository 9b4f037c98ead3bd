"""The files of stored fits in a folder: what each holds, and which of them cover a run."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from latentr2._config.design import Cell
from latentr2._errors import InputError
from latentr2._simulation.versions import stamp, version, version_of

PART = 10_000  # replications that one job adds up for the summary
_NAME = re.compile(r"(\d+)-(\d+)(?:\.(\w+))?\.parquet")


@dataclass(frozen=True)
class Chunk:
    """A file named FIRST-LAST.STAMP.parquet, on disk or still to be made."""

    path: Path
    first: int
    last: int
    stamp: str

    @classmethod
    def at(cls, path: Path) -> "Chunk":
        if not (name := _NAME.fullmatch(path.name)):
            raise ValueError(f"{path} is not named FIRST-LAST.STAMP.parquet")
        return cls(path, int(name[1]), int(name[2]), name[3])


@dataclass(frozen=True)
class Contents:
    """Files with equal contents hold replications of one and the same simulation."""

    cell: Cell
    seed: int
    version: str | None  # None: the fits are wrong

    @property
    def current(self) -> bool:
        return self.version == version(self.cell)


def chunks_under(folder: Path) -> list[Chunk]:
    paths = sorted(folder.rglob("*.parquet"))
    return [Chunk.at(path) for path in paths if _NAME.fullmatch(path.name)]


def contents(path: Path) -> Contents:
    from latentr2._simulation.store import read_label

    label = read_label(path)
    return Contents(Cell.from_dict(label.cell), label.seed, version_of(label, path))


def reusable(stored: Iterable[Chunk], cell: Cell, seed: int) -> list[Chunk]:
    """Those of a cell's files that hold what this latentr2 would compute for this seed."""
    own, wanted = stamp(cell, seed), Contents(cell, seed, version(cell))
    found, foreign = [], set()
    for chunk in stored:
        if chunk.stamp == own:
            found.append(chunk)
        elif chunk.stamp not in foreign:
            with suppress(InputError):  # what cannot be read is left alone, and made anew
                if (held := contents(chunk.path)) == wanted:
                    found.append(chunk)
                elif held.version:
                    foreign.add(chunk.stamp)
    return found


def tile(
    replications: int, size: int, finished: Iterable[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Spans (first, last) that cover 1 … replications, with as many finished ones as serve.

    New spans hold only what no finished one does. A finished span may overlap the one before it
    or reach past `replications`; its spare rows are then not read.
    """
    waiting = sorted(finished, reverse=True)
    spans, first = [], 1
    while first <= replications:
        span = (first, first - 1)
        while waiting and waiting[-1][0] <= first:
            span = max(span, waiting.pop(), key=lambda each: each[1])
        if span[1] < first:
            end = waiting[-1][0] - 1 if waiting else replications
            span = (first, min(replications, math.ceil(first / size) * size, end))
        spans.append(span)
        first = span[1] + 1
    return spans


def parts(replications: int) -> list[range]:
    numbers = range(1, replications + 1)
    return [numbers[start : start + PART] for start in range(0, replications, PART)]
