"""How cells spell numbers and missing values, and how formulas spell names.

The patterns suit both `re` and Arrow. The module needs no pandas, so `convert` starts quickly.
"""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "#NV", "NaN", "nan", "<NA>")
MISSING_NUMBER = (".", "NULL", "null", "na", "N/a", "NAN", "#NULL!", "\\N")  # Only among numbers.
FEW_LEVELS = 12  # Up to so many whole numbers may be the levels of a factor.
#: What pandas' infer_dtype() calls the columns of each type.
TEXT_TYPES = ("string", "mixed", "mixed-integer")
NUMBER_TYPES = ("integer", "floating", "mixed-integer-float", "decimal")
DATE_TYPES = ("date", "datetime", "datetime64", "period")
TIME_TYPES = ("time", "timedelta", "timedelta64")


def _number_pattern(mark: str, group: str) -> str:
    """Return the pattern of a number with this decimal mark and this thousands separator."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?:[ '’][0-9]{{3}})+)"
    digits = rf"(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return rf"^[+-]?(?:(?:{digits})(?:[eE][+-]?[0-9]+)?|(?i:inf|infinity))$"


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # By decimal mark.
NAME = r"(?:[^\W\d]|\.(?!\d))[\w.]*"  # What a formula takes without backticks.
CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "Inf": float("inf")}
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff"))
_AS_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–", "0123456789.,+---")
_STAND_IN = re.compile(
    r"[<>≤≥~≈]=? ?-?(\d*[.,]\d+.*|\d+e-?\d+)|[<>≤≥]? ?(lod|l?loq|bdl|dl|nwg|bg)"
    r"|#[\w/ ]+[!?]|#{3,}|err:\d+|n\.? ?[abdn]\.?|k\.? ?a\.?|[-–—?*/.]+|missing|fehlt|null",
    re.IGNORECASE,
)
_NOT_REPORTED = re.compile(
    r"n[./]? ?[rad]\.?|k\.? ?a\.?|not (reported|available)|missing|unknown|\?|[-–—−]+",
    re.IGNORECASE,
)


def tidy(cell: str) -> str:
    """Remove invisible characters and outer spaces, and write a number in ASCII."""
    if cell.isascii():
        return cell.strip()
    cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = re.sub("[\xa0\u2007\u2009\u202f]", " ", cell).strip()
    plain = cell.translate(_AS_ASCII)
    return plain if is_number(plain) else cell


def is_number(cell: str) -> bool:
    return _ANY_NUMBER.match(cell) is not None


def code_in(text: str) -> float | None:
    """Return the number that a code like "-99" or "9,9" spells, or None for any other text."""
    simple = is_number(text) and sum(map(text.count, ".,")) < 2 and not set(text) & set(" '’")
    return float(text.replace(",", ".")) if simple else None


def marks_of(cell: str) -> set[str]:
    """Return the decimal marks under which the cell is a number."""
    return {mark for mark, pattern in NUMBER.items() if re.match(pattern, cell)}


def is_ambiguous(cell: str) -> bool:
    """Return whether the cell is another number under each mark, as 1,234 and 1.234 are."""
    return ("," in cell or "." in cell) and len(marks_of(cell)) == 2


def is_word(cell: str) -> bool:
    """Return whether the cell is neither a number nor missing."""
    return cell not in MISSING and cell not in MISSING_NUMBER and not is_number(cell)


def with_decimal_point(cell: str, mark: str) -> str:
    """Respell a number that has this decimal mark as Python would: "1.040,50" gives "1040.50"."""
    thousands = "," if mark == "." else "."
    return re.sub(f"[ '’{thousands}]", "", cell).replace(",", ".")


def is_not_reported(cell: str) -> bool:
    """Return whether a cell says that there is no value, as "NR", "n.a." and a dash do."""
    return cell in MISSING + MISSING_NUMBER or _NOT_REPORTED.fullmatch(cell) is not None


def stands_for_number(cell: str) -> bool:
    """Return whether a cell is text that people put in a number's place, like "<0.01" or "NR"."""
    return bool(_STAND_IN.fullmatch(cell) or _NOT_REPORTED.fullmatch(cell))


def backquote(name: str) -> str:
    """Return a column's name as a formula must spell it, in backticks if need be."""
    return name if re.fullmatch(NAME, name) and name not in CONSTANTS else f"`{name}`"


def similar_names(name: str, names: Iterable[str]) -> list[str]:
    """Return a list of the one name that `name` may be a misspelling of, or an empty list."""
    folded = {other.casefold(): other for other in names}
    return [folded[key] for key in get_close_matches(name.casefold(), folded, n=1)]
