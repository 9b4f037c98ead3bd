# MOVED
from latentr2._inference.records import FitStatistics, family_of, has_latent_r2  # noqa: F401
