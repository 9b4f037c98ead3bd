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
    """What a file says of itself."""

    cell: Cell
    seed: int
    first: int
    last: int
    version: str  # see identity.py; stored under the key "code"


@dataclass(frozen=True)
class StoredFits:
    """Arrays by replication (first axis) and model (second)."""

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
    """The (noise predictors, r) of a replication's fits, in the order in which they are stored."""
    return [(noise, r) for noise, values in cell.models.items() for r in values]


def find_chunks(folder: Path) -> list[Chunk]:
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
            table = _pack(fits, first).replace_schema_metadata({"latentr2": json.dumps(about)})
            writer = writer or stack.enter_context(
                pq.ParquetWriter(
                    partial,
                    table.schema,
                    compression="zstd",
                    use_dictionary=[name for name in table.column_names if name not in FITTED],
                    write_page_checksum=True,
                )
            )
            writer.write_table(table)
            first += len(fits)


def _pack(fits: StoredFits, first: int) -> pa.Table:
    noise, r = np.tile(np.array(fits.models, dtype=np.int32).T, len(fits))
    counts = fits.counts.reshape(r.size, -1)
    listed = counts[np.arange(counts.shape[1]) < r[:, None]].astype(np.int32)
    columns = {
        "replication": _array(np.arange(first, first + len(fits)).repeat(len(fits.models))),
        "noise": _array(noise),
        "r": _array(r),
        "status": _words(fits.status, STATUSES),
        "fitter": _words(fits.by_kernel, FITTERS),
        "counts": pa.ListArray.from_arrays(_offsets(r), _array(listed)),
        "loglik_null": _array(null_loglik(counts)),
        **{name: _array(fits.values[..., j]) for j, name in enumerate(FITTED)},
    }
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def read_metadata(path: PathLike) -> ChunkMetadata:
    with _opened(path) as (_, metadata):
        return metadata


def read_fits(
    path: PathLike, replications: range | None = None
) -> tuple[ChunkMetadata, StoredFits]:
    """Read a file, whole or for some of its replications, or say what is wrong with it."""
    return read_metadata(path), StoredFits.joined(list(read_batches(path, replications)))


def read_batches(path: PathLike, replications: range | None = None) -> Iterator[StoredFits]:
    """The file's share of these replications, in order and a little at a time."""
    with _opened(path) as (file, metadata):
        wanted = replications or range(metadata.first, metadata.last + 1)
        models = models_of(metadata.cell)
        rows = (metadata.last - metadata.first + 1) * len(models)
        if file.metadata.num_rows != rows:
            raise ValueError(f"it should hold {rows} fits, and holds {file.metadata.num_rows}")
        start, stop = (
            (number - metadata.first) * len(models) for number in (wanted[0], wanted.stop)
        )
        pending = None  # a row group may end in the middle of a replication
        for row, batch in _record_batches(file, start, stop):
            pending = batch if pending is None else pa.concat_batches([pending, batch])
            first = metadata.first + (row + len(batch) - len(pending)) // len(models)
            if whole := len(pending) - len(pending) % len(models):
                yield _unpack(pending[:whole], first, models)
            pending = pending[whole:] if whole < len(pending) else None


def _record_batches(
    file: pq.ParquetFile, start: int, stop: int
) -> Iterator[tuple[int, pa.RecordBatch]]:
    """The file's rows start … stop − 1 in batches, each with the number of its first row."""
    end = 0
    for group in range(file.num_row_groups):
        row, end = end, end + file.metadata.row_group(group).num_rows
        if end > start and row < stop:
            for batch in file.iter_batches(_BATCH_ROWS, [group], use_threads=False):
                if len(part := batch[max(0, start - row) : stop - row]):
                    yield max(row, start), part
                if (row := row + len(batch)) >= stop:
                    return


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[pq.ParquetFile, ChunkMetadata]]:
    try:
        options = {"page_checksum_verification": True, "buffer_size": 2**16, "pre_buffer": False}
        with pq.ParquetFile(path, **options) as file:
            about = json.loads(file.schema_arrow.metadata[b"latentr2"])
            if (version := about["format_version"]) > FORMAT_VERSION:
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


def _unpack(batch: pa.RecordBatch, first: int, models: list[tuple[int, int]]) -> StoredFits:
    shape = (len(batch) // len(models), len(models))
    keys = np.column_stack([_numbers(batch[name]) for name in ("replication", "noise", "r")])
    numbers = np.arange(first, first + shape[0]).repeat(len(models))
    if not np.array_equal(keys, np.column_stack([numbers, np.tile(models, (shape[0], 1))])):
        raise ValueError("its fits are out of order")
    counts = np.zeros((len(keys), keys[:, 2].max()), dtype=np.int32)
    counts[np.arange(counts.shape[1]) < keys[:, 2:]] = _numbers(batch["counts"].flatten())
    return StoredFits(
        models=models,
        counts=counts.reshape(*shape, -1),
        values=np.column_stack([_numbers(batch[name]) for name in FITTED]).reshape(*shape, -1),
        status=_codes(batch["status"], STATUSES).reshape(shape),
        by_kernel=_codes(batch["fitter"], FITTERS).astype(bool).reshape(shape),
    )


def _codes(column: pa.Array, words: tuple[str, ...]) -> Ints:
    coded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    lookup = np.array([words.index(word) for word in coded.dictionary.to_pylist()], dtype=np.int8)
    return lookup[_numbers(coded.indices)]


# `pa.array` and `to_numpy` import pandas, which takes longer than a chunk's fits. These helpers
# share memory between NumPy and Arrow without it.


def _numbers(column: pa.Array) -> NDArray[Any]:
    return column.to_numpy(zero_copy_only=False) if column.null_count else np.from_dlpack(column)


def _array(values: NDArray[Any]) -> pa.Array:
    flat = np.ascontiguousarray(values).ravel()
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(flat.dtype), flat.size, [None, pa.py_buffer(flat)]
    )


def _offsets(lengths: Any) -> pa.Array:
    return _array(np.cumsum(np.append(0, lengths), dtype=np.int32))


def _words(codes: NDArray[Any], words: tuple[str, ...]) -> pa.Array:
    offsets = _offsets([len(word) for word in words]).buffers()[1]
    text = pa.StringArray.from_buffers(len(words), offsets, pa.py_buffer("".join(words).encode()))
    return pa.DictionaryArray.from_arrays(_array(codes.astype(np.int8)), text)
