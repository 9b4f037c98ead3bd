"""Which files a run needs, and what each job is told."""

import math
import time
from pathlib import Path
from typing import Any

from latentr2._config.design import Cell
from latentr2._config.records import Settings
from latentr2._config.settings import SUITES, suite_cells, suite_penalties
from latentr2._digest import code_digest
from latentr2._errors import InputError
from latentr2._files import fingerprint, write_text
from latentr2._simulation.kernel_cache import KERNEL_LINKS
from latentr2._simulation.shelf import PART, Chunk, parts, reusable, tile
from latentr2._simulation.versions import stamp


class Plan:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cells = {
            suite: {cell.folder: cell for cell in suite_cells(settings, suite)} for suite in SUITES
        }
        self._chunks: dict[str, list[Chunk]] = {}
        self.started = time.time()

    def designs(self, suite: str) -> list[str]:
        return list(dict.fromkeys(cell.design for cell in self.cells[suite].values()))

    def cell_dicts(self, suite: str) -> list[dict[str, Any]]:
        return [cell.to_dict() for cell in self.cells[suite].values()]

    def penalties(self, suite: str) -> dict[str, str]:
        return suite_penalties(self.settings, suite)

    def task(self, suite: str, cell_name: str, planned: str) -> dict[str, Any]:
        """What a simulation job is told. `planned` is the stamp in its file's name."""
        cell, seed = self.cells[suite].get(cell_name), self.settings["seed"]
        if not cell or planned != stamp(cell, seed):
            raise InputError(
                f"The config, the code or NumPy's draws changed after {cell_name} was planned, or "
                "differ between machines. Use one environment throughout, and run again."
            )
        return {"cell": cell.to_dict(), "seed": seed}

    def is_own(self, suite: str, cell_name: str, planned: str) -> bool:
        """Whether a simulation job of this run would give its file this stamp."""
        cell = self.cells[suite].get(cell_name)
        return bool(cell and planned == stamp(cell, self.settings["seed"]))

    def link(self, suite: str, cell_name: str) -> str:
        return self.cells[suite][cell_name].link

    def chunk_files(self, suite: str, first: int = 1, last: float = math.inf) -> list[str]:
        """Cell by cell, the files that cover the replications, reusing those on disk."""
        if suite not in self._chunks:
            self._chunks[suite] = [
                chunk for cell in self.cells[suite].values() for chunk in self._cover(suite, cell)
            ]
        return [str(c.path) for c in self._chunks[suite] if c.last >= first and c.first <= last]

    def _cover(self, suite: str, cell: Cell) -> list[Chunk]:
        folder, seed = Path("results", suite, "fits", cell.folder), self.settings["seed"]
        own = stamp(cell, seed)
        finished = {(chunk.first, chunk.last): chunk for chunk in reusable(folder, cell, seed)}
        return [
            finished.get((first, last))
            or Chunk(folder / f"{first}-{last}.{own}.parquet", first, last, own)
            for first, last in tile(
                self.settings["replications"], self.settings["chunk_size"], finished
            )
        ]

    def tally_files(self, suite: str) -> list[str]:
        """The totals that the summary merges. A run of one part is summarized in one job."""
        spans, basis = parts(self.settings["replications"]), self._basis(suite)
        names = [f"results/{suite}/tallies/{span[0]}-{span[-1]}.{basis}.npz" for span in spans]
        return names if len(names) > 1 else []

    def basis_file(self, suite: str) -> str:
        """A file that changes with all that the summary rests on, and is new in a new .snakemake.

        Going back to a seed makes no new fit, so without this input and without Snakemake's
        records, nothing would show that the summary is another seed's.
        """
        path, basis = Path(".snakemake", "latentr2", f"{suite}.basis"), self._basis(suite)
        if not path.exists() or path.read_text() != basis:
            write_text(path, basis)
        return str(path)

    def _basis(self, suite: str) -> str:
        stamps = [stamp(cell, self.settings["seed"]) for cell in self.cells[suite].values()]
        rest = [self.settings["replications"], self.penalties(suite)]
        return fingerprint([stamps, *rest, code_digest("_simulation.summary")])

    def chunk_megabytes(self, suite: str, cell_name: str) -> int:
        """The libraries, the compiler, and copies of one data set (docs/cluster.md)."""
        cell = self.cells[suite][cell_name]
        numbers = cell.n * (len(cell.covariates) + cell.noise + 3)
        return 400 + 64 * numbers // 2**20

    def chunk_minutes(self, suite: str, cell_name: str, first: int, last: int) -> int:
        """Time to start and compile, and ten times the measured cost of the fits."""
        cell = self.cells[suite][cell_name]
        fits = (last - first + 1) * (len(cell.r) + len(cell.noise_r))
        rows = cell.n * (1 + (len(cell.covariates) + cell.noise) ** 2 / 100)
        seconds = 3e-8 * rows if cell.link in KERNEL_LINKS else 1e-3 + 1e-6 * rows
        return 5 + math.ceil(10 * fits * seconds / 60)

    def tally_minutes(self, suite: str) -> int:
        """Likewise for one part. With equal widths, `calibrated` is solved for every fit."""
        seconds = sum(
            (len(cell.r) + len(cell.noise_r)) * (2e-4 if cell.cuts == "equal_widths" else 3e-6)
            for cell in self.cells[suite].values()
        )
        return 5 + math.ceil(10 * min(PART, self.settings["replications"]) * seconds / 60)
