"""A file's bytes, unpacked, and its format. The content decides the format, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._wording import listing

MAX_BYTES = 2 * 1024**3
CELL_BYTES = 8
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_EXAMPLE = "example:"
_EXAMPLES = Path(__file__).parent / "examples"
_TABLE_NAME = re.compile(
    r"\.(csv|tsv|tab|txt|dat|data|asc|prn|xlsx|xlsm|xlsb|xls|ods|parquet|pq|rds|rda|rdata|sav|zsav"
    r"|por|dta|sas7bdat|xpt)(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)
_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_FORMATS = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\0-\x1f]",
    "R": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\0\0|A\r?\n[23]\r?\n\d{6}",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb"(?s).{440,480}S\s*P\s*S\s*S\s*P\s*O\s*R\s*T\s*A",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table[ >])",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"',
    "a tar archive": rb"(?s).{257}ustar[\0 ]",
    "a Git LFS pointer": rb"version \S+git-lfs",
    "a SAS catalog of formats": rb"\0{12}\xc2\xea\x81\x63",
    "a SAS library from PROC CPORT": rb"\*\*COMPRESSED\*\*|LIB CONTROL",
}
_EXPORT = {
    "JASP": "Open it in JASP, choose Export Data in the main menu, and give the CSV file.",
    "jamovi": "Open it in jamovi, choose Export in the main menu, and give the CSV or SPSS file.",
}
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def could_be_table(name: str) -> bool:
    """Whether a name in a record or an archive is worth opening."""
    path = PurePosixPath(name)
    litter = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not litter and _TABLE_NAME.search(name) is not None


def locate(path: PathLike) -> Path:
    """The file that a path means. "example:wine" is the table that comes with the package."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("Give the path of a data file.")
    file = Path(path).expanduser()
    if not str(path).startswith(_EXAMPLE) or file.exists():
        return file
    examples = {_EXAMPLE + table.stem: table for table in sorted(_EXAMPLES.glob("*.csv"))}
    if str(path) not in examples:
        raise InputError(f"There is no such example. Choose from {listing(examples)}.")
    return examples[str(path)]


def load(path: Path) -> tuple[bytes, str]:
    """The unpacked bytes, and "text" or a key of `_FORMATS`."""
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            data = path.read_bytes() if path.is_file() else _read_bounded(file)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a data file.") from error
    try:
        data = _decompress(_unzip(data, path.suffix))
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"It cannot be unpacked ({error}). It is cut off, damaged or encrypted: get a new copy."
        ) from error
    for what, start in _FOREIGN.items():
        if re.match(start, data):
            raise InputError(f"It is {what}, not a table. Save the data as CSV or Excel.")
    return data, next((name for name, start in _FORMATS.items() if re.match(start, data)), "text")


def _decompress(data: bytes) -> bytes:
    for start, module in _PACKED.items():
        if re.match(start, data):
            with module.open(io.BytesIO(data)) as file:
                return _read_bounded(file)
    return data


def _unzip(data: bytes, suffix: str) -> bytes:
    """The one table in a zip archive. A workbook is a zip archive too, and stays as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "content.xml"} & set(names):
            check_size(sum(member.file_size for member in archive.infolist()))
            return data
        if program := _project_of(archive, suffix):
            raise InputError(
                f"It is a {program} file, which only {program} reads. {_EXPORT[program]}"
            )
        tables = [name for name in names if could_be_table(name)]
        if len(tables) != 1:
            raise InputError(
                f"It is a zip archive of {listing(names)}. Unpack it and give the data file."
            )
        with archive.open(tables[0]) as file:
            return _read_bounded(file)


def _project_of(archive: zipfile.ZipFile, suffix: str) -> str | None:
    """JASP and jamovi both save their data and analyses as a zip archive, with a manifest."""
    names = set(archive.namelist())
    manifest = b""
    for name in names & {"META-INF/MANIFEST.MF", "meta", "manifest.json"}:
        with archive.open(name) as file:
            manifest += file.read(4096).lower()
    if b"jamovi" in manifest or suffix.lower() in (".omv", ".omt"):
        return "jamovi"
    if b"jasp" in manifest or suffix.lower() == ".jasp" or "analyses.json" in names:
        return "JASP"
    return "jamovi" if {"xdata.json", "data.bin"} <= names else None


def _read_bounded(file: IO[bytes]) -> bytes:
    data = io.BytesIO()
    while block := file.read(1 << 22):
        check_size(data.tell() + len(block))
        data.write(block)
    return data.getvalue()


def usable_memory() -> float:
    """The machine's memory, or less in a container or under `ulimit -v`."""
    found = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource  # Windows has none.

        found += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(Path(path).read_text()))
    return min(size for size in found if size > 0)


def size_limit() -> int:
    """Reading and fitting hold a table several times over."""
    return int(min(MAX_BYTES, usable_memory() / 4))


def check_size(size: int) -> None:
    """Refuse a table that would not fit. A small file can unpack to more than any memory."""
    if size > (limit := size_limit()):
        why = "" if limit == MAX_BYTES else ", a quarter of the memory here"
        raise InputError(
            f"Unpacked, it holds more than the limit of {limit / 1024**3:.2g} GiB{why}. Save only "
            "the columns that the model uses, or count equal rows and use --weights."
        )
