"""From the bytes of a text file to UTF-8."""

import codecs
import re

from latentr2._errors import InputError
from latentr2._tables.options import option

_MARKED = {  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950"),
]
_SAMPLE = 1 << 16


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Recode the file. Whatever the file does not itself declare goes into the notes."""
    encoding = encoding or _wide_encoding(data)
    if encoding:
        data = _decode(data, encoding).encode(errors="replace")
    elif re.search(rb"[\1-\6\x0e-\x19]", data[:1024]):
        raise InputError("It is not text, nor a format that is known. Save it as CSV or Excel.")
    elif not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
        except UnicodeDecodeError:
            text, assumed = _guess(data)
            notes.append(
                f"The file is not UTF-8, and was read as {assumed}. If letters look wrong, set "
                "the encoding (--encoding)."
            )
            data = text.encode()
    # NUL is padding from fixed-width exports, and Ctrl-Z ends files from DOS.
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED.items():
        if data.startswith(mark):
            return encoding
    start = data[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"Line {line} is not {encoding} text. Name the right encoding with "
            f"{option('encoding')}, or save the file as UTF-8."
        ) from error


def _guess(data: bytes) -> tuple[str, str]:
    """The text, and the encoding assumed for it."""
    lines = sorted({line for line in data.splitlines() if not line.isascii()})
    sample = b"\n".join(lines[:: len(lines) // 500 + 1])  # The same in any order of the rows.
    escaped = sample.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    sound = len(re.findall("[^\0-\x7f\udc80-\udcff]", escaped))
    if sound >= stray:
        text = data.decode(errors="surrogateescape")
        mended = re.sub("[\udc80-\udcff]", lambda byte: _western(ord(byte[0]) - 0xDC00), text)
        return mended, "UTF-8 with stray cp1252 letters"
    # Western text has its accents one or two at a time. Detectors do badly on so few.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    in_long_runs = sum(len(run) for run in runs if len(run) > 2)
    if in_long_runs < sum(map(len, runs)) / 4 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return data.decode("cp1252"), "cp1252 (Western Windows)"

    from charset_normalizer import from_bytes

    for match in from_bytes(sample[:_SAMPLE], cp_isolation=_CODE_PAGES, threshold=0.5):
        try:
            return data.decode(match.encoding), match.encoding
        except UnicodeDecodeError:
            continue
    return _decode(data, "utf-8"), "utf-8"


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
