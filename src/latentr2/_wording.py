"""Users' values in sentences and on screens."""

from collections.abc import Iterable
from typing import Any


def plain(value: Any) -> Any:
    """A level or a count as JSON should hold it: a bool, a whole number, a float or text."""
    if type(value).__module__ == "numpy" and not getattr(value, "ndim", 1):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if isinstance(value, int | float) else str(value)


def quote(value: object) -> str:
    """A user's text for a message: short, and with no character that a terminal obeys."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:59]}…")


def listing(values: Iterable[Any], most: int = 12) -> str:
    shown = [quote(v) if isinstance(v, str) else repr(v) for v in map(plain, values)]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def series(items: Iterable[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def counted(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"


def p_value(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.4f}"


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
