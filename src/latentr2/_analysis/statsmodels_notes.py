"""Until api.py imports from the adapter."""

from latentr2._analysis.statsmodels_adapter import _warnings as notes
from latentr2._analysis.statsmodels_adapter import shortfall

__all__ = ["notes", "shortfall"]
