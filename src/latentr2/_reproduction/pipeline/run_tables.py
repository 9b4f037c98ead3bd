# MOVED
from latentr2._reproduction.pipeline.compare import read_run  # noqa: F401
