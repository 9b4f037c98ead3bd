# MOVED
from latentr2._measures.population import TOLERANCE, shares_warning  # noqa: F401
