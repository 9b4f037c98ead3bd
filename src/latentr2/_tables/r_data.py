"""The data frames in an R workspace or saved object, read through rdata. No R code is run."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd
from rdata import conversion, parser

from latentr2._errors import InputError
from latentr2._tables.dates import from_seconds
from latentr2._tables.metadata import NA_LEVEL, RawColumn
from latentr2._tables.source import CELL_BYTES, check_size


class RFile:
    """The tables in an R file, whose `names` say which can be read.

    Only the chosen table is converted, so functions and models beside it do no harm.
    """

    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        """Parse the file's bytes, and find the tables in it."""
        with warnings.catch_warnings(action="ignore"):
            parsed = _parse(data)
        classes = {
            "factor": _factor,
            "ordered": _factor,
            "haven_labelled": _labelled,
            "labelled": _labelled,
            "integer64": _integer64,
            "Date": partial(_timestamps, 86_400),
            "POSIXct": partial(_timestamps, 1),
            "POSIXlt": _posixlt,
        }
        self._converter = conversion.SimpleConverter(
            {**conversion.DEFAULT_CLASS_MAP, **classes},
            default_encoding=encoding or parsed.extra.encoding or "utf-8",
        )
        top = dict(self._pairs(parsed.object)) if data[:2] == b"RD" else {"": parsed.object}
        self._tables = {
            name: table
            for key, value in top.items()
            for name, table in self._find_tables(key, value)
        }
        self.names = list(self._tables)

    def columns(self, name: str) -> list[RawColumn]:
        """Return the columns of the table with this name."""
        table = self._tables[name]
        if table.info.type is parser.RObjectType.VEC:
            names, vectors = self._attribute(table, "names"), map(self._convert, table.value)
        else:
            matrix = self._convert(table).to_pandas()
            names, vectors = list(matrix.columns), matrix.to_numpy().T
        columns = [_to_series(vector) for vector in vectors]
        if len(set(map(len, columns))) > 1:  # A data frame among the columns.
            rows = median_low(map(len, columns))
            columns = [c if len(c) == rows else pd.Series(["<list>"] * rows) for c in columns]
        return [_raw_column(str(name), c) for name, c in zip(names, columns, strict=True)]

    def _find_tables(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        """Yield the data frames and the matrices with column names in an R object.

        Plain lists are searched too, and give names like "study$data".
        """
        classes = self._attribute(value, "class")
        dimensions = self._attribute(value, "dimnames")
        if value.info.type is not parser.RObjectType.VEC:
            if len(dimensions) == 2 and dimensions[1] is not None and not classes:
                yield name, value
        elif "data.frame" in classes:
            yield name, value
        elif not classes:
            for key, item in zip(self._attribute(value, "names"), value.value, strict=False):
                yield from self._find_tables(f"{name}${key}" if name else str(key), item)

    def _attribute(self, value: Any, name: str) -> list[Any]:
        """Return an R object's attribute as a list, which is empty if it has none."""
        found = dict(self._pairs(value.attributes)).get(name)
        items = None if found is None else self._convert(found)
        return [] if items is None else list(items.values() if isinstance(items, dict) else items)

    def _pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        """Yield the names and values of one of R's linked lists."""
        while node is not None and node.info.type is parser.RObjectType.LIST:
            yield str(self._convert(node.tag)), node.value[0]
            node = node.value[1]

    def _convert(self, value: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # One for each class that rdata lacks.
            return self._converter.convert(value)


def _raw_column(name: str, cells: pd.Series) -> RawColumn:
    """Return a column with its value labels, and a note if NA is one of its levels."""
    is_factor = isinstance(cells.dtype, pd.CategoricalDtype)
    column = RawColumn(name, cells, cells.attrs.pop("labels", {}), is_factor)
    if is_factor and (cells == NA_LEVEL).any():
        column.notes.append(
            f"In {{}}, NA is a level (addNA). As in R, a predictor keeps it, as {NA_LEVEL!r}. In a "
            "response it counts as missing."
        )
    return column


def _to_series(vector: Any) -> pd.Series:
    """Convert an R vector. The cells of a nested list or matrix become placeholders."""
    if isinstance(vector, pd.Series):
        return vector
    if isinstance(vector, list | Mapping | pd.DataFrame):
        return pd.Series(["<list>"] * len(vector))
    values = vector if isinstance(vector, np.ndarray) else np.asarray(vector)
    if values.size > len(values):
        return pd.Series(["<matrix>"] * len(values))
    values = values.ravel()  # scale() leaves a matrix of one column.
    column = pd.Series(np.ma.getdata(values), dtype="boolean" if values.dtype == bool else None)
    return column.mask(np.ma.getmaskarray(values))


def _factor(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Convert a factor. If addNA() has made NA a level, that is named `NA_LEVEL`."""
    levels = [NA_LEVEL if level is None else str(level) for level in attributes["levels"]]
    merged, distinct = pd.factorize(pd.Index(levels, dtype="str"))
    codes = np.append(-1, merged)[_to_series(values).fillna(0).to_numpy(int)]
    ordered = "ordered" in list(attributes["class"])
    return pd.Series(pd.Categorical.from_codes(codes, distinct, ordered))


def _timestamps(seconds: int, values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Convert a count of days or seconds since 1970, whose unit is so many `seconds`."""
    return from_seconds(_to_series(values).astype(float) * seconds)


def _posixlt(parts: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Convert what strptime() returns: a list of the years, the months and so on."""
    names = {"year": "year", "month": "mon", "day": "mday", "hour": "hour", "minute": "min"}
    fields = {ours: _to_series(parts[name]).astype(float) for ours, name in names.items()}
    fields |= {"year": fields["year"] + 1900, "month": fields["month"] + 1}
    return pd.to_datetime(pd.DataFrame(fields).assign(second=parts["sec"]), errors="coerce")


def _labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Convert a column that R's haven package read from SPSS or Stata, with its labels."""
    if {"factor", "Date", "POSIXct"} & set(attributes["class"]):
        return NotImplemented  # Hmisc calls any column with a title "labelled".

    def without_missing(codes: pd.Series) -> pd.Series:
        codes = codes.mask(codes.isin(list(attributes.get("na_values", []))))
        limits = attributes.get("na_range")
        return codes if limits is None else codes.mask(codes.between(*limits))

    column = without_missing(_to_series(values))
    labels: Any = attributes.get("labels")
    if hasattr(labels, "to_series"):
        column.attrs["labels"] = {
            c: label for label, c in without_missing(labels.to_series()).items()
        }
    return column


def _integer64(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """Convert the integers that the bit64 package keeps in the bytes of doubles."""
    column = pd.Series(np.asarray(values, dtype=float).view(np.int64), dtype="Int64")
    return column.mask(column == np.iinfo(np.int64).min)


# Parsing, with a size limit and raw vectors, both of which rdata lacks

_RAW, _INTEGER = 24, 13  # R's numbers for these types.


def _parse(data: bytes) -> Any:
    """Parse an R file with rdata's public parser, or with our own if it has a raw vector."""
    sizes: list[int] = []
    expanders = dict(parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(_bounded_sequence, expanders[name], sizes)
    is_workspace = data[:2] == b"RD"
    try:
        extension = ".rda" if is_workspace else ".rds"
        return parser.parse_data(data, altrep_constructor_dict=expanders, extension=extension)
    except NotImplementedError as error:
        if "RAW" not in str(error):
            raise
    sizes.clear()
    body = data.split(b"\n", 1)[1] if is_workspace else data
    form, body = body.split(b"\n", 1)
    try:
        reader = _parser_with_raw_vectors(form[:1])
    except ImportError:
        raise InputError(
            "It holds a raw vector, which only rdata 1.1 can be made to read. Run `pip install "
            "'rdata==1.1.*'`, or save the data frame alone with saveRDS()."
        ) from None
    return reader(
        memoryview(body), expand_altrep=True, altrep_constructor_dict=expanders
    ).parse_all()


def _bounded_sequence(expand: Any, sizes: list[int], state: Any) -> Any:
    """Expand a sequence within the size limit. R stores 1:1e9 as just three numbers."""
    sizes.append(CELL_BYTES * int(state.value[0]))
    check_size(sum(sizes))
    return expand(state)


def _parser_with_raw_vectors(form: bytes) -> Any:
    """Return rdata's parser for this form of file, extended to read raw vectors.

    rdata stops at a raw vector anywhere in a file, even in an attribute or in another object, and
    its public interface has no way to add a type. So this uses its private modules, and
    pyproject.toml holds rdata to the minor version that is tested.
    """
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._binary import ParserBinary
    from rdata.parser._parser import BYTECODE_SPECIAL_SET
    from rdata.parser._xdr import ParserXDR

    base: Any = {b"A": ParserASCII, b"B": ParserBinary, b"X": ParserXDR}[form]

    class Parser(base):
        """Reports a raw vector's type as integer, and then reads its bytes as the integers."""

        at_type = False  # Whether the next integer in the file is an object's type.
        at_raw = False  # Whether the integer just read was the type of a raw vector.

        def parse_R_object(self, seen: Any = None, code: Any = None, info_int: Any = None) -> Any:
            type_is_known = (
                info_int is not None and parser.RObjectType(info_int) in BYTECODE_SPECIAL_SET
            )
            self.at_type = not type_is_known
            return super().parse_R_object(seen, code, info_int)

        def parse_int(self) -> int:
            number = super().parse_int()
            self.at_raw = self.at_type and number & 0xFF == _RAW  # The higher bytes are flags.
            self.at_type = False
            return number - _RAW + _INTEGER if self.at_raw else number

        def parse_nullable_int_array(self, **options: Any) -> Any:
            if not self.at_raw:
                return super().parse_nullable_int_array(**options)
            length = self.parse_int()
            if form == b"A":
                return np.array([int(self._readline(), 16) for _ in range(length)], np.uint8)
            return np.frombuffer(self.parse_string(length), np.uint8)

    return Parser
