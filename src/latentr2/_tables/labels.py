"""Value labels, as SPSS, Stata, SAS and R's haven attach them to codes."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from latentr2._tables.record import Labels
from latentr2._tables.spelling import tidy
from latentr2._wording import plain


def distinct_labels(column: pd.Series, by_code: Mapping[Any, Any]) -> Labels:
    """The labels that the column's values could have, in the order of their codes."""
    is_text = not pd.api.types.is_numeric_dtype(column.dtype)
    found = {}
    for code, label in by_code.items():
        if isinstance(code, str) and not is_text:  # Stata's .a to .z, or digits stored as text.
            code = float(code) if code.isdecimal() else None
        if not pd.isna(code) and isinstance(code, str) == is_text and tidy(str(label)):
            found[plain(code)] = tidy(str(label))
    seen = set(column.dropna().unique())
    uses = Counter(label for code, label in found.items() if code in seen)
    return {
        label if uses[label] < 2 else f"{label} ({code})": code
        for code, label in sorted(found.items())
        if code in seen or not uses[label]
    }


def with_labels(column: pd.Series, labels: Labels) -> pd.Series:
    """An ordered factor if every value has a label. An age with 99 = "99 or more" is a number."""
    if isinstance(column.dtype, pd.CategoricalDtype) or not labels or column.isna().all():
        return column
    ranked = sorted(labels, key=labels.__getitem__)
    positions = pd.Index([labels[label] for label in ranked]).get_indexer(column)
    if ((positions < 0) & column.notna()).any():
        return column
    factor = pd.Categorical.from_codes(positions, ranked, ordered=True)
    return pd.Series(factor, column.index, name=column.name)
