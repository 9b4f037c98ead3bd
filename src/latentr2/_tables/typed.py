"""Formats that record their columns' types: Parquet, R, SPSS and Stata."""

import io
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._errors import InputError
from latentr2._tables.cells import convert_text, finish_numbers
from latentr2._tables.options import Options, pick_sheet
from latentr2._tables.spelling import tidy
from latentr2._wording import listing, quote


def read_typed(data: bytes, kind: str, options: Options, notes: list[str]) -> list[pd.Series]:
    """The file's columns, each under its name."""
    if kind == "Parquet":
        columns = _parquet(data)
    elif kind == "R":
        columns = _r(data, options, notes)
    else:
        columns = _labelled(data, kind, options.encoding)

    converted, partly = [], []
    for column in columns:
        values = _plain(column, options)
        if labels := column.attrs.get("labels"):
            values = _with_labels(values, labels, options)
            if not isinstance(values.dtype, pd.CategoricalDtype):
                partly.append(column.name)
        converted.append(values.rename(tidy(str(column.name))))
    if partly:
        notes.append(f"Not every value has a label, so the codes were kept: {listing(partly, 5)}.")
    return converted


def _parquet(data: bytes) -> list[pd.Series]:
    import pyarrow.parquet

    table = pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    return [
        (cells.cast(pa.float64()) if pa.types.is_decimal(cells.type) else cells)
        .to_pandas()
        .rename(name)
        for name, cells in zip(table.column_names, table.columns, strict=True)
        if not name.startswith("__index_level_")
    ]


def _r(data: bytes, options: Options, notes: list[str]) -> list[pd.Series]:
    from latentr2._tables.r_data import RFile

    file = RFile(data, options.encoding)
    name = pick_sheet(file.names, file.names, options.sheet, "data frame")
    if name and not options.sheet:
        notes.append(f"The data frame {quote(name)} was read (--sheet).")
    return file.columns(name)


def _labelled(data: bytes, kind: str, encoding: str | None) -> list[pd.Series]:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{kind} files need the extra `labelled`. Run `pip install pyreadstat`, or save the "
            "data as CSV."
        ) from None
    read = pyreadstat.read_sav if kind == "SPSS" else pyreadstat.read_dta
    frame, about = read(io.BytesIO(data), encoding=encoding, user_missing=False)
    columns = [column for _, column in frame.items()]
    for column in columns:
        column.attrs["labels"] = about.variable_value_labels.get(column.name)
    return columns


def _plain(column: pd.Series, options: Options) -> pd.Series:
    """Numbers, true/false, a factor or text, with the user's missing values blanked."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories
        return column.cat.remove_categories(levels[levels.astype(str).isin(options.missing)])
    kind = pd.api.types.infer_dtype(column)
    if kind == "boolean":
        return column.astype("boolean" if column.hasnans else bool)
    if kind in ("integer", "floating", "mixed-integer-float"):
        exact = column.dtype.kind == "i" and not column.hasnans
        values = column.to_numpy(np.int64) if exact else column.to_numpy(float, na_value=np.nan)
        return finish_numbers(values, options)
    return convert_text(column.map(str, na_action="ignore").astype("str"), options)


def _with_labels(values: pd.Series, labels: Mapping[Any, str], options: Options) -> pd.Series:
    """An ordered factor if every value has a label. An age with 99 = "99 or more" is a number."""
    labels = {code: tidy(str(label)) for code, label in labels.items()}
    values = values.mask(values.isin([c for c, text in labels.items() if text in options.missing]))
    codes = sorted(values.dropna().unique())
    if not codes or not all(labels.get(code) for code in codes):
        return values
    uses = Counter(labels[code] for code in codes)
    names = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c})" for c in codes]
    return pd.Series(pd.Categorical(values, codes, ordered=True).rename_categories(names))
