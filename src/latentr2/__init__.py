"""R² measures for binary and ordinal response models, after Ugba & Gertheiss (2023).

The names in `__all__` are the whole public interface. They load on first use, so that a workflow
job pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from latentr2._errors import InputError

if TYPE_CHECKING:
    from latentr2._analysis.api import fit, r2
    from latentr2._analysis.convert import convert
    from latentr2._analysis.convert_studies import convert_studies
    from latentr2._analysis.result import FitResult
    from latentr2._analysis.score import score
    from latentr2._simulation.api import replay, summarize
    from latentr2._tables import read_table

__version__ = "0.3.0"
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
    "FitResult": "_analysis.result",
    "convert": "_analysis.convert",
    "convert_studies": "_analysis.convert_studies",
    "fit": "_analysis.api",
    "r2": "_analysis.api",
    "read_table": "_tables",
    "replay": "_simulation.api",
    "score": "_analysis.score",
    "summarize": "_simulation.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'latentr2' has no attribute {name!r}")
    return getattr(import_module(f"latentr2.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
