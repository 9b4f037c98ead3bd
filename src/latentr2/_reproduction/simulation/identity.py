"""Which stored fits can be reused: those that this latentr2 would compute again.

A file's identity is its cell, its seed and its version. The version is a declared number for the
numerics and a hash of what is really drawn. So code may move, and libraries may be upgraded, and
the fits stay valid as long as their numbers do.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from latentr2._errors import InputError
from latentr2._files import fingerprint
from latentr2._reproduction.compatibility import translate_fits_version
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.draw import draw
from latentr2._reproduction.simulation.store import (
    FITTED,
    Chunk,
    read_batches,
    read_fits,
    read_metadata,
)

#: Raise this when a change to the cuts or the fitters changes stored values by more than rounding.
#: tests/reproduction/simulation/test_frozen.py fails until that is done.
NUMERICS_VERSION = 1

_SAMPLE_ROWS = 500  # of the draws that enter the version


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
    """Return the numerics version and a hash of sample draws, such as "1-5f0c2a9b".

    The draws are rounded to seven digits, so that every CPU gives the same hash.
    """
    draws = draw(replace(cell, n=_SAMPLE_ROWS), seed=0, replications=[1])
    sums = np.abs(np.vstack([draws.x[0], draws.latent])) @ np.arange(_SAMPLE_ROWS)
    return f"{NUMERICS_VERSION}-{fingerprint([f'{value:.6e}' for value in sums])[:8]}"


@cache
def current_stamp(cell: Cell, seed: int) -> str:
    """Return a hash of the current identity, for the name of a new file."""
    return fingerprint([cell.to_dict(), seed, current_version(cell)])[:10]


def read_identity(path: Path) -> Identity:
    """Return the identity of a file of fits, whichever release wrote it."""
    metadata = read_metadata(path)
    version = translate_fits_version(
        metadata.version,
        metadata.cell.link,
        counts=(fits.counts for fits in read_batches(path)),
        redraw=lambda: _version_if_drawn_alike(path, metadata.first),
    )
    return Identity(metadata.cell, metadata.seed, version)


def _version_if_drawn_alike(path: Path, replication: int) -> str | None:
    """Return the current version if a replication, drawn again, has its stored sum of squares."""
    metadata, fits = read_fits(path, range(replication, replication + 1))
    cell, stored = metadata.cell, fits.values[0, 0, FITTED.index("total_ss")]
    drawn = cell.n * draw(cell, metadata.seed, [replication]).latent.var()
    return current_version(cell) if np.isclose(drawn, stored, rtol=1e-9, atol=0) else None


def reusable(stored: Iterable[Chunk], cell: Cell, seed: int) -> list[Chunk]:
    """Return those of a cell's files that have the current identity for this seed.

    A file with the current stamp in its name need not be opened. One with another stamp may come
    from a release that made its stamps differently, so it is read.
    """
    wanted, found = Identity(cell, seed, current_version(cell)), []
    rejected_stamps = set()
    for chunk in stored:
        if chunk.stamp == current_stamp(cell, seed):
            found.append(chunk)
        elif chunk.stamp not in rejected_stamps:
            try:
                identity = read_identity(chunk.path)
            except InputError:  # a file that cannot be read is left alone, and its fits are redone
                continue
            if identity == wanted:
                found.append(chunk)
            elif identity.version is not None:  # a wrong file may share its stamp with right ones
                rejected_stamps.add(chunk.stamp)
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
                other = paths[0] if identity != identities[0] else cells[0][0]
                raise InputError(
                    f"{path} comes from another design, seed or version than {other}. "
                    "Move the one that does not belong, and run the workflow again."
                )
