"""Dates and times: reading them from text, and counting them in days."""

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
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], "sept" if number == 9 else name)
}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
_TIME = (
    r"(?:[t ,:]+(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?"
)
#: The ways to write a date. Its three parts are a, b and c, from left to right.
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
#: The shapes that allow only one order of day, month and year.
_ORDER_OF_SHAPE: dict[str, Order] = {
    "year first": "ymd",
    "dots": "dmy",
    "short dots": "dmy",
    "day, name": "dmy",
    "name, day": "mdy",
}
_MAX_YEARS = 40  # If dates span more, a year of two digits may lie in either century.


def parse_date(cell: str, order: Order = "ymd") -> datetime | None:
    """Return the date and time in a cell, in UTC if it has a zone, or None if it is no date.

    `order` applies where the spelling leaves it open, as 01/02/2023 does.
    """
    if not (found := _match(cell)):
        return None
    shape, match = found
    parts = dict(zip(_ORDER_OF_SHAPE.get(shape, order), match.group("a", "b", "c"), strict=True))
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


def unambiguous_order(cells: Collection[str]) -> Order | None:
    """Return the order of day, month and year if the dates allow only one reading, or else None."""
    matches = [found for cell in cells if (found := _match(cell))]
    shapes = {shape for shape, _ in matches}
    order_is_open = bool(shapes - set(_ORDER_OF_SHAPE))
    if order_is_open and len(shapes) > 1:  # A spreadsheet converted some, perhaps wrongly.
        return None
    readings = {
        tuple(parse_date(cell, order) for cell in cells): order
        for order in (_ORDERS if order_is_open else _ORDERS[:1])
    }
    complete = {dates: order for dates, order in readings.items() if all(dates)}
    if len(complete) != 1:
        return None
    [(dates, order)] = complete.items()
    years = [date.year for date in dates if date]
    has_short_years = any(shape != "year first" and len(m["c"]) == 2 for shape, m in matches)
    return None if has_short_years and max(years) - min(years) > _MAX_YEARS else order


def misfits(counts: Mapping[str, int]) -> list[str]:
    """Return the cells that lack the commonest spelling and order, with non-dates first."""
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


def example_reading(cells: Collection[str], order: Order) -> str:
    """Show how one cell was read, in brackets. A day above 12 shows that best."""
    cell = next((c for c in cells if getattr(parse_date(c, order), "day", 0) > 12), min(cells))
    date = spell_date(parse_date(cell, order) or datetime.min)
    return "" if date == cell else f" ({quote(cell)} is {date})"


def is_date(cell: str) -> bool:
    """Return whether the cell is a day of the calendar in some order."""
    return any(parse_date(cell, order) for order in _ORDERS)


def to_dates(column: pd.Series, order: Order = "ymd") -> pd.Series:
    """Convert a column of text to timestamps. A cell that is no date becomes missing."""
    codes, cells = pd.factorize(column)
    dates = pd.array([parse_date(str(cell), order) for cell in cells], dtype="datetime64[us]")
    return pd.Series(dates.take(codes, allow_fill=True), column.index, name=column.name)


def to_timestamps(column: pd.Series) -> pd.Series:
    """Convert dates of any type that pandas can hold to timestamps in UTC, without a zone."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    return pd.to_datetime(column, utc=True).dt.tz_localize(None).dt.as_unit("us")


def from_seconds(seconds: pd.Series) -> pd.Series:
    """Convert seconds since 1970 to timestamps."""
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
        spans = to_timestamps(column) - datetime(1970, 1, 1)
    return (spans / pd.Timedelta(days=1).as_unit("s")).to_numpy(float, na_value=float("nan"))


def spell_date(moment: datetime) -> str:
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def _match(cell: str) -> tuple[str, re.Match[str]] | None:
    """Return the name of the shape that a cell has, and its parts, or None."""
    cell = cell.strip().lower()
    for shape, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(cell):
            return shape, match
    return None
