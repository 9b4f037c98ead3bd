"""Which stored fits count: those whose identity is the one that this latentr2 would compute.

A file's identity is its cell, its seed and its version. Code may move and libraries may be
upgraded without any number changing, so neither enters the version. It is made of a declared
number and a fingerprint of what is really drawn.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from latentr2._errors import InputError
from latentr2._files import fingerprint
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.draw import draw
from latentr2._reproduction.simulation.store import (
    FITTED,
    Chunk,
    ChunkMetadata,
    read_batches,
    read_fits,
    read_metadata,
)

#: Raise this when a change to the cuts or the fitters changes stored values by more than rounding.
#: tests/reproduction/simulation/test_frozen.py fails until that is done.
NUMERICS_VERSION = 1

_PROBE_ROWS = 500


@dataclass(frozen=True)
class Identity:
    """Files of equal identity hold replications of one and the same simulation."""

    cell: Cell
    seed: int
    version: str | None  # None if the fits are known to be wrong

    @property
    def is_current(self) -> bool:
        return self.version == current_version(self.cell)


@cache
def current_version(cell: Cell) -> str:
    """Such as "1-5f0c2a9b". Seven digits of the draws count, so CPUs that round apart agree."""
    draws = draw(replace(cell, n=_PROBE_ROWS), seed=0, replications=[1])
    sums = np.abs(np.vstack([draws.x[0], draws.latent])) @ np.arange(_PROBE_ROWS)
    return f"{NUMERICS_VERSION}-{fingerprint([f'{value:.6e}' for value in sums])[:8]}"


@cache
def current_stamp(cell: Cell, seed: int) -> str:
    """A digest of the current identity, for the name of a new file."""
    return fingerprint([cell.to_dict(), seed, current_version(cell)])[:10]


def read_identity(path: Path) -> Identity:
    metadata = read_metadata(path)
    legacy = re.fullmatch(r"[0-9a-f]{16}", metadata.version)
    version = _legacy_version(metadata, path) if legacy else metadata.version
    return Identity(metadata.cell, metadata.seed, version)


def reusable(stored: Iterable[Chunk], cell: Cell, seed: int) -> list[Chunk]:
    """Those of a cell's files that have the current identity for this seed.

    The stamp in the name settles it, except for the files of latentr2 0.1.0, which must be read.
    """
    wanted, found = Identity(cell, seed, current_version(cell)), []
    other_stamps = set()
    for chunk in stored:
        if chunk.stamp == current_stamp(cell, seed):
            found.append(chunk)
        elif chunk.stamp not in other_stamps:
            with suppress(InputError):  # what cannot be read is left alone, and made anew
                if (identity := read_identity(chunk.path)) == wanted:
                    found.append(chunk)
                elif identity.version:
                    other_stamps.add(chunk.stamp)
    return found


def check_one_simulation(cells: Sequence[Sequence[Path]]) -> None:
    """Refuse files, grouped by cell, that mix seeds, or mix identities within a cell."""
    seed = read_identity(cells[0][0]).seed
    for paths in cells:
        identities = list(map(read_identity, paths))
        for path, identity in zip(paths, identities, strict=True):
            if identity.version is None:
                raise InputError(f"{path} holds wrong fits. Run the workflow to refit them.")
            if identity != identities[0] or identity.seed != seed:
                raise InputError(
                    f"{path} comes from another design, seed or version than "
                    f"{paths[0] if identity != identities[0] else cells[0][0]}. "
                    "Move the one that does not belong, and run the workflow again."
                )


def _legacy_version(metadata: ChunkMetadata, path: Path) -> str | None:
    """latentr2 0.1.0 stored a digest of its code and of NumPy's version number.

    Its numerics are version 1, so its file is current if the same data are drawn today. But it
    swapped cloglog and loglog wherever a data set had two observed categories.
    """
    if metadata.cell.link in ("cloglog", "loglog") and any(
        (np.count_nonzero(fits.counts, axis=2) == 2).any() for fits in read_batches(path)
    ):
        return None
    if NUMERICS_VERSION == 1 and _same_draws(metadata, path):
        return current_version(metadata.cell)
    return metadata.version


def _same_draws(metadata: ChunkMetadata, path: Path) -> bool:
    """Whether the file's first data set, drawn again, has the stored sum of squares."""
    cell, first = metadata.cell, metadata.first
    stored = read_fits(path, range(first, first + 1))[1].values[0, 0, FITTED.index("total_ss")]
    drawn = cell.n * draw(cell, metadata.seed, [first]).latent.var()
    return bool(np.isclose(drawn, stored, rtol=1e-9, atol=0))
