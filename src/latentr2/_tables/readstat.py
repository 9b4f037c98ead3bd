"""The files of SPSS, Stata and SAS, through pyreadstat."""

import io
import re
from pathlib import Path
from typing import Any

from latentr2._errors import InputError
from latentr2._tables.metadata import RawColumn
from latentr2._tables.options import ReadOptions, pick_sheet
from latentr2._tables.source import CELL_BYTES, check_size, size_limit
from latentr2._wording import quote

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_LINE = 80  # The length of a record in a transport file.


def read_labelled(
    data: bytes, kind: str, path: Path, options: ReadOptions, notes: list[str]
) -> list[RawColumn]:
    """The columns. Values that the file declares missing are so, and have no label."""
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{kind} files need pyreadstat, which is not installed. Run `pip install pyreadstat` "
            "(or install the extra `labelled`), or save the data as CSV."
        ) from None
    if kind == "SAS transport":
        members = transport_members(data)
        data = members[pick_sheet(list(members), list(members), options.sheet, "data set")]

    def read(**settings: Any) -> Any:
        if kind != "SPSS portable":  # That format declares its own characters.
            settings["encoding"] = options.encoding
        return getattr(pyreadstat, _READERS[kind])(io.BytesIO(data), **settings)

    _, about = read(metadataonly=True, **({"user_missing": True} if kind == "SPSS" else {}))
    row_size = CELL_BYTES * max(about.number_columns, 1)
    if about.number_rows:
        check_size(about.number_rows * row_size)
        frame, found = read()
    else:  # The file does not say.
        frame, found = read(row_limit=size_limit() // row_size + 1)
        check_size(len(frame) * row_size)

    labels = found.variable_value_labels
    if kind == "SAS" and (catalog := _catalog_beside(path)):
        formats = pyreadstat.read_sas7bcat(catalog, encoding=options.encoding)[1].value_labels
        labels = {name: formats.get(key, {}) for name, key in found.variable_to_label.items()}
        notes.append(f"Value labels were taken from {quote(catalog.name)}.")
    columns = []
    for name, cells in frame.items():
        gaps = about.missing_ranges.get(name, [])
        label_by_code = {
            code: label
            for code, label in labels.get(name, {}).items()
            if not any(gap["lo"] <= code <= gap["hi"] for gap in gaps)
        }
        columns.append(RawColumn(name, cells, label_by_code))
    return columns


def transport_members(data: bytes) -> dict[str, bytes]:
    """Each data set of a transport file as a file, since pyreadstat would run them together."""
    found = re.finditer(rb"HEADER RECORD\*{7}MEMB(ER|V8)", data)
    starts = [match for match in found if match.start() % _LINE == 0]
    members = {}
    for match, end in zip(starts, [*(m.start() for m in starts[1:]), len(data)], strict=False):
        name = data[match.start() + 2 * _LINE + 8 :][: 32 if match[1] == b"V8" else 8]
        members[name.decode("latin-1").strip()] = data[: 3 * _LINE] + data[match.start() : end]
    return members


def _catalog_beside(path: Path) -> Path | None:
    """SAS keeps value labels in a second file, named like the first or `formats`."""
    candidates = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next(filter(Path.is_file, candidates), None)
