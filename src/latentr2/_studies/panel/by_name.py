"""The choice that the columns' names make, where they leave no doubt."""

from collections.abc import Sequence

import numpy as np

from latentr2._errors import InputError
from latentr2._studies.panel import names
from latentr2._studies.panel.layouts import Layout
from latentr2._studies.panel.variables import Choice, Concentration, Given, as_raw, picked, ratings
from latentr2._wording import listing, quote

_MEANING = {"AN": "androstenone", "SK": "skatole", "rating": "the rating", "sample": "the sample"}
_ROUNDING = 0.0501  # A mean printed with one decimal still agrees with its ratings.


class NotThePanel(InputError):
    """The table lacks one of the variables, as a codebook does."""


def choose(layouts: Sequence[Layout], given: Given, study: str) -> Choice:
    """From the first of one table's evident layouts that has all three variables."""
    *others, last = [layout for layout in layouts if layout.evident]
    for layout in others:
        try:
            return _choose(layout, given, study)
        except NotThePanel:
            continue
    return _choose(last, given, study)


def _choose(layout: Layout, given: Given, study: str) -> Choice:
    def ask(key: str, problem: str) -> str:
        more = ", or to the list of the assessors' columns" * (key == "rating")
        columns = listing(dict.fromkeys(name for table in layout.sources for name in table), 60)
        return (
            f"{problem} The columns are {columns}. Set studies.{study}.columns.{key} to the column "
            f"for {_MEANING[key]}{more}."
        )

    an, sk = (_concentrations(layout, key, given[key]) for key in ("AN", "SK"))
    if an and sk and not given["sample"]:
        pairs = np.column_stack([an[0].raw, sk[0].raw])
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if len(np.unique(pairs, axis=0)) < len(pairs) / 2:
            problem = "There seem to be several rows for each sample, but no column that names it."
            raise InputError(ask("sample", problem))
    rated = [rating for rating in ratings(layout, given) if rating.named]
    for key, found in (("AN", an), ("SK", sk), ("rating", rated)):
        if not found:
            lacks = f"No column was recognized as {_MEANING[key]}."
            whole = key == "rating" and any(names.role(c.name) == key for c in layout.columns)
            hint = " A panel's mean lies from 0 to 5, and is not all whole numbers." * whole
            if given[key]:
                lacks = f"There is no column {listing(given[key])} with one number a sample."
            raise NotThePanel(ask(key, lacks + hint))
    for key, forms in (("AN", an), ("SK", sk)):
        if len(forms) > 1:
            raise InputError(
                ask(key, f"{listing(f.column.name for f in forms)} could each be {key}.")
            )
    if an[0].column.name == sk[0].column.name:
        raise InputError(ask("SK", f"{quote(an[0].column.name)} cannot be both AN and SK."))
    first = rated[0].values
    if not all(np.allclose(r.values, first, 0, _ROUNDING, equal_nan=True) for r in rated):
        raise InputError(
            ask("rating", f"The rating could be {'; or '.join(map(str, rated))}. They differ.")
        )
    choice = Choice(layout, an[0], sk[0], rated[0])
    if found_flaws := flaws(choice):
        raise InputError(
            f"{found_flaws[0]} Name the raw column under studies.{study}.columns, or list a code "
            f"for missing under studies.{study}.read.missing."
        )
    return choice


def flaws(choice: Choice) -> list[str]:
    """What had to be taken as missing."""
    sk = choice.sk.column.strictly()
    if not sk.below and not choice.sk.logged:
        sk = sk.without(sk.values == 0, choice.layout.table.index, "its logarithm is needed")
    return [flaw for c in (choice.an.column, sk, *choice.rating.columns) for flaw in c.flaws]


def _concentrations(layout: Layout, key: str, wanted: list[str]) -> list[Concentration]:
    """The raw ones if there are any. A name's word for a logarithm needs negative values too."""
    columns = picked(layout, wanted) if wanted else layout.columns
    columns = [c for c in columns if wanted or (names.role(c.name) == key and not c.is_code)]
    columns = [c for c in columns if not c.averaged]
    logged = [c for c in columns if names.says_logged(c.name)]
    logs = [Concentration(c, logged=True) for c in logged if c.known.min() < 0]
    raw = [as_raw(c, layout) for c in columns if c not in logged or (wanted and not logs)]
    return raw or logs
