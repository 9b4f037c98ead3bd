"""Formats that record their columns' types: Parquet, R, SPSS, Stata and SAS."""

from pathlib import Path

import numpy as np
import pandas as pd

from latentr2._tables.cells import convert_text, finish_numbers
from latentr2._tables.dates import to_moments
from latentr2._tables.options import Options, pick_sheet
from latentr2._tables.spelling import tidy
from latentr2._wording import quote


def read_typed(
    data: bytes, kind: str, path: Path, options: Options, notes: list[str]
) -> list[pd.Series]:
    """The file's columns, each under its name.

    A column's `attrs` hold its `labels` by code, and `factor` if it is one of R's factors.
    """
    if kind == "Parquet":
        from latentr2._tables.parquet import read_parquet

        columns = read_parquet(data)
    elif kind == "R":
        from latentr2._tables.r_data import RFile

        file = RFile(data, options.encoding)
        name = pick_sheet(file.names, file.names, options.sheet, "data frame")
        if name and not options.sheet:
            notes.append(f"The data frame {quote(name)} was read (--sheet).")
        columns = file.columns(name)
    else:
        from latentr2._tables.packages import read_package

        columns = read_package(data, kind, path, options, notes)

    converted = []
    for column in columns:
        attrs, column.attrs = column.attrs, {}
        converted.append(_plain(column, options).rename(tidy(str(column.name))))
        converted[-1].attrs = {**converted[-1].attrs, **attrs}
    return converted


def _plain(column: pd.Series, options: Options) -> pd.Series:
    """Numbers, true/false, dates, durations, a factor or text."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "m":
        return column
    kind = pd.api.types.infer_dtype(column)
    if kind == "boolean":
        return column.astype("boolean" if column.hasnans else bool)
    if kind in ("integer", "floating", "mixed-integer-float"):
        exact = column.dtype.kind == "i" and not column.hasnans
        values = column.to_numpy(np.int64) if exact else column.to_numpy(float, na_value=np.nan)
        return finish_numbers(values)
    if kind in ("date", "datetime", "datetime64", "period"):
        return to_moments(column)
    return convert_text(column.map(str, na_action="ignore").astype("str"), options)
