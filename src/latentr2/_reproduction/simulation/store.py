"""The simulation's Parquet files: one row a fit. docs/outputs.md describes the format."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._files import PathLike, atomic
from latentr2._models.counts import null_loglik
from latentr2._models.status import Status
from latentr2._reproduction.config.design import Cell
from latentr2._wording import printable

FORMAT_VERSION = 1
STATUSES = tuple(Status)  # "converged" is first
FITTERS = ("general", "kernel")
_BATCH_ROWS = 10_000
_NAME = re.compile(r"(\d+)-(\d+)(?:\.(\w+))?\.parquet")

#: What a fit yields, in the order in which the kernel writes it.
FITTED = (
    "loglik",
    "residual_ss",
    "total_ss",
    "eta_variance",
    "mean_p_events",
    "mean_p_others",
    "brier",
)


@dataclass(frozen=True)
class Chunk:
    """A file named FIRST-LAST.STAMP.parquet, which holds consecutive replications of one cell."""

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
class ChunkMetadata:
    """The label inside a file of fits: which simulation and which replications it holds."""

    cell: Cell
    seed: int
    first: int
    last: int
    version: str  # see identity.py; stored under the key "code"


@dataclass(frozen=True)
class StoredFits:
    """The fits of some replications, in arrays by replication (first axis) and model (second)."""

    models: list[tuple[int, int]]  # (noise predictors, r)
    counts: Ints  # padded with zeros to the largest r
    values: Floats  # see FITTED
    status: Ints  # an index into STATUSES
    by_kernel: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, rows: slice) -> "StoredFits":
        return StoredFits(self.models, *(array[rows] for array in self._arrays()))

    @classmethod
    def joined(cls, batches: Sequence["StoredFits"]) -> "StoredFits":
        columns = zip(*(batch._arrays() for batch in batches), strict=True)
        return cls(batches[0].models, *map(np.concatenate, columns))

    def _arrays(self) -> tuple[NDArray[Any], ...]:
        return self.counts, self.values, self.status, self.by_kernel


def models_of(cell: Cell) -> list[tuple[int, int]]:
    """Return the (noise predictors, r) of a replication's fits, in the order of their rows."""
    return [(noise, r) for noise, values in cell.models.items() for r in values]


def find_chunks(folder: Path) -> list[Chunk]:
    """Return the files of fits anywhere under a folder."""
    paths = sorted(folder.rglob("*.parquet"))
    return [Chunk.at(path) for path in paths if _NAME.fullmatch(path.name)]


def write_fits(path: PathLike, metadata: ChunkMetadata, blocks: Iterable[StoredFits]) -> None:
    """Write consecutive blocks of replications as they come, each as one row group."""
    about = {
        "format_version": FORMAT_VERSION,
        "cell": metadata.cell.to_dict(),
        "seed": metadata.seed,
        "first": metadata.first,
        "last": metadata.last,
        "code": metadata.version,
    }
    with atomic(path) as partial, ExitStack() as stack:
        first, writer = metadata.first, None
        for fits in blocks:
            table = _to_table(fits, first).replace_schema_metadata({"latentr2": json.dumps(about)})
            if writer is None:  # the first block gives the schema
                writer = pq.ParquetWriter(
                    partial,
                    table.schema,
                    compression="zstd",
                    use_dictionary=[name for name in table.column_names if name not in FITTED],
                    write_page_checksum=True,
                )
                stack.enter_context(writer)
            writer.write_table(table)
            first += len(fits)


def _to_table(fits: StoredFits, first: int) -> pa.Table:
    """Lay out the fits with one row each. `first` is the number of their first replication."""
    noise, r = np.tile(np.array(fits.models, dtype=np.int32).T, len(fits))
    counts = fits.counts.reshape(r.size, -1)
    listed = counts[np.arange(counts.shape[1]) < r[:, None]].astype(np.int32)
    columns = {
        "replication": _to_arrow(np.arange(first, first + len(fits)).repeat(len(fits.models))),
        "noise": _to_arrow(noise),
        "r": _to_arrow(r),
        "status": _words(fits.status, STATUSES),
        "fitter": _words(fits.by_kernel, FITTERS),
        "counts": pa.ListArray.from_arrays(_offsets(r), _to_arrow(listed)),
        "loglik_null": _to_arrow(null_loglik(counts)),
        **{name: _to_arrow(fits.values[..., j]) for j, name in enumerate(FITTED)},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def read_metadata(path: PathLike) -> ChunkMetadata:
    with _opened(path) as (_, metadata):
        return metadata


def read_fits(
    path: PathLike, replications: range | None = None
) -> tuple[ChunkMetadata, StoredFits]:
    """Return a file's label and its fits, of all replications or of these."""
    return read_metadata(path), StoredFits.joined(list(read_batches(path, replications)))


def read_batches(path: PathLike, replications: range | None = None) -> Iterator[StoredFits]:
    """Yield those of these replications that the file holds, in order and a few at a time."""
    with _opened(path) as (file, metadata):
        wanted = replications or range(metadata.first, metadata.last + 1)
        models = models_of(metadata.cell)
        rows = (metadata.last - metadata.first + 1) * len(models)
        if file.metadata.num_rows != rows:
            raise ValueError(f"it should hold {rows} fits, and holds {file.metadata.num_rows}")
        start = (wanted.start - metadata.first) * len(models)
        stop = (wanted.stop - metadata.first) * len(models)
        first = max(wanted.start, metadata.first)
        pending = None  # a row group may end in the middle of a replication
        for batch in _record_batches(file, start, stop):
            pending = batch if pending is None else pa.concat_batches([pending, batch])
            complete = len(pending) // len(models)
            if complete:
                yield _from_table(pending[: complete * len(models)], first, models)
                first += complete
                pending = pending[complete * len(models) :] or None


def _record_batches(file: pq.ParquetFile, start: int, stop: int) -> Iterator[pa.RecordBatch]:
    """Yield the file's rows start … stop − 1 in batches, reading only the row groups needed."""
    group_end = 0
    for group in range(file.num_row_groups):
        row = group_end
        group_end += file.metadata.row_group(group).num_rows
        if group_end <= start or row >= stop:
            continue
        for batch in file.iter_batches(_BATCH_ROWS, [group], use_threads=False):
            wanted = batch[max(0, start - row) : stop - row]
            if len(wanted):
                yield wanted
            row += len(batch)
            if row >= stop:
                return


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[pq.ParquetFile, ChunkMetadata]]:
    """Open a file of fits. Any fault in reading it becomes an error that names it and the cure."""
    try:
        options = {"page_checksum_verification": True, "buffer_size": 2**16, "pre_buffer": False}
        with pq.ParquetFile(path, **options) as file:
            about = json.loads(file.schema_arrow.metadata[b"latentr2"])
            version = about["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this latentr2 reads up to "
                    f"{FORMAT_VERSION}. Upgrade latentr2."
                )
            cell, span = Cell.from_dict(about["cell"]), (about["first"], about["last"])
            yield file, ChunkMetadata(cell, about["seed"], *span, about["code"])
    except InputError:
        raise
    except (OSError, pa.ArrowException, LookupError, TypeError, ValueError) as error:
        reason = printable(" ".join(str(error).split()))
        raise InputError(
            f"{path} is damaged or cut off ({reason}). Delete it and run the workflow again: "
            "only that chunk is recomputed."
        ) from error


def _from_table(batch: pa.RecordBatch, first: int, models: list[tuple[int, int]]) -> StoredFits:
    """Undo `_to_table`, for whole replications. Refuse rows that are not the expected ones."""
    shape = (len(batch) // len(models), len(models))
    keys = np.column_stack([_to_numpy(batch[name]) for name in ("replication", "noise", "r")])
    numbers = np.arange(first, first + shape[0]).repeat(len(models))
    if not np.array_equal(keys, np.column_stack([numbers, np.tile(models, (shape[0], 1))])):
        raise ValueError("its fits are out of order")
    counts = np.zeros((len(keys), keys[:, 2].max()), dtype=np.int32)
    counts[np.arange(counts.shape[1]) < keys[:, 2:]] = _to_numpy(batch["counts"].flatten())
    return StoredFits(
        models=models,
        counts=counts.reshape(*shape, -1),
        values=np.column_stack([_to_numpy(batch[name]) for name in FITTED]).reshape(*shape, -1),
        status=_codes(batch["status"], STATUSES).reshape(shape),
        by_kernel=_codes(batch["fitter"], FITTERS).astype(bool).reshape(shape),
    )


def _codes(column: pa.Array, words: tuple[str, ...]) -> Ints:
    """Return the position in `words` of each of the column's values."""
    coded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    lookup = np.array([words.index(word) for word in coded.dictionary.to_pylist()], dtype=np.int8)
    return lookup[_to_numpy(coded.indices)]


# `pa.array` and `to_numpy` import pandas. That takes 0.35 s and 47 MB in each job that writes or
# tallies fits, where a default chunk takes 0.13 s to fit. These helpers convert without it.


def _to_numpy(column: pa.Array) -> NDArray[Any]:
    return column.to_numpy(zero_copy_only=False) if column.null_count else np.from_dlpack(column)


def _to_arrow(values: NDArray[Any]) -> pa.Array:
    flat = np.ascontiguousarray(values).ravel()
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(flat.dtype), flat.size, [None, pa.py_buffer(flat)]
    )


def _offsets(lengths: Any) -> pa.Array:
    """Return where consecutive pieces of these lengths start, and where the last one ends."""
    return _to_arrow(np.cumsum(np.append(0, lengths), dtype=np.int32))


def _words(codes: NDArray[Any], words: tuple[str, ...]) -> pa.Array:
    """Return the column that holds `words[code]` for each code."""
    offsets = _offsets([len(word) for word in words]).buffers()[1]
    text = pa.StringArray.from_buffers(len(words), offsets, pa.py_buffer("".join(words).encode()))
    return pa.DictionaryArray.from_arrays(_to_arrow(codes.astype(np.int8)), text)
