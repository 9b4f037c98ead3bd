"""Finding androstenone, skatole and the panel's mean rating among the columns of one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._studies import panel_names as names
from latentr2._tables import check_column
from latentr2._wording import listing, quote

KEY = "studies.boar_taint.columns"
_MEANING = {"AN": "androstenone", "SK": "skatole", "rating": "the rating", "sample": "the sample"}
_SCALE = (0, 5)
_ROUNDING = 0.0501  # A mean printed with one decimal still agrees with its ratings.


class NotThePanel(InputError):
    """The table lacks one of the variables, as a codebook does."""


def extract(table: pd.DataFrame, columns: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """AN, SK and rating with one row a sample, and sentences on the columns that they came from."""
    given = {key: _given(table, key, columns.get(key)) for key in _MEANING}
    found = {key: given[key] or _concentrations(table, key) for key in ("AN", "SK")}
    ratings = [given["rating"]] if given["rating"] else _ratings(table)
    for key, candidates in (*found.items(), ("rating", ratings)):
        if not candidates:
            raise NotThePanel(_ask(table, key, f"No column was recognized as {_MEANING[key]}."))
    for key, candidates in found.items():
        if len(candidates) > 1:
            raise InputError(_ask(table, key, f"{listing(candidates)} could each be {key}."))
    (an,), (sk,) = found.values()
    if an == sk:
        raise InputError(_ask(table, "SK", f"{quote(an)} cannot be both AN and SK."))

    frame = pd.DataFrame({"AN": _concentration(table, an), "SK": _concentration(table, sk)})
    sample = given["sample"][0] if given["sample"] else _find_sample(table, frame)
    if sample is None and not given["rating"]:
        ratings = _without_codes(table, ratings)
    means = [_mean_rating(table, rating) for rating in ratings]
    notes = [f"Androstenone is column {quote(an)}, and skatole is column {quote(sk)}."]
    if sample is None:
        notes.append(f"Each of the {len(frame):,} rows is one sample.")
    else:
        frame = _by_sample(table, frame, sample)
        means = [mean.groupby(table[sample], sort=False).mean() for mean in means]
        notes.append(
            f"The {len(table):,} rows were averaged into {len(frame):,} samples by column "
            f"{quote(sample)}."
        )
    if not all(np.allclose(m, means[0], rtol=0, atol=_ROUNDING, equal_nan=True) for m in means):
        choices = "; or ".join(map(_describe, ratings))
        raise InputError(_ask(table, "rating", f"The rating could be {choices}. They differ."))
    notes.append(f"The rating is {_describe(ratings[0])}.")
    notes += [f"It agrees with {_describe(rating)}." for rating in ratings[1:]]
    if (len(ratings[0]) > 1 or sample) and (gaps := table[ratings[0]].isna().sum().sum()):
        notes.append(f"Missing ratings ({gaps:,}) were left out of their samples' means.")
    # Rounding keeps a mean that is exactly on a cut point from falling just below it.
    return frame.assign(rating=means[0].round(12)).reset_index(drop=True), notes


def _ask(table: pd.DataFrame, key: str, problem: str) -> str:
    more = ", or to the list of the assessors' columns" if key == "rating" else ""
    return (
        f"{problem} The columns are {listing(table.columns, 60)}. Set {KEY}.{key} to the column "
        f"for {_MEANING[key]}{more}."
    )


def _given(table: pd.DataFrame, key: str, value: Any) -> list[str]:
    """The columns that the config names, whatever their case."""
    wanted = value if isinstance(value, list | tuple) else [] if value in (None, "") else [value]
    if len(wanted) > 1 and key != "rating":
        raise InputError(f"{KEY}.{key} must be one column name, not a list.")
    found = []
    for name in map(str, wanted):
        alike = [column for column in table if column.casefold() == name.strip().casefold()]
        if name not in table and len(alike) != 1:
            raise NotThePanel(_ask(table, key, f"There is no column {quote(name)}."))
        found.append(name if name in table else alike[0])
    return list(dict.fromkeys(found))


def _concentrations(table: pd.DataFrame, key: str) -> list[str]:
    """Columns of the right name, less those with the few values of a code or a sensitivity."""
    named = [name for name in table if names.is_concentration(name, key)]
    return [name for name in named if not _is_code(table[name])]


def _is_code(column: pd.Series) -> bool:
    values = _lenient(column)
    return column.nunique() <= 2 or values.isna().all() or (_whole(values) and values.nunique() < 7)


def _ratings(table: pd.DataFrame) -> list[list[str]]:
    """Each column, or run of columns, that could give the rating. Stated means come first."""
    single = [
        name
        for name in table
        if names.is_rating(name) and table[name].nunique() > 2 and _lenient(table[name]).count()
    ]
    means = [[name] for name in single if names.says_mean(name)]
    others = [[name] for name in single if not names.says_mean(name)]
    runs = []
    for run in names.assessor_series(table.columns):
        values = pd.concat([_lenient(table[name]) for name in run]).dropna()
        vouched = len(run) > 2 and values.between(*_SCALE).mean() > 0.9
        if values.nunique() > 2 and (names.says_rating(run[0]) or vouched):
            runs.append(run)
    return means + others + runs


def _without_codes(table: pd.DataFrame, ratings: list[list[str]]) -> list[list[str]]:
    """A panel's mean has fractions. One column of whole numbers is a category or a single vote."""
    kept = [run for run in ratings if len(run) > 1 or not _whole(_lenient(table[run[0]]))]
    if not kept:
        problem = f"{quote(ratings[0][0])} has whole numbers only, unlike a panel's mean."
        raise InputError(_ask(table, "rating", problem))
    return kept


def _find_sample(table: pd.DataFrame, frame: pd.DataFrame) -> str | None:
    """The column that names the sample, if samples take up several rows each."""
    repeating = [
        name
        for name in table
        if names.is_sample(name)
        and 1 < table[name].nunique() <= 2 / 3 * table[name].count()
        and frame.groupby(table[name]).nunique().max().max() <= 1
    ]
    if len({tuple(pd.factorize(table[name])[0]) for name in repeating}) == 1:
        return repeating[0]
    measured = frame.dropna()
    numbered = any(names.is_sample(name) and table[name].is_unique for name in table)
    rated = any(names.is_assessor(name) for name in table)
    copies = len(measured.drop_duplicates()) / max(len(measured), 1)
    if repeating or copies <= (1 / 3 if numbered and not rated else 2 / 3):
        problem = "There seem to be several rows for each sample, but no one column that names it."
        raise InputError(_ask(table, "sample", problem))
    return None


def _by_sample(table: pd.DataFrame, frame: pd.DataFrame, sample: str) -> pd.DataFrame:
    if table[sample].hasnans:
        raise InputError(
            f"Column {quote(sample)} is empty in row {table[sample].isna().idxmax()}. Name the "
            "sample in every row."
        )
    groups = frame.groupby(table[sample], sort=False)
    mixed = (groups.nunique() > 1).any(axis=1)
    if mixed.any():
        problem = f"Sample {quote(mixed.idxmax())} has more than one value of AN or SK."
        raise InputError(_ask(table, "sample", problem))
    return groups.first()


def _concentration(table: pd.DataFrame, name: str) -> pd.Series:
    values = _numbers(table[name])
    _refuse_any(values, values < 0, "A concentration cannot be negative or on a log scale")
    return values


def _mean_rating(table: pd.DataFrame, columns: list[str]) -> pd.Series:
    ratings = [_numbers(table[name]) for name in columns]
    for values in ratings:
        _refuse_any(values, (values < _SCALE[0]) | (values > _SCALE[1]), "Ratings run from 0 to 5")
    return pd.concat(ratings, axis=1).mean(axis=1)


def _refuse_any(values: pd.Series, wrong: pd.Series, rule: str) -> None:
    if wrong.any():
        row = wrong.idxmax()
        raise InputError(
            f"Column {quote(values.name)} has {values[row]:g} in row {row}. {rule}. Name the raw "
            f"column under {KEY}, or list a code for missing under studies.boar_taint.read.missing."
        )


def _numbers(column: pd.Series) -> pd.Series:
    check_column(column)
    values = _lenient(column)
    if (text := values.isna() & column.notna()).any():
        raise InputError(
            f"Column {quote(column.name)} has {quote(column[text].iloc[0])} in row "
            f"{text.idxmax()}, where a number is needed. Name another column under {KEY}."
        )
    return values


def _lenient(column: pd.Series) -> pd.Series:
    """The numbers in a column, those in labels such as "0 = untainted" included."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return column.astype(float)
    number = column.astype("str").str.extract(r"^(-?\d+(?:[.,]\d+)?)(?:$| ?[=:] ?\D| - \D| \()")[0]
    return number.str.replace(",", ".").astype(float).rename(column.name)


def _whole(values: pd.Series) -> bool:
    return bool((values.dropna() % 1 == 0).all())


def _describe(columns: list[str]) -> str:
    if len(columns) == 1:
        return f"column {quote(columns[0])}"
    return f"the mean of the {len(columns)} columns {listing(columns)}"
