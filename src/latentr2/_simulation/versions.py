"""Which stored fits are the ones that this latentr2 would compute.

Code may move and libraries may be upgraded without any number changing, so neither decides. A
cell's fits have a version, made of a declared number and a fingerprint of what is really drawn.
"""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from latentr2._config.design import Cell
from latentr2._files import fingerprint
from latentr2._simulation.draw import draw

if TYPE_CHECKING:
    from latentr2._simulation.store import Label

#: Raise this when a change to the cuts or the fitters changes stored values by more than rounding.
#: tests/simulation/test_frozen.py fails until that is done.
NUMBERS = 1

_PROBE_ROWS = 500


@cache
def version(cell: Cell) -> str:
    """Such as "1-5f0c2a9b". Seven digits of the draws count, so CPUs that round apart agree."""
    draws = draw(replace(cell, n=_PROBE_ROWS), seed=0, replications=[1])
    sums = np.abs(np.vstack([draws.x[0], draws.latent])) @ np.arange(_PROBE_ROWS)
    return f"{NUMBERS}-{fingerprint([f'{value:.6e}' for value in sums])[:8]}"


@cache
def stamp(cell: Cell, seed: int) -> str:
    """Stands in a file's name for all that its fits depend on."""
    return fingerprint([cell.to_dict(), seed, version(cell)])[:10]


def version_of(label: "Label", path: Path) -> str | None:
    """The version of a stored file, or None if its fits are known to be wrong.

    latentr2 0.1.0 stored a digest of its code and of NumPy's version number instead. Its numbers
    are number 1, so such a file has today's version if its data are drawn again today.
    """
    if not re.fullmatch(r"[0-9a-f]{16}", label.code):
        return label.code
    cell = Cell.from_dict(label.cell)
    if _mirrored(cell, path):
        return None
    return version(cell) if NUMBERS == 1 and _same_draws(cell, label, path) else label.code


def _mirrored(cell: Cell, path: Path) -> bool:
    """0.1.0 swapped cloglog and loglog wherever a data set had two observed categories."""
    from latentr2._simulation.store import read_pieces

    if cell.link not in ("cloglog", "loglog"):
        return False
    return any((np.count_nonzero(fits.counts, axis=2) == 2).any() for fits in read_pieces(path))


_drawn_again: dict[tuple[Cell, int, str], bool] = {}  # one file speaks for all with its label


def _same_draws(cell: Cell, label: "Label", path: Path) -> bool:
    from latentr2._simulation.store import FITTED, read_fits

    if (key := (cell, label.seed, label.code)) not in _drawn_again:
        fits = read_fits(path, range(label.first, label.first + 1))[1]
        stored = fits.values[0, 0, FITTED.index("total_ss")]
        drawn = cell.n * draw(cell, label.seed, [label.first]).latent.var()
        _drawn_again[key] = bool(np.isclose(drawn, stored, rtol=1e-9, atol=0))
    return _drawn_again[key]
