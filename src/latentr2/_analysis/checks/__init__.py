"""Does the model fit? Tests of parallel slopes and of lack of fit, and prediction errors."""

from latentr2._analysis.checks.lack_of_fit import hosmer_lemeshow_of
from latentr2._analysis.checks.prediction import prediction_errors
from latentr2._analysis.checks.rows import CheckRow, check_rows
from latentr2._analysis.checks.run import run_checks

__all__ = ["CheckRow", "check_rows", "hosmer_lemeshow_of", "prediction_errors", "run_checks"]
