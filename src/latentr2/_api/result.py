"""What `fit` and `r2` return, and its numbers as a tidy table."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._formula.matrix import ModelSpec
from latentr2._inference.checks import rejection
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.records import FitStatistics, has_latent_r2
from latentr2._output import display, fit_tables
from latentr2._output.blocks import Block, Printable, TableStyle
from latentr2._output.fit_wording import TermLabels, sentence
from latentr2._wording import quote, series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, Any]

_TEXT_COLUMNS = ("kind", "term", "label", "note", "measure")
_ESTIMATE_COLUMNS = (
    "kind term estimate se se_observed se_cluster lower upper p odds_ratio odds_ratio_lower "
    "odds_ratio_upper"
)
#: The columns of each table. They never depend on the fit, so that fits can be stacked. Programs
#: may read them by position, so a new one goes at the end.
_COLUMNS = {
    "all": f"{_ESTIMATE_COLUMNS} label note measure statistic df p_cluster",
    "measures": "kind term label estimate lower upper note",
    "coefficients": _ESTIMATE_COLUMNS,
    "terms": "kind term measure estimate lower upper statistic df p p_cluster note",
    "checks": "kind term label estimate statistic df p note",
}


class FitResult(FitStatistics, Printable):
    """A fitted model and its R² measures. The attributes are the keys of `latentr2 fit --json`.

    Printing it gives the command's tables, and a notebook shows them as HTML. `summary` shows
    more, and `latentr2.export` and `latentr2.report` write files.

    For `predict` and `plot` it keeps the rows that the model used, so a pickled result holds your
    data too. A pickle is not a stored format: another version of latentr2 may not open it. To keep
    or share a result, use `to_dict()` or `to_frame()`, which hold no rows.

    Attributes:
        formula: As given, with any control that it lacked. None for a statsmodels fit without one.
        response: The response's name.
        family: `cumulative`, `adjacent`, `continuation` or `multinomial`.
        link: As given, or `multinomial logit` for three or more unordered categories.
        nonparallel: The terms of an ordinal model that have a slope for each threshold.
        offset: Whether the model has one.
        n: The number of observations, which is the sum of the weights.
        n_dropped: The rows left out for a missing value.
        levels: The response's levels, lowest first. Of two, the second is the event.
        counts: The observations at each level.
        loglik: The log-likelihood at its maximum.
        loglik_null: The same without predictors, for the same rows, weights and offset.
        parameters: The number of thresholds and coefficients, and 1 more with a random intercept.
        aic: −2 loglik + 2 parameters.
        bic: −2 loglik + log(n) parameters.
        lr_test: The likelihood-ratio test against the model without predictors. Like every test
            here, it has a `statistic`, `df`, `p` and `note`. With `cluster` it also has
            `p_cluster`, from a Wald test.
        coefficients: For each slope β, its `estimate`, `se` (from the expected information),
            `se_observed`, and Wald's `p` and 95% interval from `lower` to `upper`. These rest on
            `se`, or with `cluster` on the further key `se_cluster`. The logit link adds
            `odds_ratio`, `odds_ratio_lower` and `odds_ratio_upper`, which are None if too large.
        thresholds: A list of the same for each threshold τ, without odds ratios. With two levels,
            the usual intercept is −τ.
        r2: The value of each measure that applies.
        omitted: The reason for each measure that does not.
        intervals: The `lower` and `upper` end of the 95% interval for McKelvey–Zavoina, and with
            `bootstrap` for every measure.
        rough_interval: Whether these data lie outside the region where the interval for
            McKelvey–Zavoina was found to cover 95%. A warning then says why.
        bootstrap: With `bootstrap`, the numbers of `resamples` and of `failed` ones, the `seed`
            and the `level`.
        cluster: With `cluster`, its `column` and the `count` of clusters.
        random: With a random intercept, its grouping `column`, the `count` of groups, its
            standard deviation `sd` and the intraclass correlation `icc`. `sd_lower`, `sd_upper`,
            `icc_lower` and `icc_upper` give their 95% profile-likelihood intervals, where None
            means no limit. `statistic` and `p` test whether the SD is zero.
        gain: With `controls`, the test of the `added` terms against the model with the `controls`
            alone. `r2_controls` has that model's measures, `r2` the differences, and with
            `bootstrap`, `intervals` has the intervals of the differences.
        importance: With `importance`, each term's share of each measure, in units of R².
        terms: With `terms`, each term's test, and under `r2` what it adds to each measure.
        checks: With `checks`, the tests `brant`, `parallel_slopes`, `hosmer_lemeshow`, `lipsitz`
            and `pulkstenis_robinson`, and the prediction errors `brier`, `log_loss` and
            `misclassification`. Brant's test also has `by_term` and `by_predictor`, and
            Pulkstenis and Robinson's has `deviance`. A test whose note says not to trust its
            `p` has the key `unreliable`.
        warnings: Sentences on all that was assumed, dropped or is in doubt.

    Examples:
        >>> import latentr2
        >>> result = latentr2.fit("rating ~ temp + contact", latentr2.read_table("example:wine"))
        >>> result.levels, round(result.aic, 1), result.lr_test["df"]
        ([1, 2, 3, 4, 5], 183.5, 2)
    """

    # The fields are those of the frozen base class, and are plain data that compare and convert as
    # such. This class is no dataclass itself, so the model with its rows is an ordinary attribute.
    _fitted: FitWithData | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return a copy in plain Python values: exactly what `latentr2 fit --json` prints.

        Examples:
            >>> import latentr2
            >>> latentr2.fit("rating ~ temp", latentr2.read_table("example:wine")).to_dict()["n"]
            72
        """
        return asdict(self)

    def to_frame(self, table: str = "all") -> pd.DataFrame:
        """Return the numbers as a tidy table, as `--export` writes it to a CSV or Excel file.

        Args:
            table: `measures`; `coefficients`, with the thresholds and the random intercept;
                `terms`, with the gain and the importance; `checks`; or `all`.

        Returns:
            A row for each quantity. Its `kind` is `measure`, `coefficient`, `threshold`,
                `random_sd`, `icc`, `controls`, `gain`, `importance`, `term` or `check`, and `term`
                is its name. `estimate`, `lower` and `upper` give its value and 95% interval, and
                `statistic`, `df` and `p` its test. Estimates have the other keys of `coefficients`.
                What belongs to a term has a row for each `measure`. What does not apply is NaN.

        Examples:
            >>> import latentr2
            >>> result = latentr2.fit("rating ~ temp", latentr2.read_table("example:wine"))
            >>> result.to_frame("coefficients")[["kind", "term", "estimate"]].head(2).round(2)
                      kind          term  estimate
            0  coefficient  temp[T.warm]      1.37
            1    threshold         1 | 2     -1.11
        """
        if table not in _COLUMNS:
            raise InputError(f"There is no table {quote(table)}. Choose {series(_COLUMNS, 'or')}.")
        checks: Row = self.checks or {}
        tables = {
            "measures": _measure_rows(
                self.r2, self.intervals, has_latent_r2(self), rejection(checks)
            ),
            "coefficients": _estimate_rows(self),
            "terms": _term_rows(self),
            "checks": _check_rows(checks),
        }
        wanted = tables.values() if table == "all" else [tables[table]]
        return _frame((row for rows in wanted for row in rows), table)

    def sentence(self, *, digits: int | None = None) -> str:
        """Return a sentence that reports the R² in a paper, and with `controls` one on the gain.

        Args:
            digits: The number of decimals. The default is 2.

        Raises:
            InputError: If the model has no measure to report.

        Examples:
            >>> import latentr2
            >>> result = latentr2.fit("rating ~ temp", latentr2.read_table("example:wine"))
            >>> result.sentence()[:60]
            'In a cumulative probit model of rating (72 observations; 5, '
        """
        text = sentence(self, self._design, digits)
        if text is None:
            raise InputError(
                "This model has neither a latent R² nor McFadden's, so there is no sentence. With "
                "a random intercept, choose a link that has a variance, such as probit or logit."
            )
        return text

    def predict(self, data: pd.DataFrame, *, interval: bool = False) -> pd.DataFrame:
        """Return the probability of each level of the response, for each row of `data`.

        Factor levels, knots, centres and scales are those of the data that the model was fitted to.
        With a random intercept the probabilities are averaged over it, as for a new group. A
        warning counts rows about which the data say nothing, such as a combination of levels that
        never occurred.

        Args:
            data: A table with the predictors' columns, and the offset's if there is one.
            interval: Whether to add a 95% confidence interval for each probability. It comes from
                the delta method on the log odds, with the observed information, or with the
                cluster covariance if the fit has one.

        Returns:
            A table with the index of `data` and a column for each level. A row that lacks a value
                is NaN. With `interval`, three such tables stand side by side under the names
                `probability`, `lower` and `upper`.

        Raises:
            InputError: If a column is absent, a factor has a new level, or the result came from
                `latentr2.r2`.

        Examples:
            >>> import latentr2, pandas
            >>> result = latentr2.fit("rating ~ temp", latentr2.read_table("example:wine"))
            >>> result.predict(pandas.DataFrame({"temp": ["cold", "warm"]})).round(2)
            rating     1     2     3     4     5
            0       0.13  0.48  0.32  0.06  0.01
            1       0.01  0.13  0.40  0.28  0.18
            >>> warm = pandas.DataFrame({"temp": ["warm"]})
            >>> result.predict(warm, interval=True)["lower"].round(2)
            rating    1     2     3     4     5
            0       0.0  0.06  0.28  0.17  0.09
        """
        return self._model.predict(data, interval)

    def plot(self, figure: "Figure | None" = None, *, all_measures: bool = False) -> "Figure":
        """Draw the measures, observed against expected shares, and the predicted probabilities.

        The probabilities are drawn along each predictor and interaction, with their 95% intervals.
        With `importance`, the terms' shares are drawn too. No setting of Matplotlib's is changed.

        Args:
            figure: An empty figure to draw on. For a window, pass `matplotlib.pyplot.figure()`.
            all_measures: Whether to draw every measure.

        Returns:
            The figure. A notebook shows it, and `latentr2.export` writes it to a file.

        Examples:
            >>> import latentr2
            >>> wine = latentr2.read_table("example:wine")
            >>> result = latentr2.fit("rating ~ temp + contact", wine)
            >>> [axes.get_xlabel() for axes in result.plot().axes]
            ['R²', 'Expected share', 'temp', 'contact']
        """
        from latentr2._output.plots import overview  # imports Matplotlib

        return overview(self, self._model, figure, all_measures)

    def _blocks(self, style: TableStyle) -> Iterator[Block]:
        """Yield the tables, for a paper the sentence, and the warnings."""
        labels = TermLabels(self, self._design, readable=style.for_paper)
        yield from fit_tables.result_blocks(self, style, labels)
        if style.for_paper and (text := sentence(self, self._design, style.digits)):
            yield [text]
        warnings = self.warnings if style.for_paper else fit_tables.other_warnings(self)
        yield [f"Warning: {warning}" for warning in warnings]

    def _with_model(self, model: FitWithData) -> "FitResult":
        self._fitted = model
        return self

    @property
    def _design(self) -> ModelSpec | None:
        return self._fitted.problem.design if self._fitted else None

    @property
    def _model(self) -> FitWithData:
        if self._fitted is None:
            raise InputError("This copy of a result has no model. Use what latentr2.fit returned.")
        return self._fitted


def score_frame(r2: display.Measures, checks: Mapping[str, Any]) -> pd.DataFrame:
    """Return the measures and the checks of predicted probabilities, in the columns of a fit."""
    return _frame([*_measure_rows(r2, {}, True, None), *_check_rows(checks)], "all")


def _frame(rows: Iterable[Row], table: str) -> pd.DataFrame:
    types = {name: "str" if name in _TEXT_COLUMNS else float for name in _COLUMNS[table].split()}
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def _measure_rows(
    r2: display.Measures, intervals: Mapping[str, Row], latent: bool, warning: str | None
) -> Iterator[Row]:
    """Yield the measures, the headline first. The notes carry the advice and any rejection."""
    for name in display.in_order(r2, latent):
        if not latent:
            advice = display.NO_LATENT
        else:
            advice = "Advised as the latent R²." if name in display.headline(r2) else ""
        yield {
            "kind": "measure",
            "term": name,
            "label": display.measure_label(name, r2),
            "estimate": r2[name],
            **intervals.get(name, {}),
            "note": " ".join(filter(None, [advice, warning])) or None,
        }


def _estimate_rows(result: FitStatistics) -> Iterator[Row]:
    """Yield the coefficients, the thresholds and the random intercept.

    In the result, None stands for an infinite odds ratio or limit. Here that would read as "does
    not apply", so it becomes infinity.
    """
    for name, row in result.coefficients.items():
        values = {key: np.inf if value is None else value for key, value in row.items()}
        yield {"kind": "coefficient", "term": name, **values}
    for name, row in fit_tables.named_thresholds(result):
        yield {"kind": "threshold", "term": name, **row}
    if random := result.random:
        upper = np.inf if random["sd_upper"] is None else random["sd_upper"]
        sd = {"estimate": random["sd"], "lower": random["sd_lower"], "upper": upper}
        test = {"statistic": random["statistic"], "p": random["p"]}
        yield {"kind": "random_sd", "term": random["column"], **sd, **test}
        if random["icc"] is not None:
            ends = {"lower": random["icc_lower"], "upper": random["icc_upper"]}
            yield {"kind": "icc", "term": random["column"], "estimate": random["icc"], **ends}


def _term_rows(result: FitStatistics) -> Iterator[Row]:
    """Yield the gain over the controls, the terms' shares and the terms' tests."""
    if gain := result.gain:
        yield from _by_measure(
            "controls", " + ".join(gain["controls"]), {"r2": gain["r2_controls"]}
        )
        yield from _by_measure("gain", " + ".join(gain["added"]), gain)
    for term, shares in (result.importance or {}).items():
        yield from _by_measure("importance", term, {"r2": shares})
    for term, test in (result.terms or {}).items():
        yield from _by_measure("term", term, test)


def _by_measure(kind: str, term: str, record: Row) -> Iterator[Row]:
    """Yield a row for each measure in the record's `r2`. Each repeats the record's test."""
    for measure, value in record["r2"].items() or [(None, None)]:
        ends = record.get("intervals", {}).get(measure, {})
        yield {**record, **ends, "kind": kind, "term": term, "measure": measure, "estimate": value}


def _check_rows(checks: Mapping[str, Any]) -> Iterator[Row]:
    for key, label, test in display.labelled_tests(checks):
        yield {"kind": "check", "term": key, "label": label, **test}
    for key, label in display.ERROR_LABELS.items():
        if key in checks:
            yield {"kind": "check", "term": key, "label": label, "estimate": checks[key]}
