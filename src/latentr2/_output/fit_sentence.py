"""The sentence that the page of a fit offers for a paper, and the works that it cites."""

from latentr2 import __version__
from latentr2._inference.fit_statistics import FitStatistics, has_latent_r2
from latentr2._output import display, fit_tables
from latentr2._wording import counted, series

_PHRASES = {
    "mckelvey_zavoina": "McKelvey and Zavoina's (1975) measure",
    "calibrated": "the calibrated R² on the probit scale",
}
#: By the words that cite each of them in the sentence.
_REFERENCES = {
    "Zavoina's (1975)": (
        "McKelvey, R. D. and Zavoina, W. (1975). A statistical model for the analysis of ordinal "
        "level dependent variables. Journal of Mathematical Sociology 4, 103–120."
    ),
    "Schielzeth (2013)": (
        "Nakagawa, S. and Schielzeth, H. (2013). A general and simple method for obtaining R² from "
        "generalized linear mixed-effects models. Methods in Ecology and Evolution 4, 133–142."
    ),
    "latentr2": (
        "The latentr2 developers. latentr2: a reproduction and audit of Ugba & Gertheiss (2023). "
        f"Software, version {__version__}."
    ),
    "Gertheiss 2023": (
        "Ugba, E. R. and Gertheiss, J. (2023). A modification of McFadden's R² for binary and "
        "ordinal response models. Communications for Statistical Applications and Methods 30, "
        "49–63. doi:10.29220/CSAM.2023.30.1.049"
    ),
}


def sentence(result: FitStatistics) -> str | None:
    """None if the model has no measure to report."""
    if not (finding := _finding(result)):
        return None
    name = fit_tables.model_name(result).lower()
    features = [
        *([f"nonparallel slopes for {series(result.nonparallel)}"] if result.nonparallel else []),
        *(["a random intercept"] if result.random else []),
        *(["an offset"] if result.offset else []),
    ]
    counts = series([f"{count:,.12g}" for count in result.counts])
    return (
        f"In {'an' if name[0] in 'aeiou' else 'a'} {name} of {result.response}"
        + (f" with {series(features)}" if features else "")
        + f" ({counted(result.n, 'observation')}{fit_tables.grouping(result)}; {counts} in the "
        f"categories {series(list(map(str, result.levels)))}), {finding}, as computed with "
        f"latentr2 {__version__} (see also Ugba and Gertheiss 2023)."
    )


def references(text: str) -> list[str]:
    return [reference for citation, reference in _REFERENCES.items() if citation in text]


def _finding(result: FitStatistics) -> str | None:
    def value(name: str) -> str:
        ends = result.intervals.get(name)
        interval = f" (95% CI {ends['lower']:z.2f} to {ends['upper']:z.2f})" if ends else ""
        return f"{result.r2[name]:z.2f}{interval}"

    if not has_latent_r2(result):
        return f"McFadden's pseudo-R² was {value('mcfadden')}" if "mcfadden" in result.r2 else None
    if result.random:
        return (
            "the R² of Nakagawa and Schielzeth (2013) on the latent scale was "
            f"{value('mckelvey_zavoina')} for the predictors alone (marginal) and "
            f"{value('mckelvey_zavoina_conditional')} with the random intercept (conditional)"
        )
    advised = display.advised(result.r2)
    estimates = series([f"{value(name)} by {_PHRASES[name]}" for name in advised])
    if display.overfitted(result.r2):
        estimates += f" ({result.r2['calibrated_adjusted']:.2f} when adjusted for overfitting)"
    return f"the explained share of the latent variance was {estimates}"
