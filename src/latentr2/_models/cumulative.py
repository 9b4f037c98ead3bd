# MOVED
from latentr2._models.families import CUMULATIVE  # noqa: F401
from latentr2._models.fitter import fit_cumulative  # noqa: F401
