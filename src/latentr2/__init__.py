"""R² measures for binary and ordinal response models, after Ugba & Gertheiss (2023).

The names in `__all__` are the whole public interface. They load on first use, so that a workflow
job pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from latentr2._errors import InputError

if TYPE_CHECKING:
    from latentr2._api.convert import convert
    from latentr2._api.convert_studies import convert_studies
    from latentr2._api.fit import fit, r2
    from latentr2._api.result import FitResult
    from latentr2._api.score import score
    from latentr2._reproduction.simulation.api import replay, summarize
    from latentr2._tables import read_table

__version__ = "0.4.0"
__all__ = [
    "FitResult",
    "InputError",
    "convert",
    "convert_studies",
    "fit",
    "r2",
    "read_table",
    "replay",
    "score",
    "summarize",
]

_HOMES = {
    "FitResult": "_api.result",
    "convert": "_api.convert",
    "convert_studies": "_api.convert_studies",
    "fit": "_api.fit",
    "r2": "_api.fit",
    "read_table": "_tables",
    "replay": "_reproduction.simulation.api",
    "score": "_api.score",
    "summarize": "_reproduction.simulation.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'latentr2' has no attribute {name!r}")
    return getattr(import_module(f"latentr2.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
