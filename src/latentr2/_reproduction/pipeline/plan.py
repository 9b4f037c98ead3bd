# MOVED
from latentr2._reproduction.pipeline.chunks import plan_chunks as cover  # noqa: F401
