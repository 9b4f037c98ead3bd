"""Which files a run needs, and what each job is told."""

import math
import os
import re
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from latentr2._config.design import Cell
from latentr2._config.records import Settings
from latentr2._config.settings import SUITES, suite_cells, suite_penalties
from latentr2._digest import code_digest
from latentr2._errors import InputError
from latentr2._files import fingerprint, read_json, sha256


class Plan:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cells = {
            suite: {cell.folder: cell for cell in suite_cells(settings, suite)} for suite in SUITES
        }
        self._chunks: dict[str, list[str]] = {}
        self.started = time.time()

    def designs(self, suite: str) -> list[str]:
        return list(dict.fromkeys(cell.design for cell in self.cells[suite].values()))

    def cell_dicts(self, suite: str) -> list[dict[str, Any]]:
        return [cell.to_dict() for cell in self.cells[suite].values()]

    def penalties(self, suite: str) -> dict[str, str]:
        return suite_penalties(self.settings, suite)

    @cached_property
    def fitting_code(self) -> str:
        """Measures are computed from stored fits, so an edit to them refits nothing. NumPy counts,
        because its random streams may change between versions."""
        digest = code_digest("_simulation.chunk", ignoring=("_measures.measures",))
        return fingerprint([digest, np.__version__])

    def stamp(self, cell: Cell) -> str:
        """Stands for all that a cell's fits depend on. It is part of each chunk's file name, so a
        stale chunk is never used, with or without Snakemake's records of earlier runs."""
        return fingerprint([cell.to_dict(), self.settings["seed"], self.fitting_code])[:10]

    def task(self, suite: str, cell_name: str, stamp: str) -> dict[str, Any]:
        """What a simulation job is told."""
        cell = self.cells[suite][cell_name]
        if stamp != self.stamp(cell):
            raise InputError(
                f"The config, the code or NumPy changed after {cell_name} was planned, or differs "
                "between machines. Use one environment throughout, and run the workflow again."
            )
        return {"cell": cell.to_dict(), "seed": self.settings["seed"], "code": self.fitting_code}

    def chunk_files(self, suite: str) -> list[str]:
        """Cell by cell, the files that cover the replications, reusing those on disk."""
        if suite not in self._chunks:
            self._chunks[suite] = [
                path
                for name, cell in self.cells[suite].items()
                for path in self._cover(Path("results", suite, "fits", name), self.stamp(cell))
            ]
        return self._chunks[suite]

    def _cover(self, folder: Path, stamp: str) -> list[str]:
        names = (path.name for path in folder.glob(f"*.{stamp}.parquet"))
        spans = (re.match(r"(\d+)-(\d+)\.", name) for name in names)
        finished = dict(sorted((int(span[1]), int(span[2])) for span in spans if span))
        spans_needed = tile(self.settings["replications"], self.settings["chunk_size"], finished)
        return [f"{folder}/{first}-{last}.{stamp}.parquet" for first, last in spans_needed]

    def chunk_megabytes(self, suite: str, cell_name: str, first: int, last: int) -> int:
        """The libraries, the chunk's fits and copies of one data set (docs/cluster.md)."""
        cell = self.cells[suite][cell_name]
        fits = (last - first + 1) * (len(cell.r) + len(cell.noise_r))
        numbers = cell.n * (len(cell.covariates) + cell.noise + 3)
        return 400 + (fits * (200 + 40 * max(cell.r)) + 64 * numbers) // 2**20

    def chunk_minutes(self, suite: str, cell_name: str, first: int, last: int) -> int:
        """Time to start and compile, and ten times the measured cost of the fits."""
        cell = self.cells[suite][cell_name]
        fits = (last - first + 1) * (len(cell.r) + len(cell.noise_r))
        rows = cell.n * (1 + (len(cell.covariates) + cell.noise) ** 2 / 100)
        seconds = 3e-8 * rows if cell.link == "probit" else 1e-3 + 1e-6 * rows
        return 5 + math.ceil(10 * fits * seconds / 60)

    def source(self, study_name: str) -> dict[str, Any]:
        """What a study's fetch depends on. `attempt` changes when it is worth running again."""
        study = self.settings["studies"][study_name]
        if "file" in study:
            path = Path(study["file"]).expanduser()
            readable = path.is_file() and os.access(path, os.R_OK)
            return {"file": study["file"], "attempt": sha256(path) if readable else None}
        if "bundled" in study:
            return {"bundled": study["bundled"]}
        attempt = None if self.settings["offline"] else self.started
        with suppress(OSError, ValueError, LookupError):
            previous = read_json(f"results/studies/{study_name}/source.json")
            if all(Path(file["path"]).exists() for file in previous["files"]):
                attempt = previous["attempt"]  # a failed fetch has neither key
        return {"zenodo": study["zenodo"], "attempt": attempt}


def tile(replications: int, size: int, finished: dict[int, int]) -> list[tuple[int, int]]:
    """Spans (first, last) that cover 1 … replications once. `finished` maps first to last.

    A finished span may reach past `replications`; its further rows are then not read.
    """
    spans, first = [], 1
    while first <= replications:
        if first in finished:
            last = finished[first]
        else:
            later = (start - 1 for start in finished if start > first)
            last = min(replications, math.ceil(first / size) * size, *later)
        spans.append((first, last))
        first = last + 1
    return spans
