"""A file's bytes: found, unpacked within a size limit, recognized, and recoded to UTF-8.

The content decides the format, not the file's name.
"""

import bz2
import codecs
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
from latentr2._tables.options import option_names
from latentr2._wording import listing

MAX_BYTES = 2 * 1024**3
CELL_BYTES = 8  # What one number takes in memory.
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_EXAMPLE = "example:"
_EXAMPLES = Path(__file__).parent / "examples"
_TABLE_NAME = re.compile(
    r"\.(csv|tsv|tab|txt|dat|data|asc|prn|xlsx|xlsm|xlsb|xls|ods|parquet|pq|rds|rda|rdata|sav|zsav"
    r"|por|dta|sas7bdat|xpt)(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)
_COMPRESSORS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
#: The bytes with which each format starts.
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
_NOT_TABLES = {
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
    """Return whether a file in a record or an archive has the name of a table."""
    path = PurePosixPath(name)
    is_hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not is_hidden and _TABLE_NAME.search(name) is not None


def locate(path: PathLike) -> Path:
    """Return the file that a path means. "example:wine" is the package's own table."""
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
    """Return a file's unpacked bytes and its format, which is "text" or a key of `_FORMATS`."""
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
    for what, start in _NOT_TABLES.items():
        if re.match(start, data):
            raise InputError(f"It is {what}, not a table. Save the data as CSV or Excel.")
    return data, next((name for name, start in _FORMATS.items() if re.match(start, data)), "text")


def _decompress(data: bytes) -> bytes:
    for start, module in _COMPRESSORS.items():
        if re.match(start, data):
            with module.open(io.BytesIO(data)) as file:
                return _read_bounded(file)
    return data


def _unzip(data: bytes, suffix: str) -> bytes:
    """Return the one table in a zip archive. A workbook, which is one too, stays as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "content.xml"} & set(names):
            check_size(sum(member.file_size for member in archive.infolist()))
            return data
        if program := _jasp_or_jamovi(archive, suffix):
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


def _jasp_or_jamovi(archive: zipfile.ZipFile, suffix: str) -> str | None:
    """Return "JASP" or "jamovi" if that program saved the archive, and otherwise None."""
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
    """Read a stream to its end, but refuse it as soon as it passes the size limit."""
    data = io.BytesIO()
    while block := file.read(1 << 22):
        check_size(data.tell() + len(block))
        data.write(block)
    return data.getvalue()


def usable_memory() -> float:
    """Return the machine's memory in bytes, or less in a container or under `ulimit -v`."""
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
    """Return how many bytes a table may have. Reading and fitting hold several copies."""
    return int(min(MAX_BYTES, usable_memory() / 4))


def check_size(size: int) -> None:
    """Refuse a table of too many bytes. A small file can unpack to more than any memory."""
    if size > (limit := size_limit()):
        why = "" if limit == MAX_BYTES else ", a quarter of the memory here"
        raise InputError(
            f"Unpacked, it holds more than the limit of {limit / 1024**3:.2g} GiB{why}. Save only "
            "the columns that the model uses, or count equal rows and use --weights."
        )


# Encodings of text files

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950"),
]
_SAMPLE_BYTES = 1 << 16
_CONTROL_BYTES = rb"[\1-\6\x0e-\x19]"  # No text file has these.
_UNUSED_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Recode a text file to UTF-8. An encoding that had to be guessed goes into the notes."""
    encoding = encoding or _wide_encoding(data)
    if encoding:
        data = _decode(data, encoding).encode(errors="replace")
    elif re.search(_CONTROL_BYTES, data[:1024]):
        raise InputError("It is not text, nor a format that is known. Save it as CSV or Excel.")
    elif not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
        except UnicodeDecodeError:
            text, assumed = _guess_encoding(data)
            notes.append(
                f"The file is not UTF-8, and was read as {assumed}. If letters look wrong, set "
                "the encoding (--encoding)."
            )
            data = text.encode()
    # NUL is padding from fixed-width exports, and Ctrl-Z ends files from DOS.
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that the bytes are in, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    every_other_byte_is_zero = max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40
    if every_other_byte_is_zero:  # As in Latin letters.
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str) -> str:
    """Decode the bytes, or refuse them and name the line that does not fit the encoding."""
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"Line {line} is not {encoding} text. Name the right encoding with "
            f"{option_names('encoding')}, or save the file as UTF-8."
        ) from error


def _guess_encoding(data: bytes) -> tuple[str, str]:
    """Decode bytes that are not UTF-8. Return the text and the encoding that was assumed."""
    lines = sorted({line for line in data.splitlines() if not line.isascii()})
    sample = b"\n".join(lines[:: len(lines) // 500 + 1])  # The same in any order of the rows.
    escaped = sample.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    valid = len(re.findall("[^\0-\x7f\udc80-\udcff]", escaped))
    if valid >= stray:
        text = data.decode(errors="surrogateescape")
        mended = re.sub("[\udc80-\udcff]", lambda byte: _as_cp1252(ord(byte[0]) - 0xDC00), text)
        return mended, "UTF-8 with stray cp1252 letters"
    # Western text has its accents one or two at a time. Detectors do badly on so few.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    in_long_runs = sum(len(run) for run in runs if len(run) > 2)
    looks_western = in_long_runs < sum(map(len, runs)) / 4
    if looks_western and not re.search(_UNUSED_IN_CP1252, data):
        return data.decode("cp1252"), "cp1252 (Western Windows)"

    from charset_normalizer import from_bytes

    for match in from_bytes(sample[:_SAMPLE_BYTES], cp_isolation=_CODE_PAGES, threshold=0.5):
        try:
            return data.decode(match.encoding), match.encoding
        except UnicodeDecodeError:
            continue
    return _decode(data, "utf-8"), "utf-8"


def _as_cp1252(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
