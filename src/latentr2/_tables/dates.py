"""Dates that are written as text."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, time, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._spelling import TIME_TYPES
from latentr2._wording import quote

Order = Literal["ymd", "dmy", "mdy"]
_ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], "sept" if number == 9 else name)
}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
_TIME = (
    r"(?:[t ,:]+(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?"
)
_SHAPES = {
    "year first": r"(?P<a>\d{4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d\d?)",
    "dots": r"(?P<a>\d\d?)\. ?(?P<b>\d\d?)\. ?(?P<c>\d{4})",
    "short dots": r"(?P<a>\d\d)\.(?P<b>\d\d)\.(?P<c>\d\d)",  # 1.2.10 is a version.
    "slashes": r"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<c>\d\d|\d{4})",
    "dashes": r"(?P<a>\d\d?)-(?P<b>\d\d?)-(?P<c>\d{4})",
    "day, name": rf"(?P<a>\d\d?)(?:st|nd|rd|th)?[-./ ]*(?P<b>{_MONTH})[-.,/ ]*(?P<c>\d\d|\d{{4}})",
    "name, day": rf"(?P<a>{_MONTH})\.? (?P<b>\d\d?)(?:st|nd|rd|th)?,? (?P<c>\d{{4}})",
}
_PATTERNS = {shape: re.compile(pattern + _TIME) for shape, pattern in _SHAPES.items()}
_FIXED: dict[str, Order] = {
    "year first": "ymd",
    "dots": "dmy",
    "short dots": "dmy",
    "day, name": "dmy",
    "name, day": "mdy",
}
_MAX_SPAN = 40  # In years. Beyond it, a year of two digits may lie in either century.


def parse_date(cell: str, order: Order = "ymd") -> datetime | None:
    """The moment, in UTC if a zone is given. `order` applies where the spelling leaves it open."""
    if not (found := _match(cell)):
        return None
    shape, match = found
    parts = dict(zip(_FIXED.get(shape, order), match.group("a", "b", "c"), strict=True))
    if len(parts["y"]) == 1 or len(parts["d"]) > 2:
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900  # As in R.
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    month = _MONTHS.get(parts["m"]) or int(parts["m"])
    zone = "Z" if match["zone"] in (None, "z", "utc") else match["zone"]
    text = f"{year:04}-{month:02}-{int(parts['d']):02}T{hour:02}{match['rest'] or ''}{zone}"
    try:
        return datetime.fromisoformat(text).astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None


def sure_order(cells: Collection[str]) -> Order | None:
    """The order of day, month and year, if these dates can be read in only one way."""
    matches = [found for cell in cells if (found := _match(cell))]
    shapes = {shape for shape, _ in matches}
    is_open = bool(shapes - set(_FIXED))
    if is_open and len(shapes) > 1:  # A spreadsheet converted some, and may have swapped them.
        return None
    readings = {
        tuple(parse_date(cell, order) for cell in cells): order
        for order in (_ORDERS if is_open else _ORDERS[:1])
    }
    whole = {dates: order for dates, order in readings.items() if all(dates)}
    if len(whole) != 1:
        return None
    [(dates, order)] = whole.items()
    years = [date.year for date in dates if date]
    short = any(shape != "year first" and len(match["c"]) == 2 for shape, match in matches)
    return None if short and max(years) - min(years) > _MAX_SPAN else order


def misfits(counts: Mapping[str, int]) -> list[str]:
    """The cells that do not fit the commonest spelling and order. Those that are no date lead."""
    spellings = {
        cell: [(found[0], order) for order in _ORDERS if parse_date(cell, order)]
        for cell in sorted(counts)
        if (found := _match(cell))
    }
    rows = Counter[tuple[str, Order]]()
    for cell, own in spellings.items():
        rows.update(dict.fromkeys(own, counts[cell]))
    [(usual, _)] = rows.most_common(1)
    odd = [cell for cell in counts if usual not in spellings.get(cell, [])]
    return sorted(odd, key=lambda cell: (is_date(cell), cell))


def example(cells: Collection[str], order: Order) -> str:
    """How a cell was read, in brackets: one that tells the day from the month, if there is one."""
    cell = next((c for c in cells if getattr(parse_date(c, order), "day", 0) > 12), min(cells))
    date = spell_date(parse_date(cell, order) or datetime.min)
    return "" if date == cell else f" ({quote(cell)} is {date})"


def is_date(cell: str) -> bool:
    """Whether the cell is a day of the calendar in some order."""
    return any(parse_date(cell, order) for order in _ORDERS)


def to_dates(column: pd.Series, order: Order = "ymd") -> pd.Series:
    """A column of text as moments. What is no date becomes missing."""
    codes, cells = pd.factorize(column)
    dates = pd.array([parse_date(str(cell), order) for cell in cells], dtype="datetime64[us]")
    return pd.Series(dates.take(codes, allow_fill=True), column.index, name=column.name)


def to_moments(column: pd.Series) -> pd.Series:
    """Dates of any type that pandas can hold, as moments in UTC without a zone."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    return pd.to_datetime(column, utc=True).dt.tz_localize(None).dt.as_unit("us")


def from_seconds(seconds: pd.Series) -> pd.Series:
    """Seconds since 1970 as moments."""
    micro = seconds.astype(float) * 1e6
    return pd.to_datetime(micro.where(micro.abs() < 2**62).round().astype("Int64"), unit="us")


def to_durations(column: pd.Series) -> pd.Series:
    """Return durations or times of day, or text like "36:00:00", as durations.

    A cell that is none of these becomes missing.
    """
    if column.dtype.kind == "m":
        return pd.to_timedelta(column)
    text = column.map(spell_time, na_action="ignore").astype("str")
    is_time = text.str.fullmatch(r"-?\d+:\d\d:\d\d(\.\d+)?")
    return pd.to_timedelta(text.where(is_time), errors="coerce")


def spell_time(value: object) -> str:
    """Return a duration or a time of day as hours, minutes and seconds, like "36:00:00"."""
    if isinstance(value, time):
        return value.replace(tzinfo=None).isoformat()
    if isinstance(value, np.timedelta64):
        value = pd.Timedelta(value)
    if not isinstance(value, timedelta):
        return str(value)
    hours, rest = divmod(abs(value), timedelta(hours=1))
    minutes_and_seconds = (datetime(2000, 1, 1) + rest).time().isoformat()[2:]
    return f"{'-' if value < timedelta(0) else ''}{hours:02}{minutes_and_seconds}"


def to_days(column: pd.Series) -> Floats:
    """Return dates as days since 1 January 1970, as in R, or durations and times in days."""
    if pd.api.types.infer_dtype(column) in TIME_TYPES:
        spans = to_durations(column)
    else:
        spans = to_moments(column) - datetime(1970, 1, 1)
    return (spans / pd.Timedelta(days=1).as_unit("s")).to_numpy(float, na_value=float("nan"))


def spell_date(moment: datetime) -> str:
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def _match(cell: str) -> tuple[str, re.Match[str]] | None:
    cell = cell.strip().lower()
    for shape, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(cell):
            return shape, match
    return None
