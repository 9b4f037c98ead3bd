"""Does the model fit? Tests of parallel slopes and of lack of fit, and prediction errors."""

from latentr2._analysis.checks.rows import CheckRow, check_rows
from latentr2._analysis.checks.run import run_checks

__all__ = ["CheckRow", "check_rows", "run_checks"]
