"""`convert`: from the values that a paper prints to every measure that follows from them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from latentr2._inference.records import ConfidenceInterval
from latentr2._measures.registry import MEASURES
from latentr2._output.blocks import Block, Printable, TableStyle
from latentr2._output.display import measure_blocks
from latentr2._published.implied_fit import (
    implied_fit,
    implied_intervals,
    implied_measures,
    measure_warnings,
    omitted_measures,
)
from latentr2._published.study import LABELS, read_study
from latentr2._wording import counted

if TYPE_CHECKING:
    import pandas as pd

_SAMPLING_ASSUMPTION = (
    " and a sample that was not drawn on the outcome. For a case-control study it can be twice the "
    "population's latent R²"
)


@dataclass(frozen=True, repr=False)
class Conversion(Printable):
    """What `convert` returns. The attributes are the keys of `latentr2 convert --json`.

    Attributes:
        given: The published values.
        categories: The number of categories that are not empty.
        counts: Their counts or percentages, if given.
        r2: The value of each measure that follows.
        omitted: The reason for each measure that does not.
        warnings: Sentences on all that is in doubt.
        shares: The categories' shares, if they are given or follow from the values.
        df: The number of slopes, if given.
        intervals: With `df` and `n`, the `lower` and `upper` end of each 95% interval.
        n: The number of observations, if it is given or follows from the counts.
    """

    given: dict[str, float]
    categories: int
    counts: list[float] | None
    r2: dict[str, float]
    omitted: dict[str, str]
    warnings: list[str]
    shares: list[float] | None
    df: int | None
    intervals: dict[str, ConfidenceInterval]
    n: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return a copy in plain Python values."""
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return the row that `convert_studies` would give for this study."""
        import pandas as pd

        given = {f"given_{name}" if name in MEASURES else name: v for name, v in self.given.items()}
        model = {
            "df": self.df,
            "counts": counts_text(self, ","),
            "categories": self.categories,
            "n": self.n,
        }
        notes = {"warnings": " ".join(self.warnings), "error": ""}
        return pd.DataFrame({**given, **model, **measure_columns([self]), **notes})

    def _blocks(self, style: TableStyle) -> Iterator[Block]:
        """Yield the values that were given, the table of measures, and the warnings."""
        given = ", ".join(f"{LABELS[name]} = {value:.12g}" for name, value in self.given.items())
        source = f"{given}, with {self.categories} categories"
        if self.counts:
            source += f" ({counts_text(self, ', ')})"
        elif self.shares:
            source += f" (whose shares must be {' and '.join(f'{s:.1%}' for s in self.shares)})"
        if self.n:
            source += f"{',' if self.df else ' and'} {counted(self.n, 'observation')}"
        if self.df:
            source += f" and {counted(self.df, 'slope')}"
        if not style.for_paper:
            yield [f"From {source}"]
        yield from measure_blocks(
            self.r2,
            self.omitted,
            self.intervals,
            style,
            caption=f"R² measures converted from {source}",
            also_assumes=_SAMPLING_ASSUMPTION,
        )
        yield [f"Warning: {warning}" for warning in self.warnings]


def convert(
    *,
    mcfadden: float | str | None = None,
    cox_snell: float | str | None = None,
    nagelkerke: float | str | None = None,
    counts: Iterable[float] | str | None = None,
    categories: int | None = None,
    chi2: float | str | None = None,
    loglik: float | str | None = None,
    loglik_null: float | str | None = None,
    df: int | None = None,
    n: int | None = None,
    deviance: float | str | None = None,
) -> Conversion:
    """Give every measure that follows from what a paper prints about one model.

    The values must compare the model with one that has no predictors and no offset. If you give
    several, a warning says where they disagree by more than their rounding. Pass a value as text,
    like `"0.120"`, to make its trailing zeros count. A missing value or `"NR"` counts as not
    reported.

    The calibrated R² assumes a roughly normal linear predictor, and a sample that was not drawn on
    the outcome, as that of a case-control study is.

    Args:
        mcfadden: McFadden's R², which Stata prints as "Pseudo R2".
        cox_snell: Cox and Snell's R².
        nagelkerke: Nagelkerke's R², which SPSS prints.
        counts: The number of observations in each category, from the lowest to the highest. A
            pandas Series, as from `value_counts()`, is put in the order of its index. Shares, or
            percentages like `"70%,20%,10%"`, serve as well together with `n`.
        categories: The number of categories, if the counts are not known. Fewer measures follow.
        chi2: The likelihood-ratio χ² of the model against the one without predictors.
        loglik: The model's log-likelihood.
        loglik_null: The log-likelihood of the model without predictors.
        df: The degrees of freedom of that χ², which is the number of slopes. With the counts or
            `n`, it gives the adjusted measures and 95% intervals.
        n: The number of observations, if the counts do not give it.
        deviance: The model's −2 log-likelihood, as SPSS prints it.

    Raises:
        InputError: If no model could have these values.

    Examples:
        >>> import latentr2
        >>> found = latentr2.convert(mcfadden=0.2, counts=[500, 500])
        >>> round(found.r2["lambda2"], 3), round(found.r2["calibrated"], 3)
        (0.36, 0.379)
        >>> found = latentr2.convert(chi2=35.99, df=3, counts=[5, 22, 26, 12, 7])
        >>> [round(end, 2) for end in found.intervals["calibrated"].values()]
        [0.2, 0.63]
    """
    study = read_study(
        {
            "mcfadden": mcfadden,
            "cox_snell": cox_snell,
            "nagelkerke": nagelkerke,
            "counts": counts,
            "categories": categories,
            "chi2": chi2,
            "loglik": loglik,
            "loglik_null": loglik_null,
            "df": df,
            "n": n,
            "deviance": deviance,
        }
    )
    fit = implied_fit(study)
    r2 = implied_measures(study, fit)
    return Conversion(
        given=study.given,
        categories=study.r,
        counts=study.counts.values.tolist() if study.counts else None,
        r2=r2,
        omitted=omitted_measures(study, r2),
        warnings=[*study.warnings, *fit.warnings, *measure_warnings(study, fit, r2)],
        shares=None if fit.shares is None else fit.shares.tolist(),
        df=study.slopes,
        intervals={
            name: {"lower": lower, "upper": upper}
            for name, (lower, upper) in implied_intervals(study, fit, r2).items()
        },
        n=study.n,
    )


def counts_text(result: Conversion, separator: str) -> str:
    """Spell the counts as they were read, or their percentages if they do not add up to n."""
    if not (result.counts and result.shares):
        return ""
    if sum(result.counts) == result.n:
        return separator.join(f"{count:.12g}" for count in result.counts)
    return separator.join(f"{100 * share:.4g}%" for share in result.shares)


def measure_columns(results: Sequence[Conversion | None]) -> Mapping[str, list[float | None]]:
    """Return a column for each measure and each end of its interval that any study has."""
    r2 = [result.r2 if result else {} for result in results]
    intervals = [result.intervals if result else {} for result in results]
    columns: dict[str, list[float | None]] = {}
    for name in MEASURES:
        if any(name in each for each in r2):
            columns[name] = [each.get(name) for each in r2]
        if any(name in each for each in intervals):
            found = [each.get(name) for each in intervals]
            columns[f"{name}_lower"] = [ends["lower"] if ends else None for ends in found]
            columns[f"{name}_upper"] = [ends["upper"] if ends else None for ends in found]
    return columns
