# MOVED
from latentr2._reproduction.config.published import load_claims  # noqa: F401
