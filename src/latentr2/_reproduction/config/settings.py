"""The settings of a run: the user's config laid over the defaults, and checked.

The settings define *suites*, the sets of cells that are simulated and summarized together. The
checks at the end of this file span several keys, which the schema cannot do.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, Literal, cast

import numpy as np

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._measures.penalties import penalty_value
from latentr2._measures.registry import MEASURES
from latentr2._reproduction.config.bundle import ROOT
from latentr2._reproduction.config.design import Cell, cells_of, correlation_matrix, share_lists
from latentr2._reproduction.config.sections import DesignSettings, Settings, SuiteSettings
from latentr2._reproduction.config.yaml_files import key_error, read_yaml, top_level_keys, validated
from latentr2._wording import listing

_PAPER_DESIGNS = ("single", "mixed")
_SUITE_NAMES = ("simulation", "designs", "stress")
_STUDY_DEFAULTS = {"link": "probit", "closed": "left", "layout": "table"}
# Up to version 0.3 this variant was among the defaults, so a stored config may give only a part.
_SIGMA_AS_VARIANCE = {"title": "σ as a variance", "sigma_is": "variance"}
_TYPO = 0.8  # the similarity from which an unknown key is taken for a misspelt one of ours
_MAX_CATEGORIES = 20
_CATEGORIES_IN_FIGURES = 10  # a penalty must serve up to here, whatever is simulated
_MAX_SIGNAL = 1_000  # the Euclidean norm of the coefficients, in error SDs
_MIN_EIGENVALUE = 1e-8  # of a correlation matrix


@dataclass(frozen=True)
class Suite:
    """Cells that are simulated with one seed, and summarized together in results/NAME/."""

    name: str
    seed: int
    cells: list[Cell]
    penalties: dict[str, str]


@dataclass(frozen=True)
class Variant:
    """The paper's simulation under another seed, or with a change to its design."""

    kind: Literal["seed", "reading"]
    name: str  # the seed in digits, or the reading's key in the config
    title: str
    suite: Suite


def resolve(config: Mapping[str, Any]) -> Settings:
    """Lay `config` over the defaults and check it. Mappings merge key by key; lists replace."""
    settings = validated(merged(_defaults(), config))
    _resolve_designs("", settings)
    _resolve_designs("stress.", settings["stress"])
    settings["studies"] = {
        name: _resolve_study(name, study, settings.get("boar_taint_file"))
        for name, study in _without_nulls(settings["studies"]).items()
    }
    settings["real_data"]["datasets"] = _without_nulls(settings["real_data"]["datasets"])
    readings = _without_nulls(settings["robustness"]["readings"])
    if "sigma_as_variance" in readings:
        readings["sigma_as_variance"] = _SIGMA_AS_VARIANCE | readings["sigma_as_variance"]
    settings["robustness"]["readings"] = readings
    checked = cast(Settings, settings)
    if not suite_cells(checked, "simulation"):
        raise key_error("designs", "keep single or mixed; to run less of them, shrink the grid.")
    for name in _SUITE_NAMES:
        _check_penalties(checked, _suite(checked, name))
    return checked


def foreign_keys(path: PathLike) -> list[str]:
    """Return the file's unknown keys if it is another project's config, and otherwise none.

    It is taken for another project's if at least half of its keys do not even resemble ours.
    """
    keys, ours = top_level_keys(path), Settings.__required_keys__
    unknown = [key for key in keys if not get_close_matches(key.lower(), ours, cutoff=_TYPO)]
    return unknown if 2 * len(unknown) >= len(keys) else []


def refuse_foreign_config(path: PathLike) -> None:
    """Raise an InputError if the config file in the working folder may be another project's.

    A file with only a few unknown keys, or with none that can be read, may just as well be ours
    with a mistake in it. Its error then names both cures.
    """
    own_folder = "in a folder of its own, for example by adding --directory latentr2-run"
    if keys := foreign_keys(path):
        raise InputError(
            f"This folder's {path} seems to belong to another project: latentr2 knows nothing of "
            f"{listing(keys, 5)}. Run latentr2 {own_folder}. If the file is meant for latentr2, "
            "correct those keys."
        )
    keys = top_level_keys(path)
    if not keys or not set(keys) <= Settings.__required_keys__ | Settings.__optional_keys__:
        try:
            resolve(read_yaml(path))
        except InputError as error:
            raise InputError(
                f"{error}\nIf this folder's {path} is another project's, run latentr2 {own_folder}."
            ) from None


def config_warnings(settings: Settings) -> list[str]:
    """Return a warning for each penalty that has the name of a measure, and so hides it.

    Only the measures that were added after the first release can be hidden, so that a config
    which already used such a name keeps running.
    """
    penalties = settings["penalties"] | settings["stress"]["penalties"]
    return [
        f"The penalty {name} has the name of one of latentr2's measures. In this run's results, "
        f"{name} means your penalty λ = {expression}. Rename it to get that measure too."
        for name, expression in penalties.items()
        if name in MEASURES
    ]


def as_overlay(settings: Settings) -> dict[str, Any]:
    """Return a config that resolves to these settings, with a null for each default they lack."""

    def with_nulls(default: Any, value: Any) -> Any:
        if not (isinstance(default, Mapping) and isinstance(value, Mapping)):
            return value
        given = {key: with_nulls(default.get(key), item) for key, item in value.items()}
        return given | {key: None for key in default if key not in value}

    return with_nulls(_defaults(), settings)


def _defaults() -> dict[str, Any]:
    """Return the keys of the config files that come with the package."""
    names = ("config", "real_data", "stress", "robustness")
    files = (read_yaml(ROOT / f"config/{name}.yaml") for name in names)
    return {key: value for file in files for key, value in file.items()}


def merged(base: Any, overlay: Any) -> Any:
    """Merge mappings key by key, at any depth. Any other value replaces the one in `base`."""
    if not (isinstance(base, Mapping) and isinstance(overlay, Mapping)):
        return overlay
    return {**base, **{key: merged(base.get(key), value) for key, value in overlay.items()}}


def suites(settings: Settings) -> dict[str, Suite]:
    """Return every suite by name: simulation, designs, stress, and robustness/VARIANT."""
    found = [_suite(settings, name) for name in _SUITE_NAMES]
    found += [variant.suite for variant in variants(settings)]
    return {suite.name: suite for suite in found}


def variants(settings: Settings) -> list[Variant]:
    """Return what the target `robustness` compares. The first is the run's own simulation."""
    paper = _suite(settings, "simulation")
    found = [Variant("seed", str(paper.seed), f"seed {paper.seed}", paper)]
    for seed in range(paper.seed + 1, paper.seed + 1 + settings["robustness"]["more_seeds"]):
        suite = replace(paper, name=f"robustness/seed{seed}", seed=seed)
        found.append(Variant("seed", str(seed), f"seed {seed}", suite))
    for name, reading in settings["robustness"]["readings"].items():
        changes: dict[str, Any] = {key: value for key, value in reading.items() if key != "title"}
        if "cuts" in changes:
            changes["shares"] = ()
        cells = [replace(cell, **changes) for cell in paper.cells]
        suite = replace(paper, name=f"robustness/{name}", cells=cells)
        found.append(Variant("reading", name, reading.get("title") or name, suite))
    return found


def _suite(settings: Settings, name: str) -> Suite:
    penalties = settings["penalties"] | (
        settings["stress"]["penalties"] if name == "stress" else {}
    )
    return Suite(name, settings["seed"], suite_cells(settings, name), penalties)


def suite_cells(settings: Settings, suite: str) -> list[Cell]:
    """Return the cells of the suite `simulation` (the paper's designs), `designs` or `stress`."""
    section: SuiteSettings = settings["stress"] if suite == "stress" else settings
    names = {
        "simulation": [name for name in _PAPER_DESIGNS if name in section["designs"]],
        "designs": sorted(set(section["designs"]) - set(_PAPER_DESIGNS)),
        "stress": sorted(section["designs"]),
    }[suite]
    return [c for name in names for c in cells_of(name, section["designs"][name], section["grid"])]


def _without_nulls(named: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the entries that an overlay has removed by setting them to null."""
    return {name: value for name, value in named.items() if value is not None}


def _resolve_designs(prefix: str, section: dict[str, Any]) -> None:
    """Drop a section's removed designs and penalties, and check the designs that are left."""
    for group in ("designs", "penalties"):
        section[group] = _without_nulls(section[group])
    for name, design in section["designs"].items():
        _check_design(f"{prefix}designs.{name}", design, section["grid"])
    if not section["designs"]:
        raise key_error(f"{prefix}designs", "no design is left. Keep at least one.")


def _check_penalties(settings: Settings, suite: Suite) -> None:
    """Raise an InputError unless each penalty is positive for every r in use."""
    simulated = {r for cell in suite.cells for r in cell.r}
    r = np.arange(2, max(simulated | {_CATEGORIES_IN_FIGURES}) + 1)
    for name, expression in suite.penalties.items():
        try:
            penalty_value(name, expression, r, r)
        except InputError as error:
            prefix = "" if name in settings["penalties"] else "stress."
            raise key_error(f"{prefix}penalties.{name}", str(error)) from None


def _resolve_study(
    name: str, study: Mapping[str, Any], boar_taint_file: str | None
) -> dict[str, Any]:
    """Return a study's settings with its defaults filled in, after checking that they agree."""
    study = {"title": name, **_STUDY_DEFAULTS, **_without_nulls(study)}
    key = f"studies.{name}"
    if name == "boar_taint" and boar_taint_file:
        study["file"] = boar_taint_file
    if not {"file", "bundled", "zenodo"} & set(study):
        raise key_error(f"{key}.file", "it is missing. Name the study's data file.")
    if any(low >= high for low, high in pairwise(study.get("cuts", []))):
        raise key_error(f"{key}.cuts", f"{study['cuts']} do not rise. Sort them, without repeats.")
    if "order" in study and {"cuts", "binary_cut"} & set(study):
        raise key_error(
            f"{key}.order",
            "it is for a response that is already in categories, and cuts are for a continuous "
            "one. Keep one of the two.",
        )
    if "columns" in study and study["layout"] == "table":
        raise key_error(f"{key}.columns", "only boar_taint_panel takes it. Use the formula.")
    return study


def _check_design(key: str, own: DesignSettings, grid: DesignSettings | None) -> None:
    """Raise an InputError that names `key`, if the design cannot be simulated."""
    design = grid | own if grid else own
    for needed in ("covariates", "n", "sigma", "r", "noise", "noise_r"):
        if needed not in design:
            raise key_error(f"{key}.{needed}", "it is missing. Add it here or under grid.")
    slopes = len(design["covariates"])
    for i, covariate in enumerate(design["covariates"]):
        if "probability" in covariate and covariate["distribution"] != "bernoulli":
            raise key_error(f"{key}.covariates[{i}].probability", "only bernoulli takes one.")
    _check_correlation(f"{key}.correlation", design.get("correlation", 0), slopes)
    categories = _categories_of_shares(f"{key}.cuts", design.get("cuts")) or design["r"]
    parameters = slopes + design["noise"] + max(categories) - 1
    if min(design["n"]) <= parameters:
        raise key_error(
            f"{key}.n",
            f"{min(design['n'])} rows cannot carry up to {parameters} parameters. "
            "Raise n, or lower r or noise.",
        )
    _check_error_sd(key, cells_of(key, own, grid)[0])


def _categories_of_shares(key: str, cuts: Any) -> list[int]:
    """Check the lists of shares in `cuts`, and return their lengths. A named rule has none."""
    if isinstance(cuts, list) and len({isinstance(item, list) for item in cuts}) > 1:
        raise key_error(key, "give one list of shares, or a list of such lists.")
    lengths = [len(shares) for shares in share_lists(cuts)]
    repeated = len(set(lengths)) < len(lengths)
    if repeated or not all(2 <= length <= _MAX_CATEGORIES for length in lengths):
        raise key_error(
            key,
            f"each list needs 2 to {_MAX_CATEGORIES} shares, and a length of its own. "
            "For two patterns of one length, declare two designs.",
        )
    return lengths


def _check_error_sd(key: str, cell: Cell) -> None:
    """Refuse an error SD that is tiny beside the coefficients. `cell` has the smallest sigma."""
    signal = np.linalg.norm([covariate.coefficient for covariate in cell.covariates])
    if cell.has_limits and cell.error_sd * _MAX_SIGNAL < signal:
        least = (signal / _MAX_SIGNAL) ** (2 if cell.sigma_is == "variance" else 1)
        raise key_error(
            f"{key}.sigma",
            f"at {cell.sigma:g} the covariates all but fix the response, so the models have no "
            f"estimates. Give more than {least:.2g} (here or under grid), or smaller "
            "coefficients.",
        )


def _check_correlation(key: str, value: float | list[list[float]], q: int) -> None:
    """Refuse a number or a matrix that cannot be the correlations of q covariates."""
    if isinstance(value, list) and [len(row) for row in value] != [q] * q:
        raise key_error(key, f"give {q} rows of {q} numbers, one for each covariate.")
    matrix = np.array(correlation_matrix(value, q) or np.eye(q))
    symmetric = np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1)
    if not symmetric or np.linalg.eigvalsh(matrix)[0] < _MIN_EIGENVALUE:
        raise key_error(
            key,
            "no covariates can have these correlations. Give a symmetric, positive definite "
            "matrix with 1 on its diagonal, or weaker correlations.",
        )
