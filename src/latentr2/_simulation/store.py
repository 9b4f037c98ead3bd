"""The simulation's Parquet files: one row a fit. docs/outputs.md describes the format."""

import json
from dataclasses import asdict, dataclass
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

FORMAT_VERSION = 1
STATUSES = tuple(Status)  # "converged" is first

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
class Label:
    """What a file says of itself."""

    cell: dict[str, Any]
    seed: int
    first: int
    last: int
    code: str


@dataclass(frozen=True)
class StoredFits:
    """Arrays by replication (first axis) and model (second)."""

    models: list[tuple[int, int]]  # (noise predictors, r)
    counts: Ints  # padded with zeros to the largest r
    values: Floats  # see FITTED
    status: Ints  # an index into STATUSES
    by_kernel: NDArray[np.bool_]


def write_fits(path: PathLike, label: Label, fits: StoredFits) -> None:
    replications, models = fits.status.shape
    noise, r = np.tile(np.array(fits.models, dtype=np.int32).T, replications)
    counts = fits.counts.reshape(r.size, -1)
    listed = counts[np.arange(counts.shape[1]) < r[:, None]].astype(np.int32)
    columns = {
        "replication": _array(np.arange(label.first, label.last + 1).repeat(models)),
        "noise": _array(noise),
        "r": _array(r),
        "status": _words(fits.status, STATUSES),
        "fitter": _words(fits.by_kernel, ("general", "kernel")),
        "counts": pa.ListArray.from_arrays(_offsets(r), _array(listed)),
        "loglik_null": _array(null_loglik(counts)),
        **{name: _array(fits.values[..., j]) for j, name in enumerate(FITTED)},
    }
    about = json.dumps({"format_version": FORMAT_VERSION, **asdict(label)})
    table = pa.Table.from_arrays(
        list(columns.values()), list(columns), metadata={"latentr2": about}
    )
    with atomic(path) as partial:
        pq.write_table(table, partial, compression="zstd", write_page_checksum=True)


def read_fits(path: PathLike) -> tuple[Label, StoredFits]:
    """Read a file whole, or say what is wrong with it."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            about = json.loads(file.schema_arrow.metadata[b"latentr2"])
            if (version := about.pop("format_version")) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this latentr2 reads up to "
                    f"{FORMAT_VERSION}. Upgrade latentr2."
                )
            label = Label(**about)
            return label, _unpack(file.read(use_threads=False), label)
    except InputError:
        raise
    except (OSError, pa.ArrowException, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged or cut off ({error}). Delete it and run the workflow again: "
            "only that chunk is recomputed."
        ) from error


def _unpack(table: pa.Table, label: Label) -> StoredFits:
    cell = label.cell
    models = [(0, r) for r in cell["r"]] + [(cell["noise"], r) for r in cell["noise_r"]]
    shape = (label.last - label.first + 1, len(models))
    keys = np.column_stack([table[name].to_numpy() for name in ("replication", "noise", "r")])
    numbers = np.arange(label.first, label.last + 1).repeat(len(models))
    if not np.array_equal(keys, np.column_stack([numbers, np.tile(models, (shape[0], 1))])):
        raise ValueError(f"it should hold {numbers.size} fits in order, and holds {len(keys)}")
    counts = np.zeros((len(keys), max(cell["r"])), dtype=np.int32)
    counts[np.arange(counts.shape[1]) < keys[:, 2:]] = table["counts"].combine_chunks().flatten()
    return StoredFits(
        models=models,
        counts=counts.reshape(*shape, -1),
        values=np.column_stack([table[name].to_numpy() for name in FITTED]).reshape(*shape, -1),
        status=_codes(table["status"], STATUSES).reshape(shape),
        by_kernel=_codes(table["fitter"], ("general", "kernel")).astype(bool).reshape(shape),
    )


def _codes(column: pa.ChunkedArray, words: tuple[str, ...]) -> Ints:
    coded = column.combine_chunks().dictionary_encode()
    lookup = np.array([words.index(word) for word in coded.dictionary.to_pylist()], dtype=np.int8)
    return lookup[coded.indices.to_numpy()]


# `pa.array` imports pandas, which takes longer than a chunk's fits. These wrap NumPy's memory.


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
