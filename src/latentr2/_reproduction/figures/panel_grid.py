"""A grid of small panels, drawn straight onto one figure.

Matplotlib's Axes make five objects for every tick, which for twelve panels is nine tenths of the
time to draw a figure. Here all the panels' ticks are one line, and so are all the curves of
one measure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from latentr2._arrays import Floats
from latentr2._reproduction.figures.style import WIDTH

_LEFT, _RIGHT = 0.68, 0.29  # margins; all lengths are in inches
_COLUMN_GAP, _ROW_GAP = 0.14, 0.2
_TICK, _PAD = 0.035, 0.085
_LOG_STEPS = ([1], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], [1, 1.5, 2, 3, 4, 5, 6, 8])
_NEAR = 0.1  # as a share of the axis
_PANEL_HEIGHT, _SINGLE_PANEL_HEIGHT = 1.55, 2.6  # each with the gap above it


@dataclass(frozen=True)
class Scale:
    """What an axis spans, and where it is marked."""

    low: float
    high: float
    ticks: Sequence[float]
    labels: Sequence[str]
    log: bool = False

    def fraction(self, values: ArrayLike) -> Floats:
        """Return how far along the axis these values lie; on a log scale, NaN unless positive."""
        values = np.asarray(values, dtype=float)
        if self.log:
            positive = np.where(values > 0, values, np.nan)
            return np.log(positive / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)


def linear_scale(values: ArrayLike) -> Scale:
    """Return a scale for these values that includes 0, and starts there if none is negative."""
    values = np.asarray(values)
    values = np.append(values[np.isfinite(values)], 0)
    low, high = values.min(), values.max()
    margin = 0.05 * ((high - low) or 1)
    low, high = low - margin * (low < 0), high + margin
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    digits = max(0, -int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-9)))
    shown = [round(tick, digits) + 0.0 for tick in ticks if low <= round(tick, digits) <= high]
    return Scale(low, high, shown, [f"{tick:.{digits}f}".replace("-", "−") for tick in shown])


def log_scale(values: ArrayLike, target: float = np.nan) -> Scale:
    """Return a log scale with the roundest ticks that number 4 to 10 and have one near `target`."""
    values = np.asarray(values)
    values = values[values > 0]
    low, high = (values.min(), values.max()) if values.size else (0.1, 1)
    margin = max(high / low, 1.5) ** 0.05
    low, high = low / margin, high * margin
    decades = 10.0 ** np.arange(-9, 1)
    choices = [np.outer(decades, steps).ravel() for steps in _LOG_STEPS]
    even = (MaxNLocator(n, steps=[1, 2, 5, 10], min_n_ticks=3) for n in (6, 9))
    for choice in (*choices, *(np.asarray(each.tick_values(low, high)) for each in even)):
        ticks = choice[(choice >= low) & (choice <= high)]
        distances = np.abs(np.log(ticks / target)) / np.log(high / low)
        if 4 <= ticks.size <= 10 and not (distances > _NEAR).all():
            break
    return Scale(low, high, ticks.tolist(), [f"{tick:.4g}" for tick in ticks], log=True)


class PanelGrid:
    """Panels that all share the `x` scale, and within a row the `y` scale."""

    def __init__(
        self,
        columns: Sequence[str],
        rows: Sequence[str],
        x: Scale,
        y: Sequence[Scale],
        top: float,
        bottom: float,
        slanted: bool = False,
    ) -> None:
        """Lay out and label the panels. `top` and `bottom` are margins, and `slanted` tilts the
        labels of the x axis."""
        inside = (_PANEL_HEIGHT if len(rows) > 1 else _SINGLE_PANEL_HEIGHT) * len(rows)
        self.figure = Figure((WIDTH, top + inside + bottom))
        self._x, self._y = x, y
        self._width = (WIDTH - _LEFT - _RIGHT + _COLUMN_GAP) / len(columns) - _COLUMN_GAP
        self._height = (inside + _ROW_GAP) / len(rows) - _ROW_GAP
        self._lefts = _LEFT + (self._width + _COLUMN_GAP) * np.arange(len(columns))
        self._bottoms = bottom + (self._height + _ROW_GAP) * np.arange(len(rows))[::-1]
        self._frames()
        below = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        for left, title in zip(self._lefts, columns, strict=True):
            self._text(
                left + self._width / 2, bottom + inside + _PAD, title, size=8.5, va="baseline"
            )
            for fraction, label in zip(x.fraction(x.ticks), x.labels, strict=True):
                self._text(left + fraction * self._width, bottom - _PAD, label, va="top", **below)
        for base, title, scale in zip(self._bottoms, rows, y, strict=True):
            self._text(
                WIDTH - _RIGHT + 0.14, base + self._height / 2, title, size=8.5, rotation=270
            )
            for fraction, label in zip(scale.fraction(scale.ticks), scale.labels, strict=True):
                place = _LEFT - _PAD, base + fraction * self._height
                self._text(*place, label, ha="right", va="center_baseline")

    def place(self, row: ArrayLike, column: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return where these panels' points lie on the figure, with x and y on the last axis."""
        row, column, x, y = np.broadcast_arrays(row, column, x, y)
        up = np.zeros(row.shape)
        for i, scale in enumerate(self._y):
            up[row == i] = scale.fraction(y[row == i])
        across = self._lefts[column] + self._width * self._x.fraction(x)
        return np.stack([across, self._bottoms[row] + self._height * up], axis=-1)

    def lines(self, paths: Sequence[Floats] | Floats, **style: Any) -> None:
        """Draw separate paths, each a list of places, in one style."""
        points = np.concatenate([np.vstack([path, [np.nan, np.nan]]) for path in paths])
        self.figure.add_artist(Line2D(*points.T, transform=self.figure.dpi_scale_trans, **style))

    def areas(self, outlines: Floats, **style: Any) -> None:
        inches = self.figure.dpi_scale_trans
        self.figure.add_artist(PolyCollection(list(outlines), transform=inches, **style))

    def _frames(self) -> None:
        """Draw every panel's axes, ticks and grid lines."""
        grid, frame = [], []
        for base, scale in zip(self._bottoms, self._y, strict=True):
            for left in self._lefts:
                right = left + self._width
                frame.append([(left, base + self._height), (left, base), (right, base)])
                for x in left + self._width * self._x.fraction(self._x.ticks):
                    frame.append([(x, base), (x, base - _TICK)])
                for y in base + self._height * scale.fraction(scale.ticks):
                    frame.append([(left, y), (left - _TICK, y)])
                    grid.append([(left, y), (right, y)])
        look = matplotlib.rcParams
        for paths, colour, width in (
            (grid, look["grid.color"], look["grid.linewidth"]),
            (frame, look["axes.edgecolor"], look["axes.linewidth"]),
        ):
            self.lines(list(map(np.array, paths)), color=colour, lw=width, snap=True, zorder=0)

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        usual = {"size": matplotlib.rcParams["xtick.labelsize"], "ha": "center", "va": "center"}
        self.figure.text(x, y, text, transform=self.figure.dpi_scale_trans, **usual | style)
