"""The largest models that are fitted. Past these, a mistake is likelier than an intention."""

from collections.abc import Sequence
from typing import Any

from latentr2._errors import InputError
from latentr2._tables.levels import mostly_distinct
from latentr2._wording import listing

MAX_LEVELS = 101  # a scale from 0 to 100
MAX_COLUMNS = 1_000
MAX_ENTRIES = 200_000_000  # 1.6 GB for each copy of the model matrix
MAX_COUNT = 1e15  # beyond this, a float cannot count one by one


def check_response(name: str, levels: Sequence[Any], n: float) -> None:
    """Refuse a response with so many levels that it looks continuous."""
    if len(levels) > MAX_LEVELS or mostly_distinct(levels, n):
        raise InputError(
            f"The response {name!r} has {len(levels):,} distinct values in {n:,.0f} observations, "
            f"so it looks continuous. An ordinal response has at most {MAX_LEVELS} categories, "
            "each seen more than twice on average. Group it, like cut(y, c(-Inf, 2, 5, Inf)) ~ x "
            "or I(y >= 2) ~ x, or fit a linear model."
        )


def check_factor(name: str, levels: Sequence[Any], n: float) -> None:
    """Refuse a factor with so many levels that it looks like an identifier."""
    if len(levels) > MAX_COLUMNS or mostly_distinct(levels, n):
        raise InputError(
            f"The factor {name!r} has {len(levels):,} levels in {n:,.0f} observations "
            f"({listing(levels, 3)}), so it looks like an identifier or a measurement. Leave it "
            "out of the formula, merge its levels, or give it as numbers."
        )


def check_matrix(rows: int, columns: int) -> None:
    """Refuse a model matrix that is too large to fit."""
    if columns > MAX_COLUMNS or rows * columns > MAX_ENTRIES:
        raise InputError(
            f"The model has {columns:,} columns and {rows:,} rows. The limits are {MAX_COLUMNS:,} "
            f"columns and {MAX_ENTRIES:,} cells. Use fewer interactions or factor levels, or merge "
            "equal rows and give their counts as weights."
        )
