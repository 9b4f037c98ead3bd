"""All that the audit and the report say of one study, as plain data (study.json)."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._studies import models
from latentr2._studies.prepare import Prepared

_MOST_CATEGORIES = 10


def study_record(
    name: str,
    study: Mapping[str, Any],
    prepared: Prepared,
    penalties: Mapping[str, str],
    strict: bool,
) -> dict[str, Any]:
    """`problem` says why the study has no table, and is None if it has one."""
    record = {"name": name, "study": study, "problem": None, "table": [], **prepared.about}
    if not record["problem"]:
        try:
            record |= _analyse(study, prepared, penalties)
        except InputError as error:
            record["problem"] = str(error)
    if strict and (problem := record["problem"] or " ".join(record["failures"].values())):
        raise InputError(f"The study {name} is incomplete, and strict is true. {problem}")
    return record


def _analyse(
    study: Mapping[str, Any], prepared: Prepared, penalties: Mapping[str, str]
) -> dict[str, Any]:
    found = models.fit_models(study, prepared.data, penalties, checks=True)
    continuous = models.has_cuts(study)
    return {
        "n": len(prepared.data),
        "table": found.table,
        "fits": {model: result.to_dict() for model, result in found.fits.items()},
        "failures": found.failures,
        "curve": _curve(study, prepared.data, penalties) if continuous else [],
        "readings": _readings(study, prepared) if study["layout"] == "boar_taint_panel" else [],
    }


def _curve(
    study: Mapping[str, Any], data: pd.DataFrame, penalties: Mapping[str, str]
) -> list[dict[str, Any]]:
    """Each measure with the response cut at its own quantiles, as in the simulation.

    An r is left out if ties leave a category empty, or its model has no estimates.
    """
    design = models.continuous_design(study, data)
    points = []
    for r in range(2, _MOST_CATEGORIES + 1):
        cuts = np.quantile(design.response.to_numpy(float), np.arange(1, r) / r)
        with suppress(InputError):
            result = models.fit_categories(study, design, cuts, closed="right", follows_glm=False)
            if len(result.levels) == r:
                points.append({"r": r, **models.all_measures_of(result, penalties)})
    return points


def _readings(study: Mapping[str, Any], prepared: Prepared) -> list[dict[str, Any]]:
    """The table under each choice that the paper leaves open."""
    return [
        {
            "closed": closed,
            "standardized": standardized,
            "table": models.fit_models({**study, "closed": closed}, data, {}, checks=False).table,
        }
        for closed in ("left", "right")
        for standardized, data in (("after", prepared.data), ("before", prepared.transformed_first))
    ]
