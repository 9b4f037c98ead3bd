"""The adjacent-category logit model, log(P(Y = j) / P(Y = j + 1)) = zⱼ."""

import numpy as np

from latentr2._arrays import Floats
from latentr2._models.log_linear import LogLinear


class Adjacent(LogLinear):
    name = "adjacent"
    title = "Adjacent-category"
    equation = "log(P({y} = j) / P({y} = next level)) = {z}"
    no_latent = "An adjacent-category model has no latent response that is cut at thresholds."

    def log_odds(self, cuts: int) -> Floats:
        return -np.tri(cuts + 1, cuts, -1)
