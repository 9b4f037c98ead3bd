"""A fit in words: its model, readable labels for its terms, and the sentence for a paper."""

import re
from collections.abc import Iterator

from latentr2 import __version__
from latentr2._formula.matrix import ModelSpec
from latentr2._inference.records import (
    ConfidenceInterval,
    FitStatistics,
    Gain,
    LikelihoodRatioTest,
    family_of,
    has_latent_r2,
)
from latentr2._models.links import LINKS
from latentr2._output import display
from latentr2._output.blocks import TableStyle
from latentr2._wording import counted, series

_SENTENCE_DECIMALS = 2

_STATSMODELS_VARIABLE = r"[\w.]+(?:\(.*?\))?"  # in one of its formulas: a name or a call
_FACTOR_CALL = re.compile(r"(?:C|factor|as\.factor)\(`?([^,()]+?)`?\)")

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


class TermLabels:
    """The labels of a fit's terms and coefficients. For a reader, `a[T.x]:b` becomes "a: x × b".

    A column's name can itself hold colons and brackets. So a name is taken apart only where it is
    made of the formula's variables, and is otherwise left as it is.
    """

    def __init__(self, result: FitStatistics, design: ModelSpec | None, readable: bool) -> None:
        """Prepare the labels. `design` is None for a model that statsmodels has fitted."""
        self.reference_levels = design.reference_levels if design else {}
        self._readable = readable and result.formula is not None
        # A slope that differs between the thresholds has the threshold after its name.
        self._cuts = [f" ({cut})" for cut in family_of(result).cut_names(result.levels)]
        variable = _STATSMODELS_VARIABLE
        if design:
            names = sorted((node.label for node in design.terms.variables), key=len, reverse=True)
            variable = "|".join(map(re.escape, names))
        self._piece = re.compile(
            rf"(?P<variable>{variable})(?:\[(?:T\.)?(?P<level>.*?)\])?(?::(?={variable})|\Z)",
            re.DOTALL,
        )

    def of(self, name: str) -> str:
        """Return the label of a term or a coefficient."""
        if not self._readable:
            return name
        cut = next(filter(name.endswith, self._cuts), "")
        rest, parts = name.removesuffix(cut), []
        while rest:
            piece = self._piece.match(rest)
            if not (piece and piece[0]):
                return name
            call = _FACTOR_CALL.fullmatch(piece["variable"])
            variable = call[1] if call else piece["variable"]
            parts.append(variable if piece["level"] is None else f"{variable}: {piece['level']}")
            rest = rest[piece.end() :]
        return " × ".join(parts) + cut


# The model


def model_name(result: FitStatistics) -> str:
    """Return a name such as "Cumulative logit model"."""
    kind = "Binary" if len(result.levels) == 2 else family_of(result).title
    return f"{kind} {_link(result)} model"


def title(result: FitStatistics) -> str:
    """Return the model's name with its formula."""
    return f"{model_name(result)}: {result.formula or result.response}"


def _link(result: FitStatistics) -> str:
    return result.link.split()[-1]  # of "multinomial logit"


def model_lines(result: FitStatistics, style: TableStyle) -> Iterator[str]:
    """Yield the model's equation, the rows that it used, its likelihood and its overall test."""
    yield equation(result)
    if result.nonparallel:
        yield f"A slope for each threshold: {', '.join(result.nonparallel)}"
    counts = [f"{a} ({b:,.12g})" for a, b in zip(result.levels, result.counts, strict=True)]
    if family_of(result).ordered:
        event = f". The event is {result.levels[1]}." if len(counts) == 2 else ""
        yield f"Levels (counts): {' < '.join(counts)}{event}"
    else:
        yield f"Levels (counts), unordered: {', '.join(counts)}"
    yield f"{observations(result, ' used')}, {counted(result.n_dropped, 'row')} dropped"
    yield (
        f"Log-likelihood {style.statistic(result.loglik)}, without predictors "
        f"{style.statistic(result.loglik_null)}; AIC {result.aic:.2f}, BIC {result.bic:.2f}"
    )
    if test := wording_of_test(result.lr_test, style):
        yield f"Test of all slopes: {test}"


def equation(result: FitStatistics) -> str:
    """Return the model's equation, which fixes the signs of its slopes and thresholds."""
    name, levels, family = result.response, result.levels, family_of(result)
    cdf = LINKS[_link(result)].formula
    shifts = [term for term, used in (("offset", result.offset), ("u", result.random)) if used]
    if len(levels) == 2:
        return f"P({name} = {levels[1]}) = F({' + '.join(['x′β', *shifts])} − τ), F(z) = {cdf}"
    slopes = "x′βⱼ" if result.nonparallel or not family.ordered else "x′β"
    return family.equation.format(y=name, z=" − ".join(["τⱼ", slopes, *shifts]), F=cdf)


def observations(result: FitStatistics, verb: str = "") -> str:
    """Return the number of observations, then `verb`, then their groups or clusters."""
    words = counted(result.n, "observation") + verb
    if result.random:
        return f"{words} in {result.random['count']:,} groups of {result.random['column']}"
    if result.cluster:
        return f"{words} in {result.cluster['count']:,} clusters of {result.cluster['column']}"
    return words


def wording_of_test(test: LikelihoodRatioTest, style: TableStyle) -> str:
    """Word a test against a smaller model: the likelihood ratio's, or with clusters Wald's.

    Return an empty string if there is no test.
    """
    if test["p"] is None:
        return ""
    if (p_cluster := test.get("p_cluster")) is not None:
        return f"Wald test that allows for the clusters, {style.p_equals(p_cluster)}"
    statistic, df, _ = display.chi_square_cells(test, style)
    caveat = ", which ignores the clusters" if "p_cluster" in test else ""
    return f"likelihood-ratio χ²({df}) = {statistic}, {style.p_equals(test['p'])}{caveat}"


# The sentence


def sentence(result: FitStatistics, design: ModelSpec | None, digits: int | None) -> str | None:
    """Return the text that reports the headline measure, or None if the model has none."""
    style = TableStyle(digits=_SENTENCE_DECIMALS if digits is None else digits, for_paper=True)
    main = display.main_measure(result.r2, has_latent_r2(result))
    if main is None:
        return None
    labels = TermLabels(result, design, readable=True)
    return (
        f"In {_model(result, labels)}, {_finding(result, main, style)}, as computed with latentr2 "
        f"{__version__}.{_gain(result, main, style, labels)}"
    )


def references(text: str) -> list[str]:
    """Return the works that a sentence cites."""
    return [reference for citation, reference in _REFERENCES.items() if citation in text]


def _model(result: FitStatistics, labels: TermLabels) -> str:
    """Describe the model and its data: "a binary logit model of y (72 observations; …)"."""
    name = model_name(result).lower()
    features = []
    if result.gain:
        controls = series(map(labels.of, result.gain["controls"]))
        features.append(f"{_the_controls(result.gain)} {controls}")
    if result.nonparallel:
        features.append(f"nonparallel slopes for {series(map(labels.of, result.nonparallel))}")
    if result.random:
        features.append("a random intercept")
    if result.offset:
        features.append("an offset")
    counts = series(f"{count:,.12g}" for count in result.counts)
    return (
        f"{'an' if name[0] in 'aeiou' else 'a'} {name} of {result.response}"
        + (f" with {series(features)}" if features else "")
        + f" ({observations(result)}; {counts} in the categories "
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


def _gain(result: FitStatistics, main: str, style: TableStyle, labels: TermLabels) -> str:
    """Return a further sentence on the gain over the controls, or nothing without controls."""
    if not (gain := result.gain):
        return ""
    before, after = gain["r2_controls"][main], result.r2[main]
    if style.number(before) == style.number(after):  # "from 0.10 to 0.10" would hide the gain
        style = style.with_another_decimal()
    details = [
        _interval(gain.get("intervals", {}).get(main), style),
        wording_of_test(gain, style),
    ]
    difference = _with_details(style.number(gain["r2"][main]), details)
    return (
        f" Adding {series(map(labels.of, gain['added']))} to {_the_controls(gain)} took the "
        f"{'marginal ' if result.random else ''}R² from {style.number(before)} to "
        f"{style.number(after)}, a gain of {difference}."
    )


def _the_controls(gain: Gain) -> str:
    return "the controls" if len(gain["controls"]) > 1 else "the control"


def _interval(ends: ConfidenceInterval | None, style: TableStyle, rough: bool = False) -> str:
    name = "rough 95% CI" if rough else "95% CI"
    return f"{name} {display.interval_cell(ends, style)}" if ends else ""


def _with_details(value: str, details: list[str]) -> str:
    return f"{value} ({'; '.join(filter(None, details))})" if any(details) else value
