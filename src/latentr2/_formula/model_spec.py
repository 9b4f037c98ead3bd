# MOVED
from latentr2._formula.matrix import ModelSpec  # noqa: F401
