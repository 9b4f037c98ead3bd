"""The multinomial logit model for unordered categories, log(P(Y = first) / P(Y = j)) = zⱼ."""

from collections.abc import Sequence

import numpy as np

from latentr2._arrays import Floats
from latentr2._models.log_linear import LogLinear


class Multinomial(LogLinear):
    name = "multinomial"
    title = "Multinomial"
    equation = "log(P({y} = j) / P({y} = first level)) = −({z})"
    no_latent = "Unordered categories have no single latent response."
    ordered = False
    checks = ("hosmer_lemeshow",)

    def log_odds(self, cuts: int) -> Floats:
        return -np.eye(cuts + 1, cuts, -1)

    def cut_names(self, levels: Sequence[object]) -> list[str]:
        return [f"{level} vs {levels[0]}" for level in levels[1:]]

    def link_label(self, link: str) -> str:
        return f"multinomial {link}"
