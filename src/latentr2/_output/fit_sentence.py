"""The sentence that reports a fit in a paper, and the works that it cites."""

from latentr2 import __version__
from latentr2._inference.fit_statistics import FitStatistics, has_latent_r2
from latentr2._inference.records import ConfidenceInterval
from latentr2._output import display, fit_tables
from latentr2._output.blocks import TableStyle
from latentr2._output.fit_tables import readable
from latentr2._wording import series

_DECIMALS = 2

#: Each reference, under the words that cite it in the sentence.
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
}


def sentence(result: FitStatistics, digits: int | None = None) -> str | None:
    """Return the text that reports the headline measure, or None if the model has none."""
    style = TableStyle(digits=_DECIMALS if digits is None else digits, for_paper=True)
    main = display.main_measure(result.r2, has_latent_r2(result))
    if main is None:
        return None
    return (
        f"In {_model(result)}, {_finding(result, main, style)}, as computed with latentr2 "
        f"{__version__}.{_gain(result, main, style)}"
    )


def references(text: str) -> list[str]:
    """Return the works that a sentence cites."""
    return [reference for citation, reference in _REFERENCES.items() if citation in text]


def _model(result: FitStatistics) -> str:
    """Describe the model and its data: "a binary logit model of y (72 observations; …)"."""
    name = fit_tables.model_name(result).lower()
    features = []
    if result.nonparallel:
        features.append(f"nonparallel slopes for {series(map(readable, result.nonparallel))}")
    if result.random:
        features.append("a random intercept")
    if result.offset:
        features.append("an offset")
    counts = series(f"{count:,.12g}" for count in result.counts)
    return (
        f"{'an' if name[0] in 'aeiou' else 'a'} {name} of {readable(result.response)}"
        + (f" with {series(features)}" if features else "")
        + f" ({fit_tables.observations(result)}; {counts} in the categories "
        f"{series(map(str, result.levels))})"
    )


def _finding(result: FitStatistics, main: str, style: TableStyle) -> str:
    """State the headline measures with their intervals."""

    def value(name: str) -> str:
        details = [_interval(result.intervals.get(name), style, result.rough_interval)]
        if (adjusted := f"{name}_adjusted") in display.headline(result.r2, has_latent_r2(result)):
            details.append(f"{style.number(result.r2[adjusted])} when adjusted for overfitting")
        return _with_details(style.number(result.r2[name]), details)

    if main == "mcfadden":
        return f"McFadden's pseudo-R² was {value(main)}"
    explaining = "the predictors and the offset" if result.offset else "the predictors"
    if result.random:
        return (
            f"the R² of Nakagawa and Schielzeth (2013) on the latent scale was {value(main)} for "
            f"{explaining} alone (marginal) and {value('mckelvey_zavoina_conditional')} with the "
            "random intercept (conditional)"
        )
    return (
        f"the share of the latent variance that {explaining} explained, by McKelvey and Zavoina's "
        f"(1975) R², was {value(main)}"
    )


def _gain(result: FitStatistics, main: str, style: TableStyle) -> str:
    """Return a further sentence on the gain over the controls, or nothing without controls."""
    if not (gain := result.gain):
        return ""
    details = [
        _interval(gain.get("intervals", {}).get(main), style),
        fit_tables.wording_of_test(gain, style),
    ]
    return (
        f" Adding {series(map(readable, gain['added']))} to a model with "
        f"{series(map(readable, gain['controls'])) or 'no predictors'} took the "
        f"{'marginal ' if result.random else ''}R² from {style.number(gain['r2_controls'][main])} "
        f"to {style.number(result.r2[main])}, a gain of "
        f"{_with_details(style.number(gain['r2'][main]), details)}."
    )


def _interval(ends: ConfidenceInterval | None, style: TableStyle, rough: bool = False) -> str:
    name = "approximate 95% CI" if rough else "95% CI"
    return f"{name} {display.interval_cell(ends, style)}" if ends else ""


def _with_details(value: str, details: list[str]) -> str:
    return f"{value} ({'; '.join(filter(None, details))})" if any(details) else value
