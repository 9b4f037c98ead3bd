"""R² measures for binary and ordinal response models, after Ugba & Gertheiss (2023).

The names in `__all__` are the whole public interface. They load on first use, so that a workflow
job pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from latentr2._errors import InputError

if TYPE_CHECKING:
    from latentr2._api.convert import Conversion, convert
    from latentr2._api.convert_studies import convert_studies
    from latentr2._api.export import export, report
    from latentr2._api.fit import fit, r2
    from latentr2._api.result import FitResult
    from latentr2._api.score import Score, score
    from latentr2._reproduction.simulation.api import replay, summarize
    from latentr2._tables import read_table

__version__ = "0.4.0"
__all__ = [
    "Conversion",
    "FitResult",
    "InputError",
    "Score",
    "convert",
    "convert_studies",
    "export",
    "fit",
    "r2",
    "read_table",
    "replay",
    "report",
    "score",
    "summarize",
]

_HOMES = {
    "Conversion": "_api.convert",
    "FitResult": "_api.result",
    "Score": "_api.score",
    "convert": "_api.convert",
    "convert_studies": "_api.convert_studies",
    "export": "_api.export",
    "fit": "_api.fit",
    "r2": "_api.fit",
    "read_table": "_tables",
    "replay": "_reproduction.simulation.api",
    "report": "_api.export",
    "score": "_api.score",
    "summarize": "_reproduction.simulation.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'latentr2' has no attribute {name!r}")
    return getattr(import_module(f"latentr2.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
