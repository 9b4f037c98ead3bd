# MOVED
from latentr2._output.blocks import TableStyle  # noqa: F401
