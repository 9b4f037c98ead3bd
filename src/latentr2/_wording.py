"""Putting values, users' text among them, into sentences and onto screens."""

from collections.abc import Iterable
from typing import Any

_LARGEST_EXACT_INTEGER = 2**53  # of a float
_LONGEST_QUOTATION = 60  # characters


def to_builtin(value: Any) -> Any:
    """Convert a level or a count to what JSON can hold: a bool, an int, a float or text."""
    is_numpy_scalar = type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0
    if is_numpy_scalar:
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER:
        return int(value)
    return value if isinstance(value, int | float) else str(value)


def quote(value: object) -> str:
    """Quote a user's text for a message. Long text is cut, and control characters are escaped."""
    text = str(value)
    if len(text) > _LONGEST_QUOTATION:
        text = f"{text[: _LONGEST_QUOTATION - 1]}…"
    return repr(text)


def listing(values: Iterable[Any], most: int = 12) -> str:
    """List the first `most` values with commas, quoting text, and count the rest."""
    shown = [quote(v) if isinstance(v, str) else repr(v) for v in map(to_builtin, values)]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def series(items: Iterable[str], conjunction: str = "and") -> str:
    """Join words as a sentence does: "a, b and c"."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def counted(number: float, noun: str) -> str:
    """Put a number before its noun: "1 row" or "1,200 rows"."""
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"


def p_value(p: float) -> str:
    """Format a p value to four decimals, or as "<0.0001"."""
    return "<0.0001" if p < 1e-4 else f"{p:.4f}"


def printable(text: str) -> str:
    """Escape the control characters in a text, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
