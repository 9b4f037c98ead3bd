"""The sections of a validated config, as typed dictionaries. config/README.md has the keys."""

from typing import Any, Literal, NotRequired, TypedDict


class CovariateSettings(TypedDict):
    distribution: str
    coefficient: float
    probability: NotRequired[float]


class DesignSettings(TypedDict, total=False):
    """A design, or the grid that supplies the keys which a design leaves out."""

    title: str | None
    covariates: list[CovariateSettings]
    correlation: float | list[list[float]]
    errors: str
    n: list[int]
    sigma: list[float]
    sigma_is: Literal["sd", "variance"]
    link: str
    cuts: str | list[float] | list[list[float]]
    r: list[int]
    noise: int
    noise_r: list[int]
    noise_in_linear: bool


class ZenodoSettings(TypedDict):
    record: int
    url: NotRequired[str]
    file: NotRequired[str | None]


class StudySettings(TypedDict):
    """A data set with its preparation and its model."""

    title: str
    formula: str
    link: str
    closed: Literal["left", "right"]
    layout: Literal["table", "boar_taint_panel"]
    credit: NotRequired[str]
    file: NotRequired[str]
    bundled: NotRequired[str]
    zenodo: NotRequired[ZenodoSettings]
    read: NotRequired[dict[str, Any]]  # keywords of read_table
    columns: NotRequired[dict[str, str | list[str] | None]]
    transform: NotRequired[dict[str, list[str]]]
    binary_cut: NotRequired[float]
    cuts: NotRequired[list[float]]
    order: NotRequired[list[str]]


class DownloadSettings(TypedDict):
    connect_seconds: float
    reply_seconds: float
    total_seconds: float
    attempts: int


class DatasetSettings(TypedDict):
    formula: str
    credit: str


class RealDataSettings(TypedDict):
    r: list[int]
    shares: list[list[float]]
    datasets: dict[str, DatasetSettings]


class SuiteSettings(TypedDict):
    """Designs, the grid that they share, and further penalties."""

    grid: DesignSettings | None
    designs: dict[str, DesignSettings]
    penalties: dict[str, str]


class RobustnessSettings(TypedDict):
    more_seeds: int
    readings: dict[str, DesignSettings]


class Settings(SuiteSettings):
    """The whole config, as `settings.resolve` returns it."""

    format_version: int
    seed: int
    replications: int
    chunk_size: int
    boar_taint_file: str | None
    published_values: str | None
    follow_printed: bool
    download: DownloadSettings
    real_data: RealDataSettings
    offline: bool
    strict: bool
    studies: dict[str, StudySettings]
    stress: SuiteSettings
    robustness: RobustnessSettings
