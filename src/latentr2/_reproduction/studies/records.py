"""What is known of a study at each step. The dicts are stored as source.json and study.json."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from latentr2._reproduction.config.sections import StudySettings, ZenodoSettings

if TYPE_CHECKING:
    import pandas as pd

Closed = Literal["left", "right"]
Information = Literal["expected", "observed"]
Standardized = Literal["after", "before"]


class SourceFile(TypedDict):
    """One of a study's files."""

    name: str
    path: str
    sha256: str
    size: int


class Source(TypedDict):
    """Where a study's files came from."""

    origin: Literal["zenodo", "bundled", "file"]
    files: list[SourceFile]
    # From Zenodo only:
    record: NotRequired[int]
    doi: NotRequired[str | None]
    licence: NotRequired[str | None]
    url: NotRequired[str]
    asked: NotRequired[ZenodoSettings]  # the config under which it was downloaded
    attempt: NotRequired[float | str | None]  # see `fetch.rerun_token`


class NoSource(TypedDict):
    """Why a study's files could not be had."""

    problem: str


@dataclass(frozen=True)
class RawData:
    """A study's table before any row is excluded or any column transformed."""

    frame: "pd.DataFrame"
    files: list[str]  # those of the source that were used
    notes: list[str] = field(default_factory=list)
    by_fingerprint: bool = False
    standardized: list[str] = field(default_factory=list)  # the columns that came in that form


class TableRow(TypedDict):
    """A row of table.csv. A measure has an estimate alone."""

    model: str
    term: str
    estimate: float
    se: float | None
    se_observed: float | None
    p: float | None


class Reading(TypedDict):
    """One way to make the choices that the paper leaves open."""

    closed: dict[str, Closed]  # by model: the side of a category that holds its cut point
    information: dict[str, Information]  # by model: what the standard errors come from
    standardized: Standardized  # after or before rows are excluded


class Match(TypedDict):
    """How a study's table compares with the printed one, under its reading."""

    cells: int
    cells_matched: int
    estimates: int  # the entries other than SEs and p-values
    estimates_matched: int  # under the reading that matches most of them
    plausible: bool  # whether that is at least half of them, so that these may be the paper's data


class StudyRecord(TypedDict):
    """All that the audit and the report say of a study. Every key is always there."""

    name: str
    study: StudySettings
    source: Source | None
    problem: str | None  # why there is no table
    files: list[str]  # those of the source that were used
    rows_read: int
    n: int
    notes: list[str]
    by_fingerprint: bool  # whether the printed linear model chose the columns
    reading: Reading
    match: Match | None  # None unless a table of it was printed
    table: list[TableRow]
    fits: dict[str, dict[str, Any]]  # `FitResult.to_dict` of the binary and the ordinal model
    failures: dict[str, str]  # why a model has no estimates
    curve: list[dict[str, float]]  # r and each measure


def configured_reading(study: StudySettings) -> Reading:
    """Return the reading that the config asks for."""
    models = ("binary", "ordinal")
    return Reading(
        closed=dict.fromkeys(models, study["closed"]),
        information=dict.fromkeys(models, "expected"),
        standardized="after",
    )


def empty_record(name: str, study: StudySettings, problem: str | None = None) -> StudyRecord:
    """Return the record of a study that has no data or table yet."""
    return StudyRecord(
        name=name,
        study=study,
        source=None,
        problem=problem,
        files=[],
        rows_read=0,
        n=0,
        notes=[],
        by_fingerprint=False,
        reading=configured_reading(study),
        match=None,
        table=[],
        fits={},
        failures={},
        curve=[],
    )
