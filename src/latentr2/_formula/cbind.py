"""A response that is given as counts, with cbind()."""

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.syntax import Node
from latentr2._wording import to_builtin


def count_table(
    response: Node, columns: list[Floats], weights: Floats | None, index: pd.Index
) -> tuple[Floats, list[str]]:
    """The weighted counts, with a row for each category, and warnings."""
    if len(columns) < 2:
        raise InputError(
            "A response of counts has two columns, cbind(successes, failures), or one for each "
            "category, like cbind(none, mild, severe)."
        )
    for node, counts in zip(response.arguments, columns, strict=True):
        if len(columns) == 2 or counts.any():  # Among more categories, one may be empty.
            check_counts(node.label, counts, index, "counts")
    check_counts(response.label, np.max(columns, axis=0), index, "counts")
    table = np.array(columns) * (1 if weights is None else weights)
    if np.allclose(table, table.round(), 0, 1e-6):
        return table, []
    return table, [
        f"The counts of {response.text} are not all whole numbers. If they are shares, give each "
        "row's total as --weights."
    ]


def count_response(node: Node, category: Ints, index: pd.Index) -> pd.Series:
    """The response of cbind(), from each row's position among its arguments.

    Two counts are successes and failures, as in glm(). More are the categories from lowest to
    highest, as in VGAM and nnet.
    """
    if len(node.arguments) == 2 or not node.calls("cbind"):
        return pd.Series(1 - category, index, name=node.label)
    names = [key or count.label for key, count in zip(node.keywords, node.arguments, strict=True)]
    if len(set(names)) < len(names):
        raise InputError(f"{node.text} names a category twice.")
    return pd.Series(
        pd.Categorical.from_codes(category, names, ordered=True), index, name=node.label
    )


def check_counts(name: str, counts: Floats, index: pd.Index, role: str) -> None:
    if (wrong := np.flatnonzero((counts < 0) | (counts > size_caps.MAX_COUNT))).size:
        raise InputError(
            f"The {role} {name!r} are frequencies, from 0 to {size_caps.MAX_COUNT:.0e}, "
            f"but row {to_builtin(index[wrong[0]])} has {to_builtin(counts[wrong[0]])}."
        )
    if not counts.any():
        raise InputError(f"The {role} {name!r} are 0 in every complete row.")
